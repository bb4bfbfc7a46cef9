"""Each pulse of a train, fitted to the template.

To first order in a small delay δ, the whitened samples of a pulse with the template s are

    x(t) = a s(t) − a δ s′(t) + c₁ v₁(t) + c₂ v₂(t) + constant + noise,

where v₁ and v₂ are the train's `variations`. This is linear in θ = (a, aδ, c₁, c₂), and weighted
least squares gives the normal equations N θ = b. The pulses of a train are taken to scatter about
the means μ, with the variances Σ that their own fits show (empirical Bayes). So each is given

    θ = (N + Σ⁻¹)⁻¹ (b + Σ⁻¹ μ).

The factors below (4 σ for a real difference, 6 σ for a missing pulse, 3 and 10 times the usual
variance for loud data) are not derived. They are margins, which benchmarks/deglitch.py checks.
"""

from dataclasses import replace

import numpy as np

from seatime._arrays import BoolArray, FloatArray
from seatime.dsp import robust_least_squares, robust_sigma
from seatime.quality._glitches._train import Train
from seatime.quality._glitches._whitening import filtered

_LEAST_SPREAD = np.array([0.02, 0.02, 0.001, 0.001])  # of size, time (samples) and variations


def steady_starts(starts: FloatArray, sigmas: FloatArray) -> tuple[FloatArray, float]:
    """The straight line through consecutive starts, and its step: the period."""
    numbers = np.arange(len(starts), dtype=float)
    design = np.c_[np.ones(len(starts)), numbers - numbers.mean()]
    line = robust_least_squares(design, starts, sigmas).parameters
    return design @ line, float(line[1])


def pulses_fitted(train: Train, rows: FloatArray, weights: FloatArray, taps: FloatArray) -> Train:
    """Each pulse's size, time and shape, drawn toward the others' as far as its data are poor."""
    normal, right = _normal_equations(train, rows, weights, taps)
    covariance = np.linalg.inv(normal)
    free = np.einsum("kij,kj->ki", covariance, right)[:, :-1]
    variances = np.einsum("kii->ki", covariance)[:, :-1]
    known = variances[:, 0] <= 10 * np.quantile(variances[:, 0], 0.25)
    sigmas = np.sqrt(variances)
    size = np.abs(free[:, 0])
    absent = _absent(size, sigmas[:, 0], known)
    known &= ~absent
    if not known.any():
        return replace(train, sizes=np.zeros(len(rows)), changes=0 * train.changes)
    usual = float(np.median(np.abs(free[known, 0])) * np.sign(free[known, 0].sum()))
    gains = np.where(
        known & (size > 4 * sigmas[:, 0]), free[:, 0], usual
    )  # what a time shift is scaled by
    measured = train.starts + np.clip(free[:, 1] / gains, -2, 2)
    if train.expected is None:
        due, _ = steady_starts(measured, np.where(absent, 1e3, sigmas[:, 1] / np.abs(gains) + 0.02))
    else:
        due = train.expected + np.median((measured - train.expected)[known])
    means = np.c_[np.full(len(rows), usual), (due - train.starts) * gains, 0 * train.changes]
    off = free - means
    spread = np.array([robust_sigma(column) for column in off[known].T]) ** 2
    spread = np.maximum(spread - np.median(variances[known], axis=0), _LEAST_SPREAD**2)
    # In quiet data, a pulse that plainly differs may do so. In loud data, the data are at fault.
    quiet = variances[:, :1] <= 3 * np.median(variances[known, 0])
    prior = np.where(quiet, np.maximum(spread, off**2 - 16 * variances), spread)
    surprise = np.max(off**2 / (4 * (prior + variances)), axis=1).clip(1)
    trust = np.where(quiet[:, 0], 1, surprise**-2)
    normal, right = normal * trust[:, None, None], right * trust[:, None]
    normal[:, :-1, :-1] += np.eye(prior.shape[1]) / prior[:, None]
    right[:, :-1] += means / prior
    sizes, shifts, *changes = np.linalg.solve(normal, right[..., None])[:, :-1, 0].T
    starts = np.where(absent, due, train.starts + np.clip(shifts / gains, -2, 2))
    return replace(
        train, starts=starts, sizes=sizes * ~absent, changes=(np.array(changes) * ~absent).T
    )


def _normal_equations(
    train: Train, rows: FloatArray, weights: FloatArray, taps: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """For each row's size, size times shift, two variations, and a constant."""
    curves = filtered(np.array([train.template, -train.slope, *train.variations]), taps)
    design = np.array([*curves, np.ones(rows.shape[1])])
    count = len(design)
    normal = (weights @ (design[:, None] * design).reshape(count**2, -1).T).reshape(
        -1, count, count
    )
    normal += np.diag([1e-4, 1e-4, 1e-2, 1e-2, 1e-6])  # so that a pulse in a gap has an answer too
    right = (rows * weights) @ design.T
    return normal, right


def _absent(sizes: FloatArray, sigmas: FloatArray, known: BoolArray) -> BoolArray:
    """The pulses that were logged or due, but plainly are not there."""
    typical = np.quantile(sizes[known], 0.8)
    nothing = sizes < np.clip(4 * sigmas, 0.02 * typical, typical / 2)
    return np.asarray(nothing & (typical - sizes > 6 * sigmas))

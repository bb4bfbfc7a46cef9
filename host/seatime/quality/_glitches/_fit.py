"""One round of fitting a train: its template from all pulses, then each pulse to the template."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from seatime._arrays import BoolArray, FloatArray
from seatime.dsp._robust import robust_least_squares, robust_sigma
from seatime.quality._glitches._template import fit_template, tapered
from seatime.quality._glitches._train import Train, nearest_rows, rows_at
from seatime.quality._glitches._whitening import excess_variance, filtered

_LEAST_SPREAD = np.array([0.02, 0.02, 0.001, 0.001])  # of size, time (samples) and variations
_STEPS = 3


def improved(train: Train, white: FloatArray, usable: BoolArray, taps: FloatArray) -> Train:
    """A better train, given the whitened series from which ``train`` was already taken."""
    length = len(train.template)
    left = rows_at(white, train.starts, length)
    present = nearest_rows(usable, train.starts, length)
    rows = left + _model(train, taps)
    weights = _weights(left, present, train.sizes)
    precision = train.sizes**2 @ weights
    if not precision.any():
        return train
    plain = rows - train.changes @ filtered(train.variations, taps)
    stack = train.sizes @ (plain * weights) / np.maximum(precision, 1e-12)
    template = fit_template(stack, precision, taps)
    sharpness = ndimage.uniform_filter1d(np.gradient(filtered(template, taps)) ** 2, 5)
    old, train = train, replace(train, template=template, centre=int(sharpness.argmax()))
    if not template.any():
        return train
    for _ in range(_STEPS):
        moved = rows_at(
            rows.ravel(), np.arange(len(rows)) * length + train.starts - old.starts, length
        )
        weights = _weights(moved - _model(train, taps), present, train.sizes)
        train = _pulses_fitted(train, moved, weights, taps)
    return train


def reduction(
    train: Train, white: FloatArray, usable: BoolArray, taps: FloatArray
) -> tuple[float, float]:
    """The whitened energy of the stack of pulses, where they are strong, before and after."""
    length = len(train.template)
    left = rows_at(white, train.starts, length)
    weights = _weights(left, nearest_rows(usable, train.starts, length), train.sizes)
    precision = train.sizes**2 @ weights
    shape = filtered(train.template, taps)
    stack = train.sizes @ (left * weights) / np.maximum(precision, 1e-12)
    first, last = np.searchsorted(np.cumsum(shape**2), np.array([0.005, 0.995]) * (shape @ shape))
    core = slice(max(first - 8, 0), last + 8)
    return float(precision[core] @ (stack + shape)[core] ** 2), float(
        precision[core] @ stack[core] ** 2
    )


def common_part(train: Train, series: FloatArray, present: BoolArray) -> FloatArray:
    """The plain stack of a series at the pulses, laid back at each of them."""
    length = len(train.template)
    rows = rows_at(series, train.starts, length)
    rows -= np.linspace(rows[:, :20].mean(axis=1), rows[:, -20:].mean(axis=1), length).T
    whole = nearest_rows(present, train.starts, length).all(axis=1)
    power = np.mean(rows**2, axis=1)
    weights = whole * train.sizes / np.maximum(power, max(float(np.median(power)), 1e-300))
    if not weights.any():
        return np.zeros(len(series))
    stack = tapered(weights @ rows / (weights @ train.sizes))
    return replace(train, template=stack, changes=0 * train.changes).render(len(series))


def steady_starts(starts: FloatArray, sigmas: FloatArray) -> tuple[FloatArray, float]:
    """The straight line through consecutive starts, and its step: the period."""
    numbers = np.arange(len(starts), dtype=float)
    design = np.c_[np.ones(len(starts)), numbers - numbers.mean()]
    line = robust_least_squares(design, starts, sigmas).parameters
    return design @ line, float(line[1])


def _model(train: Train, taps: FloatArray) -> FloatArray:
    shapes = filtered(np.array([train.template, *train.variations]), taps)
    return np.asarray(np.c_[train.sizes, train.changes] @ shapes)


def _median(rows: FloatArray, present: FloatArray) -> FloatArray:
    """Of each column, over the rows that are present."""
    ranked = np.sort(np.where(present > 0, rows, np.inf), axis=0)
    count = present.sum(axis=0).astype(int)
    middles = np.take_along_axis(
        ranked, np.array([(count - 1) // 2, count // 2]).clip(0, len(rows) - 1), 0
    )
    return np.where(count > 0, middles.mean(axis=0), 0)


def _weights(left: FloatArray, present: FloatArray, sizes: FloatArray) -> FloatArray:
    """Low where a row is louder than the others are there: in an earthquake, say.

    An earthquake is far from white, so its variance understates how well it can mimic a pulse.
    """
    # What all rows share is the template's fault, and must keep its weight to be put right.
    shared = _median(
        left / np.where(sizes == 0, 1, sizes)[:, None], present * (sizes != 0)[:, None]
    )
    excess = excess_variance((left - np.outer(sizes, shared)) * present)
    usual = np.maximum(_median(excess, present), 1)
    return np.asarray(present / excess / np.clip(excess / usual, 1, 10))


def _pulses_fitted(train: Train, rows: FloatArray, weights: FloatArray, taps: FloatArray) -> Train:
    """Each pulse's size, time and shape, drawn toward the others' as far as its data are poor."""
    curves = filtered(np.array([train.template, -train.slope, *train.variations]), taps)
    design = np.array([*curves, np.ones(rows.shape[1])])
    count = len(design)
    normal = (weights @ (design[:, None] * design).reshape(count**2, -1).T).reshape(
        -1, count, count
    )
    normal += np.diag([1e-4, 1e-4, 1e-2, 1e-2, 1e-6])  # so that a pulse in a gap has an answer too
    right = (rows * weights) @ design.T
    covariance = np.linalg.inv(normal)
    free = np.einsum("kij,kj->ki", covariance, right)[:, :-1]
    variances = np.einsum("kii->ki", covariance)[:, :-1]
    known = variances[:, 0] <= 10 * np.quantile(variances[:, 0], 0.25)
    sigmas = np.sqrt(variances)
    # Logged or due, but plainly not there.
    typical = np.quantile(np.abs(free[known, 0]), 0.8)
    size = np.abs(free[:, 0])
    absent = (
        (size < np.maximum(4 * sigmas[:, 0], 0.02 * typical))
        & (typical - size > 6 * sigmas[:, 0])
        & (size < typical / 2)
    )
    known &= ~absent
    if not known.any():
        return replace(train, sizes=np.zeros(len(rows)), changes=0 * train.changes)
    usual = float(np.median(np.abs(free[known, 0])) * np.sign(free[known, 0].sum()))
    gains = np.where(size > 4 * sigmas[:, 0], free[:, 0], usual)  # what a time shift is scaled by
    measured = train.starts + np.clip(free[:, 1] / gains, -2, 2)
    if train.expected is None:
        due, _ = steady_starts(measured, np.where(absent, 1e3, sigmas[:, 1] / np.abs(gains) + 0.02))
    else:
        due = train.expected + np.median((measured - train.expected)[known])
    means = np.c_[np.full(len(rows), usual), (due - train.starts) * gains, 0 * train.changes]
    off = free - means
    spread = np.array([robust_sigma(column) for column in off[known].T]) ** 2
    spread = np.maximum(spread - np.median(variances[known], axis=0), _LEAST_SPREAD**2)
    prior = np.maximum(spread, off**2 - 16 * variances)  # one that plainly differs, may
    normal[:, :-1, :-1] += np.eye(count - 1) / prior[:, None]
    right[:, :-1] += means / prior
    sizes, shifts, *changes = np.linalg.solve(normal, right[..., None])[:, :-1, 0].T
    starts = np.where(absent, due, train.starts + np.clip(shifts / gains, -2, 2))
    return replace(
        train, starts=starts, sizes=sizes * ~absent, changes=(np.array(changes) * ~absent).T
    )

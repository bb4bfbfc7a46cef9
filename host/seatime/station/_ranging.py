"""The fit of a position to two-way times (Russell, Eilon and Mosher 2019).

A ping leaves the ship at s₁ and returns to it at s₂. For an instrument at x and depth z,

    t = (R₁ + R₂) / c × (1 − ½ v tan²θ),    Rᵢ² = |sᵢ − x|² + z²,

where c is the mean sound speed, θ the ray's angle from the vertical, and v the variance of the
slowness above the instrument over its squared mean. The last factor is the bending of the ray, to
second order. It is 1 without a sound-speed profile.
"""

from dataclasses import dataclass

import numpy as np

from seatime._arrays import BoolArray, FloatArray
from seatime.dsp import least_squares, robust_sigma

Profile = tuple[FloatArray, FloatArray]  # depths in m, and speeds in m/s

# The mean speed down to the seafloor is between 1450 and 1550 m/s in nearly every sea. This prior
# matters only where the pings cannot tell speed from depth, as on a circle alone.
_SPEED_M_S, _SPEED_SIGMA_M_S = 1500.0, 25.0
_PROFILE_SIGMA_M_S = 5.0  # how far an atlas's profile may be from the day's
_LEAST_SIGMA_S = 0.001 / 12**0.5  # deck boxes round to 1 ms
_BISQUARE_SIGMAS, _EFFICIENCY = 4.685, 0.95  # Tukey's cut-off, and its cost on normal errors
_TRIALS = 400  # with half of the pings bad, all of these triples hold one with a chance of 1e-23
_MOST_PASSES = 40
_MOST_CORRELATION = 0.8
_MOST_LEVERAGE = 0.9  # above this, under a tenth of a ping's error shows in its residual
_PRIOR_SHARE = 0.9  # of the prior's sigma: a speed that is known no better comes from the prior


@dataclass(frozen=True)
class Solution:
    """East, north, depth and speed, with their covariance and its degrees of ``freedom``.

    Of the ``used`` pings, those are ``checked`` whose error the other pings would show.
    """

    parameters: FloatArray
    covariance: FloatArray
    residuals_s: FloatArray
    used: BoolArray
    freedom: int
    checked: BoolArray
    speed_assumed: bool


def solve(
    sent_m: FloatArray, received_m: FloatArray, times_s: FloatArray, profile: Profile | None
) -> Solution | None:
    """Gauss-Newton with Tukey's bisquare weights; None if the pings fix no point.

    ``sent_m`` and ``received_m`` have an (east, north) row for each ping, in the order of time.
    """
    model = _first_guess((sent_m + received_m) / 2, times_s)
    if model is None:
        return None
    used = np.ones(len(times_s), bool)
    for _ in range(_MOST_PASSES):
        expected_m_s, sigma_m_s, variance = _water(profile, model[2])
        predicted_s, slopes = _predict(model, sent_m, received_m, variance)
        residuals_s, before = times_s - predicted_s, used
        # The fit takes four degrees of freedom, which makes the residuals of few pings too small.
        spread_s = robust_sigma(residuals_s[used]) * (1 + 8 / max(used.sum() - 4, 1))
        scaled = residuals_s / (_BISQUARE_SIGMAS * max(spread_s, _LEAST_SIGMA_S))
        weights = np.maximum(1 - scaled**2, 0) ** 2
        used = weights > 0
        if (freedom := int(used.sum()) - 4) < 1:
            return None
        sigma_s = max(float(np.sqrt(np.sum(residuals_s[used] ** 2) / freedom)), _LEAST_SIGMA_S)
        sigma_s *= _serial_factor(residuals_s[used])
        weights = weights[used] / weights[used].mean() * _EFFICIENCY
        fit = least_squares(
            np.vstack([slopes[used], [0, 0, 0, 1]]),
            np.append(residuals_s[used], expected_m_s - model[3]),
            np.append(np.full(used.sum(), sigma_s), sigma_m_s),
            np.append(weights, 1),
        )
        model = model + fit.parameters
        if not fit.determined.all() or not (model[2:] > 0).all():
            return None
        if np.abs(fit.parameters).max() < 1e-3 and (used == before).all():
            break
    checked = used.copy()
    checked[used], covariance = _checked(
        slopes[used] * (weights**0.5 / sigma_s)[:, None], fit.covariance
    )
    assumed = bool(fit.covariance[3, 3] > (_PRIOR_SHARE * sigma_m_s) ** 2)
    return Solution(model, covariance, residuals_s, used, freedom, checked, assumed)


def _checked(rows: FloatArray, covariance: FloatArray) -> tuple[BoolArray, FloatArray]:
    """Which pings the others check, and a covariance that does not rely on the rest.

    A weighted row x has the leverage h = xᵀ C x. Without it, C grows by C x xᵀ C / (1 − h).
    """
    pulls = rows @ covariance
    leverage = np.sum(pulls * rows, axis=1)
    alone = leverage > _MOST_LEVERAGE
    shifts = pulls[alone] / np.sqrt(np.maximum(1 - leverage[alone], 1e-12))[:, None]
    return ~alone, covariance + shifts.T @ shifts


def _first_guess(ship_m: FloatArray, times_s: FloatArray) -> FloatArray | None:
    """Of the points that three pings fix, the one with the least median misfit.

    At a known speed the problem is linear: R² − |s|² = −2 s·x + (|x|² + z²).
    """
    ranges_m = times_s * _SPEED_M_S / 2
    design = np.column_stack([-2 * ship_m, np.ones(len(ship_m))])
    triples = np.random.default_rng(0).integers(len(ship_m), size=(_TRIALS, 3))
    triples = triples[np.abs(np.linalg.det(design[triples])) > 1]
    data = ranges_m**2 - np.sum(ship_m**2, axis=1)
    points = np.linalg.solve(design[triples], data[triples][..., None])[..., 0]
    squared_depths = points[:, 2] - np.sum(points[:, :2] ** 2, axis=1)
    points, squared_depths = points[squared_depths > 0], squared_depths[squared_depths > 0]
    if not len(points):
        return None
    some = slice(None, None, len(ship_m) // 1000 + 1)  # enough to judge by, in bounded memory
    squares = np.abs(points @ design[some].T + np.sum(ship_m[some] ** 2, axis=1))
    misfits = np.sort(np.abs(np.sqrt(squares) - ranges_m[some]), axis=1)
    best = misfits[:, min(misfits.shape[1] // 2 + 2, misfits.shape[1] - 1)].argmin()
    return np.array([*points[best, :2], np.sqrt(squared_depths[best]), _SPEED_M_S])


def _predict(
    model: FloatArray, sent_m: FloatArray, received_m: FloatArray, variance: float
) -> tuple[FloatArray, FloatArray]:
    """The times, and their derivatives by east, north, depth and speed."""
    depth_m, speed_m_s = model[2:]
    times_s, slopes = np.zeros(len(sent_m)), np.zeros((len(sent_m), 3))
    for ship_m in (sent_m, received_m):
        path_m = np.column_stack([model[:2] - ship_m, np.full(len(ship_m), depth_m)])
        range_m = np.linalg.norm(path_m, axis=1)
        times_s += range_m / speed_m_s * (1 - variance / 2 * ((range_m / depth_m) ** 2 - 1))
        slopes += path_m / (range_m[:, None] * speed_m_s)
    return times_s, np.column_stack([slopes, -times_s / speed_m_s])


def _water(profile: Profile | None, depth_m: float) -> tuple[float, float, float]:
    """The mean speed that is expected above a depth, its sigma, and the variance v."""
    if profile is None:
        return _SPEED_M_S, _SPEED_SIGMA_M_S, 0.0
    slowness = 1 / np.interp((np.arange(1000) + 0.5) / 1000 * depth_m, *profile)
    mean = float(slowness.mean())
    return 1 / mean, _PROFILE_SIGMA_M_S, float(slowness.var()) / mean**2


def _serial_factor(residuals: FloatArray) -> float:
    """√((1 + ρ) / (1 − ρ)): neighbouring pings that share an error count as fewer pings.

    ρ is their correlation, less the 1 / √n that chance alone gives.
    """
    correlation = residuals[1:] @ residuals[:-1] / max(float(residuals @ residuals), 1e-30)
    rho = min(max(float(correlation) - len(residuals) ** -0.5, 0.0), _MOST_CORRELATION)
    return float(np.sqrt((1 + rho) / (1 - rho)))

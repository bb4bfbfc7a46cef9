"""The paper's straight line through the residuals, and its spread over subsets."""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from seatime._arrays import FloatArray
from seatime.dsp import least_squares

_SUBSET_SHARES = (0.8, 0.6)
_MOST_SUBSETS = 20_000
_MOST_DRAWN = 2_000_000  # arrivals over all subsets


@dataclass(frozen=True)
class DriftFit:
    """The fit of b·t_obs + a = t_pred (the paper's eq. 10), with a drift of 1/b − 1.

    ``offset_s`` is a: positive when the waves come earlier than predicted. The sigmas and the
    interval are scaled by √χ²ν, and the interval takes Student's t. ``centre_s`` is the weighted
    mean time of the arrivals since the sync.
    """

    drift_ppm: float
    sigma_ppm: float
    ci95_ppm: tuple[float, float]
    offset_s: float
    offset_sigma_s: float
    chi2_reduced: float
    used: int
    centre_s: float
    freedom: int  # fewer than ``used`` − 2 where aftershocks count as one

    def skew_s(self, elapsed_s: ArrayLike) -> FloatArray:
        """What the clock has gained, ``elapsed_s`` after the sync by its own count."""
        return np.asarray(np.multiply(elapsed_s, self.drift_ppm / (1e6 + self.drift_ppm)))

    def residual_s(self, elapsed_s: ArrayLike) -> FloatArray:
        """The fitted t_obs − t_pred: the skew less the offset."""
        return self.skew_s(elapsed_s) - self.offset_s

    def band_s(self, elapsed_s: ArrayLike) -> FloatArray:
        """The half-width of the 95 % band around `residual_s`."""
        rate = self.sigma_ppm * 1e-6
        at_centre = max(self.offset_sigma_s**2 - (rate * self.centre_s) ** 2, 0)
        variance = at_centre + (rate * (np.asarray(elapsed_s) - self.centre_s)) ** 2
        return np.asarray(student_95(self.freedom) * np.sqrt(variance))


@dataclass(frozen=True)
class SubsetSpread:
    """The drifts from ``count`` subsets of ``size`` arrivals each (the paper's Table 5)."""

    size: int
    count: int
    mean_ppm: float
    sigma_ppm: float
    interval95_ppm: tuple[float, float]


def fit_drift(
    elapsed_s: FloatArray, residual_s: FloatArray, sigma_s: FloatArray, least_half_ppm: float = 0.0
) -> DriftFit:
    """Fit three or more residuals t_obs − t_pred against t_obs, counted from the sync.

    The errors are scaled up further if the interval would be narrower than ± ``least_half_ppm``.

    >>> fit = fit_drift(np.array([1e7, 2e7, 3e7]), np.array([4.0, 9.0, 14.0]), np.ones(3))
    >>> round(fit.drift_ppm, 4), round(fit.offset_s, 4)
    (0.5, 1.0)
    """
    fit = least_squares(np.column_stack([elapsed_s**0, elapsed_s]), residual_s, sigma_s)
    intercept_s, rate = fit.parameters.tolist()
    stated, student = np.sqrt(np.diag(fit.covariance)), student_95(len(elapsed_s) - 2)
    scale = max(math.sqrt(fit.chi2_reduced), least_half_ppm * 1e-6 / (student * stated[1]))
    offset_sigma_s, rate_sigma = (stated * scale).tolist()
    drift_ppm, sigma_ppm = rate / (1 - rate) * 1e6, rate_sigma * 1e6
    half_ppm = student * sigma_ppm
    return DriftFit(
        drift_ppm=drift_ppm,
        sigma_ppm=sigma_ppm,
        ci95_ppm=(drift_ppm - half_ppm, drift_ppm + half_ppm),
        offset_s=-intercept_s,
        offset_sigma_s=offset_sigma_s,
        chi2_reduced=fit.chi2_reduced,
        used=len(elapsed_s),
        centre_s=float(np.average(elapsed_s, weights=sigma_s**-2.0)),
        freedom=len(elapsed_s) - 2,
    )


def drift_sigma_ppm(elapsed_s: FloatArray, sigma_s: FloatArray, errors_s: FloatArray) -> float:
    """What independent ``errors_s`` do to the drift of a fit that is weighted by ``sigma_s``."""
    lever = (elapsed_s - np.average(elapsed_s, weights=sigma_s**-2.0)) / sigma_s
    return float(1e6 * np.linalg.norm(lever * errors_s / sigma_s) / np.sum(lever**2))


def subset_spreads(
    elapsed_s: FloatArray, residual_s: FloatArray, sigma_s: FloatArray
) -> tuple[SubsetSpread, ...]:
    """Refit every subset of 80 % and of 60 % of the arrivals, or a seeded draw of too many."""
    total = len(elapsed_s)
    spreads = []
    for share in _SUBSET_SHARES:
        size = round(share * total)
        most = min(_MOST_SUBSETS, _MOST_DRAWN // total)
        if math.comb(total, size) <= most:
            chosen = np.array(list(combinations(range(total), size)))
        else:
            chosen = np.random.default_rng(0).random((most, total)).argsort(axis=1)[:, :size]
        times, weights = elapsed_s[chosen], sigma_s[chosen] ** -2.0
        times = times - np.average(times, 1, weights, keepdims=True)
        rates = np.sum(weights * times * residual_s[chosen], 1) / np.sum(weights * times**2, 1)
        ppm = rates / (1 - rates) * 1e6
        low, high = np.percentile(ppm, [2.5, 97.5]).tolist()
        spreads.append(
            SubsetSpread(size, len(ppm), float(ppm.mean()), float(ppm.std()), (low, high))
        )
    return tuple(spreads)


def student_95(freedom: int) -> float:
    """How many sigmas hold 95 %, where sigma is itself estimated.

    >>> round(student_95(13), 3)
    2.16
    """
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 0.975))


def two_sided(misfit: float, sigma: float, freedom: int) -> float:
    """The chance of so large a misfit either way, by Student's t."""
    from scipy.special import stdtr

    return float(2 * stdtr(freedom, -abs(misfit) / sigma))

"""Weighted least squares, plain and proof against outliers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from seatime._arrays import BoolArray, FloatArray

_MAD_TO_SIGMA = 1.4826  # for a normal distribution
_BISQUARE = 4.685  # Tukey's cut-off in sigmas: 95% efficient on normal errors
_RANK_TOLERANCE = 1e-11  # of the largest eigenvalue of the equilibrated normal matrix
_MOST_PASSES = 50


@dataclass(frozen=True)
class Fit:
    """A solution of ``design @ parameters = data``.

    ``covariance`` follows from the stated sigmas alone; multiply it by ``chi2_reduced`` to scale it
    by the scatter. That is NaN with no ``freedom``. ``weights`` run from 1 to 0 for an outlier. A
    parameter that the data do not fix is not ``determined``, and has its minimum-norm value.
    """

    parameters: FloatArray
    covariance: FloatArray
    residuals: FloatArray
    weights: FloatArray
    chi2_reduced: float
    freedom: int
    determined: BoolArray

    @property
    def inliers(self) -> BoolArray:
        """The data that had a say."""
        return self.weights > 0


def robust_sigma(values: ArrayLike) -> float:
    """The standard deviation of values around zero, from their median size.

    >>> round(robust_sigma([-1, 1, -1, 1, 500]), 2)
    1.48
    """
    return _MAD_TO_SIGMA * float(np.median(np.abs(values)))


def least_squares(
    design: FloatArray, data: FloatArray, sigma: ArrayLike = 1.0, weights: ArrayLike = 1.0
) -> Fit:
    """Minimise Σ weight × (residual / sigma)².

    >>> fit = least_squares(np.ones((2, 1)), np.array([0.0, 5.0]), [1, 2])
    >>> fit.parameters.round(6).tolist(), fit.covariance.round(6).tolist()
    ([1.0], [[0.8]])
    """
    say = np.broadcast_to(np.asarray(weights, float), data.shape)
    gain = np.sqrt(say) / np.asarray(sigma, float)
    scaled = design * gain[:, None]
    normal = scaled.T @ scaled
    size = np.sqrt(np.diag(normal))
    size[size == 0] = 1
    values, vectors = np.linalg.eigh(normal / np.outer(size, size))
    kept = values > _RANK_TOLERANCE * values.max(initial=0)
    basis = vectors[:, kept] / size[:, None]
    covariance = (basis / values[kept]) @ basis.T
    parameters = covariance @ (scaled.T @ (data * gain))
    residuals = data - design @ parameters
    freedom = int(np.count_nonzero(say) - kept.sum())
    chi2 = float(np.sum((residuals * gain) ** 2) / freedom) if freedom > 0 else np.nan
    determined = np.sum(vectors[:, ~kept] ** 2, axis=1) < 1e-8
    return Fit(parameters, covariance, residuals, say, chi2, freedom, determined)


def robust_least_squares(
    design: FloatArray,
    data: FloatArray,
    sigma: ArrayLike = 1.0,
    *,
    start: FloatArray | None = None,
    least_scale: float = 1.0,
) -> Fit:
    """Least squares over the data that agree with one another.

    From ``start``, or else the fit of least absolute residuals, Tukey's bisquare finds the
    outliers: those more than 4.685 × scale × sigma off. The scale is the residuals' own, but at
    least ``least_scale``; give a tiny one where the sigmas are only relative. The result is the
    plain fit of the others, so its covariance and χ² mean what they usually do.

    >>> x = np.arange(9.0)
    >>> fit = robust_least_squares(np.c_[x**0, x], 1 + 2 * x + 40 * (x == 7), 0.1)
    >>> fit.parameters.round(6).tolist(), np.flatnonzero(~fit.inliers).tolist()
    ([1.0, 2.0], [7])
    """
    sigmas = np.broadcast_to(np.asarray(sigma, float), data.shape)
    plain = least_squares(design, data, sigmas)
    if plain.freedom < 2:  # with one to spare, no datum is more to blame than another
        return plain
    if start is None:
        start = least_absolute(design, data, sigmas)
    misfit = (data - design @ start) / sigmas
    # A fit of least absolute residuals passes through one datum for each parameter.
    spare = np.sort(np.abs(misfit))[-plain.freedom :]
    scale = max(robust_sigma(spare), least_scale, np.finfo(float).tiny)
    weights = np.ones(len(data))
    for _ in range(_MOST_PASSES):
        before = weights
        weights = (1 - np.minimum(np.abs(misfit) / (_BISQUARE * scale), 1) ** 2) ** 2
        if np.abs(weights - before).max() < 1e-2:
            break
        misfit = least_squares(design, data, sigmas, weights).residuals / sigmas
    return least_squares(design, data, sigmas, weights > 0)


def least_absolute(design: FloatArray, data: FloatArray, sigma: ArrayLike = 1.0) -> FloatArray:
    """The parameters that minimise Σ |residual / sigma|, by reweighting.

    >>> least_absolute(np.ones((3, 1)), np.array([1.0, 2.0, 90.0])).round(2).tolist()
    [2.0]
    """
    fit = least_squares(design, data, sigma)
    cost = np.inf
    for _ in range(_MOST_PASSES):
        misfit = np.abs(fit.residuals / np.asarray(sigma, float))
        if not 0 < misfit.sum() < cost * (1 - 1e-4):
            break
        cost = misfit.sum()
        fit = least_squares(design, data, sigma, 1 / np.maximum(misfit, 1e-4 * misfit.mean()))
    return fit.parameters

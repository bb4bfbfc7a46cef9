"""From the pairs' measurements to each station's skew and drift.

A pair's stacks come down to two numbers. Its level, the centre of symmetry at its mean time, is the
difference of two skews plus an error that stacking does not lessen. Its slope is the difference of
two drifts. With equal weights this is the least-squares problem of all the stacks, unchanged.

Uneven illumination B(θ) adds g(θ) / (4ω²t) to a level, with t the travel time and g the difference
of B″/B between the pair's two directions (Weemstra et al. 2021, eqs 14 and 15). So g has only odd
harmonics. Their sizes and the scatter of the rest are estimated by restricted maximum likelihood,
which leaves near zero any harmonic that the array cannot resolve. That model weighs the data in the
method "illumination", and gives the uncertainty in every method.

For the pair (i, j), with skews s at the epoch, rates r, mean time T and a span of D days:

    level     = (sⱼ − sᵢ) + (rⱼ − rᵢ) T + Σₙ (aₙ cos nθ + bₙ sin nθ) / (4ω²t) + ε
    slope × D = (rⱼ − rᵢ) D + the change of that sum over the span + ε

The variance of ε is the measured one plus Σₖ vₖ xₖ. The x are known for each pair (a constant, its
sensitivity to illumination, and how unlike its two sides are), and the variances v are estimated.
Each pass solves the weighted least squares, and then updates every v, and each harmonic's prior
variance, as (Σ squared residuals + ν v₀) / (Σ redundancies + ν). The redundancy of a datum is 1
less its leverage. v₀ is the usual value below, and ν is its weight in data. Those values are our
own weak priors, not the paper's; docs/validation.md gives the coverage that results.
"""

from dataclasses import dataclass

import numpy as np

from seatime._arrays import BoolArray, FloatArray
from seatime.drift._noise._network import Lines, Network
from seatime.dsp import Fit, least_squares

ORDERS = np.arange(1, 16, 2)
# The priors v₀, as standard deviations. Each counts as much as _PRIOR_DATA data.
_USUAL_HARMONICS = 2 * ORDERS / (1 + (ORDERS / 4) ** 2)  # of g: B″ brings out the middle orders
_USUAL_SEASON = 0.3  # their change over the whole span, as a share of their size
_USUAL_NEAR, _USUAL_FAR = 0.5, 0.2  # their departures from 1 / t at one wavelength, likewise
_USUAL_ROUGHNESS = 1.0  # of g, beyond its harmonics
_USUAL_LEVEL, _USUAL_WANDER = 0.008, 0.004  # of a period: a pair's own bias, and its change
_USUAL_UNLIKE = 0.015  # of a period, where the sides differ by as much as they have in common
_PRIOR_DATA = 2.0
_STUDENT_FREEDOM = 4.0  # the errors follow Student's t, which keeps a poor pair from pulling
_PASSES = 12


@dataclass(frozen=True)
class Levels:
    """Each pair's centre of symmetry, or NaN, its sigma, and how its two sides compare."""

    centre_s: FloatArray
    sigma_s: FloatArray
    balance: FloatArray
    likeness: FloatArray


@dataclass(frozen=True)
class Solution:
    """Each station's skew in s at the epoch, and its rate in s a day, in two rows.

    What is not determined is NaN, but what was held is 0. ``covariance`` is of the rows end to end.
    ``formal_sigma_s`` is the paper's eq. 12. ``harmonics`` counts the illumination's coefficients
    that the data resolved, and ``misfit_s`` is what is left of each pair's level.
    """

    clocks: FloatArray
    covariance: FloatArray
    formal_sigma_s: FloatArray
    harmonics: float
    misfit_s: FloatArray

    def block(self, station: int) -> FloatArray:
        """The covariance of one station's skew and rate."""
        both = [station, station + self.clocks.shape[1]]
        return np.asarray(self.covariance[np.ix_(both, both)])


@dataclass(frozen=True)
class Equations:
    """The levels, then the slopes, each times the span so that all are in seconds."""

    clocks: FloatArray  # the design matrix
    data: FloatArray
    variance: FloatArray
    pairs: np.ndarray
    is_level: BoolArray
    unknown: BoolArray  # which skews and rates the columns stand for
    span_days: float
    lines: Lines


def equations(
    network: Network, levels: Levels, held: BoolArray, weights: FloatArray | None = None
) -> Equations:
    """The linear system for the stations that are not ``held`` at zero."""
    lines = network.lines(weights)
    level = np.flatnonzero(np.isfinite(levels.centre_s) & (network.count > 0))
    sloped = np.flatnonzero(lines.leverage > 0)
    span_days = float(np.ptp(network.day)) or 1.0
    ends = network.incidence
    design = np.block(
        [
            [ends[level], ends[level] * lines.mid_day[level, None]],
            [0 * ends[sloped], ends[sloped] * span_days],
        ]
    )
    unknown = np.r_[~held, ~held & network.drifting()]
    data = np.r_[(levels.centre_s + lines.mean_s)[level], lines.slope[sloped] * span_days]
    slope_variance = _slope_variance(network, lines, weights)[sloped] * span_days**2
    variance = np.r_[levels.sigma_s[level] ** 2, slope_variance]
    is_level = np.arange(len(data)) < len(level)
    pairs = np.r_[level, sloped]
    return Equations(design[:, unknown], data, variance, pairs, is_level, unknown, span_days, lines)


def invert(network: Network, levels: Levels, held: BoolArray, method: str) -> Solution:
    """Solve by the paper's eq. 9 ("ols"), 16 ("wls") or 26 ("wls-mean"), or with the harmonics."""
    plain = method != "illumination"
    system = equations(network, levels, held, np.ones(len(network.day)) if plain else None)
    waves = _illumination(network, system)
    variance, prior, fit = _error_model(network, levels, system, waves)
    count = system.clocks.shape[1]
    resolved = float(np.sum(1 - np.diag(fit.covariance)[count:] / prior))
    covariance, residual_s = fit.covariance[:count, :count], fit.residuals[: len(variance)]
    formal = np.full(count, np.nan)
    if plain:
        design, weights = _papers_system(network, system, method)
        fit = least_squares(design, system.data, weights**-0.5)
        gain = (fit.covariance @ design.T * weights)[:count]
        covariance = (gain * variance) @ gain.T + (gain @ waves * prior) @ (gain @ waves).T
        residual_s, resolved = fit.residuals, 0.0
        freedom = network.used.sum() - (len(weights) - fit.freedom)
        if method == "ols" and freedom > 0:
            squares = weights @ residual_s**2 + np.sum(system.lines.residual_s**2)
            formal = np.sqrt(np.diag(fit.covariance) * squares / freedom)

    size = len(system.unknown)
    clocks, sigmas, whole = np.zeros(size), np.full(size, np.nan), np.zeros((size, size))
    clocks[~np.r_[held, held]] = np.nan
    clocks[system.unknown] = np.where(fit.determined, fit.parameters, np.nan)[:count]
    sigmas[system.unknown] = formal
    whole[np.ix_(system.unknown, system.unknown)] = covariance
    misfit_s = np.full(len(network.first), np.nan)
    misfit_s[system.pairs[system.is_level]] = residual_s[system.is_level]
    return Solution(clocks.reshape(2, -1), whole, sigmas[: size // 2], resolved, misfit_s)


def _papers_system(
    network: Network, system: Equations, method: str
) -> tuple[FloatArray, FloatArray]:
    lines, pairs = system.lines, system.pairs
    slopes = lines.leverage[pairs] / system.span_days**2
    weights = np.where(system.is_level, lines.weight[pairs], slopes)
    travel_s = np.maximum(network.travel_s[pairs], network.period_s / 10)
    if method != "ols":
        weights = weights * travel_s**2
    if method == "wls-mean":
        # As in the paper, every pair is taken in the direction whose azimuth is under 180°.
        sense = np.where(network.azimuth_rad[pairs] < np.pi, 1, -1)
        design = np.c_[system.clocks, system.is_level * sense / travel_s]
        if least_squares(design, system.data).determined[-1]:
            return design, weights
    return system.clocks, weights


def _slope_variance(network: Network, lines: Lines, weights: FloatArray | None) -> FloatArray:
    """From the stacks' sigmas, scaled up by their scatter: the pair's own, and that of all.

    Scatter beyond the sigmas comes from the sources, which may move each end of the line as far.
    """
    sigma_s = np.where(network.used, network.sigma_s, 0)
    weights = network.weights if weights is None else weights
    arms = weights * (network.day - lines.mid_day[network.pair]) * sigma_s
    formal = network.total(arms**2) / np.where(lines.leverage > 0, lines.leverage, 1) ** 2
    chi2 = network.total(lines.residual_s**2 * network.weights)
    freedom = np.maximum(network.count - 2, 0)
    usual = np.median(chi2[freedom > 0] / freedom[freedom > 0]) if freedom.any() else 1.0
    excess = np.maximum((chi2 + _PRIOR_DATA * usual) / (freedom + _PRIOR_DATA) - 1, 0)
    return np.asarray(formal * (1 + excess * np.maximum(network.count / 6, 1)))


def _illumination(network: Network, system: Equations) -> FloatArray:
    """Columns for the cosine and sine of each order, in four sets.

    They are g, its change over the span, and two departures from 1 / t: a short pair sees a
    smoother pattern, and the error toward a quiet direction hardly falls with distance.
    """
    pairs, is_level = system.pairs, system.is_level
    angles = np.outer(network.azimuth_rad[pairs], ORDERS)
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=-1).reshape(-1, 2 * len(ORDERS))
    waves *= network.sensitivity_s[pairs, None]
    when = np.where(is_level, system.lines.mid_day[pairs] / system.span_days, 1)
    wavelengths = np.maximum(network.travel_s / network.period_s, 1)[pairs]
    sets = is_level, when, is_level / wavelengths, is_level * np.sqrt(wavelengths)
    return np.hstack([waves * factor[:, None] for factor in sets])


def _error_model(
    network: Network, levels: Levels, system: Equations, waves: FloatArray
) -> tuple[FloatArray, FloatArray, Fit]:
    """Each datum's variance, each harmonic's prior variance, and the fit that they give.

    The updates are those of Fellner and Schall: a sum of squares over its degrees of freedom.
    """
    is_level, period_s = system.is_level, network.period_s
    # A weak side is the more easily bent by strong noise from nearby directions.
    imbalance = (1 + 1 / np.nan_to_num(levels.balance, nan=1) ** 2) / 2
    rough = (network.sensitivity_s**2 * imbalance)[system.pairs]
    unlike = np.maximum(np.nan_to_num(levels.likeness, nan=1) ** -2 - 1, 0)[system.pairs]
    kinds = np.array([is_level, is_level * rough, is_level * unlike, ~is_level, ~is_level * rough])
    level = _USUAL_LEVEL * period_s, _USUAL_ROUGHNESS, _USUAL_UNLIKE * period_s
    usual = np.array([*level, _USUAL_WANDER * period_s, _USUAL_ROUGHNESS * _USUAL_SEASON]) ** 2
    usual_waves = np.outer([1, _USUAL_SEASON, _USUAL_NEAR, _USUAL_FAR], _USUAL_HARMONICS) ** 2
    sizes, wave_sizes, wave_scales = usual, usual_waves, np.ones((len(usual_waves), 1))

    count, rows = system.clocks.shape[1], len(system.data)
    pins = np.eye(count + waves.shape[1])[count:]
    design = np.r_[np.c_[system.clocks, waves], pins]
    data = np.r_[system.data, np.zeros(len(pins))]
    tails = np.ones(rows)
    for done in range(_PASSES):
        expected = system.variance + sizes @ kinds
        variance, prior = expected * tails, np.repeat(wave_sizes.ravel(), 2)
        every = np.r_[variance, prior]
        fit = least_squares(design, data, np.sqrt(every))
        redundancy = np.clip(1 - np.sum(design @ fit.covariance * design, axis=1) / every, 0, 1)
        squares = fit.residuals**2 / every
        shares = sizes[:, None] * kinds / expected
        before = sizes
        sizes = (sizes * (shares @ squares[:rows]) + _PRIOR_DATA * usual) / (
            shares @ redundancy[:rows] + _PRIOR_DATA
        )
        power = (fit.parameters[count:] ** 2).reshape(*usual_waves.shape, 2).sum(axis=-1)
        resolved = redundancy[rows:].reshape(*usual_waves.shape, 2).sum(axis=-1)
        wave_sizes = (power + _PRIOR_DATA * wave_scales * usual_waves) / (resolved + _PRIOR_DATA)
        wave_scales = ((power / usual_waves).sum(axis=1) + _PRIOR_DATA) / (
            resolved.sum(1) + _PRIOR_DATA
        )
        wave_scales = wave_scales[:, None]
        tails = np.maximum((_STUDENT_FREEDOM + squares[:rows] * tails) / (_STUDENT_FREEDOM + 1), 1)
        if np.allclose(sizes, before, rtol=0.05, atol=0) and done > 2:
            break
    return variance, prior, fit

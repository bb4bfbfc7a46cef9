"""Evidence on the difference of two clocks over time, and the model of its errors.

A pair's errors have three parts: one of each stack alone, one that lasts for a storm, and one that
lasts for a season, as the sources of the noise move. Their sizes are fitted to the variogram of the
residuals, over all pairs, and then scaled for each pair.

Part of an error belongs to a station, and so to all its pairs alike, and no loop of pairs shows it.
In a network where all n stations are paired, a variance s² at the stations weighs exactly as a
variance n s² in the pairs. That is how it is added.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import nnls

from seatime._arrays import FloatArray
from seatime.drift._noise._steps import Jump
from seatime.drift._solution._model import Model, Posterior

_STORM_DAYS, _SEASON_DAYS = 3.0, 70.0
_LEAST_SIGMA = 0.002  # of a period
_STATION_SHARE = 0.1  # of a pair's variance, that each of its stations adds
# In periods: what the seasons do to a station, and to a pair. No residual shows the first, and the
# clocks of n stations take up 2 / n of the second.
_STATION_SEASON, _PAIR_SEASON = 0.004, 0.012
# Sources that move a pair much from day to day also move it from month to month. That is this share
# of the scatter's variance, if it is more than the above.
_SEASON_SHARE = 1.0
_BELIEF = 3.0  # stacks that the network's usual size counts for, against a pair's own
_ALIKE = 0.2  # of the largest move at a step: a smaller one is error
_TAIL = 4.0  # the degrees of freedom of Student's t


@dataclass(frozen=True)
class Series:
    """The second clock's departure less the first's, but for a constant of ± ``bias_s``.

    ``period_s`` is that of the noise, and 0 for evidence whose sigmas are already whole.
    ``sizes`` are the three parts' variances, in units of the usual ``sigma_s`` squared.
    """

    first: int
    second: int
    day: FloatArray
    value_s: FloatArray
    sigma_s: FloatArray
    bias_s: float
    period_s: float
    breaks: tuple[int, ...] = ()  # the rows that are known to follow a step
    sizes: tuple[float, float, float] = (1.0, 0.0, 0.0)
    tails: FloatArray | float = 1.0

    @property
    def ends(self) -> tuple[int, int]:
        return self.first, self.second

    @property
    def floored_s(self) -> FloatArray:
        return np.asarray(np.hypot(self.sigma_s, _LEAST_SIGMA * self.period_s))

    def weights(self, stations: float) -> FloatArray:
        """The inverse of its covariance, in a part of the network with so many ``stations``."""
        covariance = np.diag(self.sizes[0] * self.floored_s**2 * self.tails)
        if self.period_s:
            storm, season = _correlations(self.day[:, None] - self.day)
            covariance += np.median(self.floored_s) ** 2 * (
                self.sizes[1] * storm + self.sizes[2] * season
            )
            covariance *= 1 + _STATION_SHARE * stations
            unseen = stations * _STATION_SEASON**2 + 2 / stations * _PAIR_SEASON**2
            seen = float(np.median(self.floored_s)) ** 2 * sum(self.sizes) * _SEASON_SHARE
            covariance += max(unseen * self.period_s**2, seen) * season
        weights = np.linalg.inv(covariance)
        total = weights.sum(axis=0)
        return np.asarray(weights - np.outer(total, total) / (total.sum() + self.bias_s**-2))


def _correlations(apart: FloatArray) -> tuple[FloatArray, FloatArray]:
    return np.exp(-np.abs(apart) / _STORM_DAYS), np.exp(-((apart / _SEASON_DAYS) ** 2) / 2)


def normal_equations(model: Model, series: Sequence[Series]) -> tuple[FloatArray, FloatArray]:
    """AᵀWA and AᵀWy of all the series."""
    normal, pull = np.zeros((model.size, model.size)), np.zeros(model.size)
    ends = [end for one in series for end in one.ends]
    partners = np.bincount(ends, minlength=len(model.terms))
    for one in series:
        weights = one.weights(1 + (partners[one.first] + partners[one.second]) / 2)
        sides = [
            (model.parts[end], sign * model.terms[end].columns(one.day))
            for end, sign in ((one.first, -1), (one.second, 1))
        ]
        for part, columns in sides:
            weighted = columns.T @ weights
            pull[part] += weighted @ one.value_s
            for other, theirs in sides:
                normal[part, other] += weighted @ theirs
    return normal, pull


def jumps_in(series: Sequence[Series]) -> list[Jump]:
    """Whose clock stepped at each of the ``breaks``. If all series move alike, the first's did."""
    moves: dict[tuple[int, float, float], dict[int, float]] = {}
    for one, at in ((each, row) for each in series for row in each.breaks):
        rates, (before, after) = np.diff(one.value_s) / np.diff(one.day), one.day[at - 1 : at + 1]
        move_s = (rates[at - 1] - np.median(rates[max(at - 3, 0) : at + 2])) * (after - before)
        moves.setdefault((one.first, before, after), {})[one.second] = move_s
    jumps = []
    for (first, a, b), own in moves.items():
        least_s = _ALIKE * max(map(abs, own.values()))
        if len(own) > 1 and np.ptp([*own.values()]) < least_s:
            own = {first: -float(np.mean([*own.values()]))}
        jumps += [Jump(k, a, b, s, (a + b) / 2) for k, s in own.items() if abs(s) > least_s]
    return jumps


def residuals_s(model: Model, posterior: Posterior, one: Series) -> FloatArray:
    """What the clocks leave of a series; about its middle, if it has a free constant."""
    first, second = (
        model.terms[end].columns(one.day) @ posterior.mean[model.parts[end]] for end in one.ends
    )
    left_s = one.value_s - second + first
    return np.asarray(left_s - (np.median(left_s) if one.period_s else 0))


def with_sizes(series: Sequence[Series], residuals: Sequence[FloatArray]) -> list[Series]:
    """The series, with errors of the sizes that their residuals show."""
    scaled = [left_s / one.floored_s for one, left_s in zip(series, residuals, strict=True)]
    apart, halves = [np.empty(0)], [np.empty(0)]
    for one, values in zip(series, scaled, strict=True):
        for lag in (2**k for k in range(8) if one.period_s and 2**k < len(values)):
            apart.append(one.day[lag:] - one.day[:-lag])
            halves.append((values[lag:] - values[:-lag]) ** 2 / 2)
    days, squares = np.concatenate(apart), np.concatenate(halves)
    design = np.c_[days**0, 1 - np.array(_correlations(days)).T]
    sizes = np.array([1.0, 0, 0])
    if len(days) > 3 * _BELIEF:
        sizes = nnls(design, np.minimum(squares, np.quantile(squares, 0.99)))[0]
    # A stack's own error is never much under what its noise makes. With long stacks, a storm's
    # part is one with it.
    sizes[0] = max(sizes[0], 0.25)
    found = []
    for one, values in zip(series, scaled, strict=True):
        if one.period_s:
            squares = values**2 / sizes.sum()
            scale = (np.minimum(squares, 9).sum() + _BELIEF) / (len(values) + _BELIEF)
            tails = np.maximum((_TAIL + squares / scale) / (_TAIL + 1), 1) ** 2
            one = replace(one, sizes=tuple(sizes * scale), tails=tails)
        else:  # whole sigmas are only ever widened
            one = replace(one, sizes=(max(float(np.mean(values**2)), 1.0), 0.0, 0.0))
        found.append(one)
    return found

"""Which of each pair's centres, half a period apart, is the true one.

Each pair votes for the centre under its envelope's peak. A robust fit of the votes makes every
loop of pairs close, and outvotes a pair that skipped a cycle. Each station then tries every skew
that one of its pairs offers, and keeps the one that its pairs support most.

With the period P, a pair's centres c and their scores w, the support for moving a station by m is

    S(m) = mean over its pairs of max_c w · exp(−(c − expected − m)² / 2(0.1 P)²)

A rival m is close if its support falls short of the best by less than 0.12 / √n for n pairs, as the
scatter of a mean does. The limits below are our own. Each is a part of the half period between two
centres, or of the best score, so none depends on the band.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seatime._arrays import BoolArray, FloatArray
from seatime.drift._noise._invert import Levels, equations
from seatime.drift._noise._network import Network
from seatime.drift._noise._symmetry import CENTRE
from seatime.dsp import robust_least_squares

# In periods. A cycle skip moves a centre by a half.
_CLOSURE = 0.04  # the error that uneven illumination leaves in a loop of pairs
_SUPPORT = 0.1  # so that the next centre, five times as far, gives no support
_MOST_MISFIT = 0.22  # just under a quarter, so that at most one centre can fit
_LEAST_SCORE = 0.15  # of a pair's best centre
_START_BONUS = 0.25  # for a centre where the starting clocks put it
_LEAST_LEAD = 0.12  # of the best cycle's support over the next one's, for a single pair
_FAR, _FAR_PENALTY = 2.0, 0.8  # periods that an arrival lasts, and a factor on a centre beyond
_MOST_TRIALS = 200


@dataclass(frozen=True)
class Cycles:
    """The centres that agree, and the pairs with none that does, or with a slope that does not.

    ``doubt_s`` is, for each station, how far off another cycle lies that fits nearly as well.
    """

    levels: Levels
    astray: BoolArray
    wrong_slope: BoolArray
    doubt_s: FloatArray
    expected_s: FloatArray  # where the network puts each pair's centre


def table_of(centres: Sequence[np.ndarray]) -> np.ndarray:
    """Each pair's centres in a row, filled up with ones that have no score."""
    table = np.zeros((len(centres), max(1, *map(len, centres))), CENTRE)
    for row, found in zip(table, centres, strict=True):
        row[: len(found)] = found
    return table


def nearest(table: np.ndarray, expected_s: FloatArray, tolerance_s: float) -> Levels:
    """Each pair's centre next to where it is expected, if there is one within a tolerance."""
    apart_s = np.abs(table["lag_s"] - expected_s[:, None])
    apart_s = np.where((table["score"] >= _LEAST_SCORE) & np.isfinite(apart_s), apart_s, np.inf)
    chosen = table[np.arange(len(table)), apart_s.argmin(axis=1)]
    found = apart_s.min(axis=1) <= tolerance_s
    keys = "lag_s", "sigma_s", "balance", "likeness"
    return Levels(*(np.where(found, chosen[key], np.nan) for key in keys))


def resolve(network: Network, table: np.ndarray, held: BoolArray, started: BoolArray) -> Cycles:
    """Choose the centres. ``started`` marks the stations whose skew is expected to be near 0."""
    period_s, lines = network.period_s, network.lines()
    table = table.copy()
    table["score"][network.count == 0] = 0
    known = (started[network.first] & started[network.second])[:, None]
    near_start = _support(table["lag_s"] + lines.mean_s[:, None], period_s)
    table["score"] *= 1 + _START_BONUS * known * near_start
    table["score"] *= np.where(_has_nearer(table, lines.mean_s, period_s), _FAR_PENALTY, 1)
    expected_s = table["lag_s"][np.arange(len(table)), table["score"].argmax(axis=1)]
    wrong_slope = np.zeros(len(table), bool)
    doubt_s = np.zeros(network.stations)
    for tolerance in (np.inf, _MOST_MISFIT):
        system = equations(network, nearest(table, expected_s, tolerance * period_s), held)
        sigma_s = np.sqrt(system.variance + (_CLOSURE * period_s) ** 2)
        fit = robust_least_squares(system.clocks, system.data, sigma_s)
        clocks = np.zeros(len(system.unknown))
        clocks[system.unknown] = fit.parameters
        skew_s, rate = (network.incidence @ row for row in clocks.reshape(2, -1))
        expected_s = skew_s + rate * lines.mid_day - lines.mean_s
        far = np.abs(fit.residuals) > 2 * _MOST_MISFIT * period_s
        wrong_slope[:] = False
        wrong_slope[system.pairs[~system.is_level & ~fit.inliers & far]] = True
        for station in np.flatnonzero(~held).tolist():
            move_s, doubt_s[station] = best_move(network, table, expected_s, station)
            expected_s += move_s * network.incidence[:, station]
    levels = nearest(table, expected_s, _MOST_MISFIT * period_s)
    astray = table["score"].any(axis=1) & np.isnan(levels.centre_s)
    return Cycles(levels, astray, wrong_slope, doubt_s, expected_s)


def _has_nearer(table: np.ndarray, mean_s: FloatArray, period_s: float) -> BoolArray:
    """The centres for which a good one asks for a much smaller skew. They may pair an arrival
    with its own coda."""
    size_s, score = np.abs(table["lag_s"] + mean_s[:, None]), table["score"]
    nearer = size_s[:, None] < size_s[:, :, None] - _FAR * period_s
    return np.asarray((nearer & (score[:, None] > score[:, :, None] / 2)).any(axis=-1))


def _support(misfit_s: FloatArray, period_s: float) -> FloatArray:
    return np.asarray(np.exp(-0.5 * (misfit_s / (_SUPPORT * period_s)) ** 2))


def best_move(
    network: Network, table: np.ndarray, expected_s: FloatArray, station: int
) -> tuple[float, float]:
    """The change of a station's skew that its pairs support most, and a close rival's distance."""
    sense = network.incidence[:, station]
    own = (sense != 0) & table["score"].any(axis=1)
    if not own.any():
        return 0.0, 0.0
    moves_s = (table["lag_s"][own] - expected_s[own, None]) * sense[own, None]
    scores = table["score"][own]
    best_first = np.argsort(-scores, axis=None)[: min(_MOST_TRIALS, np.count_nonzero(scores))]
    trials_s = np.r_[0, moves_s.ravel()[best_first]]
    votes = (scores * _support(moves_s - trials_s[:, None, None], network.period_s)).max(axis=-1)
    support = votes.mean(axis=1)
    best = support.argmax()
    others = np.abs(trials_s - trials_s[best]) > network.period_s / 4
    rival = np.argmax(support * others)
    lead = 1 - support[rival] / support[best]
    far = abs(trials_s[rival] - trials_s[best]) > _FAR * network.period_s
    close = others.any() and lead < _LEAST_LEAD * (1 + far) / np.sqrt(own.sum())
    move_s = trials_s[best] if others[0] else 0.0
    return float(move_s), float(abs(trials_s[rival] - trials_s[best]) * close)

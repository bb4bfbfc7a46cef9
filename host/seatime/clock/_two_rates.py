"""A clock with one rate on deck and another on the seafloor.

An oscillator's rate follows its temperature, which steps as the instrument sinks and rises
(Stähler et al. 2016, Appendix B). Between two checks the skew then gains

    Δs = r_deck · t_deck + r_sea · t_sea.

The logged temperatures give the two durations, and two checks with only deck time between them give
r_deck. That leaves r_sea, and a bend at each step.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from seatime._times import DAY_NS, HOUR_NS, SECOND_NS
from seatime.clock._clock import Clock, Knot

_LEAST_STEP_C = 5.0
_SHORTEST_DIVE_NS = DAY_NS  # a cold night on deck is shorter
_LONGEST_GAP_NS = 2 * DAY_NS  # a nearly full log still has a temperature each day
_EDGE_SIGMA_S = 1e-5  # interrupt latency, which a reading's own scatter does not show
_SIGNIFICANT = 4.0  # standard deviations


@dataclass(frozen=True)
class Period:
    """A stay on the seafloor in instrument time, and how well its ends are known."""

    start_ns: int
    end_ns: int
    sigma_s: float = 0.0


@dataclass(frozen=True)
class _Rate:
    value: float
    sigma: float


def seafloor_periods(temperatures_c: Mapping[int, float]) -> list[Period]:
    """The stretches of a day or more at the seafloor's temperature. The log begins on deck."""
    times = np.array(sorted(temperatures_c), np.int64)
    values = np.array([temperatures_c[time_ns] for time_ns in times.tolist()])
    away = np.abs(values - values[:1]) >= _LEAST_STEP_C
    if not away.any():
        return []
    cold = values[away & (values < values[0])]
    sea_c = np.median(cold if cold.size else values[away])  # a polar deck is colder than the sea
    sunk = (values - values[0]) / (sea_c - values[0]) > 0.5
    edges = np.flatnonzero(np.diff(np.r_[False, sunk, False]))
    periods = []
    for first, after in zip(edges[::2], edges[1::2], strict=True):
        start_ns, start_gap_ns = _step(times[first - 1], times[first])
        end_ns, end_gap_ns = _step(times[min(after, len(times) - 1)], times[after - 1])
        if times[after - 1] - times[first] >= _SHORTEST_DIVE_NS - HOUR_NS:
            sigma_s = max(start_gap_ns, end_gap_ns) / SECOND_NS / math.sqrt(12)
            periods.append(Period(start_ns, end_ns, sigma_s))
    return periods


def with_two_rates(clock: Clock, periods: Sequence[Period]) -> Clock:
    """The clock with a modelled knot at each step, where its checks show that the rates differ."""
    decks = _deck_stretches(clock.knots, periods)
    knots = list(clock.knots)
    for before, after in pairwise(clock.knots):
        knots += _bends(before, after, periods, decks)
    if len(knots) == len(clock.knots):
        return clock
    knots.sort(key=lambda knot: knot.instrument_ns)
    return replace(clock, knots=tuple(knots), origin=f"{clock.origin}, two rates")


def has_two_rates(clock: Clock) -> bool:
    """Whether `with_two_rates` has bent a clock. An estimate's knots are modelled too."""
    return clock.source == "gps" and any(knot.modelled for knot in clock.knots[1:-1])


def _step(deck_ns: int, sea_ns: int) -> tuple[int, int]:
    """When a step fell between two samples. Across a gap in the log, the instrument stays down."""
    gap_ns = abs(int(sea_ns - deck_ns))
    if gap_ns > _LONGEST_GAP_NS:
        return int(deck_ns), _LONGEST_GAP_NS
    return (int(deck_ns) + int(sea_ns)) // 2, gap_ns


def _sea_s(start_ns: int, end_ns: int, periods: Sequence[Period]) -> float:
    shared = (min(end_ns, period.end_ns) - max(start_ns, period.start_ns) for period in periods)
    return sum(max(0, one) for one in shared) / SECOND_NS


def _deck_stretches(knots: Sequence[Knot], periods: Sequence[Period]) -> list[tuple[Knot, Knot]]:
    """The first and the last check of each stay on deck that has two."""
    stretches: list[tuple[Knot, Knot]] = []
    for before, after in pairwise(knots):
        if not _sea_s(before.instrument_ns, after.instrument_ns, periods):
            joined = stretches and stretches[-1][1] is before
            stretches.append((stretches.pop()[0] if joined else before, after))
    return stretches


def _sigma_s(knot: Knot) -> float:
    return math.hypot(knot.sigma_s, _EDGE_SIGMA_S)


def _rate(first: Knot, last: Knot) -> _Rate:
    elapsed_s = (last.instrument_ns - first.instrument_ns) / SECOND_NS
    sigma_s = math.hypot(_sigma_s(first), _sigma_s(last))
    return _Rate((last.skew_s - first.skew_s) / elapsed_s, sigma_s / elapsed_s)


def _deck_rates(
    before: Knot, after: Knot, decks: Sequence[tuple[Knot, Knot]]
) -> tuple[_Rate, _Rate] | None:
    """The deck's rate before a dive and after it: the same, unless both are known and differ."""
    earlier = [_rate(*deck) for deck in decks if deck[1].instrument_ns <= before.instrument_ns]
    later = [_rate(*deck) for deck in decks if deck[0].instrument_ns >= after.instrument_ns]
    rates = earlier[-1:] + later[:1]
    if not rates:
        return None
    first, last = rates[0], rates[-1]
    if abs(first.value - last.value) > _SIGNIFICANT * math.hypot(first.sigma, last.sigma):
        return first, last
    weights = [rate.sigma**-2 for rate in rates]
    value = float(np.average([rate.value for rate in rates], weights=weights))
    shared = _Rate(value, sum(weights) ** -0.5)
    return shared, shared


def _bends(
    before: Knot, after: Knot, periods: Sequence[Period], decks: Sequence[tuple[Knot, Knot]]
) -> list[Knot]:
    start_ns, end_ns = before.instrument_ns, after.instrument_ns
    sea_s = _sea_s(start_ns, end_ns, periods)
    rates = _deck_rates(before, after, decks)
    if not sea_s or rates is None:
        return []
    early, late = rates
    mean = _rate(before, after)
    # Ageing alone leaves the mean rate midway between those on deck before and after.
    contrast = (early.value + late.value) / 2 - mean.value
    if not abs(contrast) > _SIGNIFICANT * math.hypot(max(early.sigma, late.sigma), mean.sigma):
        return []
    middle_ns = (
        max(start_ns, min(p.start_ns for p in periods if p.end_ns > start_ns))
        + min(end_ns, max(p.end_ns for p in periods if p.start_ns < end_ns))
    ) // 2

    def deck_s(from_ns: int, to_ns: int) -> float:
        return max(0.0, (to_ns - from_ns) / SECOND_NS - _sea_s(from_ns, to_ns, periods))

    def gained_on_deck_s(at_ns: int) -> float:
        early_s, late_s = deck_s(start_ns, min(at_ns, middle_ns)), deck_s(middle_ns, at_ns)
        return early.value * early_s + late.value * late_s

    sea_rate = (after.skew_s - before.skew_s - gained_on_deck_s(end_ns)) / sea_s
    bends = []
    for period in periods:
        for at_ns in (period.start_ns, period.end_ns):
            if start_ns < at_ns < end_ns:
                skew_s = before.skew_s + gained_on_deck_s(at_ns)
                skew_s += sea_rate * _sea_s(start_ns, at_ns, periods)
                knot, rate = (before, early) if at_ns < middle_ns else (after, late)
                carried_s = rate.sigma * abs(at_ns - knot.instrument_ns) / SECOND_NS
                stepped_s = (rate.value - sea_rate) * period.sigma_s
                sigma_s = math.hypot(_sigma_s(knot), carried_s, stepped_s)
                bends.append(Knot(at_ns, skew_s, sigma_s, modelled=True))
    return bends

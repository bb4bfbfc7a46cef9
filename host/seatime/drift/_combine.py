"""All the evidence on one instrument's clock, as one Clock and a list of what does not agree."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from seatime._arrays import FloatArray, IntArray
from seatime._times import SECOND_NS, format_time
from seatime.clock import Clock, Knot, Leap, current_options
from seatime.errors import InputError, warn

_SIGMAS = 4.0
_LEAST_DISAGREEMENT_S = 0.05  # a crystal strays as far from a line, unseen, between two checks
_UNSTATED_SIGMA_S = 0.002  # of a skew in a sheet
_LEAST_SIGMA_S = 1e-5
_DOMINANT = 0.3  # GPS stands alone while its sigma is under this share of the others', or small
_POINTS = 25
_NAMES = {"gps": "GPS clock", "teleseismic": "P arrivals", "noise": "noise"}


@dataclass(frozen=True)
class Disagreement:
    """Two sources differ by up to ``size_s``, the second minus the first.

    ``cause`` is "wrong sign", "leap second", "whole second", "wrong unit", "not steady", "sync" or
    "unknown".
    """

    sources: tuple[str, str]
    cause: str
    size_s: float
    message: str


@dataclass(frozen=True)
class Combination:
    """The clock to use, and what spoke against it."""

    clock: Clock
    disagreements: tuple[Disagreement, ...]


def combine_clocks(clocks: Iterable[Clock]) -> Combination:
    """One clock from the GPS, teleseismic and noise clocks of one deployment. Warns of conflicts.

    A measured GPS clock is returned as it is, and the others only check it, unless its own sigma is
    near theirs. Otherwise the clocks that agree with the most precise one are averaged by their
    uncertainties, together with the sync of a lost clock. Clocks that disagree are never averaged.

    >>> sheet = Clock.from_readings("A", [(0, 0.0, 0.001), (10**16, -2.0, 0.001)])
    >>> noise = Clock.from_readings("A", [(0, 0.0, 0.02), (10**16, 2.0, 0.02)], source="noise")
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore"):
    ...     result = combine_clocks([sheet, noise])
    >>> result.clock.source, result.disagreements[0].cause
    ('gps', 'wrong sign')
    """
    given = list(clocks)
    if len({clock.station.upper() for clock in given if clock.station}) > 1 or not given:
        names = ", ".join(sorted({clock.station for clock in given})) or "none"
        raise InputError(f"Combine the clocks of one station at a time; these are of {names}.")
    measured = sorted(
        (c for c in given if c.measured), key=lambda c: (c.source != "gps", _usual(c))
    )
    if not measured:
        return Combination(given[0], ())
    leading = measured[0]
    found: list[Disagreement] = []
    agreeing = [leading]
    for one, other in combinations(measured, 2):
        # With a GPS clock at fault, it helps to know whether the checks agree with one another.
        if conflict := _disagreement(one, other):
            found.append(conflict)
        elif one is leading:
            agreeing.append(other)
    lost = next((clock for clock in given if not clock.measured and clock.knots), None)
    if leading.source == "gps":
        least_s = max(_LEAST_DISAGREEMENT_S, _DOMINANT * min(map(_usual, measured[1:]), default=0))
        vague = max(_sigma_s(leading, _times(leading))) > least_s
        clock = _weighted(agreeing, ()) if vague and len(agreeing) > 1 else leading
    else:
        readings = []
        if lost and (conflict := _against_sync(leading, lost.knots[-1])):
            found.append(conflict)
        elif lost:
            readings = [lost.knots[-1], *_settled(leading, lost.fractions)]
        readings = [k for k in readings if not any(_passes_through(c, k) for c in agreeing)]
        clock = _weighted(agreeing, readings) if readings or len(agreeing) > 1 else leading
        if lost and lost.network != clock.network:
            clock = replace(clock, network=lost.network or clock.network)
    for conflict in found:
        warn(conflict.message)
    return Combination(clock, tuple(found))


def _times(clock: Clock) -> IntArray:
    return np.array([knot.instrument_ns for knot in clock.knots])


def _grid(first_ns: int, last_ns: int, count: int = _POINTS) -> IntArray:
    return first_ns + np.rint(np.linspace(0, last_ns - first_ns, count)).astype(np.int64)


def _sigma_s(clock: Clock, times_ns: IntArray) -> FloatArray:
    sigmas_s = np.nan_to_num([knot.sigma_s for knot in clock.knots], nan=_UNSTATED_SIGMA_S)
    knots_ns = _times(clock)
    between_s = np.interp(times_ns - knots_ns[0], knots_ns - knots_ns[0], sigmas_s)
    return np.asarray(np.maximum(between_s, _LEAST_SIGMA_S))


def _usual(clock: Clock) -> float:
    return float(np.mean(_sigma_s(clock, _grid(*_times(clock)[[0, -1]]))))


def _steps_s(leaps: Iterable[Leap], times_ns: IntArray) -> FloatArray:
    steps = (leap.step * (times_ns >= leap.time_ns) for leap in leaps)
    return np.asarray(sum(steps, np.zeros(len(times_ns))))


def _skew_s(clock: Clock, times_ns: IntArray) -> FloatArray:
    return clock.drift_s(times_ns) + _steps_s(clock.leaps, times_ns)


def _disagreement(one: Clock, other: Clock) -> Disagreement | None:
    """Compare two clocks where both hold, and name the mistake that would reconcile them."""
    first_ns = max(clock.knots[0].instrument_ns for clock in (one, other))
    last_ns = min(clock.knots[-1].instrument_ns for clock in (one, other))
    if last_ns <= first_ns:
        return None
    times_ns = _grid(first_ns, last_ns)
    apart_s = _skew_s(other, times_ns) - _skew_s(one, times_ns)
    sigma_s = np.hypot(_sigma_s(one, times_ns), _sigma_s(other, times_ns))
    allowed_s = np.maximum(_SIGMAS * sigma_s, _LEAST_DISAGREEMENT_S)
    if (np.abs(apart_s) <= allowed_s).all():
        return None
    size_s = float(apart_s[np.abs(apart_s).argmax()])
    # A clock that is not quite steady must not hide a gross mistake.
    loose_s = np.maximum(allowed_s, 0.2 * abs(size_s))
    suspects = list(_mistakes(one, times_ns))
    if one.source != "gps":
        suspects = [suspect for suspect in suspects if suspect[0] == "leap second"]
    if (np.abs(apart_s[[0, -1]]) <= loose_s[[0, -1]]).all() or _departure_s(apart_s) > abs(
        size_s
    ) / 3:
        suspects.append(("not steady", "The clock jumped or changed its rate.", 0.85 * apart_s))
    misfits = [np.abs(apart_s - change_s) / loose_s for _, _, change_s in suspects]
    fitting = [(np.mean(m**2), k) for k, m in enumerate(misfits) if m.max() <= 1]
    cause, advice = "unknown", "No common mistake explains it."
    if fitting:
        plain = [fit for fit in fitting if suspects[fit[1]][0] != "not steady"]
        cause, advice, _ = suspects[min(plain or fitting)[1]]
    names = [_NAMES.get(clock.source, "combined clock") for clock in (one, other)]
    message = (
        f"{one.station or other.station}: the {names[0]} ({one.drift_ppm:+.4f} ppm) and the "
        f"{names[1]} ({other.drift_ppm:+.4f} ppm) disagree by up to {abs(size_s):.2f} s. {advice}"
    )
    return Disagreement((one.source, other.source), cause, size_s, message)


def _departure_s(values: FloatArray) -> float:
    return float(np.abs(values - np.linspace(values[0], values[-1], len(values))).max())


def _mistakes(clock: Clock, times_ns: IntArray) -> Iterator[tuple[str, str, FloatArray]]:
    """Each common mistake, and how mending it would change the clock's skew."""
    first_ns, last_ns = _times(clock)[[0, -1]].tolist()
    share = (times_ns - first_ns) / (last_ns - first_ns)
    drift_s = clock.drift_s(times_ns) - clock.knots[0].skew_s
    leaps = [k for k in current_options().leap_table.leaps if first_ns < k.time_ns <= last_ns]
    sign = "The skew seems to have the wrong sign: it must be instrument time minus UTC."
    yield "wrong sign", sign, -2 * drift_s
    for leap in leaps:
        second = f"the leap second before {format_time(leap.time_ns)[:10]}"
        step_s = _steps_s([leap], times_ns)
        ramp_s = leap.step * share
        yield "wrong sign", sign, -2 * (drift_s + ramp_s)
        if leap in clock.leaps:
            left_out = f"The skew seems to be written without {second}"
            yield "wrong sign", f"{sign} {left_out}, too.", -2 * drift_s - ramp_s
            yield "leap second", f"{left_out}; give it as read on deck.", ramp_s
            yield "leap second", f"The data seem to have {second} already.", -step_s
            yield "leap second", f"The instrument seems to have taken {second}.", ramp_s - step_s
        else:
            yield "leap second", f"The clock has missed {second}.", step_s
        yield "leap second", f"The skew seems to count {second} as drift.", -ramp_s
        if leap not in clock.leaps:
            yield "leap second", f"The clock takes {second} for drift.", step_s - ramp_s
    for whole in (1, -1):
        yield "whole second", "The sync seems to be a whole second off.", whole * (1 - share)
        yield "whole second", "Its times seem to be a whole second off.", whole + 0 * share
        if not leaps:
            yield "whole second", "The last skew seems to be a whole second off.", whole * share
    for factor in (1e3, 1e-3):
        yield "wrong unit", "The skew seems to be off by a factor of 1000.", (factor - 1) * drift_s


def _line(clock: Clock, origin_ns: int, scale_ns: float) -> FloatArray:
    """The covariance of a clock's offset and slope, as its knots' sigmas imply.

    The knots of a fit share its two unknowns, and their variance is a parabola. Where it is not,
    the two ends are taken to be independent.
    """
    times_ns = _times(clock)
    at, variance = (times_ns - origin_ns) / scale_ns, _sigma_s(clock, times_ns) ** 2
    if len(at) > 4:
        typical = variance < 25 * np.median(variance)  # not within a jump
        rate, twice, offset = np.polyfit(at[typical], variance[typical], 2)
        if rate > 0 and 4 * rate * offset > twice**2:
            return np.array([[offset, twice / 2], [twice / 2, rate]])
    back = np.linalg.inv(np.c_[np.ones(2), at[[0, -1]]])
    return np.asarray(back * variance[[0, -1]] @ back.T)


def _passes_through(clock: Clock, sync: Knot) -> bool:
    """Whether a clock was made from this reading, which must not count twice."""
    at_ns = np.array([sync.instrument_ns])
    if np.abs(_times(clock) - at_ns).min() > 5 * SECOND_NS:
        return False
    least_s = 2 * max(np.nan_to_num(sync.sigma_s), _UNSTATED_SIGMA_S)
    return bool(
        max(abs(clock.drift_s(at_ns)[0] - sync.skew_s), _sigma_s(clock, at_ns)[0]) <= least_s
    )


def _settled(clock: Clock, fractions: Iterable[Knot]) -> Iterator[Knot]:
    """The checks known only modulo one second, where a clock leaves no doubt of the whole ones."""
    for check in fractions:
        apart_s = float(clock.drift_s(check.instrument_ns)) - check.skew_s
        allowed_s = _allowed_s(clock, check)
        if abs(apart_s - round(apart_s)) <= allowed_s < 0.5:
            yield Knot(check.instrument_ns, check.skew_s + round(apart_s), check.sigma_s)


def _allowed_s(clock: Clock, reading: Knot) -> float:
    """How far a clock, extended as need be, may be from a reading."""
    variance = _line(clock, reading.instrument_ns, float(np.ptp(_times(clock))))[0, 0]
    sigma_s = np.sqrt(variance + np.nan_to_num(reading.sigma_s) ** 2)
    return float(max(_SIGMAS * sigma_s, _LEAST_DISAGREEMENT_S))


def _against_sync(clock: Clock, sync: Knot) -> Disagreement | None:
    size_s = float(clock.drift_s(sync.instrument_ns)) - sync.skew_s
    allowed_s = _allowed_s(clock, sync)
    if abs(size_s) <= allowed_s:
        return None
    whole = round(size_s) != 0 and abs(size_s - round(size_s)) <= min(allowed_s, 0.25)
    advice = "The sync seems to be whole seconds off" if whole else "The clock may not be steady"
    message = (
        f"{clock.station}: by the {_NAMES.get(clock.source, 'combined clock')}, its skew at the "
        f"sync was {size_s:+.2f} s from what was logged. {advice}, so the sync is not used."
    )
    return Disagreement(("gps", clock.source), "whole second" if whole else "sync", size_s, message)


def _weighted(clocks: Sequence[Clock], readings: Sequence[Knot]) -> Clock:
    """The shape of the clock that has most knots, on the line that all give together."""
    shape = max(clocks, key=lambda clock: len(clock.knots))
    knots = [*readings, *(knot for clock in clocks for knot in clock.knots)]
    times_ns = np.unique([knot.instrument_ns for knot in knots])
    first_ns, last_ns = times_ns[[0, -1]].tolist()
    times_ns = np.union1d(times_ns, _grid(first_ns, last_ns, 9))
    scale_ns = last_ns - first_ns
    leaps = {leap for clock in clocks for leap in clock.leaps} - set(shape.leaps_in_data)
    in_order = tuple(sorted(leaps, key=lambda leap: leap.time_ns))

    def arms(at_ns: IntArray) -> FloatArray:
        return np.asarray(np.c_[np.ones(len(at_ns)), (at_ns - first_ns) / scale_ns])

    def drift_s(clock: Clock, at_ns: IntArray) -> FloatArray:
        # A clock that begins after a leap second has it in its offset.
        earlier = [k for k in leaps - set(clock.leaps) if k.time_ns < clock.knots[0].instrument_ns]
        return np.asarray(clock.drift_s(at_ns) - sum(leap.step for leap in earlier))

    normal, pull = np.zeros((2, 2)), np.zeros(2)
    for clock in clocks:
        ends_ns = _times(clock)[[0, -1]]
        line = np.linalg.solve(arms(ends_ns), drift_s(clock, ends_ns) - drift_s(shape, ends_ns))
        information = np.linalg.inv(_line(clock, first_ns, scale_ns))
        normal, pull = normal + information, pull + information @ line
    for sync in readings:
        at_ns = np.array([sync.instrument_ns])
        weight = max(np.nan_to_num(sync.sigma_s, nan=_UNSTATED_SIGMA_S), _LEAST_SIGMA_S) ** -2
        normal += weight * arms(at_ns).T @ arms(at_ns)
        pull += weight * arms(at_ns)[0] * (sync.skew_s - drift_s(shape, at_ns))
    covariance = np.linalg.inv(normal)
    skews_s = drift_s(shape, times_ns) + arms(times_ns) @ covariance @ pull

    def variance(of: FloatArray, at_ns: IntArray) -> FloatArray:
        return np.asarray(np.sum(arms(at_ns) @ of * arms(at_ns), axis=1))

    # The doubt in the shape itself, as within a jump, is not lessened by the others.
    own_ns = _times(shape)
    beyond = _sigma_s(shape, own_ns) ** 2 - variance(_line(shape, first_ns, scale_ns), own_ns)
    extra = np.interp(times_ns - first_ns, own_ns - first_ns, np.maximum(beyond, 0), 0, 0)
    sigmas_s = np.sqrt(np.maximum(variance(covariance, times_ns), 0) + extra)
    rows = zip(times_ns.tolist(), skews_s.tolist(), sigmas_s.tolist(), strict=True)
    origins = [clock.origin or clock.source for clock in clocks] + ["GPS"] * bool(readings)
    return replace(
        shape,
        network=next((clock.network for clock in clocks if clock.network), None),
        source="combined" if len({clock.source for clock in clocks}) > 1 else shape.source,
        knots=tuple(Knot(*row, modelled=True) for row in rows),
        leaps=in_order,
        shape="linear",
        coefficients=(),
        holds_ns=None,
        origin="; ".join(origins),
    )

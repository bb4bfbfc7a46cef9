"""Between the solver, which sees only small errors, and whole Clocks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seatime._arrays import FloatArray, IntArray
from seatime._times import DAY_NS, SECOND_NS
from seatime.clock import Clock, Clocks, Knot, Leap, current_options
from seatime.drift._noise._shapes import Term
from seatime.drift._noise._stacks import Span

PPM = 86400e-6  # seconds a day
_UNKNOWN_DRIFT_PPM = 1.0  # one sigma, for a clock whose rate nothing measured
_KNOTS = 9  # enough to follow the hyperbola of a line's uncertainty
_MARGIN_S = 60


@dataclass(frozen=True)
class Known:
    """The clocks that timed the correlated data, and those from which the search starts."""

    applied: Clocks
    given: Clocks

    def start(self, code: str) -> Clocks:
        """A station's starting clocks: those given, or else those applied."""
        given = self.given.of(code)
        use_given = any(clock.measured for clock in given) or not self.applied.of(code)
        return Clocks(given if use_given else self.applied.of(code))

    def main(self, code: str, time_ns: int) -> Clock | None:
        """The starting clock in force at a time. It may be a lost one, with only its sync."""
        shares = self.start(code).assign(code, None, np.array([time_ns]))
        return shares[0][0] if shares else None

    def expected_s(self, code: str, times_ns: IntArray, *, leaps: bool = True) -> FloatArray:
        """The skew that the correlated data would show, if the starting clock were right."""
        start, applied = (
            _skew_s(c, code, times_ns, leaps) for c in (self.start(code), self.applied)
        )
        return start - applied


def _skew_s(clocks: Clocks, code: str, times_ns: IntArray, leaps: bool) -> FloatArray:
    skew_s = np.zeros(len(times_ns))
    for clock, rows in clocks.assign(code, None, times_ns) if len(clocks) else ():
        if clock.measured:
            readings = clock.to_instrument(times_ns[rows])
            skew_s[rows] = (
                (readings - times_ns[rows]) / SECOND_NS if leaps else clock.drift_s(readings)
            )
    return skew_s


@dataclass(frozen=True)
class Curve:
    """A station's error beyond its starting clock, against days from the epoch.

    ``line`` is the skew and its rate in s a day; either may be NaN. The stacks lie within ``days``.
    """

    epoch_ns: int
    line: FloatArray
    covariance: FloatArray
    terms: Sequence[Term]
    days: tuple[float, float]
    stack_days: float

    def day(self, time_ns: IntArray | int) -> FloatArray:
        return np.asarray((time_ns - self.epoch_ns) / DAY_NS)

    def time_ns(self, day: float) -> int:
        return self.epoch_ns + round(day * DAY_NS)

    def skew_s(
        self, day: FloatArray, kinds: Sequence[str] = ("jump", "kink", "curve")
    ) -> FloatArray:
        """The line, with the terms of some kinds; an unknown part counts as zero."""
        offset, rate = np.nan_to_num(self.line)
        terms = (term for term in self.terms if term.kind in kinds)
        shape = sum(t.skew_s(day, 1e-9 if t.kind == "leap" else self.stack_days) for t in terms)
        return np.asarray(offset + rate * day + shape)

    def sigma_s(self, day: FloatArray) -> FloatArray:
        """While a jump may or may not have come, half of it is in doubt."""
        (offset, both), (_, rate) = self.covariance
        variance = offset + 2 * both * day + rate * day**2
        middle = np.mean(self.days)
        if np.isnan(self.line[1]):
            variance = variance + (_UNKNOWN_DRIFT_PPM * PPM * (day - middle)) ** 2
        grid = np.linspace(*self.days, 25)
        for term in (term for term in self.terms if term.size and term.kind != "spike"):
            share, usual = (term.skew_s(at, self.stack_days) / term.size for at in (day, grid))
            variance = variance + (term.sigma * (share - usual.mean())) ** 2
            if term.kind == "jump":
                variance = variance + term.size**2 * share * (1 - share)
        return np.asarray(np.sqrt(np.maximum(variance, 0)))


def make_clock(code: str, curve: Curve, known: Known, span_ns: Span, origin: str) -> Clock | None:
    """The starting clock plus the curve, over all of a station's data.

    A skew or a drift that noise did not give is taken from the sync, if there is one.
    """
    middle_ns = curve.time_ns(float(np.mean(curve.days)))
    start = known.main(code, middle_ns) or Clock(station=code, source="none")
    first_ns, last_ns = _own_span(start, known.start(code).of(code), span_ns)
    sync = start.knots[0 if start.measured else -1] if start.knots else None
    pinned = sync is not None and bool(np.isnan(curve.line).any())
    if np.isnan(curve.line).all() or (np.isnan(curve.line[0]) and not pinned):
        return None
    margin_ns = round((_MARGIN_S + abs(np.nan_to_num(curve.line[0]))) * SECOND_NS)
    since_ns = min(first_ns, sync.instrument_ns) if sync else first_ns
    leaps, in_data = _leaps(start, curve, since_ns, last_ns + margin_ns)

    ends = curve.day(np.array([since_ns if pinned else first_ns - margin_ns, last_ns + margin_ns]))
    corners = [t.day + curve.stack_days * k / 2 for t in curve.terms for k in _corners(t)]
    if start.measured:
        corners += [float(curve.day(knot.instrument_ns)) for knot in start.knots]
    days = np.r_[np.linspace(ends[0], ends[1], _KNOTS * (3 if curve.terms else 1)), corners]
    days = np.unique(np.clip(days, *ends).round(5))
    times_ns = curve.epoch_ns + (days * DAY_NS).astype(np.int64)
    own = start.leaps if start.measured else ()
    # A leap second before the first stack is part of the offset that was measured.
    hidden_s = sum(k.step for k in leaps if k not in own and curve.day(k.time_ns) <= curve.days[0])
    drift_s: FloatArray = start.drift_s(times_ns) + curve.skew_s(days) - hidden_s
    sigma_s = curve.sigma_s(days)
    if sync and pinned:
        pinning = _through_sync(curve, days, drift_s, sync)
        if pinning is None:
            return None
        drift_s, sigma_s = pinning
        origin += ", and the sync"
    steps_s = sum(leap.step * (times_ns >= leap.time_ns) for leap in leaps)
    readings = times_ns + np.rint((drift_s + steps_s) * SECOND_NS).astype(np.int64)
    rows = zip(readings.tolist(), drift_s.tolist(), sigma_s.tolist(), strict=True)
    knots: list[Knot] = []
    for row in rows:
        if not knots or row[0] > knots[-1].instrument_ns:
            knots.append(Knot(*row, modelled=True))
    return Clock(
        station=code,
        network=start.network,
        source="noise",
        knots=tuple(knots),
        leaps=leaps,
        leaps_in_data=in_data,
        origin=origin,
    )


def _corners(term: Term) -> tuple[int, ...]:
    return {"jump": (-1, 0, 1), "kink": (0,)}.get(term.kind, ())


def _own_span(clock: Clock, all_clocks: Sequence[Clock], span_ns: Span) -> Span:
    """The part of the data that lies between this clock's sync and the next one."""
    syncs = [other.knots[0].instrument_ns for other in all_clocks if other.knots]
    if len(syncs) < 2 or not clock.knots:
        return span_ns
    own_ns = clock.knots[0].instrument_ns
    first_ns = span_ns[0] if own_ns == min(syncs) else max(span_ns[0], own_ns)
    return first_ns, min([span_ns[1], *(sync for sync in syncs if sync > own_ns)])


def _leaps(
    start: Clock, curve: Curve, first_ns: int, last_ns: int
) -> tuple[tuple[Leap, ...], tuple[Leap, ...]]:
    """The leap seconds that the time stamps lack, and those that they have."""
    options = current_options()
    stepped = [curve.time_ns(term.day) for term in curve.terms if term.kind == "leap"]
    lacked: list[Leap] = []
    held: list[Leap] = []
    for leap in options.leap_table.between(first_ns, last_ns):
        if start.measured and leap in start.leaps:
            lacking = True
        elif curve.days[0] < curve.day(leap.time_ns) < curve.days[1]:
            lacking = any(abs(leap.time_ns - time_ns) < SECOND_NS for time_ns in stepped)
        else:
            lacking = not options.leaps_in_data and leap not in start.leaps_in_data
        (lacked if lacking else held).append(leap)
    return tuple(lacked), tuple(held)


def _through_sync(
    curve: Curve, days: FloatArray, drift_s: FloatArray, sync: Knot
) -> tuple[FloatArray, FloatArray] | None:
    sync_day, middle = float(curve.day(sync.instrument_ns)), float(np.mean(curve.days))
    missed_s = sync.skew_s - np.interp(sync_day, days, drift_s)
    sync_sigma_s = np.nan_to_num(sync.sigma_s)
    if np.isnan(curve.line[0]):
        spread_s = np.sqrt(curve.covariance[1, 1]) * (days - sync_day)
        return drift_s + missed_s, np.hypot(spread_s, sync_sigma_s)
    if middle <= sync_day:
        return None
    share = (days - sync_day) / (middle - sync_day)
    sigma_s = np.hypot(np.sqrt(curve.covariance[0, 0]) * share, sync_sigma_s * (1 - share))
    return drift_s + missed_s * (1 - share), sigma_s

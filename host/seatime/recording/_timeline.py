"""One channel's extents in the order of their UTC times, and its pieces timed by its clocks."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from seatime._arrays import BoolArray, FloatArray, IntArray
from seatime._times import SECOND_NS, format_time
from seatime.clock import TOLERANCE_NS, Clock, Clocks, Leap, current_options, with_leap_taken
from seatime.dsp import nominal_rate_hz
from seatime.errors import warn
from seatime.recording._formats._pieces import Pieces

LEAP_REACH_NS = 2 * SECOND_NS  # a record that is flagged for a leap second comes this near to it


@dataclass(frozen=True)
class Timeline:
    """Extents with their spans in UTC, sorted so that those of any time are found by bisection."""

    extents: np.ndarray
    start_ns: IntArray
    end_ns: IntArray
    reach_ns: IntArray  # the latest end so far
    mixed: bool  # it has both raw and corrected records

    @classmethod
    def of(cls, channel: str, extents: np.ndarray, clocks: Clocks) -> Self:
        starts, ends = (
            _to_utc(channel, extents[edge], extents["corrected"], clocks)
            for edge in ("start_ns", "end_ns")
        )
        ends = np.maximum(ends, starts) + (extents["rate_hz"] == 0)  # a log's last entry is in it
        order = np.argsort(starts, kind="stable")
        reach_ns, mixed = (
            np.maximum.accumulate(ends[order]),
            len({*extents["corrected"].tolist()}) > 1,
        )
        return cls(extents[order], starts[order], ends[order], reach_ns, mixed)

    def rows(self, start_ns: int, end_ns: int) -> IntArray:
        """The extents that overlap a span."""
        first = self.reach_ns.searchsorted(start_ns, side="right")
        last = self.start_ns.searchsorted(end_ns)
        return np.asarray(first + np.flatnonzero(self.end_ns[first:last] > start_ns))

    def usual_rate_hz(self) -> float | None:
        """The rate at which most of the time was recorded; None for a log."""
        sampled = self.extents[self.extents["rate_hz"] > 0]
        if not len(sampled):
            return None
        rates = sampled["rate_hz"].copy()
        if (true := sampled["corrected"]).any():  # miniSEED 3 then states the rate with its drift
            stated, which = np.unique(rates[true].astype(np.float32), return_inverse=True)
            exact = np.empty(len(stated))
            exact[which] = rates[true]
            rates[true] = np.array([nominal_rate_hz(rate) for rate in exact.tolist()])[which]
        distinct, which = np.unique(rates, return_inverse=True)
        return float(distinct[np.bincount(which, sampled["count"] / rates).argmax()])


def shares(channel: str, stamps_ns: IntArray, clocks: Clocks) -> list[tuple[Clock, IntArray]]:
    """Each clock of a channel's station, with the stamps that it times."""
    network, station = channel.split(".")[:2]
    return clocks.assign(station, network, stamps_ns)


def in_utc(channel: str, pieces: Pieces, clocks: Clocks) -> Pieces:
    """Uncorrected pieces with their true times, true rates and leap seconds."""
    starts, rates, leap = pieces.start_ns.copy(), pieces.rate_hz.copy(), pieces.leap.copy()
    for clock, rows in shares(channel, pieces.start_ns, clocks):
        some = pieces if len(rows) == len(pieces) else pieces[rows]
        starts[rows], rates[rows] = clock.to_utc(some.start_ns), true_rate_hz(clock, some)
        if clock.leaps:
            leap[rows] = np.where(some.leap != 0, some.leap, leaps_within(clock, some))
    return replace(pieces, start_ns=starts, rate_hz=rates, leap=leap)


def true_rate_hz(clock: Clock, pieces: Pieces) -> FloatArray:
    """Samples in a second of UTC. A clock that gains takes more."""
    ends_ns = pieces.end_ns
    gain_s = clock.drift_s(ends_ns) - clock.drift_s(pieces.start_ns)
    for step in clock.steps:  # which moves the later records, and is no change of rate
        first_ns, last_ns = step.doubt_ns
        gain_s = np.where((pieces.start_ns <= last_ns) & (ends_ns >= first_ns), 0, gain_s)
    lasts_s = np.maximum(ends_ns - pieces.start_ns, 1) / SECOND_NS
    return np.asarray(pieces.rate_hz / (1 - gain_s / lasts_s))


def leaps_within(clock: Clock, pieces: Pieces) -> IntArray:
    """+1 or −1 for each piece after which UTC has stepped, and 0 for the rest."""
    steps = np.zeros(len(pieces), np.int8)
    for leap in clock.leaps:
        midnight_ns = clock.to_instrument(leap.time_ns)
        steps[(pieces.start_ns < midnight_ns) & (midnight_ns <= pieces.end_ns)] = leap.step
    return steps


def extended(clocks: Clocks, extents: dict[str, np.ndarray]) -> Clocks:
    """The clocks, with any leap second that falls between a last check and the end of the data."""
    ends_ns: dict[int, int] = {}
    for channel, rows in extents.items():
        raw = rows[~rows["corrected"]]
        for clock, some in shares(channel, raw["start_ns"], clocks):
            end_ns = int(raw["end_ns"][some].max())
            if clock.measured and end_ns > clock.knots[-1].instrument_ns:
                ends_ns[id(clock)] = max(end_ns, ends_ns.get(id(clock), end_ns))
    return Clocks(tuple(c.extended_to(ends_ns[id(c)]) if id(c) in ends_ns else c for c in clocks))


def with_leaps_taken(clocks: Clocks, around: Callable[[Clock, int], Iterable[Pieces]]) -> Clocks:
    """The clocks, less each leap second that their raw data show to have been taken already.

    ``around`` gives the records of a clock's channels that lie near a time, a channel at a time.
    """
    if current_options().leaps_in_data is not None:
        return clocks
    settled = []
    for clock in clocks:
        taken = [
            leap
            for leap in clock.leaps
            if any(_has_taken(records, leap) for records in around(clock, leap.time_ns))
        ]
        if taken:
            warn(
                f"{clock.name or 'The station'}: its raw data have the leap second of "
                f"{format_time(taken[-1].time_ns - SECOND_NS)[:10]} already, as their flag says. "
                "It is not applied again, and the recorder is taken to have kept it. If a "
                "converter put it in, so that the skew holds that second, say --leaps-in-data."
            )
        settled.append(with_leap_taken(clock, taken[-1]) if taken else clock)
    return Clocks(tuple(settled))


def _has_taken(records: Pieces, leap: Leap) -> bool:
    """Whether a raw record is flagged for a leap second, and the later stamps have stepped."""
    starts, ends = records.start_ns, records.end_ns
    near = (starts < leap.time_ns + LEAP_REACH_NS) & (ends > leap.time_ns - LEAP_REACH_NS)
    last = np.flatnonzero(near & (records.leap == leap.step) & ~records.corrected)[-1:].tolist()
    return any(
        not (abs(starts[row + 1 : row + 2] - ends[row]) < SECOND_NS / 2).any() for row in last
    )


def warn_of_timing(channel: str, extents: np.ndarray, clocks: Clocks) -> None:
    """Say where the clocks do not time a channel, or only by extrapolation."""
    network, station = channel.split(".")[:2]
    extents = extents[extents["rate_hz"] > 0]
    raw = extents[~extents["corrected"]]
    measured = [clock for clock in clocks.of(station, network) if clock.measured]
    if len(raw) < len(extents) and measured:
        warn(f"{station}: records that are marked as corrected were not corrected again.")
    if len(raw) and not measured:
        warn(f"{station}: no measured clock, so its times are taken as stamped.")
    for clock, rows in shares(channel, raw["start_ns"], clocks):
        if clock.measured and (span := clock.span_ns):
            last_ns = (raw["end_ns"][rows] - SECOND_NS / raw["rate_hz"][rows]).max()
            early = raw["start_ns"][rows].min() < span[0] - TOLERANCE_NS
            if early or last_ns > span[1] + TOLERANCE_NS:
                warn(
                    f"{station}: some data lie outside its syncs ({format_time(span[0])} to "
                    f"{format_time(span[1])}); their times are extrapolated."
                )


def warn_of_shared_codes(stations: Iterable[str], clocks: Clocks) -> None:
    """Say where one clock serves several stations, given as ``NET.STA``, that share a code."""
    sharing = defaultdict(list)
    for name in sorted(set(stations)):
        network, code = name.split(".")
        if any(clock.station and not clock.network for clock in clocks.of(code, network)):
            sharing[code.upper()].append(name)
    for code, names in sharing.items():
        if len(names) > 1:
            warn(
                f"The clock of {code} names no network, and was applied to {' and '.join(names)}. "
                f"If those are two instruments, give each its own row, such as {names[0]}."
            )


def _to_utc(channel: str, stamps_ns: IntArray, corrected: BoolArray, clocks: Clocks) -> IntArray:
    utc = stamps_ns.copy()
    for clock, rows in shares(channel, stamps_ns, clocks):
        utc[rows] = clock.to_utc(stamps_ns[rows])
    return np.where(corrected, stamps_ns, utc)

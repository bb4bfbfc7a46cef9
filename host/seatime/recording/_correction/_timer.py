"""Which correction each record gets, and which data must get none."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from seatime._arrays import BoolArray, IntArray
from seatime._times import SECOND_NS, format_time
from seatime.clock import TOLERANCE_NS, Clock, Clocks
from seatime.errors import InputError, warn
from seatime.recording._correction._marks import Action, Timing
from seatime.recording._correction._provenance import ChannelSpan, Deeds, clock_key
from seatime.recording._correction._settings import CorrectionSettings
from seatime.recording._formats._mseed2 import TICK_NS
from seatime.recording._formats._pieces import File, Pieces
from seatime.recording._timeline import in_utc, leaps_within, shares, true_rate_hz

_CLEAR_TICKS = 5  # the least creep that rounding cannot explain
_LEAST_INTERVAL_NS = 40 * TICK_NS  # or a stamp would meet a grid by chance in over 5% of files
_MOST_RUNS = 1000
_ALIKE = 0.2  # creep within this share of the clock's correction is that correction


@dataclass
class _Creep:
    """How far time stamps have moved against the count of samples, and how far the clock says."""

    seen_ns: float = 0
    due_ns: float = 0
    stretches: int = 0

    def add(self, records: Pieces, drift_ns: np.ndarray) -> None:
        rate_hz = records.rate_hz[0]
        if len(records) > 1 and rate_hz > 0:
            counted_ns = records.count[:-1].sum() / rate_hz * SECOND_NS
            seen_ns = records.start_ns[-1] - records.start_ns[0] - counted_ns
            due_ns = drift_ns[-1] - drift_ns[0]
            if abs(seen_ns) < 2 * (abs(due_ns) + TICK_NS):  # or there is a gap
                self.seen_ns += seen_ns
                self.due_ns += due_ns
                self.stretches += 1

    @property
    def is_the_correction(self) -> bool:
        clear = abs(self.due_ns) > _CLEAR_TICKS * TICK_NS * math.sqrt(self.stretches)
        return clear and abs(self.seen_ns - self.due_ns) < _ALIKE * abs(self.due_ns)


class Timer:
    """Times the records of one file, a block at a time, and keeps count of what it did."""

    def __init__(self, file: File, clocks: Clocks, settings: CorrectionSettings) -> None:
        self._file, self._clocks = file, clocks
        self._if_corrected, self._extrapolate = settings.if_corrected, settings.extrapolate
        self._creep: dict[str, _Creep] = {}
        self._version = settings._version
        self._largest_ns = 0.0
        self._actions: set[tuple[str, Action]] = set()
        self._used: dict[int, Clock] = {}
        self._spans: dict[str, ChannelSpan] = {}
        self._last_ns: dict[str, int] = {}
        self._flagged: list[tuple[int, int]] = []
        self._signs: dict[str, bool | None] = {}

    @property
    def deeds(self) -> Deeds:
        """What has been done so far."""
        states = Counter(name for name, _ in {(n, a == Action.KEPT) for n, a in self._actions})
        flagged = self._flagged
        if len(flagged) > _MOST_RUNS:
            flagged = [(min(flagged)[0], max(last for _, last in flagged))]
        return Deeds(
            round(self._largest_ns) / SECOND_NS,
            tuple(sorted((name, what.name.lower()) for name, what in self._actions)),
            tuple(sorted(map(clock_key, self._used.values()))),
            tuple(
                replace(s, disordered=True) if states[n] > 1 else s for n, s in self._spans.items()
            ),
            tuple(flagged),
            tuple((name, sign) for name, sign in self._signs.items() if sign is not None),
        )

    def spans_ns(self, records: Pieces) -> tuple[IntArray, IntArray]:
        """When the records will begin and end, once they are corrected."""
        starts, ends = records.start_ns.copy(), records.end_ns
        for channel, rows in self._due(records):
            ours = records[rows]
            timed = in_utc(channel, ours, self._clocks)
            starts[rows], ends[rows] = timed.start_ns, timed.end_ns
            if timed.leap.any() and (self._version or ours.version[0]) == 3:
                starts[rows] = self._before_midnight(channel, ours.start_ns, timed.start_ns)
        return starts, np.maximum(ends, starts + 1)

    def note_flags(self, records: Pieces, flagged: BoolArray, timing: Timing) -> None:
        """Keep the stamps that were questionable before they were marked as not measured."""
        if self._file.format == "mseed" and (flagged & (timing.action == Action.CORRECTED)).all():
            warn(
                f"{self._file.path}: its records are flagged as questionable in time. No "
                "corrections.json above it says that seatime did that, so the flag stays."
            )
        flagged = flagged & (timing.action == Action.NOT_MEASURED)
        for _, rows in records.by_channel():
            edges = np.flatnonzero(np.diff(flagged[rows], prepend=False, append=False))
            stamps = records.start_ns[rows]
            self._flagged += zip(
                stamps[edges[::2]].tolist(), stamps[edges[1::2] - 1].tolist(), strict=True
            )

    def timing(self, records: Pieces, *, with_rates: bool) -> Timing:
        """What is to be done to each record. Raises if that must not be."""
        timing = Timing.unmoved(records, Action.NOT_MEASURED)
        if records.corrected.any():
            if self._if_corrected == "refuse":
                raise self._already_corrected(records)
            timing.action[records.corrected] = Action.KEPT
        for channel, rows in self._due(records):
            ours = records[rows]
            for clock, some in shares(channel, ours.start_ns, self._clocks):
                self._used[id(clock)] = clock
                if clock.measured and len(some) == len(ours):
                    self._time(channel, clock, ours, timing, rows, with_rates)
                elif clock.measured:
                    places = np.arange(len(records))[rows][some]
                    self._time(channel, clock, ours[some], timing, places, with_rates)
        for channel, rows in records.by_channel():
            done = timing.action[rows]
            self._actions |= {(channel, action) for action in Action if (done == action).any()}
            self._note_span(channel, records, timing, rows)
        return timing

    def finish(self) -> None:
        """Refuse a file to which a converter has applied the skew without saying so."""
        for channel, creep in self._creep.items():
            if creep.is_the_correction and self._if_corrected != "again":
                raise InputError(
                    f"{self._file.path}: looks already corrected, though not marked so: the time "
                    f"stamps of {channel} move by {creep.seen_ns / 1e6:+.1f} ms against its "
                    "samples, just as its clock would move them. If they are raw after all, say "
                    "--if-corrected again."
                )

    def _note_span(
        self, channel: str, records: Pieces, timing: Timing, rows: IntArray | slice
    ) -> None:
        stamps = records.start_ns[rows]
        back = (stamps[1:] <= stamps[:-1]).any() or stamps[0] <= self._last_ns.get(
            channel, -(2**62)
        )
        self._last_ns[channel] = int(stamps[-1])
        ends = [int(stamps.argmin()), int(stamps.argmax())] if back else [0, len(stamps) - 1]
        first, last = ends if isinstance(rows, slice) else rows[ends].tolist()
        start_ns, end_ns = (
            int(records.start_ns[row]) + int(timing.drift_ns[row]) + int(timing.leap_ns[row])
            for row in (first, last)
        )
        if rate_hz := float(records.rate_hz[last]):
            end_ns += int(min(int(records.count[last]) / rate_hz * SECOND_NS / 2, 1e17))
        if known := self._spans.get(channel):
            start_ns, end_ns = min(start_ns, known.start_ns), max(end_ns, known.end_ns)
        self._spans[channel] = ChannelSpan(
            channel, start_ns, end_ns, bool(back or (known and known.disordered))
        )

    def _before_midnight(self, channel: str, stamps_ns: IntArray, utc_ns: IntArray) -> IntArray:
        """A record that starts within 23:59:60 belongs to the day that ends there."""
        for clock, _ in shares(channel, stamps_ns, self._clocks):
            for leap in clock.leaps:
                inside = (utc_ns >= leap.time_ns) & (stamps_ns < clock.to_instrument(leap.time_ns))
                utc_ns = np.where(inside, leap.time_ns - 1, utc_ns)
        return utc_ns

    def _due(self, records: Pieces) -> list[tuple[str, IntArray | slice]]:
        """Each channel, with those of its rows that a clock is to time."""
        if self._if_corrected == "again" or not records.corrected.any():
            return records.by_channel()
        raw = np.flatnonzero(~records.corrected)
        return [(channel, raw[rows]) for channel, rows in records[raw].by_channel()]

    def _time(
        self,
        channel: str,
        clock: Clock,
        records: Pieces,
        timing: Timing,
        rows: IntArray | slice,
        with_rates: bool,
    ) -> None:
        starts = records.start_ns
        first_ns, last_ns = int(starts.min()), int(starts.max())
        longest_ns = int(records.count.max() / (records.rate_hz.min() or 1e-3) * SECOND_NS)
        low_ns, high_ns = clock.span_ns or (0, 0)
        if not self._extrapolate and (first_ns < low_ns or last_ns + longest_ns > high_ns):
            self._check_within_syncs(clock, records)
        drift_ns = clock.drift_s(starts) * -SECOND_NS
        timing.action[rows], timing.drift_ns[rows] = Action.CORRECTED, drift_ns
        self._creep.setdefault(channel, _Creep()).add(records, drift_ns)
        if channel not in self._signs:
            self._signs[channel] = _looks_moved(
                int(starts[0]), float(drift_ns[0]), float(records.rate_hz[0])
            )
        if with_rates:
            timing.rate_hz[rows] = true_rate_hz(clock, records)
            timing.sigma_s[rows] = clock.sigma_s(starts)
        if clock.steps or clock.doubts_ns or clock.dispute:
            timing.questionable[rows] = clock.questionable(starts, records.end_ns)
        for leap in clock.leaps:
            step_ns, midnight_ns = leap.step * SECOND_NS, _midnight_ns(clock, leap.time_ns)
            timing.leap_ns[rows] -= step_ns * (starts >= midnight_ns)
            if first_ns < midnight_ns <= last_ns + longest_ns:
                timing.leap[rows] = leaps_within(clock, records)
                moved_ns = starts + np.rint(drift_ns).astype(np.int64) + timing.leap_ns[rows]
                timing.in_leap[rows] |= (moved_ns >= leap.time_ns) & (starts < midnight_ns)
        total_ns = drift_ns + timing.leap_ns[rows] if clock.leaps else drift_ns
        self._largest_ns = max(self._largest_ns, float(total_ns.max()), -float(total_ns.min()))

    def _check_within_syncs(self, clock: Clock, records: Pieces) -> None:
        low_ns, high_ns = clock.span_ns or (0, 0)
        first_ns = int(records.start_ns.min())
        last_ns = int(replace(records, count=np.maximum(records.count - 1, 0)).end_ns.max())
        if first_ns < low_ns - TOLERANCE_NS:
            where = f"begin at {format_time(first_ns)}, {_span(low_ns - first_ns)} too early"
            option = "--start"
        elif last_ns > high_ns + TOLERANCE_NS:
            where = f"go on to {format_time(last_ns)}, {_span(last_ns - high_ns)} too late"
            option = "--end"
        else:
            return
        raise InputError(
            f"{self._file.path}: outside the syncs. The data of {records.channel[0]} {where}: its "
            f"clock holds from {format_time(low_ns)} to {format_time(high_ns)}. Check that; or "
            f"leave those data out with {option}, or extend the drift with --extrapolate."
        )

    def _already_corrected(self, records: Pieces) -> InputError:
        row = int(records.corrected.argmax())
        return InputError(
            f"{self._file.path}: already corrected. The record of {records.channel[row]} at "
            f"{format_time(records.start_ns[row])} holds a time correction, or is marked as "
            "corrected. Say --if-corrected keep to copy such records as they are, or "
            "--if-corrected again to add this correction."
        )


@lru_cache(maxsize=256)
def _midnight_ns(clock: Clock, leap_ns: int) -> int:
    return int(clock.to_instrument(leap_ns))


def _looks_moved(stamp_ns: int, correction_ns: float, rate_hz: float) -> bool | None:
    """Whether a stamp is off the grid of whole samples by just its correction; None if no telling.

    A recorder takes its samples on that grid, by its own clock.
    """
    if not 0 < rate_hz <= SECOND_NS / _LEAST_INTERVAL_NS or (rate_hz > 1 and rate_hz % 1):
        return None
    interval_ns = SECOND_NS / max(rate_hz, 1)
    if abs(math.remainder(correction_ns, interval_ns)) < 3 * TICK_NS:
        return None
    return abs(math.remainder(stamp_ns % SECOND_NS - correction_ns, interval_ns)) <= TICK_NS


def _span(length_ns: int) -> str:
    seconds = length_ns / SECOND_NS
    return f"{seconds:.1f} s" if seconds < 86400 else f"{seconds / 86400:.1f} days"

"""Which correction each record gets, and which data must get none."""

import math
from dataclasses import dataclass, replace

import numpy as np

from seatime._arrays import IntArray
from seatime._times import SECOND_NS, format_time
from seatime.clock import TOLERANCE_NS, Clock, Clocks
from seatime.errors import InputError
from seatime.recording._correction._marks import Action, Timing
from seatime.recording._correction._settings import CorrectionSettings
from seatime.recording._formats._mseed2 import TICK_NS
from seatime.recording._formats._pieces import File, Pieces
from seatime.recording._timeline import in_utc, leaps_within, shares, true_rate_hz

_CLEAR_TICKS = 5  # the least creep that rounding cannot explain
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
        self.largest_ns = 0.0
        self.actions: set[tuple[str, Action]] = set()
        self.used: dict[int, Clock] = {}

    def spans_ns(self, records: Pieces) -> tuple[IntArray, IntArray]:
        """When the records will begin and end, once they are corrected."""
        starts, ends = records.start_ns.copy(), records.end_ns
        for channel, rows in self._due(records):
            timed = in_utc(channel, records[rows], self._clocks)
            starts[rows], ends[rows] = timed.start_ns, timed.end_ns
        return starts, np.maximum(ends, starts + 1)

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
                self.used[id(clock)] = clock
                if clock.measured and len(some) == len(ours):
                    self._time(channel, clock, ours, timing, rows, with_rates)
                elif clock.measured:
                    places = np.arange(len(records))[rows][some]
                    self._time(channel, clock, ours[some], timing, places, with_rates)
        for channel, rows in records.by_channel():
            done = timing.action[rows]
            self.actions |= {(channel, action) for action in Action if (done == action).any()}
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
        if with_rates:
            timing.rate_hz[rows] = true_rate_hz(clock, records)
            timing.sigma_s[rows] = clock.sigma_s(starts)
        if clock.steps or clock.dispute:
            timing.questionable[rows] = clock.questionable(starts, records.end_ns)
        for leap in clock.leaps:
            step_ns, midnight_ns = leap.step * SECOND_NS, int(clock.to_instrument(leap.time_ns))
            timing.leap_ns[rows] -= step_ns * (starts >= midnight_ns)
            if first_ns < midnight_ns <= last_ns + longest_ns:
                timing.leap[rows] = leaps_within(clock, records)
        total_ns = drift_ns + timing.leap_ns[rows] if clock.leaps else drift_ns
        self.largest_ns = max(self.largest_ns, float(total_ns.max()), -float(total_ns.min()))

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


def _span(length_ns: int) -> str:
    seconds = length_ns / SECOND_NS
    return f"{seconds:.1f} s" if seconds < 86400 else f"{seconds / 86400:.1f} days"

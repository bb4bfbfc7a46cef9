"""A float's clock, from one GPS fix to the next."""

import statistics
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from seatime._times import HOUR_NS, SECOND_NS, format_time
from seatime.clock import Clock
from seatime.mermaid._raw._fixes import Fix

_SIGMA_S = 1 / 32768  # drifts are read in ticks of a watch crystal
_DIVE_NS = 6 * HOUR_NS  # a shorter span tells too little of the rate
_MOST_PPM = 50.0  # no crystal drifts so fast: the clock was reset or stepped
_STEP_S = 0.05  # allowed on top of that, for fixes minutes apart
_USUAL = 0.25  # by how much the rates of two dives may differ, to vouch for each other
_HARMLESS_S = 0.02


@dataclass(frozen=True)
class Timing:
    """The clock for an instant, or None. ``remark`` says why not, or what to know about it."""

    clock: Clock | None
    remark: str | None = None


class FloatClock:
    """The skew grows linearly from zero at one valid fix to what was read at the next.

    ``linked`` holds the indices of the fixes that are known to follow the one before directly.
    """

    def __init__(self, station: str, fixes: Sequence[Fix], linked: set[int]) -> None:
        self._station, self._fixes, self._linked = station, fixes, linked
        self._valid = [index for index, fix in enumerate(fixes) if not fix.problem]
        self._times = [fixes[index].time_ns for index in self._valid]
        unbroken = [
            self._between(first, last)
            for first, last in pairwise(self._valid)
            if last == first + 1 in linked and fixes[last].time_ns - fixes[first].time_ns > _DIVE_NS
        ]
        self.dives = tuple(clock for clock in unbroken if clock)

    def at(self, instrument_ns: int) -> Timing:
        """The clock that was running when the float read this time."""
        place = bisect_right(self._times, instrument_ns)
        if place == 0:
            reset = format_time(instrument_ns) < "2005"
            return Timing(None, "the clock was reset" if reset else "no valid GPS fix precedes it")
        if place == len(self._valid):
            later = [fix for fix in self._fixes if fix.time_ns > instrument_ns]
            why = f"{later[0]} {later[0].problem}" if later else "no GPS fix follows it yet"
            return Timing(None, why)
        first, last = self._valid[place - 1 : place + 1]
        skipped = self._fixes[first + 1 : last]
        if not self._linked.issuperset(range(first + 1, last + 1)):
            why = f"the files of its dive are missing or cut short, after {self._fixes[first]}"
            return Timing(None, f"{skipped[0]} {skipped[0].problem}" if skipped else why)
        clock = self._between(first, last)
        if clock is None:
            fix = self._fixes[last]
            return Timing(None, f"the clock was reset: it was {fix.skew_s:+.3f} s off at {fix}")
        if not skipped:
            return Timing(clock, self._whole_seconds(first, last))
        remark = f"{skipped[0]} {skipped[0].problem}"
        if self._bridges(clock, skipped, instrument_ns):
            return Timing(clock, f"is timed by the nearest valid fixes, since {remark}")
        return Timing(None, remark)

    def _whole_seconds(self, first: int, last: int) -> str | None:
        """A remark if a dive's drift mostly undoes a jump of whole seconds at the fix before it.

        After a cold start a receiver may be whole seconds off UTC, and the float copies that.
        """
        before, after = self._fixes[first], self._fixes[last]
        jump_s, skew_s = before.skew_s or 0.0, after.skew_s or 0.0
        soon = first > 0 and before.time_ns - self._fixes[first - 1].time_ns < _DIVE_NS
        whole = round(jump_s) and abs(jump_s - round(jump_s)) < _STEP_S
        if not (soon and whole and abs(skew_s + jump_s) < abs(jump_s) / 2):
            return None
        return (
            f"may be up to {abs(jump_s):.0f} s off: {before} moved the clock by {-jump_s:+.3f} s, "
            f"and the next by {-skew_s:+.3f} s. That was corrected as drift, but one of the two "
            "may have been wrong by whole seconds"
        )

    def _bridges(self, clock: Clock, invalid: Sequence[Fix], instrument_ns: int) -> bool:
        """Whether a clock holds across invalid fixes, which may or may not have set it."""
        start_ns, end_ns = (knot.instrument_ns for knot in clock.knots)
        ppm = clock.drift_ppm or 0.0
        if before := [fix for fix in invalid if fix.time_ns <= instrument_ns]:
            doubt_s = abs(ppm) * 1e-6 * (before[-1].time_ns - start_ns) / SECOND_NS
            if doubt_s + sum(abs(fix.skew_s or 0) for fix in before) > _HARMLESS_S:
                return False
        if after := invalid[len(before) :]:
            # Had one of these set the clock, the next valid fix would have found almost no skew.
            if not self.dives or end_ns - after[0].time_ns > _DIVE_NS:
                return False
            usual = statistics.median(dive.drift_ppm or 0.0 for dive in self.dives)
            return abs(ppm - usual) < _USUAL * abs(usual)
        return True

    def _between(self, first: int, last: int) -> Clock | None:
        before, after = self._fixes[first], self._fixes[last]
        skew_s, span_s = after.skew_s or 0.0, (after.time_ns - before.time_ns) / SECOND_NS
        if abs(skew_s) > 1 + _STEP_S + _MOST_PPM * 1e-6 * span_s:
            return None
        readings = (before.time_ns, 0.0, _SIGMA_S), (after.time_ns, skew_s, _SIGMA_S)
        clock = Clock.from_readings(self._station, readings, origin=after.file)
        drift_s = abs(clock.knots[-1].skew_s)
        return clock if drift_s <= _STEP_S + _MOST_PPM * 1e-6 * span_s else None

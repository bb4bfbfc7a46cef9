"""A float's GPS fixes. At each one it notes how far its clock is off, and sets it right."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from seatime._times import SECOND_NS, format_time, parse_time

_CLOCK_HZ = 3e6, 4e6  # any other count between two pulses means that the sync failed
_YEARS = parse_time("2005-01-01"), parse_time("2100-01-01")
_SAME_FIX_NS = 40 * SECOND_NS  # a LOG notes a fix some 11 s after the MER file does
_SAME_SKEW_S = 1e-3
_INCOMPLETE = "has no clock reading"
# Seconds in the fields of a drift. Years and months occur only after a reset, where the size is
# all that matters.
DRIFT_FIELDS = {
    "YEAR": 365.25 * 86400,
    "MONTH": 365.25 * 86400 / 12,
    "DAY": 86400,
    "HOUR": 3600,
    "MIN": 60,
    "SEC": 1,
    "USEC": 1e-6,
}


@dataclass(frozen=True)
class Fix:
    """Where the float was, and its skew (float minus GPS) before its clock was set.

    The position is None if it is no place on Earth. With a ``problem``, the skew is not used.
    """

    time_ns: int
    position: tuple[float, float] | None
    skew_s: float | None
    file: str
    problem: str | None = None

    def __str__(self) -> str:
        return f"the GPS fix of {format_time(self.time_ns)} in {self.file}"


def make_fix(
    time_ns: int,
    position: tuple[float, float] | None,
    drift_s: float | None,
    clock_hz: int | None,
    file: str,
) -> Fix:
    """A fix from what the float wrote, whose drift is GPS minus float."""
    if position and (position == (0, 0) or abs(position[0]) > 90 or abs(position[1]) > 180):
        position = None
    problem = None
    if not _dated(time_ns):
        problem, position = "has an impossible date", None
    elif drift_s is None or clock_hz is None:
        problem = _INCOMPLETE
    elif not _CLOCK_HZ[0] <= clock_hz <= _CLOCK_HZ[1]:
        problem = f"has a clock frequency of {clock_hz} Hz"
    return Fix(time_ns, position, None if drift_s is None else 0.0 - drift_s, file, problem)


def merge_fixes(runs: Iterable[Sequence[Fix]]) -> tuple[list[Fix], set[int]]:
    """Each fix once, in order of time, and the indices of those known to follow the one before.

    A run is a sequence of fixes from which none is missing. Between other fixes a file may be
    missing, and with it a setting of the clock.
    """
    ordered = [list(run) for run in runs]
    merged: list[Fix] = []
    place: dict[Fix, int] = {}
    for fix in sorted((fix for run in ordered for fix in run), key=lambda fix: fix.time_ns):
        if merged and fix.time_ns - merged[-1].time_ns < _SAME_FIX_NS:
            merged[-1] = _combine(merged[-1], fix)
        else:
            merged.append(fix)
        place[fix] = len(merged) - 1
    linked: set[int] = set()
    for run in ordered:
        for before, after in pairwise(run):
            # A fix with an impossible date cannot be put in its place: nothing reaches across it.
            if _dated(before.time_ns) and _dated(after.time_ns):
                linked.update(range(place[before] + 1, place[after] + 1))
    return merged, linked


def _dated(time_ns: int) -> bool:
    return _YEARS[0] < time_ns < _YEARS[1]


def _combine(first: Fix, second: Fix) -> Fix:
    """Two copies of one fix. A copy that is incomplete gives way; one that is wrong does not."""
    position = first.position or second.position
    kept, other = (second, first) if first.problem == _INCOMPLETE else (first, second)
    problem = kept.problem
    if not problem and other.problem != _INCOMPLETE:
        differs = abs((kept.skew_s or 0) - (other.skew_s or 0)) > _SAME_SKEW_S
        problem = other.problem or (f"disagrees with {other.file}" if differs else None)
    return replace(kept, time_ns=first.time_ns, position=position, problem=problem)

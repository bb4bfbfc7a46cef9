"""A skew meter's measurements of other recorders, sorted into deployments."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from seatime._times import SECOND_NS, format_time
from seatime.clock._leaps import LeapTable
from seatime_shared import record
from seatime_shared.record import Record

# How far a mean rate may lie from the rates on deck. A plain crystal, cut for 25 °C, runs about
# 20 ppm slow near 0 °C.
_WANDER_PPM = 25
_LEAST_STEP_S = 0.001


@dataclass(frozen=True)
class Measure:
    """One measurement. Unless ``whole``, ``skew_s`` is known only modulo one second."""

    station: str  # NET.STA
    utc_ns: int
    skew_s: float  # as read, leap seconds included
    sigma_s: float
    rate_ppm: float
    whole: bool
    new_start: bool  # the operator said that the clock had been set since the last one

    @classmethod
    def of(cls, entry: Record) -> Self | None:
        """The measurement in a record, if it is one."""
        fields = entry.fields() if entry.kind == record.MEASURE else None
        if fields is None:
            return None
        return cls(
            station=fields["station"],
            utc_ns=fields["utc_s"] * SECOND_NS,
            skew_s=fields["skew_ns"] / 1e9,
            sigma_s=fields["sigma_ns"] / 1e9,
            rate_ppm=fields["rate_ppb"] / 1000,
            whole=not entry.flags & record.MODULO_SECOND,
            new_start=bool(entry.flags & record.NEW_START),
        )

    @property
    def fraction_s(self) -> float:
        """The skew less the nearest whole number of seconds."""
        return _fraction(self.skew_s)

    def leap_seconds_since(self, earlier: "Measure", leap_table: LeapTable) -> int:
        return sum(leap.step for leap in leap_table.between(earlier.utc_ns, self.utc_ns))


def measured_deployments(measures: Iterable[Measure], leap_table: LeapTable) -> list[list[Measure]]:
    """Each recorder's measurements in order, cut wherever its clock was set. Repeats count once."""
    runs: list[list[Measure]] = []
    for one in sorted(set(measures), key=lambda one: (one.station, one.utc_ns)):
        run = runs[-1] if runs and runs[-1][0].station == one.station else None
        if run and not one.new_start and not contradiction(run, one, leap_table):
            run.append(one)
        else:
            runs.append([one])
    return runs


def contradiction(run: list[Measure], new: Measure, leap_table: LeapTable) -> str | None:
    """Why a clock that ran on after ``run`` cannot have given ``new``, if it cannot.

    It gains at the mean of the two measured rates, give or take half their difference and the
    wander. Whole seconds are held against the last measurement that has them.
    """
    for old in [run[-1], *[one for one in run if one.whole][-1:]]:
        elapsed_s = (new.utc_ns - old.utc_ns) / SECOND_NS
        step_s = new.skew_s - old.skew_s - new.leap_seconds_since(old, leap_table)
        step_s -= (old.rate_ppm + new.rate_ppm) / 2 * 1e-6 * elapsed_s
        step_s = step_s if old.whole and new.whole else _fraction(step_s)
        doubt_ppm = abs(old.rate_ppm - new.rate_ppm) / 2 + _WANDER_PPM
        if abs(step_s) > _LEAST_STEP_S + doubt_ppm * 1e-6 * elapsed_s:
            return (
                f"its skew has stepped by {step_s:+.3f} s since {format_time(old.utc_ns)}, which "
                "its measured rates cannot explain"
            )
    return None


def _fraction(seconds: float) -> float:
    return seconds - (seconds + 0.5) // 1

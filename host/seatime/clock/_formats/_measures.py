"""Readings of a clock on deck, held against each other and sorted into deployments.

Between two readings a clock gains at the mean of their measured rates, give or take half the
difference of those and its wander. Two readings of one day that break this cannot both be true.
If they differ by whole seconds alone, a rule may say which is right. Otherwise the clock is
disputed until `seatime amend` settles it.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import Self

from seatime._times import DAY_NS, SECOND_NS, format_time
from seatime.clock._leaps import LeapTable
from seatime.errors import warn
from seatime_shared import record
from seatime_shared.record import Record

# How far a mean rate may lie from the rates on deck. A plain crystal, cut for 25 °C, runs about
# 20 ppm slow near 0 °C. An instrument's own clock is compensated.
_WANDER_PPM = {record.MEASURE: 25, record.SKEW: 5}
_LEAST_STEP_S = 0.001
_SAME_FRACTION_S = 0.1  # with more doubt than this, two fractions may agree by chance
_JUST_SET_S = 0.5


@dataclass(frozen=True)
class Measure:
    """One measurement or check. Unless ``whole``, ``skew_s`` is known only modulo one second."""

    station: str  # NET.STA
    utc_ns: int
    skew_s: float  # as read, leap seconds included
    sigma_s: float
    rate_ppm: float
    whole: bool
    new_start: bool  # the operator said that the clock had been set since the last one
    falling: bool = False
    confirmed: bool = True  # the receiver said that it knew the leap seconds
    kind: int = record.MEASURE

    @classmethod
    def of(cls, entry: Record, kind: int = record.MEASURE) -> Self | None:
        """The reading in a record, if the record is of this kind."""
        fields = entry.fields() if entry.kind == kind else None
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
            falling=bool(entry.flags & record.FALLING),
            confirmed=not entry.flags & record.UTC_UNCONFIRMED,
            kind=kind,
        )

    @property
    def fraction_s(self) -> float:
        """The skew less the nearest whole number of seconds."""
        return _fraction(self.skew_s)

    @property
    def time(self) -> str:
        return format_time(self.utc_ns)

    def leap_seconds_since(self, earlier: "Measure", leap_table: LeapTable) -> int:
        return sum(leap.step for leap in leap_table.between(earlier.utc_ns, self.utc_ns))


@dataclass
class Run:
    """The readings of one deployment in order, and why they cannot be trusted, if they cannot."""

    readings: list[Measure]
    dispute: str = ""


def settled_checks(entries: Iterable[Record], leap_table: LeapTable) -> Run:
    """The checks of one sync, without those that a cold receiver made wrong.

    A receiver that lacks the latest leap seconds is ahead of UTC, so its skew is too low.
    """
    found = {Measure.of(entry, record.SKEW) for entry in entries}
    checks = sorted((one for one in found if one), key=lambda one: one.utc_ns)
    cold: dict[Measure, str] = {}
    for index, new in enumerate(checks):
        for old in checks[:index]:
            seconds = _whole_seconds_apart(old, new, leap_table)
            low, high = (old, new) if seconds > 0 else (new, old)
            if seconds and not low.confirmed:
                cold[low] = f"{abs(seconds)} s lower than that of {high.time}"
    for one, lower in cold.items():
        warn(
            f"{one.station}: the check of {one.time} is not used. Its skew is {lower}, as from a "
            "receiver that did not yet know the leap seconds."
        )
    run = Run([one for one in checks if one not in cold])
    for old, new in pairwise(one for one in run.readings if one.whole):
        if _same_day(old, new) and (step_s := _step_s(old, new, leap_table)):
            run.dispute = _disagreement(old, new, step_s)
    return _announced(run)


def measured_deployments(measures: Iterable[Measure], leap_table: LeapTable) -> list[Run]:
    """Each recorder's measurements in order, cut wherever its clock was set. Repeats count once."""
    runs: list[Run] = []
    ordered = sorted(set(measures), key=lambda one: (one.station, one.utc_ns))
    for _, own in groupby(ordered, key=lambda one: one.station):
        first, *others = _with_slips_mended(list(own), leap_table)
        runs.append(Run([first]))
        for new in others:
            run = runs[-1]
            # Whole seconds are held against the last measurement that has them.
            olds = [run.readings[-1], *[one for one in run.readings if one.whole][-1:]]
            steps = [(old, step_s) for old in olds if (step_s := _step_s(old, new, leap_table))]
            if new.new_start:
                runs.append(Run([new]))
            elif not steps:
                run.readings.append(new)
            elif _same_day(steps[0][0], new):
                run.dispute = _disagreement(steps[0][0], new, steps[0][1])
                runs.append(Run([new], run.dispute))
            else:
                warn(
                    f"{new.station}: its skew has stepped by {steps[0][1]:+.3f} s from "
                    f"{steps[0][0].time} to {new.time}, which its measured rates cannot explain. "
                    "Its clock counts as set anew, so a new deployment begins. If it was not set, "
                    "check the station's name and the whole seconds, and use `seatime amend`."
                )
                runs.append(Run([new]))
    for run in runs:
        first = run.readings[0]
        if other := next((one for one in run.readings if one.falling != first.falling), None):
            run.dispute = run.dispute or (
                f"The measurements of {first.time} and {other.time} were made on different edges "
                "of the pulse. Run `seatime amend --time TIME --pulse-width S` for the wrong one."
            )
    for run in {(run.readings[0].station, run.dispute): run for run in runs}.values():
        _announced(run)
    return runs


def _with_slips_mended(own: list[Measure], leap_table: LeapTable) -> list[Measure]:
    """Measuring again mends the whole seconds, which the operator gives: the later ones are right.

    After a deployment, a skew near zero may be of a clock that was just set, and mends nothing.
    """
    for index in reversed(range(len(own))):
        old = own[index]
        new = next((one for one in own[index + 1 :] if one.whole or one.new_start), None)
        if new is None or new.new_start:
            continue
        maybe_set = abs(new.skew_s) < _JUST_SET_S and not _same_day(own[0], old)
        if not maybe_set and (seconds := _whole_seconds_apart(old, new, leap_table)):
            own[index] = replace(old, skew_s=old.skew_s + seconds)
            warn(
                f"{old.station}: the measurements of {old.time} and {new.time} differ by "
                f"{seconds:+d} whole seconds. The later one, {new.skew_s:+.3f} s, is taken as "
                "right. If it is wrong, measure again or use `seatime amend`."
            )
    return own


def _gain_s(old: Measure, new: Measure, leap_table: LeapTable) -> tuple[float, float]:
    """What the clock gained beyond its measured rates, and the most that it can have."""
    elapsed_s = (new.utc_ns - old.utc_ns) / SECOND_NS
    gain_s = new.skew_s - old.skew_s - new.leap_seconds_since(old, leap_table)
    gain_s -= (old.rate_ppm + new.rate_ppm) / 2 * 1e-6 * elapsed_s
    doubt_ppm = abs(old.rate_ppm - new.rate_ppm) / 2 + _WANDER_PPM[new.kind]
    gain_s = gain_s if old.whole and new.whole else _fraction(gain_s)
    return gain_s, _LEAST_STEP_S + doubt_ppm * 1e-6 * elapsed_s


def _step_s(old: Measure, new: Measure, leap_table: LeapTable) -> float:
    """The step between two readings, or 0 if one clock that ran on can have given both."""
    gain_s, most_s = _gain_s(old, new, leap_table)
    return gain_s if abs(gain_s) > most_s else 0.0


def _whole_seconds_apart(old: Measure, new: Measure, leap_table: LeapTable) -> int:
    """The step between two readings if it is surely of whole seconds alone, or else 0."""
    gain_s, most_s = _gain_s(old, new, leap_table)
    return round(gain_s) if abs(_fraction(gain_s)) <= most_s < _SAME_FRACTION_S else 0


def _same_day(old: Measure, new: Measure) -> bool:
    return new.utc_ns - old.utc_ns < DAY_NS


def _disagreement(old: Measure, new: Measure, step_s: float) -> str:
    text = (
        f"Its skew has stepped by {step_s:+.3f} s from {old.time} to {new.time}, so one of the two "
        "readings is wrong. Run `seatime amend --time TIME --withdraw` for that one."
    )
    if new.kind == record.MEASURE:
        text += " If the clock was set in between, use `seatime amend --new-start` on the later."
    return text


def _announced(run: Run) -> Run:
    if run.dispute:
        warn(
            f"{run.readings[0].station}: the clock is disputed, and its data will be marked as "
            f"questionable. {run.dispute}"
        )
    return run


def _fraction(seconds: float) -> float:
    return seconds - (seconds + 0.5) // 1

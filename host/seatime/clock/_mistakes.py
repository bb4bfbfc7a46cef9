"""The usual mistakes in a stated clock, and how mending each would change it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seatime._arrays import FloatArray, IntArray
from seatime._times import format_time
from seatime.clock._clock import Clock
from seatime.clock._leaps import LeapTable


@dataclass(frozen=True)
class Mistake:
    """Mending it would add ``change_s`` to the skew, leap seconds included, at the given times."""

    cause: str
    advice: str
    change_s: FloatArray
    in_check: bool = True  # only the check is wrong, and not the sync or the time stamps


def mistakes(clock: Clock, times_ns: IntArray, table: LeapTable) -> Iterator[Mistake]:
    """Each common mistake that a measured clock may hold, the likelier first."""
    first_ns, last_ns = clock.knots[0].instrument_ns, clock.knots[-1].instrument_ns
    share = (times_ns - first_ns) / (last_ns - first_ns)
    drift_s = clock.drift_s(times_ns) - clock.knots[0].skew_s
    leaps = [k for k in table.leaps if first_ns < k.time_ns <= last_ns]
    sign = (
        "The skew seems to have the wrong sign: it must be instrument time minus UTC. Correct it, "
        "or say --opposite-sign."
    )
    read_s = drift_s + sum(leap.step for leap in clock.leaps) * share  # as on the sheet
    yield Mistake("wrong sign", sign, -2 * read_s)
    for leap in leaps:
        second = f"the leap second before {format_time(leap.time_ns)[:10]}"
        step_s, ramp_s = leap.step * np.asarray(times_ns >= leap.time_ns, float), leap.step * share
        left_out = f"The skew seems to be written without {second}"
        yield Mistake("leap second", f"The skew seems to count {second} as drift.", -ramp_s)
        if leap in clock.leaps:
            remedy = "Give it as read on deck, or say --no-leaps-in-skews."
            yield Mistake("leap second", f"{left_out}. {remedy}", ramp_s)
            yield Mistake("wrong sign", f"{sign} {left_out}, too.", -2 * drift_s - ramp_s)
            steps = {
                f"The data seem to have {second} already.": -step_s,
                f"The instrument seems to have taken {second}.": ramp_s - step_s,
            }
        else:
            steps = {
                f"The clock has missed {second}.": step_s,
                f"The clock takes {second} for drift.": step_s - ramp_s,
            }
        yield from (Mistake("leap second", *one, in_check=False) for one in steps.items())
    for whole, side in ((1, "small"), (-1, "large")):
        off = f"to be a whole second too {side}."
        if not leaps:
            yield Mistake("whole second", f"The skew seems {off}", whole * share)
        yield Mistake(
            "whole second", f"The skew at the sync seems {off}", whole * (1 - share), False
        )
        yield Mistake("whole second", f"Both skews seem {off}", whole + 0 * share, False)
    for factor, what in ((1e3, "1000 times too small"), (1e-3, "in ms"), (1e-6, "in µs")):
        advice = f"The skew seems to have the wrong unit: it is {what}."
        yield Mistake("wrong unit", advice, (factor - 1) * read_s)
        if clock.leaps:
            yield Mistake(
                "wrong unit", f"{advice} It lacks the leap second.", (factor - 1) * drift_s
            )

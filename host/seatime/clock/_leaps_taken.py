"""The clock of a recorder that took a leap second by itself."""

from dataclasses import replace

from seatime.clock._clock import Clock
from seatime.clock._leaps import Leap

SKEWS_AS_READ = ("Skews", "as read on deck")  # a note: the leap seconds were taken out by seatime


def with_leap_taken(clock: Clock, leap: Leap) -> Clock:
    """The clock for raw data whose stamps have this leap second, and any before it.

    A recorder that took the leap second did not gain it, so a skew read on deck was all drift. The
    FDSN forms state the drift itself, which stays as it is.
    """
    taken = clock.with_leaps_in_data(leap.time_ns)
    if SKEWS_AS_READ not in clock.notes:
        return taken
    leaps = taken.leaps_in_data[len(clock.leaps_in_data) :]
    knots = []
    for knot in clock.knots:  # whose instrument times are the recorder's own
        utc_ns = int(clock.to_utc(knot.instrument_ns))
        steps_s = sum(one.step for one in leaps if one.time_ns <= utc_ns)
        knots.append(replace(knot, skew_s=round(knot.skew_s + steps_s, 9)))
    return replace(taken, knots=tuple(knots), holds_ns=clock.holds_ns)

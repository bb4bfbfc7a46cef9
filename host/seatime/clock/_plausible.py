"""Drifts that no working clock has."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from seatime._times import SECOND_NS, format_time
from seatime.clock._clock import Clock
from seatime.errors import warn

# Ocean-bottom recorders keep 0.01 to 0.5 ppm and a DS3231 keeps 2; a bare crystal may reach 20.
_MOST_PPM = 5.0
_FLEET = 5  # clocks, from which on they say what is usual
_FLEET_FACTOR = 30.0
_LEAST_ODD_PPM = 0.5
_LEAST_ODD_S = 0.001  # over minutes, the error of a reading is a large rate
_LEAST_JUMP_S = 0.02  # sheets round to hundredths


def warn_if_implausible(clocks: Sequence[Clock]) -> None:
    """Warn of a rate beyond any compensated oscillator, or far beyond those of the other clocks."""
    read = [clock for clock in clocks if clock.source == "gps"]  # an estimate may well have steps
    rates = [(clock, clock.drift_ppm) for clock in read if clock.drift_ppm is not None]
    usual_ppm = median(abs(rate) for _, rate in rates) if len(rates) >= _FLEET else _MOST_PPM
    limit_ppm = min(_MOST_PPM, max(_LEAST_ODD_PPM, _FLEET_FACTOR * usual_ppm))
    for clock, rate_ppm in rates:
        gained_s = clock.knots[-1].skew_s - clock.knots[0].skew_s
        if abs(rate_ppm) > limit_ppm and abs(gained_s) > _LEAST_ODD_S:
            warn(
                f"{clock.station or 'The clock'} ({clock.origin}): a drift of {rate_ppm:+.4g} ppm "
                f"({gained_s:+.6g} s) is implausible: expected under {limit_ppm:.2g} ppm. Check "
                "the skew, its unit and its times."
            )
        else:
            _warn_of_jumps(clock)


def _warn_of_jumps(clock: Clock) -> None:
    """A wrong check between two right ones, as from a receiver that was a second off."""
    for before, after in pairwise(clock.knots):
        jump_s = after.skew_s - before.skew_s
        elapsed_s = (after.instrument_ns - before.instrument_ns) / SECOND_NS
        if abs(jump_s) > _LEAST_JUMP_S + _MOST_PPM * 1e-6 * elapsed_s:
            warn(
                f"{clock.station or 'The clock'} ({clock.origin}): the skew jumps by "
                f"{jump_s:+.3f} s in the {elapsed_s:.0f} s before "
                f"{format_time(after.instrument_ns)[:19]}, which is implausible. One of the two "
                "readings is wrong."
            )

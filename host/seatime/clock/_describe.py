"""What a clock says, as plain values and in words."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from seatime._arrays import IntArray
from seatime._times import format_time
from seatime.clock._clock import Clock
from seatime.clock._formats._syncs import fractional_start, syncs_of
from seatime.clock._oscillator import ASSUMED_AGEING
from seatime.clock._two_rates import has_two_rates


def summary(clock: Clock) -> dict[str, Any]:
    """A clock's figures. ``skew_s`` is the last one as read on deck; ``drift_s`` has no leaps."""
    syncs, measured = syncs_of(clock), clock.measured
    drift_s = float(clock.drift_s(clock.knots[-1].instrument_ns)) if measured else None
    assumed = clock.ageing_ppm_per_year is None
    start = fractional_start(clock)
    sync_ns = start[0] if start else syncs[0].utc_ns if syncs else None
    return {
        "station": clock.station or None,
        "network": clock.network,
        "source": clock.source,
        "drift_ppm": clock.drift_ppm,
        "leap_seconds": clock.leap_seconds,
        "sync_time": None if sync_ns is None else format_time(sync_ns),
        "check_time": format_time(syncs[-1].utc_ns) if measured else None,
        "skew_s": None if drift_s is None else round(drift_s + clock.leap_seconds, 9),
        "drift_s": None if drift_s is None else round(drift_s, 9),
        "sigma_s": clock.knots[-1].sigma_s if measured else None,
        "largest_sigma_s": largest_sigma_s(clock),
        "ageing_ppm_per_year": ASSUMED_AGEING if assumed else clock.ageing_ppm_per_year,
        "ageing_assumed": assumed,
        "checks": sum(not knot.modelled for knot in clock.knots[1:]),
        "model": "two_rates" if has_two_rates(clock) else clock.shape,
        "origin": clock.origin,
        "meaning": in_words(clock),
    }


def sample_times_ns(clock: Clock, count: int = 201) -> IntArray:
    """Times that show all of a clock: evenly over its span, and at its knots and its band."""
    first_ns, last_ns = clock.span_ns or (0, 0)
    even_ns = first_ns + np.linspace(0, last_ns - first_ns, count).astype(np.int64)
    own_ns = [knot.instrument_ns for knot in clock.knots] + [s.instrument_ns for s in clock.band]
    return np.union1d(even_ns, np.array(own_ns, np.int64))


def largest_sigma_s(clock: Clock) -> float | None:
    """A clock's largest uncertainty, apart from the spans in which it may have stepped."""
    if not clock.measured:
        return None
    sigma_s = float(replace(clock, steps=()).sigma_s(sample_times_ns(clock)).max())
    return None if math.isnan(sigma_s) else sigma_s


def in_words(clock: Clock) -> str:
    """Which way a clock is off, and which way its data move.

    >>> in_words(Clock.from_readings("A", [(0, 0.0, 0.0), (10**15, 0.5, 0.0)]))
    'fast: 0.5000 s ahead of UTC, so data move earlier'
    """
    if not clock.measured:
        fraction = " (a skew is known modulo 1 s)" if clock.fractions else ""
        return f"not measured{fraction}, so times are kept"
    drift_s = float(clock.drift_s(clock.knots[-1].instrument_ns))
    rate_ppm = clock.drift_ppm or 0.0
    pace = "fast" if rate_ppm > 0 else "slow" if rate_ppm < 0 else "steady"
    side, move = ("ahead of", "earlier") if drift_s > 0 else ("behind", "later")
    off = f"{abs(drift_s):.4f} s {side} UTC, so data move {move}" if drift_s else "on UTC"
    if shift_s := sum(leap.step for leap in clock.leaps):
        off += f", and {abs(shift_s)} s {'earlier' if shift_s > 0 else 'later'} for leap seconds"
    if clock.leaps_in_data:
        off += "; leap second already in the data"
    return f"{'DISPUTED; ' if clock.dispute else ''}{pace}: {off}"

"""Clocks as the FDSN marine standard states them: a type, and pairs of instrument and UTC times."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from seatime._times import SECOND_NS, format_time
from seatime.clock._clock import Clock, Knot, Shape, Source
from seatime.clock._options import current_options
from seatime.errors import InputError

# What the standard calls the reference time base, for each source.
REFERENCES: dict[Source, str] = {
    "gps": "GNSS",
    "teleseismic": "teleseismic P arrivals",
    "noise": "ambient noise correlations",
    "combined": "teleseismic P arrivals and ambient noise correlations",
}
ALL_LEAPS, NO_LEAPS = 2**62, -(2**62)  # as the time up to which leap seconds were applied
_SHAPES: dict[str, Shape] = {
    "piecewiselinear": "linear",
    "linear": "linear",
    "cubicspline": "spline",
    "polynomial": "polynomial",
}
_POLYNOMIAL_TOLERANCE_S = 0.01  # coefficients are often printed to three digits


@dataclass(frozen=True)
class Sync:
    """What the instrument read at a UTC time, and the place in a file that says so."""

    instrument_ns: int
    utc_ns: int
    where: str = ""


def parse_type(text: str) -> tuple[Shape, tuple[float, ...]]:
    """The shape and the coefficients that a type names, in either of the standard's spellings.

    >>> parse_type("Polynomial 0 1e-8")
    ('polynomial', (0.0, 1e-08))
    """
    name, rest = re.findall(r"^([A-Za-z_\s-]*[A-Za-z]|)(.*)", text.strip(), re.DOTALL)[0]
    shape = _SHAPES.get(re.sub("[^a-z]", "", name.lower()))
    try:
        coefficients = tuple(float(word.rstrip(",")) for word in rest.strip(" {}").split())
    except ValueError:
        shape = None
    if shape is None or bool(coefficients) != (shape == "polynomial"):
        raise InputError(
            f"the type {text.strip()!r} is none of piecewise_linear, cubic_spline and "
            "polynomial a0 a1 ..."
        )
    return shape, coefficients


def source_of(reference: str) -> Source:
    """The source that a reference time base stands for."""
    return next((name for name, text in REFERENCES.items() if text == reference.strip()), "gps")


def clock_from_syncs(lost: Clock, syncs: Sequence[Sync], source: Source, applied_ns: int) -> Clock:
    """Give ``lost``, which has a station and a shape, these syncs as its knots.

    Their instrument times are corrected for the leap seconds up to ``applied_ns``.
    """
    for before, after in pairwise(syncs):
        if after.instrument_ns <= before.instrument_ns or after.utc_ns <= before.utc_ns:
            raise InputError(
                f"{after.where}: {format_time(after.utc_ns)} does not follow "
                f"{format_time(before.utc_ns)}. Both times must rise from sync to sync."
            )
    options = current_options()
    if options.leaps_in_skews is not None:
        applied_ns = NO_LEAPS if options.leaps_in_skews else ALL_LEAPS
    leaps = options.leap_table.between(syncs[0].utc_ns, syncs[-1].utc_ns) if syncs else ()
    knots = []
    for sync in syncs:
        passed = [leap for leap in leaps if leap.time_ns <= sync.utc_ns]
        raw_ns = sync.instrument_ns + SECOND_NS * sum(
            leap.step for leap in passed if leap.time_ns <= applied_ns
        )
        drift_ns = raw_ns - sync.utc_ns - SECOND_NS * sum(leap.step for leap in passed)
        knots.append(Knot(raw_ns, drift_ns / SECOND_NS))
    return replace(lost, source=source if len(knots) > 1 else "none", knots=(*knots,), leaps=leaps)


def negated(clock: Clock) -> Clock:
    """The clock with its polynomial of the other sign."""
    return replace(clock, coefficients=tuple(0.0 - value for value in clock.coefficients))


def fits_its_syncs(clock: Clock) -> bool:
    """Whether a clock's curve passes through its knots, which a polynomial need not."""
    return _misfit_s(clock) <= _POLYNOMIAL_TOLERANCE_S


def check_polynomial(clock: Clock, where: str) -> None:
    """Refuse a polynomial that its own syncs contradict."""
    if not fits_its_syncs(clock):
        other_sign = fits_its_syncs(negated(clock))
        raise InputError(
            f"{where}: the polynomial misses the syncs by up to {_misfit_s(clock):.3f} s. "
            + ("With the opposite sign it fits them." if other_sign else "Correct one of them.")
        )


def syncs_of(clock: Clock) -> list[Sync]:
    """A clock's knots, with instrument times that are corrected for leap seconds."""
    syncs = []
    for knot in clock.knots:
        drift_ns = round(knot.skew_s * SECOND_NS)
        utc_ns = knot.instrument_ns - drift_ns
        for leap in clock.leaps:
            if utc_ns >= leap.time_ns + leap.step * SECOND_NS:
                utc_ns -= leap.step * SECOND_NS
        syncs.append(Sync(utc_ns + drift_ns, utc_ns))
    return syncs


def spanned(clock: Clock) -> Clock:
    """The clock with knots at the ends of its span, for a form that holds only between syncs."""
    if not clock.measured or not clock.holds_ns:
        return clock
    first_ns, last_ns = clock.holds_ns
    if clock.shape != "linear":
        return clock  # a new knot would move a spline, and a polynomial's origin
    ends = [Knot(at, float(clock.drift_s(at)), math.nan, True) for at in clock.holds_ns]
    knots = {knot.instrument_ns: knot for knot in (*ends, *clock.knots)}
    inside = tuple(knots[at] for at in sorted(knots) if first_ns <= at <= last_ns)
    return replace(clock, knots=inside, holds_ns=None)


def _misfit_s(clock: Clock) -> float:
    if not clock.measured:
        return 0.0
    curve_s = clock.drift_s([knot.instrument_ns for knot in clock.knots])
    return float(np.abs(curve_s - [knot.skew_s for knot in clock.knots]).max())

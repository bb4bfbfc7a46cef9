"""Clocks as the FDSN marine standard states them: a type, and pairs of instrument and UTC times."""

import math
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import compress, pairwise

import numpy as np

from seatime._times import DAY_NS, SECOND_NS, format_time, parse_time
from seatime.clock._clock import Clock, Knot, Shape, Source
from seatime.clock._options import ClockOptions
from seatime.errors import InputError, warn

# What the standard calls the reference time base, for each source.
REFERENCES: dict[Source, str] = {
    "gps": "GNSS",
    "teleseismic": "teleseismic P arrivals",
    "noise": "ambient noise correlations",
    "combined": "an estimate from several kinds of evidence",
}
_WITH_MODEL = "GNSS at some syncs, and a model of the oscillator at the others"
_READ = re.compile(r"gps|gnss|glonass|galileo|beidou|\b(utc|ntp|ptp|pps|irig)\b|rubidium", re.I)
_ESTIMATES: dict[Source, re.Pattern[str]] = {
    "noise": re.compile(r"noise|correlat|interferometr|\bccf", re.I),
    "teleseismic": re.compile(r"teleseism|earthquake|arrival|travel.?time|\bp.wave", re.I),
}
_POLYNOMIAL_NS = 3 * 365 * DAY_NS  # longer than a deployment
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
    """The source that the words on a reference stand for. With none, it is GPS.

    >>> [source_of(text) for text in ("GNSS", "cross-correlation with G:TAM", "GPS and noise")]
    ['gps', 'noise', 'combined']
    """
    found = [name for name, pattern in _ESTIMATES.items() if pattern.search(reference)]
    found += ["gps"] if _READ.search(reference) or not reference.strip() else []
    return found[0] if len(found) == 1 else "combined"


def reference_of(clock: Clock) -> str:
    """The words on a clock's reference: its source's own, if they still hold."""
    if clock.source == "gps" and any(knot.modelled for knot in stated(clock).knots[:-1]):
        return _WITH_MODEL
    own = dict(clock.notes).get("Reference", "")
    return own if own and source_of(own) == clock.source else REFERENCES[clock.source]


def with_reference(clock: Clock, reference: str) -> Clock:
    """The clock, which keeps any words on its reference that are not seatime's own."""
    if reference.strip() in ("", _WITH_MODEL, *REFERENCES.values()):
        return clock
    return replace(clock, notes=(*clock.notes, ("Reference", " ".join(reference.split()))))


def stated(clock: Clock) -> Clock:
    """The clock with the knots that an FDSN form lists. A GPS clock gets none that was not read."""
    return clock if clock.source == "gps" else spanned(clock)


def listed_syncs(clock: Clock) -> list[tuple[Sync, bool]]:
    """The syncs that an FDSN form lists, and whether each is modelled. A polynomial needs none."""
    clock = stated(clock)
    pairs = [(s, knot.modelled) for s, knot in zip(syncs_of(clock), clock.knots, strict=True)]
    return [p for n, p in enumerate(pairs) if not (n and p[1] and clock.shape == "polynomial")]


def unlisted_span(clock: Clock) -> tuple[int, int] | None:
    """The span of a clock, if its listed syncs do not give it."""
    whole = len(listed_syncs(clock)) == len(stated(clock).knots)
    return stated(clock).holds_ns if whole else clock.span_ns


def with_model(clock: Clock, modelled: Collection[int], holds_ns: Sequence[int]) -> Clock:
    """The clock with what seatime adds to an FDSN form: its modelled syncs, and its span."""
    knots = tuple(
        replace(k, modelled=k.modelled or n in modelled) for n, k in enumerate(clock.knots)
    )
    return replace(clock, knots=knots, holds_ns=(holds_ns[0], holds_ns[1]) if holds_ns else None)


def polynomial_from(
    lost: Clock, sync: Sync, source: Source, end_ns: int | None, options: ClockOptions
) -> Clock:
    """A polynomial with its first sync alone. It holds up to ``end_ns``, or for three years."""
    known_ns = max(options.leap_table.expires_ns - DAY_NS, sync.utc_ns + DAY_NS)
    if end_ns is None or end_ns <= sync.utc_ns:
        end_ns = min(sync.utc_ns + _POLYNOMIAL_NS, known_ns)
    first = clock_from_syncs(lost, [sync], source, ALL_LEAPS, options).knots[0]
    leaps = options.leap_table.between(sync.utc_ns, end_ns)
    clock = replace(lost, source=source, knots=(first, Knot(end_ns, 0.0)), leaps=leaps)
    last = Knot(end_ns, float(clock.drift_s(end_ns)), math.nan, True)
    return replace(clock, knots=(first, last))


def settle_zeros(clocks: list[Clock], where: str, options: ClockOptions) -> list[Clock]:
    """Treat a skew of exactly 0 as a sheet's: a warning, and lost beside measured ones."""
    meaning = options.zero_skew
    zero = [
        clock.source == "gps" and not any([*clock.coefficients, *(k.skew_s for k in clock.knots)])
        for clock in clocks
    ]
    beside = any(
        clock.measured and not is_zero for clock, is_zero in zip(clocks, zero, strict=True)
    )
    lost = meaning == "lost" or (beside and meaning is None)
    for clock in compress(clocks, zero) if meaning is None else ():
        warn(zero_skew_text(where, clock.station or "the clock", lost))
    return [
        replace(c, source="none", knots=c.knots[:1], leaps=(), holds_ns=None) if z and lost else c
        for c, z in zip(clocks, zero, strict=True)
    ]


def zero_skew_text(where: str, station: str, lost: bool) -> str:
    """The warning on a skew of exactly 0."""
    said = f"{where}: the skew of {station} is exactly 0"
    if lost:
        return f"{said}, and is taken as lost. If it was read so, say --zero-skew measured."
    return f"{said}, and is taken as measured. If it was lost, say --zero-skew lost."


def clock_from_syncs(
    lost: Clock, syncs: Sequence[Sync], source: Source, applied_ns: int, options: ClockOptions
) -> Clock:
    """Give ``lost``, which has a station and a shape, these syncs as its knots.

    Their instrument times are corrected for the leap seconds up to ``applied_ns``.
    """
    for before, after in pairwise(syncs):
        if after.instrument_ns <= before.instrument_ns or after.utc_ns <= before.utc_ns:
            raise InputError(
                f"{after.where}: {format_time(after.utc_ns)} does not follow "
                f"{format_time(before.utc_ns)}. Both times must rise from sync to sync."
            )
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
    if clock.shape != "polynomial":
        return clock
    knots = tuple(replace(k, skew_s=-k.skew_s) if k.modelled else k for k in clock.knots)
    return replace(clock, knots=knots, coefficients=tuple(0.0 - a for a in clock.coefficients))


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


def fractional_start(clock: Clock) -> tuple[int, float] | None:
    """The UTC and the fraction of a lost clock's first reading, if that lacks its whole seconds."""
    first = min((*clock.knots, *clock.fractions), key=lambda k: k.instrument_ns, default=None)
    if clock.measured or first is None or first in clock.knots:
        return None
    return first.instrument_ns - round(first.skew_s * SECOND_NS), first.skew_s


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
    knots = [clock.knots[0], *(knot for knot in clock.knots if not knot.modelled)]
    curve_s = clock.drift_s([knot.instrument_ns for knot in knots])
    return float(np.abs(curve_s - [knot.skew_s for knot in knots]).max())


def questionable_spans(clock: Clock) -> list[list[str]]:
    """The instrument times between which its data are questionable, for whichever cause."""
    whole = [clock.span_ns] if clock.dispute and clock.span_ns else []
    spans_ns = *whole, *clock.doubts_ns, *(step.doubt_ns for step in clock.steps)
    return [[*map(format_time, span_ns)] for span_ns in sorted(spans_ns)]


def with_doubts(clock: Clock, spans: Iterable[Sequence[str]]) -> Clock:
    """The clock, with the spans of `questionable_spans`."""
    return replace(clock, doubts_ns=tuple((parse_time(a), parse_time(b)) for a, b in spans))

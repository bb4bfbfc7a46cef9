"""The StationXML comments that state a clock, in each form that is in use.

1. The standard's ``ClockDrift`` element, as JSON or as XML in CDATA.
2. obsinfo's variant of it, with a second comment on leap seconds.
3. The older ``{"drift": ...}`` and ``{"leapseconds": ...}`` under the subject "Clock Correction".
"""

import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from seatime._times import DAY_NS, format_time, parse_time
from seatime.clock._clock import Clock
from seatime.clock._formats import _syncs
from seatime.clock._formats._syncs import ALL_LEAPS, NO_LEAPS, Sync
from seatime.clock._options import current_options
from seatime.earth import parse_xml
from seatime.errors import InputError, warn

DRIFT_SUBJECT = "ProposedElement; application/json"
LEAP_SUBJECT = "LeapSeconds; application/json"
_DRIFT_KEYS = ("clockdrift", "drift", "lineardrift", "linearclockcorrection")
_LEAP_KEYS = ("lastappliedleapseconds", "leapseconds")
_MENTION = re.compile(r"ClockDrift|syncs?_(instrument|reference)|LastAppliedLeap", re.IGNORECASE)
_TYPES = {"linear": "PiecewiseLinear", "spline": "CubicSpline", "polynomial": "Polynomial"}
_NOT_MEASURED = "Clock drift not measured"

Content = dict[str, Any]


def parse_comment(text: str) -> Content:
    """A comment's structure, with keys in lower case and bare of underscores. Prose has none."""
    text = text.strip().removeprefix("<![CDATA[").removesuffix("]]>").strip().strip('"“”')
    if text[:1] not in ("{", "<"):
        return {}
    try:
        if text[0] == "{":
            content: Content = json.loads(text, object_hook=_with_plain_keys, strict=False)
        else:
            body = re.sub(r"^<\?xml.*?\?>", "", text)
            content = _element_content(parse_xml(f"<a>{body}</a>".encode()).getroot())
    except (ValueError, SyntaxError, RecursionError) as error:
        if _MENTION.search(text):
            raise InputError(f"its clock comment cannot be parsed ({error}).") from error
        return {}
    inner = content.get("clockcorrection", content) if isinstance(content, dict) else {}
    return inner if isinstance(inner, dict) else {}


def drift_in(content: Content) -> Content | None:
    """The part of a comment that states a drift, measured or not."""
    for key in _DRIFT_KEYS:
        if key in content and (isinstance(content[key], dict) or key == "clockdrift"):
            return content[key] if isinstance(content[key], dict) else {}
    return None


def states_leaps(content: Content) -> bool:
    """Whether a comment says which leap seconds were applied."""
    return any(isinstance(content.get(key), dict) for key in _LEAP_KEYS)


def clocks_of(contents: Sequence[Content], lost: Clock, where: str) -> list[Clock]:
    """The clocks that a station's comments state. ``lost`` gives their station and origin."""
    try:
        in_data_ns, in_syncs_ns = _applied_leaps(contents)
        drifts = [drift for content in contents if (drift := drift_in(content)) is not None]
        clocks = [_clock(drift, lost, in_syncs_ns, where) for drift in drifts]
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{where}: its clock comment is not whole: {cause}.") from error
    if current_options().leaps_in_data is None:
        return [clock.with_leaps_in_data(in_data_ns) for clock in clocks]
    return clocks


def drift_comment(clock: Clock, earlier: Content) -> str:
    """The standard's comment for a clock. It keeps what an ``earlier`` one said of the crystal."""
    drift: Content = {}
    words = [earlier.get(key) for key in ("description", "instrument", "timebase")]
    described = next((text for text in words if text and text != _NOT_MEASURED), None)
    drift["Description"] = described or ("Instrument clock" if clock.measured else _NOT_MEASURED)
    for key in ("nominaldriftrate", "instrumentnominaldriftrate"):
        if re.fullmatch(r"[-+]?\d*\.?\d+([eE][-+]?\d+)?", str(earlier.get(key))):
            drift["NominalDriftRate"] = float(earlier[key])
    if clock.measured:
        added = map(float, _syncs.negated(clock).coefficients)
        drift["DriftCorrection"] = {
            "Reference": _syncs.REFERENCES[clock.source],
            "Type": " ".join([_TYPES[clock.shape], *map(repr, added)]),
            "Sync": [
                {"Instrument": format_time(s.instrument_ns), "Reference": format_time(s.utc_ns)}
                for s in _syncs.syncs_of(_syncs.spanned(clock))
            ],
        }
    return json.dumps({"ClockDrift": drift})


def leap_comment(clocks: Iterable[Clock]) -> str | None:
    """Up to when the raw data and the syncs have leap seconds, if the clocks span any."""
    measured = [clock for clock in clocks if clock.measured]
    lacking = [leap.time_ns for clock in measured for leap in clock.leaps]
    every = lacking + [leap.time_ns for clock in measured for leap in clock.leaps_in_data]
    if not every:
        return None
    syncs_ns = max(every) + DAY_NS
    data_ns = min(lacking) - DAY_NS if lacking else syncs_ns
    applied = {"RawData": format_time(data_ns), "InstrumentSyncs": format_time(syncs_ns)}
    return json.dumps({"LastAppliedLeapSeconds": applied})


def _with_plain_keys(content: Content) -> Content:
    return {re.sub("[^a-z]", "", key.lower()): value for key, value in content.items()}


def _element_content(element: Any) -> Any:
    groups: dict[str, list[Any]] = {}
    for name, value in element.attrib.items():
        groups[name.rpartition("}")[2]] = [value]
    for child in element.iterchildren("{*}*"):
        groups.setdefault(child.tag.rpartition("}")[2], []).append(_element_content(child))
    text = (element.text or "").strip()
    if not groups or (text and not len(element)):
        return text
    return _with_plain_keys({name: v if len(v) > 1 else v[0] for name, v in groups.items()})


def _applied_leaps(contents: Sequence[Content]) -> tuple[int, int]:
    """Up to when the raw data, and the syncs, have leap seconds. The first comment counts."""
    for content in filter(states_leaps, contents):
        if applied := content.get("lastappliedleapseconds"):
            data_ns, syncs_ns = (_time(applied.get(key)) for key in ("rawdata", "instrumentsyncs"))
            return data_ns or NO_LEAPS, syncs_ns or ALL_LEAPS
        old = content["leapseconds"]
        flags = old | old.get("appliedcorrections", {}) | old.get("correctedin", {})
        in_data = flags.get("notclockcorrectedminiseed", flags.get("correctedinbasicminiseed"))
        in_syncs = flags.get("syncsinstrument", flags.get("correctedinsyncsinstrument"))
        return (
            ALL_LEAPS if str(in_data).lower() == "true" else NO_LEAPS,
            NO_LEAPS if str(in_syncs).lower() == "false" else ALL_LEAPS,
        )
    return NO_LEAPS, ALL_LEAPS


def _clock(drift: Content, lost: Clock, in_syncs_ns: int, where: str) -> Clock:
    correction = drift.get("driftcorrection") or drift
    try:
        times = [(_time(instrument), _time(utc)) for instrument, utc in _pairs(correction)]
        kind = str(correction.get("type", "piecewise_linear"))
        shape, coefficients = _syncs.parse_type(kind)
    except InputError as error:
        raise InputError(f"{where}: {error}") from error
    if not times and drift.get("driftcorrection"):
        raise KeyError("Sync")
    if times and times[0][0] is None:  # the instrument was set to the reference
        times[0] = times[0][1], times[0][1]
    syncs = [Sync(instrument, utc, where) for instrument, utc in times if instrument and utc]
    shaped = replace(lost, shape=shape, coefficients=coefficients)
    source = _syncs.source_of(str(correction.get("reference", "")))
    clock = _syncs.clock_from_syncs(shaped, syncs, source, in_syncs_ns)
    standard = "driftcorrection" in drift and kind.lstrip().startswith("P")
    if standard:  # its polynomial is added; that of the other forms is subtracted
        clock = _syncs.negated(clock)
    if not _syncs.fits_its_syncs(clock) and _syncs.fits_its_syncs(_syncs.negated(clock)):
        warn(f"{where}: the polynomial fits the syncs only with the opposite sign, which is used.")
        clock = _syncs.negated(clock)
    _syncs.check_polynomial(clock, where)
    return clock


def _pairs(correction: Content) -> list[tuple[Any, Any]]:
    """Instrument and reference times, under whichever key a form has for them."""
    if "syncsinstrumentreference" in correction:
        return [(instrument, utc) for instrument, utc in correction["syncsinstrumentreference"]]
    if "syncsreferenceinstrument" in correction:
        return [(instrument, utc) for utc, instrument in correction["syncsreferenceinstrument"]]
    if "startsyncreference" in correction:
        return [
            (correction.get(f"{end}syncinstrument"), correction.get(f"{end}syncreference"))
            for end in ("start", "end")
        ]
    syncs = correction.get("sync") or correction.get("syncs") or []
    if isinstance(syncs, dict):
        syncs = syncs.get("sync", syncs)
    listed: list[Any] = syncs if isinstance(syncs, list) else [syncs]
    return [(sync["instrument"], sync["reference"]) for sync in listed]


def _time(value: Any) -> int | None:
    return None if str(value).strip().lower() in ("", "0", "none", "null") else parse_time(value)

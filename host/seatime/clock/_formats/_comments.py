"""The StationXML comments that state a clock, in each form that is in use.

1. The standard's ``ClockDrift`` element, as JSON or as XML in CDATA.
2. obsinfo's variant of it, with a second comment on leap seconds.
3. The older ``{"drift": ...}`` and ``{"leapseconds": ...}`` under the subject "Clock Correction".

Beside ``ClockDrift``, seatime writes ``SeatimeModel`` for what the standard has no place for: which
syncs are modelled, the span of a clock that holds beyond its syncs, and the spans in doubt.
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
from seatime.clock._options import ClockOptions
from seatime.earth import parse_xml
from seatime.errors import InputError, warn

DRIFT_SUBJECT = "ProposedElement; application/json"
LEAP_SUBJECT = "LeapSeconds; application/json"
_DRIFT_KEYS = ("clockdrift", "drift", "lineardrift", "linearclockcorrection")
_LEAP_KEYS = ("lastappliedleapseconds", "leapseconds")
_MENTION = re.compile(
    r"ClockDrift|syncs?_(instrument|reference)|LastAppliedLeap|leap_?seconds?\W*:", re.I
)
_TYPES = {"linear": "PiecewiseLinear", "spline": "CubicSpline", "polynomial": "Polynomial"}
_OWN_WORDS = ("Instrument clock", "Clock drift not measured")
_EQUIPMENT = ("Description", "Manufacturer", "Vendor", "Model", "SerialNumber", "NominalDriftRate")

_NOT_COPIED = ("driftcorrection", "reference", "description", "nominaldriftrate")
_TEXT_OR_WORD = re.compile(r""""(?:[^"\\]|\\.)*"|'([^']*)'|\b([A-Za-z_]\w*)""")
_CONSTANTS = {"true": "true", "false": "false", "none": "null", "null": "null"}


class Content(dict[str, Any]):
    """An object with its keys in lower case and bare of underscores, and as it was ``spelled``."""

    def __init__(self, spelled: dict[str, Any] | None = None) -> None:
        self.spelled = spelled or {}
        super().__init__({_plain(key): value for key, value in self.spelled.items()})


def parse_comment(text: str) -> Content:
    """A comment's structure, with keys in lower case and bare of underscores. Prose has none."""
    text = text.strip().removeprefix("<![CDATA[").removesuffix("]]>").strip().strip('"“”')
    if text[:1] not in ("{", "<"):
        return Content()
    try:
        if text[0] == "{":
            content = json.loads(
                _TEXT_OR_WORD.sub(_as_json, text), object_hook=Content, strict=False
            )
        else:
            body = re.sub(r"^<\?xml.*?\?>", "", text)
            content = _element_content(parse_xml(f"<a>{body}</a>".encode()).getroot())
    except (ValueError, SyntaxError, RecursionError) as error:
        if _MENTION.search(text):
            raise InputError("its clock comment cannot be parsed. Is it cut short?") from error
        return Content()
    inner = content.get("clockcorrection", content) if isinstance(content, dict) else None
    if isinstance(inner, dict) and inner.keys() & {"listfileentries", "appliedcorrections"}:
        return Content({"leapseconds": inner})
    return inner if isinstance(inner, Content) else Content()


def _as_json(found: re.Match[str]) -> str:
    """Earlier drafts of the standard show YAML: bare keys, single quotes, True and False."""
    if found[1] is None and found[2] is None:
        return found[0]
    return _CONSTANTS.get((found[2] or "").lower()) or json.dumps(found[2] or found[1])


def drift_in(content: Content) -> Content | None:
    """The part of a comment that states a drift, measured or not."""
    for key in _DRIFT_KEYS:
        if key in content and (isinstance(content[key], dict) or key == "clockdrift"):
            return content[key] if isinstance(content[key], Content) else Content()
    return None


def states_leaps(content: Content) -> bool:
    """Whether a comment says which leap seconds were applied."""
    return any(isinstance(content.get(key), dict) for key in _LEAP_KEYS)


def clocks_of(
    contents: Sequence[Content], lost: Clock, where: str, end_ns: int | None, options: ClockOptions
) -> list[Clock]:
    """The clocks that a station's comments state, for an epoch that ends at ``end_ns``.

    ``lost`` gives their station and origin.
    """
    try:
        in_data_ns, in_syncs_ns = _applied_leaps(contents)
        clocks = [
            _with_model(_clock(drift, lost, in_syncs_ns, where, end_ns, options), content)
            for content in contents
            if (drift := drift_in(content)) is not None
        ]
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else "a part has another form"
        raise InputError(f"{where}: its clock comment is not whole: {cause}.") from error
    if options.leaps_in_data is None:
        return [clock.with_leaps_in_data(in_data_ns) for clock in clocks]
    return clocks


def drift_comment(clock: Clock, earlier: Content) -> str:
    """The standard's comment for a clock. It keeps what an ``earlier`` one said of the crystal."""
    drift: dict[str, Any] = {key: text for key, text in clock.notes if key in _EQUIPMENT}
    words = [earlier.get(key) for key in ("description", "instrument", "timebase")]
    words.append(drift.get("Description"))
    described = next((text for text in words if text and text not in _OWN_WORDS), None)
    drift = {"Description": ""} | drift
    if "driftcorrection" in earlier or not earlier.keys() & {"type", "startsyncreference"}:
        drift |= {k: v for k, v in _as_spelled(earlier).items() if _plain(k) not in _NOT_COPIED}
    drift["Description"] = described or _OWN_WORDS[not clock.measured]
    for rate in (earlier.get("instrumentnominaldriftrate"), earlier.get("nominaldriftrate")):
        drift |= {} if rate is None else {"NominalDriftRate": rate}
    if re.fullmatch(
        r"[-+]?\d*\.?\d+([eE][-+]?\d+)?", str(rate := drift.pop("NominalDriftRate", ""))
    ):
        drift["NominalDriftRate"] = float(rate)
    if not clock.measured:
        return json.dumps({"ClockDrift": drift})
    added, syncs = map(float, _syncs.negated(clock).coefficients), _syncs.listed_syncs(clock)
    drift["DriftCorrection"] = {
        "Reference": _syncs.reference_of(clock),
        "Type": " ".join([_TYPES[clock.shape], *map(repr, added)]),
        "Sync": [
            {"Instrument": format_time(sync.instrument_ns), "Reference": format_time(sync.utc_ns)}
            for sync, _ in syncs
        ],
    }
    model = {
        "ModelledSyncs": [number for number, (_, modelled) in enumerate(syncs) if modelled],
        "Holds": [*map(format_time, _syncs.unlisted_span(clock) or ())],
        "Questionable": _syncs.questionable_spans(clock),
    }
    model = {key: value for key, value in model.items() if value}
    return json.dumps({"ClockDrift": drift} | ({"SeatimeModel": model} if model else {}))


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


def _plain(key: str) -> str:
    return re.sub("[^a-z]", "", key.lower())


def _as_spelled(value: Any) -> Any:
    if isinstance(value, Content):
        return {key: _as_spelled(item) for key, item in value.spelled.items()}
    return [*map(_as_spelled, value)] if isinstance(value, list) else value


def _with_model(clock: Clock, content: Content) -> Clock:
    model = content.get("seatimemodel") or {}
    holds_ns = [*map(parse_time, model.get("holds", ()))]
    clock = _syncs.with_doubts(clock, model.get("questionable", ()))
    return _syncs.with_model(clock, model.get("modelledsyncs", ()), holds_ns) if model else clock


def _element_content(element: Any) -> Any:
    groups: dict[str, list[Any]] = {}
    for name, value in element.attrib.items():
        groups[name.rpartition("}")[2]] = [value]
    for child in element.iterchildren("{*}*"):
        groups.setdefault(child.tag.rpartition("}")[2], []).append(_element_content(child))
    text = (element.text or "").strip()
    if not groups or (text and not len(element)):
        return text
    return Content({name: v if len(v) > 1 else v[0] for name, v in groups.items()})


def _applied_leaps(contents: Sequence[Content]) -> tuple[int, int]:
    """Up to when the raw data, and the syncs, have leap seconds. The first comment counts."""
    for content in filter(states_leaps, contents):
        if applied := content.get("lastappliedleapseconds"):
            data_ns, syncs_ns = (_time(applied.get(key)) for key in ("rawdata", "instrumentsyncs"))
            return data_ns or NO_LEAPS, syncs_ns or ALL_LEAPS
        old = content["leapseconds"]
        flags = old | old.get("appliedcorrections", {}) | old.get("correctedin", {})
        # Each draft of the standard has its own name for these two.
        in_data, in_syncs = (
            {str(value).lower() for key, value in flags.items() if word in key}
            for word in ("miniseed", "sync")
        )
        return (
            ALL_LEAPS if "true" in in_data else NO_LEAPS,
            NO_LEAPS if "false" in in_syncs else ALL_LEAPS,
        )
    return NO_LEAPS, ALL_LEAPS


def _clock(
    drift: Content,
    lost: Clock,
    in_syncs_ns: int,
    where: str,
    end_ns: int | None,
    options: ClockOptions,
) -> Clock:
    correction = drift.get("driftcorrection") or drift
    try:
        times = [(_time(instrument), _time(utc)) for instrument, utc in _pairs(correction)]
        kind = str(correction.get("type", "piecewise_linear"))
        shape, coefficients = _syncs.parse_type(kind if times else "linear")
    except InputError as error:
        raise InputError(f"{where}: {error}") from error
    listed = any(value and isinstance(value, list) for value in correction.values())
    if not times and listed and drift.get("driftcorrection"):  # under a name that is not known
        raise KeyError("Sync")
    if times and times[0][0] is None:  # the instrument was set to the reference
        times[0] = times[0][1], times[0][1]
    syncs = [Sync(instrument, utc, where) for instrument, utc in times if instrument and utc]
    notes = tuple((key, str(drift[_plain(key)])) for key in _EQUIPMENT if drift.get(_plain(key)))
    notes = tuple(note for note in notes if note[1] not in _OWN_WORDS)
    shaped = replace(lost, shape=shape, coefficients=coefficients, notes=notes)
    reference = str(correction.get("reference") or drift.get("reference") or "")
    shaped, source = _syncs.with_reference(shaped, reference), _syncs.source_of(reference)
    if shape == "polynomial" and len(times) == len(syncs) == 1:
        clock = _syncs.polynomial_from(shaped, syncs[0], source, end_ns, options)
    else:
        clock = _syncs.clock_from_syncs(shaped, syncs, source, in_syncs_ns, options)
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

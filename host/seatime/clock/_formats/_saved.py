"""seatime's own form for clocks: JSON that keeps all that a `Clock` holds."""

import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any, get_args

from seatime._files import PathLike, read_bytes, write_json
from seatime._times import SECOND_NS, format_time, parse_time
from seatime.clock._clock import Clock, Knot, Shape, Source, Spread, Step
from seatime.clock._leaps import Leap
from seatime.errors import InputError

FORMAT = "seatime clocks"
_VERSION = 2  # version 1 has no ageing, dives, band, steps, doubts, dispute or notes
_LIMIT_MB = 64


def write_saved(clocks: Iterable[Clock], path: PathLike) -> None:
    """Write clocks so that `read_saved` gives the same ones."""
    write_json(path, {"format": FORMAT, "version": _VERSION, "clocks": [*map(as_plain, clocks)]})


class _FieldError(ValueError):
    """A field of a stored clock is wrong, and our own words say how."""


def read_saved(path: Path) -> list[Clock]:
    """The clocks of a file from `write_saved`."""
    data = read_bytes(path, "file of clocks", _LIMIT_MB)
    try:
        content = json.loads(data)
        if content["version"] > _VERSION:
            raise InputError("written by a newer seatime. Update this one.")
        return [from_plain(entry) for entry in content["clocks"]]
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}: not a whole file of clocks: broken at line {error.lineno}."
        ) from error
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        causes = {KeyError: f"{error} is missing", _FieldError: str(error)}
        cause = causes.get(type(error), "a part has another form")
        raise InputError(f"{path}: not a whole file of clocks: {cause}.") from error


def as_plain(clock: Clock) -> dict[str, Any]:
    """A clock as JSON's values."""
    return {
        "station": clock.station,
        "network": clock.network,
        "source": clock.source,
        "origin": clock.origin,
        "shape": clock.shape,
        "coefficients": clock.coefficients,
        "knots": [_plain_knot(knot) for knot in clock.knots],
        "fractions": [_plain_knot(knot) for knot in clock.fractions],
        "leaps": [_plain_leap(leap) for leap in clock.leaps],
        "leaps_in_data": [_plain_leap(leap) for leap in clock.leaps_in_data],
        "holds": clock.holds_ns and [_exact(time_ns) for time_ns in clock.holds_ns],
        "ageing_ppm_per_year": clock.ageing_ppm_per_year,
        "dives": [[*map(_exact, dive)] for dive in clock.dives_ns],
        "band": [[_exact(one.instrument_ns), one.sigma_s, one.shared_s] for one in clock.band],
        "steps": [_plain_step(step) for step in clock.steps],
        "doubts": [[*map(_exact, span)] for span in clock.doubts_ns],
        "dispute": clock.dispute,
        "notes": dict(clock.notes),
    }


def _plain_knot(knot: Knot) -> dict[str, Any]:
    return {
        "instrument_time": _exact(knot.instrument_ns),
        "drift_s": knot.skew_s,
        "sigma_s": knot.sigma_s,
        "modelled": knot.modelled,
    }


def _plain_step(step: Step) -> dict[str, Any]:
    doubt = [*map(_exact, step.doubt_ns)]
    return {"instrument_time": _exact(step.instrument_ns), "size_s": step.size_s, "doubt": doubt}


def _plain_leap(leap: Leap) -> dict[str, Any]:
    return {"time": format_time(leap.time_ns), "step": leap.step}


def _exact(time_ns: int) -> str:
    seconds, fraction = divmod(int(time_ns), SECOND_NS)
    return f"{format_time(seconds * SECOND_NS)[:-1]}.{fraction:09}Z"


def from_plain(entry: dict[str, Any]) -> Clock:
    """The clock that `as_plain` described."""
    for key, kind in (("source", Source), ("shape", Shape)):
        if entry[key] not in get_args(kind):
            raise _FieldError(f"unknown {key} {entry[key]!r}")
    ageing = entry.get("ageing_ppm_per_year")
    return Clock(
        station=entry["station"].strip(),
        network=entry["network"] and entry["network"].strip(),
        source=entry["source"],
        origin=str(entry["origin"]),
        shape=entry["shape"],
        coefficients=tuple(map(float, entry["coefficients"])),
        knots=tuple(map(_knot, entry["knots"])),
        fractions=tuple(map(_knot, entry["fractions"])),
        leaps=tuple(map(_leap, entry["leaps"])),
        leaps_in_data=tuple(map(_leap, entry["leaps_in_data"])),
        holds_ns=_span(entry["holds"]) if entry["holds"] else None,
        ageing_ppm_per_year=None if ageing is None else float(ageing),
        dives_ns=tuple(map(_span, entry.get("dives", ()))),
        band=tuple(Spread(parse_time(t), float(a), float(b)) for t, a, b in entry.get("band", ())),
        steps=tuple(
            Step(parse_time(step["instrument_time"]), float(step["size_s"]), _span(step["doubt"]))
            for step in entry.get("steps", ())
        ),
        doubts_ns=tuple(map(_span, entry.get("doubts", ()))),
        dispute=str(entry.get("dispute", "")),
        notes=tuple((str(key), str(text)) for key, text in entry.get("notes", {}).items()),
    )


def _span(times: list[str]) -> tuple[int, int]:
    first, last = times
    return parse_time(first), parse_time(last)


def _knot(entry: dict[str, Any]) -> Knot:
    sigma_s = math.nan if entry["sigma_s"] is None else float(entry["sigma_s"])
    time_ns = parse_time(entry["instrument_time"])
    return Knot(time_ns, float(entry["drift_s"]), sigma_s, bool(entry["modelled"]))


def _leap(entry: dict[str, Any]) -> Leap:
    if entry["step"] not in (1, -1):
        raise _FieldError(f"a leap of {entry['step']!r} seconds")
    return Leap(parse_time(entry["time"]), entry["step"])

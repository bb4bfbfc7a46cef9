"""Events as SAC and miniSEED, and a float's metadata as GeoCSV, in the float community's forms."""

import re
from bisect import bisect
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from seatime import __version__
from seatime._files import atomic_write, read_bytes, write_bytes
from seatime._times import SECOND_NS, parse_time, to_datetime
from seatime.mermaid._pressure import MERMAID
from seatime.mermaid._raw._floats import NETWORK, Float, TimedEvent
from seatime.mermaid._raw._log_file import MBAR_PER_M
from seatime.mermaid._raw._track import MIXED_LAYER_M
from seatime.mermaid._sac_file import NOT_CORRECTED
from seatime.recording import Action, Timing, Window, marked, pack, write_sac

MOVES_NS = 30 * SECOND_NS  # more than the drift of a dive, by which a later fix can move a time
_LOCATION = "00"
_LIMIT_MB = 200
_ROW = re.compile(r"(\w+(?::\w+|\(\w+\)))[^,]*,(\d{4}-\d\d-\d\dT[\d:.]+Z),")  # its kind and time
_MILLISECOND_NS = 1_000_000
# Name, unit, type and format of each column.
_GEOCSV = (
    ("MethodIdentifier", "unitless", "string", ""),
    ("StartTime", "iso8601", "datetime", ""),
    ("Network", "unitless", "string", ""),
    ("Station", "unitless", "string", ""),
    ("Location", "unitless", "string", ""),
    ("Channel", "unitless", "string", ""),
    ("DataQuality", "unitless", "string", ""),
    ("Latitude", "degrees_north", "float", ".6f"),
    ("Longitude", "degrees_east", "float", ".6f"),
    ("Elevation", "meters", "float", ".0f"),
    ("WaterPressure", "mbar", "float", ".0f"),
    ("InstrumentDescription", "unitless", "string", ""),
    ("SampleRate", "hertz", "float", ".6f"),
    ("SampleCount", "unitless", "integer", "d"),
    ("TimeDelay", "seconds", "float", ".6f"),
    ("TimeCorrection", "seconds", "float", ".6f"),
)


def write_event_sac(path: Path, event: TimedEvent, float_: Float) -> None:
    """Write an event, in counts."""
    raw, (latitude, longitude) = event.raw, event.position or (None, None)
    rest_ns = event.start_ns % _MILLISECOND_NS
    header = {
        "iztype": 9,  # times count from the first sample
        "lpspol": 1,
        "lovrok": 1,
        "b": rest_ns / SECOND_NS,
        "delta": 1 / event.rate_hz,
        "knetwk": NETWORK,
        "kstnm": float_.station,
        "khole": _LOCATION,
        "kcmpnm": event.channel,
        "kinst": float_.model or None,
        "kevnm": NOT_CORRECTED if event.correction_s is None else None,
        "stla": latitude,
        "stlo": longitude,
        "stdp": event.depth_m,
        "scale": MERMAID.constant,
        "user0": raw.snr,
        "user1": raw.criterion,
        "user2": raw.trigger,
        "user3": event.correction_s,
        "kuser0": "seatime",
        "kuser1": event.kind,
        "kuser2": raw.coding,
    }
    write_sac(path, raw.samples, event.start_ns - rest_ns, **header)


def write_miniseed(path: Path, event: TimedEvent, float_: Float) -> None:
    """Write an event, in counts, with its correction stated and applied as the FDSN asks."""
    correction_ns = round((event.correction_s or 0) * SECOND_NS, -5)  # the header's 0.1 ms
    channel = ".".join((NETWORK, float_.station, _LOCATION, event.channel))
    start_ns = event.start_ns - int(correction_ns)
    action = Action.NOT_MEASURED if event.correction_s is None else Action.CORRECTED
    with atomic_write(path) as file:
        for block in pack([Window.regular(channel, event.rate_hz, start_ns, event.raw.samples)], 2):
            drift_ns = np.full(len(block.records), correction_ns)
            timing = replace(Timing.unmoved(block.records, action), drift_ns=drift_ns)
            file.writelines(marked(block, timing).stretches())


def write_geocsv(path: Path, float_: Float) -> None:
    """Write the fixes, depths, crossings of 50 m and corrected events, in order of time.

    The rows of an earlier batch stay in the file.
    """
    names, units, types, _ = (",".join(line) for line in zip(*_GEOCSV, strict=True))
    lines = [
        "#dataset: GeoCSV",
        f"#attribution: seatime {__version__}",
        f"#waterpressure2depth: {MBAR_PER_M} mbar is taken as 1 m of water",
        "#delimiter: ,",
        f"#field_unit: {units}",
        f"#field_type: {types}",
        names,
    ]
    same = {
        "Network": NETWORK,
        "Station": float_.station,
        "InstrumentDescription": f"MERMAIDHydrophone({float_.model})",
    }
    new = []
    for time_ns, method, position, row in sorted(_rows(float_), key=lambda entry: entry[0]):
        stamp = to_datetime(time_ns).strftime("%Y-%m-%dT%H:%M:%S.%f")[:-3] + "Z"
        row |= same | {"MethodIdentifier": method, "StartTime": stamp}
        row["Latitude"], row["Longitude"] = position or (None, None)
        cells = ((row.get(name), form) for name, _, _, form in _GEOCSV)
        new.append(",".join("nan" if cell is None else format(cell, form) for cell, form in cells))
    lines += sorted([*_earlier_lines(path, new), *new], key=lambda line: line.split(",")[1])
    write_bytes(path, ("\n".join(lines) + "\n").encode())


def _earlier_lines(path: Path, new: list[str]) -> Iterator[str]:
    """The rows of a file that have no new row of their kind at about their time."""
    if not path.is_file():
        return
    known = sorted((row[1], parse_time(row[2])) for row in map(_ROW.match, new) if row)
    for line in read_bytes(path, "table", _LIMIT_MB).decode(errors="replace").splitlines():
        if row := _ROW.match(line):
            kind, at_ns = row[1], parse_time(row[2])
            if bisect(known, (kind, at_ns - MOVES_NS)) == bisect(known, (kind, at_ns + MOVES_NS)):
                yield line


def _rows(
    float_: Float,
) -> Iterator[tuple[int, str, tuple[float, float] | None, dict[str, object]]]:
    program, track = f"seatime:v{__version__}", float_.track
    for fix in float_.fixes:
        if fix.position:
            delay_s = None if fix.problem else fix.skew_s
            yield fix.time_ns, "Measurement:GPS", fix.position, {"TimeDelay": delay_s}
    for time_ns, depth_m in zip(track.depth_times_ns.tolist(), track.depths_m, strict=True):
        yield time_ns, "Measurement:Pressure", None, {"WaterPressure": depth_m * MBAR_PER_M}
    for point in track.waypoints:
        if point.estimated:
            place, mbar = (point.latitude, point.longitude), MIXED_LAYER_M * MBAR_PER_M
            yield point.time_ns, f"Algorithm(thermocline):{program}", place, {"WaterPressure": mbar}
    for event in float_.events:
        if event.correction_s is not None:
            row: dict[str, object] = {
                "Location": _LOCATION,
                "Channel": event.channel,
                "DataQuality": "Q",
                "WaterPressure": event.depth_m and event.depth_m * MBAR_PER_M,
                "SampleRate": event.rate_hz,
                "SampleCount": len(event.raw.samples),
                "TimeCorrection": event.correction_s,
            }
            yield event.start_ns, f"Algorithm(event):{program}", event.position, row

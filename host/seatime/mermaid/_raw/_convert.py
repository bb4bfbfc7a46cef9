"""From a folder of floats' raw files to timed and placed records."""

import csv
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from seatime._files import PathLike, read_bytes
from seatime._outputs import claim, locked
from seatime._tables import write_table
from seatime._times import format_time, to_datetime
from seatime.clock import Clock
from seatime.errors import InputError, warn
from seatime.mermaid._raw._export import MOVES_NS, write_event_sac, write_geocsv, write_miniseed
from seatime.mermaid._raw._floats import NETWORK, Float, Problem, read_float
from seatime.mermaid._raw._track import FloatTrack

UNCORRECTED = "uncorrected"  # the folder, within the output, of records with the float's own time
_LIMIT_MB = 200
_HEADER = [
    *("file", "station", "start", "latitude", "longitude", "depth_m", "correction_s", "kind"),
    *("network", "nominal_rate"),
]
_BINARY_LOG = re.compile(r"\w+_[0-9A-F]{8}\.BIN", re.IGNORECASE)  # named as a LOG file is


@dataclass(frozen=True)
class FloatRecord:
    """An event as written: ``file`` is SAC, with miniSEED beside it.

    ``correction_s`` was added to the float's time. Where it is None, ``start_ns`` is that time.
    ``nominal_rate`` says that the float did not state its true sampling rate.
    """

    file: Path
    station: str
    start_ns: int
    latitude: float | None
    longitude: float | None
    depth_m: float | None
    correction_s: float | None
    kind: str
    nominal_rate: bool = False
    network: str = NETWORK


@dataclass(frozen=True)
class Conversion:
    """What was written, each float's track by station, and a `Clock` for each dive."""

    records: tuple[FloatRecord, ...]
    uncorrected: tuple[FloatRecord, ...]
    tracks: dict[str, FloatTrack]
    clocks: tuple[Clock, ...]
    problems: tuple[Problem, ...]

    def as_json(self) -> dict[str, Any]:
        """The records, the dives and the problems in plain values."""
        return {
            "records": [_row(record) for record in self.records],
            "uncorrected": [_row(record) for record in self.uncorrected],
            "dives": [
                {
                    "station": clock.station,
                    "network": clock.network,
                    "start": format_time(clock.knots[0].instrument_ns),
                    "drift_ppm": clock.drift_ppm,
                }
                for clock in self.clocks
            ],
            "problems": [vars(problem) for problem in self.problems],
        }


def convert_floats(folder: PathLike, out: PathLike) -> Conversion:
    """Convert the LOG and MER files in a folder and below it, of any number of floats.

    ``out`` gets a SAC and a miniSEED file for each event, a GeoCSV file for each float, and
    ``records.csv``. An event whose time cannot be corrected goes to ``out/uncorrected``. Each
    problem is also a warning. The result lists the records, with their starts in UTC and their
    corrections in seconds, and has each float's track and clocks.
    """
    folder, out = Path(folder), Path(out).absolute()
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder.")
    files = sorted(p for p in folder.rglob("*") if p.is_file() and not p.name.startswith("."))
    groups: dict[str, list[Path]] = {}
    for path in files:
        if path.suffix.upper() in (".LOG", ".MER") or _BINARY_LOG.fullmatch(path.name):
            number = path.stem.rpartition("_")[0]
            groups.setdefault(number.lstrip("0") or number, []).append(path)
    if not groups:
        raise InputError(f"{folder}: no LOG or MER file is there.")
    vitals = [path for path in files if path.suffix.lower() == ".vit"]
    records: list[FloatRecord] = []
    tracks, clocks, problems = {}, list[Clock](), list[Problem]()
    with locked(out):
        for number, paths in groups.items():
            float_ = read_float(number, paths, vitals)
            problems += float_.problems
            for problem in float_.problems:
                warn(str(problem))
            if float_.fixes or float_.events:
                records += _write_events(float_, paths, out)
                write_geocsv(out / f"{float_.station}.geo.csv", float_)
                tracks[float_.station] = float_.track
                clocks += float_.clocks
        if not tracks:
            cause = f" {problems[0]}" if problems else ""
            raise InputError(f"{folder}: no file there holds a GPS fix or an event.{cause}")
        timed = tuple(record for record in records if record.correction_s is not None)
        rows = [*_earlier_rows(out, timed), *map(_row, timed)]
        write_table(out / "records.csv", _HEADER, rows)
        untimed = tuple(record for record in records if record.correction_s is None)
        return Conversion(timed, untimed, tracks, tuple(clocks), tuple(problems))


def _row(record: FloatRecord) -> dict[str, Any]:
    """A record in plain values."""
    row = vars(record) | {"file": str(record.file), "start": format_time(record.start_ns)}
    return {name: row[name] for name in _HEADER}


def _earlier_rows(out: Path, new: Iterable[FloatRecord]) -> list[dict[str, Any]]:
    """The rows of earlier runs whose files are still in the folder, and were not written anew."""
    if not (path := out / "records.csv").is_file():
        return []
    text, written = (
        read_bytes(path, "table", _LIMIT_MB).decode(errors="replace"),
        {one.file for one in new},
    )
    rows = [
        row | {"file": out / Path(row.get("file") or "").name}
        for row in csv.DictReader(text.splitlines())
    ]
    return [row for row in rows if Path(row["file"]).is_file() and row["file"] not in written]


def _write_events(float_: Float, sources: list[Path], out: Path) -> list[FloatRecord]:
    records, by_name = [], {source.name: source for source in sources}
    names: Counter[str] = Counter()
    targets: dict[Path, tuple[tuple[int, int], list[Path]]] = {}
    for event in float_.events:
        name = f"{to_datetime(event.start_ns):%Y%m%dT%H%M%S}.{event.raw.file}.{event.kind}"
        names[name] += 1
        name += f".{names[name]}" if names[name] > 1 else ""
        folder = out / UNCORRECTED if event.correction_s is None else out
        path = folder / f"{name}.sac"
        # A later fix changes an event's correction, and with it perhaps its name or its folder.
        span_ns = event.start_ns - MOVES_NS, event.start_ns + MOVES_NS
        targets |= dict.fromkeys(
            [path, path.with_suffix(".mseed")], (span_ns, [by_name[event.raw.file]])
        )
        latitude, longitude = event.position or (None, None)
        timing = event.start_ns, latitude, longitude, event.depth_m, event.correction_s
        records.append(FloatRecord(path, float_.station, *timing, event.kind, event.nominal_rate))
    claim(out, float_.station, targets, sources)
    for event, record in zip(float_.events, records, strict=True):
        write_event_sac(record.file, event, float_)
        write_miniseed(record.file.with_suffix(".mseed"), event, float_)
    return records

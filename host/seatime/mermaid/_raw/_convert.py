"""From a folder of floats' raw files to timed and placed records."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from seatime._files import PathLike
from seatime._outputs import claim, locked
from seatime._tables import write_table
from seatime._times import format_time, to_datetime
from seatime.clock import Clock
from seatime.errors import InputError, warn
from seatime.mermaid._raw._export import write_geocsv, write_miniseed, write_sac
from seatime.mermaid._raw._floats import Float, Problem, read_float
from seatime.mermaid._raw._track import FloatTrack

UNCORRECTED = "uncorrected"  # the folder, within the output, of records with the float's own time
_MOVES_NS = 30 * 10**9  # more than the drift of a dive
_HEADER = ["file", "station", "start", "latitude", "longitude", "depth_m", "correction_s", "kind"]


@dataclass(frozen=True)
class FloatRecord:
    """An event as written: ``file`` is SAC, with miniSEED beside it.

    ``correction_s`` was added to the float's time. Where it is None, ``start_ns`` is that time.
    """

    file: Path
    station: str
    start_ns: int
    latitude: float | None
    longitude: float | None
    depth_m: float | None
    correction_s: float | None
    kind: str


@dataclass(frozen=True)
class Conversion:
    """What was written, each float's track by station, and a `Clock` for each dive."""

    records: tuple[FloatRecord, ...]
    uncorrected: tuple[FloatRecord, ...]
    tracks: dict[str, FloatTrack]
    clocks: tuple[Clock, ...]
    problems: tuple[Problem, ...]


def convert_floats(folder: PathLike, out: PathLike) -> Conversion:
    """Convert the LOG and MER files in a folder and below it, of any number of floats.

    ``out`` gets a SAC and a miniSEED file for each event, a GeoCSV file for each float, and
    ``records.csv``. An event whose time cannot be corrected goes to ``out/uncorrected``. Each
    problem is also a warning.
    """
    folder, out = Path(folder), Path(out).absolute()
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder.")
    files = sorted(p for p in folder.rglob("*") if p.is_file() and not p.name.startswith("."))
    groups: dict[str, list[Path]] = {}
    for path in files:
        if path.suffix.upper() in (".LOG", ".MER"):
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
            raise InputError(f"{folder}: no file there holds a GPS fix or an event.")
        timed = tuple(record for record in records if record.correction_s is not None)
        write_table(out / "records.csv", _HEADER, map(record_row, timed))
        untimed = tuple(record for record in records if record.correction_s is None)
        return Conversion(timed, untimed, tracks, tuple(clocks), tuple(problems))


def record_row(record: FloatRecord) -> dict[str, Any]:
    """A record in plain values."""
    row = vars(record) | {"file": str(record.file), "start": format_time(record.start_ns)}
    return {name: row[name] for name in _HEADER}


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
        span_ns = event.start_ns - _MOVES_NS, event.start_ns + _MOVES_NS
        targets |= dict.fromkeys(
            [path, path.with_suffix(".mseed")], (span_ns, [by_name[event.raw.file]])
        )
        latitude, longitude = event.position or (None, None)
        timing = event.start_ns, latitude, longitude, event.depth_m, event.correction_s
        records.append(FloatRecord(path, float_.station, *timing, event.kind))
    claim(out, float_.station, targets, sources)
    for event, record in zip(float_.events, records, strict=True):
        write_sac(record.file, event, float_)
        write_miniseed(record.file.with_suffix(".mseed"), event, float_)
    return records

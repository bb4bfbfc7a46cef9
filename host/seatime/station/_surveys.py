"""Acoustic ranging surveys, in the forms of Scripps and of WHOI, or as a plain table."""

import math
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from seatime._arrays import FloatArray
from seatime._files import PathLike, read_bytes
from seatime._tables import Column, Row, decode, read_table
from seatime._times import DAY_NS, SECOND_NS, parse_time
from seatime.earth import LATITUDE, LONGITUDE, STATION, Position, position_in
from seatime.errors import InputError, first_few, warn

_LIMIT_MB = 10
_ANGLE = r"(\d{1,3})[ °]+(\d{1,2}(?:\.\d*)?)[ ']*"  # degrees and decimal minutes
_SCRIPPS = re.compile(
    rf"(\d+(?:\.\d*)?) *msec\.? *Lat: *{_ANGLE}([NS]) +Lon: *{_ANGLE}([EW]) .*"
    r"Time\(UTC\): *(\d{4}):(\d{1,3}):(\d\d?:\d\d?:\d\d?)"
)
_WHOI = re.compile(
    rf"([-\d]{{10}}[ T][:.\d]+) *,[^,]*, *(\d+(?:\.\d*)?) *, *{_ANGLE}([NS]) *, *{_ANGLE}([EW]) *,"
    r"[^,]*(?:, *(\d+(?:\.\d*)?)?.*)?"
)
_TWO_WAY = ("two_way_time_s", "twt_s", "twtt_s", "travel_time_s", "two_way_travel_time_s")
_COLUMNS = (
    LATITUDE,
    LONGITUDE,
    Column("two_way_s", blank=True, synonyms=_TWO_WAY),
    Column("time", "time", optional=True),
    Column("heading_deg", optional=True, synonyms=("heading",)),
    Column("station", "text", optional=True, synonyms=STATION.synonyms),
    Column("drop_latitude", optional=True),
    Column("drop_longitude", optional=True),
)

Ping = tuple[float, float, float, float, float]  # as the columns of a `Survey`


@dataclass(frozen=True)
class Survey:
    """The pings to one instrument, with the ship's position at each.

    ``two_way_s`` includes the transponder's turn-around delay. ``time_s`` counts from 1970. It and
    ``heading_deg`` are NaN where the file does not state them. ``drop`` is the latitude and the
    longitude at which the instrument was let go.
    """

    station: str
    latitudes: FloatArray
    longitudes: FloatArray
    two_way_s: FloatArray
    time_s: FloatArray
    heading_deg: FloatArray
    drop: Position | None = None
    turnaround_s: float | None = None
    origin: str = ""


def read_surveys(path: PathLike) -> list[Survey]:
    """Read the survey in a file of Scripps or WHOI, or the surveys in a table, of at most 10 MB.

    A table has the columns ``latitude``, ``longitude`` and ``two_way_s``, and may have ``time``,
    ``heading_deg``, ``station``, ``drop_latitude`` and ``drop_longitude``. Pings that are struck
    out are left out. Where no station is stated, the file's name is taken. ``path`` is the file.
    """
    path = Path(path)
    data = read_bytes(path, "ranging survey", _LIMIT_MB)
    form = survey_form(data)
    if form is None:
        return _from_table(path)
    lines = [line.strip() for line in decode(data, str(path))[0].splitlines()]
    pairs = (line.lstrip("# ").partition(":") for line in lines[:40])
    header = {key.lower(): value.strip() for key, _, value in pairs}
    if form == "scripps":
        names, pings = ("site", "instrument"), _pings(path, lines, _scripps_ping, r"\d|.*msec")
    else:
        names, pings = ("instrument", "station"), _pings(path, lines, _whoi_ping, r"\d")
    station = next((header[key] for key in names if header.get(key)), path.stem)
    turnaround = re.fullmatch(r"(\d+(?:\.\d*)?) *(?:ms.*)?", header.get("tat", ""))
    turnaround_s = float(turnaround[1]) / 1000 if turnaround else None
    return [_survey(path, station, pings, _drop(path, header), turnaround_s)]


def survey_form(head: bytes) -> str | None:
    """ "scripps" or "whoi", if a file that begins with these bytes is a survey in that form."""
    text = head[:4096].replace(b"\0", b"").lower()
    if b"drop point (latitude)" in text or re.search(rb"msec\.? *lat:", text):
        return "scripps"
    return "whoi" if re.search(rb"# *drop-point lat", text) else None


def _survey(
    path: Path, station: str, pings: list[Ping], drop: Position | None, turnaround_s: float | None
) -> Survey:
    latitudes, longitudes, two_way_s, time_s, heading_deg = np.array(pings, float).reshape(-1, 5).T
    columns = latitudes, longitudes, two_way_s, time_s, heading_deg
    return Survey(station, *columns, drop, turnaround_s, path.name)


def _pings(
    path: Path, lines: list[str], parse: Callable[[str], Ping | None], looks_like: str
) -> list[Ping]:
    pings, unread = [], []
    for number, line in enumerate(lines, start=1):
        if line.startswith(("*", "#")) or not re.match(looks_like, line):
            continue
        try:
            ping = parse(line)
        except InputError:  # an impossible date
            ping = None
        if ping and abs(ping[0]) <= 90 and abs(ping[1]) <= 180:
            pings.append(ping)
        else:
            unread.append(str(number))
    if unread:
        warn(f"{path}: these lines are not whole pings, and are left out: {first_few(unread)}.")
    return pings


def _scripps_ping(line: str) -> Ping | None:
    if not (match := _SCRIPPS.match(line)):
        return None
    milliseconds, *angles, year, day, clock = match.groups()
    hour, minute, second = map(int, clock.split(":"))
    midnight_s = (parse_time(f"{year}-01-01") + (int(day) - 1) * DAY_NS) / SECOND_NS
    time_s = midnight_s + 3600 * hour + 60 * minute + second
    return _degrees(*angles[:3]), _degrees(*angles[3:]), float(milliseconds) / 1e3, time_s, math.nan


def _whoi_ping(line: str) -> Ping | None:
    if not (match := _WHOI.fullmatch(line)):
        return None
    time, milliseconds, *angles, heading = match.groups()
    position = _degrees(*angles[:3]), _degrees(*angles[3:])
    time_s = parse_time(time) / SECOND_NS
    return *position, float(milliseconds) / 1e3, time_s, float(heading or "nan")


def _degrees(*parts: str) -> float:
    degrees, minutes, side = parts
    size = int(degrees) + float(minutes) / 60 if float(minutes) <= 60 else math.nan
    return -size if side in "SW" else size


def _drop(path: Path, header: dict[str, str]) -> Position | None:
    angles = []
    for name in ("latitude", "longitude"):
        text = header.get(f"drop point ({name})") or header.get(f"drop-point {name}", "")
        if match := re.fullmatch(rf"{_ANGLE}([NSEW])", text):
            angles.append(_degrees(*match.groups()))
        else:
            angles.append(float(text) if re.fullmatch(r"[-+]?\d+\.?\d*", text) else math.nan)
    if abs(angles[0]) <= 90 and abs(angles[1]) <= 360:
        return angles[0], angles[1]
    warn(f"{path}: its drop point cannot be read, so the offset from it is not given.")
    return None


def _from_table(path: Path) -> list[Survey]:
    stations: dict[str, list[Row]] = defaultdict(list)
    for row in read_table(path, _COLUMNS, needs_rows=True):
        stations[row["station"] or path.stem].append(row)
    surveys = []
    for station, rows in stations.items():
        drops = ((row["drop_latitude"], row["drop_longitude"]) for row in rows)
        drop = next((one for one in drops if None not in one), None)
        if drop and abs(drop[0]) > 90:
            raise InputError(f"{path}: the drop point of {station} is not on Earth.")
        pings = [_table_ping(row) for row in rows if row["two_way_s"] is not None]
        surveys.append(_survey(path, station, pings, drop, None))
    return surveys


def _table_ping(row: Row) -> Ping:
    time_s = math.nan if row["time"] is None else row["time"] / SECOND_NS
    heading_deg = math.nan if row["heading_deg"] is None else row["heading_deg"]
    return *position_in(row), row["two_way_s"], time_s, heading_deg

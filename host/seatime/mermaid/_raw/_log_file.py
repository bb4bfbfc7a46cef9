"""LOG files: lines of ``epoch:[MODULE,n]text``, with a float's fixes and its depth."""

import re
from dataclasses import dataclass
from pathlib import Path

from seatime._files import read_bytes
from seatime._times import SECOND_NS
from seatime.errors import InputError
from seatime.mermaid._raw._fixes import DRIFT_FIELDS, Fix, make_fix

MBAR_PER_M = 100  # the floats' convention
_LIMIT_MB = 100
_LINE = re.compile(r"(\d{1,10}):(?:\[([^\]]*)\])?(.*)")
_POSITION = re.compile(
    r"([NS])(\d{1,3})deg(\d+\.\d+)mn, *(?:Longitude *:)? *([EW])(\d{1,3})deg(\d+\.\d+)mn"
)
_DRIFT = re.compile(r"\$GPSACK:((?:[+-]?\d{1,10},){6}[+-]?\d{1,10});")
_FREQUENCY = re.compile(r"\$GPSOFF:([+-]?\d{1,10});")
_MBAR = re.compile(r"P *([+-]?\d{1,7})mbar")
_DBAR = re.compile(r"(\d{1,5})dbar")
_BOARD = re.compile(r"(?:board|buoy) (\S+)")
_SIZE = re.compile(r"(\d{1,10}) bytes in \S*?(\w{8})\.MER")
_NEXT = re.compile(r"switching to \S*?(\w{8})\b")
_READING_NS = 120 * SECOND_NS  # a clock reading belongs to the position that follows so soon


@dataclass(frozen=True)
class LogFile:
    """What a LOG file tells. ``successor`` is the end of the next file's name, if this is whole."""

    name: str
    board: str | None
    fixes: tuple[Fix, ...]
    depths: tuple[tuple[int, float], ...]  # time and metres
    successor: str | None
    mer_bytes: dict[str, int]  # by the end of the MER file's name


def read_float_log(path: Path) -> LogFile:
    """Read a LOG file, however much of it arrived. Lines that mean nothing here are passed over."""
    lines = read_bytes(path, "LOG file", _LIMIT_MB).decode("latin-1").splitlines()
    entries = [match for line in lines if (match := _LINE.match(line.strip()))]
    if not entries:
        raise InputError(f"{path}: has no line like 1584240696:[MAIN,111]. Is it a float's LOG?")
    board = successor = None
    fixes: list[Fix] = []
    depths, sizes = [], {}
    reading: _Reading | None = None

    def close(time_ns: int, position: tuple[float, float] | None) -> None:
        drift_s, clock_hz = (reading.drift_s, reading.clock_hz) if reading else (None, None)
        fixes.append(make_fix(time_ns, position, drift_s, clock_hz, path.name))

    for entry in entries:
        time_ns, text = int(entry[1]) * SECOND_NS, entry[3].strip()
        drift = _DRIFT.search(text)
        if reading and (drift or abs(time_ns - reading.time_ns) > _READING_NS):
            close(reading.time_ns, None)  # the clock was set, though no position followed
            reading = None
        if drift:
            fields = zip(DRIFT_FIELDS.values(), drift[1].split(","), strict=True)
            reading = _Reading(time_ns, sum(unit * int(n) for unit, n in fields))
        elif reading and (found := _FREQUENCY.search(text)):
            reading.clock_hz = int(found[1])
        elif found := _POSITION.search(text):
            position = _degrees(*found.groups()[:3]), _degrees(*found.groups()[3:])
            close(reading.time_ns if reading else time_ns, position)
            reading = None
        elif found := _MBAR.match(text):
            depths.append((time_ns, int(found[1]) / MBAR_PER_M))
        elif found := _DBAR.match(text):
            depths.append((time_ns, float(found[1])))
        elif found := _BOARD.match(text):
            board = board or found[1]
        elif found := _SIZE.match(text):
            sizes[found[2].upper()] = int(found[1])
        elif found := _NEXT.search(text):
            successor = found[1].upper()
    if reading:
        close(reading.time_ns, None)
    return LogFile(path.name, board, tuple(fixes), tuple(depths), successor, sizes)


@dataclass
class _Reading:
    time_ns: int
    drift_s: float
    clock_hz: int | None = None


def _degrees(side: str, degrees: str, minutes: str) -> float:
    return (int(degrees) + float(minutes) / 60) * (-1 if side in "SW" else 1)

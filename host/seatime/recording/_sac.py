"""SAC files: a 632-byte header and one trace of 32-bit floats, in either byte order."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from seatime._times import SECOND_NS, from_datetime
from seatime.earth import Station
from seatime.errors import InputError, warn
from seatime.recording._pieces import PIECE_SAMPLES, Pieces, even_pieces

_HEADER_BYTES = 632
_UNDEFINED = -12345
_DELTA, _B, _STLA, _STLO, _STDP = 0, 5, 31, 32, 34  # indices of floats
_NVHDR, _NPTS, _IFTYPE, _LEVEN = 6, 9, 15, 35  # indices of integers
_TEXT_OFFSETS = (608, 440, 464, 600)  # network, station, location, channel
_SAMPLES_PER_STEP = 256 * PIECE_SAMPLES


@dataclass(frozen=True)
class _Header:
    order: str
    channel: str
    start_ns: int
    rate_hz: float
    count: int
    station: Station | None


def recognises(head: bytes) -> bool:
    return _byte_order(head) is not None


def station(path: Path) -> Station | None:
    """The position in the header, if it has one."""
    return _header(path).station


def index(path: Path) -> Iterator[Pieces]:
    header = _header(path)
    count = min(header.count, (path.stat().st_size - _HEADER_BYTES) // 4)
    if count < header.count:
        warn(f"{path}: cut short, with {count} of its {header.count} samples.")
    for first in range(0, count, _SAMPLES_PER_STEP):
        yield pieces(path, first, min(count, first + _SAMPLES_PER_STEP))


def pieces(path: Path, first: int, last: int) -> Pieces:
    header = _header(path)
    return even_pieces(header.channel, header.start_ns, header.rate_hz, first, last)


def samples(path: Path, pieces: Pieces) -> list[np.ndarray | None]:
    first, last = int(pieces.offset.min()), int((pieces.offset + pieces.count).max())
    dtype = _header(path).order + "f4"
    data = np.fromfile(path, dtype, last - first, offset=_HEADER_BYTES + 4 * first)
    return [data[at : at + n] for at, n in zip(pieces.offset - first, pieces.count, strict=True)]


def _byte_order(head: bytes) -> str | None:
    for order in "<>" if len(head) >= _HEADER_BYTES else "":
        integers = np.frombuffer(head, order + "i4", 40, 280)
        if integers[_NVHDR] in (6, 7) and integers[_NPTS] >= 0 and integers[_IFTYPE] != 0:
            return order
    return None


def _header(path: Path) -> _Header:
    with path.open("rb") as file:
        head = file.read(_HEADER_BYTES)
    order = _byte_order(head)
    if order is None:
        raise InputError(f"{path}: not a SAC file.")
    floats = np.frombuffer(head, order + "f4", 70)
    integers = np.frombuffer(head, order + "i4", 40, 280).tolist()
    if integers[_LEVEN] == 0 or not 0 < floats[_DELTA] < np.inf:
        raise InputError(f"{path}: its samples are not evenly spaced in time.")
    year, day, hour, minute, second, millisecond = integers[:6]
    if not 1900 <= year <= 2100 or _UNDEFINED in integers[:6] or not abs(floats[_B]) < 2e9:
        raise InputError(f"{path}: the SAC header has no reference time (nzyear to nzmsec).")
    reference = datetime(year, 1, 1, tzinfo=UTC) + timedelta(
        day - 1, second, 0, millisecond, minute, hour
    )
    begin_s = 0.0 if floats[_B] == _UNDEFINED else float(floats[_B])
    codes = [head[at : at + 8].decode("ascii", "replace").strip(" \0") for at in _TEXT_OFFSETS]
    codes = ["" if code == str(_UNDEFINED) else code.replace(".", "-") for code in codes]
    latitude, longitude, depth_m = (
        None if floats[at] == _UNDEFINED else float(floats[at]) for at in (_STLA, _STLO, _STDP)
    )
    place = None
    if latitude is not None and longitude is not None:
        place = Station(codes[1], latitude, longitude, depth_m)
    start_ns = from_datetime(reference) + round(begin_s * SECOND_NS / 1000) * 1000
    rate_hz = _rate_hz(floats[_DELTA])
    return _Header(order, ".".join(codes), start_ns, rate_hz, integers[_NPTS], place)


def _rate_hz(delta: np.floating) -> float:
    """The rate that was meant. Taken as stored, 0.01 s would lose 2 ms a day."""
    for digits in range(1, 7):
        rate_hz = float(f"{1 / float(delta):.{digits}g}")
        if np.float32(1 / rate_hz) == delta:
            return rate_hz
    return 1 / float(str(delta))

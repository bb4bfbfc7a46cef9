"""SAC files: a 632-byte header and one trace of 32-bit floats, in either byte order."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import lru_cache

import numpy as np

from seatime._arrays import BoolArray
from seatime._times import SECOND_NS, from_datetime
from seatime.earth import Station
from seatime.errors import InputError, warn
from seatime.recording._formats._pieces import STEP_SAMPLES, File, Pieces, cut_out, even_pieces

_HEADER_BYTES = 632
_UNDEFINED = -12345
_DELTA, _B, _STLA, _STLO, _STDP = 0, 5, 31, 32, 34  # indices of floats
_NVHDR, _NPTS, _IFTYPE, _LEVEN = 6, 9, 15, 35  # indices of integers
_TEXT_OFFSETS = (608, 440, 464, 600)  # network, station, location, channel
_SPECTRA = (2, 3)  # values of IFTYPE
# Version 7 repeats some floats as doubles after the samples: their places there.
_FOOTER_DOUBLES, _IN_FOOTER = 22, {_DELTA: 0, _B: 1, _STLO: 18, _STLA: 19}


@dataclass(frozen=True)
class _Header:
    order: str
    channel: str
    start_ns: int
    rate_hz: float
    count: int
    station: Station | None


def recognises(head: bytes) -> bool:
    return sac_byte_order(head) is not None


def station(file: File) -> Station | None:
    """The position in the header, if it has one."""
    return _header(file).station


def index(file: File) -> Iterator[Pieces]:
    header = _header(file)
    count = min(header.count, (file.size - _HEADER_BYTES) // 4)
    if not count:
        raise InputError(f"{file.path}: holds no samples.")
    if count < header.count:
        warn(f"{file.path}: cut short, with {count} of its {header.count} samples.")
    for first in range(0, count, STEP_SAMPLES):
        yield pieces(file, first, min(count, first + STEP_SAMPLES))


def pieces(file: File, first: int, last: int) -> Pieces:
    header = _header(file)
    return even_pieces(header.channel, header.start_ns, header.rate_hz, first, last)


def samples(file: File, pieces: Pieces) -> tuple[np.ndarray, BoolArray]:
    first, last = int(pieces.offset[0]), int(pieces.offset[-1] + pieces.count[-1])
    data = file.read(_HEADER_BYTES + 4 * first, _HEADER_BYTES + 4 * last)
    values = data.view(_header(file).order + "f4").astype(np.float32, copy=False)
    return cut_out(values, first, pieces), np.ones(len(pieces), bool)


def sac_byte_order(head: bytes) -> str | None:
    for order in "<>" if len(head) >= _HEADER_BYTES else "":
        integers = np.frombuffer(head, order + "i4", 40, 280)
        if integers[_NVHDR] in (6, 7) and integers[_NPTS] >= 0 and integers[_IFTYPE] != 0:
            return order
    return None


@lru_cache(maxsize=256)
def _header(file: File) -> _Header:
    path, head = file.path, file.read(0, _HEADER_BYTES).tobytes()
    order = sac_byte_order(head)
    if order is None:
        raise InputError(f"{path}: not a SAC file.")
    floats = np.frombuffer(head, order + "f4", 70).astype(np.float64)
    integers = np.frombuffer(head, order + "i4", 40, 280).tolist()
    footer = _HEADER_BYTES + 4 * integers[_NPTS]
    if integers[_NVHDR] == 7 and file.size >= footer + 8 * _FOOTER_DOUBLES:
        doubles = file.read(footer, footer + 8 * _FOOTER_DOUBLES).view(order + "f8")
        floats[list(_IN_FOOTER)] = doubles[list(_IN_FOOTER.values())]
    if integers[_IFTYPE] in _SPECTRA:
        raise InputError(f"{path}: holds a spectrum, not a time series.")
    if integers[_LEVEN] == 0 or not 1e-9 < floats[_DELTA] < 1e9:
        raise InputError(f"{path}: its samples are not evenly spaced in time.")
    year, day, hour, minute, second, millisecond = integers[:6]
    timed = 1900 <= year <= 2100 and all(0 <= part <= 1000 for part in integers[1:6])
    if not timed or not abs(floats[_B]) < 2e9:
        raise InputError(f"{path}: the SAC header has no reference time (nzyear to nzmsec).")
    reference = datetime(year, 1, 1, tzinfo=UTC) + timedelta(
        day - 1, second, 0, millisecond, minute, hour
    )
    begin_s = 0.0 if floats[_B] == _UNDEFINED else float(floats[_B])
    fields = (head[at : at + 8].partition(b"\0")[0] for at in _TEXT_OFFSETS)  # C ends a text so
    codes = [field.decode("ascii", "replace").strip().replace("\ufffd", "-") for field in fields]
    codes = ["" if code == str(_UNDEFINED) else code.replace(".", "-") for code in codes]
    latitude, longitude, depth_m = (
        None if floats[at] == _UNDEFINED else float(floats[at]) for at in (_STLA, _STLO, _STDP)
    )
    place = None
    if latitude is not None and longitude is not None:
        place = Station(
            codes[1], latitude, longitude, depth_m, network=codes[0] or None, location=codes[2]
        )
    start_ns = from_datetime(reference) + round(begin_s * SECOND_NS / 1000) * 1000
    rate_hz = sac_rate_hz(float(floats[_DELTA]))
    return _Header(order, ".".join(codes), start_ns, rate_hz, integers[_NPTS], place)


def sac_rate_hz(delta: float) -> float:
    """The rate that was meant. Taken as stored in 32 bits, 0.01 s would lose 2 ms a day."""
    single = np.float32(delta)
    if float(single) != delta:
        return 1 / delta
    for digits in range(1, 7):
        for rate_hz in (float(f"{1 / delta:.{digits}g}"), 1 / float(f"{delta:.{digits}g}")):
            if np.float32(1 / rate_hz) == single:
                return rate_hz
    return 1 / float(str(single))

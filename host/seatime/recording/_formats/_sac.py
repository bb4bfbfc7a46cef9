"""SAC files: a 632-byte header and one trace of 32-bit floats, in either byte order."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Any

import numpy as np

from seatime._arrays import BoolArray, FloatArray
from seatime._files import PathLike, read_bytes, write_bytes
from seatime._times import SECOND_NS, from_datetime, to_datetime
from seatime.earth import Station
from seatime.errors import InputError, warn
from seatime.recording._formats._pieces import STEP_SAMPLES, File, Pieces, cut_out, even_pieces

_HEADER_BYTES = 632
_UNDEFINED = -12345
# The places of the fields that seatime uses: among 70 floats, 40 integers, and 192 bytes of text.
_FLOATS = {"delta": 0, "depmin": 1, "depmax": 2, "scale": 3, "b": 5, "e": 6, "o": 7, "a": 8}
_FLOATS |= {"t0": 10, "stla": 31, "stlo": 32, "stel": 33, "stdp": 34, "evla": 35, "evlo": 36}
_FLOATS |= {"evdp": 38, "mag": 39, "depmen": 56} | {f"user{n}": 40 + n for n in range(10)}
_TIME = ("nzyear", "nzjday", "nzhour", "nzmin", "nzsec", "nzmsec")
_INTEGERS = {name: at for at, name in enumerate(_TIME)} | {"nvhdr": 6, "npts": 9, "iftype": 15}
_INTEGERS |= {"iztype": 17, "leven": 35, "lpspol": 36, "lovrok": 37, "lcalda": 38}
_TEXTS = {"kstnm": 440, "kevnm": 448, "khole": 464, "kuser0": 576, "kuser1": 584, "kuser2": 592}
_TEXTS |= {"kcmpnm": 600, "knetwk": 608, "kinst": 624}  # each has 8 bytes, but kevnm has 16
_SPECTRA = (2, 3)  # values of iftype
# Version 7 repeats some floats as doubles after the samples: their places there.
_FOOTER_DOUBLES, _IN_FOOTER = 22, {"delta": 0, "b": 1, "stlo": 18, "stla": 19}
_LIMIT_MB = 200  # of a file that is read whole
Fields = dict[str, Any]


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
        version, count, kind = (integers[_INTEGERS[name]] for name in ("nvhdr", "npts", "iftype"))
        if version in (6, 7) and count >= 0 and kind != 0:
            return order
    return None


def read_sac(path: PathLike, what: str = "SAC file") -> tuple[Fields, FloatArray]:
    """A whole file: its header's fields by SAC's names, None where undefined, and its samples."""
    data = read_bytes(path, what, _LIMIT_MB)
    fields = _fields(path, lambda first, last: data[first:last])
    if len(data) < _HEADER_BYTES + 4 * fields["npts"]:
        raise InputError(f"{path}: cut short of its {fields['npts']} samples.")
    values = np.frombuffer(data, fields["order"] + "f4", fields["npts"], _HEADER_BYTES)
    return fields, values.astype(float)


def write_sac(path: PathLike, values: np.ndarray, time_ns: int, **given: Any) -> None:
    """Write a little-endian file. ``time_ns`` is its reference time, in whole milliseconds."""
    when, values = to_datetime(time_ns), values.astype("<f4")
    day = when.year, when.timetuple().tm_yday
    parts = *day, when.hour, when.minute, when.second, when.microsecond // 1000
    fields: Fields = dict(zip(_TIME, parts, strict=True)) | given
    fields |= {"nvhdr": 6, "npts": len(values), "iftype": 1, "leven": 1}
    fields |= {"depmin": values.min(), "depmax": values.max(), "depmen": values.mean()}
    fields["e"] = given["b"] + (len(values) - 1) * given["delta"]
    floats, integers = np.full(70, _UNDEFINED, "<f4"), np.full(40, _UNDEFINED, "<i4")
    integers[35:] = 0  # the flags
    head = bytearray(440) + b"-12345  -12345          " + b"-12345  " * 21
    for name, value in ((name, value) for name, value in fields.items() if value is not None):
        if name in _TEXTS:
            at, size = _TEXTS[name], 16 if name == "kevnm" else 8
            head[at : at + size] = value.encode("ascii", "replace")[:size].ljust(size)
        else:
            (floats if name in _FLOATS else integers)[(_FLOATS | _INTEGERS)[name]] = value
    head[:440] = floats.tobytes() + integers.tobytes()
    write_bytes(path, bytes(head) + values.tobytes())


def sac_reference_ns(path: PathLike, fields: Fields) -> int:
    """The instant from which a header's times count."""
    year, day, hour, minute, second, millisecond = parts = [fields[name] for name in _TIME]
    timed = None not in parts and 1900 <= year <= 2100 and all(0 <= n <= 1000 for n in parts[1:])
    if not timed or not abs(fields["b"] or 0) < 2e9:
        raise InputError(f"{path}: the SAC header has no reference time (nzyear to nzmsec).")
    since = timedelta(day - 1, second, 0, millisecond, minute, hour)
    return from_datetime(datetime(year, 1, 1, tzinfo=UTC) + since)


def _fields(path: PathLike, read: Callable[[int, int], bytes]) -> Fields:
    head = read(0, _HEADER_BYTES)
    if (order := sac_byte_order(head)) is None:
        raise InputError(f"{path}: not a SAC file.")
    fields: Fields = {"order": order}
    for places, kind, count, start in ((_FLOATS, "f4", 70, 0), (_INTEGERS, "i4", 40, 280)):
        numbers = np.frombuffer(head, order + kind, count, start).tolist()
        fields |= {name: numbers[at] for name, at in places.items()}
    for name, at in _TEXTS.items():
        text = head[at : at + (16 if name == "kevnm" else 8)].partition(b"\0")[0]  # as C ends it
        fields[name] = text.decode("ascii", "replace").strip().replace("\ufffd", "-")
    end, size = _HEADER_BYTES + 4 * fields["npts"], 8 * _FOOTER_DOUBLES
    if fields["nvhdr"] == 7 and len(footer := read(end, end + size)) == size:
        doubles = np.frombuffer(footer, order + "f8").tolist()
        fields |= {name: doubles[at] for name, at in _IN_FOOTER.items()}
    if not 1e-9 < fields["delta"] < 1e9:
        raise InputError(f"{path}: its samples are not evenly spaced in time.")
    fields["rate_hz"] = sac_rate_hz(fields["delta"])
    return {k: None if v in (_UNDEFINED, str(_UNDEFINED)) else v for k, v in fields.items()}


@lru_cache(maxsize=256)
def _header(file: File) -> _Header:
    def read(first: int, last: int) -> bytes:
        return file.read(first, last).tobytes() if last <= file.size else b""

    path, fields = file.path, _fields(file.path, read)
    if fields["iftype"] in _SPECTRA:
        raise InputError(f"{path}: holds a spectrum, not a time series.")
    if fields["leven"] == 0:
        raise InputError(f"{path}: its samples are not evenly spaced in time.")
    codes = [(fields[n] or "").replace(".", "-") for n in ("knetwk", "kstnm", "khole", "kcmpnm")]
    where, place = (fields["stla"], fields["stlo"], fields["stdp"]), None
    if None not in where[:2]:
        place = Station(codes[1], *where, network=codes[0] or None, location=codes[2])
    start_ns = sac_reference_ns(path, fields) + round((fields["b"] or 0) * SECOND_NS / 1000) * 1000
    channel = ".".join(codes)
    return _Header(fields["order"], channel, start_ns, fields["rate_hz"], fields["npts"], place)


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

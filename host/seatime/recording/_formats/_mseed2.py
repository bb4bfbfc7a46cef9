"""miniSEED 2 headers, thousands at a time. The layout is that of the SEED manual, chapter 8."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from seatime._arrays import BoolArray, FloatArray, IntArray
from seatime.errors import warn
from seatime.recording._formats._decode import LITTLE_ENDIAN, UNSTATED
from seatime.recording._formats._headers import (
    FIRST_YEAR,
    LAST_YEAR,
    at_any_byte,
    evenly_spaced,
    is_time,
    set_whole_seconds,
    whole_seconds_ns,
)
from seatime.recording._formats._pieces import ALL, Pieces, repeated

START = re.compile(rb"[0-9 \0]{6}[DRQM][ \0]")
MIN_RECORD_BYTES, MAX_RECORD_BYTES = 64, 1 << 20
TICK_NS = 100_000  # the unit of the start time's fraction and of the correction
CORRECTION_APPLIED, POSITIVE_LEAP, NEGATIVE_LEAP = 0x02, 0x10, 0x20  # activity flags
TIME_QUESTIONABLE = 0x80  # a data-quality flag
CODE_LENGTHS = (2, 5, 2, 3)  # network, station, location, channel

_NOT_TEXT = re.compile(rb"[^\0 -~]")
_FIXED_BYTES, _MAX_BLOCKETTES = 48, 16
_FIELDS = np.dtype([
    ("sequence", "S6"), ("quality", "u1"), ("reserved", "u1"), ("codes", "V12"),
    ("year", "u2"), ("day", "u2"), ("hour", "u1"), ("minute", "u1"), ("second", "u1"),
    ("unused", "u1"), ("ticks", "u2"), ("count", "u2"), ("factor", "i2"), ("multiplier", "i2"),
    ("activity", "u1"), ("io", "u1"), ("data_quality", "u1"), ("blockettes", "u1"),
    ("correction", "i4"), ("data", "u2"), ("first_blockette", "u2"), ("beyond", "V16"),
])  # fmt: skip
_TYPES = {"<": _FIELDS.newbyteorder("<"), ">": _FIELDS.newbyteorder(">")}
_IS_QUALITY = np.isin(np.arange(256), list(b"DRQM"))
_IS_SEQUENCE = np.isin(np.arange(256), list(b"0123456789 \0"))
_LEAP = np.array([bool(n & POSITIVE_LEAP) - bool(n & NEGATIVE_LEAP) for n in range(256)], np.int8)


@dataclass(frozen=True)
class Layout:
    """What the blockettes of a record say, and where. A length or a place of 0 is not stated."""

    order: str
    length: int
    encoding: int
    microseconds_at: int  # in blockette 1001
    rate_at: int  # in blockette 100
    marks: tuple[tuple[int, str], ...]  # the places and types of the bytes that say all this


@dataclass(frozen=True)
class Headers:
    """A copy of the first 64 bytes of records that share a layout. They are ``rows`` of a list."""

    buffer: np.ndarray
    offset: IntArray
    rows: IntArray | slice
    fixed: np.ndarray
    layout: Layout

    def column(self, at: int, dtype: str) -> np.ndarray:
        """The value at one place in each record."""
        if at + np.dtype(dtype).itemsize <= MIN_RECORD_BYTES:
            return np.ndarray(self.fixed.shape, dtype, self.fixed, at, (MIN_RECORD_BYTES,))
        view = at_any_byte(self.buffer, dtype)
        return np.asarray(view[np.minimum(self.offset + at, len(view) - 1)])

    def set_start(self, start_ns: IntArray) -> None:
        """Set the start times: to the microsecond with blockette 1001, or else to the tick."""
        at = self.layout.microseconds_at
        # Rounded before it is split, so that .99995 s carries into the next second.
        microseconds = (start_ns + 500) // 1000 if at else start_ns // 1000
        ticks = (microseconds + 50) // 100
        self.fixed["ticks"] = set_whole_seconds(self.fixed, ticks * TICK_NS) // TICK_NS
        if 0 < at < MIN_RECORD_BYTES:
            self.column(at, "i1")[:] = microseconds - ticks * 100
        elif at:
            self.buffer.view(np.int8)[self.offset + at] = microseconds - ticks * 100

    def set_channel(self, channel: str) -> None:
        """Set the codes, which must fit."""
        network, station, location, code = channel.split(".")
        self.fixed["codes"] = np.void(f"{station:5}{location:2}{code:3}{network:2}".encode())

    def set_timing_quality(self, percent: IntArray) -> None:
        """Set it where the records have blockette 1001."""
        if at := self.layout.microseconds_at:
            self.buffer[self.offset + at - 1] = percent
            if at <= MIN_RECORD_BYTES:
                self.column(at - 1, "u1")[:] = percent

    def store(self) -> None:
        """Write the headers back into their records."""
        at_any_byte(self.buffer, "V64")[evenly_spaced(self.offset)] = self.fixed.view("V64")


def begins(head: bytes) -> bool:
    """Whether these bytes begin as a record does, up to its year."""
    years = int.from_bytes(head[20:22], "big"), int.from_bytes(head[20:22], "little")
    return bool(START.match(head)) and any(FIRST_YEAR <= year <= LAST_YEAR for year in years)


def candidates(buffer: np.ndarray) -> IntArray:
    """Every offset at which the first eight bytes are those of a record."""
    letters = buffer[6 : max(6, len(buffer) - MIN_RECORD_BYTES + 7)]
    at = np.flatnonzero((buffer[7 : 7 + len(letters)] & 0xDF == 0) & (letters - ord("D") < 15))
    at = at[_IS_QUALITY[buffer[at + 6]]]
    for digit in range(6):
        at = at[_IS_SEQUENCE[buffer[at + digit]]]
    return np.asarray(at)


def layout_at(buffer: np.ndarray, offset: int) -> Layout:
    """Follow one record's blockettes. Its byte order is the one in which the date makes sense."""
    record = buffer[offset:].data
    order = byte_order(record)
    found, marks = {}, [(46, "u2")]
    (at,) = struct.unpack_from(order + "H", record, 46)
    while _FIXED_BYTES <= at <= len(record) - 8 and len(marks) < _MAX_BLOCKETTES:
        kind, following = struct.unpack_from(order + "HH", record, at)
        found[kind] = at
        marks.append((at, "u8" if kind == 1000 else "u4"))
        at = following if following > at else 0
    length, encoding = 0, UNSTATED + LITTLE_ENDIAN * (order == "<")
    if 1000 in found:
        code, big_endian, exponent = record[found[1000] + 4 : found[1000] + 7]
        length, encoding = 1 << min(exponent, 30), code + LITTLE_ENDIAN * (not big_endian)
    places = found[1001] + 5 if 1001 in found else 0, found[100] + 4 if 100 in found else 0
    return Layout(order, length, encoding, *places, tuple(marks))


def headers_at(buffer: np.ndarray, offset: IntArray) -> Iterator[Headers]:
    """The headers at some offsets, in groups of one layout. Most files have a single one."""
    raw = at_any_byte(buffer, "V64")[evenly_spaced(offset)].copy()
    rows: IntArray | slice = ALL
    while len(offset):
        layout = layout_at(buffer, int(offset[0]))
        headers = Headers(buffer, offset, rows, raw.view(_TYPES[layout.order]), layout)
        alike = np.ones(len(offset), bool)
        for place in layout.marks:
            column = headers.column(*place)
            alike &= column == column[0]
        if alike.all():
            yield headers
            return
        numbers = np.arange(len(offset)) if isinstance(rows, slice) else rows
        yield Headers(buffer, offset[alike], numbers[alike], headers.fixed[alike], layout)
        offset, raw, rows = offset[~alike], raw[~alike], numbers[~alike]


def parse(headers: Headers) -> tuple[Pieces, BoolArray]:
    """The records that these headers describe, and which of them are records indeed."""
    fixed, layout, size = headers.fixed, headers.layout, len(headers.offset)
    quality, activity = fixed["quality"].copy(), fixed["activity"].copy()
    (channel, mended), rate_hz = _channel_ids(headers), _rate_hz(headers)
    ticks = fixed["ticks"].astype(np.int64)
    valid = _IS_QUALITY.take(quality) & is_time(fixed) & (ticks <= 10_000)  # some write 1.0000 s
    valid &= (channel[:1] if channel.strides == (0,) else channel) != ""
    if layout.length and not MIN_RECORD_BYTES <= layout.length <= MAX_RECORD_BYTES:
        valid[:] = False
    for name in (name for name in mended if (valid & (channel == name)).any()):
        warn(f"A code holds a character that SEED does not allow. Its channel is read as {name}.")
    leap = _LEAP.take(activity) if activity.max() >= POSITIVE_LEAP else repeated(0, size)
    if fixed["second"].max() == 60:
        leap = np.where(fixed["second"] == 60, np.int8(1), leap)
    applied, stated = activity & CORRECTION_APPLIED > 0, headers.column(40, "u4") != 0
    if stated.any():  # readers add a correction that is not marked as applied
        ticks += np.where(applied, 0, fixed["correction"])
    start_ns = whole_seconds_ns(fixed) + ticks * TICK_NS
    if layout.microseconds_at:
        start_ns += headers.column(layout.microseconds_at, "i1").astype(np.int64) * 1000
    pieces = Pieces(
        channel=channel,
        start_ns=start_ns,
        count=fixed["count"].astype(np.int64),
        rate_hz=rate_hz,
        corrected=applied | stated | (quality == ord("Q")),
        leap=leap,
        offset=headers.offset,
        length=repeated(layout.length, size),
        payload=fixed["data"].astype(np.int32),
        encoding=repeated(layout.encoding, size),
        version=repeated(2, size),
    )
    return pieces, valid


def byte_order(record: memoryview) -> str:
    year, day, first_blockette = struct.unpack_from(">HH22xH", record, 20)
    if year == 2056 and day in (1, 256, 257):  # these read as a date either way
        return ">" if first_blockette < 256 else "<"
    return ">" if FIRST_YEAR <= year <= LAST_YEAR and 1 <= day <= 366 else "<"


def _rate_hz(headers: Headers) -> FloatArray:
    """Blockette 100's rate, or else that of the factor and multiplier; a negative one divides."""
    both = headers.column(32, "u4")
    fixed = headers.fixed[:1] if (both == both[0]).all() else headers.fixed
    factor, multiplier = fixed["factor"].astype(float), fixed["multiplier"].astype(float)
    above = np.where(factor < 0, 1, factor) * np.maximum(multiplier, 1)
    rate_hz = above / (np.maximum(-factor, 1) * np.maximum(-multiplier, 1))
    if at := headers.layout.rate_at:
        stated = headers.column(at, headers.layout.order + "f4")
        # Where it only repeats the nominal rate, it does so less exactly.
        news = (stated > 1e-9) & (stated < 1e9) & (stated != rate_hz.astype(np.float32))
        if news.any():
            rate_hz = np.where(news, stated, rate_hz)
    return repeated(rate_hz[0], len(both)) if len(rate_hz) == 1 else np.asarray(rate_hz)


def _channel_ids(headers: Headers) -> tuple[np.ndarray, list[str]]:
    """Each record's channel, and those of the channels whose codes are not plain text."""
    codes, halves = headers.fixed["codes"], (headers.column(8, "u8"), headers.column(16, "u4"))
    if all((half == half[0]).all() for half in halves):
        distinct = [codes[0].tobytes()]
        names = repeated(channel_id(distinct[0]), len(codes))
    else:
        one, other = (np.unique(half, return_inverse=True)[1] for half in halves)
        keys = one * len(codes) + other
        _, first, which = np.unique(keys, return_index=True, return_inverse=True)
        distinct = [code.tobytes() for code in codes[first]]
        names = np.array([*map(channel_id, distinct)])[which]
    return names, [channel_id(code) for code in distinct if _NOT_TEXT.search(code)]


@lru_cache(maxsize=4096)
def channel_id(codes: bytes) -> str:
    """NET.STA.LOC.CHA, or nothing if these bytes are not text but for a letter or two."""
    if len(_NOT_TEXT.findall(codes)) > 2:
        return ""
    codes = codes[:5] + _NOT_TEXT.sub(b" ", codes[5:7]) + codes[7:]
    text = _NOT_TEXT.sub(b"-", codes).replace(b"\0", b" ").replace(b".", b"-").decode()
    return ".".join(part.strip() for part in (text[10:], text[:5], text[5:7], text[7:10]))

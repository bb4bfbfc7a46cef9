"""miniSEED 2 headers, thousands at a time. The layout is that of the SEED manual, chapter 8."""

import re
from dataclasses import dataclass

import numpy as np

from seatime._arrays import BoolArray, FloatArray, IntArray
from seatime._times import DAY_NS, SECOND_NS
from seatime.recording._pieces import Pieces

START = re.compile(rb"[0-9 \0]{6}[DRQM][ \0]")
MIN_RECORD_BYTES = 64
TICK_NS = 100_000  # the unit of the start time's fraction and of the correction
QUALITY, ACTIVITY, DATA_QUALITY = 6, 36, 38  # offsets of one-byte fields
CORRECTION_APPLIED, POSITIVE_LEAP, NEGATIVE_LEAP = 0x02, 0x10, 0x20  # activity flags
TIME_QUESTIONABLE = 0x80  # a data-quality flag

_MAX_BLOCKETTES = 16
_FIELDS = [
    ("sequence", "S6"), ("quality", "u1"), ("reserved", "u1"), ("codes", "V12"),
    ("year", "u2"), ("day", "u2"), ("hour", "u1"), ("minute", "u1"), ("second", "u1"),
    ("unused", "u1"), ("ticks", "u2"), ("count", "u2"), ("factor", "i2"), ("multiplier", "i2"),
    ("activity", "u1"), ("io", "u1"), ("data_quality", "u1"), ("blockettes", "u1"),
    ("correction", "i4"), ("data", "u2"), ("first_blockette", "u2"),
]  # fmt: skip
_BIG = np.dtype(_FIELDS).newbyteorder(">")
_LITTLE = np.dtype(_FIELDS).newbyteorder("<")
_IS_QUALITY = np.isin(np.arange(256), list(b"DRQM"))
_YEAR_DAYS = (
    (np.arange(-1970, 131).astype("datetime64[Y]")).astype("datetime64[D]").astype(np.int64)
)


@dataclass(frozen=True)
class Headers:
    """The fixed headers at some offsets of a buffer, in big-endian form."""

    fixed: np.ndarray
    offset: IntArray
    swapped: BoolArray  # the record itself is little-endian

    def stamp_ns(self) -> IntArray:
        """The start times as the fixed header has them."""
        fixed = self.fixed
        days = _YEAR_DAYS[np.minimum(fixed["year"], 2100)] + fixed["day"] - 1
        seconds = (fixed["hour"].astype(np.int64) * 60 + fixed["minute"]) * 60 + fixed["second"]
        ticks = fixed["ticks"].astype(np.int64)
        return np.asarray(days * DAY_NS + seconds * SECOND_NS + ticks * TICK_NS)

    def set_stamp(self, stamp_ns: IntArray) -> None:
        """Replace the start times, which must be whole ticks."""
        days, rest = np.divmod(stamp_ns, DAY_NS)
        year = np.searchsorted(_YEAR_DAYS, days, side="right") - 1
        seconds, fraction = np.divmod(rest, SECOND_NS)
        fixed = self.fixed
        fixed["year"], fixed["day"] = year, days - _YEAR_DAYS[year] + 1
        fixed["hour"], fixed["minute"] = seconds // 3600, seconds // 60 % 60
        fixed["second"], fixed["ticks"] = seconds % 60, fraction // TICK_NS

    def store(self, buffer: np.ndarray) -> None:
        """Write the headers back, each in its record's own byte order."""
        stored = self.fixed.copy()
        stored[self.swapped] = self.fixed[self.swapped].astype(_LITTLE).view(_BIG)
        _rows(buffer, _BIG.itemsize)[self.offset] = stored.view(f"V{_BIG.itemsize}")


def headers_at(buffer: np.ndarray, offset: IntArray) -> Headers:
    """Read the fixed headers. The byte order is the one in which the date makes sense."""
    fixed = _rows(buffer, _BIG.itemsize)[offset].view(_BIG)
    swapped = ~_dated(fixed)
    if swapped.any():
        fixed[swapped] = fixed[swapped].view(_LITTLE).astype(_BIG)
    return Headers(fixed, offset, swapped)


def parse(buffer: np.ndarray, offset: IntArray) -> tuple[Pieces, BoolArray]:
    """The records supposed to begin at ``offset``, and which of them are records indeed."""
    headers = headers_at(buffer, offset)
    fixed = headers.fixed
    length, microseconds, true_rate_hz = _walk_blockettes(buffer, headers)
    valid = _IS_QUALITY[fixed["quality"]] & _dated(fixed) & (length >= MIN_RECORD_BYTES)
    valid &= (fixed["hour"] < 24) & (fixed["minute"] < 60) & (fixed["second"] <= 60)
    applied = fixed["activity"] & CORRECTION_APPLIED > 0
    # Readers add a correction that is not marked as applied.
    pending_ns = np.where(applied, 0, fixed["correction"].astype(np.int64) * TICK_NS)
    pieces = Pieces(
        channel=_channel_ids(fixed["codes"]),
        start_ns=headers.stamp_ns() + microseconds * 1000 + pending_ns,
        count=fixed["count"].astype(np.int64),
        rate_hz=np.where(true_rate_hz > 0, true_rate_hz, _nominal_rate_hz(fixed)),
        corrected=applied | (fixed["correction"] != 0) | (fixed["quality"] == ord("Q")),
        offset=offset,
        length=length,
    )
    return pieces, valid


def _rows(buffer: np.ndarray, size: int) -> np.ndarray:
    """A view whose item i is the ``size`` bytes from byte i."""
    return np.ndarray((len(buffer) - size + 1,), f"V{size}", buffer, strides=(1,))


def _dated(fixed: np.ndarray) -> BoolArray:
    year, day = fixed["year"], fixed["day"]
    return np.asarray((year >= 1900) & (year <= 2100) & (day >= 1) & (day <= 366))


def _walk_blockettes(buffer: np.ndarray, headers: Headers) -> tuple[IntArray, IntArray, FloatArray]:
    """Record lengths (blockette 1000), microseconds (1001) and rates (100); 0 where absent."""
    size = len(headers.offset)
    length, microseconds = np.zeros(size, np.int64), np.zeros(size, np.int64)
    rate_hz = np.zeros(size)
    at = headers.fixed["first_blockette"].astype(np.int64)
    for _ in range(_MAX_BLOCKETTES):
        live = (at >= _BIG.itemsize) & (headers.offset + at + 8 <= len(buffer))
        if not live.any():
            break
        raw = _rows(buffer, 8)[np.where(live, headers.offset + at, 0)].view(np.uint8).reshape(-1, 8)
        words = np.where(headers.swapped[:, None], raw.view("<u2"), raw.view(">u2"))
        kind = np.where(live, words[:, 0], 0)
        exponent = raw[:, 6].astype(np.int64)
        length = np.where((kind == 1000) & (exponent <= 20), 1 << exponent % 32, length)
        microseconds = np.where(kind == 1001, raw[:, 5].view(np.int8), microseconds)
        if (stated := kind == 100).any():
            both = raw[stated].view("<f4")[:, 1], raw[stated].view(">f4")[:, 1]
            rate_hz[stated] = np.where(headers.swapped[stated], *both)
        at = np.where(live & (words[:, 1] > at), words[:, 1], 0).astype(np.int64)
    return length, microseconds, rate_hz


def _nominal_rate_hz(fixed: np.ndarray) -> FloatArray:
    """A negative factor or multiplier divides."""
    factor, multiplier = fixed["factor"].astype(float), fixed["multiplier"].astype(float)
    above = np.where(factor < 0, 1, factor) * np.maximum(multiplier, 1)
    return np.asarray(above / (np.maximum(-factor, 1) * np.maximum(-multiplier, 1)))


def _channel_ids(codes: np.ndarray) -> np.ndarray:
    same = bool((codes == codes[0]).all())
    distinct, which = (codes[:1], None) if same else np.unique(codes, return_inverse=True)
    ids = []
    for code in distinct:
        text = code.tobytes().replace(b"\0", b" ").decode("ascii", "replace")
        ids.append(".".join(part.strip() for part in (text[10:], text[:5], text[5:7], text[7:10])))
    return np.broadcast_to(np.array(ids), codes.shape) if which is None else np.array(ids)[which]

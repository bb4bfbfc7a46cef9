"""miniSEED 3 records, as the FDSN's specification of 2023 lays them out."""

import json
import struct
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
from fastcrc.crc32 import iscsi as crc32c

from seatime._arrays import BoolArray, FloatArray, IntArray
from seatime._times import SECOND_NS
from seatime.recording._formats._decode import LITTLE_ENDIAN, STEIM1, STEIM2
from seatime.recording._formats._headers import (
    at_any_byte,
    is_time,
    set_whole_seconds,
    whole_seconds_ns,
)
from seatime.recording._formats._pieces import Pieces, repeated

START = b"MS\x03"
RAW_VERSION, CORRECTED_VERSION = 2, 3  # publication versions, in the FDSN marine standard
MODIFIED_VERSION = 4  # which version 2 calls quality M
TIME_QUESTIONABLE = 0x02  # a flag
FIXED = np.dtype([
    ("start", "S3"), ("flags", "u1"), ("nanosecond", "<u4"), ("year", "<u2"), ("day", "<u2"),
    ("hour", "u1"), ("minute", "u1"), ("second", "u1"), ("encoding", "u1"), ("rate", "<f8"),
    ("count", "<u4"), ("crc", "<u4"), ("version", "u1"), ("name_bytes", "u1"),
    ("extra_bytes", "<u2"), ("data_bytes", "<u4"),
])  # fmt: skip

Parts = tuple[bytes, bytes, bytes]  # a record's source identifier, extra headers and samples

_CRC_AT, _CRC = 28, struct.Struct("<I")


def candidates(buffer: np.ndarray) -> IntArray:
    """Every offset at which the first three bytes are those of a record."""
    at = np.flatnonzero(buffer[: max(0, len(buffer) - FIXED.itemsize)] == START[0])
    return np.asarray(at[(buffer[at + 1] == START[1]) & (buffer[at + 2] == START[2])])


def headers_at(buffer: np.ndarray, offset: IntArray) -> np.ndarray:
    """A copy of the fixed headers."""
    return np.asarray(at_any_byte(buffer, f"V{FIXED.itemsize}")[offset].view(FIXED))


def parse(buffer: np.ndarray, offset: IntArray) -> tuple[Pieces, BoolArray]:
    """The records supposed to begin at ``offset``, and which of them are whole, by their CRC."""
    fixed = headers_at(buffer, offset)
    name_end = fixed["name_bytes"].astype(np.int64) + FIXED.itemsize
    payload = name_end + fixed["extra_bytes"]
    length = payload + fixed["data_bytes"]
    rate_hz = _rate_hz(fixed["rate"])
    valid = is_time(fixed) & (offset + length <= len(buffer)) & (fixed["count"] <= 2 * length)
    valid &= (rate_hz == 0) | ((rate_hz > 1e-9) & (rate_hz < 1e9))
    names, corrected = [""] * len(offset), fixed["version"] == CORRECTED_VERSION
    leap, view = (fixed["second"] == 60).astype(np.int8), buffer.data
    published = fixed["version"].tolist()
    columns = np.arange(len(offset)), offset, name_end, payload, length, fixed["crc"]
    for row, at, named, begins, size, crc in zip(
        *(c[valid].tolist() for c in columns), strict=True
    ):
        head = bytes(view[at : at + begins])
        head = head[:_CRC_AT] + bytes(4) + head[_CRC_AT + 4 :]
        if crc32c(view[at + begins : at + size], crc32c(head)) != crc:
            valid[row] = False
            continue
        names[row] = channel_id(head[FIXED.itemsize : named])
        if b'"Correction"' in head or b'"LeapSecond"' in head:
            time = time_headers(extra_headers(head[named:]))
            if "Correction" in time:  # raw data may state one of 0
                corrected[row] |= bool(
                    time["Correction"] not in (0, "0") or published[row] > RAW_VERSION
                )
            leap[row] = step if (step := time.get("LeapSecond")) in (1, -1) else leap[row]
    encoding = fixed["encoding"].astype(np.int64)
    pieces = Pieces(
        channel=repeated(names[0], len(names)) if len(set(names)) == 1 else np.array(names),
        start_ns=whole_seconds_ns(fixed) + fixed["nanosecond"],
        count=fixed["count"].astype(np.int64),
        rate_hz=rate_hz,
        corrected=corrected,
        leap=leap,
        offset=offset,
        length=length,
        payload=payload,
        encoding=encoding + LITTLE_ENDIAN * ~np.isin(encoding, (STEIM1, STEIM2)),
        version=repeated(3, len(offset)),
    )
    return pieces, valid


def set_start(fixed: np.ndarray, start_ns: IntArray) -> None:
    fixed["nanosecond"] = set_whole_seconds(fixed, start_ns)


def set_leap_second(fixed: np.ndarray, start_ns: IntArray) -> None:
    """Set start times that lie within 23:59:60, and are given as the second that follows it."""
    set_start(fixed, start_ns - SECOND_NS)
    fixed["second"] = 60


def set_rate(fixed: np.ndarray, rate_hz: FloatArray) -> None:
    """Below 1 Hz the field holds minus the interval, as the specification advises."""
    slow = (rate_hz > 0) & (rate_hz < 1)
    fixed["rate"] = np.where(slow, -1 / np.where(slow, rate_hz, 1), rate_hz)


def parts_of(buffer: np.ndarray, offset: IntArray) -> list[Parts]:
    """What follows the fixed header of each record."""
    fixed, view = headers_at(buffer, offset), buffer.data
    sizes = offset + FIXED.itemsize, fixed["name_bytes"], fixed["extra_bytes"], fixed["data_bytes"]
    return [
        (bytes(view[a:b]), bytes(view[b:c]), bytes(view[c:d]))
        for a, b, c, d in np.cumsum(sizes, axis=0).T.tolist()
    ]


def pack(fixed: np.ndarray, parts: Iterable[Parts]) -> tuple[np.ndarray, IntArray, IntArray]:
    """Whole records, end to end, with their offsets and lengths. Sizes and CRCs are filled in."""
    parts = list(parts)
    sizes = np.array([(len(name), len(extra), len(data)) for name, extra, data in parts])
    fixed["name_bytes"], fixed["extra_bytes"], fixed["data_bytes"] = sizes.T
    fixed["start"], fixed["crc"] = START, 0
    length = sizes.sum(axis=1) + FIXED.itemsize
    ends = np.cumsum(length)
    heads = fixed.view(f"V{FIXED.itemsize}").tolist()
    pairs = zip(heads, parts, strict=True)
    packed = bytearray().join([piece for head, rest in pairs for piece in (head, *rest)])
    view = memoryview(packed)
    for first, last in zip((ends - length).tolist(), ends.tolist(), strict=True):
        _CRC.pack_into(view, first + _CRC_AT, crc32c(view[first:last]))
    return np.frombuffer(packed, np.uint8), ends - length, length


def extra_headers(text: bytes) -> dict[str, Any]:
    """The JSON object of a record, or an empty one."""
    try:
        headers = json.loads(text) if text else {}
    except (ValueError, RecursionError):
        return {}
    return headers if isinstance(headers, dict) else {}


def time_headers(headers: dict[str, Any]) -> dict[str, Any]:
    """The object ``FDSN.Time`` within ``headers``, which is added if it is not there."""
    for key in ("FDSN", "Time"):
        if not isinstance(headers.get(key), dict):
            headers[key] = {}
        headers = headers[key]
    return headers


def source_id(channel: str) -> str:
    """The FDSN source identifier of NET.STA.LOC.CHA.

    >>> source_id("XX.A..BHZ")
    'FDSN:XX_A__B_H_Z'
    """
    *place, code = channel.split(".")
    letters = code.split("_") if "_" in code else [code[:1], code[1:2], code[2:]]
    return "FDSN:" + "_".join([part.replace("_", "-") for part in place] + letters)


@lru_cache(maxsize=4096)
def channel_id(name: bytes) -> str:
    text = name.decode("ascii", "replace").replace(".", "-")
    parts = text.removeprefix("FDSN:").split("_")
    if len(parts) != 6:  # not an FDSN identifier, which the format allows
        return f".{text}.."
    sizes = [len(part) for part in parts[3:]]
    joint = "" if max(sizes) <= 1 and sizes == sorted(sizes, reverse=True) else "_"
    return ".".join([*parts[:3], joint.join(parts[3:])])


def _rate_hz(field: FloatArray) -> FloatArray:
    with np.errstate(all="ignore"):
        return np.asarray(np.where(field < 0, -1 / field, field))

"""What a recorder said of its own records, which must outlast their correction and resampling."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seatime._arrays import BoolArray, IntArray
from seatime.recording._formats import _mseed2, _mseed3
from seatime.recording._formats._find import RECORDERS
from seatime.recording._formats._mseed import Block
from seatime.recording._formats._pieces import File, Pieces
from seatime.recording._stamps import within

# Version 2's data-quality bits 0 to 6, as version 3's extra headers name them.
_NAMES = ("AmplifierSaturation", "DigitizerClipping", "Spikes", "Glitches", "MissingData")
_MORE_NAMES = ("TelemetrySyncError", "FilterCharging")
_BITS = {name: 1 << bit for bit, name in enumerate(_NAMES + _MORE_NAMES)}
# The byte of a record that holds "time tag is questionable", and its bit, by version.
_QUESTIONABLE = {2: (38, _mseed2.TIME_QUESTIONABLE), 3: (3, _mseed3.TIME_QUESTIONABLE)}
UNSTATED = 255  # as a timing quality


@dataclass(frozen=True)
class Flags:
    """For each record: its span in UTC, version 2's data-quality bits, and its timing quality."""

    start_ns: IntArray
    end_ns: IntArray
    bits: IntArray
    quality: IntArray

    def during(self, records: Pieces) -> tuple[IntArray, IntArray]:
        """For new records, all bits and the lowest quality of those that they overlap."""
        half_ns = int(0.5e9 / records.rate_hz[0])
        firsts = np.searchsorted(np.maximum.accumulate(self.end_ns), records.start_ns + half_ns)
        lasts = np.searchsorted(self.start_ns, records.end_ns - half_ns)

        def over(join: np.ufunc, values: IntArray, none: int) -> IntArray:
            joined = join.reduceat(np.append(values, none), np.c_[firsts, lasts].ravel())[::2]
            return np.where(firsts < lasts, joined, none).astype(np.uint8)

        return over(np.bitwise_or, self.bits, 0), over(np.minimum, self.quality, UNSTATED)


def questionable(block: Block) -> BoolArray:
    """Which records are flagged as questionable in time."""
    place, bit = _QUESTIONABLE[block.version]
    if block.scanned and block.scanned.offset is block.records.offset:
        return np.asarray(block.scanned.fixed["data_quality"] & bit > 0)
    return np.asarray(block.buffer[block.records.offset + place] & bit > 0)


def after_a_tear(file: File, pieces: Pieces) -> BoolArray:
    """Which pieces of a recorder's own file have times that its reader doubts."""
    reader = RECORDERS.get(file.format)
    return reader.doubted(file, pieces) if reader else np.zeros(len(pieces), bool)


def as_questionable(block: Block) -> Block:
    place, bit = _QUESTIONABLE[block.version]
    block.buffer[block.records.offset + place] |= bit
    return replace(block, scanned=None)


def without_own_marks(block: Block, recorders: Sequence[tuple[int, int]]) -> Block:
    """Clear seatime's mark of "not measured". Within the spans ``recorders`` it is not ours."""
    records, (place, bit) = block.records, _QUESTIONABLE[block.version]
    firsts, lasts = np.array(sorted(recorders), np.int64).reshape(-1, 2).T
    theirs = within(records.start_ns, records.start_ns, (firsts, np.maximum.accumulate(lasts)), 0)
    block.buffer[records.offset[~theirs & ~records.corrected] + place] &= 0xFF ^ bit
    return replace(block, scanned=None)


def read_flags(file: File, pieces: Pieces) -> tuple[IntArray, IntArray]:
    """The data-quality bits and the timing quality of some pieces of a file."""
    bits, quality = np.zeros(len(pieces), np.uint8), np.full(len(pieces), UNSTATED, np.uint8)
    if file.format != "mseed":
        bits[after_a_tear(file, pieces)] = _mseed2.TIME_QUESTIONABLE
        return bits, quality
    first = int(pieces.offset[0])
    buffer, offset = (
        file.read(first, int(pieces.offset[-1] + pieces.length[-1])),
        pieces.offset - first,
    )
    two, three = (np.flatnonzero(pieces.version == version) for version in (2, 3))
    for headers in _mseed2.headers_at(buffer, offset[two]):
        bits[two[headers.rows]] = headers.fixed["data_quality"]
        if at := headers.layout.microseconds_at:
            quality[two[headers.rows]] = headers.column(at - 1, "u1")
    for row, (_, extra, _) in zip(three, _mseed3.parts_of(buffer, offset[three]), strict=True):
        stated = _mseed3.extra_headers(extra)
        percent, named = _mseed3.time_headers(stated).get("Quality"), stated["FDSN"].get("Flags")
        raised = sum(
            bit for name, bit in _BITS.items() if isinstance(named, dict) and named.get(name)
        )
        doubted = buffer[offset[row] + 3] & _mseed3.TIME_QUESTIONABLE
        bits[row] = raised | (_mseed2.TIME_QUESTIONABLE if doubted else 0)
        quality[row] = percent if isinstance(percent, int) and 0 <= percent <= 100 else UNSTATED
    return bits, quality


def as_modified(block: Block, bits: IntArray, quality: IntArray) -> Block:
    """Records of new samples, marked as modified, with the flags of those that they came from."""
    if block.version == 2:
        for headers in block.headers():
            headers.fixed["quality"] = ord("M")
            headers.fixed["data_quality"] |= bits[headers.rows]
            headers.set_timing_quality(np.where(quality == UNSTATED, 0, quality)[headers.rows])
            headers.store()
        return block
    fixed = _mseed3.headers_at(block.buffer, block.records.offset)
    parts = _mseed3.parts_of(block.buffer, block.records.offset)
    fixed["version"] = _mseed3.MODIFIED_VERSION
    fixed["flags"][bits & _mseed2.TIME_QUESTIONABLE > 0] |= _mseed3.TIME_QUESTIONABLE
    for row in np.flatnonzero((bits & 0x7F > 0) | (quality != UNSTATED)).tolist():
        name, extra, data = parts[row]
        stated = _mseed3.extra_headers(extra)
        time = _mseed3.time_headers(stated)
        if quality[row] != UNSTATED:
            time["Quality"] = int(quality[row])
        if raised := {flag: True for flag, bit in _BITS.items() if bits[row] & bit}:
            stated["FDSN"]["Flags"] = raised
        parts[row] = name, json.dumps(stated, separators=(",", ":")).encode(), data
    buffer, offset, length = _mseed3.pack(fixed, parts)
    return Block(buffer, replace(block.records, offset=offset, length=length))

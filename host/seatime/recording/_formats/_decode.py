"""The samples in miniSEED records. libmseed decodes each straight into its place in one array."""

from typing import Any

import numpy as np

from seatime._arrays import BoolArray
from seatime.recording._formats._pieces import Pieces

# An encoding is SEED's number for it, plus LITTLE_ENDIAN where the samples are.
TEXT, INT16, INT32, FLOAT32, FLOAT64, STEIM1, STEIM2 = 0, 1, 3, 4, 5, 10, 11
UNSTATED, LITTLE_ENDIAN = 255, 256
STEIM_FRAME_BYTES = 64

# The bytes that a sample takes, and its type when decoded.
_PLAIN = {INT16: (2, "i4"), INT32: (4, "i4"), FLOAT32: (4, "f4"), FLOAT64: (8, "f8")}
_LEGACY = {12: (3, "f4"), 13: (2, "f4"), 14: (2, "f4"), 16: (2, "i4"), 30: (2, "i4"), 32: (2, "i4")}
_KNOWN = _PLAIN | _LEGACY | {STEIM1: (0, "i4"), STEIM2: (0, "i4"), UNSTATED: (0, "i4")}


def libmseed() -> Any:
    """pymseed, imported only when samples are wanted, and kept from printing in this thread."""
    import pymseed

    pymseed.configure_logging()
    return pymseed


def decode(buffer: np.ndarray, records: Pieces) -> tuple[np.ndarray, BoolArray]:
    """The samples of all records, end to end, and which records are sound."""
    counts = records.count
    codes = [code for code in np.unique(records.encoding).tolist() if code % 256 in _KNOWN]
    dtype = np.result_type(*(_KNOWN[code % 256][1] for code in codes)) if codes else np.int32
    samples, sound = np.empty(int(counts.sum()), dtype), np.zeros(len(records), bool)
    for code in codes:
        alike = records.encoding == code
        values, sound[alike] = _decode_alike(buffer, records.where(alike), code)
        if alike.all():
            return values, sound
        samples[np.repeat(alike, counts)] = values
    return samples, sound


def garbled(buffer: np.ndarray, records: Pieces) -> BoolArray:
    """The records that fail to decode although their encoding is a known one."""
    stated = np.isin(records.encoding % 256, [*_KNOWN.keys() - {UNSTATED}])
    return np.asarray(stated & (records.count > 0) & ~decode(buffer, records)[1])


def _decode_alike(buffer: np.ndarray, records: Pieces, code: int) -> tuple[np.ndarray, BoolArray]:
    little, encoding = divmod(code, LITTLE_ENDIAN)
    if encoding == UNSTATED:  # Steim's closing check tells which of the two it is
        trials = [_decode_alike(buffer, records, code - UNSTATED + n) for n in (STEIM1, STEIM2)]
        return max(trials, key=lambda trial: int(trial[1].sum()))
    width, dtype = _KNOWN[encoding]
    counts, room = records.count, records.length - records.payload
    ends = np.cumsum(counts)
    samples = np.empty(int(ends[-1]), dtype)
    sound = (counts > 0) & (records.payload > 0)
    sound &= room >= (counts * width if width else STEIM_FRAME_BYTES)
    firsts = (records.offset + records.payload)[sound]
    library = libmseed()
    call, ffi = library.clibmseed.ms_decode_data, library.ffi
    source, target = ffi.from_buffer(buffer), ffi.from_buffer(samples)
    kind, name = ffi.new("char *"), ffi.new("char[1]")
    swap, size = bool(little) != np.little_endian, samples.itemsize
    columns = firsts, room[sound], counts[sound], (ends - counts)[sound] * size
    decoded = [
        call(source + at, length, encoding, count, target + to, count * size, kind, swap, name, 0)
        for at, length, count, to in zip(*(column.tolist() for column in columns), strict=True)
    ]
    library.clear_error_messages()
    whole = np.array(decoded, np.int64) == counts[sound]
    if not width:  # a Steim record states its last sample in its third word, unless that is left 0
        stated = buffer[firsts[:, None] + np.arange(8, 12)].view("<i4" if little else ">i4")
        whole &= (samples[ends[sound] - 1] == stated[:, 0]) | (stated[:, 0] == 0)
    sound[sound] = whole
    return samples, sound

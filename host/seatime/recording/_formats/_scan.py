"""Finding the miniSEED records of either version in some bytes, whatever lies between them."""

from dataclasses import replace

import numpy as np

from seatime.recording._formats import _decode, _mseed2, _mseed3
from seatime.recording._formats._pieces import Pieces

_USUAL_BYTES = 4096


def scan(buffer: np.ndarray) -> Pieces | None:
    """All whole records, in order."""
    return scan_with_headers(buffer, more_follows=False)[0]


def scan_with_headers(
    buffer: np.ndarray, *, more_follows: bool
) -> tuple[Pieces | None, _mseed2.Headers | None]:
    """`scan`, and the headers too if all records are alike, to save gathering them again.

    With ``more_follows``, the file goes on past the buffer.
    """
    return _regular(buffer) or (_irregular(buffer, more_follows), None)


def _regular(buffer: np.ndarray) -> tuple[Pieces, _mseed2.Headers | None] | None:
    """The usual case: version 2 records of one length, from the first byte to the last."""
    if len(buffer) < _mseed2.MIN_RECORD_BYTES or not _mseed2.START.match(buffer.data):
        return None
    length = _mseed2.layout_at(buffer, 0).length
    if length < _mseed2.MIN_RECORD_BYTES or len(buffer) % length:
        return None
    parts = []
    for headers in _mseed2.headers_at(buffer, np.arange(0, len(buffer), length)):
        records, valid = _mseed2.parse(headers)
        if headers.layout.length != length or not valid.all():
            return None
        parts.append(records)
    return _in_order(parts), headers if len(parts) == 1 else None


def _irregular(buffer: np.ndarray, more_follows: bool) -> Pieces | None:
    """Try every place that begins like a record."""
    found = [_mseed2.parse(one) for one in _mseed2.headers_at(buffer, _mseed2.candidates(buffer))]
    if len(offset := _mseed3.candidates(buffer)):
        found.append(_mseed3.parse(buffer, offset))
    parts = [records.where(valid) for records, valid in found if valid.any()]
    if not parts:
        return None
    records = _in_order(parts)
    room = np.diff(records.offset, append=len(buffer))
    if not records.length.all():
        records = replace(records, length=_lengths(records, room, more_follows))
    whole = (records.length > 0) & (records.length <= room)  # or it was cut, and another begins
    # Damage seldom begins just where a record does, so the record before it is suspect.
    if len(suspects := np.flatnonzero(whole & (records.length < room))):
        whole[suspects] = ~_decode.garbled(buffer, records[suspects])
    return records.where(whole) if whole.any() else None


def _lengths(records: Pieces, room: np.ndarray, more_follows: bool) -> np.ndarray:
    """A record without blockette 1000 is as long as most steps from one record to the next."""
    steps = room[:-1] if more_follows or len(room) > 1 else room
    steps = steps[(steps & (steps - 1) == 0) & (steps >= _mseed2.MIN_RECORD_BYTES)]
    sizes, counts = np.unique(steps, return_counts=True)
    usual = sizes[counts.argmax()] if len(sizes) else _USUAL_BYTES
    # With no blockette to vouch for it, a header must at least describe samples.
    likely = (records.count > 0) & (records.rate_hz > 0) & (records.payload < usual)
    return np.where(records.length > 0, records.length, usual * likely)


def _in_order(parts: list[Pieces]) -> Pieces:
    records = Pieces.join(parts)
    return records if len(parts) == 1 else records[np.argsort(records.offset)]

"""miniSEED files of either version: finding the records, whatever lies between them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pymseed

from seatime.errors import warn
from seatime.recording import _mseed2, _mseed3
from seatime.recording._pieces import Pieces

BLOCK_BYTES = 4 << 20
_MAX_RECORD_BYTES = 1 << 20
_START = re.compile(_mseed2.START.pattern + b"|" + _mseed3.START.pattern)


@dataclass(frozen=True)
class Block:
    """Part of a file, which begins at its byte ``position``. Offsets count from there."""

    position: int
    buffer: np.ndarray
    records: Pieces


def recognises(head: bytes) -> bool:
    return _START.search(head) is not None


def blocks(path: Path) -> Iterator[Block]:
    """The file's records, a block at a time, with a warning that names any bytes between them.

    The buffer is reused: a block is good only until the next is asked for.
    """
    size = path.stat().st_size
    space = np.empty(min(size, BLOCK_BYTES), np.uint8)
    position = covered = 0
    damage: list[tuple[int, int]] = []
    with path.open("rb", buffering=0) as file:
        while position < size:
            file.seek(position)
            buffer = space[: file.readinto(space.data)]
            records = _scan(buffer)
            if records is not None:
                starts = position + records.offset
                ends = np.concatenate([[covered], starts + records.length])
                damage += [(ends[i], starts[i]) for i in np.flatnonzero(starts > ends[:-1])]
                covered = int(ends[-1])
                yield Block(position, buffer, records)
            if len(buffer) < BLOCK_BYTES or position + len(buffer) >= size:
                break
            position = max(covered, position + len(buffer) - _MAX_RECORD_BYTES)
    if covered < size:
        damage.append((covered, size))
    if damage and covered:
        places = ", ".join(f"{start}-{end}" for start, end in damage[:5])
        more = f" and {len(damage) - 5} more stretches" if len(damage) > 5 else ""
        warn(f"{path}: bytes {places}{more} are cut or garbled, and were passed over.")


def index(path: Path) -> Iterator[Pieces]:
    for block in blocks(path):
        yield replace(block.records, offset=block.records.offset + block.position)


def pieces(path: Path, first: int, last: int) -> Pieces:
    records = _scan(np.fromfile(path, np.uint8, last - first, offset=first))
    if records is None:
        raise OSError(0, "it has changed since it was indexed")
    return replace(records, offset=records.offset + first)


def samples(path: Path, pieces: Pieces) -> list[np.ndarray | None]:
    first, last = int(pieces.offset.min()), int((pieces.offset + pieces.length).max())
    buffer = np.fromfile(path, np.uint8, last - first, offset=first).data
    decoded: list[np.ndarray | None] = []
    entry = pymseed.MS3Record()
    for at, length in zip((pieces.offset - first).tolist(), pieces.length.tolist(), strict=True):
        try:
            entry.parse_into(buffer[at : at + length], unpack_data=True)
            decoded.append(None if entry.sampletype == "t" else entry.np_datasamples.copy())
        except pymseed.MiniSEEDError:
            decoded.append(None)
        # libmseed only logs a Steim record whose last sample is not the one that it states.
        if any("integrity" in message for message in pymseed.get_error_messages()):
            decoded[-1] = None
    return decoded


def _scan(buffer: np.ndarray) -> Pieces | None:
    """All whole records. A run of one length is parsed at once, from a guess at its offsets."""
    runs = []
    view = buffer.data
    at, reach = 0, 1 << 16
    while match := _START.search(view, at):
        at = match.start()
        run = _run2(buffer, at, reach) if len(match[0]) > 3 else _mseed3.parse_run(buffer, at)
        if run is None:
            at += 1
            continue
        runs.append(run)
        at = int(run.offset[-1] + run.length[-1])
        reach = 8 * len(run)
    return Pieces.join(runs) if runs else None


def _run2(buffer: np.ndarray, at: int, reach: int) -> Pieces | None:
    if at + _mseed2.MIN_RECORD_BYTES > len(buffer):
        return None
    first, valid = _mseed2.parse(buffer, np.array([at]))
    length = int(first.length[0])
    if not valid[0] or at + length > len(buffer):
        return None
    offsets = np.arange(at, min(len(buffer) - length + 1, at + reach * length), length)
    run, valid = _mseed2.parse(buffer, offsets)
    broken = np.flatnonzero(~valid | (run.length != length))
    return run[: int(broken[0])] if broken.size else run

"""miniSEED files of either version, and the data records of full SEED volumes."""

import calendar
import re
import struct
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from seatime._arrays import BoolArray
from seatime._times import SECOND_NS
from seatime.errors import InputError, warn
from seatime.recording._formats import _decode, _mseed2, _mseed3
from seatime.recording._formats._pieces import File, Pieces
from seatime.recording._formats._scan import scan, scan_with_headers

BLOCK_BYTES = 4 << 20
_PROBE_BYTES, _AROUND_BYTES = 1 << 16, 1 << 20  # channels in one file may lag by some records
_VOLUME = re.compile(rb"[0-9]{6}V[ *]0(05|08|10)")
# Not data, and no damage: a volume's control headers, and the blank records that fill a tape.
_FILLER = re.compile(rb"[0-9]{6}([VAST][ *]| {42})")


@dataclass(frozen=True)
class Block:
    """Some records, and the bytes within which their offsets count."""

    buffer: np.ndarray
    records: Pieces
    position: int = 0  # of those bytes in their file
    scanned: _mseed2.Headers | None = None

    def where(self, wanted: BoolArray) -> "Block":
        return replace(self, records=self.records.where(wanted))

    @property
    def version(self) -> int:
        """That of the first record."""
        return int(self.records.version[0])

    def by_version(self) -> Iterator["Block"]:
        """The runs of records of one version."""
        version = self.records.version
        edges = (np.flatnonzero(version[1:] != version[:-1]) + 1).tolist()
        for first, last in pairwise([0, *edges, len(version)] if len(version) else []):
            yield replace(self, records=self.records[first:last]) if edges else self

    def headers(self) -> Iterable[_mseed2.Headers]:
        """Those of version 2 records, in groups of one layout."""
        if self.scanned and self.scanned.offset is self.records.offset:
            return [self.scanned]
        return _mseed2.headers_at(self.buffer, self.records.offset)

    def stretches(self) -> Iterator[memoryview]:
        """The bytes of the records, without what lies between them."""
        starts = self.records.offset
        ends = starts + self.records.length
        breaks = np.flatnonzero(starts[1:] != ends[:-1]).tolist()
        for first, last in zip([0, *(at + 1 for at in breaks)], [*breaks, -1], strict=True):
            yield self.buffer[starts[first] : ends[last]].data


def recognises(head: bytes) -> bool:
    """By the first bytes if they leave no doubt, or else by any whole record among these."""
    if _mseed2.begins(head) or _VOLUME.match(head) or head.startswith(_mseed3.START):
        return True
    return scan(np.frombuffer(head, np.uint8)) is not None


def blocks(
    file: File,
    first: int = 0,
    last: int | None = None,
    size: int = BLOCK_BYTES,
    tee: Callable[[memoryview], object] | None = None,
) -> Iterator[Block]:
    """The records between two offsets. For a whole file, a warning names all other bytes.

    The buffer is reused: a block is good only until the next is asked for. ``tee`` is shown each
    byte once, in order, as it is read.
    """
    last = file.size if last is None else last
    # Having freed so large an array, glibc stops giving each block's columns back to the system.
    np.empty(min(last - first, size), np.uint8)
    space = np.empty(min(last - first, size), np.uint8)
    position = covered = seen = first
    damage: list[tuple[int, int]] = []
    while seen < last:
        buffer = file.read_into(position, space[: last - position])
        if tee:
            tee(buffer[seen - position :].data)
        seen = position + len(buffer)
        records, headers = scan_with_headers(buffer, more_follows=seen < last)
        if records:
            starts = position + records.offset
            ends = starts + records.length
            if starts[0] > covered:
                damage.append((covered, int(starts[0])))
            damage += [(ends[i], starts[i + 1]) for i in np.flatnonzero(starts[1:] > ends[:-1])]
            covered = int(ends[-1])
            yield Block(buffer, records, position, headers)
        position = max(covered, seen - _mseed2.MAX_RECORD_BYTES)
    if covered == first:
        dataless = _VOLUME.match(file.read(0, min(file.size, 16)).data)
        what = "a SEED volume without data" if dataless else "holds no intact record"
        raise InputError(f"{file.path}: {what}.")
    if (first, last) == (0, file.size):
        _report(file, [*damage, (covered, last)] if covered < last else damage)


def first_channel(file: File) -> list[str]:
    """The channel of the record with which a file begins, if it does. Quick, and not checked."""
    return [found[0]] if (found := first_stamp(file)) else []


@lru_cache(maxsize=1 << 16)
def first_stamp(file: File) -> tuple[str, int] | None:
    """That channel, and the start of that record to the second."""
    head = file.read(0, min(file.size, 128)).tobytes()
    if head.startswith(_mseed3.START) and len(head) >= _mseed3.FIXED.itemsize:
        name = _mseed3.channel_id(head[_mseed3.FIXED.itemsize :][: head[33]])
        year, day, hour, minute, second = struct.unpack_from("<HHBBB", head, 8)
    elif _mseed2.begins(head) and len(head) >= _mseed2.MIN_RECORD_BYTES:
        name, order = _mseed2.channel_id(head[8:20]), _mseed2.byte_order(memoryview(head))
        year, day, hour, minute, second = struct.unpack_from(order + "HHBBB", head, 20)
    else:
        return None
    start_s = calendar.timegm((min(max(year, 1), 9999), 1, day, hour, minute, second))
    return (name, start_s * SECOND_NS) if name else None


def records_around(file: File, time_ns: int) -> Pieces | None:
    """The records in the few megabytes in which a file's stamps pass a time, found by bisection."""
    low, high = 0, file.size
    while high - low > _PROBE_BYTES:
        middle = low + max(1, (high - low) // 2 // _PROBE_BYTES) * _PROBE_BYTES
        found = scan(file.read(middle, min(middle + _PROBE_BYTES, file.size)))
        low, high = (low, middle) if found and found.start_ns[0] >= time_ns else (middle, high)
    return scan(file.read(max(0, low - _AROUND_BYTES), min(file.size, high + _AROUND_BYTES)))


def index(file: File) -> Iterator[Pieces]:
    for block in blocks(file):
        yield replace(block.records, offset=block.records.offset + block.position)


def pieces(file: File, first: int, last: int) -> Pieces:
    records = scan(file.read(first, last))
    if records is None:
        raise file.changed()
    return replace(records, offset=records.offset + first)


def samples(file: File, pieces: Pieces) -> tuple[np.ndarray, BoolArray]:
    first, last = int(pieces.offset[0]), int(pieces.offset[-1] + pieces.length[-1])
    return _decode.decode(file.read(first, last), replace(pieces, offset=pieces.offset - first))


def warn_of_damage(file: File, damage: list[tuple[int, int]]) -> None:
    """Name the stretches of a file that were lost."""
    if damage:
        places = ", ".join(f"{start}-{end}" for start, end in damage[:10])
        more = f" and {len(damage) - 10} more stretches" if len(damage) > 10 else ""
        warn(f"{file.path}: bytes {places}{more} are cut or garbled, and were passed over.")


def _report(file: File, skipped: list[tuple[int, int]]) -> None:
    heads = (file.read(start, min(end, start + 48)).data for start, end in skipped)
    pairs = zip(skipped, heads, strict=True)
    warn_of_damage(file, [span for span, head in pairs if not _FILLER.match(head)])

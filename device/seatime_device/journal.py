"""The log on the flash: two append-only files that share one sequence of numbers.

What the clock's history rests on goes in a small file of its own, which a boot can read whole.
"""

import os

from seatime_device import ticks
from seatime_shared import record
from seatime_shared.record import Record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

FILES = ("clock.log", "events.log")
_CLOCK_KINDS = (record.CLOCK_SET, record.SYNC, record.SKEW, record.CLOCK_LOST)
_TAIL_BYTES = 1024


def size(name: str) -> int:
    """A file's length; 0 if it is not there yet."""
    try:
        return int(os.stat(name)[6])
    except OSError:
        return 0


def read(name: str, offset: int, count: int) -> bytes:
    """Up to ``count`` bytes of a file."""
    if offset >= size(name):
        return b""
    with open(name, "rb") as file:
        file.seek(offset)
        data: bytes = file.read(count)
    return data


def free_bytes() -> int:
    status = os.statvfs("/")
    return int(status[0] * status[3])


def _records(name: str, offset: int) -> "Iterator[Record]":
    end = size(name)
    while offset < end:
        data = read(name, offset, 2 * record.MAX_RECORD_BYTES)
        found, _, used = record.scan(data, offset + len(data) >= end)
        yield from found
        offset += used


class Journal:
    """Appends records durably, and remembers what they say of the clock."""

    def __init__(self) -> None:
        self.sync: Record | None = None  # the sync on which the clock has run ever since
        self.station = ""
        self.last_good_s = 0  # the latest instrument time known to be sound
        self.last_write = (0, 0)  # ticks_us between which interrupts were masked
        self._sequence = 0
        self._good_sequence = -1
        for entry in _records(FILES[0], 0):
            self._note(entry)
        for entry in _records(FILES[1], max(0, size(FILES[1]) - _TAIL_BYTES)):
            self._note(entry)

    def append(self, kind: int, seconds: int | None, values: "dict[str, Any]") -> Record:
        """Store one record. It survives a power cut once this returns."""
        flags = record.TIME_UNKNOWN if seconds is None else 0
        entry = Record(kind, self._sequence, seconds or 0, record.pack(kind, values), flags)
        started = ticks.now_us()
        with open(FILES[kind not in _CLOCK_KINDS], "ab") as file:
            file.write(entry.encode())
        self.last_write = (started, ticks.now_us())
        self._note(entry)
        return entry

    def _note(self, entry: Record) -> None:
        self._sequence = max(self._sequence, entry.sequence + 1)
        if entry.kind in (record.CLOCK_SET, record.CLOCK_LOST):
            self.sync = None
        if entry.kind == record.SYNC:
            self.sync = entry
            self.station = (entry.fields() or {}).get("station", "")
        seconds = None if entry.flags & record.TIME_UNKNOWN else entry.seconds
        if entry.kind == record.CLOCK_LOST:
            seconds = (entry.fields() or {}).get("last_good_s")
        if seconds is not None and entry.sequence > self._good_sequence:
            self.last_good_s, self._good_sequence = seconds, entry.sequence

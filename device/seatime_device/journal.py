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
THIN_BELOW_BYTES = 65536  # free space below which only one health record in 24 is kept
_NO_HEALTH_BYTES = 32768
_NO_EVENTS_BYTES = 20480
_RESERVE = "reserve.bin"  # given up for a sync or a skew, whoever has filled the flash
_RESERVE_BYTES = 16000
_THINNED = 24
_BLOCK_BYTES = 4096
_TAIL_BYTES = 1024
_MOST_WAITING = 64
_MOST_FAULTS = 8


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
    status = os.statvfs(os.getcwd())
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
        self.synced: dict[str, Any] = {}  # its fields
        self.skew: Record | None = None  # the last check on that sync
        self.lost: Record | None = None  # how the last sync, or its count of seconds, was lost
        self.sag: Record | None = None  # the battery's last record near the end of the log
        self.doubted = False  # a check since then gave an offset, but no skew
        self.station = ""
        self.last_good_s = 0  # the latest instrument time known to be sound
        self.last_write = (0, 0)  # ticks_us between which interrupts were masked
        self.masked_unseen = False  # the events' stamps have not yet been held against that
        self.waiting: list[tuple[int, int | None, dict[str, Any]]] = []
        self.dropped = 0  # records for which there was no room, since that was last logged
        self.faults: list[str] = []  # today's, each logged once
        self._sequence = 0
        self._good_sequence = -1
        self._full = False
        self._free = 0
        self._unmeasured = _BLOCK_BYTES  # bytes written since the free space was measured
        self._healths = 0
        for name, offset in zip(FILES, (0, max(0, size(FILES[1]) - _TAIL_BYTES))):
            try:
                for entry in _records(name, offset):
                    self._note(entry)
            except OSError as error:
                self.fault(name, error)

    def append(
        self, kind: int, seconds: int | None, values: "dict[str, Any]", flags: int = 0
    ) -> Record:
        """Store one record. It survives a power cut once this returns.

        On OSError a skew or a loss is still remembered until the next boot.
        """
        flags |= record.TIME_UNKNOWN if seconds is None else 0
        entry = Record(kind, self._sequence, seconds or 0, record.pack(kind, values), flags)
        started = ticks.now_us()
        try:
            self._write(entry)
        except OSError:
            if kind in (record.SKEW, record.CLOCK_LOST, record.COUNT_LOST):
                self._note(entry)
            raise
        finally:
            self.note_masked(started)
        self._note(entry)
        return entry

    def note_masked(self, started: int) -> None:
        """The flash was written from this tick until now."""
        self.last_write = self.last_write[0] if self.masked_unseen else started, ticks.now_us()
        self.masked_unseen = True

    def post(self, kind: int, seconds: int | None, values: "dict[str, Any]") -> None:
        """Keep a record for `write_one`, since a write now might spoil a measurement."""
        if len(self.waiting) < _MOST_WAITING:
            self.waiting.append((kind, seconds, values))
        else:
            self.dropped += 1

    def fault(self, where: str, error: BaseException, seconds: int | None = None) -> str:
        """Post an exception, unless it has been posted today. Returns its text."""
        message = ("%s: %s: %s" % (where, type(error).__name__, error))[:100]
        if message not in self.faults and len(self.faults) < _MOST_FAULTS:
            self.faults.append(message)
            self.post(record.FAULT, seconds, {"message": message})
        return message

    def write_one(self) -> None:
        """Store the oldest posted record, if there is room for its kind."""
        kind, seconds, values = self.waiting.pop(0)
        if self._unmeasured >= _BLOCK_BYTES // 2:
            self._free, self._unmeasured = free_bytes(), 0
        if kind == record.HEALTH:
            self._healths += 1
            thinned = self._free < THIN_BELOW_BYTES and self._healths % _THINNED
            if thinned or self._free < _NO_HEALTH_BYTES:
                self._unmeasured += 256  # so that space that was freed is found
                return
        self.dropped += 1  # until it is stored
        if self._free < _NO_EVENTS_BYTES:
            if not self._full:
                self.append(record.STORAGE_FULL, seconds, {})
            return
        self.append(kind, seconds, values)
        self.dropped -= 1
        if self.dropped and not self.waiting:
            self.append(record.DROPPED, seconds, {"count": self.dropped})
            self.dropped = 0

    def set_aside(self) -> None:
        """Take the space that a later skew may need."""
        if size(_RESERVE) < _RESERVE_BYTES and free_bytes() > _RESERVE_BYTES + _NO_EVENTS_BYTES:
            started = ticks.now_us()
            with open(_RESERVE, "wb") as file:
                for _ in range(_RESERVE_BYTES // 500):
                    file.write(bytes(500))
            self.note_masked(started)

    def clear(self, seconds: int | None) -> None:
        """Remove all but the clock's history. The record comes first: it carries the sequence."""
        self.append(record.CLEARED, seconds, {})
        if size(FILES[1]):
            os.remove(FILES[1])
            self.note_masked(self.last_write[0])
        self._unmeasured = _BLOCK_BYTES

    def _write(self, entry: Record) -> None:
        data = entry.encode()
        self._unmeasured += len(data)
        try:
            with open(FILES[entry.kind not in record.CLOCK_KINDS], "ab") as file:
                file.write(data)
        except OSError:
            self._unmeasured = _BLOCK_BYTES
            if entry.kind not in record.CLOCK_KINDS or not size(_RESERVE):
                raise
            os.remove(_RESERVE)
            self._write(entry)

    def _note(self, entry: Record) -> None:
        kind = entry.kind
        self._sequence = max(self._sequence, entry.sequence + 1)
        seconds = None if entry.flags & record.TIME_UNKNOWN else entry.seconds
        if kind in record.CLOCK_KINDS:
            fields = entry.fields() or {}
            seconds = fields.get("last_good_s", seconds)
            self._note_clock(entry, fields)
        elif kind in (record.LOW_BATTERY, record.BATTERY_OK):
            self.sag = entry
        if seconds is not None and entry.sequence > self._good_sequence:
            self.last_good_s, self._good_sequence = seconds, entry.sequence

    def _note_clock(self, entry: Record, fields: "dict[str, Any]") -> None:
        kind = entry.kind
        if kind in (record.SYNC, record.SKEW, record.OFFSET):
            self.doubted = kind == record.OFFSET
        if kind in (record.CLOCK_SET, record.SYNC):
            self.sync = entry if kind == record.SYNC and fields else None
            self.synced, self.station = fields, fields.get("station", "")
            self.skew = self.lost = None
        elif kind == record.SKEW:
            self.skew = entry
        elif kind in (record.CLOCK_LOST, record.COUNT_LOST):
            self.lost = entry
            self.sync = self.sync if kind == record.COUNT_LOST else None
        elif kind in (record.STORAGE_FULL, record.CLEARED):
            self._full = kind == record.STORAGE_FULL

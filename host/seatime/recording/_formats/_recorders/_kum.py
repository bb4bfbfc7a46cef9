"""The frames of a KUM 6D6 file. `seatime.clock` reads its headers.

The data are 32-bit words. An even word begins a frame with one sample of each channel, and an odd
word begins a note of four words. One kind of note gives the time of the next sample.
"""

import struct
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache

import numpy as np

from seatime._arrays import IntArray
from seatime._times import DAY_NS, SECOND_NS
from seatime.clock import KumHeader, is_kum, kum_time_ns, read_kum_headers
from seatime.recording._formats._pieces import File
from seatime.recording._formats._recorders._reader import Runs, Step

recognises = is_kum

_TIME, _BATTERY, _TEMPERATURE, _LOST, _START, _RESTART, _END = range(1, 14, 2)
_LARGEST_KIND = 255  # any larger odd word is a garbled sample, and not a note of a newer firmware
_NOTE_WORDS = 4
_NOTE = struct.Struct(">III")
_TIME_WORD = _TIME.to_bytes(4)
# A step ends at the first time note in its last part, so that the next can be read on its own.
_STEP_BYTES, _ENOUGH_WORDS = 9 << 20, 2 << 20

_UNTIMED = "{} frame(s) have no time, being before a time note or after damage, and are left out."
_DAMAGED = "it is damaged in {} place(s). Each is a gap up to the next time note."
_LOSSES = "the recorder lost {} sample(s) of each channel, which are gaps."
_RESTARTS = "the recorder restarted {} time(s). Check the times after that."
_FOREIGN = "from byte {} on, it holds an older recording, which is left out."
_CUT = "cut short: the last {} byte(s) that it should have are missing. The rest is read."
_UNCLOSED = "the recorder did not close it, or stated a wrong end. It is read up to byte {}."
_RUNS_ON = (
    "its header says that its data end at byte {}, but no end note is there, and more follows. "
    "Check that the data reach the end of the recording."
)


@dataclass
class _Walk:
    """The way through one step. The next sample comes ``frames`` after ``stamp_ns``."""

    header: KumHeader
    latest_ns: int  # no true time note is later
    stamp_ns: int | None
    frames: int
    ended: bool = False
    doubted: int | None = None  # the frames of this step that precede its first tear
    runs: list[int] = field(default_factory=list)  # of each in turn: time, first word, frames
    faults: Counter[str] = field(default_factory=Counter)
    tears: list[tuple[int, int]] = field(default_factory=list)
    notes: list[tuple[int, str, float]] = field(default_factory=list)

    def through(self, data: bytearray, position: int) -> int:
        """Take the frames and notes of ``data``, and return how many words that was."""
        width, size, rate = self.header.channels, len(data) // 4, int(self.header.rate_hz)
        odd = np.frombuffer(data, np.uint8)[3::4]
        lanes = cache(lambda phase: (odd[phase::width] & 1).tobytes())  # where a frame may begin
        at = 0
        while not self.ended:
            frame, phase = divmod(at, width)
            found = lanes(phase).find(1, frame)
            if count := (found - frame if found >= 0 else (size - at) // width):
                if self.stamp_ns is None:
                    self.faults[_UNTIMED] += count
                else:
                    self.runs += self.stamp_ns + self.frames * SECOND_NS // rate, at, count
                self.frames += count
                at += count * width
            if found < 0 or at + _NOTE_WORDS > size:
                break
            kind, first, second = _NOTE.unpack_from(data, 4 * at)
            now_ns = self.stamp_ns and self.stamp_ns + self.frames * SECOND_NS // rate
            stamp_ns = self.header.time_ns + first * SECOND_NS + second * 1000
            if kind == _TIME and second < 1_000_000 and stamp_ns <= self.latest_ns:
                if now_ns and 2 * abs(stamp_ns - now_ns) * rate > SECOND_NS:
                    self.doubted = self.doubted if self.tears else sum(self.runs[2::3])
                    self.tears.append((now_ns, stamp_ns))
                self.stamp_ns, self.frames = stamp_ns, 0
                if at >= _ENOUGH_WORDS:
                    break
            elif not self._note(
                kind, bytes(data[4 * at + 4 : 4 * at + 16]), now_ns, position + 4 * at
            ):
                self.faults[_DAMAGED] += 1
                self.stamp_ns, at = None, _next_time_note(data, at + 1)
                continue
            at += _NOTE_WORDS
        return at

    def _note(self, kind: int, body: bytes, now_ns: int | None, position: int) -> bool:
        """Take in a note other than a true time note. False means that it is garbled."""
        if kind == _BATTERY and now_ns:
            self.notes.append((now_ns, "battery_v", int.from_bytes(body[:2]) / 100))
        elif kind == _TEMPERATURE and now_ns:
            self.notes.append(
                (now_ns, "temperature_c", int.from_bytes(body[:2], signed=True) / 100)
            )
        elif kind in (_LOST, _START, _RESTART, _END):
            if (time_ns := kum_time_ns(body[:6])) is None:
                return False
            self._event(kind, time_ns, int.from_bytes(body[6:10]), position)
        return _TIME < kind <= _LARGEST_KIND

    def _event(self, kind: int, time_ns: int, lost: int, position: int) -> None:
        if kind == _LOST:
            self.faults[_LOSSES] += lost
            self.frames += lost
        elif kind == _RESTART:
            self.faults[_RESTARTS] += 1
            self.notes.append((time_ns, "boot", 0.0))
            self.stamp_ns = None
        elif kind == _END:
            self.ended = True
        elif time_ns != self.header.time_ns:
            self.faults[_FOREIGN], self.ended = position, True


def steps(file: File, first: int) -> Iterator[Step]:
    header, closing = read_kum_headers(file.path)
    ids = file.codes.ids(file.path, header.channels, header.rate_hz)
    if closing and closing.offset - header.offset < max(4 * header.channels * closing.written, 1):
        closing = None  # its samples cannot fit before its end
    end = min(closing.offset, file.size) if closing else file.size
    latest_ns = closing.time_ns + DAY_NS if closing else 2**62
    known = _beginnings(file)
    known.setdefault(header.offset, (None, 0))
    if header.offset < first <= end - 4 and file.read(first, first + 4).tobytes() == _TIME_WORD:
        known.setdefault(first, (None, 0))
    position = max(at for at in known if at <= max(first, header.offset))
    while position < end:
        data = _read(file, position, min(position + _STEP_BYTES, end))
        last = position + len(data) == end
        if not closing and (blank := data.find(bytes(512))) >= 0:  # unwritten, and no samples
            data, last = data[: blank + -blank % 4], True
        walk = _Walk(header, latest_ns, *known[position])
        taken = 4 * walk.through(data, position)
        stopped_early = taken >= 4 * _ENOUGH_WORDS and len(data) - taken >= 4 * _NOTE_WORDS
        if last and not (stopped_early or walk.ended):
            walk.ended, walk.faults[_RUNS_ON] = True, end if end < file.size else 0
        if walk.ended:
            walk.faults[_CUT] = max(closing.offset - file.size, 0) if closing else 0
            walk.faults[_UNCLOSED] = 0 if closing else position + taken
        if position >= first:
            yield replace(_step(walk, data, ids), first=position, last=position + max(taken, 1))
        if walk.ended:
            return
        position += taken
        known[position] = walk.stamp_ns, walk.frames


@lru_cache(maxsize=256)
def _beginnings(file: File) -> dict[int, tuple[int | None, int]]:
    """The time at which each known step begins. It is needed only where time notes are sparse."""
    return {}


def _read(file: File, first: int, last: int) -> bytearray:
    data = bytearray(last - first)
    file.read_into(first, np.frombuffer(data, np.uint8))
    return data


def _step(walk: _Walk, data: bytearray, ids: tuple[str, ...]) -> Step:
    width, runs = walk.header.channels, walk.runs
    start_ns, words, count = np.array(runs, np.int64).reshape(-1, 3).T

    @cache
    def frames() -> np.ndarray:
        view = memoryview(data)
        spans = zip((4 * words).tolist(), (4 * (words + count * width)).tolist(), strict=True)
        joined = b"".join([view[first:last] for first, last in spans])
        return np.frombuffer(joined, ">i4").reshape(-1, width)

    def samples(channel: int, places: IntArray, counts: IntArray) -> np.ndarray:
        column, ends = frames()[:, channel], places + counts
        if ends[-1] - places[0] == counts.sum():
            return column[places[0] : ends[-1]].astype(np.int32)
        parts = [column[a:b] for a, b in zip(places, ends, strict=True)]
        return np.concatenate(parts, dtype=np.int32)

    each = [Runs(start_ns, count, np.cumsum(count) - count)] * width
    found = walk.faults, walk.tears, walk.notes, walk.doubted
    return Step(0, 0, ids, walk.header.rate_hz, each, samples, *found)


def _next_time_note(data: bytearray, word: int) -> int:
    """After damage, frames can be found again only from a note."""
    at = data.find(_TIME_WORD, 4 * word)
    while at > 0 and at % 4:
        at = data.find(_TIME_WORD, at + 1)
    return (at if at > 0 else len(data)) // 4

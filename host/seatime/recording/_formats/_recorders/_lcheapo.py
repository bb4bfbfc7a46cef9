"""The disk of a Scripps or INSU LCHEAPO recorder: 512-byte blocks, in which channels take turns."""

import re
import struct
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from seatime._arrays import BoolArray, IntArray
from seatime.errors import InputError
from seatime.recording._formats._pieces import File, repeated
from seatime.recording._formats._recorders._reader import Runs, Step

_BLOCK, _SAMPLES, _FIRST_SAMPLE = 512, 166, 14
_CHANNEL, _COUNT = 9, 10  # offsets in a data block
_HEADER_AT = 2 * _BLOCK
_HEADER = struct.Struct(">I8xI44xI2x10s80xH2xH6xH")
_PLAIN_24_BITS = 2
_CHANNEL_COUNTS = (1, 2, 4, 8)
_STEP_BLOCKS = 16384
_MARGIN_TURNS = 16  # read on both sides of a step, to judge the stamps at its ends
_LONGEST_FAULT = 3  # turns with a wrong stamp, after which the recorder is known to resume
_MS = 1_000_000
_ONE_SECOND_MS = 1000
_MONTH_STARTS = np.arange("1950-01", "2050-01", dtype="M8[M]").astype("M8[D]").astype(np.int64)

_REPAIRED = (
    "the time stamps of {} turn(s) of blocks were wrong, and are repaired from those around."
)
_DAMAGED = "{} block(s) are damaged, and left as gaps."
_CUT = "cut short: the last {} block(s) that it should have are missing. The rest is read."
_RUNS_ON = (
    "its data seem to run on past block {}, where its header says that they end. To read them, "
    "copy the blocks from there on into a file of their own."
)
_BEGINS_EARLY = "its data begin {} block(s) earlier than its header says. Those are read too."


@dataclass(frozen=True)
class _Layout:
    first: int  # the first block of data
    end: int  # the block after the last, as it is stated
    channels: int
    rate_hz: float
    early: int = 0  # blocks of data before the stated first one

    @property
    def turn_ms(self) -> float:
        return _SAMPLES / self.rate_hz * 1000


def recognises(head: bytes) -> bool:
    """By its header, or else by its first blocks. The format has no magic number."""
    if _stated(head):
        return True
    blocks = _blocks(np.frombuffer(head, np.uint8))
    sound = _holds_samples(blocks) & (blocks[:, 13] == _SAMPLES)
    return bool(sound.any()) and 2 * int((sound & _stamps_ms(blocks)[1]).sum()) >= len(blocks)


def steps(file: File, first: int) -> Iterator[Step]:
    layout = _layout(file)
    ids = file.codes.ids(file.path, layout.channels, layout.rate_hz)
    end = min(layout.end, file.size // _BLOCK)
    for begin in range(max(first // _BLOCK, layout.first), end, _STEP_BLOCKS):
        step = _step(file, layout, ids, begin, min(begin + _STEP_BLOCKS, end), end)
        if begin + _STEP_BLOCKS >= end:
            step.faults[_CUT] = layout.end - end
            step.faults[_RUNS_ON] = end * _runs_on(file, layout, layout.end)
            step.faults[_BEGINS_EARLY] = layout.early
        yield step


def _stated(head: bytes) -> tuple[_Layout, int] | None:
    """The layout and the kind of samples, if there is a header."""
    if len(head) < _HEADER_AT + _HEADER.size:
        return None
    end, directory, first, version, rate, channels, kind = _HEADER.unpack_from(head, _HEADER_AT)
    named = re.match(rb"[ -~]{2,}(\0|$)", version)
    if not (named and 2 < directory < first and rate and channels in _CHANNEL_COUNTS and kind < 4):
        return None
    rate_hz = 31.25 if rate < 61 else 62.5 if rate < 125 else float(rate)
    return _Layout(first, end, channels, rate_hz), kind


@lru_cache(maxsize=256)
def _layout(file: File) -> _Layout:
    head = file.read(0, min(file.size, 512 * _BLOCK))
    if stated := _stated(head.tobytes()):
        if stated[1] != _PLAIN_24_BITS:
            raise InputError(
                f"{file.path}: its samples are of LCHEAPO's type {stated[1]}. Only type 2, plain "
                "24-bit samples, can be read."
            )
        first = _true_first(file, stated[0])
        return replace(stated[0], first=first, early=stated[0].first - first)
    blocks = _blocks(head)
    stamps_ms, timed = _stamps_ms(blocks)
    rows = np.flatnonzero(_holds_samples(blocks) & timed)
    own = rows[blocks[rows, _CHANNEL] == np.bincount(blocks[rows, _CHANNEL], minlength=1).argmax()]
    if len(own) > 1:
        channels, turn_ms = _commonest(np.diff(own)), _commonest(np.diff(stamps_ms[own]))
        rate_hz = _SAMPLES * 1000 / turn_ms if turn_ms > 0 else 0.0
        if channels in _CHANNEL_COUNTS and rate_hz and rate_hz % 0.25 == 0:
            return _Layout(0, -(-file.size // _BLOCK), channels, rate_hz)
    raise InputError(
        f"{file.path}: it has no LCHEAPO header, and its first blocks are too few or too damaged "
        "to show the rate and the channels."
    )


def _true_first(file: File, layout: _Layout) -> int:
    """The stated first block of data, unless the blocks before it lead up to it."""
    first = layout.first
    while first and _runs_on(file, layout, first):
        blocks = _blocks(file.read(max(first - _STEP_BLOCKS, 0) * _BLOCK, first * _BLOCK))
        turn = np.arange(len(blocks)) - blocks[:, _CHANNEL]
        lag_ms = _stamps_ms(blocks)[0] - turn * (layout.turn_ms / layout.channels)
        # Blocks of an older recording may lie before the first.
        sound = (_holds_samples(blocks) & (np.abs(lag_ms - lag_ms[-1]) <= _ONE_SECOND_MS))[::-1]
        if not sound.all():
            return first - int(sound.argmin())
        first -= len(blocks)
    return first


def _commonest(values: IntArray) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def _blocks(data: np.ndarray) -> np.ndarray:
    return data[: len(data) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)


def _holds_samples(blocks: np.ndarray) -> BoolArray:
    counted = (blocks[:, _COUNT] == 0) & (blocks[:, _COUNT + 1] == _SAMPLES)
    return np.asarray(counted & (blocks[:, _CHANNEL] < max(_CHANNEL_COUNTS)))


def _stamps_ms(blocks: np.ndarray) -> tuple[IntArray, BoolArray]:
    """Each block's time since 1970, and whether it is a time at all."""
    high, low, second, minute, hour, day, month, year = blocks[:, :8].T.astype(int, order="C")
    days = _MONTH_STARTS.take((year + 50) % 100 * 12 + month - 1, mode="clip") + day - 1
    fraction = high * 256 + low
    valid = (fraction < 1000) & (second < 60) & (minute < 60) & (hour < 24) & (year < 100)
    valid &= (day >= 1) & (day <= 31) & (month >= 1) & (month <= 12)
    return (((days * 24 + hour) * 60 + minute) * 60 + second) * 1000 + fraction, valid


def _step(
    file: File, layout: _Layout, ids: tuple[str, ...], begin: int, stop: int, end: int
) -> Step:
    margin = _MARGIN_TURNS * layout.channels
    low, high = max(begin - margin, layout.first), min(stop + margin, end)
    blocks = _blocks(file.read(low * _BLOCK, high * _BLOCK))
    heads = np.ascontiguousarray(blocks[:, :_FIRST_SAMPLE])
    stamps_ms, timed = _stamps_ms(heads)
    turn = np.arange(len(blocks)) - heads[:, _CHANNEL]  # the row at which each block's turn began
    # A block whose channel fits neither neighbour's has a garbled number.
    in_turn = np.diff(turn) % layout.channels == 0
    sound = _holds_samples(heads) & (np.append(in_turn, False) | np.append(len(turn) < 2, in_turn))
    runs, repaired, tears = [], set(), {}
    for channel in range(layout.channels):
        rows = np.flatnonzero(sound & (heads[:, _CHANNEL] == channel))
        due_ms = turn[rows] * (layout.turn_ms / layout.channels)
        lag_ms = _repaired(np.where(timed[rows], stamps_ms[rows] - due_ms, np.nan))
        rows, due_ms, lag_ms = (one[np.isfinite(lag_ms)] for one in (rows, due_ms, lag_ms))
        start_ms = np.rint(due_ms + lag_ms).astype(np.int64)
        ours = (rows >= begin - low) & (rows < stop - low)
        repaired |= set(turn[rows[ours & (start_ms != stamps_ms[rows])]].tolist())
        for row in (np.flatnonzero((np.abs(np.diff(lag_ms)) >= 1) & ours[1:]) + 1).tolist():
            expected_ms = round(due_ms[row] + lag_ms[row - 1])
            tears[int(turn[rows[row]])] = expected_ms * _MS, int(start_ms[row]) * _MS
        runs.append(Runs(start_ms[ours] * _MS, repeated(_SAMPLES, int(ours.sum())), rows[ours]))
    faults = Counter({_REPAIRED: len(repaired)})
    faults[_DAMAGED] = stop - begin - sum(len(one.count) for one in runs)
    found = [tears[key] for key in sorted(tears)]
    read = partial(_samples, blocks)
    step = Step(begin * _BLOCK, stop * _BLOCK, ids, layout.rate_hz, runs, read, faults, found)
    return replace(step, doubted=min(tears, default=None))


def _repaired(lag_ms: np.ndarray) -> np.ndarray:
    """Each turn's stamp minus the time that its place gives, with the known faults taken out.

    The lag is constant while the stamps are right. A few wrong stamps between two stretches with
    the same lag are repaired. At an end of the file, only the known slip of one second is.

    >>> _repaired(np.array([5.0, 5, 1005, 5, 5, 9, 9, 9, 9, 1009])).tolist()
    [5.0, 5.0, 5.0, 5.0, 5.0, 9.0, 9.0, 9.0, 9.0, 9.0]
    """
    size = len(lag_ms)
    for end, inner, next_inner in ((0, 1, 2), (-1, -2, -3)) if size > 2 else ():
        slipped = abs(abs(lag_ms[end] - lag_ms[inner]) - _ONE_SECOND_MS) < 1
        if slipped and abs(lag_ms[inner] - lag_ms[next_inner]) < 1:
            lag_ms[end] = lag_ms[inner]
    resumed = 0
    for row in (np.flatnonzero(~(np.abs(np.diff(lag_ms)) < 1)) + 1).tolist():
        for after in range(row + 1, min(row + _LONGEST_FAULT + 1, size)) if row > resumed else ():
            if abs(lag_ms[after] - lag_ms[row - 1]) < 1:
                lag_ms[row:after], resumed = lag_ms[after], after
                break
    return lag_ms


def _samples(blocks: np.ndarray, channel: int, rows: IntArray, counts: IntArray) -> np.ndarray:
    """Each sample is read as four bytes, with the one before it, which two shifts then remove."""
    words = np.ndarray((len(blocks), _SAMPLES), ">i4", blocks, _FIRST_SAMPLE - 1, (_BLOCK, 3))
    gaps = np.diff(rows)
    even = len(gaps) and (gaps == gaps[0]).all()
    values = words[slice(rows[0], rows[-1] + 1, gaps[0]) if even else rows].astype(np.int32)
    values <<= 8
    values >>= 8
    return values.ravel()


def _runs_on(file: File, layout: _Layout, block: int) -> bool:
    """Whether a block follows on from the turn before. Past the end, older data lie as a rule."""
    low, high = block - layout.channels, block + 1
    if low < 0 or high * _BLOCK > file.size:
        return False
    stamps_ms, timed = _stamps_ms(_blocks(file.read(low * _BLOCK, high * _BLOCK)))
    return bool(timed[-1] and abs(stamps_ms[-1] - stamps_ms[0] - layout.turn_ms) <= _ONE_SECOND_MS)

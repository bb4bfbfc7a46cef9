"""The FDSN marine standard's marks, and the corrections, put into miniSEED headers."""

import json
import math
import re
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Self

import numpy as np

from seatime._arrays import BoolArray, FloatArray, IntArray
from seatime._times import SECOND_NS
from seatime.errors import InputError
from seatime.recording._formats import _mseed2, _mseed3
from seatime.recording._formats._mseed import Block
from seatime.recording._formats._pieces import ALL, Pieces

_DATA_QUALITY = re.compile(rb'("DataQuality"\s*:\s*")[A-Z]')
FAST_HZ = 1000  # above this, a step of one tick is over a tenth of a sample


class Action(IntEnum):
    """What is done to a record."""

    CORRECTED = 0
    NOT_MEASURED = 1
    KEPT = 2


@dataclass(frozen=True)
class Timing:
    """Columns with a row for each record. The two corrections are added to its start."""

    action: IntArray
    drift_ns: FloatArray
    leap_ns: IntArray
    leap: IntArray  # +1 or −1 on the record after which UTC has stepped
    rate_hz: FloatArray  # the true rate; only miniSEED 3 can state it
    sigma_s: FloatArray  # likewise; NaN where it is not known
    questionable: BoolArray  # corrected, but the clock is in doubt
    in_leap: BoolArray  # it starts within 23:59:60

    @classmethod
    def unmoved(cls, records: Pieces, action: Action) -> Self:
        size = len(records)
        leaps = np.zeros(size, np.int64), np.zeros(size, np.int8)
        doubts = np.full(size, np.nan), *np.zeros((2, size), bool)
        actions = np.full(size, action, np.int8)
        return cls(actions, np.zeros(size), *leaps, records.rate_hz.copy(), *doubts)

    def __getitem__(self, rows: IntArray | BoolArray | slice) -> Self:
        return self if rows is ALL else type(self)(*(one[rows] for one in vars(self).values()))


def marked(block: Block, timing: Timing) -> Block:
    """The records, all of one version, with their new headers. Version 2 is changed in place."""
    if block.version == 3:
        return _marked3(block, timing)
    for action in (Action.CORRECTED, Action.NOT_MEASURED):
        if (wanted := timing.action == action).any():
            some, theirs = block.where(wanted), timing[ALL if wanted.all() else wanted]
            for headers in some.headers():
                if action == Action.CORRECTED:
                    _correct2(headers, some.records[headers.rows], theirs[headers.rows])
                else:
                    headers.fixed["quality"] = ord("D")
                    headers.fixed["data_quality"] |= _mseed2.TIME_QUESTIONABLE
                headers.store()
    return block


def begins_unmarked(head: bytes) -> bool:
    """Whether a file with these first 64 bytes is miniSEED that `marked` has not seen."""
    if len(head) < _mseed2.MIN_RECORD_BYTES:
        return False
    buffer, first = np.frombuffer(head, np.uint8), np.zeros(1, np.int64)
    if head.startswith(_mseed3.START):
        (fixed,) = _mseed3.headers_at(buffer, first)
        lost = fixed["flags"] & _mseed3.TIME_QUESTIONABLE
        return bool(fixed["version"] < _mseed3.CORRECTED_VERSION and not lost)
    if not _mseed2.begins(head):
        return False
    (headers,) = _mseed2.headers_at(buffer, first)
    lost = headers.fixed["data_quality"][0] & _mseed2.TIME_QUESTIONABLE
    return not (_mseed2.parse(headers)[0].corrected[0] or lost)


def _correct2(headers: _mseed2.Headers, records: Pieces, timing: Timing) -> None:
    fixed = headers.fixed
    ticks = np.rint(timing.drift_ns * (1 / _mseed2.TICK_NS)).astype(np.int64)
    shift_ns = ticks * _mseed2.TICK_NS
    if headers.layout.microseconds_at and (fast := records.rate_hz > FAST_HZ).any():
        shift_ns = np.where(fast, np.rint(timing.drift_ns).astype(np.int64), shift_ns)
    if records.corrected.any():
        ticks += fixed["correction"]
    if (largest := np.abs(ticks).max()) >= 2**31:
        raise InputError(
            f"A correction of {largest * _mseed2.TICK_NS / SECOND_NS:.0f} s is more than "
            "miniSEED 2 can state. Check the clock, or use --format mseed3."
        )
    headers.set_start(records.start_ns + shift_ns + timing.leap_ns)
    fixed["correction"], fixed["quality"] = ticks, ord("Q")
    fixed["activity"] |= _mseed2.CORRECTION_APPLIED
    if timing.questionable.any():
        fixed["data_quality"][timing.questionable] |= _mseed2.TIME_QUESTIONABLE
    if timing.leap.any():
        fixed["activity"][timing.leap > 0] |= _mseed2.POSITIVE_LEAP
        fixed["activity"][timing.leap < 0] |= _mseed2.NEGATIVE_LEAP


def _marked3(block: Block, timing: Timing) -> Block:
    records = block.records
    fixed = _mseed3.headers_at(block.buffer, records.offset)
    parts = _mseed3.parts_of(block.buffer, records.offset)
    lost = timing.action == Action.NOT_MEASURED
    fixed["version"][lost] = _mseed3.RAW_VERSION
    fixed["flags"][lost | timing.questionable] |= _mseed3.TIME_QUESTIONABLE
    if len(rows := np.flatnonzero(timing.action == Action.CORRECTED)):
        ours, new = timing[rows], fixed[rows]
        drift_ns = np.rint(ours.drift_ns).astype(np.int64)
        start_ns = records.start_ns[rows] + drift_ns + ours.leap_ns
        _mseed3.set_start(new, start_ns)
        if ours.in_leap.any():
            inside = new[ours.in_leap]
            _mseed3.set_leap_second(inside, start_ns[ours.in_leap])
            new[ours.in_leap] = inside
        _mseed3.set_rate(new, ours.rate_hz)
        new["version"] = _mseed3.CORRECTED_VERSION
        fixed[rows] = new
        columns = rows, drift_ns / SECOND_NS, ours.sigma_s, ours.leap
        for row, *values in zip(*(column.tolist() for column in columns), strict=True):
            name, extra, data = parts[row]
            parts[row] = name, _with_correction(extra, *values), data
    for row, (name, extra, data) in enumerate(parts):
        if b'"DataQuality"' in extra and timing.action[row] != Action.KEPT:
            letter = b"D" if lost[row] else b"Q"  # by which libmseed converts it back to version 2
            parts[row] = name, _DATA_QUALITY.sub(rb"\g<1>" + letter, extra), data
    buffer, offset, length = _mseed3.pack(fixed, parts)
    return Block(buffer, replace(records, offset=offset, length=length))


def _with_correction(extra: bytes, correction_s: float, sigma_s: float, leap: int) -> bytes:
    if not extra and not leap and not math.isnan(sigma_s):
        return b'{"FDSN":{"Time":{"Correction":%r,"MaxEstimatedError":%.3g}}}' % (
            correction_s,
            sigma_s,
        )
    headers = _mseed3.extra_headers(extra)
    time = _mseed3.time_headers(headers)
    earlier_s = time.get("Correction")
    time["Correction"] = round(
        correction_s + (earlier_s if isinstance(earlier_s, int | float) else 0), 9
    )
    if not math.isnan(sigma_s):
        time["MaxEstimatedError"] = float(f"{sigma_s:.3g}")
    if leap:
        time["LeapSecond"] = leap
    return json.dumps(headers, separators=(",", ":")).encode()

"""A file of the Curtin sea-noise logger that IMOS uses: text, 16-bit samples, and text again."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial

import numpy as np

from seatime._arrays import IntArray
from seatime._times import SECOND_NS, from_datetime
from seatime.errors import InputError
from seatime.recording._formats._pieces import PIECE_SAMPLES, STEP_SAMPLES, File
from seatime.recording._formats._recorders._reader import Runs, Step

_TEXT_BYTES = 4096  # the header and the footer are looked for this far from either end
_TICKS = 65536  # in a second: the number after a time is no decimal fraction
_TIME = rb"(\d{4})/(\d\d)/(\d\d) (\d\d):(\d\d):(\d\d) - (\d{5})"
_HEADER = re.compile(
    rb"Record Header-.*\n(Schedule.*)\nSample Rate +(\d{1,7}) +Duration.*\n(Filter.*\nFilter.*)\n"
)
_MARKER = b"\nRecord Marker"
_AGREE_NS = 60 * SECOND_NS  # the schedule and the first sample differ by milliseconds
_FINALISED_NS = SECOND_NS  # real files are finalised 0.20 to 0.39 s after their last sample

_NO_FOOTER = (
    "cut short or damaged at its end, so its {} samples are timed by its schedule. That is "
    "usually 11 to 17 ms before the first sample."
)
_ODD = "a byte is missing among its {} samples, so all after that place are garbled."
_NOT_VALID = "the logger did not mark its {} samples as valid."
_UNEVEN = (
    "its {} samples do not fill the time from its first sample to its end. Samples are missing at "
    "an unknown place, or its rate is wrong, so `correct` marks all its times as questionable."
)


def recognises(head: bytes) -> bool:
    return head.startswith(b"Record Header-")


def steps(file: File, first: int) -> Iterator[Step]:
    header = _HEADER.match(file.read(0, min(file.size, _TEXT_BYTES)).tobytes())
    if not header or not (rate_hz := float(header[2])):
        raise InputError(f"{file.path}: the five lines of its IMOS header are not whole.")
    if (count := len(re.findall(rb"C\d=1", header[3]))) != 1:
        raise InputError(f"{file.path}: it has {count} channels on. Only one can be read.")
    begin = header.end()
    start_ns, size, faults = _extent(file, begin, _time_ns(header[1]), rate_hz)
    ids = replace(file.codes, channels=file.codes.channels or ("?DH",)).ids(file.path, 1, rate_hz)
    for low in range(max(first - begin, 0) // 2, size, STEP_SAMPLES):
        high = min(low + STEP_SAMPLES, size)
        at = np.arange(low, high, PIECE_SAMPLES)
        starts = start_ns + np.rint(at / rate_hz * SECOND_NS).astype(np.int64)
        runs = Runs(starts, np.minimum(PIECE_SAMPLES, high - at), begin + 2 * at)
        told = faults if high == size else Counter()
        span, doubted = (begin + 2 * low, begin + 2 * high), 0 if faults[_UNEVEN] else None
        yield Step(*span, ids, rate_hz, [runs], partial(_samples, file), told, doubted=doubted)


def _extent(
    file: File, begin: int, schedule_ns: int | None, rate_hz: float
) -> tuple[int, int, Counter[str]]:
    """The time of the first sample, the number of samples, and the faults."""
    tail_at = max(begin, file.size - _TEXT_BYTES)
    tail = file.read(tail_at, file.size).tobytes()
    marker = tail.rfind(_MARKER)
    if marker < 0:  # a cut may have left the beginning of the marker
        marker = len(tail) - max(n for n in range(len(_MARKER)) if tail.endswith(_MARKER[:n]))
    size, footer = (tail_at + marker - begin) // 2, tail[marker:]
    line = re.search(rb"First Data-.*", footer)
    start_ns, faults = _time_ns(line[0]) if line else None, Counter[str]()
    if start_ns and schedule_ns and abs(start_ns - schedule_ns) > _AGREE_NS:
        raise InputError(f"{file.path}: its header and its footer state different times.")
    if start_ns is None:
        start_ns, faults[_NO_FOOTER] = schedule_ns, size
    elif re.search(rb"Data Validity - (?!data is ok).*\n", footer):
        faults[_NOT_VALID] = size
    if line and (tail_at + marker - begin) % 2:
        faults[_ODD] = size
    if start_ns is None:
        raise InputError(f"{file.path}: neither its header nor its footer says when it begins.")
    end_ns = _time_ns(footer.partition(b"Finalised")[2]) or start_ns
    if end_ns > start_ns and abs(end_ns - start_ns - size / rate_hz * SECOND_NS) > _FINALISED_NS:
        faults[_UNEVEN] = size
    return start_ns, size, faults


def _time_ns(line: bytes) -> int | None:
    if match := re.search(_TIME, line):
        year, month, day, hour, minute, second, ticks = map(int, match.groups())
        with suppress(ValueError):
            whole_ns = from_datetime(datetime(year, month, day, hour, minute, second))
            if ticks < _TICKS and 1970 < year < 2100:
                return whole_ns + ticks * SECOND_NS // _TICKS
    return None


def _samples(file: File, channel: int, places: IntArray, counts: IntArray) -> np.ndarray:
    """The counts as they are stored: from 0 to 65535 for 5 V, with silence near 32768."""
    first = int(places[0])
    values = file.read(first, int(places[-1] + 2 * counts[-1])).view(">u2")
    spans = zip(((places - first) // 2).tolist(), counts.tolist(), strict=True)
    return np.concatenate([values[at : at + count] for at, count in spans], dtype=np.int32)

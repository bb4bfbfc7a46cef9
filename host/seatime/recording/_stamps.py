"""What a channel's time stamps say when seen together: wild ones, leap seconds and overlaps."""

from dataclasses import replace

import numpy as np

from seatime._arrays import BoolArray, IntArray
from seatime._times import DAY_NS, SECOND_NS, format_time
from seatime.errors import first_few, warn
from seatime.recording._formats._pieces import File, Pieces

Spans = tuple[IntArray, IntArray]  # sorted starts and ends, which do not overlap

# A stamp that breaks the order of its file is wild from a month on. One that keeps the order may
# follow a real pause, unless that is longer than a deployment.
_OUT_OF_ORDER_NS, _IN_ORDER_NS = 30 * DAY_NS, 3 * 365 * DAY_NS
_FEW, _LEAST_RECORDS = 0.05, 5


def without_wild(file: File, pieces: Pieces, *, quietly: bool = False) -> Pieces:
    """The pieces, less the few whose stamps lie far from those of the rest of their channel."""
    if file.format != "mseed" or not may_be_wild(pieces.start_ns):
        return pieces
    wild = np.zeros(len(pieces), bool)
    for _, rows in pieces.by_channel():
        wild[rows] = wild_stamps(pieces.start_ns[rows])
    if wild.any() and not quietly:
        warn_of_wild(str(file.path), str(pieces.channel[wild][0]), pieces.start_ns[wild])
    return pieces.where(~wild)


def may_be_wild(stamps_ns: IntArray) -> bool:
    """A quick test, which nearly all data pass."""
    return len(stamps_ns) >= _LEAST_RECORDS and int(np.ptp(stamps_ns)) > _OUT_OF_ORDER_NS


def wild_stamps(stamps_ns: IntArray) -> BoolArray:
    """Which stamps, in the order of their file, lie far outside the span of nearly all others."""
    size = len(stamps_ns)
    if size < _LEAST_RECORDS:
        return np.zeros(size, bool)
    few, ordered = max(1, int(_FEW * size)), np.sort(stamps_ns)
    low_ns, high_ns = int(ordered[few]), int(ordered[-1 - few])
    beyond_ns = np.maximum(low_ns - stamps_ns, stamps_ns - high_ns) - (high_ns - low_ns)
    usual = np.flatnonzero(beyond_ns <= _OUT_OF_ORDER_NS)
    rows = np.arange(size)
    in_order = np.where(stamps_ns < low_ns, rows < usual[0], rows > usual[-1])
    return np.asarray(beyond_ns > np.where(in_order, _IN_ORDER_NS, _OUT_OF_ORDER_NS))


def warn_of_wild(where: str, channel: str, stamps_ns: IntArray) -> None:
    times = first_few([format_time(at) for at in stamps_ns[:1000].tolist()])
    count = (
        f"{len(stamps_ns)} records of {channel} are"
        if len(stamps_ns) > 1
        else f"a record of {channel} is"
    )
    warn(f"{where}: {count} stamped far from all others, and set aside unread: {times}.")


def leap_midnight_ns(pieces: Pieces) -> IntArray:
    """For a piece that holds a leap second, the midnight that follows it. One ends a month."""
    month = (pieces.end_ns + SECOND_NS).astype("M8[ns]").astype("M8[M]")
    return np.asarray(month.astype("M8[ns]").astype(np.int64))


def with_whole_leaps(pieces: Pieces) -> Pieces:
    """Flag each piece that reaches into a leap second. Files flag only the one in which it ends."""
    if not pieces.leap.any():
        return pieces
    leap, starts, ends = pieces.leap.copy(), pieces.start_ns, pieces.end_ns
    midnights = leap_midnight_ns(pieces)
    for last in np.flatnonzero(leap > 0).tolist():
        row = last
        while (
            row
            and 0 < starts[row] - midnights[last] < SECOND_NS > abs(ends[row - 1] - starts[row]) * 2
        ):
            row -= 1
            leap[row] = 1
    return replace(pieces, leap=leap)


def utc_spans_ns(pieces: Pieces) -> tuple[IntArray, IntArray]:
    """The starts and ends of pieces, in a count of time that has no place for 23:59:60."""
    starts, ends = pieces.start_ns, pieces.end_ns
    if not pieces.leap.any():
        return starts, ends
    midnight_ns, step_ns = leap_midnight_ns(pieces), pieces.leap.astype(np.int64) * SECOND_NS
    holds = (pieces.leap != 0) & (starts < midnight_ns + step_ns)
    first_ns = np.where(holds & (step_ns > 0), np.minimum(starts, midnight_ns), starts)
    last_ns = np.maximum(ends - step_ns, np.minimum(ends, midnight_ns))
    return first_ns, np.where(holds, last_ns, ends)


def joined_spans(starts: IntArray, ends: IntArray, slack_ns: int) -> Spans:
    """The stretches that some spans cover, where a gap up to ``slack_ns`` is none."""
    order = np.argsort(starts, kind="stable")
    starts, reach = starts[order], np.maximum.accumulate(ends[order])
    heads = np.flatnonzero(np.append(True, starts[1:] > reach[:-1] + slack_ns)[: len(starts)])
    return starts[heads], reach[np.append(heads[1:], len(starts))[: len(heads)] - 1]


def within(starts: IntArray, ends: IntArray, spans: Spans, slack_ns: int) -> BoolArray:
    """Which spans lie wholly in one of ``spans``, give or take ``slack_ns``."""
    if not len(spans[0]):
        return np.zeros(len(starts), bool)
    row = np.searchsorted(spans[0], starts + slack_ns, side="right") - 1
    return np.asarray((row >= 0) & (ends <= spans[1][row] + slack_ns))


def outside(pieces: Pieces, spans: Spans) -> Pieces:
    """Decoded pieces, less their first or last samples where those lie in one of ``spans``."""
    starts, ends = pieces.start_ns, pieces.end_ns
    head, tail = np.zeros((2, len(pieces)), np.int64)
    for first_ns, last_ns in zip(*spans, strict=True):
        head = np.where((first_ns <= starts) & (starts < last_ns), last_ns - starts, head)
        tail = np.where((first_ns < ends) & (ends <= last_ns), ends - first_ns, tail)
    head, tail = (np.rint(ns / SECOND_NS * pieces.rate_hz).astype(np.int64) for ns in (head, tail))
    later_ns = np.rint(head / pieces.rate_hz * SECOND_NS).astype(np.int64)
    count = pieces.count - head - tail
    cut = replace(pieces, start_ns=starts + later_ns, offset=pieces.offset + head, count=count)
    return cut.where(count > 0)

"""From the pieces of a channel, each with its own time, to one `Window`."""

from dataclasses import replace

import numpy as np
from numpy.typing import DTypeLike

from seatime._arrays import IntArray
from seatime._times import SECOND_NS
from seatime.recording._formats._pieces import Pieces
from seatime.recording._stamps import leap_midnight_ns
from seatime.recording._window import ON_THE_SAMPLE, Window


def assemble(
    channel: str,
    rate_hz: float,
    parts: list[tuple[Pieces, np.ndarray]],
    span_ns: tuple[int, int],
    allowed_ns: tuple[int, int],
    dtype: DTypeLike = np.float64,
) -> Window:
    """Lay pieces on one grid: each goes a whole number of samples after the one before.

    A part is some pieces in UTC and an array of samples, into which their ``offset`` points. The
    window covers ``span_ns``, and has samples only within ``allowed_ns``.
    """
    if parts:
        # ``payload`` carries the number of each piece's part through the cutting and sorting.
        numbered = [replace(one, payload=np.full(len(one), n)) for n, (one, _) in enumerate(parts)]
        pieces = _without_leap_seconds(Pieces.join(numbered))
    if not parts or not len(pieces):
        size = _first_from(Window.regular(channel, rate_hz, span_ns[0], np.empty(0)), span_ns[1])
        nothing = np.zeros(max(size, 0), dtype), np.zeros(max(size, 0), bool)
        return Window.regular(channel, rate_hz, span_ns[0], *nothing)
    pieces, index = _without_overlaps(pieces)
    anchors = index, pieces.start_ns, pieces.rate_hz
    grid = Window(channel, rate_hz, np.empty(0), np.empty(0, bool), *anchors)
    first, last, low, high = (_first_from(grid, time_ns) for time_ns in (*span_ns, *allowed_ns))
    samples, present = np.zeros(max(last - first, 0), dtype), np.zeros(max(last - first, 0), bool)
    for part, source, start, stop in _stretches(pieces, index):
        begin, end = max(start, low), min(stop, high)
        if end > begin:
            values = parts[part][1][source + begin - start : source + end - start]
            target = slice(begin - first, end - first)
            samples[target], present[target] = values, True
            if values.dtype.kind == "f" and not (finite := np.isfinite(values)).all():
                samples[target][~finite], present[target] = 0, finite
    return replace(grid, samples=samples, present=present, anchor_index=index - first)


def _first_from(grid: Window, time_ns: int) -> int:
    return int(np.ceil(grid.indices(time_ns) - ON_THE_SAMPLE))


def _from_sample(pieces: Pieces, skip: IntArray) -> Pieces:
    later_ns = np.rint(skip / pieces.rate_hz * SECOND_NS).astype(np.int64)
    start_ns, offset = pieces.start_ns + later_ns, pieces.offset + skip
    return replace(pieces, start_ns=start_ns, count=pieces.count - skip, offset=offset)


def _without_leap_seconds(pieces: Pieces) -> Pieces:
    """Split each piece that holds a leap second. 23:59:60 has no place among the instants."""
    if not pieces.leap.any():
        return pieces
    midnight_ns = leap_midnight_ns(pieces)
    step_ns = pieces.leap.astype(np.int64) * SECOND_NS
    holds = (pieces.leap != 0) & (pieces.start_ns < midnight_ns + step_ns)

    def samples_before(time_ns: IntArray) -> IntArray:
        count = np.ceil((time_ns - pieces.start_ns) / SECOND_NS * pieces.rate_hz - ON_THE_SAMPLE)
        return np.where(holds, np.clip(count, 0, pieces.count), pieces.count).astype(np.int64)

    before = replace(pieces, count=samples_before(midnight_ns + np.minimum(step_ns, 0)))
    after = _from_sample(pieces, samples_before(midnight_ns + step_ns))
    both = Pieces.join([before, replace(after, start_ns=after.start_ns - step_ns)])
    return both.where(both.count > 0)


def _without_overlaps(pieces: Pieces) -> tuple[Pieces, IntArray]:
    """The pieces in order, less what an earlier one covers, and the index of each on the grid."""
    if (np.diff(pieces.start_ns) < 0).any():
        pieces = pieces[np.argsort(pieces.start_ns, kind="stable")]
    steps = np.rint(np.diff(pieces.start_ns) / SECOND_NS * pieces.rate_hz[:-1]).astype(np.int64)
    index = np.concatenate([[0], np.cumsum(steps)])
    covered = np.concatenate([[0], np.maximum.accumulate(index + pieces.count)[:-1]])
    skip = np.maximum(covered - index, 0)
    if not skip.any():
        return pieces, index
    left = skip < pieces.count
    return _from_sample(pieces, skip).where(left), (index + skip)[left]


def _stretches(pieces: Pieces, index: IntArray) -> list[list[int]]:
    """(part, place in its samples, first index, last index) of each run that one copy serves."""
    part, ends = pieces.payload, index + pieces.count
    follows = (np.diff(part) == 0) & (index[1:] == ends[:-1])
    follows &= np.diff(pieces.offset) == pieces.count[:-1]
    heads, tails = np.append(True, ~follows), np.append(~follows, True)
    stretches: list[list[int]] = np.stack(
        [part[heads], pieces.offset[heads], index[heads], ends[tails]], axis=1
    ).tolist()
    return stretches

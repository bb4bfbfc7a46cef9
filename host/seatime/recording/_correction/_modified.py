"""Writing new values for a channel's samples: marked as modified, with their source's flags."""

from collections.abc import Iterable

import numpy as np

from seatime._files import PathLike, atomic_write
from seatime.recording._correction import _flags
from seatime.recording._correction._marks import Action, Timing, marked
from seatime.recording._correction._write import pack
from seatime.recording._formats import _mseed2
from seatime.recording._recording import Recording
from seatime.recording._timeline import shares
from seatime.recording._window import Window


def write_modified(
    path: PathLike,
    windows: Iterable[Window],
    source: Recording,
    channel: str,
    span_ns: tuple[int, int],
) -> None:
    """Write, as miniSEED 2 of quality M, windows that were made from a span of ``source``."""
    corrected = source.select([channel], *span_ns).is_utc(channel)
    flags, _ = flags_of(source, channel, span_ns, frozenset())
    with atomic_write(path) as file:
        for block in pack(windows, 2, graded=bool((flags.quality != _flags.UNSTATED).any())):
            timing = Timing.unmoved(block.records, Action.CORRECTED)
            done = marked(block, timing) if corrected else block
            file.writelines(_flags.as_modified(done, *flags.during(done.records)).stretches())


def flags_of(
    recording: Recording, channel: str, span_ns: tuple[int, int], marked_by_us: frozenset[str]
) -> tuple[_flags.Flags, int]:
    """The flags of the records within a span, with the clocks' doubts; and their version."""
    columns, version = [np.empty((4, 0), np.int64)], 2
    for file, _, pieces in recording._pieces(channel, *span_ns):
        bits, quality = _flags.read_flags(file, pieces)
        if str(file.path) in marked_by_us:
            bits &= 0xFF ^ _mseed2.TIME_QUESTIONABLE
        for clock, rows in shares(channel, pieces.start_ns, recording.clocks):
            doubted = clock.questionable(
                *(clock.to_instrument(ns[rows]) for ns in (pieces.start_ns, pieces.end_ns))
            )
            bits[rows[doubted & ~pieces.corrected[rows]]] |= _mseed2.TIME_QUESTIONABLE
        columns.append(np.stack([pieces.start_ns, pieces.end_ns, bits, quality]))
        version = max(version, int(pieces.version.max()))
    table = np.concatenate(columns, axis=1)
    return _flags.Flags(*table[:, np.argsort(table[0], kind="stable")]), version

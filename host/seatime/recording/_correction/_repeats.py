"""Records that the data hold twice: as plain copies, or as a raw and a corrected copy.

Only stretches in which files overlap, or a file goes back in time, are looked at. There a record
is a repeat if an earlier one has the same samples at the same time. A raw record is one too if a
corrected record has its samples, or if corrected input covers all of its time.
"""

import zlib
from bisect import bisect, insort
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from seatime._arrays import BoolArray, IntArray
from seatime._times import SECOND_NS, format_time
from seatime.clock import Clocks
from seatime.errors import collected_warnings, first_few, warn
from seatime.recording._correction._provenance import ChannelSpan
from seatime.recording._formats._find import FORMATS
from seatime.recording._formats._mseed2 import TICK_NS
from seatime.recording._formats._pieces import File, Pieces
from seatime.recording._stamps import joined_spans, utc_spans_ns, with_whole_leaps, within
from seatime.recording._timeline import in_utc

Dropped = dict[str, IntArray]  # by channel, the `record_keys` of what is not to be written
Span = tuple[int, int]

_SAME_NS = 2 * TICK_NS  # copies in two formats agree to this
_MARGIN_NS = 60 * SECOND_NS  # a copy that another clock corrected is looked for this far off
_ROW = np.dtype(
    [(name, "i8") for name in ("member", "key", "start", "end", "samples", "bytes", "interval")]
    + [("corrected", "?")]
)


@dataclass(frozen=True)
class Member:
    """A file that may hold repeats. Of an earlier output, ``final``, nothing is left out."""

    file: File
    spans: tuple[ChannelSpan, ...]
    final: bool = False
    between: Span | None = None  # offsets


@dataclass(frozen=True)
class Dispute:
    """A stretch of one channel, and the numbers of the members that claim a part of it."""

    channel: str
    span_ns: Span
    members: tuple[int, ...]


def record_keys(pieces: Pieces, position: int = 0) -> IntArray:
    """A number for each piece of a channel in a file. Some formats have several at one offset."""
    return np.asarray((pieces.offset + position) * 0x2545F4914F6CDD1D + pieces.start_ns)


def without(pieces: Pieces, dropped: Dropped, position: int = 0) -> BoolArray:
    """Which pieces are not among the ``dropped``."""
    kept = np.ones(len(pieces), bool)
    for channel, rows in pieces.by_channel():
        if channel in dropped:
            kept[rows] = ~np.isin(record_keys(pieces[rows], position), dropped[channel])
    return kept


def disputes(members: Sequence[Member]) -> Iterator[Dispute]:
    """Each stretch in which members overlap one another, or one goes back in time."""
    spans = [(span, number) for number, member in enumerate(members) for span in member.spans]
    spans.sort(key=lambda pair: (pair[0].channel, pair[0].start_ns))
    chain: list[tuple[ChannelSpan, int]] = []
    reach_ns, zones = 0, list[Span]()
    for span, number in [*spans, (ChannelSpan("", 0, 0), -1)]:
        if chain and (span.channel != chain[0][0].channel or span.start_ns > reach_ns):
            if zones and not all(members[n].final for _, n in chain):
                hull = min(zone[0] for zone in zones), max(zone[1] for zone in zones)
                yield Dispute(chain[0][0].channel, hull, tuple(sorted({n for _, n in chain})))
            chain, zones = [], []
        if chain:
            zones.append((span.start_ns, min(reach_ns, span.end_ns)))
        if span.disordered:
            zones.append((span.start_ns, span.end_ns))
        reach_ns = max(reach_ns, span.end_ns) if chain else span.end_ns
        chain.append((span, number))


def find_repeats(
    channel: str, span_ns: Span, members: tuple[Member, ...], clocks: Clocks
) -> tuple[IntArray, ...]:
    """For each member, the keys of its repeats. What overlaps without being one is a warning."""
    wide_ns = span_ns[0] - _MARGIN_NS, span_ns[1] + _MARGIN_NS
    rows = record_rows(channel, wide_ns, members, clocks)
    final = np.array([member.final for member in members])[rows["member"]]
    repeat = repeated_rows(rows, final)
    theirs = rows[rows["corrected"] & ~final & (rows["interval"] > 0)]
    if len(theirs):
        slack_ns = 2 * int(theirs["interval"].max())
        covered = joined_spans(theirs["start"], theirs["end"], slack_ns)
        repeat |= ~rows["corrected"] & within(rows["start"], rows["end"], covered, slack_ns)
    repeat &= ~final
    left = rows[~repeat]
    if len(clashing := left[overlapping(left)]):
        names = first_few([str(member.file.path) for member in members])
        warn(
            f"{channel}: {len(clashing)} records from {format_time(clashing['start'].min())} on "
            "overlap others in time. They hold other samples, or the same ones packed differently. "
            f"All are written. See {names}."
        )
    return tuple(rows["key"][repeat & (rows["member"] == n)] for n in range(len(members)))


def record_rows(
    channel: str, span_ns: Span, members: Sequence[Member], clocks: Clocks
) -> np.ndarray:
    """A row for each record of a channel that reaches into a span, with a digest of its samples."""
    found = [np.empty(0, _ROW)]
    with collected_warnings(lambda _: None):  # whoever wrote or surveyed the files has given them
        for number, member in enumerate(members):
            for pieces in FORMATS[member.file.format].index(member.file):
                ours = pieces[dict(pieces.by_channel()).get(channel, slice(0))]
                if member.between:
                    ours = ours.where(
                        (ours.offset >= member.between[0]) & (ours.offset < member.between[1])
                    )
                found.append(_rows(number, member, channel, ours, span_ns, clocks))
    return np.concatenate(found)


def repeated_rows(rows: np.ndarray, first: BoolArray) -> BoolArray:
    """Which rows repeat another. Rows that are ``first``, and then corrected ones, are kept."""
    repeat = np.zeros(len(rows), bool)
    seen: dict[tuple[int, bool, int], list[tuple[int, int]]] = defaultdict(list)
    corrected: dict[int, list[int]] = defaultdict(list)  # the starts of each digest, sorted
    order = np.lexsort((~rows["corrected"], ~first))
    names = "member", "samples", "bytes", "start", "end", "corrected"
    columns = (rows[name][order].tolist() for name in names)
    for row, member, samples, content, start_ns, end_ns, done in zip(
        order.tolist(), *columns, strict=True
    ):
        tick = start_ns // _SAME_NS
        twins = (one for step in (-1, 0, 1) for one in seen.get((samples, done, tick + step), ()))
        # Within one file, records whose headers differ were written so on purpose.
        repeat[row] = any(other != member or same == content for other, same in twins)
        if done:
            insort(corrected[samples], start_ns)
        elif starts := corrected.get(samples):
            half_ns = (end_ns - start_ns) // 2 + _SAME_NS
            repeat[row] |= bisect(starts, start_ns - half_ns) < bisect(starts, start_ns + half_ns)
        if not repeat[row]:
            seen[samples, done, tick].append((member, content))
    return repeat


def overlapping(rows: np.ndarray) -> BoolArray:
    """Which rows begin more than two samples before an earlier one ends."""
    found, order = np.zeros(len(rows), bool), np.argsort(rows["start"], kind="stable")
    reach_ns, later = np.maximum.accumulate(rows["end"][order]), rows[order[1:]]
    shared_ns = np.minimum(reach_ns[:-1], later["end"]) - later["start"]
    found[order[1:]] = (later["interval"] > 0) & (shared_ns > 2 * later["interval"] + _SAME_NS)
    return found


def _rows(
    number: int, member: Member, channel: str, pieces: Pieces, span_ns: Span, clocks: Clocks
) -> np.ndarray:
    timed = pieces
    if not member.final and len(pieces):
        moved = in_utc(channel, pieces, clocks)
        start_ns = np.where(pieces.corrected, pieces.start_ns, moved.start_ns)
        timed = replace(
            pieces, start_ns=start_ns, leap=np.where(pieces.corrected, pieces.leap, moved.leap)
        )
    starts, ends = utc_spans_ns(with_whole_leaps(timed))
    wanted = (starts <= span_ns[1]) & (ends >= span_ns[0])
    pieces, rows = pieces.where(wanted), np.empty(int(wanted.sum()), _ROW)
    if len(rows):
        rows["member"], rows["key"], rows["corrected"] = (
            number,
            record_keys(pieces),
            pieces.corrected,
        )
        rows["start"], rows["end"] = starts[wanted], ends[wanted]
        rows["interval"] = SECOND_NS / np.where(pieces.rate_hz > 0, pieces.rate_hz, np.inf)
        rows["samples"], rows["bytes"] = np.array([*_digests(member.file, pieces)]).T
        # Records within a leap second have no instant of their own, so their stamps must serve.
        rows["samples"] += np.where(ends == starts, timed.start_ns % SECOND_NS, 0)[wanted]
    return rows


def _digests(file: File, pieces: Pieces) -> Iterator[tuple[int, int]]:
    """Of each record's values, whatever their format, and of its bytes but the sequence number."""
    samples, sound = FORMATS[file.format].samples(file, pieces)
    first, last = int(pieces.offset[0]), int(pieces.offset[-1] + pieces.length[-1])
    data = file.read(first, last if file.format == "mseed" else first).data
    columns = (
        np.cumsum(pieces.count),
        pieces.count,
        pieces.offset - first,
        pieces.payload,
        pieces.length,
    )
    for row, (end, count, at, payload, size) in enumerate(
        zip(*(c.tolist() for c in columns), strict=True)
    ):
        values = samples[end - count : end].astype(np.float64).data if sound[row] else None
        content = values or data[at + payload : at + size]  # a log has no values
        yield count << 32 | zlib.crc32(content), zlib.crc32(data[at + 6 : at + size])

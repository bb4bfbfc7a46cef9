"""The tasks of `correct`: each looks through one input file, or writes one output file."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import TypeVar

import numpy as np

from seatime._files import atomic_write
from seatime._times import DAY_NS, SECOND_NS
from seatime.clock import Clocks
from seatime.errors import collected_warnings, warn
from seatime.recording._correction import _flags, _write
from seatime.recording._correction._convert import read_blocks
from seatime.recording._correction._marks import FAST_HZ, Action, Timing, marked
from seatime.recording._correction._modified import flags_of
from seatime.recording._correction._provenance import (
    Checksum,
    Deeds,
    Origin,
    Part,
    Written,
    checksum_of,
)
from seatime.recording._correction._repeats import Dropped, without
from seatime.recording._correction._resample import next_on_grid, resampled
from seatime.recording._correction._settings import CorrectionSettings
from seatime.recording._correction._timer import Timer
from seatime.recording._formats import _mseed
from seatime.recording._formats._find import FORMATS
from seatime.recording._formats._mseed import Block
from seatime.recording._formats._pieces import STEP_SAMPLES, File, Pieces
from seatime.recording._recording import ALWAYS, Recording
from seatime.recording._stamps import without_wild

R = TypeVar("R")
Span = tuple[int, int]


@dataclass(frozen=True)
class Source:
    """The records of a file that are wanted, and the clocks of its ``stations`` alone."""

    file: File
    clocks: Clocks
    stations: frozenset[str]
    channels: frozenset[str] | None = None
    span_ns: Span = ALWAYS  # a record is wanted if any of it lies within this, in UTC
    between: Span | None = None  # offsets
    day: int | None = None  # since 1970: only the records that begin on it
    dropped: Dropped | None = None  # repeats
    # If seatime marked the file as not measured: the stamps that its recorder had flagged before.
    recorders_flags: tuple[Span, ...] | None = None


@dataclass(frozen=True)
class Carried:
    """A part of an earlier output from other input, which goes into the new one as it is."""

    file: File
    part: Part


@dataclass(frozen=True)
class Share:
    """What a file holds of one channel on one day: between which offsets, and which UTC times."""

    channel: str
    day: int
    between: Span
    span_ns: Span


@dataclass(frozen=True)
class Survey:
    """A file that may be corrected, and what will be done to it."""

    origin: Origin
    shares: tuple[Share, ...]
    deeds: Deeds


class _OtherStationError(Exception):
    """The file holds a station whose clocks the task was not given."""


def attempt(work: Callable[..., R], source: Source, *rest: object) -> R | frozenset[str]:
    """The result of ``work``; or all stations of the file, if ``source`` did not foresee them."""
    try:
        return work(source, *rest)
    except _OtherStationError:
        found = FORMATS[source.file.format].index(source.file)
        return frozenset(name.split(".")[1] for one in found for name, _ in one.by_channel())


def mirror(source: Source, settings: CorrectionSettings, target: Path) -> Written:
    """Correct one file into another. miniSEED is read once."""
    file, timer = source.file, Timer(source.file, source.clocks, settings)
    read = Checksum(settings.checksum)
    with collected_warnings() as messages:
        blocks = _corrected(source, settings, timer, read.update)
        written, ((at, records),) = _store(target, [blocks], settings)
    checksum = str(read) if read.size == file.size else checksum_of(file, settings.checksum)
    origin = Origin(str(file.path), file.size, checksum, tuple(messages))
    return replace(written, parts=(Part(origin, timer.deeds, at, records),))


def gather(
    items: tuple[tuple[Source, Origin] | Carried, ...], settings: CorrectionSettings, target: Path
) -> Written:
    """Correct parts of several files into one."""
    timers: dict[int, Timer] = {}

    def blocks(number: int) -> Iterator[Block]:
        if isinstance(item := items[number], Carried):
            return _mseed.blocks(item.file, *item.part.at or (0, 0))
        timers[number] = Timer(item[0].file, item[0].clocks, settings)
        return _corrected(item[0], settings, timers[number])

    written, places = _store(target, map(blocks, range(len(items))), settings)
    parts = [
        replace(item.part, at=at)
        if isinstance(item, Carried)
        else Part(item[1], timers[n].deeds, at, count)
        for n, (item, (at, count)) in enumerate(zip(items, places, strict=True))
        if count
    ]
    carried = sum(item.part.records for item in items if isinstance(item, Carried))
    return replace(written, parts=tuple(parts), carried=carried)


def survey(source: Source, settings: CorrectionSettings) -> Survey:
    """Find a file's channels and days, and refuse it if `mirror` would."""
    file, timer = source.file, Timer(source.file, source.clocks, settings)
    found: dict[tuple[str, int], Share] = {}
    with collected_warnings() as messages:
        for every in FORMATS[file.format].index(file):
            pieces = without_wild(file, every)
            pieces = pieces.where(without(pieces, source.dropped)) if source.dropped else pieces
            if len(pieces := _wanted(pieces, source, timer)):
                timer.timing(pieces, with_rates=False)
                for share in _shares(pieces, timer):
                    key = share.channel, share.day
                    found[key] = _union(found.get(key, share), share)
    timer.finish()
    origin = Origin(str(file.path), file.size, checksum_of(file, settings.checksum), (*messages,))
    return Survey(origin, tuple(found.values()), timer.deeds)


def resample(
    recording: Recording,
    spans: tuple[tuple[str, Span], ...],
    marked_by_us: frozenset[str],
    settings: CorrectionSettings,
    target: Path,
) -> Written:
    """Write spans of channels on a regular grid. ``recording`` holds their margins too.

    In the files ``marked_by_us``, the flag "questionable" only says that the clock was not known.
    """
    return _store(target, [_on_the_grid(recording, spans, marked_by_us, settings)], settings)[0]


def _on_the_grid(
    recording: Recording,
    spans: Iterable[tuple[str, Span]],
    marked_by_us: frozenset[str],
    settings: CorrectionSettings,
) -> Iterator[Block]:
    for channel, (start_ns, end_ns) in spans:
        if channel not in recording.channels:
            warn(f"{channel} is a log, which cannot be resampled. It is left out.")
            continue
        rate_hz = settings.rate_hz or recording.channels[channel].rate_hz
        edges = [*range(start_ns, end_ns, round(STEP_SAMPLES / rate_hz * SECOND_NS)), end_ns]
        steps = pairwise(next_on_grid(edge, rate_hz) for edge in edges)
        windows = (resampled(recording, channel, *step, rate_hz) for step in steps)
        # 32 bits hold the counts of a 24-bit digitiser, and a little more.
        narrowed = (
            replace(one, samples=one.samples.astype(np.float32))
            if np.abs(one.samples).max(initial=0) < 2**24
            else one
            for one in windows
        )
        action = Action.CORRECTED if recording.is_utc(channel) else Action.NOT_MEASURED
        flags, version = flags_of(recording, channel, (start_ns, end_ns), marked_by_us)
        graded = bool((flags.quality != _flags.UNSTATED).any())
        for block in _write.pack(narrowed, settings._version or version, graded=graded):
            done = marked(block, Timing.unmoved(block.records, action))
            yield _flags.as_modified(done, *flags.during(done.records))


def _corrected(
    source: Source,
    settings: CorrectionSettings,
    timer: Timer,
    tee: Callable[[memoryview], object] | None = None,
) -> Iterator[Block]:
    file, verify = source.file, settings.verify
    for whole in read_blocks(
        file,
        settings._version,
        source.between,
        verify=verify,
        tee=tee,
        channels=source.channels,
        dropped=source.dropped,
    ):
        if len(records := _wanted(whole.records, source, timer)):
            block = replace(whole, records=records)
            timing = timer.timing(records, with_rates=block.version == 3)
            if source.recorders_flags is not None:
                block = _flags.without_own_marks(block, source.recorders_flags)
            if (flagged := _flags.questionable(block)).any():
                timer.note_flags(records, flagged, timing)
            _warn_of_coarse_steps(file, block, timing)
            yield marked(block, timing)
    if source.between is None:
        timer.finish()


def _warn_of_coarse_steps(file: File, block: Block, timing: Timing) -> None:
    rates = block.records.rate_hz
    if block.version == 3 or (rates[0] if rates.strides == (0,) else rates.max()) <= FAST_HZ:
        return
    fast = block.where((rates > FAST_HZ) & (timing.action == Action.CORRECTED))
    if any(not headers.layout.microseconds_at for headers in fast.headers()):
        warn(
            f"{file.path}: without blockette 1001, its records can only move in steps of 0.1 ms, "
            f"or {rates.max() / 1e4:.2g} samples, at which readers may split the trace. "
            "--format mseed3 has no such steps."
        )


def _wanted(records: Pieces, source: Source, timer: Timer) -> Pieces:
    wanted = np.ones(len(records), bool)
    for channel, rows in records.by_channel():
        if source.channels is not None and channel not in source.channels:
            wanted[rows] = False
        elif channel.split(".")[1] not in source.stations:
            raise _OtherStationError
    records = records.where(wanted)
    if source.span_ns == ALWAYS and source.day is None:
        return records
    starts, ends = timer.spans_ns(records)
    within = (starts < source.span_ns[1]) & (ends > source.span_ns[0])
    return records.where(
        within if source.day is None else within & (starts // DAY_NS == source.day)
    )


def _store(
    target: Path, parts: Iterable[Iterator[Block]], settings: CorrectionSettings
) -> tuple[Written, list[tuple[Span, int]]]:
    """The file, and the bytes and the count of records of each part. No records make no file."""
    checksum, places, output = Checksum(settings.checksum), [], None
    with ExitStack() as stack:
        for blocks in parts:
            first, count = checksum.size, 0
            for block in blocks:
                output = output or stack.enter_context(atomic_write(target))
                count += len(block.records)
                for stretch in block.stretches():
                    checksum.update(stretch)
                    output.write(stretch)
            places.append(((first, checksum.size), count))
    return Written(target, checksum.size, str(checksum), sum(n for _, n in places)), places


def _shares(pieces: Pieces, timer: Timer) -> Iterator[Share]:
    for channel, rows in pieces.by_channel():
        ours = pieces[rows]
        starts, ends = timer.spans_ns(ours)
        firsts, lasts = starts // DAY_NS, (ends - 1) // DAY_NS
        spans = set(zip(firsts.tolist(), lasts.tolist(), strict=True))
        for day in sorted({day for first, last in spans for day in range(first, last + 1)}):
            on = (firsts <= day) & (day <= lasts)
            between = int(ours.offset[on].min()), int((ours.offset + ours.length)[on].max())
            start_ns = max(int(starts[on].min()), day * DAY_NS)
            end_ns = min(int(ends[on].max()), (day + 1) * DAY_NS)
            yield Share(channel, day, between, (start_ns, end_ns))


def _union(one: Share, other: Share) -> Share:
    def hull(a: Span, b: Span) -> Span:
        return min(a[0], b[0]), max(a[1], b[1])

    return replace(
        one, between=hull(one.between, other.between), span_ns=hull(one.span_ns, other.span_ns)
    )

"""The tasks of `correct`: each looks through one input file, or writes one output file."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, pairwise
from pathlib import Path
from typing import TypeVar

import numpy as np

from seatime._files import atomic_write
from seatime._times import DAY_NS, SECOND_NS
from seatime.clock import Clocks
from seatime.errors import collected_warnings, warn
from seatime.recording._correction import _write
from seatime.recording._correction._convert import read_blocks
from seatime.recording._correction._marks import Action, Timing, marked
from seatime.recording._correction._provenance import (
    Checksum,
    Origin,
    Written,
    checksum_of,
    clock_key,
)
from seatime.recording._correction._resample import next_on_grid, resampled
from seatime.recording._correction._settings import CorrectionSettings
from seatime.recording._correction._timer import Timer
from seatime.recording._formats._find import FORMATS
from seatime.recording._formats._mseed import Block
from seatime.recording._formats._pieces import STEP_SAMPLES, File, Pieces
from seatime.recording._recording import ALWAYS, Recording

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
    max_correction_s: float
    actions: tuple[tuple[str, str], ...]
    clocks: tuple[str, ...]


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
        written = _store(target, blocks, settings)
    checksum = str(read) if read.size == file.size else checksum_of(file, settings.checksum)
    origin = Origin(str(file.path), file.size, checksum, tuple(messages))
    return replace(_with_deeds(written, [timer]), origins=(origin,))


def gather(sources: tuple[Source, ...], settings: CorrectionSettings, target: Path) -> Written:
    """Correct parts of several files into one."""
    timers = [Timer(source.file, source.clocks, settings) for source in sources]
    parts = (_corrected(one, settings, timer) for one, timer in zip(sources, timers, strict=True))
    return _with_deeds(_store(target, chain.from_iterable(parts), settings), timers)


def survey(source: Source, settings: CorrectionSettings) -> Survey:
    """Find a file's channels and days, and refuse it if `mirror` would."""
    file, timer = source.file, Timer(source.file, source.clocks, settings)
    found: dict[tuple[str, int], Share] = {}
    with collected_warnings() as messages:
        for pieces in FORMATS[file.format].index(file):
            if len(pieces := _wanted(pieces, source, timer)):
                timer.timing(pieces, with_rates=False)
                for share in _shares(pieces, timer):
                    key = share.channel, share.day
                    found[key] = _union(found.get(key, share), share)
    timer.finish()
    origin = Origin(str(file.path), file.size, checksum_of(file, settings.checksum), (*messages,))
    return Survey(origin, tuple(found.values()), *_deeds([timer]))


def resample(
    recording: Recording,
    spans: tuple[tuple[str, Span], ...],
    settings: CorrectionSettings,
    target: Path,
) -> Written:
    """Write spans of channels on a regular grid. ``recording`` holds their margins too."""
    return _store(target, _on_the_grid(recording, spans, settings), settings)


def _on_the_grid(
    recording: Recording, spans: Iterable[tuple[str, Span]], settings: CorrectionSettings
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
        for block in _write.pack(narrowed, settings._version or 2):
            yield marked(block, Timing.unmoved(block.records, action))


def _corrected(
    source: Source,
    settings: CorrectionSettings,
    timer: Timer,
    tee: Callable[[memoryview], object] | None = None,
) -> Iterator[Block]:
    version, verify = settings._version, settings.verify
    for whole in read_blocks(
        source.file, version, source.between, verify=verify, tee=tee, channels=source.channels
    ):
        if len(records := _wanted(whole.records, source, timer)):
            timing = timer.timing(records, with_rates=whole.version == 3)
            yield marked(replace(whole, records=records), timing)
    if source.between is None:
        timer.finish()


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


def _store(target: Path, blocks: Iterator[Block], settings: CorrectionSettings) -> Written:
    """No file is made for no records."""
    checksum, count = Checksum(settings.checksum), 0
    if first := next(blocks, None):
        with atomic_write(target) as output:
            for block in chain([first], blocks):
                count += len(block.records)
                for stretch in block.stretches():
                    checksum.update(stretch)
                    output.write(stretch)
    return Written(target, checksum.size, str(checksum), count, 0.0, (), ())


def _deeds(timers: list[Timer]) -> tuple[float, tuple[tuple[str, str], ...], tuple[str, ...]]:
    actions = {(name, what.name.lower()) for timer in timers for name, what in timer.actions}
    clocks = {clock_key(clock) for timer in timers for clock in timer.used.values()}
    largest_s = round(max(timer.largest_ns for timer in timers)) / SECOND_NS
    return largest_s, tuple(sorted(actions)), tuple(sorted(clocks))


def _with_deeds(written: Written, timers: list[Timer]) -> Written:
    largest_s, actions, clocks = _deeds(timers)
    return replace(written, max_correction_s=largest_s, actions=actions, clocks=clocks)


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

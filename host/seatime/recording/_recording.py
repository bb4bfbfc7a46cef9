"""The Recording, through which every analysis reads."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from seatime._arrays import BoolArray, IntArray
from seatime._files import PathLike
from seatime._times import SECOND_NS, format_time
from seatime.clock import Clocks
from seatime.clock._clocks import TOLERANCE_NS
from seatime.earth import Station
from seatime.errors import InputError, warn
from seatime.recording._find import FORMATS, find_files
from seatime.recording._index import EXTENT, File, index_files, same_rate
from seatime.recording._pieces import Pieces
from seatime.recording._window import Window
from seatime.tasks import Runner, Task

_FILES_PER_TASK = 500
_BYTES_PER_TASK = 2 << 30
_ALWAYS = (-(2**62), 2**62)
_ON_THE_SAMPLE = 1e-3  # of a sample: time stamps are rounded, and must not cost a sample


@dataclass(frozen=True)
class Channel:
    """A channel's usual rate, and its span in UTC; ``end_ns`` is one sample past the last."""

    id: str
    rate_hz: float
    start_ns: int
    end_ns: int

    @property
    def network(self) -> str:
        return self.id.split(".")[0]

    @property
    def station(self) -> str:
        return self.id.split(".")[1]

    @property
    def code(self) -> str:
        """The channel code alone, such as BHZ."""
        return self.id.split(".")[3]


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """An index over waveform files that hands out windows of samples in bounded memory.

    Make one with `open`. Times in and out are UTC wherever a clock is given for a station, and as
    stamped elsewhere. Records that are marked as corrected are not corrected again.
    """

    _files: tuple[File, ...]
    _extents: dict[str, np.ndarray]
    clocks: Clocks = field(default_factory=Clocks)
    stations: Mapping[str, Station] = field(default_factory=dict)  # positions in SAC headers
    _limits_ns: tuple[int, int] = _ALWAYS

    @classmethod
    def open(
        cls,
        data: PathLike | Iterable[PathLike],
        clocks: Clocks | None = None,
        *,
        runner: Runner | None = None,
    ) -> Self:
        """Index files, folders or globs. Only the headers are decoded."""
        runner = runner or Runner()
        files = []
        for path, (kind, name) in find_files(data).items():
            stat = path.stat()
            files.append(File(path, kind, name.as_posix(), stat.st_size, stat.st_mtime_ns))
        tasks = [Task(f"index {some[0].name}", index_files, (some,)) for some in _batches(files)]
        kept: list[File] = []
        rows: dict[str, list[tuple[object, ...]]] = defaultdict(list)
        stations: dict[str, Station] = {}
        for task, indexes in runner.run("Indexing", tasks):
            for file, index in zip(task.args[0], indexes, strict=True):
                if index.extents is None:
                    runner.fail(f"read {file.name}", InputError(index.problem))
                    continue
                for channel, row in zip(index.channels, index.extents.tolist(), strict=True):
                    rows[channel].append((len(kept), *row[1:]))
                if index.station:
                    stations.setdefault(index.station.code, index.station)
                kept.append(file)
        extents = {channel: np.array(rows[channel], EXTENT) for channel in sorted(rows)}
        recording = cls(tuple(kept), extents, stations=stations)
        return recording if clocks is None else recording.with_clocks(clocks)

    def __repr__(self) -> str:
        return f"<Recording: {len(self.channels)} channels in {len(self._files)} files>"

    @cached_property
    def channels(self) -> Mapping[str, Channel]:
        """The channels by ``NET.STA.LOC.CHA``, in order."""
        channels = {}
        for name, extents in self._extents.items():
            starts, ends = self._spans[name]
            start_ns = max(int(starts.min()), self._limits_ns[0])
            end_ns = min(int(ends.max()), self._limits_ns[1])
            rates, which = np.unique(extents["rate_hz"], return_inverse=True)
            usual = np.bincount(which, extents["count"] / extents["rate_hz"]).argmax()
            if end_ns > start_ns:
                channels[name] = Channel(name, float(rates[usual]), start_ns, end_ns)
        return channels

    def channel(self, name: str) -> Channel:
        """One of `channels`, or an error that lists them."""
        if name not in self.channels:
            raise InputError(f"No channel {name}. There are: {', '.join(self.channels)}.")
        return self.channels[name]

    def with_clocks(self, clocks: Clocks) -> Self:
        """The same data, timed by ``clocks``. Warns of every station that they do not cover."""
        for name, extents in self._extents.items():
            _warn_of_timing(name, extents, clocks)
        return replace(self, clocks=clocks)

    def select(
        self,
        channels: Iterable[str] | None = None,
        start_ns: int | None = None,
        end_ns: int | None = None,
    ) -> Self:
        """Some channels and times, with only their files and clocks: small enough for a task."""
        low, high = self._limits_ns
        low = low if start_ns is None else max(low, int(start_ns))
        high = high if end_ns is None else min(high, int(end_ns))
        names = self._extents if channels is None else channels
        chosen = {name: self._overlapping(name, low, high) for name in names}
        chosen = {name: rows for name, rows in chosen.items() if len(rows)}
        used = np.unique(np.concatenate([np.empty(0, int), *(r["file"] for r in chosen.values())]))
        for rows in chosen.values():
            rows["file"] = np.searchsorted(used, rows["file"])
        codes = dict.fromkeys(name.split(".")[1] for name in chosen)
        clocks = dict.fromkeys(clock for code in codes for clock in self.clocks.of(code))
        stations = {code: self.stations[code] for code in codes if code in self.stations}
        files = tuple(self._files[number] for number in used)
        return type(self)(files, chosen, Clocks(tuple(clocks)), stations, (low, high))

    def records(self, channel: str) -> Iterator[tuple[IntArray, IntArray]]:
        """The starts and ends of a channel's records, a few thousand at a time, not decoded."""
        low, high = self._limits_ns
        for _, pieces in self._pieces(channel, low, high):
            yield np.maximum(pieces.start_ns, low), np.minimum(pieces.end_ns, high)

    def window(
        self, channel: str, start_ns: int, end_ns: int, rate_hz: float | None = None
    ) -> Window:
        """The samples from ``start_ns`` up to ``end_ns``. Where records overlap, the earlier wins.

        Records at another rate than ``rate_hz`` (by default the channel's usual one) count as gaps.
        """
        if rate_hz is None:
            rate_hz = self.channel(channel).rate_hz
        low, high = max(start_ns, self._limits_ns[0]), min(end_ns, self._limits_ns[1])
        parts: list[Pieces] = []
        data: list[np.ndarray | None] = []
        for file, pieces in self._pieces(channel, low, high):
            usable = same_rate(pieces.rate_hz, rate_hz)
            if not usable.all():
                warn(f"{file.path}: {channel} is not at {rate_hz:g} Hz throughout; left as a gap.")
            if usable.any():
                parts.append(pieces[usable])
                decoded = FORMATS[file.format].samples(file.path, parts[-1])
                if lost := sum(samples is None for samples in decoded):
                    warn(f"{file.path}: {lost} records of {channel} are garbled; left as gaps.")
                data += decoded
        return _assemble(channel, rate_hz, (start_ns, end_ns), (low, high), parts, data)

    @cached_property
    def _spans(self) -> dict[str, tuple[IntArray, IntArray]]:
        return {
            name: (
                self._to_utc(name, rows["start_ns"], rows["corrected"]),
                self._to_utc(name, rows["end_ns"], rows["corrected"]),
            )
            for name, rows in self._extents.items()
        }

    def _overlapping(self, channel: str, start_ns: int, end_ns: int) -> np.ndarray:
        if channel not in self._extents:
            return np.empty(0, EXTENT)
        starts, ends = self._spans[channel]
        rows = np.flatnonzero((starts < end_ns) & (ends > start_ns))
        return np.asarray(self._extents[channel][rows[np.argsort(starts[rows], kind="stable")]])

    def _pieces(self, channel: str, start_ns: int, end_ns: int) -> Iterator[tuple[File, Pieces]]:
        """The channel's pieces within a span, with true times and true rates."""
        for extent in self._overlapping(channel, start_ns, end_ns):
            file = self._files[extent["file"]]
            try:
                found = FORMATS[file.format].pieces(file.path, extent["first"], extent["last"])
            except OSError as error:
                raise InputError(f"{file.path}: cannot read: {error.strerror}.") from error
            ours = (found.channel == channel) & (found.corrected == extent["corrected"])
            found = found[ours & (found.count > 0) & same_rate(found.rate_hz, extent["rate_hz"])]
            starts, rates = found.start_ns.copy(), found.rate_hz.copy()
            network, station = channel.split(".")[:2]
            for clock, rows in self.clocks.assign(station, network, found.start_ns):
                if not extent["corrected"]:
                    starts[rows] = clock.to_utc(found.start_ns[rows])
                    gain_s = clock.drift_s(found.end_ns[rows]) - clock.drift_s(found.start_ns[rows])
                    rates[rows] = found.count[rows] / (found.count[rows] / rates[rows] - gain_s)
            timed = replace(found, start_ns=starts, rate_hz=rates)
            if (wanted := (starts < end_ns) & (timed.end_ns > start_ns)).any():
                yield file, timed[wanted]

    def _to_utc(self, channel: str, stamps_ns: IntArray, corrected: BoolArray) -> IntArray:
        network, station = channel.split(".")[:2]
        utc = stamps_ns.copy()
        for clock, rows in self.clocks.assign(station, network, stamps_ns):
            utc[rows] = clock.to_utc(stamps_ns[rows])
        return np.where(corrected, stamps_ns, utc)


def _batches(files: list[File]) -> Iterator[tuple[File, ...]]:
    batch: list[File] = []
    size = 0
    for file in files:
        batch.append(file)
        size += file.size
        if len(batch) >= _FILES_PER_TASK or size >= _BYTES_PER_TASK:
            yield tuple(batch)
            batch, size = [], 0
    if batch:
        yield tuple(batch)


def _warn_of_timing(channel: str, extents: np.ndarray, clocks: Clocks) -> None:
    network, station = channel.split(".")[:2]
    raw = extents[~extents["corrected"]]
    measured = [clock for clock in clocks.of(station, network) if clock.measured]
    if len(raw) < len(extents) and measured:
        warn(f"{station}: records that are marked as corrected were not corrected again.")
    if len(raw) and not measured:
        warn(f"{station}: no measured clock, so its times are taken as stamped.")
    for clock, rows in clocks.assign(station, network, raw["start_ns"]):
        if clock.measured and (span := clock.span_ns):
            early = raw["start_ns"][rows].min() < span[0] - TOLERANCE_NS
            if early or raw["end_ns"][rows].max() > span[1] + TOLERANCE_NS:
                warn(
                    f"{station}: some data lie outside its syncs ({format_time(span[0])} to "
                    f"{format_time(span[1])}); their times are extrapolated."
                )


def _assemble(
    channel: str,
    rate_hz: float,
    span_ns: tuple[int, int],
    allowed_ns: tuple[int, int],
    parts: list[Pieces],
    data: list[np.ndarray | None],
) -> Window:
    """Lay the pieces on one grid: each goes a whole number of samples after the one before."""
    starts, rates, order = np.array([span_ns[0]]), np.array([rate_hz]), []
    if parts:
        pieces = Pieces.join(parts)
        order = np.argsort(pieces.start_ns, kind="stable").tolist()
        starts, rates = pieces.start_ns[order], pieces.rate_hz[order]
    steps = np.rint(np.diff(starts) / SECOND_NS * rates[:-1]).astype(np.int64)
    index = np.concatenate([[0], np.cumsum(steps)])
    grid = Window(channel, rate_hz, np.empty(0), np.empty(0, bool), index, starts, rates)
    edges = np.ceil(grid.indices([*span_ns, *allowed_ns]) - _ON_THE_SAMPLE).astype(np.int64)
    _, size, low, high = (edges - edges[0]).tolist()
    index = index - edges[0]
    samples, present = np.zeros(max(size, 0)), np.zeros(max(size, 0), bool)
    for at, row in reversed(list(zip(index.tolist(), order, strict=False))):
        if (values := data[row]) is not None:
            first, last = max(at, low), min(at + len(values), high)
            if last > first:
                samples[first:last] = values[first - at : last - at]
                present[first:last] = True
    if any(v is not None and v.dtype.kind == "f" for v in data):
        present &= np.isfinite(samples)
        samples[~present] = 0
    return replace(grid, samples=samples, present=present, anchor_index=index)

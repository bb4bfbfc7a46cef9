"""The Recording, through which every analysis reads."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from numpy.typing import DTypeLike

from seatime._arrays import IntArray
from seatime._files import PathLike
from seatime._tables import unmatched
from seatime._times import SECOND_NS, format_time
from seatime.clock import Clock, Clocks
from seatime.earth import Places, Station
from seatime.errors import InputError, warn
from seatime.recording._assemble import assemble
from seatime.recording._formats._find import FORMATS, Data, find_files
from seatime.recording._formats._pieces import File, Pieces
from seatime.recording._index import EXTENT, build_index, members, same_rate
from seatime.recording._slow import SlowCopies
from seatime.recording._stamps import (
    Spans,
    joined_spans,
    outside,
    utc_spans_ns,
    with_whole_leaps,
    within,
)
from seatime.recording._timeline import (
    LEAP_REACH_NS,
    Timeline,
    extended,
    in_utc,
    shares,
    warn_of_shared_codes,
    warn_of_timing,
    with_leaps_taken,
)
from seatime.recording._window import Window
from seatime.tasks import Runner

ALWAYS = (-(2**62), 2**62)
_COPY_SLACK_NS = (
    5 * SECOND_NS
)  # a raw copy that no clock times may lie this far off its corrected one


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
    def location(self) -> str:
        return self.id.split(".")[2]

    @property
    def span_ns(self) -> tuple[int, int]:
        return self.start_ns, self.end_ns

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
    _limits_ns: tuple[int, int] = ALWAYS
    _slow: dict[str, SlowCopies] = field(default_factory=dict)

    @classmethod
    def open(
        cls,
        data: Data,
        clocks: Clocks | None = None,
        *,
        runner: Runner | None = None,
        skip: PathLike | None = None,
    ) -> Self:
        """Index files, folders or globs. Only the headers are decoded.

        ``skip`` is a folder that is left out if it lies within one of ``data``: the output's.
        """
        recording = cls._of(find_files(data, skip), runner or Runner())
        return recording if clocks is None else recording.with_clocks(clocks)

    @classmethod
    def _of(cls, files: list[File], runner: Runner) -> Self:
        index = build_index(files, runner)
        sensors = {name.rpartition(".")[0]: one for name, one in index.stations.items()}
        places = Places(sensors[name] for name in sorted(sensors))
        return cls._gathered(tuple(files), index.extents, Clocks(), places, ALWAYS)

    @classmethod
    def _gathered(
        cls,
        files: tuple[File, ...],
        extents: dict[str, np.ndarray],
        clocks: Clocks,
        stations: Mapping[str, Station],
        limits_ns: tuple[int, int],
    ) -> Self:
        """A recording with only those of the files that ``extents``, which it takes over, name."""
        numbers = [rows["file"] for rows in extents.values()]
        used = np.unique(np.concatenate([np.empty(0, int), *numbers]))
        for rows in extents.values():
            rows["file"] = used.searchsorted(rows["file"])
        return cls(tuple(files[n] for n in used.tolist()), extents, clocks, stations, limits_ns)

    def __repr__(self) -> str:
        return f"<Recording: {len(self.channels)} channels in {len(self._files)} files>"

    @cached_property
    def channels(self) -> Mapping[str, Channel]:
        """The channels by ``NET.STA.LOC.CHA``, in order. Logs are not among them."""
        channels = {}
        for name in sorted(self._extents):
            line = self._timeline(name)
            if rate_hz := line.usual_rate_hz():
                sampled = line.extents["rate_hz"] > 0
                start_ns = max(int(line.start_ns[sampled].min()), self._limits_ns[0])
                end_ns = min(int(line.end_ns[sampled].max()), self._limits_ns[1])
                if end_ns > start_ns:
                    channels[name] = Channel(name, rate_hz, start_ns, end_ns)
        return channels

    def channel(self, name: str) -> Channel:
        """One of `channels`, or an error that lists them."""
        if name not in self.channels:
            raise InputError(f"No channel {name}. There are: {', '.join(self.channels)}.")
        return self.channels[name]

    def is_utc(self, channel: str) -> bool:
        """Whether all of a channel is timed by a measured clock, or is marked as corrected."""
        extents = self._timeline(channel).extents
        raw = extents["start_ns"][~extents["corrected"] & (extents["rate_hz"] > 0)]
        return sum(len(rows) for c, rows in shares(channel, raw, self.clocks) if c.measured) == len(
            raw
        )

    def with_clocks(self, clocks: Clocks) -> Self:
        """The same data, timed by ``clocks``. Warns of every station that they do not cover."""
        for name, extents in self._extents.items():
            warn_of_timing(name, extents, clocks)
        stations, names = (
            {name.rsplit(".", 2)[0] for name in self._extents},
            [c.name for c in clocks],
        )
        warn_of_shared_codes(stations, clocks)
        if "" not in names and (text := unmatched(names, stations, "clock")):
            warn(text)
        return replace(self, clocks=self._with_leaps_found(extended(clocks, self._extents)))

    def _with_leaps_found(self, clocks: Clocks) -> Clocks:
        """The clocks, less each leap second that the raw data show to have been taken already."""

        def around(clock: Clock, time_ns: int) -> Iterator[Pieces]:
            for channel, extents in self._extents.items():
                network, station = channel.split(".")[:2]
                near = ~extents["corrected"] & (extents["rate_hz"] > 0)
                near &= extents["start_ns"] < time_ns + LEAP_REACH_NS
                near &= extents["end_ns"] > time_ns - LEAP_REACH_NS
                for extent in extents[near] if clock in clocks.of(station, network) else ():
                    yield _stamped(self._files[extent["file"]], channel, extent.tobytes())

        return with_leaps_taken(clocks, around)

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
        codes = dict.fromkeys(name.split(".")[1] for name in chosen)
        clocks = {id(clock): clock for code in codes for clock in self.clocks.of(code)}
        places = self.stations if isinstance(self.stations, Places) else Places.of(self.stations)
        stations = Places(one for code in codes for one in places.candidates(code))
        ours = Clocks(tuple(clocks.values()))
        slow = {
            name: self._slow[name].within(int(rows["start_ns"].min()), int(rows["end_ns"].max()))
            for name, rows in chosen.items()
            if name in self._slow
        }
        return replace(self._gathered(self._files, chosen, ours, stations, (low, high)), _slow=slow)

    def records(self, channel: str) -> Iterator[tuple[IntArray, IntArray]]:
        """The starts and ends of a channel's records, a few thousand at a time, not decoded."""
        low, high = self._limits_ns
        for _, _, pieces in self._pieces(channel, low, high):
            starts_ns, ends_ns = utc_spans_ns(pieces)
            yield np.maximum(starts_ns, low), np.clip(ends_ns, starts_ns, high)

    def window(
        self,
        channel: str,
        start_ns: int,
        end_ns: int,
        rate_hz: float | None = None,
        *,
        dtype: DTypeLike = np.float64,
    ) -> Window:
        """The samples from ``start_ns`` up to ``end_ns``. Where records overlap, the earlier wins.

        Of a raw and a corrected copy, the corrected one is read.
        Records at another rate than ``rate_hz`` (by default the channel's usual one) count as gaps.
        A ``dtype`` of float32 is faster, and exact for counts up to 2**24.
        """
        rate_hz = self.channel(channel).rate_hz if rate_hz is None else rate_hz
        low, high = max(start_ns, self._limits_ns[0]), min(end_ns, self._limits_ns[1])
        parts = []
        for file, stated_hz, pieces in self._pieces(channel, low, high):
            if same_rate(stated_hz, rate_hz):
                sound, samples = decoded(file, pieces)
                if not pieces.corrected[0] and (spans := self._corrected_spans(channel, pieces)):
                    sound = outside(sound, spans)
                parts.append((sound, samples))
            else:
                warn(f"{file.path}: {channel} is not at {rate_hz:g} Hz throughout; left as a gap.")
        return assemble(channel, rate_hz, parts, (start_ns, end_ns), (low, high), dtype)

    @cached_property
    def _timelines(self) -> dict[str, Timeline]:
        return {}

    def _timeline(self, channel: str) -> Timeline:
        if channel not in self._timelines:
            extents = self._extents.get(channel, np.empty(0, EXTENT))
            self._timelines[channel] = Timeline.of(channel, extents, self.clocks)
        return self._timelines[channel]

    def _overlapping(self, channel: str, start_ns: int, end_ns: int) -> np.ndarray:
        if channel not in self._extents:
            return np.empty(0, EXTENT)
        line = self._timeline(channel)
        return np.asarray(line.extents[line.rows(start_ns, end_ns)])

    def _pieces(
        self, channel: str, start_ns: int, end_ns: int
    ) -> Iterator[tuple[File, float, Pieces]]:
        """The channel's pieces within a span, with true times and rates, and the rate as stated."""
        for extent in self._overlapping(channel, start_ns, end_ns):
            if extent["rate_hz"] > 0:
                file = self._files[extent["file"]]
                found = _stamped(file, channel, extent.tobytes())
                if not extent["corrected"] and self.clocks:
                    found = in_utc(channel, found, self.clocks)
                found = with_whole_leaps(found)
                starts_ns, ends_ns = utc_spans_ns(found)
                wanted = (starts_ns < end_ns) & (ends_ns > start_ns)
                if not extent["corrected"] and (spans := self._corrected_spans(channel, found)):
                    # Where the two only meet, the raw records are no copy, and none is left out.
                    middles_ns = (starts_ns + ends_ns) // 2
                    if within(middles_ns, middles_ns, spans, 0).any():
                        wanted &= ~within(starts_ns, ends_ns, spans, _COPY_SLACK_NS)
                if wanted.any():
                    yield file, float(extent["rate_hz"]), found.where(wanted)

    def _corrected_spans(self, channel: str, raw: Pieces) -> Spans | None:
        """The stretches around some raw pieces that corrected records cover, if there are any."""
        if not self._timeline(channel).mixed:
            return None
        extents = self._overlapping(channel, int(raw.start_ns.min()), int(raw.end_ns.max()))
        found = [
            _stamped(self._files[extent["file"]], channel, extent.tobytes())
            for extent in extents[extents["corrected"] & (extents["rate_hz"] > 0)]
        ]
        if not found:
            return None
        pieces = Pieces.join(found)
        return joined_spans(pieces.start_ns, pieces.end_ns, int(SECOND_NS / pieces.rate_hz[0]))


def decoded(file: File, pieces: Pieces) -> tuple[Pieces, np.ndarray]:
    """Those pieces of one channel that can be decoded, as `assemble` takes them."""
    samples, sound = FORMATS[file.format].samples(file, pieces)
    if not sound.all():
        lost = pieces.where(~sound)
        more = f", and {len(lost) - 1} more after it," if len(lost) > 1 else ""
        warn(
            f"{file.path}: the record of {lost.channel[0]} at {format_time(lost.start_ns[0])}"
            f"{more} cannot be decoded; left as a gap."
        )
    return replace(pieces, offset=np.cumsum(pieces.count) - pieces.count).where(sound), samples


@lru_cache(maxsize=64)
def _stamped(file: File, channel: str, row: bytes) -> Pieces:
    """An extent's pieces. Kept, since short windows come back to them again and again."""
    extent = np.frombuffer(row, EXTENT)[0]
    found = FORMATS[file.format].pieces(file, int(extent["first"]), int(extent["last"]))
    return members(found, channel, extent)

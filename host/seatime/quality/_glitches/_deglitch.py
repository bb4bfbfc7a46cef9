"""Removal of the levelling transient by matched templates (Stähler et al. 2016, section 3.1)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from seatime._arrays import FloatArray, IntArray
from seatime._files import PathLike
from seatime._outputs import locked
from seatime._tables import write_table
from seatime._times import SECOND_NS, format_time
from seatime.clock import BUILT_IN, Clocks, Log, clocks_in_logs
from seatime.errors import warn
from seatime.quality._availability._health import health, to_utc
from seatime.quality._cleaned import block_files, blocks_ns
from seatime.quality._first_pass import CLEANING_HZ, with_slow_copies
from seatime.quality._glitches._block import CONTEXT_NS, Block, clean_block, copy_block
from seatime.quality._glitches._evidence import LEAST_EVENTS
from seatime.recording import Channel, Recording
from seatime.tasks import Runner, Task

_BLOCK_DAYS = 4  # about a hundred hourly pulses, over which their shape and period stay the same
_EVENTS_FOR_A_TEMPLATE = 32  # taken from before and after a block that has fewer
_SAME_EVENT_NS = 30 * SECOND_NS  # twice the reach of the search about a logged time
_SAME_PERIOD = 2e-3  # relative; blocks whose periods agree so well have the same train


@dataclass(frozen=True)
class Deglitched:
    """What was taken from a channel.

    Each pulse has the time of its sharpest part, and a size relative to its template.
    ``periods_s`` has one for each steady train, the strongest first. ``reduction_db`` is how far
    the stack of the pulses fell, with the noise made white. ``example`` is a typical pulse at about
    1 Hz: its seconds, and the data before and after.
    """

    channel: str
    logged: bool
    time_ns: IntArray
    sizes: FloatArray
    periods_s: tuple[float, ...]
    reduction_db: float | None
    example: tuple[FloatArray, FloatArray, FloatArray] | None
    files: tuple[Path, ...]

    @property
    def found(self) -> bool:
        """Whether anything was removed."""
        return self.reduction_db is not None

    @property
    def period_s(self) -> float | None:
        """The period of the strongest train, if it has one."""
        return self.periods_s[0] if self.periods_s else None

    def row(self) -> dict[str, Any]:
        """The result as plain values, for JSON."""
        keys = "found", "period_s", "periods_s", "reduction_db", "files"
        row = {"id": self.channel, "pulses": len(self.time_ns)}
        return row | {key: getattr(self, key) for key in keys}

    def pulse_rows(self) -> Iterator[dict[str, Any]]:
        """Each pulse's time and size, as in `pulses.csv`."""
        for time_ns, size in zip(self.time_ns.tolist(), self.sizes.tolist(), strict=True):
            yield {"id": self.channel, "time": format_time(time_ns), "size": round(size, 4)}


def deglitch(
    recording: Recording,
    out: PathLike,
    *,
    logs: Iterable[Log] = (),
    copy_clean: bool = True,
    runner: Runner | None = None,
) -> list[Deglitched]:
    """Write each channel to the folder ``out`` as miniSEED, less its repeating pulses.

    A station's pulses are looked for at the level and glitch events in ``logs``, as `read_log`
    gives them. What is left of the ``recording`` is then searched for pulses at steady periods. A
    channel with no pulses is written unchanged if ``copy_clean``, and otherwise not at all. A
    ``runner`` shares out the blocks of days.

    Writes a file for each day, and `pulses.csv`. Returns a `Deglitched` for each channel.

    >>> from tempfile import TemporaryDirectory
    >>> from seatime.recording import Window, write_mseed
    >>> since_s = np.arange(6 * 3600.0) % 2000 - 500
    >>> data = np.random.default_rng(0).normal(size=len(since_s)) + np.exp(5 - abs(since_s) / 30)
    >>> with TemporaryDirectory() as folder:
    ...     _ = write_mseed(f"{folder}/a.mseed", Window.regular("XX.A..LHZ", 1.0, 10**18, data))
    ...     (result,) = deglitch(Recording.open(folder), f"{folder}/out")
    >>> round(result.period_s), len(result.time_ns)
    (2000, 11)
    """
    runner, logged = runner or Runner(), _Events(recording, list(logs))
    with locked(Path(out)):
        rates_hz = {name: [CLEANING_HZ] for name in recording.channels}
        recording = with_slow_copies(recording, rates_hz, runner)
        tasks: list[Task[Block]] = []
        for channel in recording.channels.values():
            tasks += _tasks(recording, channel, logged.of(channel), Path(out), copy_clean)
        results, copies = [], []
        for name, group in groupby(runner.run("Deglitching", tasks), lambda done: done[0].args[1]):
            own, blocks = zip(*group, strict=True)
            results.append(_summed(name, own[0].args[3] is not None, blocks))
            clean = [task for task, block in zip(own, blocks, strict=True) if not block.energies[0]]
            if results[-1].found and clean and not results[-1].logged:
                warn(f"{name}: no pulses were found in {len(clean)} of {len(own)} blocks of days.")
            if results[-1].found and not copy_clean:  # a cleaned channel is whole
                copies += [Task(t.name, copy_block, (*t.args[:2], t.args[4])) for t in clean]
        files: dict[str, list[Path]] = defaultdict(list)
        for task, block in runner.run("Copying", copies):
            files[task.args[1]] += block.outputs
        if any(one.found for one in results) or Path(out, "pulses.csv").exists():
            rows = (row for one in results if one.found for row in one.pulse_rows())
            write_table(Path(out, "pulses.csv"), ["id", "time", "size"], rows)
        return [
            replace(one, files=tuple(sorted([*one.files, *files[one.channel]]))) for one in results
        ]


class _Events:
    """The logged times of each kind, on the time scale of a channel's data."""

    def __init__(self, recording: Recording, logs: list[Log]) -> None:
        self._recording, self._logs = recording, logs
        self._stations = {}
        for one in health(logs):
            self._stations[one.station.upper()] = one.events_ns
            self._stations[f"{one.network}.{one.station}".upper()] = one.events_ns

    def of(self, channel: Channel) -> tuple[IntArray, ...] | None:
        events = self._stations.get(channel.station.upper(), self._stations.get(""))
        events = self._stations.get(f"{channel.network}.{channel.station}".upper(), events)
        if events is None:
            if self._logs:
                names = (
                    ", ".join(name for name in self._stations if "." not in name) or "no station"
                )
                warn(
                    f"{channel.station}: the logs are of {names}, so only periods are searched for."
                )
            return None
        clocks = self._clocks(channel)
        kinds = []
        for kind in ("level", "glitch"):
            times = to_utc(clocks, channel.network, channel.station, events[kind])
            times = times[np.diff(times, prepend=-(2**62)) > _SAME_EVENT_NS]
            times = times[(times > channel.start_ns - CONTEXT_NS // 2) & (times < channel.end_ns)]
            if len(times) >= LEAST_EVENTS:
                kinds.append(times)
        if not kinds:
            warn(
                f"{channel.station}: its log has fewer than {LEAST_EVENTS} events of a kind within "
                "the data, so only periods are searched for."
            )
        return tuple(kinds) or None

    def _clocks(self, channel: Channel) -> Clocks:
        """Raw data are in the log's own time. Corrected data need the clock that corrected them."""
        given = self._recording.clocks
        if any(clock.measured for clock in given.of(channel.station)):
            return given
        if not self._recording.is_utc(channel.id):
            return given
        own = Clocks(tuple(clocks_in_logs([log.records for log in self._logs], "log", BUILT_IN)))
        if not any(clock.measured for clock in own.of(channel.station)):
            warn(
                f"{channel.station}: the data are in UTC, but the log is in instrument time and "
                "has no skew check. Give the clock that corrected the data with --clock."
            )
        return own


def _tasks(
    recording: Recording,
    channel: Channel,
    events_ns: tuple[IntArray, ...] | None,
    out: Path,
    copy_clean: bool,
) -> Iterator[Task[Block]]:
    spans = blocks_ns(recording, channel, _BLOCK_DAYS)
    blocks = block_files(recording, out, channel.id, spans, "deglitched")
    for (start_ns, end_ns), files in zip(spans, blocks, strict=True):
        near = None
        if events_ns is not None:
            chosen = (
                _nearest(times, start_ns - CONTEXT_NS, end_ns + CONTEXT_NS) for times in events_ns
            )
            near = tuple(times for times in chosen if len(times))
        needed = np.concatenate([[start_ns, end_ns], *(near or ())])
        part = recording.select(
            [channel.id], needed.min() - 2 * CONTEXT_NS, needed.max() + 2 * CONTEXT_NS
        )
        args = (part, channel.id, (start_ns, end_ns), near, files, copy_clean)
        yield Task(f"deglitch {next(iter(files)).name}", clean_block, args)


def _nearest(times_ns: IntArray, start_ns: int, end_ns: int) -> IntArray:
    """The times within a span, and if there are any, enough others for a good template."""
    outside_ns = np.maximum(np.maximum(start_ns - times_ns, times_ns - end_ns), 0)
    inside = int(np.count_nonzero(outside_ns == 0))
    count = max(inside, _EVENTS_FOR_A_TEMPLATE) if inside else 0
    return np.sort(times_ns[np.argsort(outside_ns, kind="stable")[:count]])


def _summed(channel: str, logged: bool, blocks: tuple[Block, ...]) -> Deglitched:
    times = np.concatenate([block.time_ns for block in blocks])
    order = np.argsort(times)
    before, after = np.sum([block.energies for block in blocks], axis=0)
    trains: list[list[float]] = []
    for period_s in (period for block in blocks for period in block.periods_s):
        same = [train for train in trains if abs(train[0] / period_s - 1) < _SAME_PERIOD]
        same[0].append(period_s) if same else trains.append([period_s])
    trains.sort(key=len, reverse=True)
    examples = [block.example for block in blocks if block.example]
    return Deglitched(
        channel,
        logged,
        times[order],
        np.concatenate([block.sizes for block in blocks])[order],
        tuple(float(np.median(train)) for train in trains),
        float(10 * np.log10(before / max(after, 1e-12 * before))) if before else None,
        examples[len(examples) // 2] if examples else None,
        tuple(path for block in blocks for path in block.outputs),
    )

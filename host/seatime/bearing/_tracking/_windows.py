"""The windows of a recording, divided into tasks, and the arrivals in each."""

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from seatime._arrays import BoolArray, IntArray
from seatime._times import SECOND_NS, format_time
from seatime.bearing._array import Array
from seatime.bearing._tracking._arrivals import REASONS, Arrivals, Gates, find_arrivals
from seatime.bearing._tracking._baseband import Stretch, needed
from seatime.bearing._tracking._cycles import settle_cycles
from seatime.bearing._tracking._delays import SEARCH_MARGIN
from seatime.bearing._tracking._plan import Plan
from seatime.errors import InputError
from seatime.recording import Channel, Recording
from seatime.tasks import Task

# Of all sensors together. They bound the memory, and the work that an interruption loses.
_SAMPLES_PER_TASK = 16_000_000
_SAMPLES_PER_STRETCH = 1 << 20
_RINGING = 30  # samples of a band's baseband, after which its filter has died away
_SHORT_GAP = 30  # windows, which cost less to work through than a new stretch does
R = TypeVar("R")


@dataclass(frozen=True)
class Windows:
    """``count`` windows that overlap by half. The first has its middle at ``first_ns``."""

    recording: Recording
    array: Array
    plan: Plan
    gates: Gates
    first_ns: int
    count: int

    @property
    def middles_ns(self) -> IntArray:
        return self.first_ns + np.arange(self.count) * round(self.plan.window_s / 2 * SECOND_NS)

    @cached_property
    def recorded(self) -> BoolArray:
        """``[window, sensor]`` has a record in its middle half, by the headers alone."""
        reach_ns = round(self.plan.window_s / 4 * SECOND_NS)
        found = np.zeros((self.count, len(self.array.ids)), bool)
        for name, station, column in zip(self.array.ids, self.array.stations, found.T, strict=True):
            own_ns = self.middles_ns + round(station.clock_offset_s * SECOND_NS)
            for starts_ns, ends_ns in self.recording.records(name):
                begun = np.sort(starts_ns).searchsorted(own_ns + reach_ns)
                column |= begun > np.sort(ends_ns).searchsorted(own_ns - reach_ns)
        return found

    @property
    def runs(self) -> list[IntArray]:
        """The windows that are worth reading: those that three sensors recorded, and short gaps."""
        rows = np.flatnonzero(self.recorded.sum(axis=1) >= 3)
        parts = np.split(rows, np.flatnonzero(np.diff(rows) > _SHORT_GAP) + 1)
        return [np.arange(part[0], part[-1] + 1) for part in parts if len(part)]


@dataclass(frozen=True)
class Heard:
    """The arrivals in each band, for the windows whose middles are ``times_ns``.

    ``whole[window, sensor]`` has no gap, and ``live`` is also not flat.
    """

    times_ns: IntArray
    whole: BoolArray
    live: BoolArray
    bands: list[Arrivals]


def margin_s(gates: Gates, plan: Plan) -> float:
    """How far from a window's middle the data must be read, the band's ringing included."""
    narrowest_hz = min(high - low for low, high in plan.bands_hz)
    return plan.window_s / 2 + gates.reach_s + (SEARCH_MARGIN + _RINGING) / narrowest_hz


def shared_span(array: Array, plan: Plan) -> tuple[int, int]:
    """From when three sensors have begun until only three have not ended."""
    start_ns, end_ns = _three_sensors(array.channels)
    shared_s = max(end_ns - start_ns, 0) / SECOND_NS
    if shared_s + 0.5 / array.rate_hz < plan.window_s:
        spans = "; ".join(
            f"{name} {format_time(c.start_ns)} to {format_time(c.end_ns)}"
            for name, c in zip(array.names, array.channels, strict=True)
        )
        raise InputError(
            f"Three sensors overlap for {shared_s:g} s, less than a window of "
            f"{plan.window_s:g} s: {spans}. Give more data, or a shorter --window."
        )
    return start_ns, end_ns


def _three_sensors(channels: Collection[Channel]) -> tuple[int, int]:
    return sorted(c.start_ns for c in channels)[2], sorted(c.end_ns for c in channels)[-3]


def window_tasks(
    label: str,
    work: Callable[[Windows], R],
    recording: Recording,
    array: Array,
    plan: Plan,
    gates: Gates,
) -> tuple[list[Task[R]], int, int]:
    """Tasks that do ``work`` on all windows; the number of windows, and of those with no data."""
    start_ns, end_ns = shared_span(array, plan)
    hop_ns = round(plan.window_s / 2 * SECOND_NS)
    total = (end_ns - start_ns + round(SECOND_NS / array.rate_hz)) // hop_ns - 1
    per_task = max(8, int(_SAMPLES_PER_TASK / (plan.window_s / 2 * array.rate_hz * len(array.ids))))
    tasks, empty = [], total
    for at in range(0, total, per_task):
        first_ns, count = start_ns + (at + 1) * hop_ns, min(per_task, total - at)
        part = needed(recording, array, first_ns, first_ns + count * hop_ns, margin_s(gates, plan))
        if len(part.channels) >= 3:  # a recorder on a duty cycle leaves most of a task empty
            begin_ns, stop_ns = _three_sensors(part.channels.values())
            last = min(count - 1, (stop_ns - first_ns) // hop_ns)
            skipped = max((begin_ns - first_ns) // hop_ns, 0)
            if (used := last + 1 - skipped) > 0:
                windows = Windows(part, array, plan, gates, first_ns + skipped * hop_ns, used)
                name = f"{label} from {format_time(windows.first_ns - hop_ns)}"
                tasks.append(Task(name, work, (windows,)))
                empty -= used
    return tasks, total, empty


def arrivals_in(windows: Windows) -> Iterator[Heard]:
    """The arrivals in one stretch of the windows after another, within their ``runs``."""
    array, plan, gates = windows.array, windows.plan, windows.gates
    new_samples = plan.window_s / 2 * array.rate_hz * len(array.channels)
    share = min(new_samples / _SAMPLES_PER_STRETCH, 1 / 8)  # of a stretch, that a window takes
    runs = [windows.middles_ns[run] for run in windows.runs]
    for times_ns in (t for run in runs for t in np.array_split(run, math.ceil(len(run) * share))):
        stretch = Stretch(windows.recording, array, times_ns, margin_s(gates, plan))
        whole, live = stretch.condition(plan.window_s)
        bands = [stretch.band(band_hz) for band_hz in plan.bands_hz]
        found = [find_arrivals(one, stretch.middles_s, plan.window_s, live, gates) for one in bands]
        settle_cycles(bands, found, stretch.middles_s, plan.window_s, live, gates)
        for one in found:
            one.reason[live.sum(axis=1) < 3] = REASONS.index("dead")
            one.reason[whole.sum(axis=1) < 3] = REASONS.index("gap")
        yield Heard(times_ns, whole, live, found)

"""What each channel recorded, and in what state (Stähler et al. 2016, Fig. 7)."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from seatime._arrays import IntArray
from seatime._times import DAY_NS, SECOND_NS
from seatime.clock import Clock
from seatime.dsp import NoResponseError, all_epochs, epoch_span_ns
from seatime.errors import collected_warnings
from seatime.quality._availability import _grades
from seatime.quality._availability._grades import GOOD, MISSING, STATES
from seatime.quality._spectra._calibration import calibrated, calibrations
from seatime.quality._spectra._hours import due_ns, hourly_spectra
from seatime.recording import Recording, in_parts, sensor_kind
from seatime.tasks import Runner, Task

_Span = tuple[int, int]
_SAMPLES_PER_TASK = 20_000_000
_NO_TIMES = np.empty(0, np.int64)
_LONGEST_DEPLOYMENT_NS = 5 * 365 * DAY_NS


@dataclass(frozen=True)
class Availability:
    """A channel over its station's deployment: ``states[k]`` holds from ``edges_ns[k]`` on.

    A state is good, noisy, dead or missing. ``gaps`` and ``overlaps`` count those between the first
    and the last sample. ``rate_hz`` is None for a channel that is known only from the inventory.
    """

    channel: str
    rate_hz: float | None
    edges_ns: IntArray
    states: tuple[str, ...]
    gaps: int
    overlaps: int

    @property
    def percent(self) -> float:
        """The share of the deployment for which there are samples."""
        return 100 * self.days("good", "noisy", "dead") / self.days()

    def row(self) -> dict[str, Any]:
        """The totals as plain values, for JSON and `availability.csv`."""
        row = {key: getattr(self, key) for key in ("percent", "gaps", "overlaps")}
        return {"id": self.channel} | row | {f"{state}_days": self.days(state) for state in STATES}

    def days(self, *states: str) -> float:
        """The time spent in these states; with none, the whole deployment."""
        chosen = np.isin(self.states, states or STATES)
        return int(np.diff(self.edges_ns)[chosen].sum()) / DAY_NS


@dataclass(frozen=True)
class _Coverage:
    start_ns: IntArray
    end_ns: IntArray
    overlaps: int


def availability(
    recording: Recording,
    inventory: Any = None,
    *,
    start_ns: int | None = None,
    end_ns: int | None = None,
    grade: bool = True,
    runner: Runner | None = None,
) -> list[Availability]:
    """Each channel's timeline, from ``start_ns`` to ``end_ns``.

    These default to the dates of the station's channels in the ``obspy.Inventory``, and to the
    dives in its log. With neither, they are its clock's sync and last check, or else its first
    and last sample. The inventory also adds the sensors that returned nothing.
    Without ``grade`` no sample is decoded, and all data count as good. A ``runner`` shares out
    the reading of the ``recording``. Returns an `Availability` for each channel, in order.
    """
    runner = runner or Runner()
    covered = dict(_covered(recording, runner))
    grades = _grades.graded(_blocks(recording, inventory, runner)) if grade else {}
    results = []
    for name, (low, high) in sorted(_deployments(recording, inventory).items()):
        span = (low if start_ns is None else start_ns, high if end_ns is None else end_ns)
        if span[0] < span[1] and (name in covered or name not in recording.channels):
            rate_hz = recording.channels[name].rate_hz if name in covered else None
            coverage = covered.get(name, _Coverage(_NO_TIMES, _NO_TIMES, 0))
            edges, states = _timeline(span, coverage, *grades.get(name, (_NO_TIMES, _NO_TIMES)))
            gaps = max(len(coverage.start_ns) - 1, 0)
            results.append(Availability(name, rate_hz, edges, states, gaps, coverage.overlaps))
    return results


def _covered(recording: Recording, runner: Runner) -> Iterator[tuple[str, _Coverage]]:
    """The coverage of each channel of which every part could be read."""
    slacks_ns = {name: round(SECOND_NS / c.rate_hz / 2) for name, c in recording.channels.items()}
    tasks = [
        Task(f"availability {name}", _stretches, (part, name, slack_ns))
        for name, slack_ns in slacks_ns.items()
        for part in in_parts(recording, name, _SAMPLES_PER_TASK)
    ]
    due = Counter(task.args[1] for task in tasks)
    for name, done in groupby(runner.run("Availability", tasks), lambda pair: pair[0].args[1]):
        parts = [found for _, found in done]
        if len(parts) == due[name]:
            yield name, _coverage([span for part in parts for span in part], slacks_ns[name])


def _stretches(recording: Recording, channel: str, slack_ns: int) -> list[_Span]:
    """The unbroken stretches, from headers alone. Less than half a sample is no break."""
    stretches: list[_Span] = []
    for starts, ends in recording.records(channel):
        breaks = np.flatnonzero(np.abs(starts[1:] - ends[:-1]) > slack_ns)
        stretches += zip(starts[np.r_[0, breaks + 1]], ends[np.r_[breaks, -1]], strict=True)
    return stretches


def _coverage(stretches: list[_Span], slack_ns: int) -> _Coverage:
    if not stretches:
        return _Coverage(_NO_TIMES, _NO_TIMES, 0)
    starts, ends = np.array(sorted(stretches), np.int64).reshape(-1, 2).T
    reached = np.maximum.accumulate(ends)
    steps = starts[1:] - reached[:-1]
    breaks = np.flatnonzero(steps > slack_ns)
    overlaps = int(np.count_nonzero(steps < -slack_ns))
    return _Coverage(starts[np.r_[0, breaks + 1]], reached[np.r_[breaks, -1]], overlaps)


def _blocks(recording: Recording, inventory: Any, runner: Runner) -> Iterator[_grades.Blocks]:
    origins = {
        name: channel.start_ns
        for name, channel in recording.channels.items()
        if sensor_kind(name) != "other" and len(due_ns(channel, channel.start_ns))
    }
    for spectra in hourly_spectra(recording, origins, runner):
        # A response only adds rules. What is wrong with one is for the PPSD to say.
        with suppress(NoResponseError), collected_warnings(lambda _: None):
            if inventory is not None:
                epochs = calibrations(recording.channels[spectra.channel], inventory, None)
                spectra = calibrated(spectra, epochs)
        yield _grades.blocks(spectra)


def _deployments(recording: Recording, inventory: Any) -> dict[str, _Span]:
    """The span of each channel's station, for the channels with data and the sensors without."""
    channels = recording.channels.values()
    spans: dict[tuple[str, ...], _Span] = {}

    def widen(name: str, low: int, high: int) -> None:
        known = spans.get(_station(name), (low, high))
        spans[_station(name)] = min(known[0], low), max(known[1], high)

    for channel in channels:
        widen(channel.id, channel.start_ns, channel.end_ns)
    recorded = dict(spans)
    whole = (
        min((s[0] for s in spans.values()), default=0),
        max((s[1] for s in spans.values()), default=0),
    )
    names = list(recording.channels)
    sensors = set(map(_sensor, names))
    silent, listed = set(), set()
    for name, epoch in all_epochs(inventory or ()):
        low, high = epoch_span_ns(epoch)
        first, last = recorded.get(_station(name), whole)
        if low < last and high > first and sensor_kind(name) != "other":
            # An open end, or one set far in the future, says nothing of the recovery.
            dated = high - low < _LONGEST_DEPLOYMENT_NS
            listed |= {_station(name)} if dated else set()
            widen(name, *((low, high) if dated else (max(low, first), min(high, last))))
            if _sensor(name) not in sensors:
                silent.add(name)
    for (network, code), (first, last) in recorded.items():
        for clock in recording.clocks.of(code, network):
            # Where the log has no dives, the inventory's dates are nearer than sync and check.
            logged = clock.dives_ns or ([] if (network, code) in listed else [_read_span(clock)])
            for low, high in logged:
                if low < last and high > first:
                    widen(f"{network}.{code}", low, high)
    return {name: spans[_station(name)] for name in (*names, *silent)}


def _read_span(clock: Clock) -> _Span:
    """From a clock's sync to its last reading, if it has any."""
    times_ns = [k.instrument_ns for k in (*clock.knots, *clock.fractions) if not k.modelled]
    return min(times_ns, default=0), max(times_ns, default=0)


def _station(channel: str) -> tuple[str, ...]:
    return tuple(channel.split(".")[:2])


def _sensor(channel: str) -> tuple[str, ...]:
    """The same at any rate: an inventory may list channels that were decimated from these."""
    kind = sensor_kind(channel)
    return *_station(channel), kind, channel[-1] if kind == "horizontal" else ""


def _timeline(
    span_ns: _Span, coverage: _Coverage, middle_ns: IntArray, grades: IntArray
) -> tuple[IntArray, tuple[str, ...]]:
    """Data take the state of the nearest hour that could be judged."""
    changes = np.flatnonzero(np.diff(grades))
    change_ns = middle_ns[changes] + (middle_ns[changes + 1] - middle_ns[changes]) // 2
    values = grades[np.r_[0, changes + 1]] if len(grades) else np.array([GOOD])
    cuts = np.concatenate([span_ns, coverage.start_ns, coverage.end_ns, change_ns])
    edges = np.unique(cuts.clip(*span_ns))
    begun, ended = (
        np.searchsorted(times, edges[:-1], "right")
        for times in (coverage.start_ns, coverage.end_ns)
    )
    graded = values[np.searchsorted(change_ns, edges[:-1], "right")]
    states = np.where(begun > ended, graded, MISSING)
    new = np.flatnonzero(np.diff(states, prepend=-1))
    return np.append(edges[new], edges[-1]), tuple(STATES[state] for state in states[new])

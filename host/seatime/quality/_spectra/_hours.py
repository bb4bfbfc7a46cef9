"""The spectrum of every hour of a channel, in its own units, or the reason why it has none."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from seatime._arrays import FloatArray, IntArray
from seatime._times import DAY_NS, SECOND_NS
from seatime.clock import Clock
from seatime.quality._spectra import _psd
from seatime.quality._spectra._flaws import flaw
from seatime.recording import (
    Channel,
    Recording,
    SlowCopies,
    SlowCopy,
    Window,
    as_stamped,
    clocks_of,
    copy_margin_ns,
    write_slow_copy,
)
from seatime.tasks import Runner, Task

SEGMENT_NS = _psd.SEGMENT_S * SECOND_NS
STEP_NS = _psd.STEP_S * SECOND_NS
_SAMPLES_PER_TASK = 7_000_000
_MOST_PER_TASK = 480
_MOST_DRIFT_NS = 60 * SECOND_NS  # how far an hour may begin before its place on the grid


@dataclass(frozen=True)
class Ppsd:
    """A channel's spectra: a row of ``psd_db`` for the hour from each ``start_ns``.

    Levels are in dB relative to 1 unit²/Hz, where ``unit`` is m/s2 or Pa. An hour is due every
    30 minutes from ``origin_ns``; ``skipped_ns`` has the starts of those left out, by reason.
    """

    channel: str
    unit: str
    period_s: FloatArray
    start_ns: IntArray
    psd_db: FloatArray
    skipped_ns: dict[str, IntArray]
    origin_ns: int

    @property
    def skipped(self) -> dict[str, int]:
        """The number of hours left out, by reason."""
        return {reason: len(starts) for reason, starts in self.skipped_ns.items() if len(starts)}

    def row(self) -> dict[str, Any]:
        """The counts of hours, as plain values for JSON."""
        skipped = {"skipped": sum(self.skipped.values()), "skipped_by_reason": self.skipped}
        return {"id": self.channel, "unit": self.unit, "segments": len(self.start_ns), **skipped}

    def as_json(self) -> dict[str, Any]:
        """`row`, with the periods and the median level at each."""
        median_db = [float(db) if np.isfinite(db) else None for db in self.percentile_db(50)]
        return self.row() | {"period_s": self.period_s.tolist(), "median_db": median_db}

    def percentile_db(self, percent: float) -> FloatArray:
        """The exact percentile at each period; NaN if there is no segment."""
        if not len(self.start_ns):
            return np.full(len(self.period_s), np.nan)
        return np.asarray(np.percentile(self.psd_db, percent, axis=0), float)

    def daily_median_db(self) -> tuple[IntArray, FloatArray]:
        """The start of each UTC day that has spectra, and a row of their medians for it."""
        days, first = np.unique((self.start_ns + STEP_NS) // DAY_NS, return_index=True)
        rows = [np.median(day, axis=0) for day in np.split(self.psd_db, first)[1:]]
        return days * DAY_NS, np.array(rows).reshape(len(days), len(self.period_s))

    def band_db(self, shortest_s: float, longest_s: float) -> FloatArray:
        """Each hour's mean level over a band of periods; empty if the band is out of reach."""
        inside = (self.period_s >= shortest_s) & (self.period_s <= longest_s)
        return self.psd_db[:, inside].mean(axis=1) if inside.any() else np.empty(0)


@dataclass(frozen=True)
class Part:
    """What one reading of about a day gives: its spectra in counts, and its slow copies."""

    spectra: Ppsd | None
    copies: tuple[SlowCopy, ...] = ()

    @property
    def outputs(self) -> list[Path]:
        return [copy.path for copy in self.copies]


def due_ns(channel: Channel, origin_ns: int) -> IntArray:
    """The starts of a channel's hours; none if it is too short or too slow for a spectrum."""
    half_ns = round(SECOND_NS / channel.rate_hz / 2)
    last_ns = channel.end_ns - SEGMENT_NS + half_ns
    if last_ns <= channel.start_ns or channel.rate_hz * _psd.SEGMENT_S < _psd.LEAST_SAMPLES:
        return np.empty(0, np.int64)
    first_ns = origin_ns + (channel.start_ns + half_ns - origin_ns) // STEP_NS * STEP_NS
    return np.arange(first_ns, last_ns, STEP_NS)


def hourly_spectra(
    recording: Recording, origins_ns: Mapping[str, int], runner: Runner
) -> Iterator[Ppsd]:
    """The spectra of each channel in ``origins_ns``, in counts, one channel at a time.

    Where it can be done, the hours are cut in the instrument's own time and dated afterwards. Then
    a changed clock leaves the kept spectra valid.
    """
    tasks: list[Task[Part]] = []
    due, clocks = {}, {}
    for name, asked_ns in origins_ns.items():
        source, clocks[name], origin_ns = _source(recording, name, asked_ns)
        slow = recording._slow.get(name)
        shared = slow and slow.with_spectra and not source.clocks
        tasks += part_tasks(source, name, origin_ns, slow if shared else None)
        due[name] = due_ns(source.channel(name), origin_ns)
    parts = (part.spectra for _, part in runner.run("Spectra", tasks) if part.spectra)
    for name, own in groupby(parts, lambda part: part.channel):
        whole, clock = joined(list(own), due[name]), clocks[name]
        yield whole if clock is None else _in_utc(whole, clock)


def _source(recording: Recording, name: str, origin_ns: int) -> tuple[Recording, Clock | None, int]:
    """What to read, the clock that is still to be applied, and the origin in the time of that."""
    timed, own = recording.channel(name), as_stamped(recording, name)
    if own and origin_ns == timed.start_ns:
        start_ns, end_ns = own.channel(name).span_ns
        clock, *others = clocks_of(recording, name, np.array([start_ns, end_ns]))
        drift_ns = (end_ns - timed.end_ns) - (start_ns - timed.start_ns)
        if not others and not (clock and clock.steps) and abs(drift_ns) < _MOST_DRIFT_NS / 2:
            return own, clock, start_ns
    return replace(recording.select([name]), _slow={}), None, origin_ns


def _in_utc(result: Ppsd, clock: Clock) -> Ppsd:
    return replace(
        result,
        start_ns=clock.to_utc(result.start_ns),
        skipped_ns={why: clock.to_utc(starts) for why, starts in result.skipped_ns.items()},
        origin_ns=int(clock.to_utc(result.origin_ns)),
    )


def joined(parts: list[Ppsd], also_due_ns: IntArray | None = None) -> Ppsd:
    """Several results on one grid as one. An hour counts once, and one that none has is a gap."""
    first = parts[0]

    def slots(starts_ns: IntArray) -> IntArray:
        return (starts_ns - first.origin_ns + _MOST_DRIFT_NS) // STEP_NS

    starts = np.concatenate([part.start_ns for part in parts])
    known, rows = np.unique(slots(starts), return_index=True)
    levels = np.concatenate([part.psd_db for part in parts])[rows]
    listed = defaultdict(list)
    for part in parts:
        for reason, times in part.skipped_ns.items():
            listed[reason].append(slots(times))
    gaps = listed.pop("gap", []) + ([] if also_due_ns is None else [slots(also_due_ns)])
    skipped = {}
    for reason, found in listed.items():
        skipped[reason] = np.setdiff1d(np.concatenate(found), known)
        known = np.union1d(known, skipped[reason])
    if len(seen := np.concatenate([known, *gaps])):
        skipped["gap"] = np.setdiff1d(np.arange(seen.min(), seen.max() + 1), known)
    skipped_ns = {why: first.origin_ns + at * STEP_NS for why, at in skipped.items() if len(at)}
    return Ppsd(
        first.channel, first.unit, first.period_s, starts[rows], levels, skipped_ns, first.origin_ns
    )


def part_tasks(
    recording: Recording, name: str, origin_ns: int, slow: SlowCopies | None
) -> Iterator[Task[Part]]:
    """The readings of a channel. Days that are added at its end change only the last of them."""
    channel = recording.channel(name)
    starts = due_ns(channel, origin_ns)
    size = int(np.clip(_SAMPLES_PER_TASK // (channel.rate_hz * _psd.STEP_S) - 2, 1, _MOST_PER_TASK))
    slow = slow and replace(slow, copies=())
    for at in range(0, len(starts), size):
        some = starts[at : at + size]
        end_ns = int(starts[at + size]) if at + size < len(starts) else channel.end_ns
        part = recording.select([name], *_span_ns(some, channel.rate_hz, slow))
        if part.channels:
            arguments = part, name, channel.rate_hz, some, end_ns, slow
            yield Task(f"spectra {name} part {at // size + 1}", _part, arguments)


def _span_ns(starts_ns: IntArray, rate_hz: float, slow: SlowCopies | None) -> tuple[int, int]:
    margin_ns = round(2 * SECOND_NS / rate_hz)
    margin_ns += copy_margin_ns(rate_hz, max(slow.factors)) if slow else 0
    return int(starts_ns[0]) - margin_ns, int(starts_ns[-1]) + SEGMENT_NS + STEP_NS + margin_ns


def _part(
    recording: Recording,
    channel: str,
    rate_hz: float,
    starts_ns: IntArray,
    end_ns: int,
    slow: SlowCopies | None,
) -> Part:
    window = _read(recording, channel, _span_ns(starts_ns, rate_hz, slow), rate_hz)
    if slow is None:
        return Part(_spectra(window, starts_ns))
    span_ns = int(starts_ns[0]), end_ns
    copies = (write_slow_copy(window, span_ns, factor, slow.folder) for factor in slow.factors)
    spectra = _spectra(window, starts_ns) if slow.with_spectra else None
    return Part(spectra, tuple(filter(None, copies)))


def _spectra(window: Window, starts_ns: IntArray) -> Ppsd:
    channel, layout = window.channel, _psd.plan(window.rate_hz)
    welch = _psd.Welch(layout)
    used, rows, skipped = [], [], defaultdict(list)
    for start_ns, first in _placed(window, starts_ns, layout.count):
        segment = window.samples[first : first + layout.count]
        low, high = float(segment.min()), float(segment.max())
        if reason := flaw(segment, low, high):
            skipped[reason].append(start_ns)
        else:
            used.append(start_ns)
            rows.append(welch.levels_db(segment, low, high))
    psd_db = np.array(rows, np.float32).reshape(-1, len(layout.period_s))
    skipped_ns: dict[str, IntArray] = {why: np.array(at, np.int64) for why, at in skipped.items()}
    times = np.array(used, np.int64)
    return Ppsd(channel, "count", layout.period_s, times, psd_db, skipped_ns, int(starts_ns[0]))


def _read(recording: Recording, channel: str, span_ns: tuple[int, int], rate_hz: float) -> Window:
    """In single precision if the first samples and the largest fit it, as 24-bit counts do."""
    first_ns = recording.channel(channel).start_ns
    probe = recording.window(channel, first_ns, first_ns + round(256e9 / rate_hz), rate_hz)
    if probe.samples.any() and (probe.samples == probe.samples.astype(np.float32)).all():
        window = recording.window(channel, *span_ns, rate_hz, dtype=np.float32)
        if max(window.samples.max(), -window.samples.min()) < 2**24:
            return window
    return recording.window(channel, *span_ns, rate_hz)


def _placed(window: Window, starts_ns: IntArray, count: int) -> Iterator[tuple[int, int]]:
    """The time and first sample of each unbroken hour.

    A stretch between gaps that holds an hour, but none that is due, gives the hour from its start.
    """
    due = np.rint(window.indices(np.append(starts_ns, starts_ns[-1] + STEP_NS))).astype(np.int64)
    for run in window.runs():
        inside = (due >= run.start) & (due + count <= run.stop)
        yield from zip(starts_ns[inside[:-1]].tolist(), due[:-1][inside[:-1]].tolist(), strict=True)
        if not inside.any() and run.stop - run.start >= count and due[0] < run.start < due[-1]:
            yield int(window.times_ns(run.start)), run.start

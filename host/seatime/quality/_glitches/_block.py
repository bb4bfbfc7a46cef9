"""One block of one channel: find its pulses, model them, and write it without them."""

from dataclasses import dataclass, field, replace
from functools import reduce
from operator import add
from pathlib import Path

import numpy as np

from seatime._arrays import BoolArray, FloatArray, IntArray
from seatime._times import SECOND_NS
from seatime.dsp import from_nodes
from seatime.quality._cleaned import Files, Span, write_cleaned
from seatime.quality._first_pass import CLEANING_HZ
from seatime.quality._glitches._pulses import steady_starts
from seatime.quality._glitches._search import Found, periodic_trains, trains_at
from seatime.quality._glitches._train import Train
from seatime.recording import Recording, Window, resampled

SHORTEST_PERIOD_S = 300
CONTEXT_NS = 9000 * SECOND_NS  # read about a block or an event, for its pulses and its noise
_LONGEST_PULSE_S = 3600  # the transient of Stähler et al. (2016, section 3.1) comes about hourly
_LEAD_S = 300  # before a logged time
_REACH_S = 15  # how far from its expected time a pulse is looked for
# Limits of the part that is modelled at the full rate: for one pulse, and for a block's together.
_SHARP_S, _SHARP_SAMPLES, _SHARP_TOTAL = 60, 3000, 400_000
_NODES = 4  # to a sample of a template, between which the full rate is interpolated
_STEADY_S = 2.0  # the scatter about a line up to which logged times have a period


@dataclass(frozen=True)
class Block:
    """The pulses whose sharpest part lies in the block, and the most typical one as it was."""

    time_ns: IntArray
    sizes: FloatArray
    periods_s: tuple[float, ...]
    energies: tuple[float, float]
    example: tuple[FloatArray, FloatArray, FloatArray] | None  # seconds, before, after
    outputs: tuple[Path, ...]


@dataclass(frozen=True)
class _Series:
    """Stretches of a channel, on one grid and end to end, with a gap between each two."""

    rate_hz: float
    samples: FloatArray
    present: BoolArray
    first: IntArray
    first_ns: IntArray
    trains: list[Train] = field(default_factory=list)

    @classmethod
    def of(cls, windows: list[Window]) -> "_Series":
        samples = np.concatenate([np.append(one.samples, 0) for one in windows])
        present = np.concatenate([np.append(one.present, False) for one in windows])
        first = np.cumsum([0] + [len(one) + 1 for one in windows[:-1]])
        starts = np.array([one.start_ns for one in windows])
        return cls(windows[0].rate_hz, samples, present, first, starts)

    def places(self, times_ns: IntArray) -> FloatArray:
        k = np.searchsorted(self.first_ns[1:], times_ns, "right")
        return np.asarray(self.first[k] + (times_ns - self.first_ns[k]) / SECOND_NS * self.rate_hz)

    def times_ns(self, places: FloatArray) -> IntArray:
        k = np.searchsorted(self.first[1:], places, "right")
        elapsed_ns = np.rint((places - self.first[k]) / self.rate_hz * SECOND_NS)
        return np.asarray(self.first_ns[k] + elapsed_ns.astype(np.int64))

    def pulses(self, window: Window) -> FloatArray:
        """The trains' values at a window's own sample times."""
        if not self.trains:
            return np.zeros(len(window))
        spacing = int(window.rate_hz / self.rate_hz / _NODES)
        return from_nodes(lambda at: self._at(window.times_ns(at)), len(window), spacing)

    def _at(self, times_ns: IntArray) -> FloatArray:
        total = np.zeros(len(times_ns))
        for train in self.trains:
            starts_ns = self.times_ns(train.starts)
            span_ns = round(len(train.template) / self.rate_hz * SECOND_NS)
            firsts, lasts = np.searchsorted(times_ns, [starts_ns, starts_ns + span_ns])
            for k in np.flatnonzero((lasts > firsts) & (train.sizes != 0)).tolist():
                since_ns = times_ns[firsts[k] : lasts[k]] - starts_ns[k]
                total[firsts[k] : lasts[k]] += train.pulse(k, since_ns * (self.rate_hz / SECOND_NS))
        return total


def clean_block(
    recording: Recording,
    channel: str,
    span_ns: Span,
    events_ns: tuple[IntArray, ...] | None,
    files: Files,
    copy_clean: bool,
) -> Block:
    """Remove the trains at each array of ``events_ns``, and then the periodic ones.

    The pulses are modelled at about 1 Hz, where they are long.
    """
    own_hz = recording.channel(channel).rate_hz
    rate_hz = own_hz / max(round(own_hz / CLEANING_HZ), 1)
    fits = [_logged_part(recording, channel, events_ns, rate_hz, [])] if events_ns else []
    fits.append(_periodic_part(recording, channel, span_ns, rate_hz, [one for one, _ in fits]))
    if events_ns and fits[1][0].trains:  # the logged trains were fitted amid those
        fits[0] = _logged_part(recording, channel, events_ns, rate_hz, [fits[1][0]])
    slow = [series for series, _ in fits if series.trains]
    centres = [(t, one.times_ns(t.starts + t.centre)) for one in slow for t in one.trains]
    parts = list(slow)
    for train, centres_ns in centres if own_hz >= 2 * rate_hz else ():
        if train.sizes.any():
            parts.append(_sharp_part(recording, channel, parts, centres_ns[train.sizes != 0]))

    def noise(window: Window) -> FloatArray:
        return np.asarray(reduce(add, (part.pulses(window) for part in parts if part.trains)))

    if written := copy_clean or bool(slow):
        write_cleaned(files, recording, channel, noise if slow else None, whole_counts=True)
    times, sizes = [np.empty(0, np.int64)], [np.empty(0)]
    for train, at in centres:
        inside = (train.sizes != 0) & (at >= span_ns[0]) & (at < span_ns[1])
        times.append(at[inside])
        sizes.append(train.sizes[inside])
    return Block(
        np.concatenate(times),
        np.concatenate(sizes),
        tuple(period for train, at in centres if (period := _period_s(train, at))),
        (sum(found.before for _, found in fits), sum(found.after for _, found in fits)),
        _example(slow[0]) if slow else None,
        tuple(files) if written else (),
    )


def copy_block(recording: Recording, channel: str, files: Files) -> Block:
    """Write a block that has no pulses."""
    write_cleaned(files, recording, channel, None, whole_counts=True)
    return Block(np.empty(0, np.int64), np.empty(0), (), (0.0, 0.0), None, tuple(files))


def _logged_part(
    recording: Recording,
    channel: str,
    events_ns: tuple[IntArray, ...],
    rate_hz: float,
    earlier: list[_Series],
) -> tuple[_Series, Found]:
    """The trains at the logged times, in what the ``earlier`` ones leave."""
    spans = _around(np.concatenate(events_ns), CONTEXT_NS // 2)
    series = _Series.of([_less(resampled(recording, channel, *s, rate_hz), earlier) for s in spans])
    longest, reach = _limits(rate_hz)
    windows = []
    for times_ns in events_ns:
        usual = np.median(np.diff(times_ns)) / SECOND_NS * rate_hz
        length = int(np.clip(usual, 64, max(longest, 64)))
        windows.append((series.places(times_ns) - min(_LEAD_S * rate_hz, length / 8), length))
    found = trains_at(series.samples, series.present, windows, reach)
    series.trains.extend(found.trains)
    return series, found


def _periodic_part(
    recording: Recording, channel: str, span_ns: Span, rate_hz: float, earlier: list[_Series]
) -> tuple[_Series, Found]:
    """The periodic trains in what the ``earlier`` ones leave."""
    first_ns, last_ns = recording.channel(channel).span_ns
    span = max(span_ns[0] - CONTEXT_NS, first_ns), min(span_ns[1] + CONTEXT_NS, last_ns)
    window = _less(resampled(recording, channel, *span, rate_hz), earlier)
    series, known = _Series.of([window]), []
    for part in earlier:
        for train in part.trains:
            starts = series.places(part.times_ns(train.starts))
            near = (starts > -len(train.template)) & (starts < len(window))
            known.append(replace(train, starts=starts[near], sizes=train.sizes[near]))
    shortest = max(SHORTEST_PERIOD_S * rate_hz, 100)
    found = periodic_trains(series.samples, series.present, shortest, *_limits(rate_hz), known)
    series.trains.extend(found.trains)
    return series, found


def _less(window: Window, parts: list[_Series]) -> Window:
    for part in parts:
        window.samples[:] -= part.pulses(window) * window.present
    return window


def _limits(rate_hz: float) -> tuple[int, int]:
    """The longest pulse, and how far from its expected time one is looked for, in samples."""
    return round(_LONGEST_PULSE_S * rate_hz), max(round(_REACH_S * rate_hz), 2)


def _sharp_part(
    recording: Recording, channel: str, parts: list[_Series], centres_ns: IntArray
) -> _Series:
    """What is left of a train at the full rate, in the seconds about its sharpest part."""
    rate_hz = recording.channel(channel).rate_hz
    length = int(max(min(_SHARP_S * rate_hz, _SHARP_SAMPLES, _SHARP_TOTAL / len(centres_ns)), 200))
    spans = _around(centres_ns, round(2 * length / rate_hz * SECOND_NS))
    series = _Series.of([_less(recording.window(channel, *span), parts) for span in spans])
    starts = series.places(centres_ns) - length / 2
    found = trains_at(
        series.samples, series.present, [(starts, length)], min(round(2 * rate_hz), length // 16)
    )
    series.trains.extend(found.trains)
    return series


def _around(times_ns: IntArray, reach_ns: int) -> list[Span]:
    """The spans within reach of some times, joined where they meet."""
    times = np.sort(times_ns)
    groups = np.split(times, np.flatnonzero(np.diff(times) > 2 * reach_ns) + 1)
    return [(int(group[0]) - reach_ns, int(group[-1]) + reach_ns) for group in groups if len(group)]


def _period_s(train: Train, times_ns: IntArray) -> float | None:
    seconds = (times_ns - times_ns[0]) / SECOND_NS
    line, period_s = steady_starts(seconds, np.where(train.sizes == 0, 1e3, 0.1))
    steady = train.expected is None or np.quantile(np.abs(seconds - line), 0.8) < _STEADY_S
    return period_s if steady else None


def _example(series: _Series) -> tuple[FloatArray, FloatArray, FloatArray] | None:
    """The whole pulse of the first train that has the median power."""
    train, count = series.trains[0], len(series.samples)
    length = len(train.template)
    firsts = np.rint(train.starts[train.sizes != 0]).astype(int)
    whole = [slice(at, at + length) for at in firsts if 0 <= at <= count - length]
    whole = [part for part in whole if series.present[part].all()]
    if not whole:
        return None
    part = sorted(whole, key=lambda part: float(series.samples[part].var()))[len(whole) // 2]
    before = series.samples[part]
    after = before - sum(one.render(count)[part] for one in series.trains)
    return (np.arange(length) - train.centre) / series.rate_hz, before, after

"""Reading the recording around each predicted arrival, and nowhere else."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from seatime._arrays import FloatArray
from seatime._times import SECOND_NS
from seatime.drift._teleseismic._picks import Pick, Snippet
from seatime.drift._teleseismic._settings import TeleseismicSettings
from seatime.dsp import Band, bandpass, check_band, find_onsets
from seatime.errors import InputError
from seatime.recording import Channel, Recording, Window, best_channels

LEAD_NS, TAIL_NS = 60 * SECOND_NS, 25 * SECOND_NS  # read before and after: for noise, and to show
# Above the microseisms. Deep events are clearest in the higher bands.
_BANDS_HZ = ((0.5, 2.0), (1.0, 4.0), (2.0, 8.0))
_HIGHEST_OF_RATE = 0.45
_LEAST_RATE_HZ, _AMPLE_RATE_HZ = 2.5, 10.0
_DEAD_S = 2.0  # so long a run of one value is a gap that was filled in
_BLIND_S = 20.0  # of each unbroken stretch, in which no onset can be found
_SAME_ONSET_NS = 2 * SECOND_NS
_MOST_ONSETS = 8
_SNIPPET_S = 20.0


@dataclass(frozen=True)
class Search:
    """The onsets near one arrival, and the time searched. ``unbroken`` is false after a gap."""

    picks: tuple[Pick, ...]
    searched_s: float
    unbroken: bool


def choose_channels(
    recording: Recording, code: str, settings: TeleseismicSettings
) -> list[Channel]:
    """A station's vertical and its pressure channel, or the one that the settings name."""
    own = [channel for channel in recording.channels.values() if channel.station == code]
    if not own:
        stations = dict.fromkeys(channel.station for channel in recording.channels.values())
        raise InputError(f"The data hold no station {code}. They hold: {', '.join(stations)}.")

    def merit(one: Channel) -> tuple[float, float]:
        """The slowest channel that holds the bands is the least to read."""
        return min(one.rate_hz, _AMPLE_RATE_HZ), -one.rate_hz

    if not (chosen := best_channels(own, merit, settings.channel).values()):
        names = ", ".join(channel.id for channel in own)
        raise InputError(f"{code} has no channel {settings.channel}. It has: {names}.")
    if settings.band_hz:
        check_band(settings.band_hz, max(channel.rate_hz for channel in chosen))
    return [channel for channel in chosen if _bands(channel.rate_hz, settings.band_hz)]


def search(
    recording: Recording, event_ns: int, span_ns: tuple[int, int], band_hz: Band | None, snr: float
) -> Search:
    """The strongest onsets of all channels within a span, strongest first."""
    found: list[Pick] = []
    searched_s, unbroken = 0.0, False
    for window in _windows(recording, span_ns):
        rate_hz, covered_s = window.rate_hz, 0.0
        runs = _live_runs(window)
        for run in runs:
            samples = window.samples[run]
            start_ns, end_ns = window.times_ns([run.start, run.stop]).tolist()
            start_ns += round(_BLIND_S * SECOND_NS)
            covered_s += max(min(end_ns, span_ns[1]) - max(start_ns, span_ns[0]), 0) / SECOND_NS
            for onset in find_onsets(samples, rate_hz, _bands(rate_hz, band_hz), snr):
                time_ns = int(window.times_ns(run.start + onset.time_s * rate_hz))
                if span_ns[0] <= time_ns <= span_ns[1]:
                    snippet = _snippet(window, samples, onset.time_s, onset.band_hz)
                    found.append(Pick(event_ns, time_ns, onset.sigma_s, onset.snr, True, snippet))
        searched_s = max(searched_s, covered_s)
        unbroken |= len(runs) == 1 and covered_s > 0
    return Search(_strongest(found), searched_s, unbroken)


def with_snippet(recording: Recording, pick: Pick, band_hz: Band | None) -> Pick:
    """A given pick with the waveform around it, if there is one."""
    for window in _windows(recording, (pick.time_ns, pick.time_ns)):
        at = float(window.indices(pick.time_ns))
        for run in _live_runs(window):
            if run.start <= at < run.stop:
                band_hz = _bands(window.rate_hz, band_hz)[0]
                time_s = (at - run.start) / window.rate_hz
                return replace(pick, snippet=_snippet(window, window.samples[run], time_s, band_hz))
    return pick


def _bands(rate_hz: float, band_hz: Band | None) -> list[Band]:
    if band_hz:
        return [band_hz] if band_hz[1] <= rate_hz / 2 else []
    if rate_hz < _LEAST_RATE_HZ:
        return []
    bands = [(low, min(high, _HIGHEST_OF_RATE * rate_hz)) for low, high in _BANDS_HZ]
    return [(low, high) for low, high in bands if high >= 2 * low]


def _windows(recording: Recording, span_ns: tuple[int, int]) -> Iterator[Window]:
    for name in recording.channels:
        yield recording.window(name, span_ns[0] - LEAD_NS, span_ns[1] + TAIL_NS)


def _live_runs(window: Window) -> list[slice]:
    """The unbroken stretches, less those filled with a constant, whose end would be an onset."""
    edges = np.flatnonzero(np.diff(window.samples, prepend=np.nan, append=np.nan) != 0)
    lengths = np.diff(edges)
    dead = np.repeat(lengths > max(_DEAD_S * window.rate_hz, 10), lengths)
    return replace(window, present=window.present & ~dead).runs()


def _snippet(window: Window, samples: FloatArray, time_s: float, band_hz: Band) -> Snippet:
    rate_hz = window.rate_hz
    settled, first, last = (max(round((time_s + k * _SNIPPET_S) * rate_hz), 0) for k in (-2, -1, 1))
    step = max(math.floor(rate_hz / (8 * band_hz[1])), 1)
    shown = bandpass(samples[settled:last], rate_hz, band_hz)[first - settled :: step]
    start_s = first / rate_hz - time_s
    return Snippet(window.channel, band_hz, start_s, rate_hz / step, shown.astype(np.float32))


def _strongest(found: list[Pick]) -> tuple[Pick, ...]:
    kept: list[Pick] = []
    for pick in sorted(found, key=lambda pick: -(pick.snr or 0)):
        if all(abs(pick.time_ns - stronger.time_ns) > _SAME_ONSET_NS for stronger in kept):
            kept.append(pick)
    return tuple(kept[:_MOST_ONSETS])

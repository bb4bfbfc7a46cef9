"""From a recording to time-lapse stacks: which channels, which spans, and at what rate."""

import math
import statistics
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from seatime._files import PathLike
from seatime._times import DAY_NS, SECOND_NS, format_time
from seatime.clock import Clocks, Leap, current_options
from seatime.drift._settings import CorrelationSettings
from seatime.drift._stacking._spectra import Layout, Sensor, stack_span
from seatime.drift._stacking._stacks import (
    Span,
    Stack,
    Stacks,
    mark_unfinished,
    stack_code,
    write_index,
)
from seatime.dsp import NoResponseError, channel_epoch, evaluate, nominal_rate_hz
from seatime.earth import Station, distance_and_azimuth
from seatime.errors import InputError, warn
from seatime.recording import (
    Channel,
    Recording,
    best_channels,
    channels_by_station,
    margin_ns,
    recorded_s,
    sensor_places,
)
from seatime.tasks import Runner, Task

_RATES_HZ = (25.0, 10.0, 5.0)  # the paper's, then what larger arrays step down to
_SAMPLES_PER_SECOND = 5000  # over all pairs, which sets the size of the stacks on disk
_STACKS_IN_ALL, _STACKS_PER_PAIR = 40_000, (12, 60)
_PAPER_WINDOW_S, _PAPER_LAG_S, _PAPER_MIN_DAYS = 3600.0, 480.0, 75.0
_SLOWEST_M_S = 1000.0
_DERIVATIVES = {"m": -1, "m/s2": 1}  # from velocity


def correlate(
    recording: Recording,
    stations: Mapping[str, Station] | None,
    folder: PathLike,
    inventory: Any = None,
    settings: CorrelationSettings | None = None,
    *,
    runner: Runner | None = None,
) -> Stacks:
    """Correlate the noise of every pair of stations, and write time-lapse stacks to ``folder``.

    Follows section 9 of Weemstra et al. (2021). Responses come from an ObsPy ``inventory``; without
    one, the sensors are taken to be alike. The recording's clocks are applied, and noted.
    ``stations`` gives the positions, ``settings`` the windows and the stacks' length, and
    ``runner`` says where the work runs. The result is an index of the stacks, for `solve_clocks` or
    `time_from_noise`.
    """
    settings = settings or CorrelationSettings()
    places = _places(recording, stations)
    channels = choose_channels(recording, stations, settings.channel)
    span_ns = _shared_span(channels)
    leaps = current_options().leap_table.leaps
    spans_ns = _stack_spans(span_ns, settings.stack_days, math.comb(len(channels), 2), leaps)
    layout = _layout(settings, channels, places, spans_ns)
    responses = _Responses(inventory, layout.rate_hz)
    margin = margin_ns(min(channel.rate_hz for channel in channels), layout.rate_hz)
    tasks = []
    for start_ns, end_ns in spans_ns:
        part = recording.select([c.id for c in channels], start_ns - margin, end_ns + margin)
        sensors = tuple(
            responses.sensor(places[channel.id], part.channels[channel.id])
            for channel in channels
            if channel.id in part.channels
        )
        if len(sensors) > 1:
            args = (part, sensors, (start_ns, end_ns), layout, Path(folder))
            tasks.append(Task(f"correlate from {format_time(start_ns)}", stack_span, args))
    runner = runner or Runner()
    restore = mark_unfinished(Path(folder))
    stacks: list[Stack] = []
    skipped: Counter[str] = Counter()
    failures = len(runner.failed)
    for _, stacked in runner.run("Correlating", tasks):
        stacks += stacked.stacks
        skipped.update(stacked.skipped)
    if not stacks and len(runner.failed) > failures:
        raise InputError(f"No stack was made: {runner.failed[-1].reason}")
    if not stacks:
        restore()
        raise InputError(
            f"No two stations share {layout.min_days:.3g} days of live data within a stack. "
            "Lower --min-days, or raise --stack-days."
        )
    # A lost clock is noted too where it ends the reach of a measured one.
    owns = [recording.clocks.of(c.station, c.network) for c in channels]
    clocks = [clock for own in owns if any(k.measured for k in own) for clock in own]
    applied = Clocks(tuple(dict.fromkeys(clocks)))
    result = Stacks(Path(folder), tuple(stacks), applied, _station_spans(recording), dict(skipped))
    write_index(result)
    return result


def choose_channels(
    recording: Recording, stations: Mapping[str, Station] | None, pattern: str | None = None
) -> list[Channel]:
    """One channel for each station that has a position, all of one kind if that is possible."""
    places = _places(recording, stations)

    def merit(channel: Channel) -> tuple[int, float]:
        days = round(recorded_s(recording, channel.id) / 86400)
        return days, -abs(math.log(channel.rate_hz / _RATES_HZ[0]))

    own = channels_by_station(recording)
    best = {name: some for name in own if (some := best_channels(own[name], merit, pattern))}
    if unplaced := [
        n for n, some in best.items() if any(c.id not in places for c in some.values())
    ]:
        warn(f"No position for {', '.join(unplaced)}, so no correlations.")
    offers = {}
    for code in sorted(best.keys() - unplaced):
        if "other" not in best[code] or pattern or len(own[code]) == 1:
            offers[code] = best[code]
        else:
            warn(f"{code} has no vertical or pressure channel. Name one with --noise-channel.")
        if not code or set(code) & set("_/\\"):
            raise InputError(f"The station code {code!r} cannot be part of a stack's file name.")
    if len(offers) < 2:
        raise InputError(
            "Noise timing needs data and positions of two stations or more; there are "
            f"{len(offers)}{''.join(f' ({code})' for code in offers)}."
        )
    wanted = max(("vertical", "pressure"), key=lambda k: sum(k in one for one in offers.values()))
    kinds = {code: wanted if wanted in some else next(iter(some)) for code, some in offers.items()}
    chosen = [offers[code][kind] for code, kind in kinds.items()]
    if {"vertical", "pressure"} <= set(kinds.values()):
        odd = ", ".join(code for code, kind in kinds.items() if kind != wanted)
        warn(
            f"{odd}: no {wanted} channel, as the others have. Pressure and ground motion differ in "
            "phase, which will look like a skew of up to a quarter of a period."
        )
    return chosen


def _places(recording: Recording, stations: Mapping[str, Station] | None) -> dict[str, Station]:
    """Each channel's place, under the code that its stacks are named by."""
    places = sensor_places(recording, stations)
    return {
        channel.id: replace(places[channel.id], code=stack_code(name))
        for name, channels in channels_by_station(recording).items()
        for channel in channels
        if channel.id in places
    }


def _shared_span(channels: Sequence[Channel]) -> Span:
    """From when two stations record until when only one does."""
    start_ns = sorted(channel.start_ns for channel in channels)[1]
    end_ns = sorted(channel.end_ns for channel in channels)[-2]
    if end_ns - start_ns < 60 * SECOND_NS:
        raise InputError("No two stations recorded at the same time for as much as a minute.")
    return start_ns // SECOND_NS * SECOND_NS, -(-end_ns // SECOND_NS) * SECOND_NS


def _stack_spans(
    span_ns: Span, stack_days: float | None, pairs: int, known: Sequence[Leap]
) -> list[Span]:
    """Spans of equal length. None holds a leap second, which would split its arrivals in two."""
    if stack_days is None:
        days = (span_ns[1] - span_ns[0]) / DAY_NS
        most = np.clip(_STACKS_IN_ALL // pairs, *_STACKS_PER_PAIR)
        stack_days = days if days < 2.5 else math.ceil(days / most - 0.05)
    length_ns = max(round(stack_days * 86400), 60) * SECOND_NS
    leaps = [leap.time_ns for leap in known if span_ns[0] < leap.time_ns < span_ns[1]]
    spans: list[Span] = []
    for start_ns, end_ns in pairwise([span_ns[0], *leaps, span_ns[1]]):
        count = max(1, round((end_ns - start_ns) / length_ns))
        spans += pairwise([*range(start_ns, start_ns + count * length_ns, length_ns), end_ns])
    return spans


def _layout(
    settings: CorrelationSettings,
    channels: Sequence[Channel],
    places: Mapping[str, Station],
    spans_ns: Sequence[Span],
) -> Layout:
    pairs = math.comb(len(channels), 2)
    affordable = next((r for r in _RATES_HZ if r * pairs <= _SAMPLES_PER_SECOND), _RATES_HZ[-1])
    usual_hz = nominal_rate_hz(statistics.median_low(channel.rate_hz for channel in channels))
    rate_hz = min(settings.rate_hz or affordable, usual_hz)
    if settings.rate_hz and settings.rate_hz > usual_hz:
        rate_hz = min(settings.rate_hz, max(round(channel.rate_hz, 3) for channel in channels))
    stack_s = statistics.median_high(end - start for start, end in spans_ns) / SECOND_NS
    window_s = settings.window_s or min(_PAPER_WINDOW_S, stack_s // 4)
    if window_s > stack_s or window_s * rate_hz < 64:
        raise InputError(
            f"A window of {window_s:g} s must hold 64 samples at {rate_hz:g} Hz, and fit in a "
            f"stack of {stack_s:g} s."
        )
    positions = [places[channel.id].position for channel in channels]
    widest_m = max(distance_and_azimuth(*ends)[0] for ends in combinations(positions, 2))
    lag_s = settings.max_lag_s or max(_PAPER_LAG_S, widest_m / _SLOWEST_M_S + _PAPER_LAG_S / 2)
    min_days = settings.min_days
    if min_days is None:
        min_days = min(_PAPER_MIN_DAYS, stack_s / 86400 / 4)
    window = round(window_s * rate_hz)
    step = round(window * (1 - settings.overlap))
    lags = int(np.clip(round(lag_s * rate_hz), 8, window // 2))
    return Layout(rate_hz, window, step, lags, settings.whitening_hz, min_days)


def _station_spans(recording: Recording) -> dict[str, Span]:
    return {
        stack_code(name): (min(one.start_ns for one in own), max(one.end_ns for one in own))
        for name, own in channels_by_station(recording).items()
    }


class _Responses:
    """The phase of each channel's response, worked out once for each of its epochs."""

    def __init__(self, inventory: Any, rate_hz: float) -> None:
        self._inventory = inventory
        self._frequencies_hz = np.geomspace(rate_hz * 1e-5, rate_hz / 2, 2000)
        self._phases: dict[int, np.ndarray] = {}

    def sensor(self, station: Station, channel: Channel) -> Sensor:
        if self._inventory is not None:
            try:
                middle_ns = (channel.start_ns + channel.end_ns) // 2
                phase = self._phase(channel_epoch(self._inventory, channel.id, middle_ns), channel)
                return Sensor(station, channel.id, channel.rate_hz, self._frequencies_hz, phase)
            except NoResponseError:
                warn(f"{channel.id}: no response, so the sensor's phase will look like a skew.")
        return Sensor(station, channel.id, channel.rate_hz)

    def _phase(self, epoch: Any, channel: Channel) -> np.ndarray:
        if id(epoch) not in self._phases:
            response, unit = evaluate(epoch, channel.id, self._frequencies_hz)
            downward = np.pi * ((epoch.dip or 0) > 45)
            phase = np.unwrap(np.angle(response)) + np.pi / 2 * _DERIVATIVES.get(unit, 0)
            self._phases[id(epoch)] = phase + downward
        return self._phases[id(epoch)]

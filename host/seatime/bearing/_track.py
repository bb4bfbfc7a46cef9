"""Bearings through time: delays in sliding windows, three gates, and a plane-wave fit."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from seatime._arrays import FloatArray, IntArray
from seatime._times import SECOND_NS
from seatime.bearing._delays import pair_delays
from seatime.bearing._plane_wave import closure_s, fit_plane_waves
from seatime.dsp._filters import Band, check_band
from seatime.earth import Station
from seatime.earth._geodesy import east_north_m
from seatime.errors import InputError
from seatime.recording import Channel, Recording
from seatime.tasks import Runner, Task

_SAMPLES_PER_TASK = 2_000_000
_FLATTEST_ARRAY = 0.02  # width over length


@dataclass(frozen=True, kw_only=True)
class TrackSettings:
    """Windows overlap by half. The gates are on the mean correlation, the closure and the speed."""

    bands_hz: tuple[Band, ...] = ((3.0, 15.0),)
    window_s: float = 20.0
    speed_m_s: tuple[float, float] = (1400.0, 1600.0)
    min_correlation: float = 0.5
    max_closure_s: float = 0.02


@dataclass(frozen=True)
class Detection:
    """A plane wave in one band, in the window whose middle is ``time_ns``."""

    time_ns: int
    band_hz: Band
    back_azimuth_deg: float
    sigma_deg: float
    speed_m_s: float
    correlation: float
    closure_s: float


@dataclass(frozen=True)
class Track:
    """The detections in order of time, and a count of the other windows by reason."""

    detections: tuple[Detection, ...]
    rejected: dict[str, int]


def track(
    recording: Recording,
    stations: Mapping[str, Station] | None = None,
    settings: TrackSettings | None = None,
    *,
    runner: Runner | None = None,
) -> Track:
    """Find the plane waves that cross the array made of all stations in ``recording``."""
    settings = settings or TrackSettings()
    sensors = _sensors(recording)
    positions_m = _positions_m(sensors, {**recording.stations, **(stations or {})})
    rate_hz = sensors[0].rate_hz
    for band_hz in settings.bands_hz:
        check_band(band_hz, rate_hz)
    if not (0 < settings.speed_m_s[0] < settings.speed_m_s[1] and settings.window_s * rate_hz >= 8):
        raise InputError("The speeds must rise from above 0, and a window hold 8 samples or more.")
    window_ns = round(settings.window_s * SECOND_NS)
    last_ns = min(sensor.end_ns for sensor in sensors) - window_ns
    starts = np.arange(max(sensor.start_ns for sensor in sensors), last_ns + 1, window_ns // 2)
    ids = tuple(sensor.id for sensor in sensors)
    per_task = max(1, int(_SAMPLES_PER_TASK / (settings.window_s * rate_hz)))
    tasks = []
    for at in range(0, len(starts), per_task):
        some = starts[at : at + per_task]
        part = recording.select(ids, some[0] - window_ns, some[-1] + 2 * window_ns)
        args = (part, ids, rate_hz, positions_m, some, settings)
        tasks.append(Task(f"bearings from window {at}", _track_part, args))
    parts = [part for _, part in (runner or Runner()).run("Bearings", tasks)]
    found = sorted((d for part in parts for d in part.detections), key=lambda d: d.time_ns)
    return Track(tuple(found), dict(sum((Counter(part.rejected) for part in parts), Counter())))


def _sensors(recording: Recording) -> list[Channel]:
    """One channel for each station: its pressure sensor, or else its vertical."""
    chosen: dict[str, Channel] = {}
    ranked = sorted(
        recording.channels.values(), key=lambda c: (c.code[1:2] != "D", c.code[-1:] != "Z")
    )
    for channel in ranked:
        chosen.setdefault(channel.station, channel)
    sensors = list(chosen.values())
    if len(sensors) < 3:
        raise InputError(f"A bearing needs three sensors or more; found: {', '.join(chosen)}.")
    if len({sensor.rate_hz for sensor in sensors}) > 1:
        rates = ", ".join(f"{sensor.id} {sensor.rate_hz:g} Hz" for sensor in sensors)
        raise InputError(f"The sensors' rates differ: {rates}.")
    return sensors


def _positions_m(sensors: list[Channel], stations: Mapping[str, Station]) -> FloatArray:
    if missing := [sensor.station for sensor in sensors if sensor.station not in stations]:
        raise InputError(f"No position for {', '.join(missing)}. Give --stations.")
    places = [stations[sensor.station].position for sensor in sensors]
    positions_m = east_north_m(places, places[0])
    length, width = np.linalg.svd(positions_m - positions_m.mean(axis=0), compute_uv=False)
    if width <= _FLATTEST_ARRAY * length:
        raise InputError("The sensors lie on one line, so they cannot give a bearing.")
    return positions_m


def _track_part(
    recording: Recording,
    ids: tuple[str, ...],
    rate_hz: float,
    positions_m: FloatArray,
    starts_ns: IntArray,
    settings: TrackSettings,
) -> Track:
    count, window_ns = round(settings.window_s * rate_hz), round(settings.window_s * SECOND_NS)
    span_ns = int(starts_ns[0]) - window_ns, int(starts_ns[-1]) + 2 * window_ns
    windows = [recording.window(name, *span_ns, rate_hz) for name in ids]
    exact = np.array([window.indices(starts_ns) for window in windows])
    first = np.rint(exact).astype(np.int64)
    whole = np.all([w.covers(at, count) for w, at in zip(windows, first, strict=True)], axis=0)
    rejected = Counter(gap=int((~whole).sum()) * len(settings.bands_hz))
    if not whole.any():
        return Track((), dict(rejected))
    rows = first[:, whole, None] + np.arange(count)
    frames = np.array([window.samples[at] for window, at in zip(windows, rows, strict=True)])
    i, j = np.array(list(combinations(range(len(ids)), 2))).T
    late_s = ((first - exact)[:, whole] / rate_hz).T  # each frame starts on its sensor's own sample
    baselines_m = positions_m[j] - positions_m[i]
    slowest, fastest = settings.speed_m_s
    max_lag_s = 1.1 * np.hypot(*baselines_m.T).max() / slowest
    detections = []
    for band_hz in settings.bands_hz:
        delays_s, heights, sigmas_s = pair_delays(frames, rate_hz, band_hz, max_lag_s)
        delays_s += late_s[:, j] - late_s[:, i]
        # The pairs share their sensors' noise, so there are fewer independent delays than pairs.
        waves = fit_plane_waves(baselines_m, delays_s, sigmas_s.mean(1) * np.sqrt(len(ids) / 2))
        correlation, closure = heights.mean(axis=1), closure_s(delays_s, len(ids))
        passing = np.ones(len(closure), bool)
        for reason, passed in (
            ("correlation", correlation >= settings.min_correlation),
            ("closure", closure <= settings.max_closure_s),
            ("speed", (waves.speed_m_s >= slowest) & (waves.speed_m_s <= fastest)),
        ):
            rejected[reason] += int((passing & ~passed).sum())
            passing &= passed
        columns = (waves.back_azimuth_deg, waves.sigma_deg, waves.speed_m_s, correlation, closure)
        times = (starts_ns[whole][passing] + window_ns // 2).tolist()
        values = np.array(columns).T[passing].tolist()
        detections += [Detection(t, band_hz, *row) for t, row in zip(times, values, strict=True)]
    return Track(tuple(detections), dict(rejected))

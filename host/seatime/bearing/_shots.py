"""Shots at known places, and when each reached the sensors of an array."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from seatime._arrays import FloatArray
from seatime._files import PathLike
from seatime._tables import Column, read_table
from seatime._times import SECOND_NS, format_time
from seatime.bearing._array import Array, clock_covariance, pairs
from seatime.bearing._arrivals import PASSED, REASONS, Arrivals, Gates, find_arrivals
from seatime.bearing._baseband import Baseband, Stretch, needed
from seatime.bearing._detections import margin_s
from seatime.bearing._settings import Plan, bands_that_fit
from seatime.dsp._filters import Band, check_band
from seatime.earth import Station
from seatime.earth._geodesy import Position, distance_and_azimuth
from seatime.earth._stations import LATITUDE, LONGITUDE, position_in
from seatime.errors import InputError
from seatime.recording import Recording
from seatime.tasks import Runner, Task

# Li et al. 2008: a band of 20 Hz that slides from 10 to 70 Hz, and a window of a second.
_BANDS_HZ = ((10.0, 30.0), (20.0, 40.0), (30.0, 50.0), (40.0, 60.0), (50.0, 70.0))
_PEAK_CYCLES = 20  # the short window's length times the band's width
_SEARCH_CYCLES = 80
_SEA_M_S = 1480.0
_SPEED_RANGE = 0.06  # either way, of a shot's speed over its whole path
_TIME_ERROR_S = 10.0  # of a firing time
_MISPLACED = 0.3  # of the array's size: how wrong the positions may be
_CLOCK_ERROR_S = 1.0  # how wrong a clock may be, if clocks are solved for
_COLUMNS = (
    Column("name", "text", synonyms=("shot", "id")),
    LATITUDE,
    LONGITUDE,
    Column("time", "time", optional=True, synonyms=("shot_time", "origin_time", "firing_time")),
    Column("measured_azimuth_deg", optional=True),
    Column("speed_m_s", optional=True),
)


@dataclass(frozen=True)
class Shot:
    """A source at a known place, with its firing time or with the plane wave that was measured."""

    name: str
    latitude: float
    longitude: float
    time_ns: int | None = None
    measured_azimuth_deg: float | None = None
    speed_m_s: float | None = None

    @property
    def position(self) -> Position:
        return self.latitude, self.longitude


@dataclass(frozen=True)
class Timing:
    """When a shot reached each sensor, from any one instant; NaN for a sensor that missed it.

    ``sigma_s`` is a sensor's typical error and ``travel_s`` the time from the firing to that
    instant; both are NaN where they are not known. A shot that cannot be used has a ``problem``.
    """

    times_s: FloatArray
    sigma_s: float = math.nan
    travel_s: float = math.nan
    problem: str = ""


def read_shots(path: PathLike) -> tuple[Shot, ...]:
    """A table of name, latitude and longitude, with time or measured_azimuth_deg and speed_m_s."""
    shots = []
    for row in read_table(path, _COLUMNS):
        azimuth_deg, speed_m_s = row["measured_azimuth_deg"], row["speed_m_s"]
        if row["time"] is None and None in (azimuth_deg, speed_m_s):
            raise row.error("a shot needs a time, or both measured_azimuth_deg and speed_m_s.")
        if speed_m_s is not None and not 100 <= speed_m_s <= 10_000:
            raise row.error(f"speed_m_s {speed_m_s:g} is not a speed of sound in m/s.")
        if azimuth_deg is not None and abs(azimuth_deg) > 360:
            raise row.error(f"measured_azimuth_deg {azimuth_deg:g} is beyond 360°.")
        shots.append(Shot(row["name"], *position_in(row), row["time"], azimuth_deg, speed_m_s))
    return tuple(shots)


def distances_m(shot: Shot, stations: Sequence[Station]) -> FloatArray:
    return np.array([distance_and_azimuth(s.position, shot.position)[0] for s in stations])


def from_table(shot: Shot, positions_m: FloatArray) -> Timing:
    """The arrivals that gave this azimuth and speed, if the sensors were at their marks."""
    if shot.measured_azimuth_deg is None or shot.speed_m_s is None:
        raise InputError(
            f"Shot {shot.name} has no measured_azimuth_deg and speed_m_s. To measure it from its "
            "time, give the waveforms as DATA."
        )
    angle = math.radians(shot.measured_azimuth_deg)
    return Timing(-positions_m @ np.array([math.sin(angle), math.cos(angle)]) / shot.speed_m_s)


def from_waveforms(
    shots: Sequence[Shot],
    recording: Recording,
    array: Array,
    bands_hz: Sequence[Band] | None,
    speed_m_s: float | None,
    free_clocks: bool,
    runner: Runner,
) -> list[Timing]:
    """Find and time each shot."""
    for band_hz in bands_hz or ():
        check_band(band_hz, array.rate_hz)
    bands = tuple(bands_hz or bands_that_fit(_BANDS_HZ, array.rate_hz))
    tasks = {}
    for number, shot in enumerate(shots):
        if shot.time_ns is None:
            raise InputError(
                f"Shot {shot.name} has no time, so it cannot be found in the waveforms. To use "
                "its measured azimuth, give no DATA."
            )
        speed = speed_m_s or shot.speed_m_s or _SEA_M_S
        ranges_m = distances_m(shot, array.stations)
        crossing_s = float(array.baselines_m.max()) / speed
        reach_s = _MISPLACED * crossing_s + free_clocks * _CLOCK_ERROR_S
        window_s = max(
            _SEARCH_CYCLES / min(hi - lo for lo, hi in bands), 3 * (crossing_s + reach_s)
        )
        plan = Plan(bands_hz=bands, window_s=window_s)
        limits_s = np.full(len(array.baselines_m), crossing_s + reach_s)
        gates = Gates(
            array.positions_m, limits_s, limits_s[0], plan.min_correlation, plan.max_closure_s
        )
        travel_s = ranges_m.mean() / speed
        doubt_s = _SPEED_RANGE * travel_s + _TIME_ERROR_S
        after_s = np.arange(travel_s - doubt_s, travel_s + doubt_s + window_s, window_s / 3)
        times_ns = shot.time_ns + np.rint(after_s * SECOND_NS).astype(np.int64)
        part = needed(recording, array, times_ns[0], times_ns[-1], 2 * margin_s(gates, plan))
        expected_s = (ranges_m - ranges_m.mean()) / speed
        args = (part, array, plan, gates, times_ns, shot.time_ns, expected_s, reach_s)
        tasks[number] = Task(f"shot {number + 1}, {shot.name}", _time_shot, args)
    found = {task.name: timing for task, timing in runner.run("Shots", tasks.values())}
    failed = Timing(np.full(len(array.ids), np.nan), problem="its data could not be read")
    return [found.get(task.name, failed) for task in tasks.values()]


def _time_shot(
    recording: Recording,
    array: Array,
    plan: Plan,
    gates: Gates,
    times_ns: np.ndarray,
    fired_ns: int,
    expected_s: FloatArray,
    tolerance_s: float,
) -> Timing:
    """Take the loudest wave from about the right direction, then time its peak in each band."""
    stretch = Stretch(recording, array, times_ns, 2 * margin_s(gates, plan))
    live = stretch.condition(plan.window_s)[1]
    bands = [stretch.band(band_hz) for band_hz in plan.bands_hz]
    i, j = pairs(len(expected_s))
    best: tuple[float, int, float, Arrivals] | None = None
    reasons = Counter[str]()
    for band_hz, band in zip(plan.bands_hz, bands, strict=True):
        found = find_arrivals(band, stretch.middles_s, plan.window_s, live, gates)
        reasons.update(REASONS[number] for number in found.reason if number != PASSED)
        for row in np.flatnonzero(found.reason == PASSED).tolist():
            off_s = np.where(found.members[row], found.times_s[row] - expected_s, np.nan)
            if np.nanmax(np.abs(off_s[i] - off_s[j])) > tolerance_s:
                reasons["direction"] += 1
                continue
            middles_s = (stretch.middles_s[row] + found.times_s[row], found.members[row])
            power, peak_s = _peak(band, *middles_s, plan.window_s, band_hz[1] - band_hz[0])
            if best is None or power > best[0]:
                best = power, row, peak_s, found
    if best is None:
        span = " to ".join(format_time(at // SECOND_NS * SECOND_NS) for at in times_ns[[0, -1]])
        what = "no wave from its direction" if reasons["direction"] else "no coherent arrival"
        what = what if (live.sum(axis=1) >= 3).any() else "no data on three sensors"
        return Timing(np.full(len(expected_s), np.nan), problem=f"{what} from {span}")

    _, row, peak_s, found = best
    members, times_s = found.members[row], found.times_s[row]
    middles_s = (stretch.middles_s[row] + times_s + peak_s)[None]
    steps_s, variances = [], []
    for (low, high), band in zip(plan.bands_hz, bands, strict=True):
        near = replace(gates, limits_s=np.full(len(i), 2 / (high - low)), reach_s=2 / (high - low))
        short = find_arrivals(band, middles_s, _PEAK_CYCLES / (high - low), members[None], near)
        if short.reason[0] == PASSED and (short.members[0] == members).all():
            steps_s.append(short.times_s[0])
            variances.append(np.trace(short.covariance[0]) + 1e-14)
    variance = np.trace(found.covariance[row])
    if steps_s:
        times_s = times_s + np.average(steps_s, axis=0, weights=1 / np.array(variances))
        variance = min(variances)  # the bands overlap, so their mean gains little
    variance += np.trace(clock_covariance(array, recording.clocks, times_ns[row : row + 1])[0])
    sigma_s = math.sqrt(variance / (members.sum() - 1))
    travel_s = (int(times_ns[row]) - fired_ns) / SECOND_NS + peak_s
    return Timing(np.where(members, times_s, np.nan), sigma_s, travel_s)


def _peak(
    band: Baseband, middles_s: FloatArray, members: np.ndarray, window_s: float, width_hz: float
) -> tuple[float, float]:
    """The highest power that all members share in aligned windows, and its time from the middle."""
    count, sensors = round(window_s * band.rate_hz), np.flatnonzero(members)
    first = np.rint(middles_s[sensors] * band.rate_hz - count / 2).astype(np.int64)
    power = np.abs(band.frames(sensors, first[None], count)[0]).astype(float) ** 2
    width = _PEAK_CYCLES / 8 * band.rate_hz / width_hz
    shared = np.exp(np.log(ndimage.gaussian_filter1d(power, width) + 1e-300).mean(axis=0))
    return float(shared.max()), float(shared.argmax() - count / 2) / band.rate_hz

"""Finding shots in an array's waveforms, and timing them at each sensor."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from seatime._arrays import BoolArray, FloatArray, IntArray
from seatime._times import SECOND_NS, format_time
from seatime.bearing._array import Array, clock_covariance
from seatime.bearing._calibration._shots import Shot, Timing, distances_m
from seatime.bearing._tracking._arrivals import PASSED, Arrivals, Gates, find_arrivals
from seatime.bearing._tracking._baseband import Baseband, Stretch, needed
from seatime.bearing._tracking._plan import Plan, bands_that_fit
from seatime.bearing._tracking._windows import margin_s
from seatime.dsp import Band, check_band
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
_MOST_CANDIDATES = 24
_AS_LOUD = 4.0  # the ratio of powers within which arrivals count as equally loud


@dataclass(frozen=True)
class _Candidate:
    """An arrival that may be a shot's. ``astray`` is its direction's error over the limit."""

    timing: Timing
    power: float = 0.0
    astray: float = 0.0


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
    tasks = []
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
        tasks.append(Task(f"shot {number + 1}, {shot.name}", _candidates, args))
    found = {task.name: heard for task, heard in runner.run("Shots", tasks)}
    failed = _missed(array, "its data could not be read")
    return _associate(shots, array, [found.get(task.name, failed) for task in tasks])


def _missed(array: Array, problem: str) -> list[_Candidate]:
    return [_Candidate(Timing(np.full(len(array.ids), np.nan), problem=problem))]


def _candidates(
    recording: Recording,
    array: Array,
    plan: Plan,
    gates: Gates,
    times_ns: IntArray,
    fired_ns: int,
    expected_s: FloatArray,
    tolerance_s: float,
) -> list[_Candidate]:
    """The loudest waves from about the right direction, each timed at its peak."""
    stretch = Stretch(recording, array, times_ns, 2 * margin_s(gates, plan))
    live = stretch.condition(plan.window_s)[1]
    bands = {band_hz: stretch.band(band_hz) for band_hz in plan.bands_hz}
    since_s = (times_ns - fired_ns) / SECOND_NS
    peaks: list[tuple[float, float, float, int, Arrivals]] = []
    problem = "no coherent arrival" if (live.sum(axis=1) >= 3).any() else "no data on three sensors"
    for (low, high), band in bands.items():
        found = find_arrivals(band, stretch.middles_s, plan.window_s, live, gates)
        for row in np.flatnonzero(found.reason == PASSED).tolist():
            problem, members = "no wave from its direction", found.members[row]
            astray = float(np.ptp((found.times_s[row] - expected_s)[members])) / tolerance_s
            if astray <= 1:
                middles_s = stretch.middles_s[row] + found.times_s[row]
                power, peak_s = _peak(band, middles_s, members, plan.window_s, high - low)
                peaks.append((power, peak_s, astray, row, found))
    clocks = clock_covariance(array, recording.clocks, times_ns)
    candidates: list[_Candidate] = []
    for power, peak_s, astray, row, found in sorted(peaks, key=lambda peak: -peak[0]):
        travel_s = float(since_s[row] + peak_s)
        if all(abs(travel_s - one.timing.travel_s) > plan.window_s / 2 for one in candidates):
            members, times_s = found.members[row], found.times_s[row]
            middles_s = stretch.middles_s[row] + times_s + peak_s
            step_s, variance = _at_the_peak(bands, middles_s, members, gates)
            variance = (variance or np.trace(found.covariance[row])) + np.trace(clocks[row])
            sigma_s = math.sqrt(variance / (members.sum() - 1))
            timing = Timing(np.where(members, times_s + step_s, np.nan), sigma_s, travel_s)
            candidates.append(_Candidate(timing, power, astray))
        if len(candidates) == _MOST_CANDIDATES:
            break
    span = " to ".join(format_time(at // SECOND_NS * SECOND_NS) for at in times_ns[[0, -1]])
    return candidates or _missed(array, f"{problem} from {span}")


def _peak(
    band: Baseband, middles_s: FloatArray, members: BoolArray, window_s: float, width_hz: float
) -> tuple[float, float]:
    """The highest power that all members share in aligned windows, and its time from the middle."""
    count, sensors = round(window_s * band.rate_hz), np.flatnonzero(members)
    first = np.rint(middles_s[sensors] * band.rate_hz - count / 2).astype(np.int64)
    power = np.abs(band.frames(sensors, first[None], count)[0]).astype(float) ** 2
    width = _PEAK_CYCLES / 8 * band.rate_hz / width_hz
    shared = np.exp(np.log(ndimage.gaussian_filter1d(power, width) + 1e-300).mean(axis=0))
    return float(shared.max()), float(shared.argmax() - count / 2) / band.rate_hz


def _at_the_peak(
    bands: dict[Band, Baseband], middles_s: FloatArray, members: BoolArray, gates: Gates
) -> tuple[FloatArray, float]:
    """What short windows in all bands add to the arrivals, and its summed variance; or zeros."""
    steps_s, variances = [], []
    for (low, high), band in bands.items():
        reach_s, window_s = 2 / (high - low), _PEAK_CYCLES / (high - low)
        near = replace(gates, limits_s=np.full_like(gates.limits_s, reach_s), reach_s=reach_s)
        short = find_arrivals(band, middles_s[None], window_s, members[None], near)
        if short.reason[0] == PASSED and (short.members[0] == members).all():
            steps_s.append(short.times_s[0])
            variances.append(float(np.trace(short.covariance[0])) + 1e-14)
    if not steps_s:
        return np.zeros(len(members)), 0.0
    # The bands overlap, so their mean is little better than the best.
    return np.average(steps_s, axis=0, weights=1 / np.array(variances)), min(variances)


def _associate(shots: Sequence[Shot], array: Array, heard: list[list[_Candidate]]) -> list[Timing]:
    """Give each shot an arrival of its own: loud, from its direction, and at the others' speed.

    Shots that follow each other closely have the same candidates, so loudness alone will not do.
    """
    owners = np.array([n for n, some in enumerate(heard) for one in some if one.power], int)
    candidates = [one for some in heard for one in some if one.power]
    if not candidates:
        return [some[0].timing for some in heard]
    ranges_m = np.array([distances_m(shot, array.stations).mean() for shot in shots])[owners]
    travels_s = np.array([one.timing.travel_s for one in candidates])
    quieter = [heard[n][0].power / one.power for n, one in zip(owners, candidates, strict=True)]
    doubt = 2 * np.log(np.maximum(np.divide(quieter, _AS_LOUD), 1))
    doubt += np.log1p((10 * np.array([one.astray for one in candidates])) ** 2)
    firsts = np.flatnonzero(np.diff(owners, prepend=-1))

    def costs(speed_m_s: float) -> FloatArray:
        return np.asarray(doubt + np.log1p((travels_s - ranges_m / speed_m_s) ** 2))

    speeds = ranges_m / np.maximum(travels_s, 1e-3)
    cost = costs(min(speeds, key=lambda speed: np.minimum.reduceat(costs(speed), firsts).sum()))
    chosen: dict[int, Timing] = {}
    taken_ns: list[int] = []
    for at in np.argsort(cost):
        number, timing = int(owners[at]), candidates[at].timing
        arrival_ns = (shots[number].time_ns or 0) + round(timing.travel_s * SECOND_NS)
        if number not in chosen and all(abs(arrival_ns - t) > SECOND_NS for t in taken_ns):
            chosen[number] = timing
            taken_ns.append(arrival_ns)
    lost = _missed(array, "the only arrivals that it could have are other shots'")
    return [
        chosen.get(n, (lost if some[0].power else some)[0].timing) for n, some in enumerate(heard)
    ]

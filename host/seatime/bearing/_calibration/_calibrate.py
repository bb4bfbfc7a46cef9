"""The sensors' true positions, from shots at known places, and the error that they remove."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

from seatime._arrays import FloatArray
from seatime._files import PathLike
from seatime._tables import write_table
from seatime.bearing._array import check_count, find_array, layout_m, listed_sensors, warn_of_clocks
from seatime.bearing._calibration._inversion import Solution, corrected_stations, invert, outlier
from seatime.bearing._calibration._shot_search import from_waveforms
from seatime.bearing._calibration._shots import Shot, Timing, distances_m, from_table
from seatime.bearing._rows import rows_of
from seatime.bearing._settings import CalibrationSettings
from seatime.bearing._tracking._plane_wave import PlaneWaves, fit_plane_waves
from seatime.dsp import Band
from seatime.earth import Station, distance_and_azimuth, turn_deg, write_stations
from seatime.errors import InputError, warn
from seatime.recording import Recording
from seatime.tasks import Runner

_WRONG_SHOT_DEG = 30.0  # no misplaced mooring turns a bearing so far: the table has a mistake
_POOR_FIT_S = 0.002  # 3 m of path, which is about how far a mooring swings (Li et al. 2008)
_PATH_SPEEDS_AGREE = 0.01  # the range of the sound channel's speed over an ocean
_SHIFTS_EXPLAIN = 0.1  # of the speed across the array
_PATH_IS_LOCAL = 0.005  # how far a path's mean speed is from that at the array: half that range


@dataclass(frozen=True)
class Shift:
    """From a sensor's mark to where the shots put it. The clock's fields are NaN if not solved."""

    station: str
    east_m: float
    north_m: float
    sigma_east_m: float
    sigma_north_m: float
    clock_offset_s: float = math.nan
    sigma_clock_s: float = math.nan
    network: str | None = None
    location: str | None = None


@dataclass(frozen=True)
class ShotFit:
    """A shot's bearing from the first sensor, and the wave as the uncorrected array saw it.

    ``error_deg`` is measured minus true, and ``residual_deg`` the same after the correction.
    """

    name: str
    true_azimuth_deg: float
    distance_km: float
    measured_azimuth_deg: float = math.nan
    speed_m_s: float = math.nan
    error_deg: float = math.nan
    residual_deg: float = math.nan
    problem: str = ""


@dataclass(frozen=True)
class Calibration:
    """The shifts, the corrected ``stations``, and the systematic error that they remove.

    ``errors_deg`` is measured minus true, for a source at each of ``azimuths_deg``. The size of
    the corrected array is in proportion to ``speed_m_s``, and uncertain by the share
    ``sigma_scale``. The ``stations`` carry all these uncertainties into `track`.
    ``clocks_resolved`` is None unless clock offsets were asked for.
    """

    shifts: tuple[Shift, ...]
    stations: dict[str, Station]
    shots: tuple[ShotFit, ...]
    mean_error_deg: float
    sigma_mean_error_deg: float
    azimuths_deg: FloatArray
    errors_deg: FloatArray
    sigma_errors_deg: FloatArray
    positions_m: FloatArray  # the marks, east and north of the first
    speed_m_s: float
    speed_from: str
    rms_residual_s: float
    clocks_resolved: bool | None
    sigma_scale: float = 0.0

    def as_json(self) -> dict[str, Any]:
        """The result in plain values, with the systematic error at each degree."""
        columns = self.azimuths_deg, self.errors_deg, self.sigma_errors_deg
        names = "mean_error_deg", "sigma_mean_error_deg", "speed_m_s", "speed_from"
        return {
            "shifts": rows_of(self.shifts),
            "shots": rows_of(self.shots),
            "systematic_error": [
                {"azimuth_deg": azimuth, "error_deg": error, "sigma_deg": sigma}
                for azimuth, error, sigma in zip(*columns, strict=True)
            ],
        } | {
            n: getattr(self, n)
            for n in (*names, "rms_residual_s", "clocks_resolved", "sigma_scale")
        }

    def write(self, folder: PathLike) -> None:
        """Write the corrected `stations.csv`, and the tables of `as_json`, into ``folder``."""
        write_stations(Path(folder, "stations.csv"), self.stations.values())
        tables = self.as_json()
        for key in ("shifts", "shots", "systematic_error"):
            name = "shot_residuals" if key == "shots" else key  # shots.csv may be the input
            write_table(Path(folder, f"{name}.csv"), list(tables[key][0]), tables[key])


def calibrate(
    stations: Mapping[str, Station] | None,
    shots: Sequence[Shot],
    recording: Recording | None = None,
    *,
    solve_clocks: bool = False,
    speed_m_s: float | None = None,
    bands_hz: Sequence[Band] | None = None,
    runner: Runner | None = None,
) -> Calibration:
    """Invert shots for the sensors' positions and, if asked, their constant clock offsets.

    With a ``recording`` the shots are found and timed in it. Without, their measured azimuths and
    speeds are used, and all the ``stations`` make the array.

    ``stations`` are the listed positions, of which the first stays fixed, and ``shots`` the sources
    at known places. ``solve_clocks`` adds an offset in seconds for each sensor. ``speed_m_s`` is
    the speed of sound at the array, if it is known, and ``bands_hz`` are the bands in which the
    shots are timed. The result has the shifts in metres, the corrected stations, and the bearing
    error in degrees that the correction removes (Li et al. 2008, Appendix A). ``runner`` says where
    the work runs.
    """
    CalibrationSettings(speed_m_s=speed_m_s)  # which checks it
    if recording is None:
        sites = listed_sensors(stations)
        codes = [{"network": site.network, "location": site.location} for site in sites]
        check_count([site.name for site in sites])
        positions_m = layout_m(sites)
        timings = [from_table(shot, positions_m) for shot in shots]
    else:
        array = find_array(recording, stations)
        warn_of_clocks(array, recording.clocks)
        sites, positions_m, codes = array.stations, array.positions_m, list(array.codes)
        options = bands_hz, speed_m_s, solve_clocks, runner or Runner()
        timings = from_waveforms(shots, recording, array, *options)
    fits = [_seen(*one, sites[0], positions_m) for one in zip(shots, timings, strict=True)]
    for fit in fits:
        if fit.problem:
            warn(f"Shot {fit.name} is left out: {fit.problem}.")
    used = [number for number, fit in enumerate(fits) if not fit.problem]
    if len(used) < 2:
        raise InputError(
            f"The positions are not determined: {len(used)} of {len(shots)} shots can be used, and "
            "two or more are needed, from different directions."
        )
    shots, timings = [shots[n] for n in used], [timings[n] for n in used]
    while True:
        times_s = np.array([timing.times_s for timing in timings])
        speed, speed_from = _speed(speed_m_s, shots, timings, [fits[n] for n in used], sites)
        if (worst := outlier(shots, times_s, sites, speed, solve_clocks)) is None:
            break
        fits[used[worst]] = replace(fits[used[worst]], problem="it disagrees with all the others")
        warn(f"Shot {shots[worst].name} is left out: {fits[used[worst]].problem}.")
        del used[worst], shots[worst], timings[worst]
    sigma_s = math.sqrt(np.mean([timing.sigma_s**2 for timing in timings]))
    solution, resolved = invert(shots, times_s, sites, speed, sigma_s, solve_clocks)
    if not solution.freedom:
        warn("There are only just enough shots, so nothing checks them against each other.")
    if solution.rms_s > max(10 * sigma_s, _POOR_FIT_S) and not math.isnan(sigma_s):
        warn(
            f"The shifts leave {solution.rms_s * 1000:.1f} ms rms, far beyond the timing errors. "
            "The moorings swing, or a clock is off (see --clock and --solve-clocks)."
        )

    shifts_m, offsets_s = solution.values[:, :2], solution.values[:, 2]
    after = _waves(positions_m + shifts_m, times_s - offsets_s).back_azimuth_deg
    for number, azimuth_deg in zip(used, after, strict=True):
        residual_deg = float(turn_deg(azimuth_deg - fits[number].true_azimuth_deg))
        fits[number] = replace(fits[number], residual_deg=residual_deg)
    sigmas = np.sqrt(np.diag(solution.covariance)).reshape(-1, 3)
    sigma_scale = _sigma_scale(speed_from, fits, positions_m, shifts_m)
    sigmas[:, :2] = np.hypot(sigmas[:, :2], sigma_scale * positions_m)
    shifts = [
        replace(
            Shift(site.code, *value[:2], *sigma[:2], *((value[2], sigma[2]) if resolved else ())),
            network=own["network"],
            location=own["location"],
        )
        for site, own, value, sigma in zip(
            sites, codes, solution.values.tolist(), sigmas.tolist(), strict=True
        )
    ]
    azimuths_deg = np.arange(360.0)
    errors_deg, slopes = _systematic_error(positions_m, solution.values, azimuths_deg, speed)
    return Calibration(
        tuple(shifts),
        _with_errors(corrected_stations(sites, solution.values), solution, sigma_scale),
        tuple(fits),
        float(errors_deg.mean()),
        math.sqrt(slopes.mean(axis=0) @ solution.covariance @ slopes.mean(axis=0)),
        azimuths_deg,
        errors_deg,
        np.sqrt(((slopes @ solution.covariance) * slopes).sum(axis=1)),
        positions_m,
        speed,
        speed_from,
        solution.rms_s,
        resolved,
        sigma_scale,
    )


def _sigma_scale(
    speed_from: str, fits: Sequence[ShotFit], positions_m: FloatArray, shifts_m: FloatArray
) -> float:
    """The share by which the speed of sound, and with it the array's size, may be wrong."""
    if speed_from == "given":
        return 0.0
    if speed_from == "travel times":
        return _PATH_IS_LOCAL
    # The speeds were measured across the listed array, whose size is as wrong as its shape.
    size = np.linalg.norm(shifts_m.std(axis=0)) / np.linalg.norm(positions_m.std(axis=0))
    speeds = np.array([fit.speed_m_s for fit in fits if not fit.problem])
    return math.hypot(size / math.sqrt(3), speeds.std(ddof=1) / speeds.mean() / len(speeds) ** 0.5)


def _with_errors(sites: Sequence[Station], solution: Solution, scale: float) -> dict[str, Station]:
    """The corrected stations by name, each with an error of its own.

    The solution's errors are against the first sensor, so all share that one's. Its part is their
    mean covariance with each other, and what is left of each is that sensor's own.
    """
    count = len(sites)
    blocks = solution.covariance.reshape(count, 3, count, 3).transpose(0, 2, 1, 3)
    first = blocks[1:, 1:][~np.eye(count - 1, dtype=bool)].mean(axis=0)
    own = [first, *(blocks[k, k] - first for k in range(1, count))]
    return {
        site.name: replace(site, covariance=(*one[np.triu_indices(3)].tolist(),), sigma_scale=scale)
        for site, one in zip(sites, own, strict=True)
    }


def _waves(positions_m: FloatArray, times_s: FloatArray) -> PlaneWaves:
    members = np.isfinite(times_s)
    return fit_plane_waves(positions_m, np.nan_to_num(times_s), members, np.eye(len(positions_m)))


def _seen(shot: Shot, timing: Timing, first: Station, positions_m: FloatArray) -> ShotFit:
    distance_m, true_deg = distance_and_azimuth(first.position, shot.position)
    fit = ShotFit(shot.name, true_deg, distance_m / 1000, problem=timing.problem)
    if timing.problem:
        return fit
    wave = _waves(positions_m, timing.times_s[None])
    measured_deg, speed_m_s = float(wave.back_azimuth_deg[0]), float(wave.speed_m_s[0])
    error_deg = float(turn_deg(measured_deg - true_deg))
    fit = replace(fit, measured_azimuth_deg=measured_deg, speed_m_s=speed_m_s, error_deg=error_deg)
    if abs(error_deg) > _WRONG_SHOT_DEG and math.isnan(timing.travel_s):
        problem = f"it was measured at {measured_deg:.1f}° but lies at {true_deg:.1f}°"
        return replace(fit, problem=problem)
    return fit


def _speed(
    given_m_s: float | None,
    shots: Sequence[Shot],
    timings: Sequence[Timing],
    fits: Sequence[ShotFit],
    sites: Sequence[Station],
) -> tuple[float, str]:
    """The speed of sound, which sets the array's scale, and where it came from."""
    if given_m_s:
        return given_m_s, "given"
    if listed := [shot.speed_m_s for shot in shots if shot.speed_m_s]:
        return float(np.mean(listed)), "shot table"
    across = float(np.mean([fit.speed_m_s for fit in fits]))
    ranges_m = np.array([distances_m(shot, sites) for shot in shots])
    travels_s = np.array([timing.travel_s + timing.times_s for timing in timings])
    ranges_m = np.nanmean(np.where(np.isfinite(travels_s), ranges_m, np.nan), axis=1)
    travels_s = np.nanmean(travels_s, axis=1)
    slowness = ranges_m @ travels_s / (ranges_m @ ranges_m)
    if len(shots) > 3 and np.ptp(ranges_m) > 0.1 * ranges_m.max():
        # A peak may come some time after the firing; at different ranges that can be told.
        (slope, lag_s), covariance = np.polyfit(ranges_m, travels_s, 1, cov=True)
        if abs(lag_s) > special.stdtrit(len(shots) - 2, 0.995) * math.sqrt(covariance[1, 1]):
            slowness, travels_s = slope, travels_s - lag_s
    steady = np.linalg.norm(travels_s - slowness * ranges_m) / np.linalg.norm(travels_s)
    if steady < _PATH_SPEEDS_AGREE and abs(slowness * across - 1) < _SHIFTS_EXPLAIN:
        return float(1 / slowness), "travel times"
    return across, "mean across the array"


def _systematic_error(
    positions_m: FloatArray, values: FloatArray, azimuths_deg: FloatArray, speed_m_s: float
) -> tuple[FloatArray, FloatArray]:
    """The error of the uncorrected array (Fig. 2), and its derivatives by the flattened values."""
    angles = np.radians(azimuths_deg)
    slopes = np.array([-np.sin(angles) / speed_m_s, -np.cos(angles) / speed_m_s, angles * 0 + 1]).T
    waves = _waves(positions_m, slopes[:, :2] @ positions_m.T + slopes @ values.T)
    clockwise = waves.slowness[:, ::-1] * np.array([1, -1]) * waves.speed_m_s[:, None] ** 2
    by_arrival = np.degrees(clockwise[:, None] @ waves.operator)[:, 0]
    by_value = (by_arrival[:, :, None] * slopes[:, None]).reshape(len(angles), -1)
    return turn_deg(waves.back_azimuth_deg - azimuths_deg), by_value

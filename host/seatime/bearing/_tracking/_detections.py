"""The detections in a run of windows: the work of one task of `track`."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from seatime._arrays import BoolArray, FloatArray, IntArray
from seatime.bearing._array import Array, calibration_covariance, clock_covariance, in_doubt
from seatime.bearing._tracking._arrivals import PASSED, REASONS, Arrivals, Gates, square
from seatime.bearing._tracking._faults import judge_sensors
from seatime.bearing._tracking._multipath import depth_delays_s
from seatime.bearing._tracking._plan import Plan
from seatime.bearing._tracking._plane_wave import fit_plane_waves, on_one_wavefront
from seatime.bearing._tracking._windows import Windows, arrivals_in
from seatime.dsp import Band

_SLOWEST_M_S = 250  # the search goes on to such waves, so that it can say what they were
_WAVEFRONT = 0.02  # of the time to cross the array: the misfit that survey and sea may cause
SECTOR_DEG = 10  # in which the waves outside the speed gate are counted


@dataclass(frozen=True, slots=True)
class Detection:
    """A plane wave in one band, in the window whose middle is ``time_ns``.

    ``sigma_deg`` is one standard deviation from all causes. The other ``sigma_..._deg`` are parts
    of it, in quadrature, that do not average out over an event: the clocks, the moorings' motion,
    several paths or sources, a calibration's errors, and faults of the array that the speeds show.
    ``slowness_covariance`` holds the east-east, east-north and north-north terms, in (s/m)².
    ``sigma_deg_per_m`` is the scatter that each metre of motion would cause. ``refraction_deg`` has
    been subtracted from the bearing.
    """

    time_ns: int
    band_hz: Band
    back_azimuth_deg: float
    sigma_deg: float
    speed_m_s: float
    correlation: float
    closure_s: float
    sigma_speed_m_s: float = math.nan
    sigma_clock_deg: float = 0.0
    sigma_mooring_deg: float = 0.0
    sigma_deg_per_m: float = math.nan
    slowness_covariance: tuple[float, ...] = ()
    sensors: int = 3
    refraction_deg: float = 0.0
    sigma_multipath_deg: float = 0.0
    sigma_calibration_deg: float = 0.0
    sigma_array_deg: float = 0.0

    @property
    def sigma_noise_deg(self) -> float:
        """The part of ``sigma_deg`` that is new in each window."""
        lasting = self.sigma_clock_deg, self.sigma_mooring_deg, self.sigma_multipath_deg
        lasting_deg = math.hypot(*lasting, self.sigma_calibration_deg, self.sigma_array_deg)
        return math.sqrt(max(self.sigma_deg**2 - lasting_deg**2, 0))


@dataclass(frozen=True)
class Tally:
    """Detections, and counts of windows in one band each.

    ``spreads`` has each detection's `angular_spread`. ``left_out`` and ``verdicts`` are by (sensor,
    reason); the second counts windows, in any band, as `judge_sensors` does. ``bent`` counts the
    detections with a large misfit. ``speeds`` counts the waves outside the gate, by their sector
    and their speed to three digits, but for those at times when a clock is in doubt.
    """

    detections: list[Detection]
    spreads: list[FloatArray]
    rejected: Counter[str]
    left_out: Counter[tuple[int, str]]
    verdicts: Counter[tuple[int, str]]
    bent: Counter[Band]
    speeds: Counter[tuple[int, float]]

    @classmethod
    def empty(cls) -> "Tally":
        return cls([], [], Counter(), Counter(), Counter(), Counter(), Counter())

    def add(self, other: "Tally") -> None:
        self.detections.extend(other.detections)
        self.spreads.extend(other.spreads)
        for name in ("rejected", "left_out", "verdicts", "bent", "speeds"):
            getattr(self, name).update(getattr(other, name))


def gates_for(array: Array, plan: Plan) -> Gates:
    """The tests of a window. A delay may be a tenth longer than the slowest wave's."""
    limits_s = 1.1 * array.baselines_m / plan.speed_m_s[0]
    wider_s = min(float(array.baselines_m.max()) / _SLOWEST_M_S, plan.window_s / 10)
    reach_s = max(float(limits_s.max()), wider_s)
    return Gates(array.positions_m, limits_s, reach_s, plan.min_correlation, plan.max_closure_s)


def detect(windows: Windows) -> Tally:
    """The detections in some windows."""
    array, plan, tally = windows.array, windows.plan, Tally.empty()
    unread = np.delete(windows.recorded, np.concatenate([np.zeros(0, int), *windows.runs]), axis=0)
    for _ in plan.bands_hz:
        tally.rejected["gap"] += len(unread)
        _count(tally.left_out, {"gap": ~unread})
    for stretch in arrivals_in(windows):
        times_ns, whole, live = stretch.times_ns, stretch.whole, stretch.live
        clocks = clock_covariance(array, windows.recording.clocks, times_ns)
        doubted = in_doubt(array, windows.recording.clocks, times_ns)
        astray = np.zeros(live.shape, bool)
        for band_hz, found in zip(plan.bands_hz, stretch.bands, strict=True):
            astray |= _fit(tally, array, plan, band_hz, times_ns, found, clocks, doubted)
            matched = square(found.heights >= plan.min_correlation, len(array.ids)).any(axis=2)
            inverted = (square(found.signs < 0, len(array.ids)).sum(axis=2) >= 2) & ~found.members
            passed = (found.reason == PASSED)[:, None]
            heard = passed | found.signs.any(axis=1, keepdims=True)
            unheard = heard & live & ~np.where(passed, found.members, matched) & ~inverted
            reasons = {"gap": ~whole, "dead": whole & ~live, "polarity": inverted}
            _count(tally.left_out, reasons | {"incoherent": unheard})
        _count(tally.verdicts, judge_sensors(stretch, astray, array, plan.min_correlation))
    return tally


def _fit(
    tally: Tally,
    array: Array,
    plan: Plan,
    band_hz: Band,
    times_ns: IntArray,
    found: Arrivals,
    clocks: FloatArray,
    doubted: BoolArray,
) -> BoolArray:
    """Add the windows whose arrivals are those of a plane wave at an accepted speed.

    The result marks ``[window, sensor]`` that lie well off the wavefront of the others.
    """
    tally.rejected.update(REASONS[number] for number in found.reason[found.reason != PASSED])
    rows, astray = np.flatnonzero(found.reason == PASSED), np.zeros(found.members.shape, bool)
    if not rows.size:
        return astray
    positions_m, times_s, joined = array.positions_m, found.times_s[rows], found.members[rows]
    slowest, fastest = plan.speed_m_s
    each, clocks = np.eye(len(positions_m)), clocks[rows]
    rough = fit_plane_waves(positions_m, times_s, joined, each)
    speeds_m_s = rough.speed_m_s.clip(slowest, fastest)[:, None]
    # A sensor that swings by σ in each direction is early or late by σ / speed.
    per_m = each / speeds_m_s[:, None] ** 2
    paths = each * (found.distortion[rows, None] * depth_delays_s(array, speeds_m_s))[:, None] ** 2
    calibration = calibration_covariance(array, rough.slowness)
    measured = found.covariance[rows].astype(float)
    errors = measured + paths + clocks + calibration + plan.mooring_sigma_m**2 * per_m
    tolerance_s = max(plan.max_closure_s, _WAVEFRONT * float(array.baselines_m.max()) / slowest)
    members, fitting = on_one_wavefront(
        positions_m, times_s, joined, errors, tolerance_s, plan.speed_m_s
    )
    # A misfit that the errors do not explain is taken as a further error of every sensor.
    waves = fit_plane_waves(positions_m, times_s, members, errors)
    unexplained_s = np.where(waves.consistent, 0, waves.misfit_s)
    errors = errors + unexplained_s[:, None, None] ** 2 * each
    waves = fit_plane_waves(positions_m, times_s, members, errors)
    gated = (waves.speed_m_s >= slowest) & (waves.speed_m_s <= fastest)
    tally.rejected.update(misfit=int((~fitting).sum()), speed=int((fitting & ~gated).sum()))
    odd = fitting & ~gated & ~doubted[rows]
    outside = waves.back_azimuth_deg[odd], waves.speed_m_s[odd]
    tally.speeds.update(
        (int(azimuth_deg // SECTOR_DEG), float(f"{speed_m_s:.3g}"))
        for azimuth_deg, speed_m_s in zip(*outside, strict=True)
    )
    dropped = joined & ~members & fitting[:, None]
    _count(tally.left_out, {"misfit": dropped})
    late_s = times_s - waves.slowness @ positions_m.T
    late_s -= late_s.mean(axis=1, keepdims=True, where=members)
    astray[rows] = dropped & (np.abs(late_s) > tolerance_s)

    sigma_deg, sigma_speed = waves.sigmas(errors)
    sigma_deg_per_m, distorted = waves.sigmas(per_m)[0], found.distortion[rows, None, None] > 0
    columns = {
        "time_ns": times_ns[rows],
        "back_azimuth_deg": waves.back_azimuth_deg,
        "sigma_deg": sigma_deg,
        "speed_m_s": waves.speed_m_s,
        "correlation": found.correlation[rows],
        "closure_s": found.closure_s[rows],
        "sigma_speed_m_s": sigma_speed,
        "sigma_clock_deg": waves.sigmas(clocks)[0],
        "sigma_mooring_deg": plan.mooring_sigma_m * sigma_deg_per_m,
        "sigma_deg_per_m": sigma_deg_per_m,
        "sensors": members.sum(axis=1),
        "sigma_multipath_deg": waves.sigmas(paths + distorted * measured)[0],
        "sigma_calibration_deg": waves.sigmas(calibration)[0],
    }
    kept = fitting & gated
    tally.bent[band_hz] += int((unexplained_s[kept] > tolerance_s / 2).sum())
    fields: dict[str, list[Any]] = {name: one[kept].tolist() for name, one in columns.items()}
    terms = waves.covariance(errors)[kept][:, [0, 0, 1], [0, 1, 1]]
    fields["slowness_covariance"] = list(map(tuple, terms.tolist()))
    tally.detections.extend(
        Detection(band_hz=band_hz, **dict(zip(fields, values, strict=True)))
        for values in zip(*fields.values(), strict=True)
    )
    tally.spreads.append(found.spread[rows[kept]])
    return astray


def _count(counter: Counter[tuple[int, str]], reasons: dict[str, BoolArray]) -> None:
    """Count the marks ``[window, sensor]`` by sensor and reason."""
    for reason, marks in reasons.items():
        counter.update({(k, reason): n for k, n in enumerate(marks.sum(axis=0).tolist()) if n})

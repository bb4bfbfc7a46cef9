"""The detections in a run of windows: the work of one task of `track`."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from seatime._arrays import BoolArray, FloatArray, IntArray
from seatime.bearing._array import Array, clock_covariance
from seatime.bearing._tracking._arrivals import PASSED, REASONS, Arrivals, Gates
from seatime.bearing._tracking._plane_wave import fit_plane_waves, on_one_wavefront
from seatime.bearing._tracking._settings import Plan
from seatime.bearing._tracking._windows import Windows, arrivals_in
from seatime.dsp import Band

_SLOWEST_M_S = 250  # the search goes on to such waves, so that it can say what they were
_WAVEFRONT = 0.02  # of the time to cross the array: the misfit that survey and sea may cause


@dataclass(frozen=True, slots=True)
class Detection:
    """A plane wave in one band, in the window whose middle is ``time_ns``.

    ``sigma_deg`` is one standard deviation from all causes; the shares of the clocks and of the
    moorings' motion are part of it, in quadrature. ``slowness_covariance`` holds the east-east,
    east-north and north-north terms, in (s/m)². ``sigma_deg_per_m`` is the scatter that each metre
    of motion would cause. ``refraction_deg`` has been subtracted from the bearing.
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


@dataclass(frozen=True)
class Tally:
    """Detections, and counts of windows in one band each.

    ``left_out`` is by (station, reason); ``heard`` counts the windows in which any two sensors
    matched, and ``bent`` the detections with a large misfit; ``speeds`` counts, by rounded speed,
    the waves outside the gate.
    """

    detections: list[Detection]
    rejected: Counter[str]
    left_out: Counter[tuple[str, str]]
    heard: Counter[Band]
    bent: Counter[Band]
    speeds: Counter[float]

    @classmethod
    def empty(cls) -> "Tally":
        return cls([], Counter(), Counter(), Counter(), Counter(), Counter())

    def add(self, other: "Tally") -> None:
        self.detections.extend(other.detections)
        for name in ("rejected", "left_out", "heard", "bent", "speeds"):
            getattr(self, name).update(getattr(other, name))


def gates_for(array: Array, plan: Plan) -> Gates:
    limits_s = 1.1 * array.baselines_m / plan.speed_m_s[0]
    wider_s = min(float(array.baselines_m.max()) / _SLOWEST_M_S, plan.window_s / 10)
    reach_s = max(float(limits_s.max()), wider_s)
    return Gates(array.positions_m, limits_s, reach_s, plan.min_correlation, plan.max_closure_s)


def detect(windows: Windows) -> Tally:
    """The detections in some windows."""
    array, plan, tally = windows.array, windows.plan, Tally.empty()
    for stretch in arrivals_in(windows):
        times_ns, whole, live = stretch.times_ns, stretch.whole, stretch.live
        clocks = clock_covariance(array, windows.recording.clocks, times_ns)
        for band_hz, found in zip(plan.bands_hz, stretch.bands, strict=True):
            _count_sensors(tally, array, "gap", ~whole)
            _count_sensors(tally, array, "dead", whole & ~live)
            _fit(tally, array, plan, band_hz, times_ns, found, clocks)
            heard = found.coherent.sum(axis=1) > 0
            tally.heard[band_hz] += int(heard.sum())
            joined = np.where((found.reason == PASSED)[:, None], found.members, found.coherent)
            _count_sensors(tally, array, "polarity", found.inverted & ~found.members)
            unheard = heard[:, None] & live & ~joined & ~found.inverted
            _count_sensors(tally, array, "incoherent", unheard)
    tally.detections.sort(key=lambda detection: detection.time_ns)
    return tally


def _fit(
    tally: Tally,
    array: Array,
    plan: Plan,
    band_hz: Band,
    times_ns: IntArray,
    found: Arrivals,
    clocks: FloatArray,
) -> None:
    """Add the windows whose arrivals are those of a plane wave at an accepted speed."""
    tally.rejected.update(REASONS[number] for number in found.reason[found.reason != PASSED])
    rows = np.flatnonzero(found.reason == PASSED)
    if not rows.size:
        return
    positions_m, times_s, joined = array.positions_m, found.times_s[rows], found.members[rows]
    slowest, fastest = plan.speed_m_s
    each, clocks = np.eye(len(positions_m)), clocks[rows]
    measured = found.covariance[rows].astype(float)
    # A sensor that swings by σ in each direction is early or late by σ / speed.
    rough = fit_plane_waves(positions_m, times_s, joined, each)
    per_m = each / rough.speed_m_s.clip(slowest, fastest)[:, None, None] ** 2
    errors = measured + clocks + plan.mooring_sigma_m**2 * per_m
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
    tally.speeds.update(float(f"{speed:.2g}") for speed in waves.speed_m_s[fitting & ~gated])
    _count_sensors(tally, array, "misfit", joined & ~members & fitting[:, None])

    sigma_deg, sigma_speed = waves.sigmas(errors)
    sigma_deg_per_m = waves.sigmas(per_m)[0]
    columns = (
        *(waves.back_azimuth_deg, sigma_deg, waves.speed_m_s),
        *(found.correlation[rows], found.closure_s[rows], sigma_speed, waves.sigmas(clocks)[0]),
        *(plan.mooring_sigma_m * sigma_deg_per_m, sigma_deg_per_m),
    )
    kept = fitting & gated
    tally.bent[band_hz] += int((unexplained_s[kept] > tolerance_s / 2).sum())
    terms = waves.covariance(errors)[kept][:, [0, 0, 1], [0, 1, 1]]
    fields: list[list[Any]] = [column[kept].tolist() for column in columns]
    fields += [list(map(tuple, terms.tolist())), members[kept].sum(axis=1).tolist()]
    times = times_ns[rows[kept]].tolist()
    tally.detections.extend(
        Detection(time_ns, band_hz, *values)
        for time_ns, *values in zip(times, *fields, strict=True)
    )


def _count_sensors(tally: Tally, array: Array, reason: str, which: BoolArray) -> None:
    for station, count in zip(array.stations, which.sum(axis=0).tolist(), strict=True):
        if count:
            tally.left_out[station.name, reason] += count

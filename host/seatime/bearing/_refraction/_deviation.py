"""How far horizontal refraction turns a bearing: for one path, as a map, or in a track."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from seatime._arrays import FloatArray
from seatime._files import PathLike
from seatime._tables import write_columns
from seatime.bearing._refraction._medium import Ocean, build_medium
from seatime.bearing._refraction._rays import Fan, trace_rays
from seatime.bearing._settings import MAP_RANGE_KM
from seatime.bearing._tracking._events import group_events
from seatime.bearing._tracking._track import Track
from seatime.dsp import Band
from seatime.earth import Position, Region, distance_and_azimuth, points_along, turn_deg
from seatime.errors import InputError, warn
from seatime.tasks import Runner

_LONGEST_KM = 19_000  # geodesics meet again near the antipode
_MARGIN_DEG = 8.0  # how far a ray may stray from its geodesic
_FAN_STEP_DEG = 0.1  # between rays: a fifth of the random error of a bearing
_FINEST_MAP_DEG = 0.1


@dataclass(frozen=True)
class RefractedPath:
    """One ray, as far as it ran.

    ``deviation_deg`` is the launch azimuth minus the geodesic azimuth of the ray's end: the error
    in a bearing to a source there. It is NaN if the ray was ``stopped_by`` something on the way.
    """

    azimuth_deg: float
    deviation_deg: float
    stopped_by: str
    distances_km: FloatArray
    latitudes: FloatArray
    longitudes: FloatArray
    deviations_deg: FloatArray

    def as_json(self) -> dict[str, Any]:
        """The deviation and the ray's end, in plain values."""
        end = {name: values[-1] for name, values in self._columns().items()}
        stop = self.stopped_by or None
        return {"deviation_deg": self.deviation_deg, "stopped_by": stop, "end": end}

    def write(self, folder: PathLike) -> None:
        """Write the ray's points to `ray.csv` in ``folder``."""
        write_columns(Path(folder, "ray.csv"), **self._columns())

    def _columns(self) -> dict[str, FloatArray]:
        return {
            "distance_km": self.distances_km,
            "latitude": self.latitudes,
            "longitude": turn_deg(self.longitudes),
            "deviation_deg": self.deviations_deg,
        }


@dataclass(frozen=True)
class RefractionMap:
    """``deviations_deg[row, column]`` for a source at each node; NaN on land and in its shadow.

    The wavenumbers, in rad/m, and the water depths are on the same nodes.
    """

    start: Position
    frequency_hz: float
    mode: int
    latitudes: FloatArray
    longitudes: FloatArray
    deviations_deg: FloatArray
    wavenumbers_rad_m: FloatArray
    depths_m: FloatArray

    def as_json(self) -> dict[str, Any]:
        """How many nodes are in sight, and the median size of their deviations."""
        sizes = np.abs(self.deviations_deg[np.isfinite(self.deviations_deg)])
        median = float(np.median(sizes)) if sizes.size else math.nan
        return {"nodes": sizes.size, "median_abs_deviation_deg": median}

    def write(self, folder: PathLike) -> None:
        """Write a row for each node at sea to `refraction.csv` in ``folder``."""
        places = np.meshgrid(self.latitudes, turn_deg(self.longitudes), indexing="ij")
        at_sea = self.depths_m > 0
        write_columns(
            Path(folder, "refraction.csv"),
            latitude=places[0][at_sea].round(6).tolist(),
            longitude=places[1][at_sea].round(6).tolist(),
            depth_m=self.depths_m[at_sea].tolist(),
            wavenumber_rad_m=self.wavenumbers_rad_m[at_sea].tolist(),
            deviation_deg=self.deviations_deg[at_sea].tolist(),
        )


def refracted_path(
    ocean: Ocean,
    start: Position,
    frequency_hz: float,
    azimuth_deg: float,
    range_km: float,
    *,
    runner: Runner | None = None,
) -> RefractedPath:
    """Follow the ray that leaves a receiver at ``start`` along a measured bearing.

    ``start`` is (latitude, longitude), and ``azimuth_deg`` is clockwise from north. The ray is that
    of the ``ocean``'s mode at ``frequency_hz``, and runs for ``range_km`` or to an obstacle (Li et
    al. 2008, eq. 4). The result has its points, and its deviation in degrees: the measured bearing
    minus the geodesic azimuth of its end. ``runner`` says where the work runs.
    """
    fan = _trace_fan(ocean, start, frequency_hz, [azimuth_deg], range_km, runner)
    reached_m = fan.distances_m[fan.distances_m <= fan.reach_m(0)]
    deviations = np.array([fan.deviation_deg(0, distance_m) for distance_m in reached_m])
    if stopped_by := fan.stopped_by[0]:
        warn(
            f"The ray stops at {stopped_by} after {reached_m[-1] / 1000:.0f} km, so the deviation "
            f"at {range_km:g} km is not determined."
        )
    return RefractedPath(
        azimuth_deg % 360,
        math.nan if stopped_by else float(deviations[-1]),
        stopped_by,
        reached_m / 1000,
        fan.latitudes[: len(reached_m), 0],
        fan.longitudes[: len(reached_m), 0],
        deviations,
    )


def refraction_map(
    ocean: Ocean,
    start: Position,
    frequency_hz: float,
    *,
    range_km: float = MAP_RANGE_KM,
    step_deg: float = 1.0,
    runner: Runner | None = None,
) -> RefractionMap:
    """The maps of Li et al. 2008, Figs. 5 and 6, for all the sea that is in sight of ``start``.

    As there, a node's deviation is that of the ray with its geodesic's azimuth and length.
    ``start`` is the receiver's (latitude, longitude), and the rays are those of the ``ocean``'s
    mode at ``frequency_hz``. The map reaches ``range_km``, with a node every ``step_deg``. The
    result has each node's wavenumber in rad/m and its deviation in degrees, measured minus true.
    ``runner`` says where the work runs.
    """
    if not _FINEST_MAP_DEG <= step_deg <= 10:
        raise InputError(f"The map's step is {step_deg:g}°; it must be {_FINEST_MAP_DEG} to 10.")
    azimuths_deg = np.arange(0, 360, _FAN_STEP_DEG)
    region = _region(start, azimuths_deg, range_km)
    medium = build_medium(ocean, region, frequency_hz, runner or Runner())
    fan = trace_rays(medium, start, azimuths_deg, range_km * 1000)
    north = _spanning(fan.latitudes, step_deg)
    east = _spanning(fan.longitudes, step_deg)[: round(360 / step_deg)]
    depths_m = medium.depths.at(north[:, None], east)
    deviations = np.full(depths_m.shape, np.nan)
    for row, column in np.argwhere(depths_m > 0):
        distance_m, azimuth_deg = distance_and_azimuth(start, (north[row], east[column]))
        if distance_m <= fan.distances_m[-1]:
            ray = round(azimuth_deg / _FAN_STEP_DEG) % len(azimuths_deg)
            deviations[row, column] = fan.deviation_deg(ray, distance_m)
    wavenumbers = np.where(depths_m > 0, medium.wavenumbers.at(north[:, None], east), np.nan)
    return RefractionMap(
        start, frequency_hz, ocean.mode, north, east, deviations, wavenumbers, depths_m
    )


def correct_refraction(
    found: Track, ocean: Ocean, range_km: float, *, runner: Runner | None = None
) -> Track:
    """The track with the geodesic bearings of sources at this range, at each band's middle.

    A ray that stops sooner is corrected for the way that it ran: its source cannot lie beyond.
    ``found`` comes from `track`, and ``range_km`` is the sources' distance through the ``ocean``.
    Each detection of the result has the angle that was taken off as its ``refraction_deg``.
    ``runner`` says where the work runs.
    """
    check_range(range_km)
    if any(one.refraction_deg for one in found.detections):
        raise InputError("This track is already corrected for refraction.")
    deviations: dict[tuple[Band, int], float] = {}
    stopped = set()
    wanted = [(d.band_hz, round(d.back_azimuth_deg / _FAN_STEP_DEG)) for d in found.detections]
    for band_hz in dict.fromkeys(band for band, _ in wanted):
        steps = sorted({step for band, step in wanted if band == band_hz})
        azimuths_deg = [step * _FAN_STEP_DEG for step in steps]
        fan = _trace_fan(ocean, found.position, sum(band_hz) / 2, azimuths_deg, range_km, runner)
        for ray, step in enumerate(steps):
            deviations[band_hz, step] = fan.deviation_deg(ray, fan.reach_m(ray))
            if fan.stopped_by[ray]:
                stopped.add((band_hz, step))
    if short := sum(key in stopped for key in wanted):
        warn(
            f"The rays of {short} detections stop before {range_km:g} km, at land or the edge of "
            "the grids. They are corrected for the way that far."
        )
    detections = tuple(
        replace(
            one,
            back_azimuth_deg=(one.back_azimuth_deg - deviations[key]) % 360,
            refraction_deg=deviations[key],
        )
        for one, key in zip(found.detections, wanted, strict=True)
    )
    events = group_events(detections, found.settings.window_s or 0)
    return replace(found, detections=detections, events=events)


def _trace_fan(
    ocean: Ocean,
    start: Position,
    frequency_hz: float,
    azimuths_deg: Iterable[float],
    range_km: float,
    runner: Runner | None,
) -> Fan:
    """Rays through the part of the ocean that they need."""
    azimuths = np.array(list(azimuths_deg), float)
    region = _region(start, azimuths, range_km)
    medium = build_medium(ocean, region, frequency_hz, runner or Runner())
    return trace_rays(medium, start, azimuths, range_km * 1000)


def check_range(range_km: float) -> None:
    if not 0 < range_km <= _LONGEST_KM:
        raise InputError(f"The range is {range_km:g} km; it must be above 0, up to {_LONGEST_KM}.")


def _region(start: Position, azimuths_deg: FloatArray, range_km: float) -> Region:
    if not (abs(start[0]) <= 90 and -180 <= start[1] <= 360):
        raise InputError(f"{start[0]:g}, {start[1]:g} is not on Earth. Give latitude first.")
    if not np.isfinite(azimuths_deg).all():
        raise InputError("The azimuth must be a number of degrees.")
    check_range(range_km)
    distances_m = np.linspace(0, range_km * 1000, 40)
    lines = [points_along(start, a, distances_m) for a in np.unique(np.round(azimuths_deg / 3) * 3)]
    latitudes, longitudes = np.concatenate(lines, axis=1)
    return Region.around(latitudes, longitudes, _MARGIN_DEG)


def _spanning(values: FloatArray, step: float) -> FloatArray:
    first, last = math.floor(np.nanmin(values) / step), math.ceil(np.nanmax(values) / step)
    return np.arange(first, max(last, first + 1) + 1, dtype=float) * step

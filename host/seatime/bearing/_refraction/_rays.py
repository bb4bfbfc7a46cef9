"""Horizontal rays of one mode on the WGS84 ellipsoid (Li et al. 2008, eqs. 4 and 5).

With latitude φ, longitude λ, azimuth α and wavenumber k, along the path:

    φ' = cos α / μ
    λ' = sin α / (ν cos φ)
    α' = sin α tan φ / ν − (sin α / μ ∂/∂φ − cos α / (ν cos φ) ∂/∂λ) log k

μ = a (1 − e²) / w³ and ν = a / w are the radii of curvature, with w² = 1 − e² sin²φ. The paper
misprints ν as a w.
"""

import math
from dataclasses import dataclass

import numpy as np
from geographiclib.geodesic import Geodesic
from scipy import ndimage

from seatime._arrays import FloatArray
from seatime.bearing._refraction._medium import Medium
from seatime.earth import Position, distance_and_azimuth, turn_deg
from seatime.errors import InputError

_STEP_M = 10_000
_POLE_DEG = 89  # the equations are singular at 90
_RADIUS_M = Geodesic.WGS84.a
_ECCENTRICITY_2 = Geodesic.WGS84.f * (2 - Geodesic.WGS84.f)
_OBSTACLES = ("", "land", "water too shallow for the mode", "the edge of the grids", "the pole")


@dataclass(frozen=True)
class Fan:
    """Rays from one place: ``latitudes[step, ray]``, NaN once a ray has stopped.

    ``stopped_by`` is empty for a ray that ran its whole length.
    """

    start: Position
    azimuths_deg: FloatArray
    distances_m: FloatArray
    latitudes: FloatArray
    longitudes: FloatArray
    stopped_by: tuple[str, ...]

    def reach_m(self, ray: int) -> float:
        """How far a ray ran."""
        return float(self.distances_m[np.isfinite(self.latitudes[:, ray]).sum() - 1])

    def deviation_deg(self, ray: int, distance_m: float) -> float:
        """The launch azimuth minus the geodesic azimuth of the ray's point at this distance."""
        if distance_m <= 0:
            return 0.0
        latitude, longitude = (
            float(np.interp(distance_m, self.distances_m, values[:, ray]))
            for values in (self.latitudes, self.longitudes)
        )
        if math.isnan(latitude):
            return math.nan
        azimuth_deg = distance_and_azimuth(self.start, (latitude, longitude))[1]
        return float(turn_deg(self.azimuths_deg[ray] - azimuth_deg))


def trace_rays(medium: Medium, start: Position, azimuths_deg: FloatArray, range_m: float) -> Fan:
    """Integrate all the rays together, by fourth-order Runge-Kutta."""
    if obstacle := _obstacles(medium, np.array([start[0]]), np.array([start[1]]))[0]:
        raise InputError(
            f"No ray can leave {start[0]:g}, {start[1]:g}: it is stopped at once by "
            f"{_OBSTACLES[obstacle]}. The order is latitude, longitude; near a coast, a finer "
            "bathymetry may be needed."
        )
    slopes = _Slopes(medium)
    steps = math.ceil(range_m / _STEP_M)
    h = range_m / steps
    path = np.full((2, steps + 1, len(azimuths_deg)), np.nan)
    path[:, 0] = np.array(start)[:, None]
    state = np.radians([*path[:, 0], azimuths_deg])
    running = np.arange(len(azimuths_deg))
    stopped = np.zeros(len(azimuths_deg), int)
    for step in range(1, steps + 1):
        first = slopes(state)
        second = slopes(state + h / 2 * first)
        third = slopes(state + h / 2 * second)
        state = state + h / 6 * (first + 2 * second + 2 * third + slopes(state + h * third))
        place = np.degrees(state[:2])
        stopped[running] = _obstacles(medium, *place)
        free = stopped[running] == 0
        running, state = running[free], state[:, free]
        path[:, step, running] = place[:, free]
        if not running.size:
            break
    reasons = tuple(_OBSTACLES[number] for number in stopped)
    return Fan(start, azimuths_deg, np.linspace(0, range_m, steps + 1), path[0], path[1], reasons)


class _Slopes:
    """The right-hand side of the ray equations."""

    def __init__(self, medium: Medium) -> None:
        # Land takes the nearest water's value, so that it stops a ray and does not repel it.
        self._grid = grid = medium.wavenumbers.filled()
        axes = np.radians(grid.latitudes), np.radians(grid.longitudes)
        self._gradient = np.gradient(np.log(grid.values), *axes)
        self._step_deg = grid.latitudes[1] - grid.latitudes[0]

    def __call__(self, state: FloatArray) -> FloatArray:
        latitude, longitude, azimuth = state
        nodes = (
            (np.degrees(latitude) - self._grid.latitudes[0]) / self._step_deg,
            (self._grid.own_longitudes(np.degrees(longitude)) - self._grid.longitudes[0])
            / self._step_deg,
        )
        by_latitude, by_longitude = (
            ndimage.map_coordinates(part, nodes, order=1, mode="nearest") for part in self._gradient
        )
        sine = np.sin(latitude)
        w = np.sqrt(1 - _ECCENTRICITY_2 * sine**2)
        meridian_m = _RADIUS_M * (1 - _ECCENTRICITY_2) / w**3
        parallel_m = _RADIUS_M / w * np.cos(latitude)
        north, east = np.cos(azimuth), np.sin(azimuth)
        turning = (east * sine + north * by_longitude) / parallel_m
        return np.array(
            [north / meridian_m, east / parallel_m, turning - east * by_latitude / meridian_m]
        )


def _obstacles(medium: Medium, latitudes: FloatArray, longitudes: FloatArray) -> np.ndarray:
    """What stops a ray at each point, as an index into `_OBSTACLES`."""
    depths_m = medium.depths.at(latitudes, longitudes)
    cut_off = medium.cut_off.at(latitudes, longitudes)
    found = [depths_m <= 0, cut_off > 0.5, np.isnan(depths_m + cut_off), abs(latitudes) > _POLE_DEG]
    return np.select(found, range(1, len(_OBSTACLES)))

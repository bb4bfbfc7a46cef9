"""Distances and directions on the WGS84 ellipsoid."""

import math
from collections.abc import Sequence

import numpy as np
from geographiclib.geodesic import Geodesic
from numpy.typing import ArrayLike

from seatime._arrays import FloatArray

Position = tuple[float, float]  # latitude and longitude in degrees


def distance_and_azimuth(start: Position, end: Position) -> tuple[float, float]:
    """The geodesic's length in metres, and its azimuth at ``start`` in [0, 360) degrees.

    >>> [round(value) for value in distance_and_azimuth((0, 0), (0, 1))]
    [111319, 90]
    """
    line = Geodesic.WGS84.Inverse(*start, *end)
    return line["s12"], line["azi1"] % 360


def east_north_m(positions: Sequence[Position], origin: Position) -> FloatArray:
    """One (east, north) row for each position, true in distance and azimuth from ``origin``."""
    rows = []
    for position in positions:
        distance_m, azimuth_deg = distance_and_azimuth(origin, position)
        angle = math.radians(azimuth_deg)
        rows.append((distance_m * math.sin(angle), distance_m * math.cos(angle)))
    return np.array(rows)


def moved(origin: Position, east_m: float, north_m: float) -> Position:
    """The inverse of `east_north_m`."""
    azimuth_deg = math.degrees(math.atan2(east_m, north_m))
    line = Geodesic.WGS84.Direct(*origin, azimuth_deg, math.hypot(east_m, north_m))
    return line["lat2"], line["lon2"]


def points_along(
    start: Position, azimuth_deg: float, distances_m: ArrayLike
) -> tuple[FloatArray, FloatArray]:
    """Latitudes and longitudes on the geodesic that leaves ``start`` at this azimuth.

    A negative distance lies the other way. Longitudes run on across the antimeridian.

    >>> points_along((0, 179.5), 90, [-111319.5, 111319.5])[1].round(3).tolist()
    [178.5, 180.5]
    """
    line = Geodesic.WGS84.Line(*start, azimuth_deg)
    wanted = Geodesic.STANDARD | Geodesic.LONG_UNROLL
    points = [line.Position(float(s), wanted) for s in np.ravel(distances_m)]
    return np.array([p["lat2"] for p in points]), np.array([p["lon2"] for p in points])


def turn_deg(angle_deg: ArrayLike) -> FloatArray:
    """An angle, or a difference of azimuths, brought into [-180, 180).

    >>> float(turn_deg(359 - 1))
    -2.0
    """
    return np.asarray((np.asarray(angle_deg, float) + 180) % 360 - 180)

"""Distances and directions on the WGS84 ellipsoid."""

import math
from collections.abc import Sequence

import numpy as np
from geographiclib.geodesic import Geodesic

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

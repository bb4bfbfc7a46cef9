"""Seafloor profiles, from a table or from a grid."""

import numpy as np

from seatime._files import PathLike
from seatime._tables import Column, read_table
from seatime.earth import Position, distance_and_azimuth, points_along, water_depth_m
from seatime.errors import InputError
from seatime.mermaid._ocean._media import Profile
from seatime.mermaid._ocean._response import REACH_M

_STEP_M = 50.0
_COLUMNS = Column("distance_m"), Column("depth_m")


def read_profile(path: PathLike) -> Profile:
    """A table of ``distance_m, depth_m``. The result is the seafloor for `ocean_response`.

    Distance is 0 under the float, and grows away from the earthquake. Depth is positive downward.
    ``path`` is the table.
    """
    depths: dict[float, float] = {}
    for row in read_table(path, _COLUMNS):
        if depths.setdefault(row["distance_m"], row["depth_m"]) != row["depth_m"]:
            raise row.error(f"a second depth at {row['distance_m']:g} m.")
    distances = sorted(depths)
    try:
        return Profile(np.array(distances), np.array([depths[at] for at in distances]))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def profile_from_grid(grid: PathLike, position: Position, epicentre: Position) -> Profile:
    """The 20 km of a GEBCO-style grid under a float, along the path from an earthquake.

    ``grid`` is a NetCDF file of elevations in metres. The float's ``position`` and the
    ``epicentre`` are (latitude, longitude) in degrees. The result is as from `read_profile`.
    """
    back_azimuth_deg = distance_and_azimuth(position, epicentre)[1]
    distances_m = np.arange(-REACH_M, REACH_M + 1, _STEP_M)
    points = points_along(position, back_azimuth_deg + 180, distances_m)
    return Profile(distances_m, water_depth_m(grid, *points))

"""The speed of sound in the sea: from a table, or from gridded temperature and salinity."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from seatime._arrays import FloatArray
from seatime._files import PathLike
from seatime._tables import Column, read_table
from seatime.earth._grids import Grid, Region, read_levels
from seatime.errors import InputError, warn

_TEMPERATURE = ("t_an", "temp", "temperature", "t00an1", "t0112an1", "water_temp", "t_mn", "t")
_SALINITY = ("s_an", "salt", "salinity", "s00an1", "s0112an1", "sal", "psal", "s_mn", "s")
_DEEP_LEVELS_M = np.arange(1000.0, 11_001, 500)
_FULL_DEPTH_M = 3000  # an atlas that ends above this has left out the deep sea
_SPEEDS_M_S = (100, 10_000)


def sound_speed_m_s(
    temperature_c: ArrayLike,
    salinity: ArrayLike,
    depth_m: ArrayLike,
    latitude: ArrayLike,
    longitude: ArrayLike,
) -> FloatArray:
    """TEOS-10 sound speed, from in-situ temperature and practical salinity.

    >>> round(float(sound_speed_m_s(10, 35, 1000, 45, 0)))
    1506
    """
    import gsw

    pressure = gsw.p_from_z(-np.asarray(depth_m, float), latitude)
    # The atlas of salinity anomalies ends at 86°S.
    absolute = gsw.SA_from_SP(salinity, pressure, longitude, np.maximum(latitude, -86))
    conservative = gsw.CT_from_t(absolute, temperature_c, pressure)
    return np.asarray(gsw.sound_speed(absolute, conservative, pressure))


def read_sound_profile(path: PathLike) -> tuple[FloatArray, FloatArray]:
    """Rising depths and their speeds. A depth that is listed twice marks a step in speed."""
    columns = (
        Column("depth_m", synonyms=("depth",)),
        Column("speed_m_s", synonyms=("speed", "sound_speed", "sound_speed_m_s", "ssp")),
    )
    rows = read_table(path, columns)
    if rows and rows[0]["depth_m"] > rows[-1]["depth_m"]:
        rows.reverse()
    above_m = 0.0
    for row in rows:
        if row["depth_m"] < above_m:
            raise row.error(f"depth_m {row['depth_m']:g}: depths must be positive and in order.")
        if not _SPEEDS_M_S[0] <= row["speed_m_s"] <= _SPEEDS_M_S[1]:
            raise row.error(f"speed_m_s {row['speed_m_s']:g} is not a speed of sound in m/s.")
        above_m = row["depth_m"]
    if len(rows) < 2 or not above_m:
        raise InputError(f"{path}: a profile needs two depths or more, the last at the seafloor.")
    return np.array([r["depth_m"] for r in rows]), np.array([r["speed_m_s"] for r in rows])


def read_sound_speeds(paths: Sequence[PathLike], region: Region, step_deg: float = 0.0) -> Grid:
    """Sound speed from the surface to 11 km, at every node of a Levitus or World Ocean Atlas grid.

    Temperature and salinity may be in one file or in two. An atlas is blank below its own coarse
    seafloor, so each level is filled from the nearest water at that level; below the last level
    only the pressure changes.
    """
    temperature = _field(paths, "temperature", _TEMPERATURE, region, step_deg)
    salinity = _field(paths, "salinity", _SALINITY, region, step_deg)
    own_m = temperature.depths_m
    assert own_m is not None
    if np.nanmin(temperature.values) > 200:
        temperature = replace(temperature, values=temperature.values - 273.15)
    last_m = own_m[-1]
    if last_m < _FULL_DEPTH_M:
        warn(
            f"The ocean grid ends at {last_m:g} m; deeper water is taken to be as warm as there. "
            "A seasonal or annual atlas goes deeper than a monthly one."
        )
    depths_m = np.union1d([0, *own_m], _DEEP_LEVELS_M[last_m < _DEEP_LEVELS_M])
    place = temperature.latitudes[:, None], temperature.longitudes
    levels = zip(depths_m, _levels(temperature, depths_m), _levels(salinity, depths_m), strict=True)
    speeds = [sound_speed_m_s(t.values, s.at(*place), z, *place) for z, t, s in levels]
    return replace(temperature, values=np.array(speeds), depths_m=depths_m)


def _field(
    paths: Sequence[PathLike], what: str, names: Sequence[str], region: Region, step_deg: float
) -> Grid:
    for path in paths:
        if grid := read_levels(path, names, region, step_deg):
            if np.isnan(grid.values).all():
                raise InputError(f"{path}: there is no {what} anywhere in the region.")
            return grid
    raise InputError(
        f"{', '.join(map(str, paths))}: no {what} on levels of depth ({', '.join(names[:3])}). "
        "If it is in a file of its own, give --ocean once for each."
    )


def _levels(grid: Grid, depths_m: FloatArray) -> list[Grid]:
    """The field at each depth, without blanks."""
    assert grid.depths_m is not None
    known = np.flatnonzero(np.isfinite(grid.values).any(axis=(1, 2)))
    filled = [replace(grid, values=grid.values[k], depths_m=None).filled() for k in known]
    levels = []
    for at in np.interp(depths_m, grid.depths_m[known], np.arange(len(known))):
        above, below = filled[int(at)], filled[int(np.ceil(at))]
        levels.append(replace(above, values=above.values + at % 1 * (below.values - above.values)))
    return levels

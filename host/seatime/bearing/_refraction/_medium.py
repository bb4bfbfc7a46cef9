"""The ocean as one mode sees it: a map of horizontal wavenumber, and where the water ends."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from seatime._arrays import FloatArray
from seatime._files import PathLike
from seatime.bearing._refraction._modes import check_frequency, wavenumbers_of_mode
from seatime.bearing._settings import Bottom
from seatime.earth import Grid, Region, read_bathymetry, read_sound_speeds
from seatime.errors import InputError, SeatimeError
from seatime.tasks import Runner, Task

_STEP_DEG = 0.5  # of the wavenumbers, as in Li et al. 2008
_COAST_STEP_DEG = 0.1  # of the relief that stops a ray
_HIGHEST_HZ = 500
_HIGHEST_MODE = 200
_COLUMNS_PER_TASK = 20_000
_COLUMNS_AT_ONCE = 1250


@dataclass(frozen=True, kw_only=True)
class Ocean:
    """NetCDF files of temperature and salinity (one or two) and of relief, and the mode to use."""

    atlas: tuple[PathLike, ...]
    bathymetry: PathLike
    mode: int = 1
    bottom: Bottom = field(default_factory=Bottom)


@dataclass(frozen=True)
class Medium:
    """Wavenumbers in rad/m on an even grid, NaN on land; and a finer grid of water depth.

    ``cut_off`` is 1 at the nodes whose water is too shallow for the mode.
    """

    wavenumbers: Grid
    cut_off: Grid
    depths: Grid


def build_medium(ocean: Ocean, region: Region, frequency_hz: float, runner: Runner) -> Medium:
    """Solve for the mode at every half degree of the region that both grids cover."""
    check_frequency(frequency_hz)
    if frequency_hz > _HIGHEST_HZ or not 1 <= ocean.mode <= _HIGHEST_MODE:
        raise InputError(
            f"Mode {ocean.mode} at {frequency_hz:g} Hz: refraction is for modes 1 to "
            f"{_HIGHEST_MODE}, at up to {_HIGHEST_HZ} Hz."
        )
    atlas = [ocean.atlas] if isinstance(ocean.atlas, str | Path) else ocean.atlas
    speeds = read_sound_speeds(atlas, region, _STEP_DEG)
    depths = read_bathymetry(ocean.bathymetry, region, _COAST_STEP_DEG)
    north = _nodes(speeds.latitudes, depths.latitudes)
    east = _nodes(speeds.longitudes, depths.longitudes)
    if min(len(north), len(east)) < 2:
        raise InputError(f"{ocean.bathymetry} and {atlas[0]} have no region in common.")
    floors_m = _cell_means(depths).at(north[:, None], east)
    rows, columns = np.nonzero(floors_m > 0)
    tasks = []
    for at in range(0, len(rows), _COLUMNS_PER_TASK):
        row, column = rows[at : at + _COLUMNS_PER_TASK], columns[at : at + _COLUMNS_PER_TASK]
        first, last = np.searchsorted(speeds.latitudes, north[row[[0, -1]]])
        strip = slice(max(first - 2, 0), last + 2)
        part = replace(speeds, latitudes=speeds.latitudes[strip], values=speeds.values[:, strip])
        places = north[row], east[column], floors_m[row, column]
        args = (part, *places, frequency_hz, ocean.mode, ocean.bottom)
        tasks.append(Task(f"modes from latitude {north[row[0]]:g}", _solve, args))
    parts = [part for _, part in runner.run("Modes", tasks)]
    if len(parts) < len(tasks):
        raise SeatimeError(f"The modes could not be found: {runner.failed[-1].reason}")
    values = np.full(floors_m.shape, np.nan)
    values[rows, columns] = np.concatenate([np.empty(0), *parts])
    if np.isnan(values).all():
        raise InputError(
            f"No water in the region holds mode {ocean.mode} at {frequency_hz:g} Hz over a bottom "
            f"of {ocean.bottom.speed_m_s:g} m/s. Is {ocean.bathymetry} negative at sea?"
        )
    cut_off = (np.isnan(values) & (floors_m > 0)).astype(float)
    return Medium(Grid(north, east, values), Grid(north, east, cut_off), depths)


def _nodes(one: FloatArray, other: FloatArray) -> FloatArray:
    """The whole half degrees that both axes cover."""
    low, high = max(one[0], other[0]), min(one[-1], other[-1])
    return np.arange(np.ceil(low / _STEP_DEG), np.floor(high / _STEP_DEG) + 1) * _STEP_DEG


def _cell_means(depths: Grid) -> Grid:
    """Relief averaged over a node's cell, so that one seamount does not stand for all of it."""
    sizes = [
        int(_STEP_DEG / (axis[1] - axis[0]) / 2) * 2 + 1
        for axis in (depths.latitudes, depths.longitudes)
    ]
    return replace(depths, values=ndimage.uniform_filter(depths.filled().values, sizes))


def _solve(
    speeds: Grid,
    latitudes: FloatArray,
    longitudes: FloatArray,
    floors_m: FloatArray,
    frequency_hz: float,
    mode: int,
    bottom: Bottom,
) -> FloatArray:
    assert speeds.depths_m is not None
    found = []
    for at in range(0, len(floors_m), _COLUMNS_AT_ONCE):
        some = slice(at, at + _COLUMNS_AT_ONCE)
        profiles = speeds.at(latitudes[some], longitudes[some])
        found.append(
            wavenumbers_of_mode(
                speeds.depths_m, profiles, floors_m[some], frequency_hz, mode, bottom
            )
        )
    return np.concatenate(found)

"""Fields on a grid of latitude and longitude, read from NetCDF by window."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from seatime._arrays import FloatArray, IntArray
from seatime._files import PathLike
from seatime.earth._netcdf import Variable, open_netcdf
from seatime.errors import InputError

_MOST_VALUES = 100_000_000  # in one window
_RELIEF = ("elevation", "z", "rose", "band1", "topo", "altitude", "height", "bathymetry", "depth")
_UNITS = {
    "latitude": ("degrees_north", "degree_north", "degrees_n", "degree_n"),
    "longitude": ("degrees_east", "degree_east", "degrees_e", "degree_e"),
}
_NAMES = {
    "latitude": ("lat", "latitude", "y"),
    "longitude": ("lon", "longitude", "x"),
    "depth": ("depth", "lev", "level", "z"),
}


@dataclass(frozen=True)
class Region:
    """A box in degrees. ``east`` exceeds ``west``, so it may lie beyond 180 or 360."""

    south: float = -90.0
    north: float = 90.0
    west: float = -180.0
    east: float = 180.0

    @classmethod
    def around(cls, latitudes: ArrayLike, longitudes: ArrayLike, margin_deg: float = 0.0) -> Self:
        """The smallest box that holds these points, widened by a margin.

        >>> Region.around([0, 5], [179, -178])
        Region(south=0.0, north=5.0, west=179.0, east=182.0)
        """
        ring = np.unique(np.asarray(longitudes, float) % 360)
        gaps = np.diff(ring, append=ring[0] + 360)
        west = float(ring[(gaps.argmax() + 1) % len(ring)]) - margin_deg
        width = min(360 - float(gaps.max()) + 2 * margin_deg, 360.0)
        south, north = np.asarray(latitudes).min(), np.asarray(latitudes).max()
        return cls(float(south) - margin_deg, float(north) + margin_deg, west, west + width)


@dataclass(frozen=True)
class Grid:
    """``values[..., row, column]`` on rising axes; NaN where there are none.

    With ``depths_m``, the first index is the level.
    """

    latitudes: FloatArray
    longitudes: FloatArray
    values: FloatArray
    depths_m: FloatArray | None = None

    def at(self, latitudes: ArrayLike, longitudes: ArrayLike) -> FloatArray:
        """Bilinear values at points, in any longitude convention.

        Missing corners are left out. More than half a cell outside the grid, the value is NaN.

        >>> axis = np.array([0.0, 1.0])
        >>> float(Grid(axis, axis - 10, np.array([[0.0, 2.0], [4.0, 6.0]])).at(0.5, 350.5))
        3.0
        """
        latitudes, longitudes = np.broadcast_arrays(latitudes, longitudes)
        row, up = _place(self.latitudes, latitudes)
        column, right = _place(self.longitudes, self.own_longitudes(longitudes))
        total, weights = np.zeros(()), np.zeros(())
        for i, j in ((0, 0), (0, 1), (1, 0), (1, 1)):
            corner = self.values[..., row + i, column + j]
            weight = (up if i else 1 - up) * (right if j else 1 - right) * np.isfinite(corner)
            total, weights = total + weight * np.nan_to_num(corner), weights + weight
        return np.asarray(total / np.where(weights > 0, weights, np.nan))

    def filled(self) -> Self:
        """A flat grid with each blank given the value of the nearest node that has one."""
        from scipy.ndimage import distance_transform_edt

        blank = np.isnan(self.values)
        nearest = distance_transform_edt(blank, return_distances=False, return_indices=True)
        return replace(self, values=self.values[tuple(nearest)])

    def own_longitudes(self, longitudes: ArrayLike) -> FloatArray:
        """Longitudes in this grid's convention."""
        middle = (self.longitudes[0] + self.longitudes[-1]) / 2
        return np.asarray((np.asarray(longitudes) - middle + 180) % 360 + middle - 180)


def read_bathymetry(path: PathLike, region: Region, step_deg: float = 0.0) -> Grid:
    """Water depth in metres, negative on land, from a GEBCO, ETOPO or GMT grid of relief.

    With ``step_deg``, a finer grid is thinned to about that spacing.
    """
    with open_netcdf(path) as variables:
        variables = _unflattened(variables)
        fields = [v for v in variables.values() if sum(size > 1 for size in v.shape) == 2]
        named = [v for name in _RELIEF for v in fields if v.name.lower() == name]
        if not named and len(fields) != 1:
            raise InputError(
                f"{path}: no grid of relief, such as elevation or z. Found: {', '.join(variables)}."
            )
        relief = (named or fields)[0]
        grid = _window(path, variables, relief, region, step_deg)
    sense = relief.text("positive") or ("down" if relief.name.lower() == "depth" else "up")
    return grid if sense == "down" else replace(grid, values=-grid.values)


def water_depth_m(path: PathLike, latitudes: ArrayLike, longitudes: ArrayLike) -> FloatArray:
    """The water depth at points, negative on land. Only the window around them is read."""
    depths_m = read_bathymetry(path, Region.around(latitudes, longitudes)).at(latitudes, longitudes)
    if np.isnan(depths_m).any():
        at = int(np.isnan(depths_m).argmax())
        latitude, longitude = (x.flat[at] for x in np.broadcast_arrays(latitudes, longitudes))
        raise InputError(f"{path}: the grid has no depth at {latitude:.3f}, {longitude:.3f}.")
    return depths_m


def read_levels(
    path: PathLike, names: Sequence[str], region: Region, step_deg: float = 0.0
) -> Grid | None:
    """The first of these variables that the file has on levels of depth, in any letter case.

    Several times, such as the months of a climatology, are averaged.
    """
    with open_netcdf(path) as variables:
        for name in names:
            for variable in variables.values():
                if variable.name.lower() == name and len(variable.shape) >= 3:
                    return _window(path, variables, variable, region, step_deg, levels=True)
    return None


def _window(
    path: PathLike,
    variables: dict[str, Variable],
    field: Variable,
    region: Region,
    step_deg: float,
    *,
    levels: bool = False,
) -> Grid:
    kinds = ("depth", "latitude", "longitude")[0 if levels else 1 :]
    places: list[int] = []
    axes = []
    for kind in kinds:
        place, axis = _axis(path, variables, field, kind, places)
        places.append(place)
        axes.append(axis)
    rows = _within(axes[-2], region.south, region.north, step_deg)
    columns, longitudes = _columns(axes[-1], region, step_deg)
    if min(len(rows), len(columns)) < 2:
        raise InputError(
            f"{path}: covers latitudes {axes[-2].min():g} to {axes[-2].max():g} and longitudes "
            f"{axes[-1].min():g} to {axes[-1].max():g}, not {region.south:g} to {region.north:g} "
            f"and {region.west:g} to {region.east:g}."
        )
    depth_of_stack = np.prod(field.shape) / len(axes[-2]) / len(axes[-1])
    if len(rows) * len(columns) * depth_of_stack > _MOST_VALUES:
        raise InputError(f"{path}: the window holds over {_MOST_VALUES:,} values. Thin the grid.")

    def read(north: slice, east: slice) -> FloatArray:
        where = [slice(None)] * len(field.shape)
        where[places[-2]], where[places[-1]] = north, east
        values = np.moveaxis(field.read(tuple(where)), places, range(-len(places), 0))
        return np.asarray(values.mean(axis=tuple(range(values.ndim - len(places)))))

    values = _gathered(rows, -2, lambda north: _gathered(columns, -1, lambda e: read(north, e)))
    if not levels:
        return Grid(axes[-2][rows], longitudes, values)
    order = np.argsort(np.abs(axes[0]))
    return Grid(axes[-2][rows], longitudes, values[order], np.abs(axes[0])[order])


def _axis(
    path: PathLike, variables: dict[str, Variable], field: Variable, kind: str, taken: list[int]
) -> tuple[int, FloatArray]:
    """Which of the field's dimensions is of this kind, and its coordinates."""
    for axis in variables.values():
        marked = axis.text("units") in _UNITS.get(kind, ()) or (
            kind == "depth" and axis.text("positive") in ("up", "down")
        )
        if len(axis.shape) != 1 or not (marked or axis.name.lower() in _NAMES[kind]):
            continue
        for place, (name, size) in enumerate(zip(field.dimensions, field.shape, strict=True)):
            ours = not name or name in (axis.name, axis.dimensions[0])
            if ours and size == axis.shape[0] and place not in taken:
                values = axis.read()
                steps = np.diff(values)
                limit = {"latitude": 90.5, "longitude": 720}.get(kind, np.inf)
                ordered = size > 1 and ((steps > 0).all() or (steps < 0).all())
                if not ordered or np.abs(values).max() > limit:
                    raise InputError(f"{path}: {axis.name} is not an ordered axis of {kind}s.")
                return place, values
    raise InputError(f"{path}: {field.name} has no axis of {kind}.")


def _within(axis: FloatArray, low: float, high: float, step: float) -> IntArray:
    """Indices, by rising coordinate, of the nodes that span ``low`` to ``high``."""
    order = np.argsort(axis)
    spacing = float(np.median(np.diff(axis[order])))
    if high < axis.min() - spacing / 2 or low > axis.max() + spacing / 2:
        return order[:0]
    order = order[:: max(1, min(int(step / spacing + 1e-3), len(order) - 1))]
    first = np.clip(np.searchsorted(axis[order], low, "right") - 1, 0, len(order) - 2)
    last = max(np.searchsorted(axis[order], high, "left"), first + 1)
    return order[first : last + 1]


def _columns(axis: FloatArray, region: Region, step: float) -> tuple[IntArray, FloatArray]:
    """The file's columns for a region, and their longitudes in the region's convention."""
    order = np.argsort(axis)
    spacing = float(np.median(np.diff(axis[order])))
    turns = round(((region.west + region.east) - (axis.min() + axis.max())) / 720)
    longitudes = axis[order] + 360 * turns
    if np.ptp(axis) + 1.5 * spacing > 360:  # the whole way round, perhaps with a column repeated
        once = longitudes < longitudes[0] + 360 - spacing / 2
        order = np.tile(order[once], 3)
        longitudes = np.concatenate([longitudes[once] + turn for turn in (-360, 0, 360)])
    chosen = _within(longitudes, region.west, region.east, step)
    return order[chosen], longitudes[chosen]


def _gathered(indices: IntArray, axis: int, read: Callable[[slice], FloatArray]) -> FloatArray:
    """Evenly spaced indices that may fall or wrap, read as the rising slices that HDF5 needs."""
    steps = np.diff(indices)
    step = int(steps[np.abs(steps).argmin()])
    parts = []
    for run in np.split(indices, np.flatnonzero(steps != step) + 1):
        part = read(slice(int(run.min()), int(run.max()) + 1, abs(step)))
        parts.append(part if step > 0 else np.flip(part, axis))
    return np.concatenate(parts, axis)


def _unflattened(variables: dict[str, Variable]) -> dict[str, Variable]:
    """GMT's and GEBCO's older layout, one long row from the north-west corner, as a plain grid."""
    if not {"x_range", "y_range", "spacing", "dimension", "z"} <= variables.keys():
        return variables
    sizes, spacing = variables["dimension"].read().astype(int), variables["spacing"].read()
    z = variables["z"]
    stored = z.data if isinstance(z.data, np.ndarray) else z.data[...]
    found = {"z": replace(z, dimensions=("y", "x"), data=stored.reshape(sizes[::-1])[::-1])}
    for name, size, step in zip("xy", sizes, spacing, strict=True):
        middle = variables[f"{name}_range"].read().mean()
        found[name] = Variable(
            name, (name,), {}, middle + (np.arange(size) - (size - 1) / 2) * step
        )
    return found


def _place(axis: FloatArray, values: FloatArray) -> tuple[IntArray, FloatArray]:
    """The cell of each value and how far across it lies; NaN beyond half a cell outside."""
    cell = np.clip(np.searchsorted(axis, values) - 1, 0, len(axis) - 2)
    part = (values - axis[cell]) / (axis[cell + 1] - axis[cell])
    return cell, np.where(np.abs(part - 0.5) <= 1 + 1e-9, np.clip(part, 0, 1), np.nan)

"""What lies under the stations on a map: relief, a coastline, and a scale."""

from contextlib import suppress

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from seatime.earth import RADIUS_KM, Grid, Region, coastlines
from seatime.errors import InputError
from seatime.report._figure import GREY

_KM_PER_DEGREE = np.pi * RADIUS_KM / 180
_COAST_SPAN_DEG = 0.1  # on a smaller map, a coastline that is good to 1 km would mislead
_LAND, _SEA = "#ddd8cc", "#f3f8fc"


def draw_relief(axes: Axes, relief: Grid, region: Region) -> bool:
    """Shade the water's depth, and the land. Returns whether the grid reaches the map."""
    east = np.linspace(region.west, region.east, 240)
    north = np.linspace(region.south, region.north, 150)
    depth_m = relief.at(north[:, None], east)
    if not (depth_m > 0).any():
        return False
    water_m = np.ma.masked_where(~(depth_m > 0), depth_m)
    mesh = axes.pcolormesh(east, north, water_m, cmap="Blues", alpha=0.45, zorder=0)
    bar = axes.figure.colorbar(mesh, ax=axes, shrink=0.8, pad=0.02)
    bar.set_label("Water depth (m)", fontsize=8)
    bar.ax.tick_params(labelsize=8)
    bar.ax.invert_yaxis()
    if (depth_m <= 0).any():
        axes.contourf(east, north, depth_m, [-np.inf, 0], colors=[_LAND], zorder=0.1)
    return True


def draw_coast(axes: Axes, region: Region) -> bool:
    """Fill the land. Returns whether there is any, as far as the ``coast`` extra can tell."""
    outlines = []
    if region.north - region.south > _COAST_SPAN_DEG:
        with suppress(InputError):
            outlines = coastlines(region)
    if outlines:
        axes.set_facecolor(_SEA)
        land = PolyCollection(outlines, facecolors=_LAND, edgecolors=GREY, linewidths=0.4, zorder=0)
        axes.add_collection(land, autolim=False)
    return bool(outlines)


def draw_scale(axes: Axes, region: Region) -> None:
    """A bar of a round length, up to a quarter of the map's width, true at its own latitude."""
    height, width = region.north - region.south, region.east - region.west
    west, south = region.west + 0.04 * width, region.south + 0.05 * height
    km_per_degree = _KM_PER_DEGREE * np.cos(np.radians(south))
    most_km = width / 4 * km_per_degree
    power = 10 ** np.floor(np.log10(most_km))
    length_km = max(step * power for step in (1, 2, 5) if step * power <= most_km)
    east = west + length_km / km_per_degree
    axes.plot([west, east], [south, south], "k|-", linewidth=1.5, gid="scale")
    label = f"{length_km:g} km" if length_km >= 1 else f"{1000 * length_km:g} m"
    place = (west + east) / 2, south
    axes.annotate(label, place, (0, 4), textcoords="offset points", ha="center", fontsize=8)

"""Maps of refraction and of located sources."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from seatime._arrays import FloatArray
from seatime.bearing import Location, RefractedPath, RefractionMap
from seatime.earth import east_north_m, points_along, turn_deg
from seatime.report._figure import BLUE, COLOURS, GREY, RED, new_figure, set_title

_LAND, _SHADOW = "#8f8672", "#c4c8cc"


def wavenumber_figure(result: RefractionMap) -> Figure:
    """The mode's horizontal wavenumber (Li et al. 2008, Fig. 5)."""
    known = result.wavenumbers_rad_m[np.isfinite(result.wavenumbers_rad_m)]
    limits = np.percentile(known, [3, 100]) if known.size else np.array([0, 1])
    return _map(result, result.wavenumbers_rad_m, "Wavenumber (rad/m)", "viridis", limits, "min")


def deviation_figure(result: RefractionMap) -> Figure:
    """The error in a bearing to a source at each place (Li et al. 2008, Fig. 6)."""
    sizes = np.abs(result.deviations_deg[np.isfinite(result.deviations_deg)])
    limit = max(float(np.percentile(sizes, 95)) if sizes.size else 0, 0.01)
    label = "Measured − true bearing (°)"
    return _map(result, result.deviations_deg, label, "RdBu_r", np.array([-limit, limit]), "both")


def path_figure(path: RefractedPath) -> Figure:
    """How the deviation grows along one ray."""
    figure, (axes,) = new_figure()
    axes.plot(path.distances_km, path.deviations_deg, color=BLUE)
    axes.axhline(0, color=GREY, lw=0.8)
    axes.set(xlabel="Distance (km)", ylabel="Measured − true bearing (°)")
    stop = f", stopped by {path.stopped_by}" if path.stopped_by else ""
    set_title(axes, f"Ray at {path.azimuth_deg:g}°{stop}")
    return figure


def location_figure(name: str, result: Location) -> Figure:
    """The bearings from all arrays, and how they pass the error ellipse."""
    figure, (wide, near) = new_figure(10, 4.4, columns=2)
    source = result.latitude, result.longitude
    reach_km = 1.6 * result.semi_major_km
    latitudes = [result.latitude]
    for number, (one, km) in enumerate(zip(result.bearings, result.distances_km, strict=True)):
        colour = COLOURS[number % len(COLOURS)]
        longitude = result.longitude + float(turn_deg(one.longitude - result.longitude))
        latitudes.append(one.latitude)
        wide.plot(longitude, one.latitude, "^", color=colour, label=one.array.replace("$", r"\$"))
        if one.back_azimuth_deg is not None:
            ray = (one.latitude, longitude), one.back_azimuth_deg
            wide.plot(*points_along(*ray, np.linspace(0, 1100 * km, 60))[::-1], color=colour, lw=1)
            close_m = 1000 * np.linspace(km - 2 * reach_km, km + 2 * reach_km, 20).clip(0)
            points = list(zip(*points_along(*ray, close_m), strict=True))
            near.plot(*east_north_m(points, source).T / 1000, color=colour, lw=1)
    wide.plot(result.longitude, result.latitude, "*", color="black", ms=10)
    wide.set_adjustable("datalim")
    _geographic(wide, np.array(latitudes))
    wide.legend(fontsize=8)
    set_title(wide, f"{name or 'Source'}: {result.latitude:.3f}, {result.longitude:.3f}")

    turn = np.linspace(0, 2 * np.pi, 200)
    outline = result.semi_major_km * np.cos(turn) + 1j * result.semi_minor_km * np.sin(turn)
    outline = outline * np.exp(1j * math.radians(90 - result.major_azimuth_deg))
    near.fill(outline.real, outline.imag, color=GREY, alpha=0.25)
    near.plot(0, 0, "*", color="black", ms=10)
    near.set(xlim=(-reach_km, reach_km), ylim=(-reach_km, reach_km), aspect="equal")
    near.set(xlabel="East (km)", ylabel="North (km)")
    set_title(near, f"95 %: ± {result.semi_major_km:.3g} by ± {result.semi_minor_km:.3g} km")
    return figure


def _map(
    result: RefractionMap,
    values: FloatArray,
    label: str,
    colours: str,
    limits: FloatArray,
    extend: str,
) -> Figure:
    shape = np.ptp(result.latitudes) * _stretch(result.latitudes) / np.ptp(result.longitudes)
    figure, (axes,) = new_figure(9, float(np.clip(7.2 * shape + 1, 3, 8)))
    nodes = result.longitudes, result.latitudes
    ground = ListedColormap([_SHADOW, _LAND])
    axes.pcolormesh(*nodes, result.depths_m <= 0, cmap=ground, vmin=0, vmax=1)
    mesh = axes.pcolormesh(*nodes, values, cmap=colours, vmin=limits[0], vmax=limits[1])
    figure.colorbar(mesh, label=label, extend=extend, shrink=0.85)
    axes.plot(*result.start[::-1], "^", color=RED, mec="black", ms=8)
    _geographic(axes, result.latitudes)
    set_title(axes, f"Mode {result.mode} at {result.frequency_hz:g} Hz")
    return figure


def _geographic(axes: Axes, latitudes: FloatArray) -> None:
    axes.set(xlabel="Longitude (°)", ylabel="Latitude (°)", aspect=_stretch(latitudes))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{-turn_deg(-x) + 0:g}"))


def _stretch(latitudes: FloatArray) -> float:
    return 1 / max(math.cos(math.radians((latitudes.min() + latitudes.max()) / 2)), 0.2)

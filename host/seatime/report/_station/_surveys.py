"""Figures of a ranging survey, and of a seismometer's orientation."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse

from seatime.earth import turn_deg
from seatime.report._figure import BLUE, GREY, ORANGE, RED, new_figure, quick_figure, set_title
from seatime.station import Located, Orientation

_WAVES = {"Rayleigh": (BLUE, "o"), "P": (ORANGE, "s")}


def survey_figure(found: Located) -> Figure:
    """The ship's track, each ping's residual, and the error ellipse."""
    columns = 1 if found.reason else 3
    figure, (track, *others) = new_figure(max(6.5, 3.5 * columns), 3.6, 1, columns)
    east_m, north_m = found.track_m.T
    track.plot(east_m, north_m, color=GREY, linewidth=0.6)
    good = found.used | bool(found.reason)
    track.plot(east_m[good], north_m[good], ".", color=BLUE, markersize=4)
    track.plot(east_m[~good], north_m[~good], "x", color=RED, markersize=5)
    track.set(xlabel="East (m)", ylabel="North (m)")
    track.set_aspect("equal", "datalim")
    if found.reason:
        set_title(track, f"{found.station} has no position:\n{found.reason}")
        return figure
    if np.isfinite(found.east_m):
        track.plot(0, 0, "+", color="black", markersize=9, label="drop point")
    track.plot(*found.point_m, "*", color=ORANGE, markersize=12, label="instrument")
    track.legend(fontsize=8)
    set_title(track, f"{found.station}: {found.latitude:.5f}, {found.longitude:.5f}")
    _residuals(others[0], found)
    _ellipse(others[1], found)
    return figure


def _residuals(axes: Axes, found: Located) -> None:
    residuals_ms, numbers = found.residuals_s * 1000, np.arange(len(found.used)) + 1
    limit_ms = max(1.0, 1.5 * np.abs(residuals_ms[found.used]).max())
    axes.plot(numbers[found.used], residuals_ms[found.used], ".", color=BLUE, markersize=4)
    if not found.used.all():
        bad_ms = np.clip(residuals_ms[~found.used], -limit_ms, limit_ms)
        axes.plot(numbers[~found.used], bad_ms, "x", color=RED, label="left out (may be off scale)")
        axes.legend(fontsize=8)
    axes.set(xlabel="Ping", ylabel="Residual (ms)", ylim=(-1.1 * limit_ms, 1.4 * limit_ms))
    set_title(axes, f"{found.used.sum()} pings, {found.rms_s * 1000:.1f} ms rms")


def _ellipse(axes: Axes, found: Located) -> None:
    size = 2 * found.semi_major_m, 2 * found.semi_minor_m
    axes.add_patch(
        Ellipse((0, 0), *size, angle=90 - found.major_azimuth_deg, color=BLUE, alpha=0.3)
    )
    axes.plot(0, 0, "*", color=ORANGE, markersize=12)
    reach = (-1.2 * found.semi_major_m, 1.2 * found.semi_major_m)
    axes.set(xlim=reach, ylim=reach, xlabel="East (m)", ylabel="North (m)", aspect="equal")
    set_title(axes, f"95 % ellipse; depth {found.depth_m:.0f} ± {1.96 * found.sigma_depth_m:.0f} m")


def orientation_figure(found: Orientation) -> Figure:
    """The azimuth by each wave, against the direction from which that wave came."""
    figure, (axes,) = quick_figure((7.0, 3.6))
    middle_deg = 180.0 if found.reason else found.azimuth_deg
    each_deg = middle_deg + turn_deg(np.array(found.each_deg) - middle_deg)
    back_deg = np.array([one.arrival.back_azimuth_deg for one in found.measurements])
    sigmas_deg = np.array([one.sigma_deg for one in found.measurements])
    waves, used = np.array([one.arrival.wave for one in found.measurements]), np.array(found.used)
    for wave, (colour, marker) in _WAVES.items():
        for rows, face, label in ((used, colour, wave), (~used, "white", f"{wave}, left out")):
            if (own := rows & (waves == wave)).any():
                points = back_deg[own], each_deg[own], sigmas_deg[own]
                axes.errorbar(*points, fmt=marker, color=colour, mfc=face, lw=0.8, label=label)
    title = found.reason
    if not title:
        half_deg = 1.96 * found.sigma_deg
        band = middle_deg - half_deg, middle_deg + half_deg
        axes.axhspan(*band, color=GREY, alpha=0.2, label="95 % interval")
        axes.axhline(middle_deg, color="black", linewidth=0.8)
        title = f"{middle_deg:.1f}° ± {half_deg:.1f}° from {found.used_events} events"
        title += ", left-handed" * bool(found.left_handed)
        title += ", vertical reversed" * bool(found.reversed_vertical)
    axes.set(xlim=(0, 360), xticks=range(0, 361, 45), xlabel="Back-azimuth of the event (°)")
    axes.set_ylabel("Azimuth of component 1 (°)")
    axes.yaxis.set_major_formatter(lambda value, _: f"{value % 360:g}")
    axes.legend(fontsize=8)
    set_title(axes, f"{found.channels[0]}: {title}")
    return figure

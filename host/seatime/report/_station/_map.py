"""The map of a network."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from seatime.earth import Station, at_sea
from seatime.errors import InputError
from seatime.report._figure import SOURCE_COLOURS, new_figure, set_title

_LEAST_SPAN_DEG = 0.002
_COAST_SPAN_DEG = 2.0  # on a smaller map, the coastline's 10 km cells would mislead
_LETTER_SHARE = (0.016, 0.045)  # of the map's width and height that a letter takes
_SHAPE = 1.6  # width over height


def map_figure(stations: Sequence[Station], sources: Mapping[str, str]) -> Figure:
    """The stations, coloured by what times them. Those too close for a name each share one."""
    figure, (axes,) = new_figure(5.6, 3.6)
    north = np.array([station.latitude for station in stations])
    angles = np.radians([station.longitude for station in stations])
    centre = np.angle(np.exp(1j * angles).sum())  # so that a network may straddle the antimeridian
    east = np.degrees(centre + np.angle(np.exp(1j * (angles - centre))))
    middle = (east.min() + east.max()) / 2, (north.min() + north.max()) / 2
    squeeze = max(np.cos(np.radians(middle[1])), 0.05)
    height = 1.35 * max(np.ptp(north), np.ptp(east) * squeeze / _SHAPE, _LEAST_SPAN_DEG)
    width = height * _SHAPE / squeeze
    axes.set_xlim(middle[0] - width / 2, middle[0] + width / 2)
    axes.set_ylim(max(middle[1] - height / 2, -90), min(middle[1] + height / 2, 90))
    if height > _COAST_SPAN_DEG:
        with suppress(InputError):  # the coastline is an extra
            _draw_land(axes)
    for source, colour in SOURCE_COLOURS.items():
        own = np.array([sources.get(station.code, "none") == source for station in stations])
        if own.any():
            style = {"marker": "v", "linestyle": "", "markeredgecolor": "white", "markersize": 9}
            axes.plot(east[own], north[own], color=colour, label=source, **style)  # type: ignore[arg-type]
    groups: list[list[int]] = []
    for row in range(len(stations)):
        for group in groups:
            apart = (
                abs(east[row] - east[group[0]]) / width,
                abs(north[row] - north[group[0]]) / height,
            )
            if (
                apart[0] < _LETTER_SHARE[0] * (len(stations[row].code) + 0.5)
                and apart[1] < _LETTER_SHARE[1]
            ):
                group.append(row)
                break
        else:
            groups.append([row])
    for first, *others in groups:
        name = stations[first].code + (f" +{len(others)}" if others else "")
        axes.annotate(
            name,
            (east[[first, *others]].mean(), north[[first, *others]].max()),
            (0, 6),
            textcoords="offset points",
            ha="center",
            fontsize=8,
            parse_math=False,
        )
    axes.set_aspect(1 / squeeze)
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda x, _: _degrees((x + 180) % 360 - 180, "EW"))
    )
    axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: _degrees(y, "NS")))
    axes.legend(title="Clock", fontsize=8, title_fontsize=8)
    set_title(axes, f"{len(stations)} stations")
    return figure


def _degrees(value: float, sides: str) -> str:
    return f"{round(abs(value), 5):.8g}°{sides[int(value < 0)]}"


def _draw_land(axes: Axes) -> None:
    east, north = np.linspace(*axes.get_xlim(), 300), np.linspace(*axes.get_ylim(), 200)
    land = [[not at_sea(y, x) for x in east] for y in north]
    colours = ListedColormap(["#f3f8fc", "#ddd8cc"])
    axes.pcolormesh(east, north, land, cmap=colours, vmin=0, vmax=1, zorder=0)

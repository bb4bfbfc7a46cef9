"""The map of a network."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from seatime.earth import Grid, Region, Station
from seatime.report._figure import GREY, SOURCE_COLOURS, new_figure, set_title
from seatime.report._station._map_ground import draw_coast, draw_relief, draw_scale

_LEAST_SPAN_DEG = 0.002
_MOST_DEPTHS = 25  # more labels would cover one another
_LETTER_SHARE = (0.016, 0.045)  # of the map's width and height that a letter takes
_SHAPE = 1.6  # width over height


def map_region(stations: Sequence[Station]) -> Region:
    """What the map of these stations shows. It may straddle the antimeridian."""
    box = Region.around(*np.transpose([station.position for station in stations]))
    north, east = (box.south + box.north) / 2, ((box.west + box.east) / 2 + 180) % 360 - 180
    squeeze = _squeeze(box)
    spans = box.north - box.south, (box.east - box.west) * squeeze / _SHAPE, _LEAST_SPAN_DEG
    high = 1.45 * max(spans) / 2
    wide = high * _SHAPE / squeeze
    return Region(max(north - high, -90), min(north + high, 90), east - wide, east + wide)


def _squeeze(region: Region) -> float:
    return float(max(np.cos(np.radians((region.south + region.north) / 2)), 0.05))


def map_figure(
    stations: Sequence[Station], sources: Mapping[str, str], relief: Grid | None = None
) -> Figure:
    """The stations, coloured by what times them. Those too close for a name each share one.

    They lie on the ``relief``, a grid of water depths. Without one, the map has the coastline if
    it is installed, and each station's own depth. The title says which.
    """
    figure, (axes,) = new_figure(5.6, 3.6)
    region = map_region(stations)
    width, height = region.east - region.west, region.north - region.south
    middle = region.west + width / 2
    east = np.array([(one.longitude - middle + 180) % 360 - 180 + middle for one in stations])
    north = np.array([station.latitude for station in stations])
    axes.set(xlim=(region.west, region.east), ylim=(region.south, region.north))
    shaded = relief is not None and draw_relief(axes, relief, region)
    ground = ["relief from your grid"] if shaded else ["GSHHG coast"] * draw_coast(axes, region)
    depths = not shaded and len(stations) <= _MOST_DEPTHS
    draw_scale(axes, region)
    for source, colour in (SOURCE_COLOURS | {"reference": "black"}).items():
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
        if depths and (depth_m := stations[first].depth_m or 0) > 0:
            ground += ["their own depths"]
            axes.annotate(
                f"{depth_m:.0f} m",
                (east[[first, *others]].mean(), north[[first, *others]].min()),
                (0, -13),
                textcoords="offset points",
                ha="center",
                fontsize=7,
                color=GREY,
            )
        axes.annotate(
            name,
            (east[[first, *others]].mean(), north[[first, *others]].max()),
            (0, 6),
            textcoords="offset points",
            ha="center",
            fontsize=8,
            parse_math=False,
        )
    axes.set_aspect(1 / _squeeze(region))
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda x, _: _degrees((x + 180) % 360 - 180, "EW"))
    )
    axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: _degrees(y, "NS")))
    axes.legend(title="Clock", fontsize=8, title_fontsize=8, loc="best")
    set_title(axes, ", ".join([f"{len(stations)} stations", *dict.fromkeys(ground)]))
    return figure


def _degrees(value: float, sides: str) -> str:
    return f"{round(abs(value), 5):.8g}°{sides[int(value < 0)]}"

"""Timelines of data and of an instrument's health (after Stähler et al. 2016, Fig. 7)."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from seatime.quality import Availability, Health
from seatime.recording import sensor_kind
from seatime.report._figure import (
    BLUE,
    GREEN,
    GREY,
    PURPLE,
    RED,
    as_dates,
    new_figure,
    set_title,
    time_axis,
)

_STATES = {"good": GREEN, "noisy": "#f0e442", "dead": RED, "missing": "#d1d5db"}
_EVENTS = {"level": BLUE, "glitch": PURPLE, "low_battery": RED, "boot": GREY}
_COLUMNS = 1200
_MOST_LABELS = 40


def availability_figure(channels: Sequence[Availability]) -> Figure:
    """A bar for each channel. In a large network, a station's bars share its name."""
    crowded = len(channels) > _MOST_LABELS
    height_in = 1.3 + len(channels) * (0.05 if crowded else 0.2)
    figure, (axes,) = new_figure(10.0 if crowded else 7.0, height_in)
    rows = sorted(channels, key=_order)
    stations = [one.channel.split(".")[1] for one in rows]
    _bars(axes, rows, [one != other for one, other in pairwise(stations)] if crowded else None)
    if crowded:
        names = list(dict.fromkeys(stations))
        middles = [stations.index(name) + (stations.count(name) - 1) / 2 for name in names]
        axes.set_yticks(middles, names, fontsize=7, parse_math=False)
        set_title(axes, "Availability. Each station, from the top: vertical, horizontals, pressure")
    else:
        labels = [one.channel.split(".", 1)[1].replace("..", ".") for one in rows]
        axes.set_yticks(range(len(rows)), labels, fontsize=8, parse_math=False)
        set_title(axes, "Availability")
    time_axis(axes)
    _legend(figure)
    return figure


def health_figure(state: Health, channels: Sequence[Availability] = ()) -> Figure:
    """A station's battery, temperature and logged events above those ``channels`` that are its."""
    rows = sorted((c for c in channels if c.channel.split(".")[1] == state.station), key=_order)
    events = {kind: times for kind, times in state.events_ns.items() if len(times)}
    count = max(len(events) + len(rows), 1)
    options = {"sharex": True, "height_ratios": [1, 1, 0.22 * count + 0.1]}
    figure, (battery, temperature, lanes) = new_figure(5.0, 2.6 + 0.15 * count, 3, 1, **options)
    set_title(battery, f"{state.station or 'Instrument'}: health")
    for axes, values, label in (
        (battery, state.battery_v, "Battery (V)"),
        (temperature, state.temperature_c, "Temp. (°C)"),
    ):
        known = np.isfinite(values)
        marker = "." if known.sum() < 50 else ""
        axes.plot(as_dates(state.time_ns[known]), values[known], color=BLUE, lw=1, marker=marker)
        axes.set_ylabel(label, fontsize=8)
    lanes.grid(False)
    if rows:
        _bars(lanes, rows, also_ns=np.concatenate([state.time_ns, *events.values()]))
        _legend(figure)
    for lane, (kind, times) in enumerate(events.items(), start=len(rows)):
        lanes.plot(as_dates(times), np.full(len(times), lane), "|", color=_EVENTS[kind], ms=6)
    labels = [one.channel.rpartition(".")[2] for one in rows] + [
        k.replace("_", " ") for k in events
    ]
    lanes.set_yticks(range(len(labels)), labels, fontsize=8, parse_math=False)
    lanes.set_ylim(count - 0.5, -0.5)
    time_axis(lanes)
    return figure


def _order(one: Availability) -> tuple[list[str], int, str]:
    kinds = ("vertical", "horizontal", "pressure", "other")
    return one.channel.split(".")[:2], kinds.index(sensor_kind(one.channel)), one.channel


def _bars(
    axes: Axes,
    rows: Sequence[Availability],
    parted: list[bool] | None = None,
    also_ns: ArrayLike = (),
) -> None:
    """The bars as one image, since a channel may have thousands of gaps.

    The image spans the rows' own times, and ``also_ns``.
    """
    axes.grid(False)
    if not rows:
        return
    shown_ns = np.concatenate([np.asarray(also_ns, np.int64), *(row.edges_ns for row in rows)])
    start_ns, end_ns = shown_ns.min(), shown_ns.max()
    colours = to_rgba_array([*_STATES.values(), "none"])
    image = np.full((len(rows), _COLUMNS), -1)
    for line, one in zip(image, rows, strict=True):
        places = (one.edges_ns - start_ns) / (end_ns - start_ns) * _COLUMNS
        first = np.minimum(places[:-1], _COLUMNS - 1).astype(int)
        last = np.maximum(np.rint(places[1:]).astype(int), first + 2)
        numbers = np.array([list(_STATES).index(state) for state in one.states])
        # Brief spans are drawn last, so that they show, and among them the worse over the better.
        for at in np.lexsort((numbers, first - last)):
            line[first[at] : last[at]] = numbers[at]
    left, right = dates.date2num(as_dates([start_ns, end_ns]))
    axes.xaxis_date()
    axes.imshow(
        colours[image],
        extent=(left, right, len(rows) - 0.5, -0.5),
        aspect="auto",
        interpolation="nearest",
    )
    lines = np.flatnonzero(parted or np.ones(len(rows) - 1)) + 0.5
    axes.hlines(lines, left, right, color="white", linewidth=1.5)


def _legend(figure: Figure) -> None:
    patches = [Patch(color=colour, label=state) for state, colour in _STATES.items()]
    figure.legend(handles=patches, loc="outside lower center", ncols=4, fontsize=8, frameon=False)

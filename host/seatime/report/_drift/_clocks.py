"""Figures of clocks."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seatime._arrays import FloatArray, IntArray
from seatime.clock import Clock, sample_times_ns
from seatime.report._figure import (
    GREY,
    SOURCE_COLOURS,
    as_dates,
    new_figure,
    quick_figure,
    set_title,
    time_axis,
)

_LABELS = {"gps": "GPS", "teleseismic": "teleseismic", "noise": "noise", "combined": "combined"}
_VISIBLE_BEND_S = 1e-4


def clock_figure(clocks: Sequence[Clock]) -> Figure:
    """The drift of one station's measured clocks; and, if any bends, its departure from a line."""
    measured = [clock for clock in clocks if clock.measured]
    bends_s = [_bend_s(clock, sample_times_ns(clock)) for clock in measured]
    bends = any(np.abs(bend_s).max() > _VISIBLE_BEND_S for bend_s in bends_s)
    ratios = [2, 1] if bends else [1]
    figure, panels = quick_figure(ratios=ratios)
    for clock, bend_s in zip(measured, bends_s, strict=True):
        _draw_drift(panels[0], clock)
        if bends:
            panels[1].plot(as_dates(sample_times_ns(clock)), bend_s * 1e3, color=_colour(clock))
    rate = f", {measured[0].drift_ppm:+.4f} ppm" if len(measured) == 1 else ""
    name = clocks[0].station or "Clock"
    set_title(panels[0], f"{name}: drift without leap seconds{rate}")
    panels[0].set_ylabel("Ahead of UTC (s)", fontsize=9)
    if bends:
        panels[1].set_ylabel("Off a line (ms)", fontsize=9)
    if measured:
        _legend(panels[0])
    time_axis(panels[-1])
    return figure


def drift_rates_figure(clocks: Sequence[Clock]) -> Figure:
    """Each clock's mean rate, coloured by its source. A lost clock is a cross."""
    figure, (axes,) = new_figure(float(np.clip(2 + 0.14 * len(clocks), 7, 10)), 3.2)
    for place, clock in enumerate(clocks):
        if clock.drift_ppm is None:
            axes.plot(place, 0, "x", color=GREY, label="not measured", clip_on=False)
        else:
            axes.bar(place, clock.drift_ppm, 0.7, color=_colour(clock), label=_LABELS[clock.source])
    axes.axhline(0, color=GREY, linewidth=0.8)
    names = [clock.station or "(any)" for clock in clocks]
    crowded = sum(len(name) + 2 for name in names) > 80
    axes.set_xticks(range(len(clocks)), names, rotation=90 * crowded, fontsize=8, parse_math=False)
    axes.grid(False, axis="x")
    axes.set_ylabel("Drift (ppm); positive is fast")
    set_title(axes, "Mean rate of each clock")
    _legend(axes)
    return figure


def _colour(clock: Clock) -> str:
    return SOURCE_COLOURS[clock.source]


def _bend_s(clock: Clock, times: IntArray) -> FloatArray:
    ends = np.array([clock.knots[0].instrument_ns, clock.knots[-1].instrument_ns])
    first_s, last_s = clock.drift_s(ends)
    line_s = first_s + (last_s - first_s) * ((times - ends[0]) / (ends[1] - ends[0]))
    return np.asarray(clock.drift_s(times) - line_s)


def _draw_drift(axes: Axes, clock: Clock) -> None:
    colour, times = _colour(clock), sample_times_ns(clock)
    drift_s, sigma_s = clock.drift_s(times), clock.sigma_s(times)
    axes.plot(as_dates(times), drift_s, color=colour)
    axes.fill_between(
        as_dates(times), drift_s - sigma_s, drift_s + sigma_s, color=colour, alpha=0.2, linewidth=0
    )
    estimate = "temperature step" if clock.source == "gps" else _LABELS[clock.source]
    for modelled, label in ((False, "GPS"), (True, estimate)):
        if knots := [knot for knot in clock.knots if knot.modelled == modelled]:
            at, skews_s = [k.instrument_ns for k in knots], [k.skew_s for k in knots]
            face = "white" if modelled else colour
            axes.plot(as_dates(at), skews_s, "o", color=colour, mfc=face, ms=4.5, label=label)
    for leap in (*clock.leaps_in_data, *clock.leaps):
        axes.axvline(as_dates([leap.time_ns])[0], color=GREY, linestyle=":", label="leap second")


def _legend(axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    distinct = dict(zip(labels, handles, strict=True))
    axes.legend(distinct.values(), distinct.keys(), fontsize=8, frameon=False)

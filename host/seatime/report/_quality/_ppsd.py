"""Figures of noise spectra (after Stähler et al. 2016, Figs. 9, 10 and C1-C3)."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from seatime._arrays import FloatArray
from seatime._times import DAY_NS
from seatime.quality import BANDS_S, BandLevels, Ppsd, peterson_band_db, peterson_db
from seatime.recording import sensor_kind
from seatime.report._figure import (
    BLUE,
    GREY,
    RED,
    add_colour_bar,
    as_dates,
    new_figure,
    quick_figure,
    set_title,
    time_axis,
)

_SMALL = 8
_BAR_IN = 0.88


def ppsd_figure(result: Ppsd) -> Figure:
    """How often each level occurs at each period, with the median and Peterson's models."""
    figure, (axes,) = quick_figure(right_in=_BAR_IN)
    skipped = sum(result.skipped.values())
    set_title(axes, f"{result.channel}: {len(result.start_ns)} segments, {skipped} skipped")
    edges = _period_edges(result)
    axes.set(xlim=edges[[0, -1]], xlabel="Period (s)", ylabel=_level(result.unit))
    _period_ticks(axes.xaxis, result)
    if not len(result.start_ns):
        return _empty(figure, axes)
    median_db = result.percentile_db(50)
    low, high = np.percentile(result.psd_db, (0.2, 99.8)) + np.array([-5, 5])
    if result.unit == "m/s2":
        low, high = min(low, -195), max(high, -85)
        periods = np.logspace(edges[0], edges[-1], 300)
        for model, label in zip(peterson_db(periods), ("Peterson's models", None), strict=True):
            axes.plot(np.log10(periods), model, color=GREY, linewidth=1.5, label=label)
    edges_db = np.arange(np.floor(low), high + 1)
    size = len(edges_db) + 1  # with a bin below the first edge, and one above the last
    bins = (np.floor(result.psd_db) - edges_db[0] + 1).clip(0, size - 1).astype(np.intp)
    counts = np.array([np.bincount(column, minlength=size)[1:-1] for column in bins.T])
    percent = np.ma.masked_equal(100 * counts.T / len(result.start_ns), 0)
    mesh = axes.pcolormesh(edges, edges_db, percent, cmap="viridis_r", vmin=0, vmax=30)
    axes.plot(np.log10(result.period_s), median_db, color=RED, linewidth=1, label="Median")
    axes.set_ylim(low, high)
    axes.legend(
        fontsize=_SMALL, loc="lower right" if result.unit == "Pa" else "upper right", frameon=False
    )
    add_colour_bar(figure, mesh, "% of segments in each dB", "max")
    return figure


def daily_figure(result: Ppsd) -> Figure:
    """The median spectrum of each day. Days with no segment stay blank."""
    figure, (axes,) = quick_figure(right_in=_BAR_IN)
    set_title(axes, f"{result.channel}: daily medians")
    days_ns, medians_db = result.daily_median_db()
    if not len(days_ns):
        return _empty(figure, axes)
    # One cell for each day with data, and one for each break, however long.
    edges_ns = np.union1d(days_ns, days_ns + DAY_NS)
    levels = np.full((len(edges_ns) - 1, len(result.period_s)), np.nan)
    levels[np.searchsorted(edges_ns, days_ns)] = medians_db
    low, high = np.percentile(medians_db, (2, 99.5))
    mesh = axes.pcolormesh(as_dates(edges_ns), _period_edges(result), levels.T, cmap="magma")
    mesh.set_clim(low, high)
    axes.set_ylabel("Period (s)")
    _period_ticks(axes.yaxis, result)
    axes.grid(False)
    time_axis(axes)
    add_colour_bar(figure, mesh, _level(result.unit), "both")
    return figure


def levels_figure(channels: Iterable[BandLevels], band: int) -> Figure:
    """Box plots of every station in band 0, 1 or 2, with a panel for each component."""
    panels: dict[tuple[str, str], dict[str, FloatArray]] = defaultdict(dict)
    for one in channels:
        if np.isnan(one.levels_db[band]).all() and not np.isnan(one.levels_db).all():
            continue  # it works, but is sampled too slowly for this band
        _, station, location, code = one.channel.split(".")
        kind = "pressure" if one.unit == "Pa" else sensor_kind(one.channel)
        name = f"horizontal {'2' if code[-1] in '2E' else '1'}" if kind == "horizontal" else kind
        panel = panels[name, one.unit]
        panel[f"{station} {location}{code}" if station in panel else station] = one.levels_db[band]
    labels = sorted({label for panel in panels.values() for label in panel})
    rows = max(len(panels), 1)
    width_in = 7.0 if len(labels) <= 30 else 10.0
    figure, all_axes = new_figure(width_in, 1.0 + 1.6 * rows, rows, sharex=True)
    order = sorted(panels, key=lambda key: (key[1] == "Pa", key[0] != "vertical", key[0]))
    for axes, (name, unit) in zip(all_axes, order, strict=False):
        set_title(axes, "{}, {:g}-{:g} s".format(name.capitalize(), *BANDS_S[band]))
        axes.set_ylabel(_level(unit), fontsize=_SMALL)
        if unit == "m/s2":
            axes.axhspan(*peterson_band_db(BANDS_S[band]), color=GREY, alpha=0.15, linewidth=0)
        _boxes(axes, {labels.index(label): row for label, row in panels[name, unit].items()})
    all_axes[-1].set_xticks(range(len(labels)), labels, fontsize=_SMALL, parse_math=False)
    all_axes[-1].tick_params("x", labelrotation=90 if len(labels) > 10 else 0)
    all_axes[-1].set_xlim(
        -0.5 - (spare := max(0.2, (6 - len(labels)) / 2)), len(labels) - 0.5 + spare
    )
    all_axes[-1].set_xlabel(
        "Median, quartiles and 95 % of hours. Grey: Peterson's models. Red: no usable hour.",
        fontsize=_SMALL,
    )
    return figure


def _boxes(axes: Axes, levels: dict[int, FloatArray]) -> None:
    places = np.array(list(levels))
    lowest, lower, median, upper, highest = np.array(list(levels.values())).T
    for place in places[np.isnan(median)]:
        axes.axvspan(place - 0.45, place + 0.45, color=RED, alpha=0.25, linewidth=0)
    axes.use_sticky_edges = False
    axes.vlines(places, lowest, highest, color=BLUE, linewidth=0.8)
    axes.bar(places, upper - lower, 0.6, lower, color="#cfe5f3", edgecolor=BLUE, lw=0.8, zorder=2)
    axes.hlines(median, places - 0.3, places + 0.3, color=RED, linewidth=1.2, zorder=3)


def _period_ticks(axis: Axis, result: Ppsd) -> None:
    """Periods on an axis of their logarithms, which is quicker to draw than a logarithmic axis."""
    first_s, last_s = result.period_s[[0, -1]]
    steps = (1, 2, 5) if last_s < 300 * first_s else (1,)
    periods_s = [step * 10.0**power for power in range(-6, 5) for step in steps]
    periods_s = [period for period in periods_s if first_s <= period <= last_s]
    axis.set_ticks(np.log10(periods_s), [f"{period:g}" for period in periods_s])


def _period_edges(result: Ppsd) -> FloatArray:
    """The logarithms of the periods between bins."""
    periods_s = np.append(result.period_s, result.period_s[-1] * 2 ** (1 / 8))
    return np.asarray(np.log10(periods_s / 2 ** (1 / 16)))


def _level(unit: str) -> str:
    return "dB re 1 Pa²/Hz" if unit == "Pa" else "dB re 1 (m/s²)²/Hz"


def _empty(figure: Figure, axes: Axes) -> Figure:
    axes.text(0.5, 0.5, "No usable hour", ha="center", color=GREY, transform=axes.transAxes)
    return figure

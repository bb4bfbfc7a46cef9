"""Figures of the network's clock solution."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import date2num
from matplotlib.figure import Figure

from seatime._arrays import FloatArray, IntArray
from seatime._files import file_name, write_bytes
from seatime._times import format_time
from seatime.clock import Clock, sample_times_ns
from seatime.drift import ClockSolution, Gather, SolvedClock
from seatime.report._figure import (
    GREEN,
    GREY,
    ORANGE,
    RED,
    SOURCE_COLOURS,
    as_dates,
    png,
    set_title,
    time_axis,
)
from seatime.tasks import Runner, Task

_GAP = 0.06  # between two pairs' pictures, as a share of one


def solution_figure(solved: SolvedClock) -> Figure:
    """One station's clock and the evidence for it.

    Above is the clock's departure from a straight line, with its steps taken out, and its 95 %
    band. Below are its clearest pairs' correlations, lag across and days down, before and after
    correction. A clock that is right makes the stripes stand upright.
    """
    # The places are fixed, since a layout engine would take longer than all the drawing.
    tall = bool(solved.gathers)
    figure = Figure(figsize=(9.0, 7.6) if tall else (7.0, 3.2))
    _departure(
        figure.add_axes((0.09, 0.70, 0.89, 0.255) if tall else (0.11, 0.14, 0.87, 0.75)), solved
    )
    for bottom, when in ((0.365, "before"), (0.06, "after")) if tall else ():
        axes = figure.add_axes((0.09, bottom, 0.89, 0.245))
        _correlations(axes, solved.gathers, when)
    if tall:
        axes.set_xlabel("Lag (s); later if this station is ahead", fontsize=9)
    return figure


def by_figure_name(solution: ClockSolution) -> dict[str, SolvedClock]:
    """Each deployment under its station's name, with its first day if the station has several."""
    names = [one.name for one in solution.stations]
    return {
        file_name(one.name)
        + f"_{format_time(one.span_ns[0])[:10]}" * (names.count(one.name) > 1): one
        for one in solution.stations
    }


def save_solution_figures(solution: ClockSolution, folder: Path, runner: Runner) -> None:
    """Write `solution_figure` of each deployment. A large network's are drawn in parallel."""
    tasks = [
        Task(f"draw {name}", _save, (replace(one, waves=None), folder / f"{name}.png"), keep=False)
        for name, one in by_figure_name(solution).items()
    ]
    list(runner.run("Drawing", tasks))


def _save(solved: SolvedClock, path: Path) -> None:
    write_bytes(path, png(solution_figure(solved)))


def _departure(axes: Axes, solved: SolvedClock) -> None:
    clock, colour = solved.clock, SOURCE_COLOURS[solved.source]
    timed = clock if clock and clock.measured else None
    ends_ns = np.array((timed and timed.span_ns) or solved.span_ns)

    def off_s(times_ns: IntArray, drift_s: FloatArray) -> FloatArray:
        if not timed:
            return drift_s
        line_s = np.interp(times_ns, ends_ns, timed.drift_s(ends_ns) - _stepped_s(timed, ends_ns))
        return np.asarray(drift_s - _stepped_s(timed, times_ns) - line_s)

    if timed:
        times_ns = sample_times_ns(timed)
        for step in timed.steps:
            times_ns = times_ns[(times_ns < step.doubt_ns[0]) | (times_ns > step.doubt_ns[1])]
            label = f"step of {step.size_s:+.2f} s"
            axes.axvspan(*as_dates(step.doubt_ns), color=RED, alpha=0.5, label=label)
        curve_s, half_s = off_s(times_ns, timed.drift_s(times_ns)), 1.96 * timed.sigma_s(times_ns)
        days = as_dates(times_ns)
        axes.fill_between(days, curve_s - half_s, curve_s + half_s, color=colour, alpha=0.15, lw=0)
        axes.plot(days, curve_s, color=colour, label="clock, 95 %")
        if read := [knot for knot in timed.knots if not knot.modelled]:
            at_ns = np.array([knot.instrument_ns for knot in read])
            axes.plot(as_dates(at_ns), off_s(at_ns, timed.drift_s(at_ns)), "ks", ms=5, label="GPS")
    sharp = solved.shifts is not None
    for series, label, ink in (
        (solved.shifts, "noise" if solved.pairs else "array", GREEN),
        (solved.arrivals, "P waves", ORANGE),
    ):
        if series:
            points_s = off_s(series.time_ns, series.skew_s)
            if not timed and series is solved.shifts:  # it has no offset
                points_s = points_s - np.median(points_s)
            axes.plot(as_dates(series.time_ns), points_s, "o", ms=3, color=ink, label=label)
        if sharp and series is solved.shifts:  # P waves scatter far more, and must not hide it
            axes.set_ylim(axes.get_ylim())
    axes.axhline(0, color=GREY, lw=0.6)
    axes.set_xlim(*as_dates(ends_ns + np.ptp(ends_ns) // 100 * np.array([-1, 1])))
    state = "a reference" if solved.reference else "no clock"
    if timed:
        state = f"{timed.drift_ppm:+.4f} ppm, {solved.source}" + ", DISPUTED" * bool(timed.dispute)
    set_title(axes, f"{solved.name}: {state}")
    axes.set_ylabel("Off a line, less steps (s)" if timed else "Change of skew (s)", fontsize=9)
    axes.tick_params(labelsize=8)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(
            fontsize=8,
            ncols=6,
            frameon=False,
            loc="lower right",
            bbox_to_anchor=(1, 0.97),
            columnspacing=0.8,
            handletextpad=0.3,
            handlelength=1.2,
        )
    time_axis(axes)


def _stepped_s(clock: Clock, times_ns: IntArray) -> FloatArray:
    steps = (step.size_s * (times_ns > step.instrument_ns) for step in clock.steps)
    return np.asarray(sum(steps, np.zeros(len(times_ns))))


def _correlations(axes: Axes, gathers: Sequence[Gather], when: str) -> None:
    """The pairs side by side. Each row is drawn at its own time, and a gap stays blank."""
    every_ns = np.unique(np.concatenate([one.time_ns for one in gathers]))
    half_ns = max(
        int(np.median(np.diff(one.time_ns))) // 2 if len(one.time_ns) > 1 else 10**13
        for one in gathers
    )
    rows_ns = np.linspace(every_ns[0] - half_ns, every_ns[-1] + half_ns, 240)
    first, last = date2num(as_dates(rows_ns[[0, -1]].astype(np.int64)))
    ticks, labels = [], []
    for place, one in enumerate(gathers):
        apart_ns = np.abs(rows_ns[:, None] - one.time_ns)
        image = (
            getattr(one, when)[apart_ns.argmin(axis=1)]
            * (apart_ns.min(axis=1) <= 1.2 * half_ns)[:, None]
        )
        extent = place + _GAP / 2, place + 1 - _GAP / 2, last, first
        plain: dict[str, Any] = {"interpolation": "nearest", "interpolation_stage": "data"}
        axes.imshow(image, "RdBu_r", aspect="auto", vmin=-1, vmax=1, extent=extent, **plain)
        lag_s = float(f"{0.66 * one.reach_s:.1g}")
        ticks += [place + 0.5 + side * lag_s / one.reach_s * (1 - _GAP) / 2 for side in (-1, 0, 1)]
        labels += [f"{-lag_s:g}", "0", f"{lag_s:g}"]
        text = f"With {one.partner}, {when}"
        axes.text(
            place + _GAP / 2,
            1.02,
            text,
            fontsize=9,
            parse_math=False,
            transform=axes.get_xaxis_transform(),
        )
    axes.set(xlim=(0, len(gathers)), ylim=(last, first))
    axes.set_xticks(ticks, labels)
    days = np.linspace(first, last, 9)[1::2]
    axes.set_yticks(
        days,
        [
            str(day)[:10]
            for day in as_dates(np.linspace(rows_ns[0], rows_ns[-1], 9)[1::2].astype(np.int64))
        ],
    )
    axes.tick_params(labelsize=8)
    axes.set_frame_on(False)

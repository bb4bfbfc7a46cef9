"""Figures of an array's bearings and of its calibration."""

import math

import numpy as np
from matplotlib.figure import Figure

from seatime.bearing import ArraySkews, Calibration, Detection, Track
from seatime.report._figure import (
    BLUE,
    COLOURS,
    GREY,
    RED,
    as_dates,
    new_figure,
    set_title,
    time_axis,
)

_SECTOR_DEG = 5
_LABELLED_EVENTS = 6


def track_figure(name: str, result: Track) -> Figure:
    """Back-azimuth against time, by band. The largest events are labelled with their means."""
    figure, (axes,) = new_figure()
    size = 14 if len(result.detections) < 2000 else 3
    for number, (label, colour, found) in enumerate(_by_band(result)):
        times = as_dates([one.time_ns for one in found])
        bearings = [one.back_azimuth_deg for one in found]
        axes.scatter(times, bearings, size / (1 + number / 2), colour, linewidths=0, label=label)
    for event in sorted(result.events, key=lambda e: -e.detections)[:_LABELLED_EVENTS]:
        if event.detections > 2:
            middle = as_dates([(event.start_ns + event.end_ns) // 2])[0]
            axes.annotate(
                f"{event.back_azimuth_deg:.1f}°",
                (middle, event.back_azimuth_deg),
                (0, -13 if event.back_azimuth_deg > 310 else 7),
                textcoords="offset points",
                ha="center",
                fontsize=8,
            )
    set_title(axes, f"{name}: {len(result.detections)} detections")
    axes.set(ylabel="Back-azimuth (°)", ylim=(-5, 365), yticks=range(0, 361, 90))
    if result.span_ns:
        axes.set_xlim(*as_dates(result.span_ns))
    time_axis(axes)
    _band_legend(figure, result)
    return figure


def rose_figure(name: str, result: Track) -> Figure:
    """How many detections came from each direction, by band. A petal's area shows its count."""
    figure, (axes,) = new_figure(5, 3.6, subplot_kw={"projection": "polar"})
    edges = np.arange(0, 361, _SECTOR_DEG)
    total = np.zeros(len(edges) - 1)
    for label, colour, found in _by_band(result):
        inner = np.sqrt(total)
        total = total + np.histogram([one.back_azimuth_deg for one in found], edges)[0]
        petals = np.radians(edges[:-1]), np.sqrt(total) - inner, math.radians(_SECTOR_DEG), inner
        axes.bar(*petals, align="edge", color=colour, label=label)
    most = max(total.max(), 1)
    rings = np.unique([float(f"{math.ceil(most * part):.2g}") for part in (0.25, 1)])
    axes.set(theta_zero_location="N", theta_direction=-1, ylim=(0, 1.08 * math.sqrt(most)))
    crowding = sum(np.roll(total, shift) for shift in range(-5, 6))
    between = np.arange(4, len(total), 9)  # the sectors half way between the spokes
    axes.set(rlabel_position=edges[between[np.argmin(np.take(crowding, between))]])
    axes.set_xticks(
        np.radians(range(0, 360, 45)), ["N", "45°", "E", "135°", "S", "225°", "W", "315°"]
    )
    axes.set_yticks(np.sqrt(rings), [f"{ring:.0f}" for ring in rings], color=GREY)
    set_title(axes, f"{name}: detections in each {_SECTOR_DEG}°")
    _band_legend(figure, result)
    return figure


def calibration_figure(result: Calibration) -> Figure:
    """The array before and after, and its systematic error (Li et al. 2008, Figs. 1 and 2)."""
    figure, (plan, curve) = new_figure(10, 3.8, columns=2, width_ratios=(1, 1.6))
    marks = result.positions_m
    shifts = np.array([(shift.east_m, shift.north_m) for shift in result.shifts])
    room = 0.12 * np.ptp(marks, axis=0).max() / max(np.hypot(*shifts.T).max(), 1e-9)
    gain = max((g for g in (2, 5, 10, 20, 50, 100) if g <= room), default=1)
    around = np.argsort(np.arctan2(*(marks - marks.mean(axis=0)).T))
    for places, colour, label in (
        (marks, BLUE, "As listed"),
        (marks + gain * shifts, RED, "Corrected" + f" (shifts × {gain})" * (gain > 1)),
    ):
        plan.plot(*places[[*around, around[0]]].T, "o-", color=colour, ms=4, lw=0.8, label=label)
    for name, mark in zip(result.stations, marks, strict=False):
        plan.text(mark[0], mark[1], f"  {name}", fontsize=8, va="bottom", parse_math=False)
    plan.set(xlabel="East (m)", ylabel="North (m)", aspect="equal", adjustable="datalim")
    plan.margins(0.3)
    plan.legend(fontsize=8)
    set_title(plan, "Positions")

    band = result.errors_deg + np.array([[-2], [2]]) * result.sigma_errors_deg
    curve.fill_between(result.azimuths_deg, *band, color=BLUE, alpha=0.2, lw=0, label="± 2σ")
    curve.plot(result.azimuths_deg, result.errors_deg, color=BLUE, label="Fitted")
    used = [(s.true_azimuth_deg, s.error_deg) for s in result.shots if not s.problem]
    curve.plot(*np.transpose(used), "o", color=RED, ms=4, label="Shots")
    curve.axhline(0, color=GREY, lw=0.8)
    curve.set(xlabel="True back-azimuth (°)", ylabel="Measured − true (°)")
    curve.set(xlim=(0, 360), xticks=range(0, 361, 45))
    curve.legend(fontsize=8, ncols=3)
    mean = f"{result.mean_error_deg:+.2f} ± {result.sigma_mean_error_deg:.2f}°"
    set_title(curve, f"Systematic error: mean {mean}")
    return figure


def array_skews_figure(name: str, result: ArraySkews) -> Figure:
    """Each sensor's skew through time, and the sounds' speeds before and after it is removed."""
    figure, (skews, speeds) = new_figure(10, 3.6, columns=2)
    for k, (sensor, site) in enumerate(zip(result.sensors, result.stations, strict=True)):
        for one in result.series if k and not sensor.reason else ():
            times, colour = as_dates(one.times_ns[one.heard]), COLOURS[(k - 1) % len(COLOURS)]
            skew_s, sigma_s = one.skews_s[k, one.heard], one.sigmas_s[k, one.heard]
            band = skew_s - 2 * sigma_s, skew_s + 2 * sigma_s
            skews.fill_between(times, *band, color=colour, alpha=0.25, lw=0)
            skews.plot(times, skew_s, color=colour, label=site.name * (one is result.series[0]))
    skews.set(ylabel="Skew (s), ± 2σ", xlim=as_dates(result.span_ns))
    time_axis(skews)
    against = f"against {result.stations[0].name}" if result.determined else "not determined"
    set_title(skews, f"{name}: skews {against}")
    for used, marker, label in ((True, "o", "Corrected"), (False, "x", "Left out")):
        if sounds := [s for s in result.sounds if s.used == used and result.determined]:
            points = np.transpose([(s.back_azimuth_deg, s.speed_m_s) for s in sounds])
            speeds.plot(*points, marker, color=BLUE if used else RED, ms=4, label=label)
    if result.sounds:
        points = np.transpose(
            [(s.stamped_back_azimuth_deg, s.stamped_speed_m_s) for s in result.sounds]
        )
        speeds.plot(*points, "o", color=GREY, mfc="none", ms=4, label="Before", zorder=1)
        speeds.set_ylim(top=min(speeds.get_ylim()[1], 2 * np.median(points[1])))
        speeds.set_ylim(bottom=max(speeds.get_ylim()[0], 0))
        speeds.legend(fontsize=8)
    if result.determined:
        skews.legend(fontsize=8)
    speeds.set(xlabel="Back-azimuth (°)", ylabel="Speed across the array (m/s)")
    speeds.set(xlim=(0, 360), xticks=range(0, 361, 45))
    set_title(speeds, "With right clocks, the speed is the same from every side")
    return figure


def _by_band(result: Track) -> list[tuple[str, str, list[Detection]]]:
    bands: dict[tuple[float, float], list[Detection]] = {}
    for one in result.detections:
        bands.setdefault(one.band_hz, []).append(one)
    return [
        (f"{low:g}-{high:g} Hz", COLOURS[number % len(COLOURS)], found)
        for number, ((low, high), found) in enumerate(sorted(bands.items()))
    ]


def _band_legend(figure: Figure, result: Track) -> None:
    if result.detections:
        figure.legend(loc="outside right center", fontsize=8, frameon=False, markerscale=1.5)

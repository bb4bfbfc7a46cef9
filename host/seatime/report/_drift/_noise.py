"""Figures of noise timing."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from seatime._files import file_name
from seatime.drift import NoiseTiming, StationTiming
from seatime.report._figure import (
    BLUE,
    GREY,
    ORANGE,
    RED,
    as_dates,
    new_figure,
    set_title,
    time_axis,
)


def noise_figures(result: NoiseTiming) -> Iterator[tuple[str, Figure]]:
    """Every figure that has something to show, with a name for its file."""
    if any(timing.pairs for timing in result.stations):
        yield "noise_array", array_figure(result)
    if any(np.isfinite(one.t_app_s) for one in result.measurements):
        yield "noise_pairs", pairs_figure(result)
    for timing in result.stations:
        name = file_name(timing.station)
        held = timing.reference or timing.relative_to == timing.station
        if timing.series and (timing.events or not held):
            yield f"noise_skew_{name}", skew_figure(timing)
        if timing.frequency:
            yield f"noise_frequency_{name}", frequency_figure(timing)


def array_figure(result: NoiseTiming) -> Figure:
    """Every station's skew at the epoch, and its drift, with 95 % intervals."""
    timings = [timing for timing in result.stations if timing.pairs]
    rows = [("skew_s", "skew_sigma_s", "Skew (s)")]
    if any(timing.drift_ppm is not None for timing in timings):
        rows.append(("drift_ppm", "drift_sigma_ppm", "Drift (ppm)"))
    width_in = float(np.clip(0.14 * len(timings) + 1, 7, 13))
    figure, panels = new_figure(width_in, 1.2 + 1.8 * len(rows), len(rows), sharex=True)
    for axes, (value, sigma, label) in zip(panels, rows, strict=True):
        for reference, colour, marker, name in (
            (True, GREY, "s", "Reference"),
            (False, BLUE, "o", "Timed"),
        ):
            at = [k for k, timing in enumerate(timings) if timing.reference == reference]
            values, sigmas = (
                np.array([getattr(timings[k], n) for k in at], float) for n in (value, sigma)
            )
            if at:
                axes.errorbar(at, values, 1.96 * sigmas, fmt=marker, ms=4, color=colour, label=name)
        axes.set_ylabel(label)
    relative = ", relative" if any(timing.relative_to for timing in timings) else ""
    set_title(panels[0], f"Clocks from noise ({result.method}{relative}), with 95 % intervals")
    panels[0].legend(fontsize=8, ncols=2, loc="lower right", bbox_to_anchor=(1, 1), frameon=False)
    names = [timing.station for timing in timings]
    many = len(names) > 12
    panels[-1].set_xticks(
        range(len(names)), names, rotation=90 * many, fontsize=9 - 2 * many, parse_math=False
    )
    panels[-1].set_xlim(-0.7, len(names) - 0.3)
    return figure


def pairs_figure(result: NoiseTiming) -> Figure:
    """The asymmetry that the clocks leave in each pair: illumination shows as a wave in azimuth."""
    curves = {timing.station: timing for timing in result.stations if timing.skew_s is not None}
    left: dict[tuple[float, float], list[float]] = {}
    for one in result.measurements:
        if one.used and np.isfinite(one.t_app_s) and {one.station1, one.station2} <= curves.keys():
            first, second = (
                _skew_s(curves[code], one.time_ns) for code in (one.station1, one.station2)
            )
            left.setdefault((one.azimuth_deg, one.distance_m), []).append(
                one.t_app_s / 2 - second + first
            )
    azimuth_deg, distance_m = np.reshape(list(left), (-1, 2)).T
    residual_s = np.array([np.mean(values) for values in left.values()])
    figure, (axes,) = new_figure()
    size = 24 if len(left) < 200 else 6
    dots = axes.scatter(
        azimuth_deg % 180, np.where(azimuth_deg < 180, 1, -1) * residual_s, size, distance_m / 1000
    )
    figure.colorbar(dots, label="Distance (km)")
    set_title(axes, "Asymmetry left in each pair")
    axes.set(xlabel="Azimuth (°)", ylabel="Residual (s)", xlim=(0, 180), xticks=range(0, 181, 30))
    return figure


def skew_figure(timing: StationTiming) -> Figure:
    """One station's skew stack by stack, with the fitted clock, and what that leaves."""
    figure, (axes, below) = new_figure(5, 3.2, 2, sharex=True, height_ratios=(2, 1))
    if series := timing.series:
        dates = as_dates(series.time_ns)
        axes.plot(dates, series.fitted_s, color=ORANGE)
        axes.plot(dates, series.skew_s, "o", ms=3, color=BLUE)
        left_ms = 1000 * (series.skew_s - series.fitted_s)
        below.errorbar(dates, left_ms, 1000 * series.sigma_s, fmt="o", ms=3, lw=0.8, color=BLUE)
        below.axhline(0, color=ORANGE)
    for event in timing.events:
        axes.axvline(as_dates([event.time_ns])[0], color=RED, ls=":", label=event.kind.capitalize())
    if timing.events:
        axes.legend(fontsize=8)
    known = timing.drift_ppm is not None
    drift = f"{timing.drift_ppm:+.3f} ± {timing.drift_sigma_ppm:.3f} ppm" if known else "no drift"
    against = f" against {timing.relative_to}" if timing.relative_to else ""
    set_title(axes, f"{timing.station}: {drift} from noise{against}")
    axes.set_ylabel("Skew (s)" if timing.skew_s is not None else "Change (s)")
    below.set_ylabel("Left (ms)")
    time_axis(below)
    return figure


def frequency_figure(timing: StationTiming) -> Figure:
    """One station's skew in narrow bands. A clock's error is level; a response's is not."""
    figure, (axes,) = new_figure(5, 3.2)
    if fit := timing.frequency:
        hz = fit.frequency_hz
        axes.errorbar(hz, fit.skew_s, fit.sigma_s, fmt="o", ms=4, lw=0.8, color=BLUE)
        axes.plot(hz, fit.constant_s + 0 * hz, color=GREY, label="Constant")
        axes.plot(hz, fit.intercept_s + fit.slope_s_per_hz * hz, color=ORANGE, label="Linear")
        axes.legend(fontsize=8)
        verdict = (
            f"a phase error of {fit.phase_deg:+.0f}°" if fit.varies else "no phase error is seen"
        )
        set_title(axes, f"{timing.station}: {verdict}")
    axes.set(xlabel="Frequency (Hz)", ylabel="Skew (s)")
    return figure


def _skew_s(timing: StationTiming, time_ns: int) -> float:
    series = timing.series
    if series is None or len(series.time_ns) < 2:
        since_s = (time_ns - (timing.time_ns or time_ns)) / 1e9
        return (timing.skew_s or 0) + (timing.drift_ppm or 0) * 1e-6 * since_s
    return float(np.interp(time_ns, series.time_ns, series.fitted_s))

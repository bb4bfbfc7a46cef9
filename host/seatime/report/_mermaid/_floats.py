"""Figures of floats: their tracks, the ocean's response, record sections and residuals."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from seatime._times import format_time
from seatime.dsp import bandpass
from seatime.mermaid import (
    SHOWN_S,
    WINDOW_S,
    Conversion,
    OceanResponse,
    Profile,
    Residual,
    Residuals,
)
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

_BAND_HZ = 0.4, 2.0


def float_figure(conversion: Conversion, station: str) -> Figure:
    """A map of a float's track with its records, beside its depth and its clock's skew."""
    figure, (spare, depth, other, skew) = new_figure(9, 4.4, 2, 2)
    spare.remove()
    other.remove()
    skew.sharex(depth)
    chart = figure.add_subplot(depth.get_gridspec()[:, 0])  # type: ignore[index]
    track = conversion.tracks[station]
    records = [record for record in conversion.records if record.station == station]
    latitudes = np.array([point.latitude for point in track.waypoints])
    longitudes = np.unwrap([point.longitude for point in track.waypoints], period=360)
    fixed = np.array([not point.estimated for point in track.waypoints], bool)
    chart.plot(longitudes, latitudes, color=GREY, linewidth=0.8)
    chart.plot(longitudes[fixed], latitudes[fixed], ".", color=BLUE, label="GPS fix")
    if len(latitudes):
        places = [(r.longitude, r.latitude) for r in records if r.latitude is not None]
        east, north = np.array(places, float).reshape(-1, 2).T
        east = (east - longitudes.mean() + 180) % 360 - 180 + longitudes.mean()
        chart.plot(east, north, "^", color=ORANGE, markersize=4, label="Record")
        chart.plot(
            longitudes[-1], latitudes[-1], "o", color=RED, fillstyle="none", label="Last fix"
        )
        chart.set_aspect(1 / max(math.cos(math.radians(latitudes.mean())), 0.05), "datalim")
    chart.xaxis.set_major_locator(MaxNLocator(4))
    chart.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{(x + 180) % 360 - 180:.7g}"))
    chart.ticklabel_format(axis="y", useOffset=False)
    chart.set(xlabel="Longitude (°)", ylabel="Latitude (°)")
    chart.tick_params(labelsize=9)
    chart.grid(alpha=0.25, linewidth=0.6)
    chart.legend(fontsize=8)
    set_title(chart, f"{station}: {len(records)} records")

    depth.plot(as_dates(track.depth_times_ns), track.depths_m, ".", color=GREY, markersize=2)
    heard = as_dates([record.start_ns for record in records])
    depth.plot(
        heard, np.array([r.depth_m for r in records], float), "^", color=ORANGE, markersize=4
    )
    depth.invert_yaxis()
    depth.set_ylabel("Depth (m)")
    depth.tick_params(labelbottom=False)
    for clock in conversion.clocks:
        if clock.station == station:
            times = as_dates([knot.instrument_ns for knot in clock.knots])
            skew.plot(times, [knot.skew_s for knot in clock.knots], ".-", color=BLUE)
    skew.set_ylabel("Skew (s)")
    time_axis(skew)
    return figure


def response_figure(
    response: OceanResponse, profile: Profile | None = None, float_depth_m: float | None = None
) -> Figure:
    """The response in the band that is modelled, under the seafloor that gave it."""
    figure, axes = new_figure(7, 5 if profile else 3.2, 2 if profile else 1)
    if profile:
        floor_km, bottom_m = profile.distance_m / 1000, 1.1 * profile.depth_m.max()
        axes[0].fill_between(floor_km, profile.depth_m, bottom_m, color=GREY, alpha=0.5)
        axes[0].plot([0], [float_depth_m or math.nan], "v", color=ORANGE)
        axes[0].set(xlabel="Distance from the float, away from the earthquake (km)")
        axes[0].set(ylabel="Depth (m)", ylim=(bottom_m, 0), xlim=floor_km[[0, -1]])
    values = bandpass(response.response_pa_per_m, 1 / response.delta_s, _BAND_HZ, zero_phase=True)
    axes[-1].plot(response.lags_s, values / 1e6, color=BLUE, linewidth=1)
    axes[-1].set(xlabel="Lag (s)", ylabel="Pa per µm, each sample", xlim=response.lags_s[[0, -1]])
    error = f"estimated error {response.relative_error:.1%}"
    set_title(axes[-1], f"Response at 0.4-2 Hz ({response.method}; {error})")
    return figure


def section_figure(records: Sequence[Residual]) -> Figure:
    """One earthquake's records and their aligned synthetics, as in the paper's Fig. 11."""
    figure, (axes,) = new_figure(8, 1.5 + 0.85 * len(records))
    axes.grid(False)
    axes.axvspan(-WINDOW_S, WINDOW_S, color=ORANGE, alpha=0.15, linewidth=0)
    for row, record in enumerate(records):
        times_s = np.linspace(*SHOWN_S, len(record.observed_pa))
        peak_pa = float(np.abs(record.observed_pa).max())
        for values, colour in ((record.observed_pa, BLUE), (record.synthetic_pa, RED)):
            axes.plot(
                times_s, row - 0.42 * np.clip(values / peak_pa, -1.2, 1.2), color=colour, lw=0.8
            )
        echoes_s = np.arange(0, SHOWN_S[1], record.round_trip_s)
        axes.vlines(echoes_s, row + 0.38, row + 0.48, color="black", linewidth=0.8)
        relative = "" if record.relative_percent is None else f" ({record.relative_percent:+.2f} %)"
        above = f"{record.shift_s:+.2f} s{relative}, r = {record.correlation:.2f}"
        below = f"{record.band_hz[0]:.2f}-{record.band_hz[1]:.2f} Hz, {peak_pa:.3g} Pa"
        axes.text(SHOWN_S[0] + 0.3, row - 0.17, above, fontsize=8)
        axes.text(SHOWN_S[0] + 0.3, row + 0.28, below, fontsize=8, color=GREY)
        axes.text(SHOWN_S[1] - 0.3, row - 0.3, ", ".join(record.flags), fontsize=8, ha="right")
    names = [r.station + (f"\n{r.distance_deg:.1f}°" if r.distance_deg else "") for r in records]
    axes.set_yticks(range(len(records)), names, parse_math=False)
    axes.set(xlabel="Time after the pick (s)", xlim=SHOWN_S, ylim=(len(records) - 0.4, -0.6))
    kinds = " and ".join(sorted({record.synthetic for record in records}))
    figure.legend(
        axes.lines[:2],
        ["Observed", f"Synthetic ({kinds})"],
        loc="outside lower center",
        ncols=2,
        fontsize=8,
        frameon=False,
    )
    source = records[0].source
    title = format_time((source and source.time_ns) or records[0].pick_ns)[:19].replace("T", " ")
    if source:
        title += f", M {source.magnitude:.1f}" if source.magnitude else ""
        title += f", {source.depth_km:.0f} km deep"
    set_title(axes, title)
    return figure


def histograms_figure(residuals: Residuals) -> Figure:
    """All measurements, as in the paper's Fig. 15, and in blue those that pass its cuts."""
    figure, axes = new_figure(9, 7, 3, 3)
    records = residuals.records
    passed = np.array([not record.failed_cuts for record in records], bool)
    panels = {
        "Residual (s)": [r.shift_s for r in records],
        "log₁₀ SNR": [math.log10(r.snr) for r in records],
        "Correlation": [r.correlation for r in records],
        "Relative residual (%)": [r.relative_percent for r in records],
        "Bandwidth (Hz)": [r.band_hz[1] - r.band_hz[0] for r in records],
        "Distance (°)": [r.distance_deg for r in records],
        "Source depth (km)": [r.source and r.source.depth_km for r in records],
        "Back-azimuth (°)": [r.back_azimuth_deg for r in records],
    }
    edges = {
        "Correlation": np.linspace(0, 1, 21),
        "Bandwidth (Hz)": np.arange(0.475, 1.65, 0.05),
        "Distance (°)": np.arange(0, 181, 10),
        "Source depth (km)": np.arange(0, 726, 25),
        "Back-azimuth (°)": np.arange(0, 361, 15),
    }
    coverage = axes.pop(5)
    for panel, (label, values) in zip(axes, panels.items(), strict=True):
        _histogram(panel, label, np.array(values, float), passed, edges.get(label))
    corners = np.arange(0.4, 2.01, 0.05)
    low, high = np.array([record.band_hz for record in records]).reshape(-1, 2).T[..., None]
    inside = (low < corners[:-1] + 0.025) & (corners[:-1] + 0.025 < high)
    coverage.stairs(inside.sum(axis=0), corners, fill=True, color=GREY, label="All")
    coverage.stairs(
        inside[passed].sum(axis=0), corners, fill=True, color=BLUE, label="Pass the cuts"
    )
    coverage.set_xlabel("Frequency in the band (Hz)")
    for panel in (*axes, coverage):
        panel.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    figure.supylabel("Records", fontsize=10)
    figure.legend(loc="outside lower center", ncols=2, fontsize=9, frameon=False)
    return figure


def _histogram(
    axes: Axes, label: str, values: np.ndarray, passed: np.ndarray, edges: np.ndarray | None
) -> None:
    known = np.isfinite(values)
    axes.set_xlabel(label)
    if known.any():
        bins = np.histogram_bin_edges(values[known], 20) if edges is None else edges
        for chosen, colour in ((known, GREY), (known & passed, BLUE)):
            axes.hist(values[chosen], bins.tolist(), color=colour)
        set_title(axes, f"Median {np.median(values[known]):.3g}")

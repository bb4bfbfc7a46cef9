"""Figures of a drift from P waves."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seatime._times import SECOND_NS, format_time
from seatime.drift import Observation, TeleseismicDrift
from seatime.report._figure import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    as_dates,
    new_figure,
    quick_figure,
    set_title,
    time_axis,
)

PICKS_PER_PAGE = 40
_STYLES = {  # any other status is grey
    "used": (BLUE, "o"),
    "unconfirmed": (BLUE, "s"),
    "later_phase": (ORANGE, "^"),
    "outlier": (RED, "x"),
}
_MARGIN_S = 15.0  # around the line; picks further off are drawn at the edge


def residual_figure(
    result: TeleseismicDrift,
    size_in: tuple[float, float] = (5.0, 3.2),
) -> Figure:
    """Observed minus predicted times, with the fit, its 95 % band and any measured clock."""
    figure, (axes,) = quick_figure(size_in, bottom_in=0.85)
    limits = -math.inf, math.inf
    if fit := result.fit:
        times_ns = np.linspace(result.start_ns, result.end_ns, 100).astype(np.int64)
        elapsed_s = (times_ns - result.start_ns) / SECOND_NS
        line, band = fit.residual_s(elapsed_s), fit.band_s(elapsed_s)
        axes.fill_between(as_dates(times_ns), line - band, line + band, color=BLUE, alpha=0.2, lw=0)
        axes.plot(as_dates(times_ns), line, color=BLUE, label="fit, 95 % band")
        if (measured := result.stated) and result.check:
            gained_s = measured.drift_s(times_ns) - measured.drift_s(result.start_ns)
            shift_s = result.check.left.residual_s(fit.centre_s)
            axes.plot(as_dates(times_ns), gained_s + shift_s, "--", color=GREEN, label="measured")
        limits = float(line.min()) - _MARGIN_S, float(line.max()) + _MARGIN_S
        half_ppm = fit.ci95_ppm[1] - fit.drift_ppm
        title = f"{fit.drift_ppm:+.3f} ± {half_ppm:.3f} ppm from {fit.used} P waves"
        title += "" if result.clock else "; no clock"
    else:
        title = "drift not determined"
    groups: dict[str, list[Observation]] = {}
    for seen in result.observations:
        groups.setdefault(seen.status if seen.status in _STYLES else "excluded", []).append(seen)
    for status, group in sorted(groups.items(), reverse=True):
        colour, marker = _STYLES.get(status, (GREY, "."))
        dates = as_dates([seen.pick.time_ns for seen in group])
        residuals_s = np.array([seen.residual_s for seen in group])
        shown_s = np.clip(residuals_s, *limits)
        bars = [seen.arrival.sigma_s for seen in group] if status == "used" else None
        label = f"{status.replace('_', ' ')} ({len(group)})"
        axes.errorbar(dates, shown_s, bars, fmt=marker, color=colour, ms=4, lw=0.8, label=label)
        for date, at_s, true_s in zip(dates, shown_s, residuals_s, strict=True):
            if at_s != true_s and len(group) <= PICKS_PER_PAGE:
                axes.text(date, at_s, "↑" if true_s > at_s else "↓", color=colour, va="center")
    if groups:
        figure.legend(loc="lower center", ncols=3, fontsize=8, frameon=False)
        time_axis(axes)
    else:
        _say(axes, "No picks")
    set_title(axes, f"{result.station}: {title}")
    axes.set_ylabel("Observed − predicted (s)")
    return figure


def picks_figure(result: TeleseismicDrift, page: int = 0) -> Figure | None:
    """Each pick on its filtered waveform, 40 to a page. None past the last page.

    The band is the pick's own uncertainty; the dashed line is where the fit expects the wave.
    """
    shown = [seen for seen in result.observations if seen.pick.snippet]
    shown = shown[page * PICKS_PER_PAGE : (page + 1) * PICKS_PER_PAGE]
    if not shown:
        return None
    columns = min(math.ceil(len(shown) / 10), 3)
    rows = math.ceil(len(shown) / columns)
    figure, panels = new_figure(max(3.3 * columns, 6), 0.55 * rows + 0.9, 1, columns, sharex=True)
    for at, seen in enumerate(shown):
        _draw_pick(panels[at // rows], -(at % rows), seen, result)
    for axes in panels:
        axes.set(xlim=(-20, 20), ylim=(0.5 - rows, 0.7), yticks=[], xlabel="Time from the pick (s)")
    set_title(panels[0], f"{result.station}: picks" + (" (dashed: the fit)" if result.fit else ""))
    return figure


def _draw_pick(axes: Axes, level: int, seen: Observation, result: TeleseismicDrift) -> None:
    pick, event = seen.pick, seen.arrival.event
    if not (snippet := pick.snippet):
        return
    colour = _STYLES.get(seen.status, (GREY,))[0]
    times_s = snippet.start_s + np.arange(len(snippet.samples)) / snippet.rate_hz
    peak = np.abs(snippet.samples).max(initial=0) or 1
    axes.plot(times_s, level + 0.36 * snippet.samples / peak, color="black", lw=0.5)
    height = level - 0.36, level + 0.36
    axes.fill_betweenx(height, -pick.qc_s, pick.qc_s, color=colour, alpha=0.3, lw=0)
    axes.plot([0, 0], height, color=colour, lw=1.2)
    if result.fit:
        expected_s = float(result.fit.residual_s(seen.elapsed_s)) - seen.residual_s
        axes.plot([expected_s] * 2, height, "--", color=GREEN, lw=1.2)
    size = "" if event.magnitude is None else f" M{event.magnitude:.1f}"
    snr = "" if pick.snr is None else f", SNR {pick.snr:.0f}"
    label = f"{format_time(event.time_ns)[:10]}{size} {seen.arrival.phases[0]}\n"
    label += seen.status.replace("_", " ") + snr
    axes.text(-19.5, level + 0.14, label, fontsize=6.5, color=colour, va="bottom")


def _say(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, ha="center", color=GREY, transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])

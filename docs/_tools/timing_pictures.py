"""Draw the diagrams of the pages on timing and positions. All their numbers are made up here.

python docs/_tools/timing_pictures.py
"""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

_IMAGES = Path(__file__).parent.parent / "images"
_BLUE, _ORANGE, _GREY = "#1f6fb2", "#d9662b", "#666666"


def clock_bend(axes: Axes) -> None:
    """A clock that ages by 0.1 ppm a year, beside the line through its two GPS readings."""
    day = np.linspace(0, 365, 100)
    line = 3 * day / 365
    true = line + 0.1 * 0.0864 / 365 * day * (day - 365) / 2
    axes.plot(day, line, "--", color=_GREY, label="the straight line")
    axes.plot(day, true, color=_BLUE, label="the true skew of a clock that ages")
    axes.plot([0, 365], [0, 3], "ks", label="GPS readings: the sync and the check")
    axes.vlines(day[50], true[50], line[50], color=_ORANGE, lw=3, label="the line's error: 0.39 s")
    axes.set(xlabel="Days since the sync", ylabel="Skew (s)")


def noise_symmetry(axes: Axes) -> None:
    """The correlation of two stations, with equal clocks and with a skew of 5 s."""
    lag = np.linspace(-45, 45, 900)
    for level, skew, colour, label in (
        (3, 0, _BLUE, "The clocks agree: the centre is at 0 s."),
        (0, 5, _ORANGE, "The second clock is 5 s ahead: the centre is at +5 s."),
    ):
        late = np.abs(lag - skew) - 22
        axes.plot(lag, level + np.exp(-((late / 6) ** 2)) * np.cos(1.3 * late), color=colour)
        axes.vlines(skew, level - 0.8, level + 0.8, color="k", linestyles=":")
        axes.text(-45, level + 1.2, label, color=colour)
    axes.set(xlabel="Lag (s)", ylabel="Correlation", yticks=[], ylim=(-1, 4.8))


def p_wave_drift(axes: Axes) -> None:
    """P waves on a clock that is fast by 0.4 ppm."""
    random = np.random.default_rng(1)
    day = np.sort(random.uniform(0, 730, 20))
    late = 0.4 * 0.0864 * day + random.normal(0, 2, day.size)
    ends = np.array([0, 730])
    fit = np.polyval(np.polyfit(day, late, 1), ends)
    axes.errorbar(day, late, 2, fmt="o", color=_BLUE, label="one earthquake, with its error")
    axes.plot(ends, fit, color=_ORANGE, label="the fitted line: its slope is the drift")
    axes.set(xlabel="Days since the sync", ylabel="Observed − predicted time (s)")


def ranging(axes: Axes) -> None:
    """A ship that pings an instrument from three places."""
    for east in (-2.5, 0.9, 2.5):
        axes.plot([east, 0.4], [0, 4], ":", color=_BLUE)
    axes.axhline(0, color=_BLUE, lw=1)
    axes.axhspan(4, 4.4, color="#d8c9a8")
    axes.plot([-2.5, 0.9, 2.5], [-0.1] * 3, "v", ms=10, color=_BLUE, label="the ship, at each ping")
    axes.plot([0, 0.1, 0.4], [0, 2, 4], "--", color=_GREY, label="the path as it sank")
    axes.plot(0.4, 3.9, "s", ms=9, color=_ORANGE, label="the instrument")
    axes.set(xlabel="East of the drop point (km)", ylabel="Depth (km)")
    axes.set(xlim=(-5, 3), ylim=(4.4, -0.5))


if __name__ == "__main__":
    for draw in (clock_bend, noise_symmetry, p_wave_drift, ranging):
        figure = Figure(figsize=(7, 3), layout="constrained")
        panel = figure.subplots()
        draw(panel)
        panel.spines[["top", "right"]].set_visible(False)
        if panel.get_legend_handles_labels()[0]:
            panel.legend(frameon=False, loc="center left" if draw is ranging else "upper left")
        figure.savefig(_IMAGES / f"{draw.__name__.replace('_', '-')}.png", dpi=100)

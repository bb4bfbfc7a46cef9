"""Draw the pictures of the pages on floats, bearings, correction, quality and processing.

Run ``python docs/_tools/method_pictures.py``, with the names of some pictures or with none for all.
"""

import io
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from seatime import mermaid, quality, report
from seatime.recording import Recording, Window, write_mseed

DOCS = Path(__file__).parent.parent
BLUE, ORANGE, GREEN, GREY, WATER = "#0072b2", "#d55e00", "#009e73", "#6b7280", "#dceefa"


def _panels(columns: int = 1, height_in: float = 2.8) -> tuple[Figure, list[Axes]]:
    """A figure whose panels have no axes."""
    figure = Figure(figsize=(7.4, height_in), layout="constrained")
    panels = list(figure.subplots(1, columns, squeeze=False).flat)
    for panel in panels:
        panel.set_axis_off()
    return figure, panels


def _label(axes: Axes, x: float, y: float, text: str, colour: str = "black", **more: Any) -> None:
    axes.text(x, y, text, color=colour, **{"ha": "center", "va": "center", "size": 9, **more})


def _arrow(axes: Axes, start: Any, end: Any, colour: str = GREY) -> None:
    style = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", end, start, arrowprops=style)


def float_echoes() -> Figure:
    figure, (sea, trace) = _panels(2)
    sea.axhspan(0, 4.5, color=WATER)
    sea.axhspan(4.5, 6.2, color="0.85")
    sea.set(xlim=(0, 6), ylim=(6.2, -0.5))
    for start, turn, end, colour in (
        ((2.4, 6), (3.4, 4.5), (4, 1.65), BLUE),
        ((1.8, 6), (2.8, 4.5), (3.7, 0), ORANGE),
    ):
        _arrow(sea, start, turn, colour)
        _arrow(sea, turn, end, colour)
    _arrow(sea, (3.7, 0), (3.97, 1.35), ORANGE)
    sea.plot(4, 1.5, "ko")
    for x, y, text in (
        (0.1, -0.25, "Sea surface"),
        (0.1, 4.25, "Seafloor, 4500 m"),
        (0.1, 5.5, "P wave"),
        (4.2, 1.5, "Float, 1500 m"),
    ):
        _label(sea, x, y, text, ha="left")
    _label(sea, 4.3, 3, "direct", BLUE)
    _label(sea, 2.8, 1.2, "echo", ORANGE)
    found = mermaid.ocean_response(4500, 1500, 0)
    pulse = np.convolve(found.response_pa_per_m, np.hanning(11), "same")
    trace.set_axis_on()
    trace.plot(found.lags_s, pulse / pulse.max(), color="black", linewidth=1)
    trace.set(xlim=(0, 18), ylim=(-1.2, 1.4), yticks=[0], ylabel="Pressure at the float")
    trace.set(xlabel="Time after a pulse at the seafloor (s)")
    _label(trace, 2, 1.18, "direct", BLUE)
    _label(trace, 4.4, 1.18, "echo", ORANGE)
    _label(trace, 12, 0.8, "later echoes", GREY)
    return figure


def refraction() -> Figure:
    figure, (axes,) = _panels(height_in=2.5)
    x = np.linspace(0, 10, 100)
    axes.plot(x, 0.05 * x * (10 - x), color=BLUE)
    axes.plot([0, 10], [0, 0], "--", color=GREY)
    axes.plot([0, 10], [0, 0], "ko")
    _arrow(axes, (0, 0), (4, 2), ORANGE)
    angle = np.linspace(0, np.arctan(0.5))
    axes.plot(1.6 * np.cos(angle), 1.6 * np.sin(angle), color=ORANGE)
    _label(axes, 2.3, 0.35, "deviation", ORANGE)
    _label(axes, 2.2, 1.8, "measured bearing", ORANGE)
    _label(axes, 5, 0.9, "path of the sound", BLUE)
    _label(axes, 5, -0.3, "shortest path (geodesic)", GREY)
    _label(axes, 7.5, 2, "warmer water: faster sound")
    _label(axes, 7.5, -0.8, "colder water: slower sound")
    _label(axes, 0, -0.3, "Array")
    _label(axes, 10, -0.3, "Source")
    axes.set(aspect="equal", ylim=(-1, 2.3))
    return figure


def bode() -> Figure:
    inventory = quality.build_inventory(DOCS.parent / "examples/network.toml")
    return report.bode_figure(quality.response_curves(inventory.select(station="RR26")))


def plane_wave() -> Figure:
    figure, (plan, traces) = _panels(2)
    places_km = np.array([[0, 0], [1.9, -0.5], [1.3, 1.4]])
    toward = np.array([np.sin(np.radians(60)), np.cos(np.radians(60))])
    across = np.array([toward[1], -toward[0]])
    time_s = np.linspace(0, 2.5, 400)
    for number, place in enumerate(places_km):
        colour, name = (BLUE, ORANGE, GREEN)[number], f"H{number + 1}"
        plan.plot(*place, "o", color=colour)
        _label(plan, place[0], place[1] - 0.25, name, colour)
        lag_s = time_s - 1.8 + place @ toward / 1.5
        wave = 0.45 * np.cos(40 * lag_s) * np.exp(-((lag_s / 0.12) ** 2))
        traces.plot(time_s, wave - number, color=colour, linewidth=1)
    for distance_km in (2.4, 2.7, 3.0):
        ends = distance_km * toward + np.outer([-0.9, 0.9], across)
        plan.plot(*ends.T, color=GREY, linewidth=1)
    _arrow(plan, (0, 0), (0, 1.7))
    _arrow(plan, (0, 0), 2.2 * toward, "black")
    angle = np.radians(np.linspace(0, 60))
    plan.plot(0.6 * np.sin(angle), 0.6 * np.cos(angle), "k", linewidth=1)
    _label(plan, 0, 1.9, "North")
    _label(plan, 0.65, 0.95, "back-\nazimuth")
    _label(plan, 2.9, 0.15, "wavefronts", GREY)
    plan.set(aspect="equal", xlim=(-0.4, 3.5))
    traces.set_axis_on()
    traces.set(xlabel="Time (s)", yticks=[0, -1, -2], yticklabels=["H1", "H2", "H3"])
    return figure


def slowness_circle() -> Figure:
    figure, panels = _panels(3, 2.4)
    angle = np.linspace(0, 2 * np.pi, 97)
    east, north = np.sin(angle), np.cos(angle)
    cases = {
        "All is right": (east, north),
        "One clock is wrong": (east + 0.3, north + 0.15),
        "One position is wrong": (1.25 * east + 0.15 * north, north),
    }
    for axes, (title, (x, y)) in zip(panels, cases.items(), strict=True):
        axes.plot(east, north, "--", color=GREY, linewidth=1)
        axes.plot(0, 0, "+", color=GREY)
        axes.plot(x[::6], y[::6], "o", color=BLUE, markersize=4)
        axes.set(aspect="equal", xlim=(-1.4, 1.4), ylim=(-1.2, 1.3))
        axes.set_title(title, size=10)
    return figure


def records_moved() -> Figure:
    figure, (axes,) = _panels(height_in=2.1)
    for number in range(5):
        raw, corrected = 2.0 * number + 0.12 * number, 2.0 * number
        axes.broken_barh([(raw, 1.8)], (1.5, 0.6), color=WATER, edgecolor=GREY)
        axes.broken_barh([(corrected, 1.8)], (0, 0.6), color=WATER, edgecolor=BLUE)
        _arrow(axes, (raw, 1.5), (corrected, 0.6), ORANGE)
        _label(axes, raw + 0.9, 1.8, f"record {number + 1}")
        _label(axes, corrected + 0.9, 0.3, f"record {number + 1}")
    _label(
        axes, 0, 2.35, "Raw: the clock runs fast, so the stamps are more and more late", ha="left"
    )
    _label(axes, 0, -0.3, "Corrected: each start is moved back by the skew at that time", ha="left")
    axes.set(ylim=(-0.5, 2.6))
    return figure


def ppsd() -> Figure:
    """Six days of noise with a microseism peak, and a storm in the middle."""
    count, random = 6 * 86400, np.random.default_rng(0)
    period_s = 1 / np.maximum(np.fft.rfftfreq(count), 1e-4)
    level_db = np.interp(
        np.log(period_s), np.log([2, 5, 12, 30, 500]), [-125, -112, -150, -165, -148]
    )
    spectrum = np.fft.rfft(random.normal(size=count)) * 10 ** (level_db / 20) / np.sqrt(2)
    storm = 1 + 3 * np.exp(-(np.linspace(-5, 5, count) ** 2))
    window = Window.regular("XX.OBS1..LHZ", 1.0, 10**18, np.fft.irfft(spectrum) * storm)
    with TemporaryDirectory() as folder:
        write_mseed(f"{folder}/noise.mseed", window)
        (result,) = quality.ppsd(Recording.open(folder), units="m/s2")
    return report.ppsd_figure(result)


def glitches() -> Figure:
    figure, (axes,) = _panels()
    time = np.arange(1500)
    ground = np.convolve(np.random.default_rng(0).normal(0, 0.04, time.size), np.hanning(9), "same")
    ground += 0.5 * np.sin(time / 2.5) * np.exp(-(((time - 850) / 45) ** 2))
    since = (time - 100) % 300
    pulses = 1.5 * np.sin(since / 12) * np.exp(-since / 25)
    rows = {"Recorded": ground + pulses, "Fitted pulses": pulses, "Difference": ground}
    for number, (name, values) in enumerate(rows.items()):
        axes.plot(time, values - 1.6 * number, color=(GREY, ORANGE, BLUE)[number], linewidth=0.8)
        _label(axes, -20, -1.6 * number, name, ha="right")
    _label(axes, 850, -4, "the earthquake stays", BLUE)
    axes.set(xlim=(-250, 1500), ylim=(-4.3, 1.2))
    return figure


def process_steps() -> Figure:
    figure, (axes,) = _panels(height_in=2.4)
    boxes = {
        (0, 1): "Syncs and checks",
        (0, 0): "P waves, noise,\nan array's sounds",
        (1, 0.5): "A clock for\neach station",
        (1, -0.7): "Raw data",
        (2, 1): "Data in UTC",
        (2, 0.15): "Noise spectra,\ncleaned data",
        (2, -0.7): "Azimuths,\nbearings",
        (3, 0.15): "Report",
    }
    for (x, y), text in boxes.items():
        _label(axes, x, y, text, bbox={"boxstyle": "round,pad=0.5", "fc": WATER, "ec": BLUE})
    for y in (1, 0):
        _arrow(axes, (0.36, y), (0.72, 0.4 + 0.2 * y))
    _arrow(axes, (0.78, -0.65), (0.36, -0.2))
    axes.plot([1.27, 1.5, 1.5, 1.5, 1.22], [0.5, 0.5, 1, -0.7, -0.7], color=GREY, linewidth=1)
    for y in (1, 0.15, -0.7):
        _arrow(axes, (1.5, y), (1.7, y))
        _arrow(axes, (2.31, y), (2.82, 0.15 + 0.15 * (y - 0.15)))
    axes.set(xlim=(-0.4, 3.25), ylim=(-1.1, 1.3))
    return figure


PICTURES = (
    *(float_echoes, refraction, bode, plane_wave, slowness_circle),
    *(records_moved, ppsd, glitches, process_steps),
)

if __name__ == "__main__":
    for draw in PICTURES:
        name = draw.__name__.replace("_", "-")
        if name in sys.argv[1:] or not sys.argv[1:]:
            buffer = io.BytesIO()
            draw().savefig(buffer, format="png", dpi=110)
            small = Image.open(buffer).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
            small.save(DOCS / "images" / f"{name}.png", optimize=True)

"""What all figures share. They are built without pyplot, so that no global state is touched."""

import io
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import blended_transform_factory as blended

from seatime._arrays import IntArray
from seatime._files import PathLike, write_bytes

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#56b4e9",
)
GREY = "#6b7280"
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY)
SOURCE_COLOURS = {
    "gps": BLUE,
    "teleseismic": ORANGE,
    "noise": GREEN,
    "combined": PURPLE,
    "none": GREY,
}
_LEFT_IN, _TOP_IN = 0.78, 0.32
_SHADES = 32


def new_figure(
    width_in: float = 7.0, height_in: float = 3.2, rows: int = 1, columns: int = 1, **options: Any
) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row; ``options`` go to ``subplots``."""
    figure = Figure(figsize=(width_in, height_in), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for panel in axes:
        panel.grid(alpha=0.25, linewidth=0.6)
        panel.tick_params(labelsize=9)
    return figure, axes


def quick_figure(
    size_in: tuple[float, float] = (5.0, 3.2),
    ratios: Sequence[float] = (1,),
    *,
    right_in: float = 0.15,
    bottom_in: float = 0.5,
) -> tuple[Figure, list[Axes]]:
    """A figure with fixed margins, and axes one above the other that share their x axis.

    This is for the figures of which each station has its own. To find the margins that its labels
    need takes matplotlib three times as long as to draw them.
    """
    width_in, height_in = size_in
    figure = Figure(figsize=size_in)
    margins = {"left": _LEFT_IN / width_in, "right": 1 - right_in / width_in, "hspace": 0.12}
    margins |= {"bottom": bottom_in / height_in, "top": 1 - _TOP_IN / height_in}
    options: dict[str, Any] = {"sharex": True, "height_ratios": ratios, "gridspec_kw": margins}
    axes = list(figure.subplots(len(ratios), squeeze=False, **options).flat)
    for panel in axes:
        panel.grid(alpha=0.25, linewidth=0.6)
        panel.tick_params(labelsize=9)
        panel.locator_params("y", nbins=6 if len(axes) == 1 else 4)
        panel.ticklabel_format(axis="y", scilimits=(-9, 9), useOffset=False)
        across, up = (panel.transAxes, figure.transFigure), (figure.transFigure, panel.transAxes)
        panel.xaxis.set_label_coords(0.5, (bottom_in - 0.27) / height_in, blended(*across))
        panel.yaxis.set_label_coords(0.21 / width_in, 0.5, blended(*up))
    return figure, axes


def set_title(axes: Axes, text: str) -> None:
    """A title that may hold a user's text, in which a dollar sign is only a dollar sign."""
    # With fixed margins, a stated height spares matplotlib from measuring the axes.
    height = None if cast(Figure, axes.figure).get_layout_engine() else 1.0
    axes.set_title(text, loc="left", y=height, fontsize=10, parse_math=False)


def add_colour_bar(figure: Figure, mesh: Any, label: str, extend: str) -> None:
    """A colour bar in the right margin of a `quick_figure` with one panel.

    It is pointed at its top, or with ``extend="both"`` at both ends, since values may lie beyond.
    It is made of plain shapes and words. Axes of its own would take a quarter of the figure's time.
    """
    box, inch = figure.axes[0].get_position(), 1 / figure.get_figwidth()
    left, right, tip = box.x1 + 0.08 * inch, box.x1 + 0.21 * inch, 0.05 * box.height
    bottom, top = box.y0 + tip * (extend == "both"), box.y1 - tip
    heights = np.r_[box.y0, np.linspace(bottom, top, _SHADES + 1), box.y1]
    corners = np.array([[(left, y), (right, y)] for y in heights])
    corners[[0, -1], :, 0] = (left + right) / 2
    bar = QuadMesh(corners, antialiased=False, transform=figure.transFigure)
    bar.set_facecolor(mesh.cmap(np.linspace(0, 1, _SHADES + 2)))
    figure.add_artist(bar)
    low, high = mesh.get_clim()
    for value in MaxNLocator(5).tick_values(low, high) if high > low else [low]:
        if low <= value <= high:
            y = np.interp(value, (low, high), (bottom, top))
            figure.text(right, y, f" {value:g}".replace("-", "−"), fontsize=9, va="center")
    middle = (box.y0 + box.y1) / 2
    figure.text(1 - 0.22 * inch, middle, label, rotation=90, ha="left", va="center")


def as_dates(times_ns: IntArray | Sequence[int]) -> np.ndarray:
    """Instants in the form that a time axis takes."""
    return np.asarray(times_ns, np.int64).astype("datetime64[ns]")


def time_axis(axes: Axes) -> None:
    """Short date labels on the x axis."""
    locator = dates.AutoDateLocator(minticks=3, maxticks=8)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))


def png(figure: Figure, dpi: int = 110) -> bytes:
    """The figure as a PNG file's bytes."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi, metadata={"Software": None})
    return buffer.getvalue()


def save(figure: Figure, path: PathLike) -> None:
    """Write the figure as a PNG file."""
    write_bytes(path, png(figure, dpi=150))

"""What all figures share. They are built without pyplot, so that no global state is touched."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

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


def set_title(axes: Axes, text: str) -> None:
    """A title that may hold a user's text, in which a dollar sign is only a dollar sign."""
    axes.set_title(text, loc="left", fontsize=10, parse_math=False)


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

"""The report: one HTML file that needs nothing else."""

import base64
import gc
import hashlib
import io
import platform
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib import metadata, resources
from typing import Any

import jinja2
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from seatime import __version__
from seatime._files import write_bytes
from seatime.report._page import Concern, Harm, Page, Picture, Section, amount, ranked
from seatime.tasks import Runner, Task

_DPI = 120
_HALF_ROW_IN = 7.2
_LIBRARIES = ("numpy", "scipy", "obspy", "pymseed", "matplotlib")
_HARMS = {
    Harm.TIME: ("Times that may be wrong", "s"),
    Harm.DATA: ("Lost data", "days"),
    Harm.OTHER: ("Other matters", ""),
}
_ROUTINE_SHOWN = 6


@dataclass(frozen=True)
class Drawing:
    """A PNG file's bytes, and its size in pixels."""

    png: np.ndarray
    width: int
    height: int

    @property
    def wide(self) -> bool:
        """Whether it needs a whole row of the page."""
        return self.width > _HALF_ROW_IN * _DPI

    @property
    def uri(self) -> str:
        return "data:image/png;base64," + base64.b64encode(self.png.tobytes()).decode()


def draw_all(page: Page, runner: Runner) -> dict[int, Drawing]:
    """The page's pictures by their ``id``, but for those that failed or have nothing to show."""
    tasks = [
        _task(f"draw {section.title}: {picture.caption}", picture)
        for section in (page.network, *page.stations.values(), *page.arrays, *page.floats)
        for picture in section.pictures
    ]
    done = runner.run("Drawing", tasks)
    return {id(task.args[0]): one for task, one in done if one and task.args[0].shown}


def save_pictures(pictures: Iterable[Picture], runner: Runner) -> None:
    """Write each picture to its file."""
    for _ in runner.run("Drawing", (_task(f"draw {one.caption}", one) for one in pictures)):
        pass


def _task(name: str, picture: Picture) -> Task[Drawing | None]:
    return Task(name, _draw, (picture,), (picture.file,) if picture.file else ())


def render(
    page: Page, drawings: dict[int, Drawing], reword: Callable[[Any], Any] | None = None
) -> str:
    """The page as HTML. Each value passes through ``reword`` before it is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("seatime.report"),
        autoescape=True,
        finalize=reword,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    script = (resources.files("seatime.report") / "templates/report.js").read_text("utf-8")
    versions = {"seatime": __version__, "Python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in _LIBRARIES}

    def drawn(section: Section) -> list[tuple[Picture, Drawing]]:
        return [(one, drawings[id(one)]) for one in section.pictures if id(one) in drawings]

    stations = dict(sorted(page.stations.items()))
    return environment.get_template("report.html").render(
        page=page,
        attention=_attention(page.concerns),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        stations=stations,
        anchors={code: f"station-{number}" for number, code in enumerate(stations, start=1)},
        drawn=drawn,
        versions=versions,
    )


def _attention(concerns: Iterable[Concern]) -> list[dict[str, Any]]:
    """For each harm, the lines that are shown and those that are folded.

    Stations of which the very same is said share a line.
    """
    lines: dict[tuple[Concern, str], list[str]] = defaultdict(list)
    for one in ranked(concerns):
        size = "unknown" * (one.harm is Harm.TIME)
        size = size if one.shown_size is None else amount(one.shown_size, _HARMS[one.harm][1])
        lines[replace(one, station=None, size=None), size] += [one.station] if one.station else []
    groups = []
    for harm, (title, _) in _HARMS.items():
        shown: list[dict[str, Any]] = []
        folded: list[dict[str, Any]] = []
        routine = 0
        for (one, size), stations in lines.items():
            if one.harm is harm:
                may_fold = one.routine and harm is not Harm.TIME
                routine += may_fold
                line = {"size": size, "stations": stations, "topic": one.topic, "text": one.text}
                (folded if may_fold and routine > _ROUTINE_SHOWN else shown).append(line)
        if shown:
            groups.append({"harm": harm.name.lower(), "title": title, "parts": (shown, folded)})
    return groups


def _draw(picture: Picture) -> Drawing | None:
    with _collector_paused():
        drawing = _drawing(picture.draw(*picture.args))
    if drawing and picture.file:
        write_bytes(picture.file, drawing.png.tobytes())
    return drawing


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A figure's many objects would be counted as old, and set off a search of the whole heap."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _drawing(figure: Figure | None) -> Drawing | None:
    if figure is None:
        return None
    figure.set_dpi(_DPI)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    image, buffer = _with_palette(np.asarray(canvas.buffer_rgba())), io.BytesIO()
    image.save(buffer, "PNG")
    return Drawing(np.frombuffer(buffer.getvalue(), np.uint8), image.width, image.height)


def _with_palette(rgba: np.ndarray) -> Image.Image:
    """In 256 colours, which makes the file a third of the size. A page may have 700 figures."""
    pixels = rgba.view(np.uint32).ravel()
    runs = np.append(0, np.flatnonzero(np.diff(pixels)) + 1)
    colours, which = np.unique(pixels[runs], return_inverse=True)
    swatch = Image.fromarray(colours.view(np.uint8).reshape(1, -1, 4)[..., :3])
    swatch = swatch.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    numbers = np.repeat(np.asarray(swatch)[0, which], np.diff(runs, append=len(pixels)))
    image = Image.fromarray(numbers.reshape(rgba.shape[:2]))
    image.putpalette(swatch.getpalette() or [])
    return image

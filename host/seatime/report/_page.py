"""What the report holds, before it is drawn. Every string in it is plain text."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure


@dataclass(frozen=True)
class Picture:
    """The figure ``draw(*args)``, which is drawn later, as a task.

    With a ``file``, it is also written there. One that is not ``shown`` is left off the page.
    """

    caption: str
    draw: Callable[..., Figure | None]
    args: tuple[Any, ...]
    file: Path | None = None
    shown: bool = True


@dataclass(frozen=True)
class Table:
    """Cells as text. With ``links``, a row's first cell names a station and leads to it."""

    caption: str
    headings: tuple[str, ...]
    numeric: tuple[bool, ...]
    rows: tuple[tuple[str, ...], ...]
    links: bool = False


def table(
    caption: str,
    rows: Iterable[Mapping[str, Any]],
    columns: Mapping[str, tuple[str, str]],
    links: bool = False,
) -> Table:
    """``columns`` gives each key of the rows its heading and its format; text has none."""
    headings, formats = zip(*columns.values(), strict=True)
    cells = tuple(
        tuple(_cell(row.get(key), spec) for key, spec in zip(columns, formats, strict=True))
        for row in rows
    )
    return Table(caption, headings, tuple(map(bool, formats)), cells, links)


def _cell(value: Any, spec: str) -> str:
    return "–" if value is None or value != value else format(value, spec)


@dataclass
class Section:
    """A station, an array, or the network as a whole."""

    title: str
    notes: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)


@dataclass(frozen=True)
class Concern:
    """Something that needs attention, under a ``topic`` such as "Lost skews"."""

    topic: str
    text: str
    station: str | None = None
    severe: bool = True


@dataclass
class Page:
    """The report's content, to which each step of the pipeline adds its own."""

    title: str
    headline: dict[str, str] = field(default_factory=dict)
    concerns: list[Concern] = field(default_factory=list)
    network: Section = field(default_factory=lambda: Section("Network"))
    stations: dict[str, Section] = field(default_factory=dict)
    arrays: list[Section] = field(default_factory=list)
    floats: list[Section] = field(default_factory=list)
    settings: dict[str, str] = field(default_factory=dict)

    def station(self, code: str) -> Section:
        """A station's section, made when it is first asked for."""
        return self.stations.setdefault(code, Section(code))

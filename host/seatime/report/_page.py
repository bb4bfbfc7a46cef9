"""What the report holds, before it is drawn. Every string in it is plain text."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path
from typing import Any

import numpy as np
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


@dataclass(frozen=True)
class Verdict:
    """A station's timing in words. ``status`` is a word or two; ``fine`` needs no one's action."""

    status: str
    fine: bool
    accuracy: str
    evidence: str
    action: str


@dataclass
class Section:
    """A station, an array, or the network as a whole."""

    title: str
    notes: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    verdict: Verdict | None = None


class Harm(IntEnum):
    """What a concern puts at stake, the worst first."""

    TIME = 0
    DATA = 1
    OTHER = 2


@dataclass(frozen=True)
class Concern:
    """Something that needs attention, under a ``topic`` such as "Clock step".

    ``size`` ranks it within its ``harm``: seconds by which times may be wrong, or days of data.
    A ``guessed`` size is only for ranking, and is not shown. A long list of concerns is folded,
    but never one about time, or one that is not ``routine`` and so might be about time.
    """

    topic: str
    text: str
    station: str | None = None
    harm: Harm = Harm.OTHER
    size: float | None = None
    guessed: bool = False
    routine: bool = True

    @property
    def shown_size(self) -> float | None:
        return None if self.guessed else self.size


def ranked(concerns: Iterable[Concern]) -> list[Concern]:
    """The worst first. Within one harm, those with no size come last, in their own order."""
    return sorted(concerns, key=lambda one: (one.harm, one.size is None, -(one.size or 0)))


def amount(size: float, unit: str) -> str:
    """A size to two figures, and never with an exponent.

    >>> amount(0.0542, "s"), amount(57.9, "s"), amount(3600.4, "s"), amount(0.00002, "s")
    ('0.054 s', '58 s', '3600 s', '0.00002 s')
    """
    digits = max(2, len(str(int(size))))
    return f"{np.format_float_positional(size, digits, fractional=False, trim='-')} {unit}"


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

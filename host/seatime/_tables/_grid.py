"""A file as rows of cells, in each way that it might be meant."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from seatime.errors import InputError

Line = tuple[int, list[str]]  # a row's number in the file, and its cells

_SEPARATORS = ",;\t|"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")
_INVISIBLE = re.compile("[\0\x1a\u200b\u200e\u200f\u2060\ufeff]")
_WORD = re.compile(r'"([^"]*)"|(\S+)')


class Exact(str):
    """A cell that a workbook holds as a number, so that its decimal mark is not in doubt."""

    __slots__ = ()


@dataclass(frozen=True)
class Grid:
    """One reading of a file: its text split at a ``separator``, or one of its worksheets."""

    place: str  # what goes before a row's number in a message
    lines: Callable[[], Iterator[Line]]
    separator: str | None = None
    worksheet: str | None = None


def text_grids(text: str, where: str) -> list[Grid]:
    """A text split at each separator that it holds, the likeliest first, and last at blanks."""
    text = _INVISIBLE.sub("", _COLOUR_CODE.sub("", text))
    head, place = text[:20_000], f"{where}, line"
    if declared := _DECLARED.match(text):
        text, separators = text[declared.end() :], [declared[1]]
    else:
        separators = sorted(filter(head.count, _SEPARATORS), key=head.count, reverse=True)
    grids = [Grid(place, partial(_separated, text, one, place), one) for one in separators or ","]
    return [*grids, Grid(place, partial(_spaced, text), " ")]


def _separated(text: str, separator: str, place: str) -> Iterator[Line]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    number, widest = 1, 1
    try:
        for cells in reader:
            if reader.line_num > number and _swallows_rows(cells, separator, widest):
                raise InputError(f'{place} {number}: a quotation mark (") is never closed.')
            widest = max(widest, len(cells))
            yield number, [cell.strip() for cell in cells]
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{place} {number}: not a table, or a quotation mark is astray."
        ) from error


def _swallows_rows(cells: list[str], separator: str, width: int) -> bool:
    """Whether a cell of several lines holds what looks like further rows."""
    later = (line for cell in cells for line in cell.splitlines()[1:])
    return any(line.count(separator) >= max(2, width - 1) for line in later)


def _spaced(text: str) -> Iterator[Line]:
    for number, line in enumerate(io.StringIO(text, newline=None), 1):
        yield number, [quoted or bare for quoted, bare in _WORD.findall(line)]

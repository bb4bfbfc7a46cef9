"""Where in a file the table is: its separator or worksheet, its header row and its data rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cache
from itertools import islice

from seatime._tables._cells._roles import role_of, without_hints
from seatime._tables._cells._signs import split_convention
from seatime._tables._cells._units import split_unit, words
from seatime._tables._columns import BLANKS, Column, MissingColumnsError
from seatime._tables._grid import Grid, Line
from seatime._tables._headers import Match, find_columns, is_ignored, option_key, unit_of
from seatime._tables._options import TableOptions
from seatime._tables._parts import with_parts
from seatime.errors import InputError, warn

_HEADER_WITHIN = 200  # rows
_REMARK = re.compile(r"#(?!\d|N/A|[A-Z/0]+[!?]|FORMULA)|```")
_RULE = re.compile(r"[-=:+_ ]*")
_SEPARATED = re.compile(r"[,;|].*[,;|]")
_LABELLED = re.compile(r"(?:notes?|n\.?b\.?|remarks?|comments?|source) ?:|\*+ ?\w", re.I)
_NOTE = re.compile(
    r"\S+(?: +\S+){2,}|(?:leg|cruise|notes?|remarks?)\b.*|.* (?:leg|cruise)|.*:"
    r"|(?-i:[A-Za-z]+ [a-z]+)",
    re.I,
)
_SUMMARIES = {"total", "totals", "grand total", "sum", "mean", "average"}
_UNIT_ROW_WORDS = re.compile(
    r"[(\[]?\s*(?:|-|units?|utc|gmt|text|code|name|iso ?8601|[dmyhs:/. -]{6,}|deg\w*|°|"
    r"[kmuµμn]?s|k?m|k?m/s|hz|ppm)\s*[)\]]?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Layout:
    """A table's header, the places of the columns asked for, and its rows of data."""

    grid: Grid
    header: list[str]
    found: dict[str, list[Match]]
    lines: list[Line]
    notes: list[tuple[int, str]]  # titles, remarks and notes, each with its row's number
    ignored: frozenset[int]

    def content(self, place: int) -> list[str]:
        """The cells of a place that are not empty; none if the user said to ignore it."""
        lines = () if place in self.ignored else self.lines
        return [cells[place] for _, cells in lines if place < len(cells) and cells[place]]


@dataclass(frozen=True)
class _Candidate:
    grid: Grid
    number: int
    header: list[str]
    found: dict[str, list[Match]]
    missing: tuple[str, ...]
    first: int  # the number of the header's first row

    @property
    def score(self) -> tuple[int, ...]:
        by_blanks = self.grid.separator == " "
        if by_blanks and self.missing:  # any title has words, and some may be names of columns
            return (-len(self.missing) - 100,)
        width = 0 if self.found else sum(map(bool, self.header))
        return -len(self.missing), not by_blanks, len(self.found), width


def find_layout(
    grids: Sequence[Grid], where: str, columns: Sequence[Column], options: TableOptions
) -> Layout:
    """The reading of a file, and the row in it, that has the most of the columns."""
    candidates, errors = [], []
    for grid in grids:
        try:
            candidates += _best_row(grid, columns, options)
        except InputError as error:  # which may come of trying the wrong separator
            errors.append(error)
    complete = [one for one in candidates if not one.missing]
    if errors and not complete:
        raise errors[0]
    if not candidates:
        raise MissingColumnsError(f"{where}: the file is empty.", tuple(c.name for c in columns))
    best = max(candidates, key=lambda one: one.score)
    if best.missing:
        raise MissingColumnsError(_lacking(where, best, columns, options), best.missing)
    if len(sheets := [one.grid.worksheet for one in complete if one.grid.worksheet]) > 1:
        raise InputError(
            f"{where}: the worksheets {', '.join(sheets)} all hold such a table. Choose one with "
            "--worksheet."
        )
    return _with_rows(best, columns, options)


def _best_row(grid: Grid, columns: Sequence[Column], options: TableOptions) -> list[_Candidate]:
    rows = []
    above: Line = (0, [])
    for number, cells in islice((line for line in grid.lines() if any(line[1])), _HEADER_WITHIN):
        if grid.separator == " " and any(map(_SEPARATED.search, cells)):
            continue  # a row of another table, whose remarks may hold the names of columns
        if grid.separator == " " and cells[0] == "#":
            cells = cells[1:]
        readings = [(cells, number)]
        if above[1] and not above[1][0] and all(_qualifies(c, columns) for c in above[1] if c):
            readings.insert(0, (_under_groups(cells, above[1], columns, options), above[0]))
        if above[1] and not any(map(_has_digits, cells)):
            readings.append((_under_groups(above[1], cells, columns, options), above[0]))
        own = []
        for header, first in readings:
            found = find_columns(header, columns, options)
            needed = (c for c in columns if not c.optional and c.unless not in found)
            missing = tuple(c.name for c in needed if c.name not in found)
            own.append(_Candidate(grid, number, header, found, missing, first))
        rows.append(best := max(own, key=lambda one: one.score))
        if best.found and not best.missing and not _is_remark(cells):
            return [best]
        above = number, cells
    return [max(rows, key=lambda one: one.score)] if rows else []


def _has_digits(cell: str) -> bool:
    return bool(re.search(r"(?<![a-z\d])\d", without_hints(cell), re.I)) and "8601" not in cell


def _under_groups(
    groups: list[str], names: list[str], columns: Sequence[Column], options: TableOptions
) -> list[str]:
    """Two rows as one header, as where "Sync" stands over "date" and "time"."""
    joined, group = [], ""
    for place in range(max(len(groups), len(names))):
        own, name = ("".join(row[place : place + 1]) for row in (groups, names))
        group = own or group
        both = f"{group} {name}".strip()
        if not name or name == own:
            joined.append(own)
        elif _qualifies(name, columns) or find_columns([both], _free(columns), options):
            joined.append(both)
        else:
            joined.append(name)
    return joined


def _free(columns: Sequence[Column]) -> list[Column]:
    return [replace(column, needs="") if column.needs else column for column in columns]


def _qualifies(cell: str, columns: Sequence[Column]) -> bool:
    """Whether a cell only says more of the header above it: a unit, a part, a zone or a sign."""
    role, whose = role_of(cell)
    units = filter(None, map(unit_of, columns))
    return bool(
        _UNIT_ROW_WORDS.fullmatch(cell)
        or (role and not whose)
        or (split_convention(cell)[0] and not _has_digits(cell))
        or re.fullmatch(r"\W*(?:deg\w*|°)? ?[NSEW]\W*", cell)
        or any(unit.factor(cell) for unit in units)
    )


def _is_remark(cells: list[str]) -> bool:
    return bool(_REMARK.match(cells[0])) if cells else False


def _lacking(where: str, best: _Candidate, columns: Sequence[Column], options: TableOptions) -> str:
    taken = {match.place for own in best.found.values() for match in own}
    free = [name for place, name in enumerate(best.header) if name and place not in taken]
    causes, remedies = [], []
    for column in (column for column in columns if column.name in best.missing):
        key = option_key(column, [*options.columns])
        causes.append(column.name + (f" (named as {options.columns[key]!r})" if key else ""))
        stem = words(split_unit(column.name)[0])[0]
        alike = [name for name in free if stem in words(name)]
        alike = alike or get_close_matches(column.name, free, 1, 0.75)
        header = alike[0] if len(alike) == 1 else "HEADER"
        argument = f"{column.name}={header}"
        plain = re.fullmatch(r"[\w=.-]+", argument)
        remedies.append(f"--column {argument}" if plain else f'--column "{argument}"')
    shown = ", ".join(name[:40] for name in best.header[:30] if name)
    if not shown.replace("\n", " ").isprintable():
        return f"{where}: no column {', '.join(causes)}: this is not a text table or a workbook."
    return (
        f"{where}: no column {', '.join(causes)}. Found: {shown}. If it is there under another "
        f"name, say so: {' '.join(remedies)}"
    )


def _with_rows(best: _Candidate, columns: Sequence[Column], options: TableOptions) -> Layout:
    grid, header, found = best.grid, best.header, best.found
    lines: list[Line] = []
    notes: list[tuple[int, str]] = []
    headings = []
    places = {match.place for own in found.values() for match in own}
    for number, cells in grid.lines():
        if best.first <= number <= best.number:
            headings.append(cells)
        rule = all(_RULE.fullmatch(cells[place]) for place in places if place < len(cells))
        if number > best.number and not lines and _continues_header(cells, header, columns, found):
            headings.append(cells)
            header = _under_groups(header, cells, columns, options)
            found = found | find_columns(header, columns, options)
            places = {match.place for own in found.values() for match in own}
        elif number < best.number or rule or (number > best.number and _is_remark(cells)):
            notes.append((number, " ".join(filter(None, cells))))
        elif cells in headings:
            continue
        elif next(filter(None, cells)).lower().rstrip(":") in _SUMMARIES:
            warn(f"{grid.place} {number}: passed over, as it sums up the other rows.")
        elif len(header) > 1 and _is_note(cells, grid):
            notes.append((number, " ".join(filter(None, cells))))
            warn(f"{grid.place} {number}: passed over, as it is a note and no row of the table.")
        else:
            _check_width(grid, number, cells, len(header))
            lines.append((number, cells))
    header = header + [""] * (max((len(cells) for _, cells in lines), default=0) - len(header))
    ignored = frozenset(at for at, text in enumerate(header) if is_ignored(text, at, options))
    layout = Layout(grid, header, found, lines, [note for note in notes if note[1]], ignored)
    return replace(layout, found=with_parts(header, found, columns, cache(layout.content)))


def _is_note(cells: list[str], grid: Grid) -> bool:
    filled = [cell for cell in cells if cell]
    if _LABELLED.match(filled[0]):
        return not any(_has_digits(cell[:2]) for cell in filled[1:]) or grid.separator == " "
    return len(filled) == 1 and bool(
        _NOTE.fullmatch(filled[0]) and re.search("[a-z]{3}", filled[0], re.I)
    )


def _continues_header(
    cells: list[str], header: list[str], columns: Sequence[Column], found: dict[str, list[Match]]
) -> bool:
    """Whether the row under a header holds its units or its parts, and no data."""
    valued = [
        cells[match.place]
        for column in columns
        for match in found.get(column.name, ())
        if column.kind in ("number", "time") and match.place < len(cells)
        if cells[match.place] != header[match.place]
    ]
    if any(map(_has_digits, valued)) or all(cell.lower() in BLANKS for cell in valued):
        return False
    if all(_qualifies(cell, columns) for cell in valued):
        return True
    names = (cell for cell, name in zip(cells, header, strict=False) if cell and not name)
    return not any(map(_has_digits, cells)) and any(role_of(cell)[0] for cell in names)


def _check_width(grid: Grid, number: int, cells: list[str], width: int) -> None:
    if grid.separator == " " and len(cells) != width:
        remedy = "Blanks separate this table, so quote any cell that has one or is empty."
    elif grid.separator and any(cells[width:]):
        remedy = f"Does a number or a text hold a {grid.separator!r}? Put quotes around it."
    else:
        return
    raise InputError(f"{grid.place} {number}: {len(cells)} cells under {width} headers. {remedy}")

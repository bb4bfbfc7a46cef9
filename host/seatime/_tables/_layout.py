"""Where in a file the table is: its separator or worksheet, its header row and its data rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice

from seatime._tables._columns import Column, MissingColumnsError
from seatime._tables._grid import Grid, Line
from seatime._tables._headers import Match, find_columns, option_key, unit_of
from seatime._tables._options import TableOptions
from seatime._tables._units import split_unit, words
from seatime.errors import InputError, warn

_HEADER_WITHIN = 200  # rows
_REMARK = re.compile(r"#(?!\d|N/A|[A-Z/0]+[!?]|FORMULA)|```")
_RULE = re.compile(r"[-=:+_ ]*")
_SEPARATED = re.compile(r"[,;|].*[,;|]")
_NOTE = re.compile(r"\D\S*(?: +\S+){2,}")  # three words or more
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


@dataclass(frozen=True)
class _Candidate:
    grid: Grid
    number: int
    header: list[str]
    found: dict[str, list[Match]]
    missing: tuple[str, ...]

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
    above: list[str] = []
    for number, cells in islice((line for line in grid.lines() if any(line[1])), _HEADER_WITHIN):
        if grid.separator == " " and any(map(_SEPARATED.search, cells)):
            continue  # a row of another table, whose remarks may hold the names of columns
        if grid.separator == " " and cells[0] == "#":
            cells = cells[1:]
        for header in (cells, *([_under_groups(above, cells)] if above else [])):
            found = find_columns(header, columns, options)
            missing = tuple(c.name for c in columns if not c.optional and c.name not in found)
            rows.append(_Candidate(grid, number, header, found, missing))
            if found and not missing and not _is_remark(cells):
                return rows[-1:]
        above = cells
    return [max(rows, key=lambda one: one.score)] if rows else []


def _under_groups(groups: list[str], names: list[str]) -> list[str]:
    """Two rows as one header, as where "Sync" stands over "date" and "time"."""
    joined, group = [], ""
    for place, name in enumerate(names):
        own = "".join(groups[place : place + 1])
        group = own or group
        is_part = set(words(name)) & {"date", "time"} and len(words(name)) <= 2
        if any(map(str.isdigit, name)):
            return names
        joined.append(f"{group} {name}" if is_part else name or own)
    return joined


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
    places = {match.place for own in found.values() for match in own}
    lines: list[Line] = []
    names = header
    for number, cells in grid.lines():
        if number == best.number:
            names = cells
        if number <= best.number or cells == names or _is_remark(cells):
            continue
        if all(_RULE.fullmatch(cells[place]) for place in places if place < len(cells)):
            continue
        if not lines and header is best.header and _is_unit_row(cells, columns, found):
            header = [
                f"{name} {''.join(cells[at : at + 1])}".strip() for at, name in enumerate(header)
            ]
            with_units = find_columns(header, columns, options)
            found = {name: with_units.get(name, own) for name, own in found.items()}
        elif next(filter(None, cells)).lower().rstrip(":") in _SUMMARIES:
            warn(f"{grid.place} {number}: passed over, as it sums up the other rows.")
        else:
            _check_width(grid, number, cells, len(header))
            lines.append((number, cells))
    while len(header) > 1 and lines and _is_note(lines[-1][1]):
        warn(f"{grid.place} {lines.pop()[0]}: passed over, as it is a note under the table.")
    return Layout(grid, header, found, lines)


def _is_note(cells: list[str]) -> bool:
    return bool(_NOTE.fullmatch(cells[0])) and not any(cells[1:])


def _is_unit_row(
    cells: list[str], columns: Sequence[Column], found: dict[str, list[Match]]
) -> bool:
    valued = [
        (column, cells[match.place])
        for column in columns
        for match in found.get(column.name, ())
        if column.kind in ("number", "time") and match.place < len(cells)
    ]

    def is_unit(column: Column, cell: str) -> bool:
        unit = unit_of(column)
        return bool(_UNIT_ROW_WORDS.fullmatch(cell) or (unit and unit.factor(cell)))

    return any(cell.strip("- ") for _, cell in valued) and all(is_unit(*one) for one in valued)


def _check_width(grid: Grid, number: int, cells: list[str], width: int) -> None:
    if grid.separator == " " and len(cells) != width:
        remedy = "Blanks separate this table, so quote any cell that has one or is empty."
    elif grid.separator and any(cells[width:]):
        remedy = f"Does a number or a text hold a {grid.separator!r}? Put quotes around it."
    else:
        return
    raise InputError(f"{grid.place} {number}: {len(cells)} cells under {width} headers. {remedy}")

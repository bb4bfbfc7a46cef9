"""Tables in, with columns found by name."""

import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from seatime._files import PathLike, read_bytes
from seatime._tables import _instants
from seatime._tables._account import give_account
from seatime._tables._cells._numbers import marks_in
from seatime._tables._columns import BLANKS, CellError, Cells, Column, Row
from seatime._tables._decode import decode
from seatime._tables._grid import Exact, text_grids
from seatime._tables._headers import Match, option_key
from seatime._tables._layout import Layout, find_layout
from seatime._tables._leftovers import warn_of_leftovers
from seatime._tables._options import TableOptions, current_table_options, note_use
from seatime._tables._quantities import decimal_mark, read_numbers
from seatime._tables._workbook import is_workbook, workbook_grids
from seatime._tables._write import unguarded
from seatime._times import DAY_NS, HOUR_NS
from seatime.errors import InputError, warn

_LIMIT_MB = 200
_FLAGS = dict.fromkeys(("1", "1.0", "true", "t", "yes", "y", "x", "wahr", "vrai", "ja"), True)
_FLAGS |= dict.fromkeys(("0", "0.0", "false", "f", "no", "n", "falsch", "faux", "nein"), False)

Places = list[tuple[Match, Cells]]


def read_table(
    path: PathLike,
    columns: Sequence[Column],
    *,
    needs_rows: bool = False,
    options: TableOptions | None = None,
) -> list[Row]:
    """The rows of a text table or a workbook.

    What the file leaves open is refused, unless the ``options`` settle it. By default they are
    those of `table_options`. Any other column, title or note
    that could change a value is a warning.
    """
    options, where = options or current_table_options(), str(path)
    data = read_bytes(path, "table", _LIMIT_MB)
    if is_workbook(data):
        grids, guessed = workbook_grids(data, where, options.worksheet), False
    else:
        text, guessed = decode(data, where, options.encoding)
        grids = text_grids(text, where)
    layout = find_layout(grids, where, columns, options)
    if needs_rows and not layout.lines:
        raise InputError(f"{where}: the table has a header but no rows. Was it saved whole?")
    places = {c: _places(layout, c, options) for c in columns if c.name in layout.found}
    used = {column: [match for match, _ in own] for column, own in places.items()}
    headers = {column.name: own[0].header for column, own in used.items()}
    rows = [
        Row(f"{layout.grid.place} {number}", dict.fromkeys(c.name for c in columns), {}, headers)
        for number, _ in layout.lines
    ]
    if rows:
        _read_texts(places, rows, guessed)
        used |= _read_times(places, rows, options)
        _read_numbers(places, rows, layout, where, options)
    for column, own in used.items():
        if all(match.stand_in or match.role for match in own) and any(m.stand_in for m in own):
            header = next(match.header for match in own if match.stand_in)
            if not any(other.date_from == column.name for other in used):
                warn(f"{where}: there is no {column.name}, so {header!r} stands in for it.")
        for row in rows if not (column.optional or column.blank) else ():
            if row[column.name] is None:
                raise row.error(f"{column.name}: a value is needed.")
        if column.kind == "time" and not (column.rough or column.lenient):
            _warn_of_rough_times(column, rows)
    warn_of_leftovers(layout, columns, used, rows, where, options)
    give_account(where, layout.header, used, rows)
    return rows


def _places(layout: Layout, column: Column, options: TableOptions) -> Places:
    matches = layout.found[column.name]
    if matches[0].by_option:
        note_use("columns", option_key(column, [*options.columns]) or "")

    def cells(match: Match) -> Cells:
        blanks = {""} if column.kind == "text" or match.role == "sign" else BLANKS
        own = (line[match.place] if match.place < len(line) else "" for _, line in layout.lines)
        return [None if cell.lower() in blanks else cell for cell in own]

    return [(match, cells(match)) for match in matches]


def _warn_of_rough_times(column: Column, rows: list[Row]) -> None:
    """An earthquake or a shot is not at midnight, nor are all of them on the minute."""
    name, rows = column.name, [row for row in rows if row[column.name] is not None]
    dates = [row for row in rows if row.resolution_ns.get(name, 0) >= HOUR_NS]
    if not dates and all(row[name] % DAY_NS == 0 for row in rows):
        dates = rows
    remedy = f"Add it to the table, or name its column with --column {name}=DATE+TIME."
    if dates:
        warn(
            f"{dates[0].where}: {name} has no time of day (in {len(dates)} of {len(rows)} rows), "
            f"so it is taken as midnight or the full hour. {remedy}"
        )
    elif len(rows) > 1 and all(name in row.resolution_ns for row in rows):
        warn(f"{rows[0].where}: {name} has no seconds in any row. Did a spreadsheet cut them off?")


@contextmanager
def _reading(column: Column, rows: list[Row]) -> Iterator[None]:
    """Give an error in a column its place, or let it pass if the column is lenient."""
    try:
        yield
    except CellError as error:
        if not column.lenient:
            raise rows[error.index].error(f"{column.name}: {error}") from error


def _store(column: Column, rows: list[Row], values: Sequence[Any]) -> None:
    for row, value in zip(rows, values, strict=True):
        row.values[column.name] = value


def _read_texts(places: dict[Column, Places], rows: list[Row], guessed: bool) -> None:
    for column, ((match, cells), *others) in places.items():
        if column.kind not in ("text", "flag"):
            continue
        with _reading(column, rows):
            for other, twins in others:
                if any(twins) and twins != cells:
                    raise CellError(
                        f"columns {match.place + 1} ({match.header!r}) and {other.place + 1} "
                        f"({other.header!r}) differ. Rename one."
                    )
            read = _text if column.kind == "text" else _flag
            _store(column, rows, [cell and read(cell, at) for at, cell in enumerate(cells)])
        odd = next((at for at, cell in enumerate(cells) if cell and not cell.isascii()), None)
        if guessed and odd is not None and not column.lenient:
            warn(
                f"{rows[odd].where}: the file is not UTF-8, and {cells[odd]!r} was read in the "
                "Western code page. If that is wrong, name the file's own with --encoding."
            )


def _text(cell: str, _index: int) -> str:
    text = cell.removesuffix(".0") if isinstance(cell, Exact) else unguarded(cell)
    return unicodedata.normalize("NFC", " ".join(text.split()))


def _flag(cell: str, index: int) -> bool:
    if cell.lower() not in _FLAGS:
        raise CellError(f"{cell!r} is neither yes nor no.", index)
    return _FLAGS[cell.lower()]


def _read_times(
    places: dict[Column, Places], rows: list[Row], options: TableOptions
) -> dict[Column, list[Match]]:
    """Store the times, and return the places that gave them."""
    parsed: dict[Column, _instants.Stamps] = {}
    for column in (column for column in places if column.kind == "time"):
        sources = (own for c, own in parsed.items() if column.date_from in (c.name, c.date_from))
        with _reading(column, rows):
            dates = next(sources, None) if column.date_from else None
            parsed[column] = _instants.parse_column(column, places[column], dates)
    possible = _instants.possible_orders(own for c, own in parsed.items() if not c.lenient)
    for column, own in parsed.items():
        with _reading(column, rows):
            _store(column, rows, _instants.instants(own, possible, options))
            for row, stamp in zip(rows, own.stamps, strict=True):
                if stamp and stamp.resolution_ns:
                    row.resolution_ns[column.name] = stamp.resolution_ns
    return {column: own.matches for column, own in parsed.items()}


def _read_numbers(
    places: dict[Column, Places], rows: list[Row], layout: Layout, where: str, options: TableOptions
) -> None:
    numeric = {column: own for column, own in places.items() if column.kind == "number"}
    every = (
        cell for own in numeric.values() for m, cells in own if not m.role for cell in cells if cell
    )
    given, marks, separator = options.decimal_mark, marks_in(every), layout.grid.separator
    for column, own in numeric.items():
        marked = [
            (match, cells, given or decimal_mark(column, match, cells, marks, separator))
            for match, cells in own
            if not match.role
        ]
        parts = {match.role: (match, cells) for match, cells in own if match.role}
        with _reading(column, rows):
            _store(column, rows, read_numbers(column, marked, parts, where, options))

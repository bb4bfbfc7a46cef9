"""Tables in, with columns found by name."""

import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from seatime._files import PathLike, read_bytes
from seatime._tables import _instants
from seatime._tables._columns import CellError, Column, Row
from seatime._tables._decode import decode
from seatime._tables._grid import Exact, text_grids
from seatime._tables._headers import Match, near_misses, option_key
from seatime._tables._layout import Layout, find_layout
from seatime._tables._numbers import marks_in
from seatime._tables._options import TableOptions, current_options, note_use
from seatime._tables._quantities import Cells, decimal_mark, read_numbers
from seatime._tables._workbook import is_workbook, workbook_grids
from seatime._tables._write import unguarded
from seatime.errors import InputError, warn

_LIMIT_MB = 200
_BLANKS = {"", "na", "n/a", "n.a.", "#n/a", "nan", "nat", "none", "null", "<na>", "?"}
_BLANKS |= {"-", "--", "---", "–", "—", "lost", "unknown", "missing", "not measured"}
_FLAGS = dict.fromkeys(("1", "1.0", "true", "t", "yes", "y", "x", "wahr", "vrai", "ja"), True)
_FLAGS |= dict.fromkeys(("0", "0.0", "false", "f", "no", "n", "falsch", "faux", "nein"), False)

Places = list[tuple[Match, Cells]]


def read_table(path: PathLike, columns: Sequence[Column], *, needs_rows: bool = False) -> list[Row]:
    """The rows of a text table or a workbook. Columns that were not asked for are ignored.

    What the file leaves open is refused, unless `table_options` settles it.
    """
    options, where = current_options(), str(path)
    data = read_bytes(path, "table", _LIMIT_MB)
    if is_workbook(data):
        grids, guessed = workbook_grids(data, where, options.worksheet), False
    else:
        text, guessed = decode(data, where, options.encoding)
        grids = text_grids(text, where)
    layout = find_layout(grids, where, columns, options)
    if needs_rows and not layout.lines:
        raise InputError(f"{where}: the table has a header but no rows. Was it saved whole?")
    rows = [
        Row(f"{layout.grid.place} {number}", dict.fromkeys(column.name for column in columns))
        for number, _ in layout.lines
    ]
    places = {c: _places(layout, c, where, options) for c in columns if c.name in layout.found}
    _warn_of_near_misses(layout, columns, where)
    if rows:
        _read_texts(places, rows, guessed)
        _read_times(places, rows, options)
        _read_numbers(places, rows, layout, where, options)
    for column in columns:
        for row in rows if not (column.optional or column.blank) else ():
            if row[column.name] is None:
                raise row.error(f"{column.name}: a value is needed.")
    return rows


def _places(layout: Layout, column: Column, where: str, options: TableOptions) -> Places:
    matches = layout.found[column.name]
    if matches[0].by_option:
        note_use("columns", option_key(column, [*options.columns]) or "")
    if matches[0].stand_in:
        warn(f"{where}: there is no {column.name}, so {matches[0].header!r} stands in for it.")
    blanks = {""} if column.kind == "text" else _BLANKS

    def cell(cells: list[str], place: int) -> str | None:
        return None if place >= len(cells) or cells[place].lower() in blanks else cells[place]

    return [(match, [cell(cells, match.place) for _, cells in layout.lines]) for match in matches]


def _warn_of_near_misses(layout: Layout, columns: Sequence[Column], where: str) -> None:
    """An optional column must not be dropped in silence for want of a known unit."""
    used = {match.place for own in layout.found.values() for match in own}
    free = [text for place, text in enumerate(layout.header) if place not in used]
    for column in columns:
        if column.name not in layout.found and not column.lenient:
            for text in near_misses(free, column):
                warn(
                    f"{where}: {text!r} is not used, as its brackets are not understood. If it is "
                    f'{column.name}, say --column "{column.name}={text}"'
                )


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


def _read_times(places: dict[Column, Places], rows: list[Row], options: TableOptions) -> None:
    parsed = {}
    for column in (column for column in places if column.kind == "time"):
        with _reading(column, rows):
            parsed[column] = _instants.parse_column(column, places[column])
    possible = _instants.possible_orders(own for c, own in parsed.items() if not c.lenient)
    for column, own in parsed.items():
        with _reading(column, rows):
            _store(column, rows, _instants.instants(own, possible, options.date_order))
            for row, stamp in zip(rows, own.stamps, strict=True):
                if stamp and stamp.resolution_ns:
                    row.resolution_ns[column.name] = stamp.resolution_ns


def _read_numbers(
    places: dict[Column, Places], rows: list[Row], layout: Layout, where: str, options: TableOptions
) -> None:
    numeric = {column: own for column, own in places.items() if column.kind == "number"}
    every = (cell for own in numeric.values() for _, cells in own for cell in cells if cell)
    given, marks, separator = options.decimal_mark, marks_in(every), layout.grid.separator
    for column, own in numeric.items():
        marked = [
            (match, cells, given or decimal_mark(column, match, cells, marks, separator))
            for match, cells in own
        ]
        with _reading(column, rows):
            _store(column, rows, read_numbers(column, marked, where, options))

"""Tables in, with columns found by name."""

import csv
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from seatime._files import PathLike, read_bytes
from seatime._times import parse_time
from seatime.errors import InputError

_LIMIT_MB = 200
_BLANKS = ("", "na", "n/a", "nan", "none", "null")
_FLAGS = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}


class MissingColumnsError(InputError):
    """A file is not the table that was asked for."""

    missing: tuple[str, ...] = ("skew_s",)


@dataclass(frozen=True)
class Column:
    """A column that a table may have. A time comes out in nanoseconds.

    An ``optional`` column may be absent, and a ``blank`` one must be there but may have empty
    cells. Either gives None.
    """

    name: str
    kind: Literal["text", "number", "time", "flag"] = "number"
    optional: bool = False
    blank: bool = False
    synonyms: tuple[str, ...] = ()


@dataclass(frozen=True)
class Row:
    """One row's values by column name, and its place in the file."""

    where: str
    values: dict[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def error(self, message: str) -> InputError:
        """An error that names this row."""
        return InputError(f"{self.where}: {message}")


def read_table(path: PathLike, columns: Sequence[Column]) -> list[Row]:
    """The rows of a table. Columns that were not asked for are ignored."""
    try:
        text = read_bytes(path, "table", _LIMIT_MB).decode("utf-8-sig")
        reader = csv.reader(io.StringIO(text, newline=""))
        lines = [(reader.line_num, cells) for cells in reader if any(map(str.strip, cells))]
    except (UnicodeDecodeError, csv.Error) as error:
        raise InputError(f"{path}: not a UTF-8 CSV table ({error}).") from error
    header = [cell.strip().lower() for cell in lines[0][1]] if lines else []
    places = {}
    for column in columns:
        found = [name.lower() for name in (column.name, *column.synonyms) if name.lower() in header]
        if found:
            places[column.name] = header.index(found[0])
        elif not column.optional:
            raise MissingColumnsError(
                f"{path}: no column {column.name}. Found: {', '.join(header)}."
            )
    rows = []
    for number, cells in lines[1:]:
        row = Row(f"{path}, line {number}", {})
        for column in columns:
            place = places.get(column.name, len(cells))
            try:
                row.values[column.name] = _value(column, "".join(cells[place : place + 1]).strip())
            except InputError as error:
                raise row.error(f"{column.name}: {error}") from error
        rows.append(row)
    return rows


def _value(column: Column, cell: str) -> Any:
    if not cell or (column.kind != "text" and cell.lower() in _BLANKS):
        if column.optional or column.blank:
            return None
        raise InputError("a value is needed.")
    if column.kind == "text":
        return cell
    if column.kind == "time":
        return parse_time(cell)
    if column.kind == "flag":
        if cell.lower() not in _FLAGS:
            raise InputError(f"{cell!r} is neither yes nor no.")
        return _FLAGS[cell.lower()]
    try:
        number = float(cell)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{cell!r} is not a number.")
    return number

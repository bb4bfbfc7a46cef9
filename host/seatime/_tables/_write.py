"""Tables out, as UTF-8 CSV."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

from seatime._files import PathLike, write_bytes

# Where a spreadsheet would see a formula begin: at the start of a cell, and, if it is set to split
# at semicolons or tabs, after one of those or a line end.
_START = r"(^|[;\t\r\n])"
_TRIGGER = r"""(?='*[\s"]*[-=+@＝＋－＠])"""
_FORMULA = re.compile(_START + _TRIGGER)
_GUARDED = re.compile(f"{_START}'{_TRIGGER}")
_NUMBER = re.compile(r"[-+]?\d+\.?\d*([eE][-+]?\d+)?", re.ASCII)


def write_table(path: PathLike, header: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    """Write the ``header`` columns of each row. None and NaN become empty cells.

    Text that a spreadsheet would run as a formula gets an apostrophe, which `read_table` removes.
    """
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, header))
    writer.writerows([_cell(row.get(name)) for name in header] for row in rows)
    write_bytes(path, text.getvalue().encode(errors="replace"))


def unguarded(cell: str) -> str:
    """A text as it was before `write_table` guarded it."""
    return _GUARDED.sub(r"\1", cell)


def _cell(value: Any) -> str | None:
    if value is None or (isinstance(value, Real) and value != value):
        return None
    text = re.sub("\r\n?", "\n", str(value))  # a lone CR would be written without quotes
    if isinstance(value, Real) or _NUMBER.fullmatch(text):
        return text
    return _FORMULA.sub(r"\1'", text)


def write_columns(path: PathLike, **columns: Iterable[Any]) -> None:
    """Write a table from its columns, each given under its header."""
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    write_table(path, list(columns), rows)

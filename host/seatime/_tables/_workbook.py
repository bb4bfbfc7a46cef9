"""The worksheets of an xlsx file, as rows of cells."""

import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Any

from seatime._files import MEGABYTE
from seatime._tables._grid import Exact, Grid, Line
from seatime.errors import InputError

_UNPACKED_LIMIT_MB = 500
_OLE = b"\xd0\xcf\x11\xe0"  # the container of .xls files, and of encrypted .xlsx files
_UNSAVED = "#FORMULA (its result was not saved; open the workbook and save it again)"
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d+):[A-Z]+(\d+)"')
_DAMAGE = (zipfile.BadZipFile, zlib.error, OSError, EOFError, KeyError, ValueError, TypeError)


def is_workbook(data: bytes) -> bool:
    """Whether a file begins as a spreadsheet's own formats do."""
    return data.startswith((b"PK\x03\x04", _OLE))


def workbook_grids(data: bytes, where: str, worksheet: str | None) -> list[Grid]:
    """The worksheet of that name if there is one, or else all that are visible."""
    if data.startswith(_OLE) or b"opendocument" in data[:200]:
        raise InputError(f"{where}: an .xls, .ods or locked workbook. Save it as .xlsx or CSV.")
    try:
        sheets = _worksheets(data, where)
    except (*_DAMAGE, SyntaxError, IndexError, AttributeError, NotImplementedError) as error:
        raise InputError(
            f"{where}: not a whole .xlsx workbook. Open it, and save it again."
        ) from error
    chosen = [name for name, (visible, _) in sheets.items() if visible]
    if worksheet is not None:
        named = [name for name in sheets if name.strip().casefold() == worksheet.casefold()]
        if not named and len(sheets) > 1:
            raise InputError(f"{where}: no worksheet {worksheet!r}. It has: {', '.join(sheets)}.")
        chosen = named or chosen
    return [
        Grid(f"{where}, worksheet {name!r}, row", sheets[name][1].__iter__, worksheet=name)
        for name in chosen
    ]


def _worksheets(data: bytes, where: str) -> dict[str, tuple[bool, list[Line]]]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(item.file_size for item in archive.infolist()) > _UNPACKED_LIMIT_MB * MEGABYTE:
            raise InputError(f"{where}: unpacks to over {_UNPACKED_LIMIT_MB} MB. Save it as CSV.")
        # openpyxl does not tell merged cells when it reads row by row.
        parts = (name for name in archive.namelist() if "worksheets/" in name)
        merged = {name: _MERGED.findall(archive.read(name)) for name in parts}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions that do not concern values
        results, formulas = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only)
            for only in (True, False)
        )
        return {
            sheet.title: (
                sheet.sheet_state == "visible",
                _filled(list(_lines(sheet, twin)), merged.get(sheet._worksheet_path, [])),
            )
            for sheet, twin in zip(results.worksheets, formulas.worksheets, strict=True)
        }


def _filled(lines: list[Line], merged: list[tuple[bytes, bytes, bytes]]) -> list[Line]:
    """A cell that is merged over several rows holds for each of them."""
    from openpyxl.utils import column_index_from_string

    rows = dict(lines)
    for letters, first, last in merged:
        place = column_index_from_string(letters.decode()) - 1
        for value in rows.get(int(first), [])[place : place + 1]:
            for number in range(int(first) + 1, min(int(last), lines[-1][0]) + 1):
                if any(cells := rows.get(number, [])):
                    cells += [""] * (place + 1 - len(cells))
                    cells[place] = value
    return lines


def _lines(results: Any, formulas: Any) -> Iterator[Line]:
    for sheet in (results, formulas):
        sheet.reset_dimensions()  # some programs state them wrongly, which would cut the table
    for number, (cells, twins) in enumerate(zip(results.rows, formulas.rows, strict=True), 1):
        if cells:
            yield number, [_text(cell, twin) for cell, twin in zip(cells, twins, strict=True)]


def _text(cell: Any, twin: Any) -> str:
    value = cell.value
    if value is None:
        return _UNSAVED if twin.data_type == "f" and cell.data_type == "n" else ""
    if isinstance(value, datetime):
        shows_time = re.search("[hs]", re.sub(r'\[.*?\]|".*?"', "", cell.number_format.lower()))
        return (value if shows_time or value.time() != time() else value.date()).isoformat()
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return f"{value.total_seconds()!r} s"
    if isinstance(value, int | float) and not isinstance(value, bool):
        shown_unit = re.fullmatch(r'[^"]*"\s*([^"\d]+)"\s*', cell.number_format.partition(";")[0])
        return Exact(f"{value!r} {shown_unit[1]}" if shown_unit else repr(value))
    return str(value).strip()

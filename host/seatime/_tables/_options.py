"""What a table leaves open, and the user can settle."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal

from seatime._settings import Setting, SettingError, Settings
from seatime._tables._cells._roles import zone_minutes
from seatime.errors import warn

_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@dataclass(frozen=True, kw_only=True)
class TableOptions(Settings):
    """How tables are read. Each option acts only on the tables to which it applies."""

    columns: Annotated[
        Mapping[str, str],
        Setting(
            "The header under which a table has one of seatime's columns, such as Offset for "
            "skew_s.",
            "--column NAME=HEADER",
        ),
    ] = field(default_factory=dict)
    units: Annotated[
        Mapping[str, str],
        Setting(
            "The unit of a column, such as ms for skew_s. The column may also be named by its "
            "header.",
            "--column-unit NAME=UNIT",
        ),
    ] = field(default_factory=dict)
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None,
        Setting("The order of day, month and year in dates such as 03/04/2019.", "--date-order"),
    ] = None
    decimal: Annotated[
        Literal["point", "comma", ".", ","] | None,
        Setting("The decimal mark in numbers such as 1,234.", "--decimal point|comma"),
    ] = None
    encoding: Annotated[
        str | None,
        Setting("The code page of a table that is not UTF-8, such as cp1251.", "--encoding NAME"),
    ] = None
    worksheet: Annotated[
        str | None, Setting("The sheet of a workbook that holds the table.", "--worksheet NAME")
    ] = None
    time_zone: Annotated[
        str | None,
        Setting("The zone of times that state none. By default they are UTC.", "--time-zone UTC+2"),
    ] = None
    ignore: Annotated[
        tuple[str, ...],
        Setting("Columns to pass over without a warning.", "--ignore-column HEADER"),
    ] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.time_zone is not None and zone_minutes(self.time_zone) is None:
            raise SettingError("time_zone", f"is {self.time_zone!r}; write it like UTC or UTC+2")

    @property
    def decimal_mark(self) -> str | None:
        """The decimal mark as a character."""
        return self.decimal and _DECIMAL_MARKS[self.decimal]


_CURRENT: ContextVar[TableOptions] = ContextVar("table_options")
_USED: ContextVar[set[tuple[str, str]]] = ContextVar("table_options_used")


def current_table_options() -> TableOptions:
    """The options in force."""
    return _CURRENT.get(TableOptions())


def note_use(field_name: str, key: str) -> None:
    """Record that an entry of ``columns`` or ``units`` met its column."""
    _USED.get(set()).add((field_name, key))


@contextmanager
def table_options(**changes: Any) -> Iterator[TableOptions]:
    """Read the tables inside a ``with`` block with other options, given as ``changes``.

    A column or a unit that was named but met in no table gives a warning at the end.

    >>> with table_options(date_order="dmy") as options:
    ...     options.date_order
    'dmy'
    """
    options = replace(current_table_options(), **changes)
    used = _USED.get(set())
    tokens = _CURRENT.set(options), _USED.set(used)
    try:
        yield options
    finally:
        _CURRENT.reset(tokens[0])
        _USED.reset(tokens[1])
    for field_name, flag in (("columns", "--column"), ("units", "--column-unit")):
        for key, value in changes.get(field_name, {}).items():
            if (field_name, key) not in used:
                warn(
                    f"{flag} {assignment(key, value)} had no effect: no table that was read "
                    "has this column."
                )


def assignment(name: str, value: str) -> str:
    """An entry of ``columns`` or ``units`` as it is typed, in quotes if a shell needs them."""
    text = f"{name}={value}"
    return text if re.fullmatch(r"[\w=.+/-]+", text) else f'"{text}"'

"""What a table leaves open, and the user can settle."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any

from seatime._tables._cells._roles import zone_minutes
from seatime.errors import InputError, warn

_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """How tables are read. Each option acts only on the tables to which it applies."""

    columns: Mapping[str, str] = field(default_factory=dict)  # seatime's name: the table's header
    units: Mapping[str, str] = field(default_factory=dict)  # either of those names: its unit
    date_order: str | None = None  # dmy, mdy or ymd
    decimal: str | None = None  # point or comma
    encoding: str | None = None
    worksheet: str | None = None
    time_zone: str | None = None  # such as UTC+2, for times whose table states none
    ignore: Sequence[str] = ()  # headers that are passed over without a word

    def __post_init__(self) -> None:
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            raise InputError(f"--date-order is dmy, mdy or ymd, not {self.date_order!r}.")
        if self.decimal is not None and self.decimal not in _DECIMAL_MARKS:
            raise InputError(f"--decimal is point or comma, not {self.decimal!r}.")
        if self.time_zone is not None and zone_minutes(self.time_zone) is None:
            raise InputError(f"--time-zone is UTC or an offset like UTC+2, not {self.time_zone!r}.")

    @property
    def decimal_mark(self) -> str | None:
        """The decimal mark as a character."""
        return self.decimal and _DECIMAL_MARKS[self.decimal]


_CURRENT: ContextVar[TableOptions] = ContextVar("table_options")
_USED: ContextVar[set[tuple[str, str]]] = ContextVar("table_options_used")


def current_options() -> TableOptions:
    """The options in force."""
    return _CURRENT.get(TableOptions())


def note_use(field_name: str, key: str) -> None:
    """Record that an entry of ``columns`` or ``units`` met its column."""
    _USED.get(set()).add((field_name, key))


@contextmanager
def table_options(**changes: Any) -> Iterator[TableOptions]:
    """Read the tables of a block with these fields of `TableOptions` changed.

    A column or a unit that was named but met in no table gives a warning at the end.

    >>> with table_options(date_order="dmy") as options:
    ...     options.date_order
    'dmy'
    """
    options = replace(current_options(), **changes)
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
                warn(f"{flag} {key}={value} had no effect: no table that was read has this column.")

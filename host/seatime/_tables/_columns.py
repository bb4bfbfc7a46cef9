"""What a caller asks of a table, and what it gets."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from seatime.errors import InputError

Cells = Sequence[str | None]  # None is an empty cell
BLANKS = {"", "na", "n/a", "n.a.", "#n/a", "nan", "nat", "none", "null", "<na>", "?"}
BLANKS |= {"-", "--", "---", "–", "—", "lost", "unknown", "missing", "not measured"}


@dataclass(frozen=True)
class Column:
    """A column that a table may have. A time comes out in nanoseconds.

    An ``optional`` column may be absent, and a ``blank`` one must be there but may have empty
    cells. Either gives None.

    A number comes out in the unit that ends its name (``depth_m``), whichever unit the table
    states. A name that ends in none can have a ``unit``. A name or synonym that is listed here
    without a unit is taken to be in the column's; any other header must state one.
    """

    name: str
    kind: Literal["text", "number", "time", "flag"] = "number"
    optional: bool = False
    blank: bool = False
    synonyms: tuple[str, ...] = ()
    unit: str | None = None
    stand_ins: tuple[str, ...] = ()  # names of something near enough, taken with a warning
    agree: bool = False  # where a table has several of the synonyms, they must all agree
    lenient: bool = False  # an aid to checking: what cannot be read is None, and no error
    sign: int = 0  # of a skew whose table does not say: +1 if a fast clock's is positive, or −1
    rough: bool = False  # a time for which a date alone is usual, and gets no warning
    unless: str = ""  # a column that may take its place
    needs: str = ""  # a column without which it is not looked for
    date_from: str = ""  # for a clock's reading: the column that has the date, if it has none
    # Patterns that no header, title or remark may hold without a warning, each with its advice.
    doubts: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class Row:
    """One row's values by column name, and its place in the file.

    ``resolution_ns`` has the times that were given only to the day, the hour or the minute.
    """

    where: str
    values: dict[str, Any]
    resolution_ns: dict[str, int] = field(default_factory=dict)
    headers: dict[str, str] = field(default_factory=dict)  # the table's own, by column

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def error(self, message: str) -> InputError:
        """An error that names this row."""
        return InputError(f"{self.where}: {message}")


class MissingColumnsError(InputError):
    """A file is not the table that was asked for: it lacks the columns ``missing``."""

    def __init__(self, message: str, missing: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.missing = missing


class CellError(InputError):
    """The cell at ``index`` of a column cannot be read. The table's reader adds the place."""

    def __init__(self, message: str, index: int = 0) -> None:
        super().__init__(message)
        self.index = index

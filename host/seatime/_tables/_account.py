"""How each table was understood, and which of its rows met no data."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from typing import Any

from seatime._tables._columns import Column, Row
from seatime._tables._headers import Match, unit_of
from seatime._times import format_time
from seatime.errors import first_few

_ACCOUNTS: ContextVar[list[dict[str, Any]]] = ContextVar("table_accounts")
_SIGNS = {1: "instrument minus UTC", -1: "UTC minus instrument, so its sign is turned"}


@contextmanager
def tables_read() -> Iterator[list[dict[str, Any]]]:
    """List each table that a block reads: its ``file``, its ``columns`` and its ``unused`` headers.

    A column has its ``name``, the ``headers`` that gave it, ``how`` they were read, and the
    ``first`` value.
    """
    token = _ACCOUNTS.set([])
    try:
        yield _ACCOUNTS.get()
    finally:
        _ACCOUNTS.reset(token)


def give_account(
    where: str, header: list[str], used: dict[Column, list[Match]], rows: list[Row]
) -> None:
    """Add a table to the list of `tables_read`, if there is one."""
    taken = {match.place for own in used.values() for match in own}
    columns = [
        {
            "name": column.name,
            "headers": [match.header or f"column {match.place + 1}" for match in own],
            "how": ", ".join(_how(column, own)),
            "first": _first(column, rows),
        }
        for column, own in used.items()
    ]
    unused = [text for place, text in enumerate(header) if text and place not in taken]
    _ACCOUNTS.get([]).append({"file": where, "columns": columns, "unused": unused})


def unmatched(rows: Collection[str], data: Collection[str], what: str) -> str | None:
    """A sentence on stations with data but no ``what``, and on ``rows`` with no data.

    Names are ``STA`` or ``NET.STA``. Rows without data are normal, so alone they give None.

    >>> unmatched(["OBS1", "B"], ["XX.OBS01", "XX.B"], "clock")
    'Data with no clock: XX.OBS01. A clock but no data: OBS1. Is OBS1 meant for XX.OBS01?'
    """
    idle = sorted(row for row in set(rows) if not any(_meet(row, name) for name in data))
    lacking = sorted(name for name in set(data) if not any(_meet(row, name) for row in rows))
    if not (idle and lacking):
        return None
    keys = {_likeness(row): row for row in idle}
    pairs = {
        keys[near]: name
        for name in lacking
        for near in get_close_matches(_likeness(name), keys, 1, 0.7)
        if near == _likeness(name) or near not in map(_likeness, lacking)
    }
    idle.sort(key=lambda row: row not in pairs)
    guess = first_few([f"{row} meant for {name}" for row, name in pairs.items()])
    text = f"Data with no {what}: {first_few(lacking)}. A {what} but no data: {first_few(idle)}."
    return f"{text} Is {guess}?" if pairs else text


def _meet(one: str, other: str) -> bool:
    (network, _, code), (other_network, _, other_code) = (
        name.upper().rpartition(".") for name in (one, other)
    )
    return code == other_code and (network == other_network or "" in (network, other_network))


def _likeness(name: str) -> str:
    """A code without what people write differently: case, punctuation, leading zeros, O for 0."""
    code = re.sub(r"[\W_]", "", name.rpartition(".")[2].upper())
    return re.sub(r"(?<!\d)0+(?=\d)", "", code.replace("O", "0"))


def _how(column: Column, own: list[Match]) -> Iterator[str]:
    if own[0].stand_in:
        yield "stands in"
    if roles := [match.role for match in own if match.role not in ("", "spare")]:
        yield "with " + " + ".join("fast or slow" if role == "pace" else role for role in roles)
    if (unit := unit_of(column)) and own[0].factor not in (None, 1):
        yield f"times {float(own[0].factor or 1):g} to give {unit.symbol}"
    if column.sign and "pace" not in roles:
        yield _SIGNS[own[0].sign or column.sign]


def _first(column: Column, rows: list[Row]) -> str | None:
    value = next((row[column.name] for row in rows if row[column.name] is not None), None)
    if value is None:
        return None
    if column.kind == "time":
        return format_time(value)
    unit = unit_of(column)
    return f"{value:.10g} {unit.symbol}" if unit else str(value)

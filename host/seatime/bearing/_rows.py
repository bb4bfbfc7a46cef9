"""Results as rows of plain values."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from seatime._times import format_time


def rows_of(items: Sequence[Any]) -> list[dict[str, Any]]:
    """Dataclasses as rows, with each instant as text under its name without ``_ns``."""
    return [_row(item) for item in items]


def _row(item: Any) -> dict[str, Any]:
    row = {}
    for field in fields(item):
        value = getattr(item, field.name)
        if field.name.endswith("_ns") and value is not None:
            value = format_time(value)
        row[field.name.removesuffix("_ns")] = value
    return row

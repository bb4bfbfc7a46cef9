"""What the quality commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

Logs = Annotated[
    list[Path] | None,
    typer.Option("--log", metavar="FILE", help="An instrument's log, or a deck folder of them."),
]


def optional_inventory(path: Path | None) -> Any:
    """What --inventory names, if it is given."""
    from seatime.earth import read_inventory

    return read_inventory(path) if path else None

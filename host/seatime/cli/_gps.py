"""``seatime gps``."""

from pathlib import Path
from typing import Annotated

import typer

from seatime.cli._common._app import Result, app, command
from seatime.cli._common._deck import NotBefore
from seatime.cli._common._options import time_option
from seatime.cli._common._text import counts


@command(app, "gps", "Deck")
def _gps(
    file: Annotated[Path, typer.Argument(help="The bytes that a receiver sent.")],
    not_before: NotBefore = None,
    checksums: Annotated[bool, typer.Option(help="Refuse GPS sentences with no checksum.")] = True,
) -> Result:
    """Show what the firmware's parser makes of a GPS capture."""
    from seatime.deck import read_capture

    floor_ns = time_option("--not-before", not_before)
    capture = read_capture(file, not_before_ns=floor_ns, checksums=checksums)
    times = capture.times
    text = f"{len(times)} valid seconds" + (f", from {times[0]} to {times[-1]}" if times else "")
    return Result(vars(capture), f"{text}. Rejected: {counts(capture.rejected)}.")

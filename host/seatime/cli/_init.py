"""``seatime init``."""

from pathlib import Path
from typing import Annotated

import typer

from seatime.cli._common._app import Result, app, command
from seatime.cli._common._text import counts


@command(app, "init", "Whole cruise")
def _init(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The folder with the data, logs and tables.")
    ],
    file: Annotated[
        Path | None,
        typer.Option(
            "--file",
            metavar="FILE",
            help="The cruise file to write. By default it is DIR/cruise.toml.",
        ),
    ] = None,
) -> Result:
    """Look through a folder, and write a cruise file for it."""
    from seatime.cruise import init

    made = init(folder, file)
    text = (
        f"Files found: {counts(made['found'])}.\nWrote {made['file']}. Read it, and then run:\n"
        f"  seatime process {made['file']} --dry-run"
    )
    return Result(made, text)

"""``seatime flash``."""

from pathlib import Path
from typing import Annotated

import typer

from seatime.cli._common._app import Result, app, command
from seatime.cli._common._deck import Port
from seatime.cli._common._text import progress_bar


@command(app, "flash", "Deck")
def _flash(
    port: Port,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Install as the board's seatime.json.")
    ] = None,
    source: Annotated[
        bool,
        typer.Option("--source", help="Install the firmware as source (.py), not compiled (.mpy)."),
    ] = False,
    replace_main: Annotated[
        bool, typer.Option("--replace-main", help="Move another program's main.py aside.")
    ] = False,
) -> Result:
    """Install the firmware on a MicroPython board. The log is kept."""
    from seatime.deck import flash

    with progress_bar() as bar:
        done = flash(port, config=config, source=source, replace_main=replace_main, progress=bar)
    form = ".mpy" if done.compiled else "source"
    return Result(
        vars(done), f"Firmware {done.version}, as {form}: {len(done.files)} files verified."
    )

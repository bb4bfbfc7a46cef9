"""``seatime ports``."""

from typing import Annotated

import typer

from seatime.cli._common._app import Result, app, command
from seatime.cli._common._text import table


@command(app, "ports", "Deck")
def _ports(
    port: Annotated[
        list[str] | None, typer.Option(metavar="P", help="Also ask who is on this port.")
    ] = None,
    ask_all: Annotated[bool, typer.Option("--all", help="Ask on every serial port.")] = False,
) -> Result:
    """Find instruments on this computer's serial ports."""
    from seatime.deck import ports

    rows = [vars(found) for found in ports(port or (), ask_all=ask_all)]
    text = table(rows, port="", station="", unit="", version="", note="", description="")
    return Result({"ports": rows}, text if rows else "No serial port. Is the cable plugged in?")

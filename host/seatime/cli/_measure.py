"""``seatime measure``."""

from typing import Annotated

import typer

from seatime.cli._common._app import Result, app, command
from seatime.cli._common._deck import (
    Deck,
    LeapSeconds,
    NotBefore,
    Port,
    Timeout,
    leap_table_of,
    reading_result,
)
from seatime.cli._common._options import time_option
from seatime.cli._common._text import progress_bar


@command(app, "measure", "Deck")
def _measure(
    port: Port,
    station: Annotated[str, typer.Option(metavar="NET.STA", help="The recorder's station.")],
    deck: Deck,
    whole_seconds: Annotated[
        float | None,
        typer.Option(metavar="N", help="The recorder's time minus UTC, to the nearest second."),
    ] = None,
    rising: Annotated[
        bool | None,
        typer.Option("--rising/--falling", help="The edge that begins the recorder's second."),
    ] = None,
    new_start: Annotated[
        bool, typer.Option("--new-start", help="Its clock was set since it was last measured.")
    ] = False,
    not_before: NotBefore = None,
    timeout: Timeout = 120,
    leap_seconds: LeapSeconds = None,
) -> Result:
    """Time another recorder's 1 Hz output against GPS: before deployment, and after recovery."""
    from seatime.deck import measure

    floor_ns, leaps = time_option("--not-before", not_before), leap_table_of(leap_seconds)
    with progress_bar() as bar:
        reading = measure(
            port,
            station,
            deck,
            whole_seconds=whole_seconds,
            rising=rising,
            new_start=new_start,
            not_before_ns=floor_ns,
            timeout_s=timeout,
            leap_table=leaps,
            progress=bar,
        )
    return reading_result(reading, "measured")

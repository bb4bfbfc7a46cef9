"""``seatime sync``."""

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


@command(app, "sync", "Deck")
def _sync(
    port: Port,
    station: Annotated[str, typer.Option(metavar="NET.STA", help="The station's name.")],
    deck: Deck,
    not_before: NotBefore = None,
    timeout: Timeout = 120,
    leap_seconds: LeapSeconds = None,
) -> Result:
    """Set the clock to GPS, before deployment."""
    from seatime.deck import sync

    floor_ns, leaps = time_option("--not-before", not_before), leap_table_of(leap_seconds)
    with progress_bar() as bar:
        reading = sync(
            port,
            station,
            deck,
            not_before_ns=floor_ns,
            timeout_s=timeout,
            leap_table=leaps,
            progress=bar,
        )
    return reading_result(reading, "synced")

"""``seatime amend``."""

from typing import Annotated

import typer

from seatime.cli._common._app import Result, app, command
from seatime.cli._common._deck import Deck
from seatime.cli._common._options import time_option


@command(app, "amend", "Deck")
def _amend(
    deck: Deck,
    station: Annotated[
        str, typer.Option(metavar="NET.STA", help="The station, as it was typed for the reading.")
    ],
    time: Annotated[
        str | None,
        typer.Option(
            metavar="UTC", help="The time of the reading. Leave it out to list the readings."
        ),
    ] = None,
    withdraw: Annotated[bool, typer.Option("--withdraw", help="Do not use the reading.")] = False,
    whole_seconds: Annotated[
        float | None, typer.Option(metavar="N", help="The recorder's time minus UTC was about N.")
    ] = None,
    new_start: Annotated[
        bool, typer.Option("--new-start", help="The recorder's clock had just been set.")
    ] = False,
    pulse_width: Annotated[
        float | None, typer.Option(metavar="S", help="The wrong edge was timed, S seconds late.")
    ] = None,
) -> Result:
    """Withdraw a check or a measurement, or put a measurement right. Nothing is deleted."""
    from seatime.deck import amend

    entry = amend(
        deck,
        station,
        time_option("--time", time),
        withdraw=withdraw,
        whole_seconds=whole_seconds,
        new_start=new_start,
        pulse_width_s=pulse_width,
    )
    if withdraw:
        state = "is withdrawn"
    elif entry["skew_s"] is None:
        state = f"stands as {entry['fraction_s']:+.6f} s plus an unknown number of whole seconds"
    else:
        state = f"stands as {entry['skew_s']:+.6f} s"
    start = " It begins a deployment." if entry.get("new_start") and not withdraw else ""
    return Result(entry, f"{entry['station']}: the reading of {entry['time']} {state}.{start}")

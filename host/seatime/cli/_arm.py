"""``seatime arm``."""

from pathlib import Path
from typing import Annotated

import typer

from seatime.cli._common._app import Result, app, command
from seatime.cli._common._deck import Port, verdict_result


@command(app, "arm", "Deck")
def _arm(
    port: Port,
    deck: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Make sure that this folder has the sync.")
    ] = None,
    days: Annotated[int, typer.Option(metavar="N", help="How long the log must last.")] = 400,
    min_battery: Annotated[
        float | None, typer.Option(metavar="V", help="Default: 20 % over the low level.")
    ] = None,
    accept_unconfirmed_utc: Annotated[
        bool,
        typer.Option(
            "--accept-unconfirmed-utc", help="Go without a check 20 minutes after the sync."
        ),
    ] = False,
    accept_micropython: Annotated[
        bool, typer.Option("--accept-micropython", help="Go on a MicroPython that can hang.")
    ] = False,
) -> Result:
    """Go or no-go for deployment: synced, checked, UTC, battery, space. Exits 1 on no-go."""
    from seatime.deck import arm

    verdict = arm(
        port,
        deck,
        days=days,
        min_battery_v=min_battery,
        accept_unconfirmed_utc=accept_unconfirmed_utc,
        accept_micropython=accept_micropython,
    )
    return verdict_result(verdict, "go", "GO" if verdict.ok else "NO-GO")

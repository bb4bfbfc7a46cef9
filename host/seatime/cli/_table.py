"""``seatime table``."""

from pathlib import Path
from typing import Annotated

import typer

from seatime.cli._common._app import Result, app, command
from seatime.cli._common._deck import Deck, LeapSeconds, leap_table_of
from seatime.cli._common._text import table


@command(app, "table", "Deck")
def _table(
    deck: Deck,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write cruise.csv here.")] = None,
    leap_seconds: LeapSeconds = None,
) -> Result:
    """Show a row for each instrument in a deck folder."""
    from seatime.deck import cruise_table

    rows = [vars(row) for row in cruise_table(deck, leap_table=leap_table_of(leap_seconds))]
    if out:
        from seatime._tables import write_table

        write_table(out / "cruise.csv", list(rows[0]), rows)
    shown = [row | {"pulled": "yes" if row["log"] else "no"} for row in rows]
    columns = {"station": "", "state": "", "sync_time": "", "check_time": "", "skew_s": "+.6f"}
    return Result({"instruments": rows}, table(shown, **columns, drift_ppm="+.4f", pulled=""))

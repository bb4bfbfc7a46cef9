"""``seatime log``."""

from pathlib import Path
from typing import Annotated

import typer

from seatime.cli._common._app import Result, app, command
from seatime.cli._common._text import counts, table


@command(app, "log", "Deck")
def _log(file: Annotated[Path, typer.Argument(help="A log that `pull` copied.")]) -> Result:
    """List a pulled log's records."""
    from collections import Counter

    from seatime.clock import read_log

    log = read_log(file)
    entries = log.entries()
    kinds = Counter(entry["kind"] for entry in entries)
    # A sync or a skew must not scroll away behind a year of levelling.
    routine = {"health"} | {kind for kind in ("level", "glitch") if kinds[kind] > 20}
    head = ("kind", "sequence", "instrument_time")
    rows = [
        entry | {"details": " ".join(f"{k}={v}" for k, v in entry.items() if k not in head)}
        for entry in entries
        if entry["kind"] not in routine
    ]
    text = table(rows, instrument_time="", kind="", details="")
    text += f"\nRecords: {counts(kinds)}. Damaged: {log.damaged}."
    return Result({"records": entries, "damaged": log.damaged}, text)

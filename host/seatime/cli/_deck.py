"""Commands for the deck."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seatime._times import format_time
from seatime.cli._app import Result, app, command
from seatime.cli._options import time_option
from seatime.cli._text import progress_bar, table

if TYPE_CHECKING:
    from seatime.deck import Reading

PANEL = "Deck"
Port = Annotated[str, typer.Option(metavar="P", help="Such as /dev/ttyACM0 or COM3.")]
Deck = Annotated[Path, typer.Option(metavar="DIR", help="The cruise's deck folder.")]
NotBefore = Annotated[
    str | None, typer.Option(metavar="DATE", help="Earlier GPS dates move on by 1024 weeks.")
]
Timeout = Annotated[int, typer.Option(metavar="S", min=1, help="How long to wait for a GPS fix.")]


@command(app, "status", PANEL)
def _status(port: Port) -> Result:
    """Show an instrument's station, time, GPS, battery and free space."""
    from seatime.deck import status

    data = vars(status(port)).copy()
    time_ns = data.pop("instrument_ns")
    data["instrument_time"] = None if time_ns is None else format_time(time_ns)
    return Result(data, "\n".join(f"{k:<16} {'-' if v is None else v}" for k, v in data.items()))


@command(app, "sync", PANEL)
def _sync(
    port: Port,
    station: Annotated[str, typer.Option(metavar="NET.STA", help="The station's name.")],
    deck: Deck,
    not_before: NotBefore = None,
    timeout: Timeout = 120,
) -> Result:
    """Set the clock to GPS, before deployment."""
    from seatime.deck import sync

    floor_ns = time_option("--not-before", not_before)
    with progress_bar() as bar:
        reading = sync(port, station, deck, not_before_ns=floor_ns, timeout_s=timeout, progress=bar)
    return _reading(reading, "synced")


@command(app, "check", PANEL)
def _check(port: Port, deck: Deck, not_before: NotBefore = None, timeout: Timeout = 120) -> Result:
    """Measure the skew against GPS, after recovery."""
    from seatime.deck import check

    floor_ns = time_option("--not-before", not_before)
    with progress_bar() as bar:
        reading = check(port, deck, not_before_ns=floor_ns, timeout_s=timeout, progress=bar)
    return _reading(reading, "checked")


def _reading(reading: "Reading", verb: str) -> Result:
    data = vars(reading).copy()
    data["time"] = format_time(data.pop("time_ns"))
    side = "ahead of" if reading.skew_s >= 0 else "behind"
    text = (
        f"{reading.station} {verb} at {data['time']}: {abs(reading.skew_s):.6f} s {side} UTC "
        f"(± {reading.sigma_s * 1e6:.1f} µs)."
    )
    if reading.drift_ppm is not None:
        text += f" Drift {reading.drift_ppm:+.4f} ppm; leap seconds: {reading.leap_seconds}."
    return Result(data, text)


@command(app, "pull", PANEL)
def _pull(port: Port, deck: Deck) -> Result:
    """Copy the instrument's log to the deck folder. Nothing is erased."""
    from seatime.deck import pull

    with progress_bar() as bar:
        pulled = pull(port, deck, progress=bar)
    return Result(vars(pulled), f"{pulled.records} records, verified, in {pulled.file}.")


@command(app, "log", PANEL)
def _log(file: Annotated[Path, typer.Argument(help="A pulled log.")]) -> Result:
    """List a pulled log's records."""
    from seatime.clock import read_log

    log = read_log(file)
    entries = log.entries()
    head = ("kind", "sequence", "instrument_time")
    rows = [
        entry | {"details": " ".join(f"{k}={v}" for k, v in entry.items() if k not in head)}
        for entry in entries
        if entry["kind"] != "health"
    ]
    text = table(rows, instrument_time="", kind="", details="")
    text += f"\n{len(entries) - len(rows)} health records; {log.damaged} damaged stretches."
    return Result({"records": entries, "damaged": log.damaged}, text)

"""Commands for the deck that take an instrument's time and its log."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seatime._times import format_time
from seatime.cli import _deck_board  # noqa: F401 - registers its commands
from seatime.cli._app import Result, app, command
from seatime.cli._deck_board import PANEL, Port
from seatime.cli._options import time_option
from seatime.cli._text import counts, progress_bar, table

if TYPE_CHECKING:
    from seatime.clock import LeapTable
    from seatime.deck import Reading

Deck = Annotated[Path, typer.Option(metavar="DIR", help="The cruise's deck folder.")]
NotBefore = Annotated[
    str | None, typer.Option(metavar="DATE", help="Earlier GPS dates move on by 1024 weeks.")
]
Timeout = Annotated[
    int, typer.Option(metavar="S", min=1, max=86400, help="How long to wait for a GPS fix.")
]
LeapSeconds = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A newer leap-seconds.list from the IERS.")
]


def _leap_table(path: Path | None) -> "LeapTable":
    from seatime.clock._leaps import BUILT_IN, read_leap_table

    return read_leap_table(path) if path else BUILT_IN


@command(app, "sync", PANEL)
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

    floor_ns, leaps = time_option("--not-before", not_before), _leap_table(leap_seconds)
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
    return _reading(reading, "synced")


@command(app, "check", PANEL)
def _check(
    port: Port,
    deck: Deck,
    not_before: NotBefore = None,
    timeout: Timeout = 120,
    leap_seconds: LeapSeconds = None,
) -> Result:
    """Measure the skew against GPS: after the sync, and after recovery."""
    from seatime.deck import check

    floor_ns, leaps = time_option("--not-before", not_before), _leap_table(leap_seconds)
    with progress_bar() as bar:
        reading = check(
            port, deck, not_before_ns=floor_ns, timeout_s=timeout, leap_table=leaps, progress=bar
        )
    return _reading(reading, "checked")


def _reading(reading: "Reading", verb: str) -> Result:
    data = vars(reading).copy()
    data["time"] = format_time(data.pop("time_ns"))
    side = "ahead of" if reading.skew_s >= 0 else "behind"
    skew = f"{abs(reading.skew_s):.6f} s {side} UTC"
    if reading.fraction_s is not None:
        skew = f"{reading.fraction_s:+.6f} s plus an unknown number of whole seconds"
    text = f"{reading.station} {verb} at {data['time']}: {skew} (± {reading.sigma_s * 1e6:.1f} µs)."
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


@command(app, "clear", PANEL)
def _clear(port: Port, deck: Deck) -> Result:
    """Pull the log, then free its health and event records' room for the next deployment."""
    from seatime.deck import clear

    with progress_bar() as bar:
        pulled = clear(port, deck, progress=bar)
    text = f"{pulled.records} records, verified, in {pulled.file}."
    return Result(vars(pulled), f"{text} The instrument now keeps only its syncs and skews.")


@command(app, "table", PANEL)
def _table(
    deck: Deck,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write cruise.csv here.")] = None,
    leap_seconds: LeapSeconds = None,
) -> Result:
    """Show a row for each instrument in a deck folder."""
    from seatime.deck import cruise_table

    rows = [vars(row) for row in cruise_table(deck, leap_table=_leap_table(leap_seconds))]
    if out:
        from seatime._tables import write_table

        write_table(out / "cruise.csv", list(rows[0]), rows)
    shown = [row | {"pulled": "yes" if row["log"] else "no"} for row in rows]
    columns = {"station": "", "state": "", "sync_time": "", "check_time": "", "skew_s": "+.6f"}
    return Result({"instruments": rows}, table(shown, **columns, drift_ppm="+.4f", pulled=""))


@command(app, "log", PANEL)
def _log(file: Annotated[Path, typer.Argument(help="A pulled log.")]) -> Result:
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


@command(app, "gps", PANEL)
def _gps(
    file: Annotated[Path, typer.Argument(help="The bytes that a receiver sent.")],
    not_before: NotBefore = None,
    checksums: Annotated[bool, typer.Option(help="Refuse sentences that have none.")] = True,
) -> Result:
    """Show what the firmware's parser makes of a GPS capture."""
    from seatime.deck import read_capture

    floor_ns = time_option("--not-before", not_before)
    capture = read_capture(file, not_before_ns=floor_ns, checksums=checksums)
    times = capture.times
    text = f"{len(times)} valid seconds" + (f", from {times[0]} to {times[-1]}" if times else "")
    return Result(vars(capture), f"{text}. Rejected: {counts(capture.rejected)}.")

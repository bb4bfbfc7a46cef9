"""Commands for the deck that find an instrument and make it ready."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seatime._times import format_time
from seatime.cli._app import Result, app, command
from seatime.cli._text import progress_bar, table

if TYPE_CHECKING:
    from seatime.deck import Verdict

PANEL = "Deck"
Port = Annotated[str, typer.Option(metavar="P", help="Such as /dev/ttyACM0 or COM3.")]


@command(app, "ports", PANEL)
def _ports(
    port: Annotated[list[str] | None, typer.Option(metavar="P", help="Also ask this one.")] = None,
    ask_all: Annotated[bool, typer.Option("--all", help="Ask on every serial port.")] = False,
) -> Result:
    """Find instruments on this computer's serial ports."""
    from seatime.deck import ports

    rows = [vars(found) for found in ports(port or (), ask_all=ask_all)]
    text = table(rows, port="", station="", unit="", version="", note="", description="")
    return Result({"ports": rows}, text if rows else "No serial port. Is the cable plugged in?")


@command(app, "flash", PANEL)
def _flash(
    port: Port,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Install as the board's seatime.json.")
    ] = None,
    source: Annotated[bool, typer.Option("--source", help="Install .py, not .mpy.")] = False,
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


@command(app, "unlock", PANEL)
def _unlock(port: Port) -> Result:
    """Let mpremote stop the firmware, which is otherwise deaf to Ctrl-C."""
    from seatime.deck import unlock

    unlock(port)
    return Result({}, "Ctrl-C works for the next 10 s. Afterwards, reset the board.")


@command(app, "selftest", PANEL)
def _selftest(port: Port) -> Result:
    """Check a board's wiring, pulses and jitter. Exits 1 on a failure."""
    from seatime.deck import selftest

    with progress_bar() as bar:
        verdict = selftest(port, progress=bar)
    return _verdict(verdict, "passed", "PASSED" if verdict.ok else "FAILED")


@command(app, "status", PANEL)
def _status(port: Port) -> Result:
    """Show an instrument's station, time, GPS, battery and free space."""
    from seatime.deck import status

    data = vars(status(port)).copy()
    time_ns = data.pop("instrument_ns")
    data["instrument_time"] = None if time_ns is None else format_time(time_ns)
    return Result(data, "\n".join(f"{k:<16} {'-' if v is None else v}" for k, v in data.items()))


@command(app, "arm", PANEL)
def _arm(
    port: Port,
    deck: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Make sure that this folder has the sync.")
    ] = None,
    days: Annotated[int, typer.Option(metavar="N", help="How long the log must last.")] = 400,
    min_battery: Annotated[
        float | None, typer.Option(metavar="V", help="Default: 20 % over the low level.")
    ] = None,
) -> Result:
    """Go or no-go for deployment: synced, checked, battery, space. Exits 1 on no-go."""
    from seatime.deck import arm

    verdict = arm(port, deck, days=days, min_battery_v=min_battery)
    return _verdict(verdict, "go", "GO" if verdict.ok else "NO-GO")


def _verdict(verdict: "Verdict", key: str, word: str) -> Result:
    rows = [vars(finding) for finding in verdict.findings]
    lines = [
        f"{'ok' if row['ok'] else 'FAIL':<5} {row['name']:<13} {row['detail']}" for row in rows
    ]
    lines.append(f"{verdict.station}: {word}" if verdict.station else word)
    data = {"station": verdict.station, key: verdict.ok, "checks": rows}
    return Result(data, "\n".join(lines), 0 if verdict.ok else 1)

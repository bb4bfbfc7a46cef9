"""What the deck commands share."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seatime._times import format_time
from seatime.cli._common._app import Result

if TYPE_CHECKING:
    from seatime.clock import LeapTable
    from seatime.deck import Reading, Verdict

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
Port = Annotated[
    str, typer.Option(metavar="P", help="The serial port, such as /dev/ttyACM0 or COM3.")
]


def leap_table_of(path: Path | None) -> "LeapTable":
    from seatime.clock import BUILT_IN, read_leap_table

    return read_leap_table(path) if path else BUILT_IN


def reading_result(reading: "Reading", verb: str) -> Result:
    data = vars(reading).copy()
    data["time"] = format_time(data.pop("time_ns"))
    side = "ahead of" if reading.skew_s >= 0 else "behind"
    skew = f"{abs(reading.skew_s):.6f} s {side} UTC"
    if math.isnan(reading.skew_s):
        skew = f"{reading.fraction_s:+.6f} s plus an unknown number of whole seconds"
    text = f"{reading.station} {verb} at {data['time']}: {skew} (± {reading.sigma_s * 1e6:.1f} µs)."
    if reading.drift_ppm is not None:
        text += f" Drift {reading.drift_ppm:+.4f} ppm; leap seconds: {reading.leap_seconds}."
    return Result(data, text)


def verdict_result(verdict: "Verdict", key: str, word: str) -> Result:
    rows = [vars(finding) for finding in verdict.findings]
    lines = [
        f"{'ok' if row['ok'] else 'FAIL':<5} {row['name']:<13} {row['detail']}" for row in rows
    ]
    lines.append(f"{verdict.station}: {word}" if verdict.station else word)
    data = {"station": verdict.station, key: verdict.ok, "checks": rows}
    return Result(data, "\n".join(lines), 0 if verdict.ok else 1)

"""``seatime clock``."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, app, command
from seatime.cli._common._text import table, table_account
from seatime.errors import InputError

_SOURCES = typer.Argument(
    metavar="SOURCE...",
    help="Logs, deck folders, skew sheets, FDSN clock files, StationXML or saved clocks.",
)
_STATION = typer.Option(
    metavar="[NET.]STA", help="Only this station. Also names a clock file that names none."
)
_WRITE = typer.Option(
    metavar="FILE",
    help="Convert: .csv is a skew sheet, .txt an FDSN clock file, .json seatime's own form, and "
    ".xml a copy of --inventory with the clocks added.",
)
_OUT = typer.Option("--out", metavar="DIR", help="Write the figures, and every form, here.")
_LEGEND = "skew_s is instrument time minus UTC at the check, as read on deck."


@command(app, "clock", "Clock")
def _clock(
    sources: Annotated[list[Path], _SOURCES],
    station: Annotated[str | None, _STATION] = None,
    write: Annotated[list[Path] | None, _WRITE] = None,
    inventory: o.InventoryToCopy = None,
    out: Annotated[Path | None, _OUT] = None,
) -> Result:
    """Show, plot and convert the clocks that some files state."""
    from seatime._tables import tables_read
    from seatime.clock import export_clocks, one_station, read_clocks, summary

    if inventory and not (write or out):
        raise InputError("Say where the copy of --inventory goes, with --write or --out.")
    with tables_read() as tables:
        clocks = read_clocks(sources)
    clocks = one_station(clocks, station) if station else clocks
    files = export_clocks(clocks, write or (), out, inventory, sources)
    if out:
        from seatime.report import save_figures

        files += save_figures(clocks, out)
    stations = [summary(clock) for clock in clocks]
    text = "\n\n".join([_text(stations), *map(table_account, tables)]).rstrip()
    if files:
        text += f"\nWrote {', '.join(map(str, [*(write or ()), *([out] if out else [])]))}."
    return Result({"stations": stations, "files": files, "tables": tables}, text)


def _text(stations: Sequence[dict[str, Any]]) -> str:
    rows = [
        one
        | {"station": one["station"] or "(any)"}
        | {end: one[f"{end}_time"] and one[f"{end}_time"][:10] for end in ("sync", "check")}
        for one in stations
    ]
    columns = {"station": "", "source": "", "sync": "", "check": "", "skew_s": "+.4f"}
    columns["drift_ppm"] = "+.4f"
    if any(one["model"] != "linear" or one["checks"] > 1 for one in stations):
        columns |= {"checks": "d", "model": ""}
    lines = [table(rows, **columns, largest_sigma_s=".3f", meaning=""), _LEGEND]
    if assumed := [one for one in stations if one["ageing_assumed"] and one["source"] == "gps"]:
        lines.append(
            f"largest_sigma_s assumes an ageing of {assumed[0]['ageing_ppm_per_year']:g} ppm a "
            "year, where none is stated. Say yours with --ageing."
        )
    return "\n".join(lines)

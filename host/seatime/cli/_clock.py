"""``seatime clock``."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, app, command
from seatime.cli._common._text import table, table_account
from seatime.errors import InputError

if TYPE_CHECKING:
    from seatime.clock import Clock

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
    inventory: o.Inventory = None,
    out: Annotated[Path | None, _OUT] = None,
) -> Result:
    """Show, plot and convert the clocks that some files state."""
    from seatime._tables import tables_read
    from seatime.clock import read_clocks, summary

    if inventory and not (write or out):
        raise InputError("Say where the copy of --inventory goes, with --write or --out.")
    with tables_read() as tables:
        found = read_clocks(sources)
    clocks = list(found)
    if station:
        network, _, code = station.rpartition(".")
        clocks = [
            replace(clock, station=clock.station or code, network=clock.network or network or None)
            for clock in found.of(code, network)
        ]
        if not clocks:
            names = ", ".join(dict.fromkeys(clock.name for clock in found))
            raise InputError(f"There is no clock for {station}, only for {names}.")
    targets = [(path, clocks) for path in write or ()] + (_every_form(clocks, out) if out else [])
    if out and inventory:
        targets.append((out / "stations.xml", clocks))
    _check_targets([path for path, _ in targets], sources, inventory)
    for path, some in targets:
        _write(path, some, inventory)
    files = [path for path, _ in targets] + (_draw(clocks, out) if out else [])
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


def _every_form(clocks: list["Clock"], out: Path) -> list[tuple[Path, list["Clock"]]]:
    from seatime.clock import file_stems

    measured = [clock for clock in clocks if clock.measured]
    targets = [(out / "clocks.json", clocks)]
    if named := [clock for clock in clocks if clock.station]:
        targets.append((out / "skews.csv", named))
    for clock, stem in zip(measured, file_stems(measured), strict=True):
        targets.append((out / "fdsn" / f"{stem}.txt", [clock]))
    return targets


def _check_targets(targets: list[Path], sources: list[Path], inventory: Path | None) -> None:
    for target in targets:
        if target.suffix.lower() == ".xml" and not inventory:
            raise InputError(f"{target}: name the StationXML to add to, with --inventory.")
        for given in (*sources, *([inventory] if inventory else [])):
            if given.is_dir() and target.resolve().is_relative_to(given.resolve()):
                raise InputError(
                    f"{target}: within {given}, it would be read as a source next time. Choose "
                    "another place."
                )
            if target.exists() and given.exists() and target.samefile(given):
                raise InputError(f"{target}: this would overwrite an input. Choose another place.")


def _write(path: Path, clocks: list["Clock"], inventory: Path | None) -> None:
    from seatime.clock import write_clocks, write_stationxml

    if inventory and path.suffix.lower() == ".xml":
        write_stationxml(inventory, clocks, path)
    else:
        write_clocks(clocks, path)


def _draw(clocks: list["Clock"], out: Path) -> list[Path]:
    from seatime.clock import safe_name
    from seatime.report import clock_figure, drift_rates_figure, save

    stations: dict[str, list[Clock]] = {}
    for clock in (clock for clock in clocks if clock.measured):
        stations.setdefault(safe_name(clock), []).append(clock)
    files = [out / "figures" / f"{name}.png" for name in stations]
    for path, own in zip(files, stations.values(), strict=True):
        save(clock_figure(own), path)
    if len(clocks) > 1:
        files.append(out / "drift_rates.png")
        save(drift_rates_figure(clocks), files[-1])
    return files

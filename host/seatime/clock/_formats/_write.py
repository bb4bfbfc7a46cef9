"""Clocks out, in the form that a file's name asks for."""

import re
from collections.abc import Iterable
from pathlib import Path

from seatime._files import PathLike, file_name
from seatime._times import format_time
from seatime.clock._clock import Clock
from seatime.clock._formats._fdsn import write_clock_file
from seatime.clock._formats._saved import write_saved
from seatime.clock._formats._sheet_writer import write_sheet
from seatime.clock._formats._stationxml import write_stationxml
from seatime.errors import InputError, warn


def write_clocks(clocks: Iterable[Clock], path: PathLike) -> None:
    """Write clocks for `read_clocks`, in the form that the suffix names.

    ``.json`` is seatime's own, and keeps everything. ``.csv`` is a skew sheet. ``.txt`` is an FDSN
    clock file, which holds one clock. For StationXML there is `write_stationxml`. ``path`` is the
    file to write.
    """
    clocks, suffix = list(clocks), Path(path).suffix.lower()
    if suffix == ".json":
        write_saved(clocks, path)
        return
    if suffix == ".csv":
        write_sheet(clocks, path)
    elif suffix != ".txt":
        raise InputError(
            f"{path}: end the name in .json (seatime's own form), .csv (a skew sheet) or .txt (an "
            "FDSN clock file)."
        )
    elif len(clocks) == 1:
        write_clock_file(clocks[0], path)
    else:
        raise InputError(
            f"{path}: an FDSN clock file holds one clock, and there are {len(clocks)}. Choose one "
            "with --station, or write a file for each with --out."
        )
    if any(clock.leaps_in_data for clock in clocks):
        warn(
            "A skew sheet or a clock file cannot say that the data have their leap seconds "
            "already. Use it with --leaps-in-data."
        )


def safe_name(clock: Clock) -> str:
    """A clock's station, fit to be a file's name."""
    return file_name(clock.name) or "clock"


def file_stems(clocks: Iterable[Clock]) -> list[str]:
    """A distinct file name for each clock: its station, and its sync if the station has several."""
    clocks = list(clocks)
    names = [safe_name(clock) for clock in clocks]
    folded = [name.casefold() for name in names]
    return [
        f"{name}_{re.sub('[-:]', '', format_time(clock.span_ns[0])[:19])}"
        if folded.count(name.casefold()) > 1 and clock.span_ns
        else name
        for name, clock in zip(names, clocks, strict=True)
    ]


def clock_files(clocks: Iterable[Clock], folder: Path) -> dict[Path, list[Clock]]:
    """`clocks.json` in a folder, and an FDSN file for each measured clock, with what each holds."""
    clocks = list(clocks)
    measured = [clock for clock in clocks if clock.measured]
    stems = zip(measured, file_stems(measured), strict=True)
    return {folder / "clocks.json": clocks} | {folder / f"fdsn/{s}.txt": [c] for c, s in stems}


def export_clocks(
    clocks: Iterable[Clock],
    files: Iterable[Path],
    folder: Path | None,
    inventory: Path | None,
    sources: list[Path],
) -> list[Path]:
    """Write the clocks to each of ``files``, and in every form to ``folder``. Returns the paths.

    StationXML is a copy of the ``inventory``. No path may be among the ``sources``.
    """
    clocks = list(clocks)
    targets = dict.fromkeys(files, clocks)
    if folder:
        targets |= clock_files(clocks, folder)
        if named := [clock for clock in clocks if clock.station]:
            targets[folder / "skews.csv"] = named
        if inventory:
            targets[folder / "stations.xml"] = clocks
    _check_targets(list(targets), sources, inventory)
    for path, some in targets.items():
        if inventory and path.suffix.lower() == ".xml":
            write_stationxml(inventory, some, path)
        else:
            write_clocks(some, path)
    return list(targets)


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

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
from seatime.errors import InputError, warn


def write_clocks(clocks: Iterable[Clock], path: PathLike) -> None:
    """Write clocks for `read_clocks`, in the form that the suffix names.

    ``.json`` is seatime's own, and keeps everything. ``.csv`` is a skew sheet. ``.txt`` is an FDSN
    clock file, which holds one clock. For StationXML there is `write_stationxml`.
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

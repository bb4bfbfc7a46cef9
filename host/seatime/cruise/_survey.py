"""What a folder holds, told by each file's content."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from seatime._tables import MissingColumnsError
from seatime.clock import TABLE_SUFFIXES, form_of, read_clocks
from seatime.earth import read_catalog, read_stations
from seatime.errors import InputError, collected_warnings
from seatime.recording import identify
from seatime.station import is_survey
from seatime.tasks import KEPT

_TABLES: dict[str, Callable[[Path], object]] = {
    "catalog": read_catalog,
    "clock": read_clocks,
    "stations": read_stations,
}
_KIND_OF_FORM = {"log": "clock", "journal": "clock", "saved": "clock", "fdsn": "clock"}
_MARKS_OF_OUTPUT = {"corrections.json", "summary.json", KEPT}


@dataclass
class Survey:
    """Files by kind: data, inventory, clock, catalog, stations, surveys and floats."""

    files: dict[str, list[Path]] = field(default_factory=lambda: defaultdict(list))
    doubts: list[str] = field(default_factory=list)  # of tables that are ours but cannot be read
    results: list[Path] = field(default_factory=list)  # folders that an earlier run wrote


def survey(folder: Path) -> Survey:
    """Look at every file below a folder, but for hidden ones and seatime's own results."""
    found = Survey()
    with collected_warnings(lambda _: None):  # `process` will give them, with their context
        for path in _files(folder, found):
            try:
                if kind := _kind(path):
                    found.files[kind].append(path)
            except InputError as error:
                found.doubts.append(str(error))
    return found


def _files(top: Path, found: Survey) -> Iterator[Path]:
    for folder, folders, names in os.walk(top):
        if Path(folder) != top and _MARKS_OF_OUTPUT.intersection([*folders, *names]):
            found.results.append(Path(folder))
            folders.clear()
            continue
        links = [Path(folder, name) for name in folders if Path(folder, name).is_symlink()]
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield from (Path(folder, n) for n in sorted(names) if not n.startswith((".", "~$")))
        for link in links if Path(folder) == top else ():  # as to a disk of data
            if not top.resolve().is_relative_to(link.resolve()):
                yield from _files(link, found)


def _kind(path: Path) -> str | None:
    if not path.is_file():
        return None
    if path.suffix.upper() == ".MER":
        return "floats"
    if identify(str(path)):
        return "data"
    if is_survey(path):
        return "surveys"
    form = form_of(path)
    if form == "stationxml":
        return "inventory"
    if form == "other":
        with path.open("rb") as file:
            return "catalog" if b"quakeml" in file.read(4096).lower() else None
    if form == "sheet" and path.suffix.lower() in TABLE_SUFFIXES:
        return _table_kind(path)
    return _KIND_OF_FORM.get(form)


def _table_kind(path: Path) -> str | None:
    doubt: InputError | None = None
    for kind, read in _TABLES.items():
        try:
            read(path)
        except MissingColumnsError as error:
            if kind == "clock" and "skew_s" not in error.missing:
                doubt = doubt or error
        except InputError as error:
            doubt = doubt or (error if path.suffix.lower() != ".txt" else None)
        else:
            return kind
    if doubt:
        raise doubt
    return None

"""From whatever the user names as a clock source to `Clocks`. Content tells the forms apart."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from os import PathLike as OsPathLike
from pathlib import Path
from typing import Literal

from seatime._files import PathLike
from seatime._recorder_names import Codes, codes_of
from seatime._tables import MissingColumnsError, TableOptions, current_table_options, decode
from seatime._tables import table_options as table_options  # public as seatime.clock.table_options
from seatime.clock._clock import Clock
from seatime.clock._clocks import Clocks
from seatime.clock._formats import _kum, _log, _saved
from seatime.clock._formats._fdsn import is_clock_file, read_clock_file
from seatime.clock._formats._from_log import clocks_in_logs
from seatime.clock._formats._sheet import read_sheet
from seatime.clock._formats._stationxml import read_stationxml
from seatime.clock._leaps import LeapTable
from seatime.clock._merge import merged, overlap
from seatime.clock._options import ClockOptions, current_options
from seatime.clock._oscillator import parse_ageing
from seatime.clock._plausible import warn_if_implausible
from seatime.errors import InputError, warn
from seatime_shared import record
from seatime_shared.record import Record

Form = Literal["log", "journal", "saved", "6d6", "stationxml", "fdsn", "sheet", "other"]

_ORDER = ("log", "journal", "saved", "6d6", "stationxml", "fdsn", "sheet")  # the richest first
TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm")
_HEAD_BYTES = 16384


def read_clocks(
    sources: PathLike | Iterable[PathLike], *, leap_table: LeapTable | None = None
) -> Clocks:
    """Read logs, skew sheets, 6D6 or FDSN clock files, StationXML, saved clocks, or folders.

    Where two sources state one deployment, a measured clock is used before a lost one, GPS before
    an estimate, and a log before the others. `clock_options` and `table_options` say what a source
    leaves open. A ``leap_table`` from `read_leap_table` takes the place of the one in force. The
    result has a `Clock` for each sync of each station.
    """
    paths = [Path(p) for p in ([sources] if isinstance(sources, str | OsPathLike) else sources)]
    logs: list[Iterable[Record]] = []
    stated: dict[Path, list[Clock]] = {}
    options, tables, recorders = current_options(), current_table_options(), dict[Path, Codes]()
    options = replace(options, leap_table=leap_table or options.leap_table)
    for source in paths:
        for path, form in _files_in(source):
            named = path == source
            if form in ("log", "journal"):
                logs.append(_records(path, form, named))
            elif form == "6d6":
                recorders[path] = codes_of(path)
                stated[path] = [_kum.read_kum_clock(path, recorders[path], options)]
            elif path not in stated:
                how = path, form, tables, options
                stated[path] = _read(*how) if named else _found(*how, bool(logs))
    _name_rivals(stated)
    _kum.refuse_shared_stations(recorders)
    clocks = merged([clocks_in_logs(logs, "instrument log", options.leap_table), *stated.values()])
    if not clocks:
        raise InputError(f"{', '.join(map(str, paths))}: no sync or skew is stated there.")
    warn_if_implausible(clocks)
    if options.leaps_in_data:
        clocks = [clock.with_leaps_in_data() for clock in clocks]
    return Clocks(tuple(_with_ageing(clocks, options.ageing)))


def _with_ageing(
    clocks: list[Clock], ageing: float | str | Mapping[str, float | str] | None
) -> Iterator[Clock]:
    """What the user says of one station goes before its source, and that before a general word."""
    given = ageing if isinstance(ageing, Mapping) else {} if ageing is None else {"*": ageing}
    stated = {name.upper(): parse_ageing(value) for name, value in given.items()}
    names = {name.upper() for clock in clocks for name in (clock.name, clock.station)}
    if unknown := sorted(stated.keys() - names - {"*"}):
        warn(f"An ageing is given for {', '.join(unknown)}, but no clock.")
    for clock in clocks:
        own = stated.get(clock.name.upper(), stated.get(clock.station.upper()))
        values = own, clock.ageing_ppm_per_year, stated.get("*")
        yield replace(clock, ageing_ppm_per_year=next((v for v in values if v is not None), None))


def _files_in(source: Path) -> Iterator[tuple[Path, Form]]:
    if not source.is_dir():
        yield source, form_of(source)
        return
    files = [
        (path, form_of(path))
        for path in sorted(source.rglob("*"))
        if path.is_file()
        and not any(part.startswith((".", "~$")) for part in path.relative_to(source).parts)
    ]
    for wanted in _ORDER:
        for path, form in files:
            if form == wanted and (form != "sheet" or path.suffix.lower() in TABLE_SUFFIXES):
                yield path, form


def form_of(path: Path) -> Form:
    """What a file is, by its beginning. "sheet" means only that it may be a table."""
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except OSError as error:
        raise InputError(f"{path}: cannot read this clock source: {error.strerror}.") from error
    if head.startswith(b"PK"):
        return "sheet"
    if _kum.is_kum(head) or path.suffix.lower() == ".6d6":
        return "6d6"
    if record.scan(head)[0]:
        return "log"
    if path.parent.name == "journal" and path.suffix == ".json":  # however damaged
        return "journal"
    text = decode(head, str(path), partial=True)[0].lstrip()
    if text.startswith("{"):
        if _saved.FORMAT in text or '"knots"' in text:  # a tool may have sorted the keys
            return "saved"
        return "journal" if _log.JOURNAL_FORMAT in text else "other"
    if text.startswith("<"):
        return "stationxml" if re.search(r"<(\w+:)?FDSNStationXML", text) else "other"
    if is_clock_file(text):
        return "fdsn"
    is_text = "\n" in text and "\0" not in text
    return "log" if path.suffix.lower() == _log.LOG_SUFFIX and not is_text else "sheet"


def _records(path: Path, form: Form, named: bool) -> Iterable[Record]:
    """A folder holds each sync and check twice, so one damaged file need not stop the work."""
    try:
        return _log.read_log(path).records if form == "log" else [_log.read_journal_entry(path)]
    except InputError as error:
        if named:
            raise
        warn(f"Passed over {error}")
        return []


def _read(path: Path, form: Form, tables: TableOptions, options: ClockOptions) -> list[Clock]:
    if form == "saved":
        return _saved.read_saved(path)
    if form == "stationxml":
        return read_stationxml(path, options)
    if form == "fdsn":
        return [read_clock_file(path, options)]
    if form == "sheet":
        return read_sheet(path, tables, options)
    raise InputError(
        f"{path}: not a log, a skew sheet, an FDSN clock file, StationXML or a file of clocks from "
        "seatime."
    )


def _found(
    path: Path, form: Form, tables: TableOptions, options: ClockOptions, beside_logs: bool
) -> list[Clock]:
    """The clocks of a file that was not named, and may be there for another purpose."""
    try:
        return _read(path, form, tables, options)
    except MissingColumnsError as error:
        result_of_ours = path.with_name("clocks.json").exists()
        if "skew_s" not in error.missing and not result_of_ours:
            warn(f"Passed over {error}")
    except InputError as error:
        if not (beside_logs and form == "sheet"):
            raise
        warn(f"Passed over {error}")
    return []


def _name_rivals(stated: dict[Path, list[Clock]]) -> None:
    """Clock files for the same time cannot all serve any station: their names must say which."""
    nameless = [(p, c[0]) for p, c in stated.items() if len(c) == 1 and not c[0].station]
    rivals = [
        (path, clock)
        for path, clock in nameless
        if any(overlap(clock, other) and not _alike(clock, other) for _, other in nameless)
    ]
    for path, clock in rivals:
        network, _, station = path.stem.rpartition(".")
        stated[path] = [replace(clock, station=station, network=network or None)]
    if rivals:
        warn(
            f"{len(rivals)} clock files cover the same time and name no station, so each serves "
            f"the station that its file name gives ({rivals[0][0].stem}, ...). To name another, "
            "add a line '# station: CODE'."
        )


def _alike(one: Clock, other: Clock) -> bool:
    return replace(one, origin="") == replace(other, origin="")

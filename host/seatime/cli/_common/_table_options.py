"""The options that say how tables and clocks are read, for every command that reads one."""

import inspect
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from seatime.errors import InputError

_TABLES, _CLOCKS, _RECORDERS = "Reading tables", "Reading clocks", "Reading recorders' files"
# A command reads clocks, or tables, if it has one of these parameters.
_CLOCK_INPUTS = {"clock", "sources", "cruise", "cruise_file", "sync"}
_TABLE_INPUTS = _CLOCK_INPUTS | {
    "stations",
    "catalog",
    "picks",
    "shots",
    "profile",
    "bearings",
    "traces",
}


def _option(name: str, kind: Any, flags: str, panel: str, metavar: str | None, text: str) -> Any:
    info = typer.Option(
        flags, metavar=metavar, help=text, rich_help_panel=panel, show_default=False
    )
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, annotation=Annotated[kind | None, info], default=None
    )


_TABLE_OPTIONS = (
    _option(
        "table_columns",
        list[str],
        "--column",
        _TABLES,
        "NAME=HEADER",
        "Where a table has a column, such as skew_s=Offset. May be repeated.",
    ),
    _option(
        "table_units",
        list[str],
        "--column-unit",
        _TABLES,
        "NAME=UNIT",
        "The unit of a column, such as skew_s=ms. May be repeated.",
    ),
    _option(
        "table_date_order", str, "--date-order", _TABLES, "dmy|mdy|ymd", "How to read 03/04/2019."
    ),
    _option("table_decimal", str, "--decimal", _TABLES, "point|comma", "How to read 1,234."),
    _option("table_encoding", str, "--encoding", _TABLES, "NAME", "A code page, such as cp1251."),
    _option("table_worksheet", str, "--worksheet", _TABLES, "NAME", "The sheet of a workbook."),
    _option("table_time_zone", str, "--time-zone", _TABLES, "UTC+2", "Of times that state none."),
    _option(
        "table_ignore",
        list[str],
        "--ignore-column",
        _TABLES,
        "HEADER",
        "A column to pass over without a warning. May be repeated.",
    ),
)
_CLOCK_OPTIONS = (
    _option(
        "clock_leap_table", Path, "--leap-seconds", _CLOCKS, "FILE", "A newer leap-seconds.list."
    ),
    _option(
        "clock_leaps_in_skews",
        bool,
        "--leaps-in-skews/--no-leaps-in-skews",
        _CLOCKS,
        None,
        "Whether skews are as read on deck (the default for a sheet), or have had the leap "
        "seconds taken out (the default for FDSN forms).",
    ),
    _option(
        "clock_leaps_in_data",
        bool,
        "--leaps-in-data/--no-leaps-in-data",
        _CLOCKS,
        None,
        "Whether the data's times have the leap seconds already. Default: no, unless the clock "
        "source says so.",
    ),
    _option(
        "clock_opposite_sign",
        bool,
        "--opposite-sign",
        _CLOCKS,
        None,
        "A sheet's skews are UTC minus instrument time: positive for a slow clock.",
    ),
    _option(
        "clock_zero_skew",
        str,
        "--zero-skew",
        _CLOCKS,
        "WORD",
        "What a sheet means by a skew of exactly 0: lost or measured.",
    ),
    _option(
        "clock_ageing",
        list[str],
        "--ageing",
        _CLOCKS,
        "[STA=]VALUE",
        "How fast the oscillators age: ppm a year, atomic, 'OBS crystal' or DS3231. May be "
        "repeated. Default: 0.1 ppm a year is assumed.",
    ),
)
_RECORDER_OPTIONS = (
    _option(
        "recorder_stations",
        list[str],
        "--recorder-station",
        _RECORDERS,
        "[FILES=]NET.STA",
        "The station of LCHEAPO, 6D6 and IMOS files, or of those that match FILES. Repeatable.",
    ),
    _option(
        "recorder_channels",
        list[str],
        "--recorder-channels",
        _RECORDERS,
        "[FILES=]CODES",
        "Their channels in order, such as BH1,BH2,BHZ,BDH, or a preset: SPOBS1, SPOBS2, BBOBS1, "
        "HYDROCT1 or HXYZ. May be repeated.",
    ),
)


def reading_parameters(own: Collection[str]) -> tuple[inspect.Parameter, ...]:
    """The options to add to a command whose own parameters have these names."""
    tables = _TABLE_OPTIONS if _TABLE_INPUTS.intersection(own) else ()
    recorders = _RECORDER_OPTIONS if {"data", "sources"}.intersection(own) else ()
    return recorders + tables + (_CLOCK_OPTIONS if _CLOCK_INPUTS.intersection(own) else ())


@contextmanager
def reading_options(arguments: dict[str, Any]) -> Iterator[None]:
    """Take those options out of a command's arguments, and put them in force for the block."""
    tables, clocks = _taken(arguments, _TABLE_OPTIONS), _taken(arguments, _CLOCK_OPTIONS)
    with ExitStack() as stack:
        if tables:
            from seatime._tables import table_options

            for name, flag in (("columns", "--column"), ("units", "--column-unit")):
                tables[name] = _pairs(flag, tables.get(name, ()))
            stack.enter_context(table_options(**tables))
        if clocks:
            from seatime.clock import clock_options, read_leap_table

            if "ageing" in clocks:
                texts = [text if "=" in text else f"*={text}" for text in clocks["ageing"]]
                clocks["ageing"] = _pairs("--ageing", texts)
            if "leap_table" in clocks:
                clocks["leap_table"] = read_leap_table(clocks["leap_table"])
            stack.enter_context(clock_options(**clocks))
        if recorders := _taken(arguments, _RECORDER_OPTIONS):
            stack.enter_context(_recorder_names(recorders))
        yield


def _recorder_names(given: dict[str, list[str]]) -> AbstractContextManager[None]:
    """What is said of some files goes before what is said of all."""
    from seatime._recorder_names import RecorderName, recorder_names

    names = []
    for kind, key in (("stations", "station"), ("channels", "channels")):
        texts = [text if "=" in text else f"*={text}" for text in given.get(kind, ())]
        pairs = _pairs(f"--recorder-{key}", texts).items()
        names += [RecorderName(files, **{key: value}) for files, value in pairs]
    return recorder_names(sorted(names, key=lambda name: name.files == "*"))


def _taken(arguments: dict[str, Any], options: Collection[inspect.Parameter]) -> dict[str, Any]:
    given = {one.name.partition("_")[2]: arguments.pop(one.name, None) for one in options}
    return {name: value for name, value in given.items() if value not in (None, [])}


def _pairs(flag: str, texts: Collection[str]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts:
        name, _, value = map(str.strip, text.partition("="))
        if not name or not value:
            raise InputError(f"{flag} {text}: expected a name, an equals sign and a value.")
        if pairs.setdefault(name, value) != value:
            raise InputError(f"{flag} is given twice for {name}.")
    return pairs

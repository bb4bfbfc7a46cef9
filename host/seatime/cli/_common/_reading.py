"""The options that say how tables, clocks and recorders' files are read."""

import inspect
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from typing import Annotated, Any

import typer

from seatime._settings import SettingError
from seatime.cli._common._settings import Options, pairs, parameter

# A command reads clocks, tables or waveforms if it has a parameter or a setting of such a name.
_CLOCKS = {"clock", "sources", "cruise"}
_TABLES = _CLOCKS | {"stations", "catalog", "picks", "shots", "profile", "bearings"}
_WAVEFORMS = {"data", "sources"}
_RECORDERS = {
    "station": (
        "[FILES=]NET.STA",
        "The station of LCHEAPO, 6D6 and IMOS files, or of those that match FILES.",
    ),
    "channels": (
        "[FILES=]CODES",
        "The channels of such files in the recorder's order, such as BH1,BH2,BHZ,BDH, or one of "
        "the presets SPOBS1, SPOBS2, BBOBS1, HYDROCT1 and HXYZ.",
    ),
}


class Reading:
    """The reading options of a command whose own parameters and settings have these names."""

    def __init__(self, own: Collection[str]) -> None:
        self._recorders = _RECORDERS if _WAVEFORMS.intersection(own) else {}
        self._blocks: dict[Options, Any] = {}
        if _TABLES.intersection(own):
            from seatime._tables import TableOptions, table_options

            self._blocks[Options("table", TableOptions, "Reading tables")] = table_options
        if _CLOCKS.intersection(own):
            from seatime.clock import ClockOptions, clock_options

            self._blocks[Options("clock", ClockOptions, "Reading clocks")] = clock_options

    def parameters(self) -> Iterator[inspect.Parameter]:
        for key, (metavar, text) in self._recorders.items():
            panel, text = "Reading recorders' files", f"{text} May be repeated."
            info = typer.Option(metavar=metavar, help=text, rich_help_panel=panel)
            yield parameter(f"recorder_{key}", Annotated[list[str] | None, info], None)
        for options in self._blocks:
            yield from options.parameters(set())

    @contextmanager
    def in_force(self, arguments: dict[str, Any]) -> Iterator[None]:
        """Take these options out of a command's arguments, and put them in force for the block."""
        with ExitStack() as stack:
            for options, block in self._blocks.items():
                try:
                    stack.enter_context(block(**options.given(arguments)))
                except SettingError as error:
                    raise options.spelled(error) from error
            if self._recorders:
                from seatime._recorder_names import RecorderName, recorder_names

                names = [
                    RecorderName(files, **{key: value})
                    for key in self._recorders
                    for texts in [arguments.pop(f"recorder_{key}") or ()]
                    for files, value in pairs(f"--recorder-{key}", texts, "*").items()
                ]
                # What is said of some files goes before what is said of all.
                stack.enter_context(recorder_names(sorted(names, key=lambda one: one.files == "*")))
            yield

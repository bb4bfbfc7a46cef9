"""Options that several commands share, so that they are spelled and read in one way."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from seatime._times import parse_time
from seatime.cli._common._app import Result
from seatime.cli._common._text import progress_bar
from seatime.errors import InputError

if TYPE_CHECKING:
    from seatime.recording import Recording
    from seatime.tasks import Runner


def option(metavar: str, text: str, *flags: str) -> Any:
    """An option that is no setting of a method: an input, an output, or a choice among them."""
    return typer.Option(*flags, metavar=metavar, help=text)


_DATA = typer.Argument(metavar="DATA...", help="The waveforms: files, folders or globs.")
Data = Annotated[list[Path], _DATA]
OptionalData = Annotated[list[Path] | None, _DATA]
ClockSources = Annotated[
    list[Path] | None,
    option("SOURCE", "A log, deck folder, skew sheet or clock file. May be repeated.", "--clock"),
]
Start = Annotated[str | None, option("TIME", "Use the data from this UTC time on.")]
End = Annotated[str | None, option("TIME", "Use the data up to this UTC time.")]
Jobs = Annotated[int | None, option("N", "How many processes work. By default each core has one.")]
Scheduler = Annotated[str | None, option("ADDRESS", "Run on the Dask cluster at this address.")]
Out = Annotated[Path, option("DIR", "The folder for the results.")]
OptionalOut = Annotated[Path | None, option("DIR", "Write the tables and figures here.", "--out")]
Inventory = Annotated[
    Path | None, option("FILE", "The responses: StationXML, RESP, SEED, or SAC poles and zeros.")
]
InventoryToCopy = Annotated[
    Path | None, option("FILE", "A StationXML file to copy, with the clocks added.")
]
Stations = Annotated[Path | None, option("FILE", "The positions, as a table or StationXML.")]
_CATALOG = option("FILE", "The earthquakes, as ComCat CSV or QuakeML.")
Catalog = Annotated[Path, _CATALOG]
OptionalCatalog = Annotated[Path | None, _CATALOG]


def time_option(name: str, text: str | None) -> int | None:
    """The instant that an option gives, if it is given."""
    try:
        return None if text is None else parse_time(text)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def span(start: str | None, end: str | None) -> tuple[int | None, int | None]:
    """The instants of --start and --end."""
    return time_option("--start", start), time_option("--end", end)


def save(result: Any, out: Path | None) -> None:
    """Write a result's own tables and its figures, if there is an --out."""
    if out:
        from seatime.report import save_figures

        result.write(out)
        save_figures(result, out)


@contextmanager
def running(jobs: int | None, scheduler: str | None, out: Path | None) -> Iterator["Runner"]:
    """A runner that shows progress, goes on past a failure, and keeps its results in ``out``.

    It has that folder alone.
    """
    from seatime._outputs import locked
    from seatime.tasks import KEPT, Runner

    keep = out / KEPT if out else None
    with (
        locked(out) if out else nullcontext(),
        progress_bar() as progress,
        Runner(jobs, scheduler=scheduler, keep=keep, keep_going=True, progress=progress) as runner,
    ):
        yield runner


def open_recording(
    data: list[Path], clock: list[Path] | None, start: str | None, end: str | None, runner: "Runner"
) -> "Recording":
    """DATA, timed by --clock and cut to --start and --end."""
    from seatime.clock import read_clocks
    from seatime.recording import Recording

    span_ns = span(start, end)
    clocks = read_clocks(clock) if clock else None
    whole = Recording.open(data, clocks, skip=runner.keep and runner.keep.parent, runner=runner)
    recording = whole.select(None, *span_ns)
    if not recording.channels:
        reason = runner.failed[0].reason if runner.failed else None
        if not reason and not whole.channels:
            reason = "These files hold only logs or empty records, and no samples."
        raise InputError(reason or "There are no samples between --start and --end.")
    return recording


def with_failures(result: Result, runner: "Runner") -> Result:
    """The result with its failed tasks listed, and the exit status that they call for."""
    for failure in runner.failed:
        print(f"Error: {failure.task}: {failure.reason}", file=sys.stderr)
    failed = [{"task": failure.task, "reason": failure.reason} for failure in runner.failed]
    status = min((failure.exit_status for failure in runner.failed), default=result.exit_status)
    return replace(result, data=result.data | {"failed": failed}, exit_status=status)

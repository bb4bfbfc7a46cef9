"""Options that several commands share, so that they are spelled and read in one way."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seatime._times import parse_time
from seatime.cli._common._app import Result
from seatime.cli._common._text import progress_bar
from seatime.errors import InputError

if TYPE_CHECKING:
    from seatime.recording import Recording
    from seatime.tasks import Runner

_DATA = typer.Argument(metavar="DATA...", help="Waveform files, folders or globs.")
Data = Annotated[list[Path], _DATA]
OptionalData = Annotated[list[Path] | None, _DATA]
ClockSources = Annotated[
    list[Path] | None,
    typer.Option("--clock", metavar="SOURCE", help="A log, deck folder, skew sheet or clock file."),
]
Start = Annotated[str | None, typer.Option(metavar="TIME", help="Use data from this UTC time.")]
End = Annotated[str | None, typer.Option(metavar="TIME", help="Use data up to this UTC time.")]
Jobs = Annotated[int | None, typer.Option(metavar="N", help="Processes. Default: one a core.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on a Dask cluster.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
OptionalOut = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Write tables and figures here.")
]
Inventory = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="StationXML, RESP, SEED, or SAC poles and zeros."),
]
Stations = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Positions: a table or StationXML.")
]


def time_option(name: str, text: str | None) -> int | None:
    """The instant that an option gives, if it is given."""
    try:
        return None if text is None else parse_time(text)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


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

    span = time_option("--start", start), time_option("--end", end)
    clocks = read_clocks(clock) if clock else None
    whole = Recording.open(data, clocks, skip=runner.keep and runner.keep.parent, runner=runner)
    recording = whole.select(None, *span)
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

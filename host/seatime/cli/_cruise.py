"""Commands for a whole cruise."""

from pathlib import Path
from typing import Annotated, Any

import typer

from seatime.cli import _options as o
from seatime.cli._app import Result, app, command
from seatime.cli._text import table

PANEL = "Whole cruise"


@command(app, "demo", PANEL)
def _demo(out: o.Out = Path("demo"), jobs: o.Jobs = None) -> Result:
    """Simulate a cruise, from the first sync to the report."""
    from seatime.cruise import demo

    with o.running(jobs, None, out) as runner:
        return _result(demo(out, runner=runner), true_drift_ppm="+.4f")


@command(app, "process", PANEL)
def _process(
    cruise: Annotated[Path, typer.Argument(metavar="CRUISE.toml", help="The cruise file.")],
    out: o.Out,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """Correct a cruise's data, analyse them, and write the report."""
    from seatime.cruise import process

    with o.running(jobs, scheduler, out) as runner:
        return _result(process(cruise, out, runner=runner))


def _result(summary: dict[str, Any], **more_columns: str) -> Result:
    lines = [table(summary["stations"], station="", source="", drift_ppm="+.4f", **more_columns)]
    lines += [f"Failed: {item['task']}: {item['reason']}" for item in summary["failed"]]
    lines.append(f"Report: {summary['report']}")
    return Result(summary, "\n".join(lines), 1 if summary["failed"] else 0)

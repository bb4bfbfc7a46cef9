"""Commands for a whole cruise."""

from pathlib import Path
from typing import Annotated, Any

import typer

from seatime.cli import _options as o
from seatime.cli._app import Result, app, command
from seatime.cli._text import counts, table
from seatime.errors import InputError

PANEL = "Whole cruise"


@command(app, "demo", PANEL)
def _demo(out: o.Out = Path("demo"), jobs: o.Jobs = None) -> Result:
    """Simulate a cruise, from the first sync to the report."""
    from seatime.cruise import demo

    with o.running(jobs, None, out) as runner:
        return _result(demo(out, runner=runner), true_drift_ppm="+.4f")


@command(app, "init", PANEL)
def _init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Data, logs and metadata.")],
    file: Annotated[
        Path | None, typer.Option("--file", metavar="FILE", help="Default: DIR/cruise.toml.")
    ] = None,
) -> Result:
    """Look through a folder, and write a cruise file for it."""
    from seatime.cruise import init

    made = init(folder, file)
    text = (
        f"Files found: {counts(made['found'])}.\nWrote {made['file']}. Read it, and then run:\n"
        f"  seatime process {made['file']} --dry-run"
    )
    return Result(made, text)


@command(app, "process", PANEL)
def _process(
    cruise: Annotated[Path, typer.Argument(metavar="CRUISE.toml", help="The cruise file.")],
    out: o.OptionalOut = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show the plan and what is missing; write nothing.")
    ] = False,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """Correct a cruise's data, analyse them, and write the report."""
    from seatime.cruise import plan, process

    if dry_run:
        with o.running(jobs, scheduler, None) as runner:
            return _plan(plan(cruise, out, runner=runner))
    if out is None:
        raise InputError("Give a folder for the results with --out, or ask for a --dry-run.")
    with o.running(jobs, scheduler, out) as runner:
        return _result(process(cruise, out, runner=runner))


def _plan(plan: dict[str, Any]) -> Result:
    steps = [step | {"runs": "yes" if step["runs"] else "no"} for step in plan["steps"]]
    lines = [f"{plan['name']}: {plan['stations']} stations, {plan['channels']} channels.", ""]
    lines += [table(steps, step="", runs="", detail=""), ""]
    lines += ["Missing:" if plan["missing"] else "Nothing is missing."]
    return Result(plan, "\n".join([*lines, *(f"  {text}" for text in plan["missing"])]))


def _result(summary: dict[str, Any], **more_columns: str) -> Result:
    lines = [table(summary["stations"], station="", source="", drift_ppm="+.4f", **more_columns)]
    lines += [f"Failed: {item['task']}: {item['reason']}" for item in summary["failed"]]
    lines.append(f"Report: {summary['report']}")
    return Result(summary, "\n".join(lines), 1 if summary["failed"] else 0)

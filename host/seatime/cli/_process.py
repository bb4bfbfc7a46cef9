"""``seatime process``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, app, command
from seatime.cli._common._cruise import cruise_result
from seatime.cli._common._text import table, table_account
from seatime.errors import InputError


@command(app, "process", "Whole cruise")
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
        return cruise_result(process(cruise, out, runner=runner))


def _plan(plan: dict[str, Any]) -> Result:
    steps = [step | {"runs": "yes" if step["runs"] else "no"} for step in plan["steps"]]
    lines = [f"{plan['name']}: {plan['stations']} stations, {plan['channels']} channels.", ""]
    lines += map(table_account, plan["tables"])
    lines += [table(steps, step="", runs="", detail=""), ""]
    lines += ["Missing:" if plan["missing"] else "Nothing is missing."]
    return Result(plan, "\n".join([*lines, *(f"  {text}" for text in plan["missing"])]))

"""``seatime verify``."""

from pathlib import Path
from typing import Annotated

import typer

from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, app, command
from seatime.errors import InputError

_FOLDER = typer.Argument(metavar="DIR", help="A folder that correct or process wrote.")
_MOST_LINES = 50


@command(app, "verify", "Clock")
def _verify(
    folder: Annotated[Path, _FOLDER],
    jobs: Annotated[int, typer.Option(metavar="N", help="How many processes work.")] = 1,
    scheduler: o.Scheduler = None,
) -> Result:
    """Check corrected data against their record, their clocks and stations.xml."""
    from seatime.recording import verify

    with o.running(jobs, scheduler, None) as runner:
        found = verify(folder, runner=runner)
    problems = found.problems
    sound = not problems and not runner.failed
    lines = [f"{one.kind}: {one.file}: {one.detail}" for one in problems[:_MOST_LINES]]
    lines += [f"... and {len(problems) - _MOST_LINES} more."] * (len(problems) > _MOST_LINES)
    verdict = "The folder is sound." if sound else "Do not deliver the folder as it is."
    lines.append(f"Files checked: {found.files:,}, with {found.records:,} records. {verdict}")
    answer = {"ok": sound, "files": found.files, "records": found.records}
    result = Result(
        answer | {"problems": [vars(one) for one in problems]},
        "\n".join(lines),
        InputError.exit_status if problems else 0,
    )
    return o.with_failures(result, runner)

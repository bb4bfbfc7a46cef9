"""``seatime deglitch``."""

from typing import Annotated

import typer

from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, app, command
from seatime.cli._common._quality import Logs
from seatime.cli._common._text import table


@command(app, "deglitch", "Data quality")
def _deglitch(
    data: o.Data,
    out: o.Out,
    log: Logs = None,
    copy_clean: Annotated[
        bool,
        typer.Option(
            "--copy-clean/--only-changed", help="Also write the channels that have no glitch."
        ),
    ] = True,
    clock: o.ClockSources = None,
    start: o.Start = None,
    end: o.End = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """Remove the pulses that levelling leaves in the data."""
    from seatime.quality import deglitch, read_logs

    logs = read_logs(log or [])
    with o.running(jobs, scheduler, out) as runner:
        recording = o.open_recording(data, clock, start, end, runner)
        results = deglitch(recording, out, logs=logs, copy_clean=copy_clean, runner=runner)
        if found := [one for one in results if one.found]:
            from seatime.report import glitch_picture, save_pictures

            save_pictures([glitch_picture(one, out) for one in found], runner)
    channels = [one.row() for one in results]
    rows = [
        row | {"periods_s": ", ".join(f"{period:.2f}" for period in one.periods_s) or None}
        for row, one in zip(channels, results, strict=True)
    ]
    text = table(rows, id="", pulses="d", periods_s="", reduction_db=".1f")
    if clean := len(results) - len(found):
        text += f"\nNo glitch found in {clean} of {len(results)} channels; those are unchanged."
    return o.with_failures(Result({"channels": channels}, text), runner)

"""``seatime deglitch``."""

from typing import Annotated

import typer

from seatime._times import format_time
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
        bool, typer.Option("--copy-clean/--only-changed", help="Write clean channels too.")
    ] = True,
    clock: o.ClockSources = None,
    start: o.Start = None,
    end: o.End = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """Remove the pulses that levelling leaves in the data."""
    from seatime._files import file_name
    from seatime._tables import write_table
    from seatime.quality import deglitch, read_logs

    logs = read_logs(log or [])
    with o.running(jobs, scheduler, out) as runner:
        recording = o.open_recording(data, clock, start, end, runner)
        results = deglitch(recording, out, logs=logs, copy_clean=copy_clean, runner=runner)
    if found := [one for one in results if one.found]:
        from seatime.report import glitch_figure, save

        pulses = (
            {"id": one.channel, "time": format_time(time_ns), "size": round(size, 4)}
            for one in found
            for time_ns, size in zip(one.time_ns.tolist(), one.sizes.tolist(), strict=True)
        )
        write_table(out / "pulses.csv", ["id", "time", "size"], pulses)
        for one in found:
            save(glitch_figure(one), out / f"{file_name(one.channel)}.glitch.png")
    channels = [
        {
            "id": one.channel,
            "found": one.found,
            "period_s": one.period_s,
            "periods_s": one.periods_s,
            "pulses": len(one.time_ns),
            "reduction_db": one.reduction_db,
            "files": one.files,
        }
        for one in results
    ]
    rows = [
        row | {"periods_s": ", ".join(f"{period:.2f}" for period in one.periods_s) or None}
        for row, one in zip(channels, results, strict=True)
    ]
    text = table(rows, id="", pulses="d", periods_s="", reduction_db=".1f")
    if clean := len(results) - len(found):
        text += f"\nNo glitch found in {clean} of {len(results)} channels; those are unchanged."
    return o.with_failures(Result({"channels": channels}, text), runner)

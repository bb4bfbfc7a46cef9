"""Commands on data quality."""

from typing import Annotated

import typer

from seatime.cli import _options as o
from seatime.cli._app import Result, app, command
from seatime.cli._text import table

PANEL = "Data quality"


@command(app, "ppsd", PANEL)
def _ppsd(
    data: o.Data,
    inventory: o.Inventory = None,
    units: Annotated[str | None, typer.Option(help="m, m/s, m/s2 or Pa, if not counts.")] = None,
    clock: o.ClockSources = None,
    start: o.Start = None,
    end: o.End = None,
    out: o.OptionalOut = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """Noise spectra of each channel, hour by hour."""
    from seatime.earth._inventory import read_inventory
    from seatime.quality import ppsd

    responses = read_inventory(inventory) if inventory else None
    with o.running(jobs, scheduler, out) as runner:
        recording = o.open_recording(data, clock, start, end, runner)
        spectra = ppsd(recording, responses, units=units, runner=runner)
    channels = [
        {
            "id": one.channel,
            "segments": len(one.start_ns),
            "skipped": sum(one.skipped.values()),
            "period_s": one.period_s,
            "median_db": one.percentile_db(50),
        }
        for one in spectra
    ]
    if out:
        from seatime.report._figure import save
        from seatime.report._ppsd_figures import ppsd_figure

        for one in spectra:
            save(ppsd_figure(one), out / f"{one.channel}.png")
    text = table(channels, id="", segments="d", skipped="d")
    return o.with_failures(Result({"channels": channels}, text), runner)

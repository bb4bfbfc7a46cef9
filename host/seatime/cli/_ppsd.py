"""``seatime ppsd``."""

from pathlib import Path
from typing import Annotated

import typer

from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, app, command
from seatime.cli._common._quality import optional_inventory
from seatime.cli._common._text import counts, table
from seatime.errors import InputError, collected_warnings


@command(app, "ppsd", "Data quality")
def _ppsd(
    data: o.Data,
    inventory: o.Inventory = None,
    units: Annotated[str | None, typer.Option(help="m, m/s, m/s2 or Pa, if not counts.")] = None,
    extend: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Add to the PPSDs of an earlier --out.")
    ] = None,
    clock: o.ClockSources = None,
    start: o.Start = None,
    end: o.End = None,
    out: o.OptionalOut = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """Noise spectra of each channel, hour by hour."""
    from seatime.quality import each_ppsd, write_ppsds

    responses = optional_inventory(inventory)
    channels, levels, pictures = [], [], []
    with o.running(jobs, scheduler, out) as runner:
        recording = o.open_recording(data, clock, start, end, runner)
        with collected_warnings() as reasons:
            results = each_ppsd(recording, responses, units=units, extend=extend, runner=runner)
            if out:
                from seatime.report import levels_pictures, ppsd_pictures, save_pictures

                for one, bands in write_ppsds(results, out):
                    channels.append(one.as_json())
                    levels.append(bands)
                    pictures += ppsd_pictures(one, out)
                save_pictures([*pictures, *levels_pictures(levels, out)], runner)
            else:
                channels = [one.as_json() for one in results]
    if not channels and not runner.failed:
        raise InputError(" ".join(["No channel has a PPSD.", *reasons[:1]]))
    rows = [row | {"why": counts(row["skipped_by_reason"])} for row in channels]
    text = table(rows, id="", segments="d", skipped="d", why="")
    return o.with_failures(Result({"channels": channels}, text), runner)

"""``seatime denoise``."""

from typing import Annotated

import typer

from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, app, command
from seatime.cli._common._quality import optional_inventory
from seatime.cli._common._text import table
from seatime.errors import InputError, collected_warnings


@command(app, "denoise", "Data quality")
def _denoise(
    data: o.Data,
    out: o.Out,
    inventory: o.Inventory = None,
    highest: Annotated[float, typer.Option(metavar="HZ", help="Clean up to this frequency.")] = 0.1,
    clock: o.ClockSources = None,
    start: o.Start = None,
    end: o.End = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """Remove tilt and compliance noise from each vertical."""
    from seatime.quality import denoise
    from seatime.report import denoise_picture, save_pictures

    responses = optional_inventory(inventory)
    with o.running(jobs, scheduler, out) as runner:
        recording = o.open_recording(data, clock, start, end, runner)
        with collected_warnings() as reasons:
            results = denoise(recording, out, responses, highest_hz=highest, runner=runner)
        save_pictures([denoise_picture(one, out) for one in results], runner)
    if not results and not runner.failed:
        none = f"None of {', '.join(list(recording.channels)[:8])} is a vertical."
        raise InputError(" ".join(["Nothing can be denoised.", *(reasons[:1] or [none])]))
    stations = [one.row() for one in results]
    text = table(
        stations,
        id="",
        tilt_deg=".3f",
        tilt_sigma_deg=".3f",
        tilt_azimuth_deg=".0f",
        reduction_db=".1f",
    )
    return o.with_failures(Result({"stations": stations}, text), runner)

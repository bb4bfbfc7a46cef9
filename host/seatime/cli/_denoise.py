"""``seatime denoise``."""

from typing import Annotated

import typer

from seatime._times import format_time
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
    from seatime._files import file_name
    from seatime._tables import write_table
    from seatime.quality import denoise
    from seatime.report import denoise_figure, save

    responses = optional_inventory(inventory)
    with o.running(jobs, scheduler, out) as runner:
        recording = o.open_recording(data, clock, start, end, runner)
        with collected_warnings() as reasons:
            results = denoise(recording, out, responses, highest_hz=highest, runner=runner)
    if not results and not runner.failed:
        none = f"None of {', '.join(list(recording.channels)[:8])} is a vertical."
        raise InputError(" ".join(["Nothing can be denoised.", *(reasons[:1] or [none])]))
    days = (
        {"id": one.channel, "start": format_time(at), "tilt_deg": tilt, "reduction_db": gain}
        for one in results
        for at, tilt, gain in zip(
            one.day_ns.tolist(),
            one.day_tilt_deg.round(4).tolist(),
            one.day_reduction_db.round(2).tolist(),
            strict=True,
        )
    )
    write_table(out / "denoise.csv", ["id", "start", "tilt_deg", "reduction_db"], days)
    for one in results:
        save(denoise_figure(one), out / f"{file_name(one.channel)}.denoise.png")
    keys = (
        "station",
        "tilt_deg",
        "tilt_sigma_deg",
        "tilt_azimuth_deg",
        "reduction_db",
        "inputs",
        "files",
    )
    stations = [
        {"id": one.channel, "network": one.channel.split(".")[0] or None}
        | {key: getattr(one, key) for key in keys}
        for one in results
    ]
    text = table(
        stations,
        id="",
        tilt_deg=".3f",
        tilt_sigma_deg=".3f",
        tilt_azimuth_deg=".0f",
        reduction_db=".1f",
    )
    return o.with_failures(Result({"stations": stations}, text), runner)

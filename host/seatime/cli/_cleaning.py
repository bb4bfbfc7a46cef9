"""Commands that write cleaned copies of data."""

from typing import Annotated

import typer

from seatime._times import format_time
from seatime.cli import _options as o
from seatime.cli._app import Result, app, command
from seatime.cli._quality import PANEL, Logs, optional_inventory
from seatime.cli._text import table
from seatime.errors import InputError, collected_warnings


@command(app, "deglitch", PANEL)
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
    from seatime.quality import deglitch
    from seatime.quality._health import read_logs

    logs = read_logs(log or [])
    with o.running(jobs, scheduler, out) as runner:
        recording = o.open_recording(data, clock, start, end, runner)
        results = deglitch(recording, out, logs=logs, copy_clean=copy_clean, runner=runner)
    if found := [one for one in results if one.found]:
        from seatime.report._cleaning_figures import glitch_figure
        from seatime.report._figure import save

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


@command(app, "denoise", PANEL)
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
    from seatime.report._cleaning_figures import denoise_figure
    from seatime.report._figure import save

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
    stations = [{"id": one.channel} | {key: getattr(one, key) for key in keys} for one in results]
    text = table(
        stations,
        id="",
        tilt_deg=".3f",
        tilt_sigma_deg=".3f",
        tilt_azimuth_deg=".0f",
        reduction_db=".1f",
    )
    return o.with_failures(Result({"stations": stations}, text), runner)

"""``seatime availability``."""

from typing import TYPE_CHECKING, Annotated

import typer

from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, app, command
from seatime.cli._common._quality import Logs, optional_inventory
from seatime.cli._common._text import table

if TYPE_CHECKING:
    from seatime.quality import DataReturn


@command(app, "availability", "Data quality")
def _availability(
    data: o.Data,
    inventory: o.Inventory = None,
    log: Logs = None,
    grade: Annotated[
        bool, typer.Option("--grade/--headers-only", help="Tell good, noisy and dead apart.")
    ] = True,
    clock: o.ClockSources = None,
    start: o.Start = None,
    end: o.End = None,
    out: o.OptionalOut = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """How much each channel and station recorded, and how much of it is good."""
    from seatime import quality

    responses, logs = optional_inventory(inventory), quality.read_logs(log or [])
    span = {"start_ns": o.time_option("--start", start), "end_ns": o.time_option("--end", end)}
    with o.running(jobs, scheduler, out) as runner:
        recording = o.open_recording(data, clock, start, end, runner)
        timelines = quality.availability(recording, responses, **span, grade=grade, runner=runner)
        if out:
            from seatime.report import availability_picture, health_picture, save_pictures

            quality.write_availability(timelines, out)
            states = (
                *quality.recorder_health(recording, runner),
                *quality.health(logs, recording.clocks),
            )
            pictures = [health_picture(state, timelines, out) for state in states]
            save_pictures([availability_picture(timelines, out), *pictures], runner)
    totals, channels = quality.data_return(timelines), [one.row() for one in timelines]
    days = dict.fromkeys(("good_days", "noisy_days", "dead_days", "missing_days"), ".2f")
    text = table(channels, id="", percent=".2f", gaps="d", overlaps="d", **days)
    answer = totals.as_json() | {"channels": channels}
    return o.with_failures(Result(answer, f"{text}\n\n{_totals(totals)}"), runner)


def _totals(totals: "DataReturn") -> str:
    lines = [f"Stations with {name}: {count}" for name, count in totals.categories.items()]
    lines.append(f"Deployment days: {totals.deployment_days:.1f}")
    for name, days, percent in (
        ("Seismometer", totals.seismometer_days, totals.seismometer_percent),
        ("Hydrophone", totals.hydrophone_days, totals.hydrophone_percent),
    ):
        if percent is not None:
            lines.append(f"{name} data days: {days:.1f} ({percent:.1f} %)")
    return "\n".join(lines)

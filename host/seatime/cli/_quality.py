"""Commands on noise and availability."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from seatime.cli import _options as o
from seatime.cli._app import Result, app, command
from seatime.cli._text import counts, table
from seatime.errors import InputError, collected_warnings

if TYPE_CHECKING:
    from seatime.quality import BandLevels, DataReturn, Ppsd

PANEL = "Data quality"
Logs = Annotated[
    list[Path] | None,
    typer.Option("--log", metavar="FILE", help="An instrument's log, or a deck folder of them."),
]


def optional_inventory(path: Path | None) -> Any:
    """What --inventory names, if it is given."""
    from seatime.earth._inventory import read_inventory

    return read_inventory(path) if path else None


@command(app, "ppsd", PANEL)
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
    from seatime.quality import band_levels, each_ppsd

    responses = optional_inventory(inventory)
    channels, levels = [], []
    with o.running(jobs, scheduler, out) as runner:
        recording = o.open_recording(data, clock, start, end, runner)
        with collected_warnings() as reasons:
            for one in each_ppsd(recording, responses, units=units, extend=extend, runner=runner):
                channels.append(_ppsd_row(one))
                if out:
                    _save_ppsd(one, out)
                    levels.append(band_levels(one))
    if not channels and not runner.failed:
        raise InputError(" ".join(["No channel has a PPSD.", *reasons[:1]]))
    if out and levels:
        _save_levels(levels, out)
    rows = [row | {"why": counts(row["skipped_by_reason"])} for row in channels]
    text = table(rows, id="", segments="d", skipped="d", why="")
    return o.with_failures(Result({"channels": channels}, text), runner)


def _ppsd_row(one: "Ppsd") -> dict[str, Any]:
    return {
        "id": one.channel,
        "unit": one.unit,
        "segments": len(one.start_ns),
        "skipped": sum(one.skipped.values()),
        "skipped_by_reason": one.skipped,
        "period_s": one.period_s,
        "median_db": one.percentile_db(50),
    }


def _save_ppsd(one: "Ppsd", out: Path) -> None:
    from seatime._files import file_name
    from seatime.quality import write_ppsd
    from seatime.quality._ppsd_file import SUFFIX
    from seatime.quality._tables import write_percentiles
    from seatime.report._figure import save
    from seatime.report._ppsd_figures import daily_figure, ppsd_figure

    name = file_name(one.channel)
    write_ppsd(one, out / f"{name}{SUFFIX}")
    write_percentiles(one, out / f"{name}.csv")
    save(ppsd_figure(one), out / f"{name}.png")
    save(daily_figure(one), out / f"{name}.daily.png")


def _save_levels(levels: list["BandLevels"], out: Path) -> None:
    from seatime.quality._levels import BANDS_S
    from seatime.quality._tables import write_band_levels
    from seatime.report._figure import save
    from seatime.report._ppsd_figures import levels_figure

    write_band_levels(levels, out / "levels.csv")
    for number, (shortest_s, longest_s) in enumerate(BANDS_S):
        save(levels_figure(levels, number), out / f"levels_{shortest_s:g}-{longest_s:g}s.png")


@command(app, "availability", PANEL)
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
    from seatime._files import file_name
    from seatime.quality import availability, data_return, health
    from seatime.quality._health import read_logs
    from seatime.quality._tables import channel_row, station_row, write_availability

    responses, logs = optional_inventory(inventory), read_logs(log or [])
    span = {"start_ns": o.time_option("--start", start), "end_ns": o.time_option("--end", end)}
    with o.running(jobs, scheduler, out) as runner:
        recording = o.open_recording(data, clock, start, end, runner)
        timelines = availability(recording, responses, **span, grade=grade, runner=runner)
    if out:
        from seatime.report._availability_figures import availability_figure, health_figure
        from seatime.report._figure import save

        write_availability(timelines, out)
        save(availability_figure(timelines), out / "availability.png")
        for one in health(logs, recording.clocks):
            save(
                health_figure(one, timelines), out / f"{file_name(one.station or 'log')}.health.png"
            )
    totals = data_return(timelines)
    channels = [channel_row(one) for one in timelines]
    stations = [station_row(one) for one in totals.stations]
    days = dict.fromkeys(("good_days", "noisy_days", "dead_days", "missing_days"), ".2f")
    text = table(channels, id="", percent=".2f", gaps="d", overlaps="d", **days)
    answer = asdict(totals) | {"channels": channels, "stations": stations}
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

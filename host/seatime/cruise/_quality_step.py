"""The steps on data quality: responses, availability, health, noise spectra and cleaning."""

import hashlib
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

from seatime import quality
from seatime._files import file_name
from seatime._times import DAY_NS, format_time
from seatime.clock import read_log
from seatime.cruise._run import Run
from seatime.errors import warn
from seatime.quality import (
    BANDS_S,
    PPSD_SUFFIX,
    channel_row,
    write_availability,
    write_band_levels,
    write_percentiles,
)
from seatime.recording import Recording, sensor_kind
from seatime.report import (
    Concern,
    Picture,
    availability_figure,
    bode_figure,
    daily_figure,
    denoise_figure,
    glitch_figure,
    health_figure,
    levels_figure,
    ppsd_figure,
    table,
)

_DEAD_SHARE = 0.05  # of a channel's record
_EARLY_SHARE = 0.02  # of a deployment
_DAYS_WORTH_A_FIGURE = 5
_STATIONS_WORTH_A_BOX_PLOT = 3
_CHANNEL_COLUMNS = {
    "id": ("Channel", ""),
    "percent": ("Data (%)", ".1f"),
    "gaps": ("Gaps", "d"),
    "good_days": ("Good (days)", ".1f"),
    "noisy_days": ("Noisy", ".1f"),
    "dead_days": ("Dead", ".1f"),
    "missing_days": ("Missing", ".1f"),
    "segments": ("PPSD segments", "d"),
}
Rows = dict[str, dict[str, Any]]


def assess_quality(run: Run, timed: Recording) -> None:
    """Write `ppsd/`, `availability/`, `deglitched/` and `denoised/`, as the cruise file asks."""
    inputs, wanted = run.inputs, run.inputs.cruise.quality
    if not inputs.channels:
        return
    chosen = timed.select(inputs.matching(wanted.channels))
    if not chosen.channels:
        warn(f"No channel fits quality.channels = {list(wanted.channels)}.")
        return
    rows: Rows = defaultdict(dict)
    timelines: list[quality.Availability] = []
    if wanted.availability:
        with run.step("availability"):
            timelines = _availability(run, chosen, rows)
    with run.step("health"):
        _health(run, timed, timelines)
    if wanted.ppsd:
        with run.step("ppsd"):
            _ppsd(run, chosen, rows)
    if wanted.response_check and inputs.inventory:
        with run.step("response check"):
            _responses(run)
    if wanted.deglitch:
        with run.step("deglitch"):
            _deglitch(run, chosen)
    if wanted.denoise:
        with run.step("denoise"):
            _denoise(run, chosen)
    for code in inputs.channels:
        own = [
            row | {"id": name}
            for name, row in sorted(rows.items())
            if run.inputs.name_of(name) == code
        ]
        run.page.station(code).tables.append(table("Channels", own, _CHANNEL_COLUMNS))


def _availability(run: Run, chosen: Recording, rows: Rows) -> list[quality.Availability]:
    timelines = quality.availability(chosen, run.inputs.inventory, runner=run.runner)
    # A channel that was only left out of this step has not failed.
    timelines = [
        t for t in timelines if t.rate_hz or t.channel not in run.inputs.recording.channels
    ]
    if not timelines:
        return []
    write_availability(timelines, run.out / "availability")
    run.summary["availability"] = [channel_row(one) for one in timelines]
    for row in run.summary["availability"]:
        rows[row["id"]] |= row
    for one in timelines:
        recorded, dead = one.days("good", "noisy", "dead"), one.days("dead")
        if not recorded or dead > _DEAD_SHARE * recorded:
            state = f"is dead for {dead:.1f} of its {recorded:.1f} days" if dead else "has no data"
            concern = Concern(
                "Dead channels", f"{one.channel} {state}.", run.inputs.name_of(one.channel)
            )
            run.page.concerns.append(concern)
    for station in quality.data_return(timelines).stations:
        name = run.inputs.name_of(f"{station.network}.{station.station}")
        if name in run.stations:
            run.stations[name]["percent"] = 100 * station.record_days / station.deployment_days
        last_ns, length_ns = station.last_sample_ns, station.end_ns - station.start_ns
        if last_ns and station.end_ns - last_ns > _EARLY_SHARE * length_ns:
            days = format_time(last_ns)[:10], format_time(station.end_ns)[:10]
            text = f"its data end on {days[0]}, and its deployment on {days[1]}."
            run.page.concerns.append(Concern("Data that end early", text, name, False))
    picture = Picture("What each channel recorded.", availability_figure, (timelines,))
    run.page.network.pictures.append(picture)
    return timelines


def _health(run: Run, timed: Recording, timelines: list[quality.Availability]) -> None:
    logged = quality.health(map(read_log, run.inputs.logs), timed.clocks)
    for state in (*logged, *quality.recorder_health(timed, run.runner)):
        if not state.station:
            continue
        name = run.inputs.name_of(f"{state.network}.{state.station}")
        own = [one for one in timelines if run.inputs.name_of(one.channel) == name]
        picture = Picture("The instrument's log, over its data.", health_figure, (state, own))
        run.page.station(name).pictures.append(picture)
        if len(low_ns := state.events_ns["low_battery"]):
            text = f"its battery was first logged as low on {format_time(low_ns[0])[:10]}."
            run.page.concerns.append(Concern("Low batteries", text, name, False))


def _ppsd(run: Run, chosen: Recording, rows: Rows) -> None:
    units = run.inputs.cruise.quality.units
    if not (run.inputs.inventory or units):
        warn("The cruise file names no inventory and no quality.units, so there are no PPSDs.")
        return
    folder, levels = run.out / "ppsd", []
    inventory = None if units else run.inputs.inventory
    for one in quality.each_ppsd(chosen, inventory, units=units, runner=run.runner):
        path = folder / f"{file_name(one.channel)}{PPSD_SUFFIX}"
        quality.write_ppsd(one, path)
        write_percentiles(one, folder / f"{file_name(one.channel)}.csv")
        counts = {"segments": len(one.start_ns), "skipped": sum(one.skipped.values())}
        run.summary["channels"].append({"id": one.channel, **counts})
        rows[one.channel] |= counts
        levels.append(quality.band_levels(one))
        if not len(one.start_ns):
            continue
        content = hashlib.sha256(one.psd_db.tobytes() + one.start_ns.tobytes()).hexdigest()
        figures = {"how often each noise level occurs": ppsd_figure}
        if one.start_ns[-1] - one.start_ns[0] > _DAYS_WORTH_A_FIGURE * DAY_NS:
            figures["each day's median"] = daily_figure
        run.page.station(run.inputs.name_of(one.channel)).pictures += [
            Picture(f"{one.channel}: {what}.", _from_file, (draw, path, content))
            for what, draw in figures.items()
        ]
    if levels:
        write_band_levels(levels, folder / "levels.csv")
    if len({run.inputs.name_of(one.channel) for one in levels}) >= _STATIONS_WORTH_A_BOX_PLOT:
        run.page.network.pictures += [
            Picture(f"Noise from {low:g} to {high:g} s.", levels_figure, (levels, band))
            for band, (low, high) in enumerate(BANDS_S)
        ]


def _from_file(draw: Callable[[quality.Ppsd], Any], path: Path, _content: str) -> Any:
    """A network's spectra do not fit in memory together. The hash tells a rerun of a change."""
    return draw(quality.read_ppsd(path))


def _responses(run: Run) -> None:
    problems = quality.check_response(run.inputs.inventory)
    run.summary["response_problems"] = [vars(one) for one in problems]
    run.page.concerns += [
        Concern("Faults in the responses", f"{one.channel}: {one.problem}") for one in problems
    ]
    if curves := quality.response_curves(run.inputs.inventory):
        run.page.network.pictures.append(Picture("The responses.", bode_figure, (curves,)))


def _deglitch(run: Run, chosen: Recording) -> None:
    patterns = run.inputs.cruise.quality.deglitch_channels
    seismic = [name for name in chosen.channels if sensor_kind(name) in ("vertical", "horizontal")]
    chosen = chosen.select(run.inputs.matching(patterns) if patterns else seismic)
    logs = map(read_log, run.inputs.logs)
    out = run.out / "deglitched"
    results = quality.deglitch(chosen, out, logs=logs, copy_clean=False, runner=run.runner)
    run.summary["deglitch"] = [
        {"id": r.channel, "found": r.found, "period_s": r.period_s, "reduction_db": r.reduction_db}
        for r in results
    ]
    for one in (one for one in results if one.found):
        times = "at the logged times" if one.logged else f"every {one.period_s or 0:.1f} s"
        caption = f"{one.channel}: {len(one.time_ns)} glitches {times}"
        caption += f", down by {one.reduction_db:.0f} dB."
        run.page.station(run.inputs.name_of(one.channel)).pictures.append(
            Picture(caption, glitch_figure, (one,))
        )


def _denoise(run: Run, chosen: Recording) -> None:
    results = quality.denoise(chosen, run.out / "denoised", run.inputs.inventory, runner=run.runner)
    run.summary["denoise"] = [
        {
            "station": one.station,
            "network": one.channel.split(".")[0] or None,
            "tilt_deg": one.tilt_deg,
            "reduction_db": one.reduction_db,
        }
        for one in results
    ]
    for one in results:
        caption = f"{one.channel}: {one.reduction_db:.1f} dB less noise at 20-100 s."
        run.page.station(run.inputs.name_of(one.channel)).pictures.append(
            Picture(caption, denoise_figure, (one,))
        )

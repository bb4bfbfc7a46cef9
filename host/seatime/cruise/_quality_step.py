"""The steps on data quality: responses, availability, health, noise spectra and cleaning."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from typing import Any

from seatime import quality
from seatime._times import format_time
from seatime.clock import Clocks, read_log
from seatime.cruise._inputs import Inputs
from seatime.cruise._run import Run
from seatime.drift import SolveSettings, choose_channels
from seatime.errors import InputError, collected_warnings, warn
from seatime.recording import Recording, sensor_kind
from seatime.report import (
    Concern,
    Harm,
    Picture,
    amount,
    availability_picture,
    bode_figure,
    denoise_picture,
    glitch_picture,
    health_picture,
    levels_pictures,
    ppsd_pictures,
    table,
)

_NOISE_HZ = 5.0  # the highest rate of stacks that the slow copy serves
_DEAD_SHARE = 0.05  # of a channel's record
_MISSING_SHARE = 0.02  # of a deployment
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


def read_once(run: Run) -> Run:
    """Decode the channels that several steps need, for their spectra and their slow copies."""
    inputs, wanted = run.inputs, run.inputs.cruise.quality
    chosen = inputs.matching(wanted.channels)
    cleaned = _to_deglitch(inputs) if wanted.deglitch else []
    cleaned += [name for name in chosen if wanted.denoise and sensor_kind(name) != "other"]
    rates_hz = {name: [quality.CLEANING_HZ] for name in cleaned}
    if inputs.cruise.noise:
        noise = inputs.cruise.noise.settings(SolveSettings)
        own = inputs.recording.select(
            inputs.ids(noise.noise_stations) if noise.noise_stations else None
        )
        with suppress(InputError), collected_warnings(lambda _: None):  # the clock step says it
            for channel in choose_channels(own, inputs.places, noise.channel):
                rates_hz[channel.id] = [quality.CLEANING_HZ, _NOISE_HZ]
    if not rates_hz:
        return run
    spectra = chosen if wanted.ppsd or wanted.availability else ()
    recording = quality.with_slow_copies(inputs.recording, rates_hz, run.runner, spectra=spectra)
    return replace(run, inputs=replace(inputs, recording=recording))


def assess_quality(run: Run, timed: Recording) -> None:
    """Write `ppsd/`, `availability/`, `deglitched/` and `denoised/`, as the cruise file asks."""
    inputs, wanted = run.inputs, run.inputs.cruise.quality
    if not inputs.channels:
        return
    # More evidence changes every clock's sigma. That alone must not make these tasks run again.
    plain = Clocks(tuple(replace(clock, band=()) for clock in timed.clocks))
    chosen = replace(timed, clocks=plain).select(inputs.matching(wanted.channels))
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
    deglitched: list[quality.Deglitched] = []
    if wanted.deglitch:
        with run.step("deglitch"):
            deglitched = _deglitch(run, chosen)
    if wanted.denoise:
        with run.step("denoise"):
            _denoise(run, chosen, deglitched)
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
    quality.write_availability(timelines, run.out / "availability")
    run.summary["availability"] = [one.row() for one in timelines]
    for row in run.summary["availability"]:
        rows[row["id"]] |= row
    for one in timelines:
        recorded, dead = one.days("good", "noisy", "dead"), one.days("dead")
        if not recorded or dead > _DEAD_SHARE * recorded:
            state = f"is dead for {dead:.1f} of its {recorded:.1f} days" if dead else "has no data"
            name, days = run.inputs.name_of(one.channel), dead or one.days()
            text = f"{one.channel} {state}."
            run.page.concerns.append(Concern("Dead channel", text, name, Harm.DATA, days))
    for station in quality.data_return(timelines).stations:
        name = run.inputs.name_of(f"{station.network}.{station.station}")
        if name in run.stations:
            run.stations[name]["percent"] = 100 * station.record_days / station.deployment_days
        missing_days = station.deployment_days - station.record_days
        if station.last_sample_ns and missing_days > _MISSING_SHARE * station.deployment_days:
            text = _missing(station, station.last_sample_ns)
            run.page.concerns.append(Concern("Missing data", text, name, Harm.DATA, missing_days))
    run.page.network.pictures.append(availability_picture(timelines, run.out / "availability"))
    return timelines


def _missing(station: quality.StationReturn, last_ns: int) -> str:
    share = amount(100 * station.record_days / station.deployment_days, "%")
    text = f"its data cover {share} of a deployment of {amount(station.deployment_days, 'days')}."
    deployed, ended = format_time(station.start_ns)[:10], format_time(station.end_ns)[:10]
    text += f" It lasted from {deployed} to {ended}"
    early = station.end_ns - last_ns > _MISSING_SHARE * (station.end_ns - station.start_ns)
    text += f", and the data end on {format_time(last_ns)[:10]}." if early else "."
    return text


def _health(run: Run, timed: Recording, timelines: list[quality.Availability]) -> None:
    logged = quality.health(map(read_log, run.inputs.logs), timed.clocks)
    for state in (*logged, *quality.recorder_health(timed, run.runner)):
        if not state.station:
            continue
        name = run.inputs.name_of(f"{state.network}.{state.station}")
        picture = health_picture(state, timelines, run.out / "availability")
        run.page.station(name).pictures.append(picture)
        if len(low_ns := state.events_ns["low_battery"]):
            text = f"its battery was first logged as low on {format_time(low_ns[0])[:10]}."
            run.page.concerns.append(Concern("Low battery", text, name))


def _ppsd(run: Run, chosen: Recording, rows: Rows) -> None:
    units = run.inputs.cruise.quality.units
    if not (run.inputs.inventory or units):
        warn("The cruise file names no inventory and no quality.units, so there are no PPSDs.")
        return
    folder, levels = run.out / "ppsd", []
    inventory = None if units else run.inputs.inventory
    results = quality.each_ppsd(chosen, inventory, units=units, runner=run.runner)
    for one, bands in quality.write_ppsds(results, folder):
        run.summary["channels"].append(one.row())
        rows[one.channel] |= one.row()
        levels.append(bands)
        run.page.station(run.inputs.name_of(one.channel)).pictures += ppsd_pictures(one, folder)
    run.page.network.pictures += levels_pictures(levels, folder)


def _responses(run: Run) -> None:
    problems = quality.check_response(run.inputs.inventory)
    run.summary["response_problems"] = [vars(one) for one in problems]
    run.page.concerns += [
        Concern("Response fault", f"{one.channel}: {one.problem}") for one in problems
    ]
    if curves := quality.response_curves(run.inputs.inventory):
        run.page.network.pictures.append(Picture("The responses.", bode_figure, (curves,)))


def _to_deglitch(inputs: Inputs) -> list[str]:
    wanted = inputs.cruise.quality
    chosen = inputs.matching(wanted.channels)
    if wanted.deglitch_channels:
        return [name for name in inputs.matching(wanted.deglitch_channels) if name in chosen]
    return [name for name in chosen if sensor_kind(name) in ("vertical", "horizontal")]


def _deglitch(run: Run, chosen: Recording) -> list[quality.Deglitched]:
    chosen, out = chosen.select(_to_deglitch(run.inputs)), run.out / "deglitched"
    logs = map(read_log, run.inputs.logs)
    quality.set_aside_outdated(chosen, out, "deglitched")
    results = quality.deglitch(chosen, out, logs=logs, copy_clean=False, runner=run.runner)
    run.summary["deglitch"] = [_without_files(one.row()) for one in results]
    for one in (one for one in results if one.found):
        run.page.station(run.inputs.name_of(one.channel)).pictures.append(glitch_picture(one, out))
    return results


def _denoise(run: Run, chosen: Recording, deglitched: list[quality.Deglitched]) -> None:
    out, inventory = run.out / "denoised", run.inputs.inventory
    quality.set_aside_outdated(chosen, out, "denoised")
    results = quality.denoise(chosen, out, inventory, deglitched=deglitched, runner=run.runner)
    run.summary["denoise"] = [_without_files(one.row()) for one in results]
    for one in results:
        run.page.station(run.inputs.name_of(one.channel)).pictures.append(denoise_picture(one, out))


def _without_files(row: dict[str, Any]) -> dict[str, Any]:
    """A cruise has a hundred thousand of them."""
    return {key: value for key, value in row.items() if key != "files"}

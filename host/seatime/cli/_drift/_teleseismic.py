"""``seatime drift teleseismic``."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from seatime._times import DAY_NS, format_time
from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._common._text import counts
from seatime.cli._drift._common import (
    Catalog,
    Code,
    Ellipticity,
    MinMagnitude,
    MonteCarlo,
    Profile,
    SoundSpeed,
    TimeError,
    drift,
    settings_of,
    station_named,
    with_profile,
)
from seatime.errors import InputError, warn

if TYPE_CHECKING:
    from seatime.clock import Clock
    from seatime.drift import Pick, TeleseismicDrift
    from seatime.recording import Deployment, Recording


@command(drift, "teleseismic")
def _teleseismic(
    catalog: Catalog,
    data: o.OptionalData = None,
    picks: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Use these picks, not automatic ones.")
    ] = None,
    stations: o.Stations = None,
    station: Code = None,
    sync: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="When the clock was set, unless --clock says."),
    ] = None,
    clock: o.ClockSources = None,
    channel: Annotated[
        str | None, typer.Option(metavar="CODE", help="Default: the vertical and the pressure.")
    ] = None,
    band: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="LO HI", help="In Hz. Default: the best of three in 0.5-8."),
    ] = None,
    max_skew: Annotated[
        float | None, typer.Option(metavar="S", help="The largest final skew. Default: 300.")
    ] = None,
    min_snr: Annotated[
        float | None, typer.Option(metavar="RATIO", help="Of an onset. Default: 2.5.")
    ] = None,
    min_magnitude: MinMagnitude = None,
    min_distance: Annotated[
        float | None, typer.Option(metavar="DEG", help="Skip nearer events. Default: 25.")
    ] = None,
    keep_oceanic: Annotated[
        bool, typer.Option("--keep-oceanic", help="Use shallow events at sea too.")
    ] = False,
    ellipticity: Ellipticity = False,
    monte_carlo: MonteCarlo = False,
    sound_speed: SoundSpeed = None,
    profile: Profile = None,
    time_error: TimeError = None,
    start: o.Start = None,
    end: o.End = None,
    out: o.OptionalOut = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """Find a clock's drift from P waves, or check a measured one."""
    from seatime.drift import read_picks, teleseismic_drift
    from seatime.earth import read_catalog

    if not data and not picks:
        raise InputError("Give DATA, or a table of picks with --picks.")
    if not data and not stations:
        raise InputError("Give the station's position with --stations.")
    settings = settings_of(
        channel=channel,
        band_hz=band,
        max_skew_s=max_skew,
        min_snr=min_snr,
        min_magnitude=min_magnitude,
        min_distance_deg=min_distance,
        keep_oceanic=keep_oceanic,
        ellipticity=ellipticity,
        monte_carlo=monte_carlo,
        sound_speed_m_s=sound_speed,
        time_error_s=time_error,
    )
    events, given = read_catalog(catalog), read_picks(picks) if picks else None
    if given and (start_ns := o.time_option("--start", start)):
        given = tuple(pick for pick in given if pick.time_ns >= start_ns)
    with o.running(jobs, scheduler, out) as runner:
        recording = o.open_recording(data, None, start, end, runner) if data else None
        sync_ns, end_ns = o.time_option("--sync", sync), o.time_option("--end", end)
        one = _deployment(recording, given or (), end_ns, stations, station, clock, sync_ns)
        assert one.place
        known = _known(one, sync_ns)
        found = teleseismic_drift(
            recording and one.recording,
            events,
            replace(one.place, code=one.station),
            known,
            with_profile(settings, profile, one.place),
            picks=given,
            end_ns=None if recording else end_ns,
            runner=runner,
        )
    if found.reason:
        lacking = "no clock is given out" if found.fit else "drift not determined"
        warn(f"{found.station}: {lacking}: {found.reason}")
    if out and found.clock and not found.check and not (recording or end):
        warn("The clock ends at the last pick. To correct later data, give DATA or --end as well.")
    if out:
        _save(found, None if isinstance(known, int) else known, out, picks)
    return o.with_failures(
        Result(_as_json(found) | {"network": one.network or None}, _as_text(found)), runner
    )


def _deployment(
    recording: "Recording | None",
    picks: Sequence["Pick"],
    end_ns: int | None,
    stations: Path | None,
    station: str | None,
    sources: list[Path] | None,
    sync_ns: int | None,
) -> "Deployment":
    """The deployment that the options choose. It has a place."""
    from seatime.clock import Clocks, read_clocks
    from seatime.earth import read_places
    from seatime.recording import channels_by_station, deployments, deployments_without_data

    clocks = read_clocks(sources) if sources else Clocks()
    places = read_places(stations) if stations else None
    if recording:
        if not (stations or recording.stations):
            raise InputError("The data do not say where the station is. Give --stations.")
        if places and station:
            station_named(places, station, str(stations))
        channels = channels_by_station(recording)
        name = station_named(channels, station, "DATA", "data")
        own = channels.get(name) or channels[name.rpartition(".")[2]]
        found = deployments(recording.select(channel.id for channel in own), clocks, places)
    else:
        name = station_named(places or (), station, str(stations))
        times_ns = [pick.time_ns for pick in picks] or [sync_ns or 0]
        span_ns = min(times_ns), max(end_ns or 0, *times_ns)
        found = deployments_without_data(name, span_ns, clocks, places or {})
    if sources and not found[0].clock:
        raise InputError(f"--clock has no clock for {name}.")
    synced = {d.clock.knots[0].instrument_ns: d for d in found if d.clock and d.clock.knots}
    chosen = found[0]
    if synced:
        chosen_ns = min(synced, key=lambda at_ns: abs(at_ns - (sync_ns or 0)))
        if len(synced) > 1 if sync_ns is None else abs(chosen_ns - sync_ns) > DAY_NS:
            times = ", ".join(map(format_time, synced))
            raise InputError(f"--clock has {name} synced at {times}. --sync must be one of these.")
        chosen = synced[chosen_ns]
    if not chosen.place:
        listed = ", ".join(places or ()) or "none"
        raise InputError(
            f"{stations or 'The SAC headers'}: no position for {name}. Found: {listed}."
        )
    return chosen


def _known(one: "Deployment", sync_ns: int | None) -> "int | Clock":
    """What --clock or --sync says of the clock."""
    from seatime.clock import Knot

    if one.clock and one.clock.knots:
        return one.clock
    if sync_ns is None:
        raise InputError(f"When was the clock of {one.name} set? Give --sync, or --clock.")
    return replace(one.clock, knots=(Knot(sync_ns, 0, 0),)) if one.clock else sync_ns


def _save(found: "TeleseismicDrift", known: "Clock | None", out: Path, picks: Path | None) -> None:
    from seatime.clock import write_clocks
    from seatime.drift import write_picks
    from seatime.report import picks_figure, residual_figure, save

    # The edited table is an input, and keeps its place.
    name = "picks.csv" if not picks else "refit.csv"
    if picks and (out / name).exists() and (out / name).samefile(picks):
        name = "refit-2.csv"
    write_picks(found, out / name)
    # A cross-check must not leave a file that could be taken in place of the better clock.
    settled = any(check.skew_s is not None for check in found.whole_seconds)
    if found.clock and (settled or not found.check):
        write_clocks([found.clock], out / "clocks.json")
    elif (out / "clocks.json").exists():
        warn(f"{out / 'clocks.json'} is from an earlier run. This one gives no clock.")
    save(residual_figure(found, known, (8.0, 4.5)), out / "residuals.png")
    for page in count():
        if not (figure := picks_figure(found, page)):
            break
        save(figure, out / (f"picks-{page + 1}.png" if page else "picks.png"))


def _as_json(found: "TeleseismicDrift") -> dict[str, Any]:
    from seatime.drift import pick_row

    # As in every command, the result is for the data as --clock times them.
    fit = found.check.left if found.check else found.fit
    numbers = ("drift_ppm", "sigma_ppm", "ci95_ppm", "offset_s", "chi2_reduced")
    last = found.clock.knots[-1] if found.clock else None
    checks = [asdict(check) for check in found.whole_seconds]
    return {
        "station": found.station,
        **{name: getattr(fit, name, None) for name in numbers},
        "used": fit.used if fit else 0,
        "reason": found.reason,
        "instrument_drift_ppm": found.fit and found.fit.drift_ppm,
        "agrees_with_clock": found.check and found.check.agrees,
        "end": last and format_time(last.instrument_ns),
        "end_skew_s": last and last.skew_s,
        "end_sigma_s": last and last.sigma_s,
        "leap_seconds": found.clock and found.clock.leap_seconds,
        "whole_seconds": [{"time": format_time(c.pop("instrument_ns")), **c} for c in checks],
        "jumps": [{"time": format_time(s.instrument_ns), "size_s": s.size_s} for s in found.steps],
        "subsets": [asdict(subset) for subset in found.subsets],
        "rejected": found.rejected,
        "picks": [pick_row(observation) for observation in found.observations],
    }


def _as_text(found: "TeleseismicDrift") -> str:
    def drift_of(ppm: float, interval: tuple[float, float]) -> str:
        return f"{ppm:+.3f} ppm (95 %: {interval[0]:+.3f} to {interval[1]:+.3f})"

    lines = [f"{found.station}: drift not determined: {found.reason}"]
    if fit := found.fit:
        lines = [
            f"{found.station}: {drift_of(fit.drift_ppm, fit.ci95_ppm)} from {fit.used} arrivals.",
            f"Offset {fit.offset_s:+.2f} s, reduced chi-square {fit.chi2_reduced:.2f}.",
        ]
    for subset in found.subsets:
        spread = drift_of(subset.mean_ppm, subset.interval95_ppm)
        lines.append(f"{subset.count} subsets of {subset.size}: {spread}.")
    if found.check:
        left = drift_of(found.check.left.drift_ppm, found.check.left.ci95_ppm)
        verdict = "They agree" if found.check.agrees else "They DISAGREE"
        lines.append(f"Left after the measured clock: {left}. {verdict}.")
    for check in found.whole_seconds:
        verdict = (
            "cannot be settled" if check.skew_s is None else f"settled at {check.skew_s:+.6f} s"
        )
        lines.append(
            f"Skew known modulo 1 s on {format_time(check.instrument_ns)[:10]}: {verdict}."
        )
    if found.clock:
        last = found.clock.knots[-1]
        lines.append(
            f"Skew on {format_time(last.instrument_ns)[:10]}: {last.skew_s:+.2f} ± "
            f"{last.sigma_s:.2f} s, besides leap seconds ({found.clock.leap_seconds})."
        )
    return "\n".join([*lines, f"Left out: {counts(found.rejected)}."])

"""Commands for an array's bearings: track, calibrate and locate."""

from pathlib import Path
from typing import Annotated

import typer

from seatime.cli import _bearing_options as b
from seatime.cli import _options as o
from seatime.cli._app import Result, command
from seatime.cli._text import counts, table
from seatime.errors import InputError, warn

_LOCATIONS = (
    *("event", "latitude", "longitude", "semi_major_km", "semi_minor_km", "major_azimuth_deg"),
    *("origin_time", "sigma_origin_s", "chi2_reduced", "problem"),
)
_MOST_MAPS = 50


@command(b.bearing, "track", cls=b.RepeatedBands)
def _track(
    data: o.Data,
    stations: o.Stations = None,
    band: b.Bands = None,
    window: Annotated[
        float | None, typer.Option(metavar="S", help="Default: 20, or more for a wide array.")
    ] = None,
    speed: Annotated[
        tuple[float, float], typer.Option(metavar="MIN MAX", help="Accepted speeds, in m/s.")
    ] = (1400.0, 1600.0),
    min_correlation: Annotated[float, typer.Option(metavar="R", help="For each pair.")] = 0.5,
    closure: Annotated[
        float, typer.Option(metavar="S", help="The most that a triangle's delays may sum to.")
    ] = 0.02,
    mooring_sigma: Annotated[
        float, typer.Option(metavar="M", help="How far each sensor swings; it is added to σ.")
    ] = 0.0,
    atlas: b.Atlas = None,
    bathymetry: b.Bathymetry = None,
    range_km: Annotated[
        float | None, typer.Option(metavar="R", help="Remove refraction for sources this far away.")
    ] = None,
    mode: b.Mode = 1,
    bottom: b.Seafloor = b.SEAFLOOR,
    clock: o.ClockSources = None,
    start: o.Start = None,
    end: o.End = None,
    out: o.OptionalOut = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """Find plane waves crossing three or more sensors."""
    from seatime.bearing import TrackSettings, correct_refraction, track
    from seatime.bearing._refraction import check_range
    from seatime.bearing._tables import rows_of, write_track
    from seatime.earth import read_stations

    settings = TrackSettings(
        bands_hz=b.bands_of(band),
        window_s=window,
        speed_m_s=speed,
        min_correlation=min_correlation,
        max_closure_s=closure,
        mooring_sigma_m=mooring_sigma,
    )
    if range_km is not None:
        check_range(range_km)
        ocean = b.ocean_of(atlas, bathymetry, mode, bottom)
    elif atlas or bathymetry:
        raise InputError("Refraction grows with distance: give the sources' --range-km.")
    places = read_stations(stations) if stations else None
    with o.running(jobs, scheduler, out) as runner:
        recording = o.open_recording(data, clock, start, end, runner)
        found = track(recording, places, settings, runner=runner)
        if range_km is not None:
            found = correct_refraction(found, ocean, range_km, runner=runner)
    detections, events = rows_of(found.detections), rows_of(found.events)
    if out:
        from seatime.report._bearing_figures import rose_figure, track_figure
        from seatime.report._figure import save

        write_track(found, out)
        save(track_figure("Array", found), out / "bearings.png")
        save(rose_figure("Array", found), out / "rose.png")
    dropped = [
        {"station": code, "windows": sum(reasons.values()), "reasons": reasons}
        for code, reasons in found.dropped.items()
    ]
    shown = {"back_azimuth_deg": ".2f", "spread_deg": ".2f", "sigma_deg": ".3f", "speed_m_s": ".0f"}
    timed = [row | {key: row[key][:19] + "Z" for key in ("start", "end")} for row in events]
    lines = [table(timed, start="", end="", detections="d", **shown)] if events else []
    lines += [
        f"Detections: {len(detections)}. Events: {len(events)}.",
        f"Rejected windows: {counts(found.rejected)}.",
    ]
    result = {
        "detections": detections,
        "rejected": found.rejected,
        "events": events,
        "dropped": dropped,
        "bands_hz": found.settings.bands_hz,
        "window_s": found.settings.window_s,
    }
    return o.with_failures(Result(result, "\n".join(lines)), runner)


@command(b.bearing, "calibrate", cls=b.RepeatedBands)
def _calibrate(
    shots: Annotated[Path, typer.Option(metavar="FILE", help="A table of shots at known places.")],
    data: o.OptionalData = None,
    stations: o.Stations = None,
    solve_clocks: Annotated[
        bool, typer.Option("--solve-clocks", help="Also solve for each sensor's clock offset.")
    ] = False,
    speed: Annotated[
        float | None, typer.Option(metavar="M_S", help="The speed of sound at the array.")
    ] = None,
    band: b.Bands = None,
    clock: o.ClockSources = None,
    start: o.Start = None,
    end: o.End = None,
    out: o.OptionalOut = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """Find the sensors' true positions from shots at known places."""
    from seatime.bearing import calibrate, read_shots
    from seatime.bearing._tables import calibration_rows, write_calibration
    from seatime.earth import read_stations

    if not (data or stations):
        raise InputError("Give --stations: the positions that are to be corrected.")
    if out and stations and (out / "stations.csv").resolve() == stations.resolve():
        raise InputError(f"--out {out} would overwrite {stations}. Give another folder.")
    places, known = read_stations(stations) if stations else None, read_shots(shots)
    with o.running(jobs, scheduler, out if data else None) as runner:
        recording = o.open_recording(data, clock, start, end, runner) if data else None
        found = calibrate(
            places,
            known,
            recording,
            solve_clocks=solve_clocks,
            speed_m_s=speed,
            bands_hz=b.bands_of(band),
            runner=runner,
        )
    rows = calibration_rows(found)
    shifts, fits = rows["shifts"], rows["shots"]
    if out:
        from seatime.report._bearing_figures import calibration_figure
        from seatime.report._figure import save

        write_calibration(found, out)
        save(calibration_figure(found), out / "calibration.png")
    metres = dict.fromkeys(("east_m", "north_m", "sigma_east_m", "sigma_north_m"), ".1f")
    seconds = dict.fromkeys(
        ("clock_offset_s", "sigma_clock_s") * bool(found.clocks_resolved), ".4f"
    )
    angles = ("true_azimuth_deg", "measured_azimuth_deg", "error_deg", "residual_deg")
    text = (
        f"{table(fits, name='', **dict.fromkeys(angles, '.2f'))}\n\n"
        f"{table(shifts, station='', **metres, **seconds)}\n\n"
        f"Mean systematic error: {found.mean_error_deg:+.2f} ± {found.sigma_mean_error_deg:.2f}° "
        f"(measured minus true). Sound speed: {found.speed_m_s:.1f} m/s ({found.speed_from})."
    )
    names = ("mean_error_deg", "sigma_mean_error_deg", "speed_m_s", "speed_from", "rms_residual_s")
    result = {name: getattr(found, name) for name in (*names, "clocks_resolved")}
    return o.with_failures(Result(rows | result, text), runner)


@command(b.bearing, "locate")
def _locate(
    bearings: Annotated[
        Path,
        typer.Argument(
            metavar="TABLE",
            help="Columns: array, latitude, longitude, back_azimuth_deg; "
            "optionally sigma_deg, time, sigma_time_s, event.",
        ),
    ],
    speed: Annotated[float, typer.Option(metavar="M_S", help="Along the paths.")] = 1480.0,
    speed_sigma: Annotated[float, typer.Option(metavar="M_S", help="For each path.")] = 5.0,
    out: o.OptionalOut = None,
) -> Result:
    """Cross the bearings of two or more arrays into a position and an error ellipse."""
    from seatime.bearing import locate, read_bearings
    from seatime.bearing._tables import rows_of

    events = read_bearings(bearings)
    rows, located = [], []
    for event, seen in events.items():
        try:
            found = locate(seen, speed, speed_sigma)
        except InputError as error:
            if len(events) == 1:
                raise
            warn(f"Event {event}: {error}")
            rows.append(dict.fromkeys(_LOCATIONS) | {"event": event, "problem": str(error)})
            continue
        (row,) = rows_of([found])
        row |= {"event": event, "origin_time": row["origin"], "problem": ""}
        columns = found.bearings, found.distances_km, found.residuals_deg, found.residuals_s
        arrays = [
            {"array": one.array, "distance_km": km, "residual_deg": degrees, "residual_s": seconds}
            for one, km, degrees, seconds in zip(*columns, strict=True)
        ]
        rows.append({name: row[name] for name in _LOCATIONS} | {"arrays": arrays})
        located.append((len(rows), event, found))
    if out:
        from seatime._tables import write_table
        from seatime.report._figure import save
        from seatime.report._ocean_figures import location_figure

        write_table(out / "locations.csv", _LOCATIONS, rows)
        for number, event, found in located[:_MOST_MAPS]:
            save(location_figure(event, found), out / f"location_{number}.png")
    formats = ("", ".4f", ".4f", ".2f", ".2f", ".0f", "")
    shown = dict(zip(_LOCATIONS, formats, strict=False))
    return Result({"locations": rows}, table(rows, **shown) + "\nThe ellipse is that of 95 %.")

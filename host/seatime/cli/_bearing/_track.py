"""``seatime bearing track``."""

from typing import Annotated

import typer

from seatime.cli._bearing import _common as b
from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._common._text import counts, table
from seatime.errors import InputError


@command(b.bearing, "track", cls=b.RepeatedBands)
def _track(
    data: o.Data,
    stations: o.Stations = None,
    band: b.Bands = None,
    window: b.Window = None,
    speed: Annotated[
        tuple[float, float], typer.Option(metavar="MIN MAX", help="Accepted speeds, in m/s.")
    ] = b.SPEEDS,
    min_correlation: b.MinCorrelation = 0.5,
    closure: b.Closure = 0.02,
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
    from seatime.bearing import (
        TrackSettings,
        check_range,
        correct_refraction,
        track,
        write_track,
    )
    from seatime.earth import read_places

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
    places = read_places(stations) if stations else None
    with o.running(jobs, scheduler, out) as runner:
        recording = o.open_recording(data, clock, start, end, runner)
        found = track(recording, places, settings, runner=runner)
        if range_km is not None:
            found = correct_refraction(found, ocean, range_km, runner=runner)
    result = found.as_json()
    detections, events = result["detections"], result["events"]
    if out:
        from seatime.report import rose_figure, save, track_figure

        write_track(found, out)
        save(track_figure("Array", found), out / "bearings.png")
        save(rose_figure("Array", found), out / "rose.png")
    shown = {"back_azimuth_deg": ".2f", "spread_deg": ".2f", "sigma_deg": ".3f", "speed_m_s": ".0f"}
    timed = [row | {key: row[key][:19] + "Z" for key in ("start", "end")} for row in events]
    lines = [table(timed, start="", end="", detections="d", **shown)] if events else []
    lines += [
        f"Detections: {len(detections)}. Events: {len(events)}.",
        f"Rejected windows: {counts(found.rejected)}.",
    ]
    return o.with_failures(Result(result, "\n".join(lines)), runner)

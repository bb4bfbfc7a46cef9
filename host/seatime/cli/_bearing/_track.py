"""``seatime bearing track``."""

from typing import Annotated

from seatime.bearing import TrackSettings
from seatime.cli._bearing import _common as b
from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._common._text import counts, table
from seatime.errors import InputError


@command(b.bearing, "track")
def _track(
    data: o.Data,
    settings: TrackSettings,
    stations: o.Stations = None,
    atlas: b.Atlas = None,
    bathymetry: b.Bathymetry = None,
    range_km: Annotated[
        float | None, o.option("R", "Remove the ocean's refraction, for sources this many km away.")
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
    from seatime.bearing import check_range, correct_refraction, track
    from seatime.earth import read_places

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
    o.save(found, out)
    shown = {"back_azimuth_deg": ".2f", "spread_deg": ".2f", "sigma_deg": ".3f", "speed_m_s": ".0f"}
    timed = [row | {key: row[key][:19] + "Z" for key in ("start", "end")} for row in events]
    lines = [table(timed, start="", end="", detections="d", **shown)] if events else []
    lines += [
        f"Detections: {len(detections)}. Events: {len(events)}.",
        f"Rejected windows: {counts(found.rejected)}.",
    ]
    return o.with_failures(Result(result, "\n".join(lines)), runner)

"""``seatime bearing refraction``."""

from typing import TYPE_CHECKING, Annotated

from seatime.bearing import MAP_RANGE_KM
from seatime.cli._bearing import _common as b
from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.errors import InputError

if TYPE_CHECKING:
    from seatime.bearing import RefractedPath


_FROM = o.option("LAT LON", "The receiver's position.", "--from")
_AZIMUTH = o.option("DEG", "Follow the one ray that leaves in this direction, and make no map.")
_RANGE = o.option("R", f"The length of the rays in km. A map reaches {MAP_RANGE_KM:g} by default.")


@command(b.bearing, "refraction")
def _refraction(
    atlas: b.Atlas,
    bathymetry: b.Bathymetry,
    start: Annotated[tuple[float, float], _FROM],
    frequency: b.Frequency,
    mode: b.Mode = 1,
    azimuth: Annotated[float | None, _AZIMUTH] = None,
    range_km: Annotated[float | None, _RANGE] = None,
    step: Annotated[float, o.option("DEG", "The spacing of the map's nodes, in degrees.")] = 1.0,
    bottom: b.Seafloor = b.SEAFLOOR,
    out: o.OptionalOut = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """How far the ocean bends a bearing: along one path, or as a map."""
    from seatime.bearing import refracted_path, refraction_map

    ocean = b.ocean_of(atlas, bathymetry, mode, bottom)
    with o.running(jobs, scheduler, out) as runner:
        if azimuth is not None and range_km is not None:
            path = refracted_path(ocean, start, frequency, azimuth, range_km, runner=runner)
            o.save(path, out)
            return _path_result(path)
        if azimuth is not None or out is None:
            raise InputError("Give --azimuth and --range-km for one path, or --out for a map.")
        reach = MAP_RANGE_KM if range_km is None else range_km
        found = refraction_map(
            ocean, start, frequency, range_km=reach, step_deg=step, runner=runner
        )
    from seatime.report import save_figures

    found.write(out)
    files, answer = [out / "refraction.csv", *save_figures(found, out)], found.as_json()
    text = (
        f"{answer['nodes']} nodes are in sight; the median size of the deviation is "
        f"{answer['median_abs_deviation_deg']:.2f}°.\nWritten: {', '.join(map(str, files))}"
    )
    return Result({"files": files} | answer, text)


def _path_result(path: "RefractedPath") -> Result:
    answer = path.as_json()
    end = answer["end"]
    where = f"{end['latitude']:.3f}, {end['longitude']:.3f}, after {end['distance_km']:.0f} km"
    text = f"Deviation: {path.deviation_deg:+.3f}° (measured minus true). The ray ends at {where}."
    if path.stopped_by:
        text = (
            f"Deviation: not determined. The ray stops at {path.stopped_by}, at {where}, where it "
            f"is {end['deviation_deg']:+.3f}°."
        )
    return Result(answer, text)

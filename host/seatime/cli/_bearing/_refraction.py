"""``seatime bearing refraction``."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seatime.cli._bearing import _common as b
from seatime.cli._bearing._common import Frequency
from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.errors import InputError

if TYPE_CHECKING:
    from seatime.bearing import RefractedPath, RefractionMap


@command(b.bearing, "refraction")
def _refraction(
    atlas: b.Atlas,
    bathymetry: b.Bathymetry,
    start: Annotated[
        tuple[float, float], typer.Option("--from", metavar="LAT LON", help="The receiver.")
    ],
    frequency: Frequency,
    mode: b.Mode = 1,
    azimuth: Annotated[
        float | None, typer.Option(metavar="DEG", help="Follow one ray, and make no map.")
    ] = None,
    range_km: Annotated[
        float | None, typer.Option(metavar="R", help="The ray's length; for a map, 10,000.")
    ] = None,
    step: Annotated[float, typer.Option(metavar="DEG", help="The map's spacing.")] = 1.0,
    bottom: b.Seafloor = b.SEAFLOOR,
    out: o.OptionalOut = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """How far the ocean bends a bearing: along one path, or as a map."""
    from seatime.bearing import MAP_RANGE_KM, refracted_path, refraction_map

    ocean = b.ocean_of(atlas, bathymetry, mode, bottom)
    with o.running(jobs, scheduler, out) as runner:
        if azimuth is not None and range_km is not None:
            path = refracted_path(ocean, start, frequency, azimuth, range_km, runner=runner)
            return _path_result(path, out)
        if azimuth is not None or out is None:
            raise InputError("Give --azimuth and --range-km for one path, or --out for a map.")
        reach = MAP_RANGE_KM if range_km is None else range_km
        found = refraction_map(
            ocean, start, frequency, range_km=reach, step_deg=step, runner=runner
        )
    return _map_result(found, out)


def _path_result(path: "RefractedPath", out: Path | None) -> Result:
    from seatime._tables import write_table
    from seatime.earth import turn_deg

    header = ("distance_km", "latitude", "longitude", "deviation_deg")
    columns = path.distances_km, path.latitudes, turn_deg(path.longitudes), path.deviations_deg
    rows = [dict(zip(header, row, strict=True)) for row in zip(*columns, strict=True)]
    if out:
        from seatime.report import path_figure, save

        write_table(out / "ray.csv", header, rows)
        save(path_figure(path), out / "ray.png")
    end = rows[-1]
    where = f"{end['latitude']:.3f}, {end['longitude']:.3f}, after {end['distance_km']:.0f} km"
    text = f"Deviation: {path.deviation_deg:+.3f}° (measured minus true). The ray ends at {where}."
    if path.stopped_by:
        text = (
            f"Deviation: not determined. The ray stops at {path.stopped_by}, at {where}, where it "
            f"is {end['deviation_deg']:+.3f}°."
        )
    data = {"deviation_deg": path.deviation_deg, "stopped_by": path.stopped_by or None, "end": end}
    return Result(data, text)


def _map_result(found: "RefractionMap", out: Path) -> Result:
    import numpy as np

    from seatime._tables import write_table
    from seatime.earth import turn_deg
    from seatime.report import deviation_figure, save, wavenumber_figure

    header = ("latitude", "longitude", "depth_m", "wavenumber_rad_m", "deviation_deg")
    places = np.meshgrid(found.latitudes, turn_deg(found.longitudes), indexing="ij")
    columns = (*np.round(places, 6), found.depths_m, found.wavenumbers_rad_m, found.deviations_deg)
    at_sea = np.array(columns)[:, found.depths_m > 0].T.tolist()
    files = [out / name for name in ("refraction.csv", "wavenumber.png", "deviation.png")]
    write_table(files[0], header, (dict(zip(header, row, strict=True)) for row in at_sea))
    save(wavenumber_figure(found), files[1])
    save(deviation_figure(found), files[2])
    sizes = np.abs(found.deviations_deg[np.isfinite(found.deviations_deg)])
    median = float(np.median(sizes)) if sizes.size else math.nan
    text = f"{sizes.size} nodes are in sight; the median size of the deviation is {median:.2f}°."
    data = {"files": files, "nodes": sizes.size, "median_abs_deviation_deg": median}
    return Result(data, f"{text}\nWritten: {', '.join(map(str, files))}")

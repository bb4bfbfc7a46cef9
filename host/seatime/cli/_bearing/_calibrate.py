"""``seatime bearing calibrate``."""

from pathlib import Path
from typing import Annotated

from seatime.bearing import CalibrationSettings
from seatime.cli._bearing import _common as b
from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._common._text import table
from seatime.errors import InputError


@command(b.bearing, "calibrate")
def _calibrate(
    shots: Annotated[Path, o.option("FILE", "A table of shots at known places.")],
    settings: CalibrationSettings,
    data: o.OptionalData = None,
    stations: o.Stations = None,
    clock: o.ClockSources = None,
    start: o.Start = None,
    end: o.End = None,
    out: o.OptionalOut = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """Find the sensors' true positions from shots at known places."""
    from seatime.bearing import calibrate, read_shots
    from seatime.earth import read_places

    if not (data or stations):
        raise InputError("Give --stations: the positions that are to be corrected.")
    if out and stations and (out / "stations.csv").resolve() == stations.resolve():
        raise InputError(f"--out {out} would overwrite {stations}. Give another folder.")
    places, known = read_places(stations) if stations else None, read_shots(shots)
    with o.running(jobs, scheduler, out if data else None) as runner:
        recording = o.open_recording(data, clock, start, end, runner) if data else None
        found = calibrate(places, known, recording, **vars(settings), runner=runner)
    o.save(found, out)
    answer = found.as_json()
    shifts, fits = answer["shifts"], answer["shots"]
    metres = dict.fromkeys(("east_m", "north_m", "sigma_east_m", "sigma_north_m"), ".1f")
    seconds = dict.fromkeys(
        ("clock_offset_s", "sigma_clock_s") * bool(found.clocks_resolved), ".4f"
    )
    angles = ("true_azimuth_deg", "measured_azimuth_deg", "error_deg", "residual_deg")
    text = (
        f"{table(fits, name='', **dict.fromkeys(angles, '.2f'))}\n\n"
        f"{table(b.named(shifts), sensor='', **metres, **seconds)}\n\n"
        f"Mean systematic error: {found.mean_error_deg:+.2f} ± {found.sigma_mean_error_deg:.2f}° "
        f"(measured minus true). Sound speed: {found.speed_m_s:.1f} m/s ({found.speed_from})."
    )
    return o.with_failures(Result(answer, text), runner)

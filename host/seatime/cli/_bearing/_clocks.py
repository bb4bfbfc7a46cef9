"""``seatime bearing clocks``."""

from typing import Annotated

import typer

from seatime.cli._bearing import _common as b
from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._common._text import table
from seatime.errors import InputError


@command(b.bearing, "clocks", cls=b.RepeatedBands)
def _clocks(
    data: o.Data,
    stations: o.Stations = None,
    band: b.Bands = None,
    sound_speed: Annotated[
        float | None, typer.Option(metavar="M_S", help="The speed of sound at the array, if known.")
    ] = None,
    max_skew: Annotated[
        float, typer.Option(metavar="S", help="The largest skew sought between two sensors.")
    ] = 5.0,
    window: b.Window = None,
    speed: Annotated[
        tuple[float, float],
        typer.Option(metavar="MIN MAX", help="The range in m/s of an unknown speed of sound."),
    ] = b.SPEEDS,
    min_correlation: b.MinCorrelation = 0.5,
    closure: b.Closure = 0.02,
    clock: o.ClockSources = None,
    start: o.Start = None,
    end: o.End = None,
    out: o.OptionalOut = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """Find the skews between the sensors' clocks, from the sounds that cross the array."""
    from seatime.bearing import SKEW_FILES, SkewSettings, measure_skews
    from seatime.earth import read_places

    settings = SkewSettings(
        bands_hz=b.bands_of(band),
        window_s=window,
        speed_m_s=speed,
        min_correlation=min_correlation,
        max_closure_s=closure,
        sound_speed_m_s=sound_speed,
        max_skew_s=max_skew,
    )
    written = {(out / name).resolve() for name in SKEW_FILES} if out else set()
    for source in filter(None, [stations, *(clock or ())]):
        if written & {source.resolve(), *(source.resolve() / name for name in SKEW_FILES)}:
            raise InputError(f"--out {out} would overwrite {source}. Give another folder.")
    places = read_places(stations) if stations else None
    with o.running(jobs, scheduler, out) as runner:
        recording = o.open_recording(data, clock, start, end, runner)
        found = measure_skews(recording, places, settings, runner=runner)
    result = found.as_json()
    if out:
        from seatime.report import array_skews_figure, save

        found.write(out)
        save(array_skews_figure("Array", found), out / "skews.png")
    text = f"The skews are not determined: {found.sensors[-1].reason}."
    if found.determined:
        shown = {"skew_s": "+.4f", "sigma_s": ".4f", "drift_ppm": "+.3f", "sigma_drift_ppm": ".3f"}
        text = (
            f"{table(b.named(result['sensors']), sensor='', **shown)}\n"
            f"Against the first sensor at {result['epoch'][:19]}Z, from {result['sounds']} sounds "
            f"in {found.directions} directions at {found.speed_m_s:.1f} m/s."
        )
        if out and found.clocks():
            text += f"\nTo apply them, give `bearing track` --clock {out / 'clocks.json'}."
    return o.with_failures(Result(result, text), runner)

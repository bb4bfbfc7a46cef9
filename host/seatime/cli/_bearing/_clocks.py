"""``seatime bearing clocks``."""

from seatime.bearing import SkewSettings
from seatime.cli._bearing import _common as b
from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._common._text import table
from seatime.errors import InputError


@command(b.bearing, "clocks")
def _clocks(
    data: o.Data,
    settings: SkewSettings,
    stations: o.Stations = None,
    clock: o.ClockSources = None,
    start: o.Start = None,
    end: o.End = None,
    out: o.OptionalOut = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """Find the skews between the sensors' clocks, from the sounds that cross the array."""
    from seatime.bearing import SKEW_FILES, measure_skews
    from seatime.earth import read_places

    written = {(out / name).resolve() for name in SKEW_FILES} if out else set()
    for source in filter(None, [stations, *(clock or ())]):
        if written & {source.resolve(), *(source.resolve() / name for name in SKEW_FILES)}:
            raise InputError(f"--out {out} would overwrite {source}. Give another folder.")
    places = read_places(stations) if stations else None
    with o.running(jobs, scheduler, out) as runner:
        recording = o.open_recording(data, clock, start, end, runner)
        found = measure_skews(recording, places, settings, runner=runner)
    result = found.as_json()
    o.save(found, out)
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

"""``seatime drift predict``."""

from pathlib import Path
from typing import Annotated

from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._common._settings import Only
from seatime.cli._common._text import table
from seatime.cli._drift import _common as d
from seatime.drift import TeleseismicSettings

_SETTINGS = Only(
    *("min_magnitude", "ellipticity", "monte_carlo", "sound_speed_m_s"),
    *("horizontal_error_km", "depth_error_km", "time_error_s"),
)


@command(d.drift, "predict")
def _predict(
    catalog: o.Catalog,
    stations: Annotated[Path, o.option("FILE", "The positions, as a table or StationXML.")],
    settings: Annotated[TeleseismicSettings, _SETTINGS],
    station: d.Code = None,
    profile: d.Profile = None,
    out: o.OptionalOut = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """Predict each event's first P wave at a station, with its uncertainty."""
    from seatime.drift import station_arrivals
    from seatime.earth import read_catalog

    events = read_catalog(catalog)
    with o.running(jobs, scheduler, out) as runner:
        found = station_arrivals(events, stations, station, settings, profile, runner)
    if out:
        found.write(out)
    answer = found.as_json()
    seconds = dict.fromkeys(("travel_time_s", "sigma_prop_s", "sigma_s"), ".2f")
    text = table(answer["arrivals"], event_time="", distance_deg=".2f", phase="", **seconds)
    return o.with_failures(Result(answer, text), runner)

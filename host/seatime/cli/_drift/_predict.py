"""``seatime drift predict``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seatime._times import format_time
from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._common._text import table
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

if TYPE_CHECKING:
    pass
from seatime.errors import InputError

_ARRIVAL_FORMATS = {
    "event_time": "",
    "distance_deg": ".2f",
    "phase": "",
    "travel_time_s": ".2f",
    "sigma_prop_s": ".2f",
    "sigma_s": ".2f",
}


@command(drift, "predict")
def _predict(
    catalog: Catalog,
    stations: Annotated[Path, typer.Option(metavar="FILE", help="A table or StationXML.")],
    station: Code = None,
    min_magnitude: MinMagnitude = None,
    ellipticity: Ellipticity = False,
    monte_carlo: MonteCarlo = False,
    sound_speed: SoundSpeed = None,
    profile: Profile = None,
    time_error: TimeError = None,
    out: o.OptionalOut = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """Predict each event's first P wave at a station, with its uncertainty."""
    from seatime._tables import write_table
    from seatime.drift import predict_arrivals
    from seatime.earth import read_catalog, read_places

    settings = settings_of(
        ellipticity=ellipticity,
        monte_carlo=monte_carlo,
        sound_speed_m_s=sound_speed,
        time_error_s=time_error,
    )
    places = read_places(stations)
    network, _, code = station_named(places, station, str(stations)).rpartition(".")
    events = [
        event
        for event in read_catalog(catalog)
        if min_magnitude is None or event.magnitude is None or event.magnitude >= min_magnitude
    ]
    times_ns = [event.time_ns for event in events] or [0]
    place = places.find(code, network, span_ns=(min(times_ns), max(times_ns)))
    if place is None:
        raise InputError(f"{stations}: no position for {station}.")
    settings = with_profile(settings, profile, place)
    with o.running(jobs, scheduler, out) as runner:
        arrivals = predict_arrivals(events, place, settings, runner=runner)
    rows = [
        {
            "event_time": format_time(arrival.event.time_ns),
            "phase": arrival.phases[0],
            "merged_phases": " ".join(arrival.phases),
            "arrival_time": format_time(arrival.time_ns),
            **vars(arrival),
        }
        for arrival in arrivals
    ]
    header = [
        *_ARRIVAL_FORMATS,
        "merged_phases",
        "water_s",
        "ellipticity_s",
        "arrival_time",
        "oceanic",
    ]
    rows = [{name: row[name] for name in header} for row in rows]
    if out:
        write_table(out / "arrivals.csv", header, rows)
    return o.with_failures(Result({"arrivals": rows}, table(rows, **_ARRIVAL_FORMATS)), runner)

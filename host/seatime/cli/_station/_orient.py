"""``seatime station orient``."""

from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._common._text import table
from seatime.cli._station import station as family
from seatime.station import OrientSettings

_WORDS = {None: "unknown", True: "yes", False: "no"}


@command(family, "orient")
def _orient(
    data: o.Data,
    catalog: o.Catalog,
    settings: OrientSettings,
    stations: o.Stations = None,
    inventory: o.Inventory = None,
    clock: o.ClockSources = None,
    start: o.Start = None,
    end: o.End = None,
    out: o.OptionalOut = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """The azimuth of the horizontals, from the Rayleigh and P waves of earthquakes."""
    from seatime.earth import Places, is_xml, read_catalog, read_inventory, read_places, stations_of
    from seatime.station import orient

    described = inventory or (stations if stations and is_xml(stations) else None)
    responses = read_inventory(described) if described else None
    listed = read_places(stations) if stations and stations != described else None
    events, places = read_catalog(catalog), Places.of(stations_of(responses or ()), listed)
    with o.running(jobs, scheduler, out) as runner:
        recording = o.open_recording(data, clock, start, end, runner)
        results = orient(recording, events, places, settings, inventory=responses, runner=runner)
    o.save(results, out)
    answer = results.as_json()
    flags = ("left_handed", "reversed_vertical")
    shown = [row | {key: _WORDS[row[key]] for key in flags} for row in answer["stations"]]
    formats = {"azimuth_deg": ".1f", "sigma_deg": ".1f", **dict.fromkeys(flags, "")}
    lines = [table(shown, station="", channel="", **formats, used="d", events="d")]
    lines += [f"{one.station}: {one.reason}." for one in results if one.reason]
    return o.with_failures(Result(answer, "\n".join(lines)), runner)

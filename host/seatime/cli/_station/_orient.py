"""``seatime station orient``."""

from pathlib import Path
from typing import Annotated

import typer

from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._common._text import table
from seatime.cli._station import station as family

_CATALOG = typer.Option(metavar="FILE", help="Earthquakes: ComCat CSV or QuakeML.")
_REVERSED = typer.Option(
    "--reversed",
    metavar="CHANNEL",
    help="A vertical or pressure channel that is known to be upside down. Repeatable.",
)
_WORDS = {None: "unknown", True: "yes", False: "no"}


@command(family, "orient")
def _orient(
    data: o.Data,
    catalog: Annotated[Path, _CATALOG],
    stations: o.Stations = None,
    inventory: o.Inventory = None,
    min_magnitude: Annotated[float, typer.Option(metavar="M", help="Of the events to try.")] = 5.5,
    max_events: Annotated[int, typer.Option(metavar="N", help="Try the N strongest.")] = 100,
    upside_down: Annotated[list[str] | None, _REVERSED] = None,
    clock: o.ClockSources = None,
    start: o.Start = None,
    end: o.End = None,
    out: o.OptionalOut = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> Result:
    """The azimuth of the horizontals, from the Rayleigh and P waves of earthquakes."""
    from seatime.earth import Places, is_xml, read_catalog, read_inventory, read_places, stations_of
    from seatime.station import OrientSettings, orient, write_orientations

    settings = OrientSettings(
        min_magnitude=min_magnitude, max_events=max_events, reversed=tuple(upside_down or ())
    )
    described = inventory or (stations if stations and is_xml(stations) else None)
    responses = read_inventory(described) if described else None
    listed = read_places(stations) if stations and stations != described else None
    events, places = read_catalog(catalog), Places.of(stations_of(responses or ()), listed)
    with o.running(jobs, scheduler, out) as runner:
        recording = o.open_recording(data, clock, start, end, runner)
        results = orient(recording, events, places, settings, inventory=responses, runner=runner)
    if out:
        from seatime.report import orientation_figure, save

        for found, stem in zip(results, write_orientations(results, out), strict=True):
            if found.measurements:
                save(orientation_figure(found), f"{stem}.azimuth.png")
    rows = [found.row() for found in results]
    flags = ("left_handed", "reversed_vertical")
    shown = [row | {key: _WORDS[row[key]] for key in flags} for row in rows]
    formats = {"azimuth_deg": ".1f", "sigma_deg": ".1f", **dict.fromkeys(flags, "")}
    lines = [table(shown, station="", channel="", **formats, used="d", events="d")]
    lines += [f"{one.station}: {one.reason}." for one in results if one.reason]
    return o.with_failures(Result({"stations": rows}, "\n".join(lines)), runner)

"""The step that locates instruments by ranging. All later steps use the positions that it finds."""

from collections.abc import Iterator
from dataclasses import replace

from seatime._times import DAY_NS, format_time
from seatime.cruise._run import Run
from seatime.earth import Places, Station, distance_and_azimuth, turn_deg
from seatime.errors import warn
from seatime.recording import Deployment, sensor_places
from seatime.report import Concern, Picture, survey_figure, table
from seatime.station import (
    Description,
    Located,
    LocateSettings,
    Positions,
    locate_all,
)

_FARTHEST_M = 5000  # no instrument drifts so far as it sinks: the survey is of another site
_ABOVE_SEAFLOOR_M = 50  # a sensor that is listed this far above its seafloor is on a mooring
_WRONG_DEPTH_M = 500  # and so is one that is listed this far above its transponder
_LONG_NS = 366 * DAY_NS
_COLUMNS = {
    "station": ("Station", ""),
    "latitude": ("Latitude", ".6f"),
    "longitude": ("Longitude", ".6f"),
    "depth_m": ("Depth (m)", ".1f"),
    "east_m": ("East of drop (m)", ".0f"),
    "north_m": ("North of drop (m)", ".0f"),
    "semi_major_m": ("95 % ellipse (m)", ".1f"),
    "sigma_depth_m": ("σ of depth (m)", ".1f"),
    "used": ("Pings", "d"),
}


def locate_stations(run: Run) -> tuple[Run, list[Description]]:
    """Write `located/`. Returns the run with the new positions, and the descriptions."""
    inputs, results = run.inputs, Positions()
    if wanted := inputs.cruise.locate:
        for name in inputs.channels:  # so that the report keeps their order
            run.page.station(name)
        with run.step("locate"):
            settings = wanted.settings(LocateSettings)
            results = locate_all(wanted.surveys, settings, wanted.names)
            results.write(run.out / "located")
            run.summary["located"] = rows = [found.row() for found in results]
            run.page.network.tables.append(table("Positions by ranging", rows, _COLUMNS))
    chosen: dict[int, Located] = {}
    for found in sorted(results, key=lambda one: -one.semi_major_m if not one.reason else 0):
        if (row := _deployment_of(run, found)) is not None:
            chosen[row] = found  # the best of several surveys comes last
    described = [
        Description(one.network, one.station, one.span_ns, found, _is_moored(one.place, found))
        for row, one in enumerate(inputs.deployments)
        for found in [chosen.get(row)]
    ]
    if not chosen:
        return run, described
    moved = {inputs.deployments[row].name for row in chosen}
    listed = [
        place
        for one, description in zip(inputs.deployments, described, strict=True)
        if one.name in moved
        for place in _places(one, description, inputs.places)
    ]
    places = Places.of(inputs.places, Places(listed))
    return replace(run, inputs=replace(inputs, places=places)), described


def _deployment_of(run: Run, found: Located) -> int | None:
    """The number of the deployment that is nearest in time, if the survey can be used for it."""
    own = {
        row: one
        for row, one in enumerate(run.inputs.deployments)
        if one.station.upper() == found.station.upper() and found.network in (None, one.network)
    }
    if not own:
        warn(f"{found.survey.origin}: there are no data of {found.station}. See [locate] names.")
        return None
    time_ns = found.time_ns or 0
    row = min(own, key=lambda n: max(own[n].span_ns[0] - time_ns, time_ns - own[n].span_ns[1]))
    name, place, problem = own[row].name, own[row].place, found.reason
    picture = Picture("The ranging survey.", survey_figure, (found,))
    run.page.station(name).pictures.append(picture)
    if len({one.network for one in own.values()}) > 1 or (len(own) > 1 and not time_ns):
        problem = problem or "it could be of several deployments. Give its times and its network"
    if place and not problem:
        apart_m = distance_and_azimuth(place.position, (found.latitude, found.longitude))[0]
        if apart_m > _FARTHEST_M:
            problem = f"it lies {apart_m / 1000:.0f} km from the listed position"
    first_ns, last_ns = own[row].span_ns
    if not problem and time_ns and max(first_ns - time_ns, time_ns - last_ns) > _LONG_NS:
        warn(
            f"{name}: its survey of {format_time(time_ns)[:10]} is more than a year from its data. "
            "It is used, but is it of the same deployment?"
        )
    if problem:
        text = f"the survey {found.survey.origin} is not used: {problem}."
        run.page.concerns.append(Concern("Survey not used", text, name))
        if not found.reason:
            warn(f"{name}: {text}")
    return None if problem else row


def _is_moored(place: Station | None, found: Located | None) -> bool:
    if not (place and found and place.depth_m):
        return False
    if place.water_depth_m:
        return place.water_depth_m - place.depth_m > _ABOVE_SEAFLOOR_M
    if moored := found.depth_m - place.depth_m > _WRONG_DEPTH_M:
        warn(
            f"{place.code} is listed at {place.depth_m:.0f} m but ranged at {found.depth_m:.0f} m. "
            "It is taken to be on a mooring, and keeps its depth."
        )
    return moored


def _places(one: Deployment, description: Description, listed: Places) -> Iterator[Station]:
    """The station and its sensors during one deployment, all moved alike."""
    found = description.located
    centre = one.place or (found and Station(one.station, 0, 0))
    if not centre:
        return
    sensors = sensor_places(one.recording, listed).values() if one.place else ()
    for place in {id(p): p for p in (centre, *sensors)}.values():
        if found:
            below_m = (place.depth_m or 0) - (centre.depth_m or 0)
            place = replace(
                place,
                latitude=place.latitude - centre.latitude + found.latitude,
                longitude=float(turn_deg(place.longitude - centre.longitude + found.longitude)),
                depth_m=place.depth_m if description.moored else found.depth_m + below_m,
                water_depth_m=found.depth_m,
            )
        yield replace(place, network=one.network, epoch_ns=one.span_ns)

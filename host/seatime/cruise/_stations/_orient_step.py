"""The step that orients each seismometer by the catalog's earthquakes."""

from dataclasses import replace

from seatime.cruise._inputs import Inputs
from seatime.cruise._run import Run
from seatime.recording import Recording
from seatime.report import Concern, Picture, orientation_figure, table
from seatime.station import (
    Description,
    Orientation,
    Orientations,
    OrientSettings,
    orient,
    seismometers,
)

_COLUMNS = {
    "channel": ("Channel", ""),
    "azimuth_deg": ("Azimuth (°)", ".1f"),
    "sigma_deg": ("σ (°)", ".1f"),
    "used": ("Events used", "d"),
    "events": ("Events tried", "d"),
    "remark": ("Remark", ""),
}


def channels_to_orient(inputs: Inputs) -> list[str]:
    """The channels of every seismometer with three components, if the step is to run."""
    if not (inputs.catalog and inputs.cruise.orient.run):
        return []
    return sorted({name for sensor in seismometers(inputs.recording) for name in sensor})


def orient_stations(run: Run, timed: Recording, described: list[Description]) -> list[Description]:
    """Write `oriented/`, and add the azimuths to the descriptions."""
    inputs, results = run.inputs, Orientations()
    if not (channels := channels_to_orient(inputs)):
        return described
    with run.step("orient"):
        results = orient(
            timed.select(channels),
            inputs.catalog,
            inputs.places,
            inputs.cruise.orient.settings(OrientSettings),
            inventory=inputs.inventory,
            runner=run.runner,
        )
        results.write(run.out / "oriented")
        run.summary["oriented"] = [found.row() for found in results]
        rows = [found.row() | {"remark": _remark(found)} for found in results]
        run.page.network.tables.append(table("Azimuths of the horizontals", rows, _COLUMNS))
    for found in results:
        name = inputs.name_of(f"{found.network}.{found.station}")
        if found.measurements:
            picture = Picture("The azimuth by each earthquake.", orientation_figure, (found,))
            run.page.station(name).pictures.append(picture)
        if found.reversed_vertical:
            text = (
                "its vertical or its pressure is reversed, so stations.xml has no measured azimuth "
                "for it. Say which it is with --reversed."
            )
            run.page.concerns.append(Concern("Reversed channel", text, name))
    return [replace(one, orientations=_own(one, results)) for one in described]


def _own(one: Description, results: Orientations) -> tuple[Orientation, ...]:
    return tuple(
        found
        for found in results
        if (found.network, found.station) == (one.network, one.station)
        and one.span_ns[0] <= sum(found.span_ns) // 2 <= one.span_ns[1]
    )


def _remark(found: Orientation) -> str:
    remarks = {"left-handed": found.left_handed, "vertical reversed": found.reversed_vertical}
    return found.reason or ", ".join(text for text, holds in remarks.items() if holds)

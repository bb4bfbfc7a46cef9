"""``seatime mermaid response``."""

from typing import TYPE_CHECKING, Annotated

import typer

from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._mermaid._common import (
    Crust,
    Grid,
    Profile,
    Traces,
    Water,
    WaterDepth,
    media_of,
    mermaid,
)
from seatime.errors import InputError

if TYPE_CHECKING:
    pass


@command(mermaid, "response")
def _response(
    profile: Profile = None,
    water_depth: WaterDepth = None,
    float_depth: Annotated[float | None, typer.Option(metavar="M", help="The float's.")] = None,
    incidence: Annotated[
        float | None, typer.Option(metavar="DEG", help="Of P in the crust, from the vertical.")
    ] = None,
    bathymetry: Grid = None,
    at: Annotated[
        tuple[float, float] | None, typer.Option(metavar="LAT LON", help="The float, on the grid.")
    ] = None,
    epicentre: Annotated[
        tuple[float, float] | None, typer.Option(metavar="LAT LON", help="The earthquake.")
    ] = None,
    traces: Traces = None,
    water: Water = None,
    crust: Crust = None,
    highest: Annotated[
        float, typer.Option(metavar="HZ", help="Solve for relief up to this.")
    ] = 2.0,
    out: o.OptionalOut = None,
) -> Result:
    """The pressure at a float for each metre that a plane P wave lifts the seafloor."""
    from seatime import mermaid as m
    from seatime._tables import write_table

    if sum(given is not None for given in (profile, water_depth, bathymetry, traces)) != 1:
        raise InputError("Give one of --profile, --water-depth, --bathymetry and --traces.")
    floor = m.read_profile(profile) if profile else None
    if bathymetry:
        if not (at and epicentre):
            raise InputError("--bathymetry needs --at and --epicentre.")
        floor = m.profile_from_grid(bathymetry, at, epicentre)
    if traces:
        found = m.response_from_traces(traces)
    elif float_depth is None or incidence is None:
        raise InputError("Give --float-depth and --incidence.")
    else:
        seafloor, media = floor or water_depth or 0.0, media_of(water, crust)
        found = m.ocean_response(seafloor, float_depth, incidence, media, highest_hz=highest)
    if out:
        from seatime.report import response_figure, save

        pairs = zip(found.lags_s.round(6), found.response_pa_per_m, strict=True)
        rows = ({"lag_s": lag, "response_pa_per_m": value} for lag, value in pairs)
        write_table(out / "response.csv", ("lag_s", "response_pa_per_m"), rows)
        save(response_figure(found, floor, float_depth), out / "response.png")
    text = (
        f"{len(found.lags_s)} samples {found.delta_s:g} s apart, from a lag of {found.start_s:g} s "
        f"({found.method}; estimated error {found.relative_error:.1%}). --json or --out gives them."
    )
    return Result(vars(found).copy(), text)

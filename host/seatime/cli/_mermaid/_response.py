"""``seatime mermaid response``."""

from typing import Annotated

from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._common._settings import Only
from seatime.cli._mermaid import _common as m
from seatime.errors import InputError
from seatime.mermaid import Media, ResidualSettings

_FLOORS = Only("profile", "water_depth_m", "bathymetry", "ocean")
_DEPTH = o.option("M", "The float's depth, in metres.")
_INCIDENCE = o.option("DEG", "The P wave's angle from the vertical in the crust, in degrees.")
_AT = o.option("LAT LON", "The float's position on the bathymetry grid.")
_EPICENTRE = o.option("LAT LON", "The earthquake's position, which sets the path on the grid.")
_HIGHEST = o.option("HZ", "Solve for the seafloor's relief up to this frequency.")


@command(m.mermaid, "response")
def _response(
    given: Annotated[ResidualSettings, _FLOORS],
    float_depth: Annotated[float | None, _DEPTH] = None,
    incidence: Annotated[float | None, _INCIDENCE] = None,
    at: Annotated[tuple[float, float] | None, _AT] = None,
    epicentre: Annotated[tuple[float, float] | None, _EPICENTRE] = None,
    water: m.Water = m.WATER,
    crust: m.Crust = m.CRUST,
    highest: Annotated[float, _HIGHEST] = 2.0,
    out: o.OptionalOut = None,
) -> Result:
    """The pressure at a float for each metre that a plane P wave lifts the seafloor."""
    from seatime.mermaid import ocean_response, profile_from_grid

    if sum(getattr(given, name) is not None for name in _FLOORS.names) != 1:
        raise InputError(
            "Give one of --seafloor-profile, --water-depth, --bathymetry and --traces."
        )
    floor, found = given.profile, given.ocean
    if given.bathymetry:
        if not (at and epicentre):
            raise InputError("--bathymetry needs --at and --epicentre.")
        floor = profile_from_grid(given.bathymetry, at, epicentre)
    if found is None:
        if float_depth is None or incidence is None:
            raise InputError("Give --float-depth and --incidence.")
        seafloor, media = floor or given.water_depth_m or 0.0, Media(*water, *crust)
        found = ocean_response(seafloor, float_depth, incidence, media, highest_hz=highest)
    if out:
        from seatime.report import response_figure, save

        found.write(out)
        save(response_figure(found, floor, float_depth), out / "response.png")
    text = (
        f"{len(found.lags_s)} samples {found.delta_s:g} s apart, from a lag of {found.start_s:g} s "
        f"({found.method}; estimated error {found.relative_error:.1%}). --json or --out gives them."
    )
    return Result(found.as_json(), text)

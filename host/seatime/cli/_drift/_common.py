"""What the drift commands share."""

from pathlib import Path
from typing import Annotated, Any

from seatime.cli._common._app import group
from seatime.cli._common._options import option

drift = group("drift", "Clocks from noise and earthquakes: lost skews, bends and steps.", "Methods")

Code = Annotated[
    str | None, option("CODE", "The station to use, if the files hold several.", "--station")
]
Stacks = Annotated[Path | None, option("DIR", "A folder of stacks that are already made.")]
Profile = Annotated[
    Path | None,
    option(
        "FILE",
        "A table of depth_m and speed_m_s, which gives the sound speed under a moored sensor.",
        "--sound-profile",
        "--profile",
    ),
]


def places_of(stations: Path | None, inventory: Path | None) -> tuple[dict[str, Any], Any]:
    from seatime.earth import read_inventory, read_places, stations_of

    responses = read_inventory(inventory) if inventory else None
    if stations:
        return read_places(stations), responses
    return stations_of(responses) if responses else {}, responses

"""``seatime bearing locate``."""

from pathlib import Path
from typing import Annotated

import typer

from seatime.bearing import SIGMA_SPEED_M_S, SPEED_M_S
from seatime.cli._bearing import _common as b
from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._common._text import table

_TABLE = typer.Argument(
    metavar="TABLE",
    help="The bearings, with the columns array, latitude, longitude and back_azimuth_deg. "
    "It may also have sigma_deg, time, sigma_time_s and event.",
)
_SPEED = o.option("M_S", "The speed of sound along the paths, in m/s.", "--path-speed", "--speed")
_SIGMA = o.option("M_S", "The standard deviation of each path's speed, in m/s.")


@command(b.bearing, "locate")
def _locate(
    bearings: Annotated[Path, _TABLE],
    speed: Annotated[float, _SPEED] = SPEED_M_S,
    speed_sigma: Annotated[float, _SIGMA] = SIGMA_SPEED_M_S,
    out: o.OptionalOut = None,
) -> Result:
    """Cross the bearings of two or more arrays into a position and an error ellipse."""
    from seatime.bearing import locate_all, read_bearings

    found = locate_all(read_bearings(bearings), speed, speed_sigma)
    o.save(found, out)
    answer = found.as_json()
    place = {"latitude": ".4f", "longitude": ".4f", "semi_major_km": ".2f", "semi_minor_km": ".2f"}
    text = table(answer["locations"], event="", **place, major_azimuth_deg=".0f", origin_time="")
    return Result(answer, f"{text}\nThe ellipse is that of 95 %.")

"""``seatime station locate``."""

from pathlib import Path
from typing import Annotated

import typer

from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._common._text import table
from seatime.cli._station import station as family
from seatime.station import LocateSettings

_SURVEYS = typer.Argument(
    metavar="SURVEY...",
    help="Files or folders in the form of Scripps or WHOI, or tables of latitude, longitude and "
    "two_way_s.",
)
_RENAME = o.option(
    "[OLD=]NEW",
    "The station code for a survey's own name. May be repeated.",
    "--rename",
    "--station",
)


@command(family, "locate")
def _locate(
    surveys: Annotated[list[Path], _SURVEYS],
    settings: LocateSettings,
    rename: Annotated[list[str] | None, _RENAME] = None,
    out: o.OptionalOut = None,
) -> Result:
    """Position and depth from a ship's acoustic ranging, with an error ellipse."""
    from seatime.station import locate_all

    names = {old or "*": new for old, _, new in (text.rpartition("=") for text in rename or ())}
    found = locate_all(surveys, settings, names)
    o.save(found, out)
    answer = found.as_json()
    metres = dict.fromkeys(("depth_m", "east_m", "north_m", "semi_major_m", "sigma_depth_m"), ".1f")
    formats = {"latitude": ".6f", "longitude": ".6f", **metres, "rms_s": ".4f", "used": "d"}
    text = table(answer["stations"], station="", **formats)
    return Result(answer, f"{text}\nsemi_major_m is that of the 95 % ellipse.")

"""``seatime station locate``."""

from pathlib import Path
from typing import Annotated

import typer

from seatime.cli._common import _options as o
from seatime.cli._common._app import Result, command
from seatime.cli._common._text import table
from seatime.cli._station import station as family

_SURVEYS = typer.Argument(
    metavar="SURVEY...",
    help="Files or folders in the form of Scripps or WHOI, or tables of latitude, longitude and "
    "two_way_s.",
)
_TURNAROUND = typer.Option(
    metavar="S", help="The transponder's delay. Default: the file's, or 0.013."
)
_STATION = typer.Option(metavar="[OLD=]NEW", help="The code for a survey's station. Repeatable.")
_MOTION = typer.Option("--ship-motion", help="Allow for the ship's way while a ping travels.")
_TRANSDUCER = typer.Option(
    metavar="FORWARD STARBOARD", help="The transducer's place from the GPS antenna, in metres."
)
_DRAFT = typer.Option(metavar="M", help="The transducer's depth.")
_PROFILE = typer.Option(metavar="FILE", help="Sound speed: a table of depth_m and speed_m_s.")


@command(family, "locate")
def _locate(
    surveys: Annotated[list[Path], _SURVEYS],
    turnaround: Annotated[float | None, _TURNAROUND] = None,
    station: Annotated[list[str] | None, _STATION] = None,
    ship_motion: Annotated[bool, _MOTION] = False,
    transducer: Annotated[tuple[float, float], _TRANSDUCER] = (0.0, 0.0),
    draft: Annotated[float, _DRAFT] = 0.0,
    profile: Annotated[Path | None, _PROFILE] = None,
    out: o.OptionalOut = None,
) -> Result:
    """Position and depth from a ship's acoustic ranging, with an error ellipse."""
    from seatime.station import LocateSettings, locate_all, write_located

    settings = LocateSettings(
        turnaround_s=turnaround,
        ship_motion=ship_motion,
        transducer_m=transducer,
        draft_m=draft,
        profile=profile,
    )
    names = {old or "*": new for old, _, new in (text.rpartition("=") for text in station or ())}
    results = locate_all(surveys, settings, names)
    if out:
        from seatime.report import save, survey_figure

        for found, stem in zip(results, write_located(results, out), strict=True):
            save(survey_figure(found), f"{stem}.survey.png")
    rows = [found.row() for found in results]
    metres = dict.fromkeys(("depth_m", "east_m", "north_m", "semi_major_m", "sigma_depth_m"), ".1f")
    text = table(rows, station="", latitude=".6f", longitude=".6f", **metres, rms_s=".4f", used="d")
    return Result({"stations": rows}, f"{text}\nsemi_major_m is that of the 95 % ellipse.")

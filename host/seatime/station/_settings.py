"""The settings of ranging and of orientation."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from seatime._files import PathLike
from seatime._settings import Setting, Settings

FEWEST_EVENTS = 3  # so that two can outvote one


@dataclass(frozen=True, kw_only=True)
class LocateSettings(Settings):
    """What is known of a survey besides its file. The fit itself has nothing to tune."""

    turnaround_s: Annotated[
        float | None,
        Setting(
            "The transponder's delay in seconds. By default it is the file's, or else 0.013.",
            "--turnaround S",
            least=0,
            below=2,
        ),
    ] = None
    ship_motion: Annotated[
        bool,
        Setting(
            "Allow for the ship's motion while a ping travels. The listed positions are then "
            "those at reception.",
            "--ship-motion",
        ),
    ] = False
    transducer_m: Annotated[
        tuple[float, float],
        Setting(
            "How far the transducer is forward and to starboard of the GPS antenna, in metres.",
            "--transducer FORWARD STARBOARD",
            above=-500,
            below=500,
        ),
    ] = (0.0, 0.0)
    draft_m: Annotated[
        float, Setting("The transducer's depth in metres.", "--draft M", above=-500, below=500)
    ] = 0.0
    profile: Annotated[
        PathLike | None,
        Setting(
            "A table of the speed of sound, with depth_m and speed_m_s. By default the speed is "
            "the same at all depths.",
            "--sound-profile --profile FILE",
            given_as=Path,
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class OrientSettings(Settings):
    """Which events are tried, and which channels are known to be wired the wrong way round."""

    min_magnitude: Annotated[
        float, Setting("Try only earthquakes of this magnitude or more.", "--min-magnitude M")
    ] = 5.5
    max_events: Annotated[
        int,
        Setting(
            "Try this many earthquakes: those with the largest waves.",
            "--max-events N",
            least=FEWEST_EVENTS,
        ),
    ] = 100
    reversed: Annotated[
        tuple[str, ...],
        Setting(
            "Vertical and pressure channels that fall when the ground or the pressure rises. Give "
            "each by its id, or by a pattern such as `*.A.*.BDH`.",
            "--reversed CHANNEL",
        ),
    ] = ()

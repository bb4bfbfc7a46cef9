"""What the drift commands share."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from seatime.cli._common._app import group
from seatime.errors import InputError

if TYPE_CHECKING:
    from seatime.drift import TeleseismicSettings
    from seatime.earth import Station

drift = group("drift", "Clocks from noise and earthquakes: lost skews, bends and steps.", "Methods")


def option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


StackDays = Annotated[float | None, option("DAYS", "The length of a stack. Default: by the data.")]
MinDays = Annotated[float | None, option("DAYS", "The least shared data in a stack.")]
MinPairs = Annotated[int | None, option("N", "The fewest pairs that a station needs.")]
Channel = Annotated[str | None, option("CODE", "Such as BDH or '?HZ'. Default: the vertical.")]
Catalog = Annotated[Path, typer.Option(metavar="FILE", help="Events: ComCat CSV or QuakeML.")]
Code = Annotated[
    str | None, typer.Option("--station", metavar="CODE", help="Needed if there are several.")
]
Ellipticity = Annotated[bool, typer.Option("--ellipticity", help="Correct for the flattening.")]
MonteCarlo = Annotated[
    bool, typer.Option("--monte-carlo", help="Errors from the paper's ensemble, not linearised.")
]
SoundSpeed = Annotated[
    float | None, typer.Option(metavar="M_S", help="Mean under a moored sensor. Default: 1500.")
]
Profile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Take the sound speed from this profile.")
]
TimeError = Annotated[
    float | None, typer.Option(metavar="S", help="For events with no timeError. Default: 2.")
]
MinMagnitude = Annotated[float | None, typer.Option(metavar="M", help="Skip smaller events.")]


def without_none(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def places_of(stations: Path | None, inventory: Path | None) -> tuple[dict[str, Any], Any]:
    from seatime.earth import read_inventory, read_places, stations_of

    responses = read_inventory(inventory) if inventory else None
    if stations:
        return read_places(stations), responses
    return stations_of(responses) if responses else {}, responses


def settings_of(**given: Any) -> "TeleseismicSettings":
    from seatime.drift import TeleseismicSettings

    return TeleseismicSettings(**{key: value for key, value in given.items() if value is not None})


def with_profile(
    settings: "TeleseismicSettings", profile: Path | None, place: "Station"
) -> "TeleseismicSettings":
    from seatime.drift import mean_sound_speed_m_s
    from seatime.earth import read_sound_profile

    if not profile:
        return settings
    return replace(
        settings, sound_speed_m_s=mean_sound_speed_m_s(*read_sound_profile(profile), place)
    )


def station_named(
    codes: Iterable[str], name: str | None, where: str, lacking: str = "position"
) -> str:
    """The station that --station names, or else the only one that there is."""
    codes = list(codes)
    if name is None and len(codes) == 1:
        return codes[0]
    wanted = (name or "").upper()
    for code in codes:
        if code.upper() in (wanted, wanted.rpartition(".")[2]):
            return code if "." in code else ".".join([*(name or "").split(".")[:-1], code])
    problem = f"no {lacking} for {name}" if name else "choose a station with --station"
    raise InputError(f"{where}: {problem}. Found: {', '.join(codes) or 'none'}.")


def velocity_of(text: str) -> Any:
    from seatime.drift import read_dispersion

    try:
        return float(text)
    except ValueError:
        if not Path(text).exists():
            raise InputError(
                f"--velocity {text}: give a number in m/s, or a table's name."
            ) from None
        return read_dispersion(text)

"""What the mermaid commands share."""

from dataclasses import astuple
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from seatime.cli._common._app import group

if TYPE_CHECKING:
    from seatime.dsp import PolesZeros
    from seatime.mermaid import Media

mermaid = group("mermaid", "MERMAID floats, from raw files to travel-time residuals.", "Methods")
Records = Annotated[
    list[Path], typer.Argument(metavar="SAC...", help="Records: SAC files, folders or globs.")
]
Catalog = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Earthquakes: ComCat CSV or QuakeML.")
]
Instrument = Annotated[
    str | None,
    typer.Option(
        "--response",
        metavar="FILE",
        help="SAC poles and zeros, or 'none' for records in Pa. Default: MERMAID's.",
    ),
]
Rule = Annotated[
    Literal["I", "II", "III", "IV"],
    typer.Option(
        help="I: best SNR. II: best SNR over the stopband's. III, IV: widest at half that."
    ),
]
Profile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The seafloor: distance_m, depth_m.")
]
Grid = Annotated[Path | None, typer.Option(metavar="GRID", help="A GEBCO-style NetCDF grid.")]
WaterDepth = Annotated[float | None, typer.Option(metavar="M", help="A flat seafloor's depth.")]
Traces = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="FILE",
        help="Take the response from a simulation: a table of time_s, float_pressure, seafloor_uz, "
        "or given twice, SPECFEM2D's pressure and then its displacement.",
    ),
]
Water = Annotated[
    tuple[float, float] | None,
    typer.Option(metavar="SPEED DENSITY", help="In m/s and kg/m³. Default: 1500 1020."),
]
Crust = Annotated[
    tuple[float, float, float] | None,
    typer.Option(metavar="VP VS DENSITY", help="In m/s and kg/m³. Default: 3400 1963 2500."),
]


def instrument_of(name: str | None) -> "PolesZeros":
    from seatime.dsp import read_poles_zeros
    from seatime.mermaid import MERMAID, PASCALS

    if name is None:
        return MERMAID
    return PASCALS if name.lower() == "none" else read_poles_zeros(name)


def media_of(
    water: tuple[float, float] | None, crust: tuple[float, float, float] | None
) -> "Media":
    from seatime.mermaid import Media

    usual = astuple(Media())
    return Media(*(water or usual[:2]), *(crust or usual[2:]))

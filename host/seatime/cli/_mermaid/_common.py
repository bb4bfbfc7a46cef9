"""What the mermaid commands share."""

from dataclasses import astuple
from pathlib import Path
from typing import Annotated

import typer

from seatime.cli._common._app import group
from seatime.cli._common._options import option
from seatime.mermaid import Media

mermaid = group("mermaid", "MERMAID floats, from raw files to travel-time residuals.", "Methods")
Records = Annotated[
    list[Path], typer.Argument(metavar="SAC...", help="The records: SAC files, folders or globs.")
]
Water = Annotated[
    tuple[float, float],
    option("SPEED DENSITY", "The water's speed of sound in m/s, and its density in kg/m³."),
]
Crust = Annotated[
    tuple[float, float, float],
    option("VP VS DENSITY", "The crust's P and S speeds in m/s, and its density in kg/m³."),
]
WATER, CRUST = astuple(Media())[:2], astuple(Media())[2:]

"""What the bearing commands share."""

from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from seatime.cli._common._app import group
from seatime.errors import InputError

if TYPE_CHECKING:
    from seatime.bearing import Ocean

bearing = group("bearing", "Directions of arrival at an array.", "Methods")
Bands = Annotated[
    list[str] | None, typer.Option("--band", metavar="LO HI", help="In Hz; may be repeated.")
]
Window = Annotated[
    float | None, typer.Option(metavar="S", help="Default: 20, or more for a wide array.")
]
MinCorrelation = Annotated[float, typer.Option(metavar="R", help="For each pair.")]
Closure = Annotated[
    float, typer.Option(metavar="S", help="The most that a triangle's delays may sum to.")
]
SPEEDS = (1400.0, 1600.0)
Atlas = Annotated[
    list[Path] | None,
    typer.Option(
        "--ocean", metavar="GRID", help="NetCDF temperature and salinity; twice for two files."
    ),
]
Bathymetry = Annotated[Path | None, typer.Option(metavar="GRID", help="NetCDF relief.")]
Mode = Annotated[int, typer.Option(metavar="N", help="The normal mode.")]
Seafloor = Annotated[
    tuple[float, float],
    typer.Option("--bottom", metavar="SPEED DENSITY_RATIO", help="The fluid seafloor."),
]
SEAFLOOR = (1700.0, 1.8)
Frequency = Annotated[float, typer.Option(metavar="HZ", help="The frequency.")]


class RepeatedBands(TyperCommand):
    """Typer has no option that takes two values and repeats, so each pair is made one word."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        args = list(args)
        while "--band" in args:
            at = args.index("--band")
            words = list(takewhile(lambda word: not word.startswith("--"), args[at + 1 : at + 3]))
            args[at : at + 1 + len(words)] = ["--band=" + " ".join(words)]
        return super().parse_args(ctx, args)


def bands_of(texts: list[str] | None) -> tuple[tuple[float, float], ...] | None:
    bands = []
    for text in texts or ():
        try:
            low, high = map(float, text.split())
        except ValueError:
            raise InputError(f"--band {text}: give two frequencies in Hz, such as 3 15.") from None
        bands.append((low, high))
    return tuple(bands) or None


def named(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Rows with a ``sensor`` for a person to read: the station, and its location if need be."""
    codes = [row["station"] for row in rows]
    return [
        row | {"sensor": f"{code}.{row['location']}" if codes.count(code) > 1 else code}
        for code, row in zip(codes, rows, strict=True)
    ]


def ocean_of(
    atlas: list[Path] | None, bathymetry: Path | None, mode: int, bottom: tuple[float, float]
) -> "Ocean":
    from seatime._files import check_size
    from seatime.bearing import Bottom, Ocean
    from seatime.earth import NETCDF_LIMIT_MB

    if not atlas or not bathymetry:
        raise InputError("Refraction needs both --ocean and --bathymetry.")
    for path in (*atlas, bathymetry):  # now, and not after hours of tracking
        check_size(path, "NetCDF grid", NETCDF_LIMIT_MB)
    return Ocean(atlas=tuple(atlas), bathymetry=bathymetry, mode=mode, bottom=Bottom(*bottom))

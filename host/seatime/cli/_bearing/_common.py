"""What the bearing commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from seatime.bearing import Bottom
from seatime.cli._common._app import group
from seatime.cli._common._options import option
from seatime.errors import InputError

if TYPE_CHECKING:
    from seatime.bearing import Ocean

bearing = group("bearing", "Directions of arrival at an array.", "Methods")
Atlas = Annotated[
    list[Path] | None,
    option(
        "GRID", "A NetCDF grid of temperature and salinity. Repeat it for two files.", "--ocean"
    ),
]
Bathymetry = Annotated[Path | None, option("GRID", "A NetCDF grid of the seafloor.")]
Mode = Annotated[int, option("N", "The number of the normal mode that carries the sound.")]
Seafloor = Annotated[
    tuple[float, float],
    option(
        "SPEED DENSITY_RATIO",
        "The seafloor's speed of sound in m/s, and its density over that of the water.",
        "--bottom",
    ),
]
SEAFLOOR = Bottom.speed_m_s, Bottom.density_ratio
Frequency = Annotated[float, option("HZ", "The frequency of the sound, in Hz.")]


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
    from seatime.bearing import Ocean
    from seatime.earth import NETCDF_LIMIT_MB

    if not atlas or not bathymetry:
        raise InputError("Refraction needs both --ocean and --bathymetry.")
    for path in (*atlas, bathymetry):  # now, and not after hours of tracking
        check_size(path, "NetCDF grid", NETCDF_LIMIT_MB)
    return Ocean(atlas=tuple(atlas), bathymetry=bathymetry, mode=mode, bottom=Bottom(*bottom))

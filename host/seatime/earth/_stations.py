"""Station positions, from a table or StationXML."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from seatime._files import PathLike
from seatime._tables import Column, Row, read_table, write_table
from seatime.earth._inventory import is_xml, read_inventory
from seatime.errors import warn

_NAMES = ("station name", "station code", "sta", "code", "station id", "stn", "site", "site name")
_SENSOR_DEPTHS = ("sensor_depth_m", "hydrophone_depth_m", "instrument_depth_m")
_WATER_DEPTHS = ("seafloor_depth_m", "bottom_depth_m", "ocean_depth_m")
_BURIED_M = 100  # a borehole or a rough sounding may put a sensor this far under the seafloor

STATION = Column("station", "text", synonyms=_NAMES)
LATITUDE = Column("latitude", synonyms=("lat",))
LONGITUDE = Column("longitude", synonyms=("lon", "long", "lng"))
_COLUMNS = (
    STATION,
    LATITUDE,
    LONGITUDE,
    Column("depth_m", optional=True, synonyms=_SENSOR_DEPTHS),
    Column("water_depth_m", optional=True, synonyms=_WATER_DEPTHS),
    Column("reference", "flag", optional=True, synonyms=("is reference", "reference station")),
    Column("clock_offset_s", optional=True),
)


@dataclass(frozen=True)
class Station:
    """A sensor's place. Depths are below sea level; a ``reference`` station's clock is trusted.

    ``clock_offset_s`` is how far an array's calibration found this sensor's times to be ahead of
    the others'. Only bearings use it.
    """

    code: str
    latitude: float
    longitude: float
    depth_m: float | None = None
    water_depth_m: float | None = None
    reference: bool = False
    clock_offset_s: float = 0.0

    @property
    def position(self) -> tuple[float, float]:
        """Latitude and longitude."""
        return self.latitude, self.longitude


def read_stations(path: PathLike) -> dict[str, Station]:
    """The stations of a table or a StationXML file, by code."""
    if is_xml(path):
        return stations_of(read_inventory(path))
    stations: dict[str, Station] = {}
    for row in read_table(path, _COLUMNS, needs_rows=True):
        code = row["station"].rpartition(".")[2]
        depths = row["depth_m"], row["water_depth_m"]
        if None not in depths and depths[0] > depths[1] + _BURIED_M:
            warn(
                f"{row.where}: {code} is at {depths[0]:g} m, under a seafloor at {depths[1]:g} m. "
                "Depths are positive downward. Are the columns swapped?"
            )
        timing = bool(row["reference"]), row["clock_offset_s"] or 0.0
        station = Station(code, *position_in(row), *depths, *timing)
        if stations.setdefault(code, station) != station:
            raise row.error(f"{code} is listed twice, differently. Keep one row.")
    return stations


def write_stations(path: PathLike, stations: Iterable[Station]) -> None:
    """Write a table that `read_stations` reads."""
    rows = [vars(s) | {"station": s.code, "reference": int(s.reference)} for s in stations]
    write_table(path, [column.name for column in _COLUMNS], rows)


def stations_of(inventory: Any) -> dict[str, Station]:
    """The stations of an ``obspy.Inventory``, by code."""
    stations = {}
    for network in inventory:
        for site in network:
            water_m = None
            if site.water_level is not None:
                water_m = float(site.water_level - site.elevation)
            position = float(site.latitude), float(site.longitude)
            stations[site.code] = Station(site.code, *position, -float(site.elevation), water_m)
    return stations


def position_in(row: Row) -> tuple[float, float]:
    """A row's latitude and longitude, checked."""
    latitude, longitude = row["latitude"], row["longitude"]
    if abs(latitude) > 90 or not -180 <= longitude <= 360:
        raise row.error(
            f"latitude {latitude}, longitude {longitude} is not on Earth. Are the columns swapped?"
        )
    return latitude, longitude

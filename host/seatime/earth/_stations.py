"""Station positions, from a table or StationXML."""

from dataclasses import dataclass
from typing import Any

from seatime._files import PathLike
from seatime._tables import Column, Row, read_table
from seatime.earth._inventory import is_xml, read_inventory

STATION = Column("station", "text", synonyms=("station name", "station code", "sta", "code"))
LATITUDE = Column("latitude", synonyms=("lat",))
LONGITUDE = Column("longitude", synonyms=("lon", "long", "lng"))
_COLUMNS = (
    STATION,
    LATITUDE,
    LONGITUDE,
    Column("depth_m", optional=True),
    Column("water_depth_m", optional=True),
    Column("reference", "flag", optional=True),
)


@dataclass(frozen=True)
class Station:
    """A sensor's place. Depths are below sea level; a ``reference`` station's clock is trusted."""

    code: str
    latitude: float
    longitude: float
    depth_m: float | None = None
    water_depth_m: float | None = None
    reference: bool = False

    @property
    def position(self) -> tuple[float, float]:
        """Latitude and longitude."""
        return self.latitude, self.longitude


def read_stations(path: PathLike) -> dict[str, Station]:
    """The stations of a table or a StationXML file, by code."""
    if is_xml(path):
        return stations_of(read_inventory(path))
    stations: dict[str, Station] = {}
    for row in read_table(path, _COLUMNS):
        code = row["station"].rpartition(".")[2]
        depths = row["depth_m"], row["water_depth_m"]
        station = Station(code, *position_in(row), *depths, bool(row["reference"]))
        if stations.setdefault(code, station) != station:
            raise row.error(f"{code} is listed twice, differently. Keep one row.")
    return stations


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

"""Station positions, from a table or StationXML."""

import re
from collections.abc import Iterable
from typing import Any

from seatime._files import PathLike
from seatime._tables import Column, Row, read_table, write_table
from seatime.earth._inventory import is_xml, read_inventory
from seatime.earth._places import ALWAYS_NS, Places, Station
from seatime.errors import warn

_NAMES = ("station name", "station code", "sta", "code", "station id", "stn", "site", "site name")
_SENSOR_DEPTHS = ("sensor_depth_m", "hydrophone_depth_m", "instrument_depth_m")
_WATER_DEPTHS = ("seafloor_depth_m", "bottom_depth_m", "ocean_depth_m")
_NETWORK_CODE = re.compile(r"[A-Za-z0-9]{1,2}|[A-Z0-9]{2}[0-9]{4}")  # the second with its year
_LOCATION_CODE = re.compile(r"[A-Za-z0-9]{0,2}")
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
    Column("network", "text", optional=True, synonyms=("net", "network code")),
    Column("location", "text", optional=True, synonyms=("loc", "location code")),
)


def read_stations(path: PathLike) -> dict[str, Station]:
    """The stations of a table or a StationXML file, by code.

    A code that stands for several places, in several epochs or networks, gives the last one and a
    warning. seatime's own methods, given this result, take the place that belongs to their data.
    """
    places = read_places(path)
    for code in places:
        places.find(code)
    return places


def read_places(path: PathLike) -> Places:
    """Every place that a table or a StationXML file lists."""
    if is_xml(path):
        return stations_of(read_inventory(path))
    rows = list(read_table(path, _COLUMNS, needs_rows=True))
    coded = all(_LOCATION_CODE.fullmatch(row["location"] or "") for row in rows)  # or place names
    listed: dict[tuple[str | None, str, str | None], Station] = {}
    for row in rows:
        network, _, code = row["station"].rpartition(".")
        depths = row["depth_m"], row["water_depth_m"]
        if None not in depths and depths[0] > depths[1] + _BURIED_M:
            warn(
                f"{row.where}: {code} is at {depths[0]:g} m, under a seafloor at {depths[1]:g} m. "
                "Depths are positive downward. Are the columns swapped?"
            )
        timing = bool(row["reference"]), row["clock_offset_s"] or 0.0
        if not network and _NETWORK_CODE.fullmatch(row["network"] or ""):
            network = row["network"]
        codes = network or None, (row["location"] if coded else None) or None
        station = Station(code, *position_in(row), *depths, *timing, *codes)
        if listed.setdefault((codes[0], code, codes[1]), station) != station:
            raise row.error(
                f"{code} is listed twice, differently. Keep one row, or tell the two apart in a "
                "column named network or location."
            )
    return Places(listed.values())


def write_stations(path: PathLike, stations: Iterable[Station]) -> None:
    """Write a table that `read_stations` reads."""
    rows = [vars(s) | {"station": s.code, "reference": int(s.reference)} for s in stations]
    unused = [name for name in ("network", "location") if not any(row[name] for row in rows)]
    write_table(path, [column.name for column in _COLUMNS if column.name not in unused], rows)


def stations_of(inventory: Any) -> Places:
    """Each epoch of each station of an ``obspy.Inventory``, and of sensors that stand apart."""
    listed = []
    for network in inventory:
        for site in network:
            listed.append(_place(site, site, network.code, None))
            sensors = [_place(one, site, network.code, one.location_code) for one in site]
            if len({one.position for one in sensors}) > 1:
                listed += {(one.location, one.epoch_ns): one for one in sensors}.values()
    return Places(listed)


def _place(node: Any, site: Any, network: str, location: str | None) -> Station:
    water_m = None if site.water_level is None else float(site.water_level - site.elevation)
    start_ns = max(node.start_date.ns, ALWAYS_NS[0]) if node.start_date else ALWAYS_NS[0]
    end_ns = min(node.end_date.ns, ALWAYS_NS[1]) if node.end_date else ALWAYS_NS[1]
    return Station(
        site.code,
        float(node.latitude),
        float(node.longitude),
        -float(node.elevation),
        water_m,
        network=network or None,
        location=location,
        epoch_ns=(start_ns, end_ns),
    )


def position_in(row: Row) -> tuple[float, float]:
    """A row's latitude and longitude, checked."""
    latitude, longitude = row["latitude"], row["longitude"]
    if abs(latitude) > 90 or not -180 <= longitude <= 360:
        raise row.error(
            f"latitude {latitude}, longitude {longitude} is not on Earth. Are the columns swapped?"
        )
    return latitude, longitude

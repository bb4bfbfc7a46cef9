"""Station positions, from a table or StationXML."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from seatime._files import PathLike, read_bytes
from seatime._tables import (
    Column,
    Row,
    current_table_options,
    read_table,
    write_table,
)
from seatime.earth._inventory import NO_POSITION, inventory_format, is_xml, read_inventory
from seatime.earth._places import ALWAYS_NS, Places, Station
from seatime.errors import InputError, warn

_NAMES = ("station name", "station code", "sta", "code", "station id", "stn", "site", "site name")
_SENSOR_DEPTHS = (
    "sensor_depth_m",
    "hydrophone_depth_m",
    "instrument_depth_m",
    "obs_depth_m",
    "station_depth_m",
)
_ELEVATIONS = (
    "elevation",
    "elev",
    "altitude",
    "alt",
    "height",
    "z_m",
    "stel",
    "sensor_elevation_m",
)
_WATER_DEPTHS = (
    "seafloor_depth_m",
    "bottom_depth_m",
    "ocean_depth_m",
    "bathymetry_m",
    "seafloor_elevation_m",
)
_NETWORK_CODE = re.compile(r"[A-Za-z0-9]{1,2}|[A-Z0-9]{2}[0-9]{4}")  # the second with its year
_LOCATION_CODE = re.compile(r"[A-Za-z0-9]{0,2}")
_FDSN_TEXT = re.compile(rb"\W*Network *\| *Station *\| *Location", re.IGNORECASE)
_FDSN_STATIONS = re.compile(rb"\W*Network *\| *Station *\|", re.IGNORECASE)  # or channels
_NUMBER = re.compile(r"[+-]?[0-9]{1,20}(\.[0-9]*)?([eE](-[0-9]+|\+?[0-9]{1,2}))?")
_HIGHEST_COAST_M = 1000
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
    Column("calibration_covariance", "text", optional=True),
    Column("calibration_sigma_scale", optional=True),
)
_FURTHER = (
    Column("elevation_m", optional=True, synonyms=_ELEVATIONS),
    Column("channel", "text", optional=True, lenient=True),
    Column("start_time", "time", optional=True, lenient=True),
    Column("end_time", "time", optional=True, lenient=True),
)


def read_stations(path: PathLike) -> dict[str, Station]:
    """The stations of a table, FDSN station text or an inventory such as StationXML, by code.

    A code that stands for several places, in several epochs or networks, gives the last one and a
    warning. seatime's own methods, given this result, take the place that belongs to their data.
    ``path`` is the file. Each `Station` has its position in degrees, and its depths in metres below
    sea level.
    """
    places = read_places(path)
    for code in places:
        places.find(code, for_dictionary=True)
    return places


def read_places(path: PathLike) -> Places:
    """Every place that a table or a StationXML file lists."""
    if inventory_format(path):
        if not (places := stations_of(read_inventory(path))) and not is_xml(path):
            raise InputError(f"{path}: states responses, but no position.")
        return places
    # In FDSN station text, the elevation is the sensor's own, and the depth how far it is buried.
    data = read_bytes(path, "table", 200)
    fdsn, (elevation, *further) = _FDSN_TEXT.match(data), _FURTHER
    elevation = replace(elevation, unit="m" if _FDSN_STATIONS.match(data) else None)
    options = current_table_options()
    options = replace(options, ignore=(*options.ignore, "Depth")) if fdsn else options
    rows = read_table(path, [*_COLUMNS, elevation, *further], needs_rows=True, options=options)
    _settle_depths(rows)
    coded = all(_LOCATION_CODE.fullmatch(row["location"] or "") for row in rows)  # or place names
    listed: dict[tuple[object, ...], Station] = {}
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
        station = Station(code, *position_in(row), *depths, *timing, *codes, _epoch(row))
        station = replace(station, **_calibration(row))
        # FDSN station text has a row for each channel, and those of one sensor may differ a little.
        first = listed.setdefault((codes[0], code, codes[1], station.epoch_ns), station)
        if first != station and not row["channel"]:
            raise row.error(
                f"{code} is listed twice, differently. Keep one row, or tell the two apart in a "
                "column named network or location."
            )
    return Places(listed.values())


def _settle_depths(rows: list[Row]) -> None:
    """Make each depth positive downward, from whichever of depth and elevation a row has."""
    at_sea = any((row["depth_m"] or 0) > 0 for row in rows)
    turned, at_odds = [], []
    for row in rows:
        depth_m, elevation_m = row["depth_m"], row["elevation_m"]
        # Beside true depths, a small negative one is a station on land.
        on_land = at_sea and depth_m is not None and depth_m > -_HIGHEST_COAST_M
        if depth_m is not None and depth_m < 0 and elevation_m != -depth_m:
            if on_land:
                warn(f"{row.where}: {row['station']} is taken to be {-depth_m:g} m above the sea.")
            else:
                turned.append(row)
                depth_m = -depth_m
        if (row["water_depth_m"] or 0) < 0:
            turned.append(row)
            row.values["water_depth_m"] *= -1
        if elevation_m is not None:
            if depth_m and abs(depth_m + elevation_m) > 1:
                at_odds.append(row)
            if depth_m is None or depth_m <= _BURIED_M:  # which is then under the ground
                depth_m = 0.0 - elevation_m
        row.values["depth_m"] = depth_m
    if turned:
        warn(
            f"{turned[0].where}: a negative depth is taken as that far below the sea surface (in "
            f"{len({row.where for row in turned})} of {len(rows)} rows). Depths are positive "
            "downward. For a height above the sea, name the column elevation_m."
        )
    for row in at_odds[:1]:
        warn(
            f"{row.where}: the depth and the elevation of {row['station']} disagree, and "
            f"{row['depth_m']:g} m is taken as its depth. Leave one out with --ignore-column."
        )


def _epoch(row: Row) -> tuple[int, int] | None:
    start_ns, end_ns = row["start_time"], row["end_time"]
    if start_ns is None:
        return None
    return start_ns, ALWAYS_NS[1] if end_ns is None else end_ns + row.resolution_ns.get(
        "end_time", 0
    )


def _calibration(row: Row) -> dict[str, Any]:
    """The uncertainties that `bearing calibrate` wrote, as fields of a `Station`."""
    words = (row["calibration_covariance"] or "").split()
    if len(words) not in (0, 6) or not all(map(_NUMBER.fullmatch, words)):
        raise row.error("calibration_covariance needs six numbers with spaces between, or none.")
    scale = abs(row["calibration_sigma_scale"] or 0.0)
    return {"covariance": tuple(map(float, words)), "sigma_scale": scale}


def write_stations(path: PathLike, stations: Iterable[Station]) -> None:
    """Write a table that `read_stations` reads."""
    rows: list[dict[str, Any]] = [
        vars(s) | {"station": s.code, "reference": int(s.reference)} for s in stations
    ]
    for row in rows:
        row["calibration_covariance"] = " ".join(f"{term:.6e}" for term in row["covariance"])
        row["calibration_sigma_scale"] = row["sigma_scale"]
    optional = "network", "location", "calibration_covariance", "calibration_sigma_scale"
    unused = [name for name in optional if not any(row[name] for row in rows)]
    header = [column.name for column in _COLUMNS if column.name not in unused]
    for row in (row for row in rows if (row["depth_m"] or 0) < 0):
        row["elevation_m"] = -row["depth_m"]
    write_table(path, header + ["elevation_m"] * any("elevation_m" in row for row in rows), rows)


def stations_of(inventory: Any) -> Places:
    """Each epoch of each station of an ``obspy.Inventory``, and of sensors that stand apart."""
    listed = []
    for network in inventory:
        for site in (site for site in network if site.description != NO_POSITION):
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

"""Where things are: stations, events, and the paths between them."""

from seatime.earth._catalog import Event, read_catalog
from seatime.earth._stations import Station, read_stations

__all__ = ["Event", "Station", "read_catalog", "read_stations"]

"""Where things are: stations, events, and the paths between them."""

from seatime.earth._catalog import Event, read_catalog
from seatime.earth._event_service import download_catalog
from seatime.earth._stations import Station, read_stations

__all__ = ["Event", "Station", "download_catalog", "read_catalog", "read_stations"]

"""Where things are: stations, events, and the paths between them."""

from seatime.earth._stations import Station, read_stations

__all__ = ["Station", "read_stations"]

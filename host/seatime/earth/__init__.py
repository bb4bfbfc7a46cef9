"""Where things are: stations, events, and the paths between them."""

from seatime._lazy import attach

__all__ = ["Event", "Station", "download_catalog", "read_catalog", "read_stations"]
__getattr__, __dir__ = attach(__name__, __file__, __all__)

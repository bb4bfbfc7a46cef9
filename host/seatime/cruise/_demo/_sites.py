"""The demo's plan: where, when, and what goes wrong. The earthquakes and sources are made up."""

from dataclasses import dataclass

import numpy as np

from seatime._times import DAY_NS, SECOND_NS, parse_time
from seatime.earth import Event, Station

NETWORK = "XX"
START_NS = parse_time("2016-03-07T08:00")
DAYS = 396
LEAP_NS = parse_time("2017-01-01")
RATES_HZ = {"VHZ": 0.1, "BHZ": 20.0, "BDH": 50.0}

# The hydrophones record around the leap second. Each source is (back-azimuth, minute, minutes).
LISTENING_NS = (LEAP_NS - 2 * 3600 * SECOND_NS, LEAP_NS + 2 * 3600 * SECOND_NS)
SOURCES = ((163.0, 20, 6), (47.5, 70, 3), (251.0, 110, 20), (163.0, 170, 4), (318.0, 215, 2))

# Places where deep earthquakes happen: latitude, longitude, depth in km.
_ZONES = (
    *((36.5, 70.9, 210.0), (-7.3, 122.5, 520.0), (-6.1, 130.3, 130.0), (23.0, 94.8, 130.0)),
    *((-56.2, -27.3, 110.0), (5.7, 124.2, 400.0), (-1.0, 100.7, 90.0), (36.6, 27.1, 140.0)),
)
_EARTHQUAKES = 48


@dataclass(frozen=True)
class Site:
    """An instrument, with its battery's life and the hours between its levellings, if any."""

    code: str
    latitude: float
    longitude: float
    depth_m: float
    drift_ppm: float
    channels: tuple[str, ...]
    battery_days: int = 700
    level_hours: int = 0

    @property
    def seed(self) -> int:
        return int.from_bytes(self.code.encode())

    @property
    def station(self) -> Station:
        return Station(self.code, self.latitude, self.longitude, self.depth_m)


SITES = (
    Site("OBS1", -27.62, 65.55, 4250, 0.098, ("VHZ", "BHZ"), level_hours=12),
    Site("OBS2", -27.71, 65.92, 4480, 0.412, ("VHZ", "BHZ"), battery_days=342),
    Site("H1", -27.500, 65.800, 1100, 0.062, ("BDH",)),
    Site("H2", -27.504, 65.780, 1100, -0.135, ("BDH",)),
    Site("H3", -27.488, 65.786, 1100, 0.214, ("BDH",)),
)


def earthquakes() -> list[Event]:
    """The catalog, spread over the deployment."""
    random = np.random.default_rng(0)
    days = (np.arange(_EARTHQUAKES) + random.uniform(0.2, 0.8, _EARTHQUAKES)) * DAYS / _EARTHQUAKES
    events = []
    for number, day in enumerate(days):
        place = _ZONES[number % len(_ZONES)] + random.normal(0, [0.5, 0.5, 10])
        time_ns = START_NS + round(day * DAY_NS / SECOND_NS) * SECOND_NS
        magnitude = round(random.uniform(6, 7), 1)
        latitude, longitude, depth_km = place.round(2).tolist()
        events.append(Event(time_ns, latitude, longitude, depth_km, magnitude, 4, 2, 0.4, False))
    return events

"""The demo's plan: where, when, and what goes wrong. The earthquakes and sources are made up."""

from dataclasses import dataclass

import numpy as np
from geographiclib.geodesic import Geodesic

from seatime._times import DAY_NS, SECOND_NS, parse_time
from seatime.earth import Event, Station

NETWORK = "XX"
START_NS = parse_time("2016-03-07T08:00")
DAYS = 396
LEAP_NS = parse_time("2017-01-01")
RATES_HZ = {"VHZ": 0.1, "LHZ": 1.0, "BHZ": 20.0, "BH1": 20.0, "BH2": 20.0, "BDH": 50.0}
YEAR_DAYS = 365.25
_MINUTE_NS = 60 * SECOND_NS


@dataclass(frozen=True)
class Sound:
    """A plane wave that crosses the hydrophones."""

    back_azimuth_deg: float
    start_ns: int
    minutes: float


# Places where deep earthquakes happen: latitude, longitude, depth in km.
_ZONES = (
    *((36.5, 70.9, 210.0), (-7.3, 122.5, 520.0), (-6.1, 130.3, 130.0), (23.0, 94.8, 130.0)),
    *((-56.2, -27.3, 110.0), (5.7, 124.2, 400.0), (-1.0, 100.7, 90.0), (36.6, 27.1, 140.0)),
)
_EARTHQUAKES = 32


@dataclass(frozen=True)
class Site:
    """An instrument. Its position and depth are those listed on the ship, when it was let go.

    It came to rest ``moved_m`` east, north and below them, with component 1 at ``azimuth_deg``.
    ``drift_ppm`` is its clock's mean rate over the cruise, and ``ageing`` the change of that rate
    in ppm a year. It levels itself every ``level_hours``. A land station has no depth.
    """

    code: str
    latitude: float
    longitude: float
    depth_m: float
    channels: tuple[str, ...]
    drift_ppm: float = 0.0
    ageing: float = 0.0
    battery_days: int = 700
    level_hours: int = 0
    moved_m: tuple[float, float, float] | None = None
    azimuth_deg: float | None = None

    @property
    def seed(self) -> int:
        return int.from_bytes(self.code.encode())

    @property
    def on_land(self) -> bool:
        return self.depth_m <= 0

    @property
    def first_rate_ppm(self) -> float:
        return self.drift_ppm - self.ageing * DAYS / YEAR_DAYS / 2

    @property
    def station(self) -> Station:
        """Where it truly is."""
        east_m, north_m, down_m = self.moved_m or (0, 0, 0)
        return Station(self.code, *self.beside(east_m, north_m), self.depth_m + down_m)

    def beside(self, east_m: float, north_m: float) -> tuple[float, float]:
        """The latitude and longitude of a point near the listed position."""
        azimuth_deg, distance_m = np.degrees(np.arctan2(east_m, north_m)), np.hypot(east_m, north_m)
        line = Geodesic.WGS84.Direct(self.latitude, self.longitude, azimuth_deg, distance_m)
        return line["lat2"], line["lon2"]


# South of La Réunion. Every clock ages a little, and those of OBS1 and H2 age much.
_SEISMIC = "VHZ", "LHZ", "BHZ"
SITES = (
    Site(
        *("OBS1", -21.86, 55.18, 4050, (*_SEISMIC, "BH1", "BH2"), 0.098, 0.18),
        level_hours=12,
        moved_m=(212, -147, 18),
        azimuth_deg=116.4,
    ),
    Site("OBS2", -21.83, 55.98, 4180, _SEISMIC, 0.412, 0.02, battery_days=342),
    Site("OBS3", -22.17, 55.56, 4330, ("LHZ",), -0.251, 0.004),
    Site("H1", -22.300, 56.300, 1100, ("BDH",), 0.062, 0.003),
    Site("H2", -22.304, 56.280, 1100, ("BDH",), -0.135, 0.09),
    Site("H3", -22.288, 56.286, 1100, ("BDH",), 0.214, -0.005),
    Site("LAND", -21.33, 55.60, -420, ("LHZ",)),
)
HYDROPHONES = tuple(site for site in SITES if "BDH" in site.channels)


def listening() -> list[tuple[tuple[int, int], list[Sound]]]:
    """The spans that are kept of the hydrophones' data, each with the sounds in it.

    They are three minutes in every 13 days, and four hours around the leap second.
    """
    random, spans = np.random.default_rng(2), []
    for number, day in enumerate(range(1, DAYS, 13)):
        start_ns = START_NS + day * DAY_NS
        sound = Sound(round(random.uniform(0, 360), 1) if number else 163, start_ns + _MINUTE_NS, 1)
        spans.append(((start_ns, start_ns + 3 * _MINUTE_NS), [sound]))
    start_ns = LEAP_NS - 120 * _MINUTE_NS
    sounds = [
        Sound(azimuth_deg, start_ns + minute * _MINUTE_NS, minutes)
        for azimuth_deg, minute, minutes in ((163, 20, 6), (47.5, 70, 3), (251, 110, 20))
    ]
    spans.append(((start_ns, LEAP_NS + 120 * _MINUTE_NS), sounds))
    return sorted(spans, key=lambda span: span[0])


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

"""Which waves of which earthquakes can orient a station, and when they pass it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from seatime._times import HOUR_NS, SECOND_NS
from seatime.earth import RADIUS_KM, Event, Position, epicentral, rays
from seatime.station._polarisation import Arrival

_GROUP_SPEEDS_KM_S = (4.2, 3.2)  # of Rayleigh waves at 15 to 60 s, under oceans and continents
_TRAIN_SPEEDS_KM_S = (7.0, 2.5)  # from the S waves to the end of the surface waves
_SHORTEST_WINDOW_S = 100
_P_WINDOW_S = (-5, 20)  # around the predicted onset; it allows for a clock that is seconds off
_P_DISTANCES_DEG = (5, 100)  # beyond, P comes through the core, and too steeply
_RAYLEIGH_DISTANCES_DEG = (5, 170)  # near the antipode, the waves come from all sides
_DEEPEST_RAYLEIGH_KM = 200
_RIVAL = 0.5  # another event's waves disturb if they are less than this much weaker, in magnitude
_UNSTATED_MAGNITUDE = 6.0


@dataclass(frozen=True)
class _Path:
    event: Event
    distance_deg: float
    back_azimuth_deg: float

    @property
    def strength(self) -> float:
        """The logarithm of the surface waves' amplitude, by the formula that defines Ms."""
        magnitude = self.event.magnitude or _UNSTATED_MAGNITUDE
        return magnitude - 1.66 * math.log10(max(self.distance_deg, 1))

    def passing_ns(self, speeds_km_s: tuple[float, float]) -> tuple[int, int]:
        distance_km = math.radians(self.distance_deg) * RADIUS_KM
        first_s, last_s = (distance_km / speed for speed in speeds_km_s)
        last_s = max(last_s, first_s + _SHORTEST_WINDOW_S)
        return self.after_ns(first_s), self.after_ns(last_s)

    def after_ns(self, seconds: float) -> int:
        return self.event.time_ns + round(seconds * SECOND_NS)


def arrivals(
    catalog: Iterable[Event], station: Position, span_ns: tuple[int, int], min_magnitude: float
) -> Iterable[tuple[Arrival, ...]]:
    """The usable waves of each event within a span, the strongest event first."""
    paths = [
        _Path(event, *epicentral(station, event.position))
        for event in catalog
        if span_ns[0] - 2 * HOUR_NS < event.time_ns < span_ns[1]
        and (event.magnitude or _UNSTATED_MAGNITUDE) >= min_magnitude
    ]
    for path in sorted(paths, key=lambda one: -one.strength):
        first = rays(round(path.event.depth_km), round(path.distance_deg, 2))
        if not first:
            continue
        spans = {}
        if _P_DISTANCES_DEG[0] <= path.distance_deg <= _P_DISTANCES_DEG[1]:
            begin_s, end_s = (first[0].time_s + lag_s for lag_s in _P_WINDOW_S)
            spans["P"] = path.after_ns(begin_s), path.after_ns(end_s)
        within = _RAYLEIGH_DISTANCES_DEG[0] <= path.distance_deg <= _RAYLEIGH_DISTANCES_DEG[1]
        if within and path.event.depth_km <= _DEEPEST_RAYLEIGH_KM:
            spans["Rayleigh"] = path.passing_ns(_GROUP_SPEEDS_KM_S)
        onset_ns = path.after_ns(first[0].time_s + 2 * _P_WINDOW_S[0])
        if found := tuple(
            Arrival(wave, path.event.time_ns, path.back_azimuth_deg, onset_ns, span)
            for wave, span in spans.items()
            if not any(_disturbs(other, path, span) for other in paths)
        ):
            yield found


def _disturbs(other: _Path, path: _Path, span_ns: tuple[int, int]) -> bool:
    if other is path or abs(other.event.time_ns - path.event.time_ns) > 3 * HOUR_NS:
        return False
    first_ns, last_ns = other.passing_ns(_TRAIN_SPEEDS_KM_S)
    overlaps = first_ns < span_ns[1] and last_ns > span_ns[0]
    # Of one event listed twice, or two alike, the stronger is kept if they share their direction.
    apart = abs((other.back_azimuth_deg - path.back_azimuth_deg + 180) % 360 - 180) > 5
    return overlaps and other.strength > path.strength - _RIVAL * apart

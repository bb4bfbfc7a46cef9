"""The first P wave from an earthquake to the seafloor, in ak135."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from seatime._times import SECOND_NS
from seatime.earth import RADIUS_KM, Event, Position, Ray, epicentral, rays
from seatime.errors import InputError, warn
from seatime.mermaid._sac_file import Hypocentre, SacFile
from seatime.mermaid._series import later

LONGEST_NS = 1300 * SECOND_NS  # PKIKP at the antipode, and some to spare
_CRUST_M_S = 5800.0  # at the top of ak135
_CORE_DEG = 110.0  # beyond it the diffracted P has faded, and a float hears the core phases first
_MATCH_S = 30.0  # between a predicted P and a trigger, which may be on a later echo or phase


@dataclass(frozen=True)
class FirstArrival:
    """A ray to sea level, and the geometry of its path."""

    ray: Ray
    distance_deg: float
    azimuth_deg: float
    back_azimuth_deg: float

    def early_s(self, water_depth_m: float) -> float:
        """How much sooner the wave reaches the seafloor than ak135's surface."""
        slowness = slowness_s_m(self.ray.ray_parameter_s_rad, water_depth_m)
        return water_depth_m * math.sqrt(max(_CRUST_M_S**-2 - slowness**2, 0))

    def seafloor_s(self, water_depth_m: float) -> float:
        """The travel time to the seafloor."""
        return self.ray.time_s - self.early_s(water_depth_m)


def slowness_s_m(ray_parameter_s_rad: float, water_depth_m: float) -> float:
    """The horizontal slowness at the seafloor."""
    return ray_parameter_s_rad / (1000 * RADIUS_KM - water_depth_m)


def first_arrival(source: Hypocentre, position: Position) -> FirstArrival:
    """The first compressional wave that a float can hear."""
    distance_deg, azimuth_deg = epicentral(source.position, position)
    phases = ("p", "P", "Pdiff") if distance_deg < _CORE_DEG else ("PKIKP", "PKiKP")
    found = rays(source.depth_km, distance_deg, phases)
    if not found:
        raise InputError(f"ak135 has no P wave at {distance_deg:.1f}° from {source.depth_km:g} km.")
    return FirstArrival(
        found[0], distance_deg, azimuth_deg, epicentral(position, source.position)[1]
    )


def hypocentres(catalog: Iterable[Event]) -> list[Hypocentre]:
    """What matching needs of each event."""
    return [Hypocentre(*e.position, e.depth_km, e.time_ns, e.magnitude) for e in catalog]


def could_be_heard(source: Hypocentre, record: SacFile) -> bool:
    """By its time alone."""
    return record.trace.start_ns - LONGEST_NS <= (source.time_ns or 0) <= record.trace.end_ns


def match_source(sources: Iterable[Hypocentre], record: SacFile) -> Hypocentre | None:
    """The earthquake whose P is due within 30 s of the pick or trigger, or else in the record.

    Of several, the one that should be loudest: M − log₁₀ Δ is greatest.
    """
    if record.position is None:
        raise InputError("the header has no position (stla, stlo) to match an earthquake with.")
    heard_ns = record.arrival_ns or record.trigger_ns
    span = record.trace.start_ns, record.trace.end_ns
    if heard_ns:
        span = later(heard_ns, -_MATCH_S), later(heard_ns, _MATCH_S)
    loudness = {}
    for source in sources:
        if source.time_ns is not None and could_be_heard(source, record):
            arrival = first_arrival(source, record.position)
            if span[0] <= later(source.time_ns, arrival.ray.time_s) <= span[1]:
                loudness[source] = (source.magnitude or 0) - math.log10(arrival.distance_deg + 1)
    if len(loudness) > 1:
        warn(f"{record.path}: {len(loudness)} earthquakes fit its time; the loudest is taken.")
    return max(loudness, key=loudness.__getitem__, default=None)

"""Seismic travel times in ak135 (Kennett et al. 1995), from ObsPy's TauP."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from geographiclib.geodesic import Geodesic

from seatime._arrays import FloatArray
from seatime.errors import InputError

RADIUS_KM = 6371.0
# Every way for a compressional wave to come first, or close behind the first, at some distance.
P_PHASES = ("p", "P", "Pdiff", "PKP", "PKIKP", "PKiKP")
_SPHERE = Geodesic(1.0, 0.0)


@dataclass(frozen=True)
class Ray:
    """One arrival at the surface. Angles are from the vertical; a take-off of 0 is downward."""

    phase: str
    time_s: float
    ray_parameter_s_rad: float
    takeoff_deg: float
    incidence_deg: float


def geocentric_latitude(latitude_deg: float) -> float:
    """The latitude seen from the Earth's centre: tan ψ = (1 − f)² tan φ on WGS84.

    >>> round(geocentric_latitude(45), 4)
    44.8076
    """
    angle = math.radians(latitude_deg)
    squash = (1 - Geodesic.WGS84.f) ** 2
    return math.degrees(math.atan2(squash * math.sin(angle), math.cos(angle)))


def epicentral(source: tuple[float, float], receiver: tuple[float, float]) -> tuple[float, float]:
    """The distance, and the azimuth at the source, in degrees, as travel-time tables take them.

    Positions are geographic. Their latitudes are made geocentric; without that, P is up to 2 s off.

    >>> [round(value, 1) for value in epicentral((15.02, -93.90), (39.42, -34.11))]
    [57.4, 52.7]
    """
    ends = [
        (geocentric_latitude(latitude), longitude) for latitude, longitude in (source, receiver)
    ]
    line = _SPHERE.Inverse(*ends[0], *ends[1])
    return line["a12"], line["azi1"] % 360


def rays(depth_km: float, distance_deg: float, phases: Iterable[str] = P_PHASES) -> tuple[Ray, ...]:
    """Every arrival of the named TauP ``phases``, earliest first; none if they do not get there.

    A source above sea level is put at the surface. A new depth costs some 20 ms, a new distance
    less, and a repeated call nothing.

    >>> [(ray.phase, round(ray.time_s)) for ray in rays(47.39, 57.35, ["P", "pP"])]
    [('P', 583), ('pP', 596)]
    """
    depth_km = _source_km(depth_km)
    found = [ray for name in phases for ray in _rays(depth_km, float(distance_deg), name)]
    return tuple(sorted(found, key=lambda ray: ray.time_s))


def ray_path(depth_km: float, distance_deg: float, ray: Ray) -> tuple[FloatArray, ...]:
    """The points along one of `rays`: their times in s, angles in radians and depths in km."""
    hits = _phase(_source_km(depth_km), ray.phase).calc_path(distance_deg)
    path = min(hits, key=lambda hit: abs(hit.time - ray.time_s)).path
    return path["time"], path["dist"], path["depth"]


@cache
def ak135() -> Any:
    """ObsPy's ``TauModel``."""
    from obspy.taup import TauPyModel

    return TauPyModel("ak135", cache=False).model


def _source_km(depth_km: float) -> float:
    return round(max(float(depth_km), 0.0), 3)  # TauP cannot split a layer more finely


@lru_cache(maxsize=8192)
def _rays(depth_km: float, distance_deg: float, name: str) -> tuple[Ray, ...]:
    return tuple(
        Ray(name, *map(float, (hit.time, hit.ray_param, hit.takeoff_angle, hit.incident_angle)))
        for hit in _phase(depth_km, name).calc_time(distance_deg)
    )


@lru_cache(maxsize=256)
def _phase(depth_km: float, name: str) -> Any:
    from obspy.taup.helper_classes import TauModelError
    from obspy.taup.seismic_phase import SeismicPhase

    try:
        return SeismicPhase(name, _split_at(depth_km))
    except (TauModelError, ValueError) as error:
        raise InputError(f"No phase {name!r} from {depth_km:g} km deep exists in ak135.") from error


@lru_cache(maxsize=64)
def _split_at(depth_km: float) -> Any:
    return ak135().depth_correct(depth_km)

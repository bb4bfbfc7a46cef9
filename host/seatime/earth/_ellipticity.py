"""What the Earth's flattening adds to a travel time of the spherical model."""

import math
from functools import cache

import numpy as np
from geographiclib.geodesic import Geodesic

from seatime._arrays import FloatArray
from seatime.earth._travel_times import (
    RADIUS_KM,
    Ray,
    ak135,
    epicentral,
    geocentric_latitude,
    ray_path,
)


def ellipticity_s(
    source: tuple[float, float], depth_km: float, receiver: tuple[float, float], ray: Ray
) -> float:
    """The seconds to add to ``ray.time_s``; up to about 1 s either way for P.

    Each shell of radius r is moved to r [1 − ⅔ ε(r) P₂(cos θ)], with θ the colatitude, and keeps
    its speed. By Fermat's principle the ray may be moved along with it, so each step of the path
    takes longer in the ratio that it is stretched.
    """
    distance_deg, azimuth_deg = epicentral(source, receiver)
    times_s, angles, depths_km = ray_path(depth_km, distance_deg, ray)
    # A long step, as along the core, is cut up so that the flattening is followed within it.
    along = np.linspace(0, len(times_s) - 1, 8 * len(times_s) - 7)
    times_s, angles, radii = (
        np.interp(along, np.arange(len(times_s)), values)
        for values in (times_s, angles, RADIUS_KM - depths_km)
    )
    latitude = math.radians(geocentric_latitude(source[0]))
    northward = math.cos(latitude) * math.cos(math.radians(azimuth_deg))
    cos_colatitude = math.sin(latitude) * np.cos(angles) + northward * np.sin(angles)
    lift = -np.interp(radii, *_flattening()) * (cos_colatitude**2 - 1 / 3)
    points = radii * np.exp(1j * angles)
    before, after = np.abs(np.diff(points)), np.abs(np.diff(points * (1 + lift)))
    steps = before > 1e-6
    return float(np.sum(np.diff(times_s)[steps] * (after[steps] / before[steps] - 1)))


@cache
def _flattening() -> tuple[FloatArray, FloatArray]:
    """Radii in km, and ε at each, from ak135's density by Radau's form of Clairaut's equation.

    With y = I / (M r²) of all within r, d ln ε / d ln r = (5/2 − 15 y / 4)² − 1.
    """
    edges = np.linspace(0, RADIUS_KM, 1001)
    radii = edges[1:]
    density = ak135().s_mod.v_mod.evaluate_below(RADIUS_KM - (edges[:-1] + radii) / 2, "r")
    mass = np.cumsum(density * np.diff(edges**3)) / 3
    inertia = np.cumsum(density * np.diff(edges**5)) * 2 / 15
    slope = (2.5 - 3.75 * inertia / (mass * radii**2)) ** 2 - 1
    growth = np.cumsum(slope * np.diff(edges) / radii)
    return radii, Geodesic.WGS84.f * np.exp(growth - growth[-1])

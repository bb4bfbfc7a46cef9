"""The ocean under a float: its media, its seafloor, and the closed form for a flat floor.

Depth z is positive downward and x grows away from the earthquake. Spectra follow NumPy's sign, so
that a delay τ is the factor exp(−iωτ).
"""

import math
from dataclasses import dataclass

import numpy as np

from seatime._arrays import ComplexArray, FloatArray
from seatime.errors import InputError
from seatime.mermaid._settings import TABLE_1, Media

DEEPEST_M = 11_100.0


@dataclass(frozen=True, eq=False)
class Profile:
    """The seafloor along the wave's path. Distance 0 is under the float."""

    distance_m: FloatArray
    depth_m: FloatArray

    def __post_init__(self) -> None:
        distance, depth = self.distance_m, self.depth_m
        if len(distance) < 2 or len(distance) != len(depth):
            raise InputError("A seafloor profile needs two points or more, each with a depth.")
        if not (np.isfinite(depth).all() and (np.diff(distance) > 0).all()):
            raise InputError("A seafloor profile needs one depth at each of its rising distances.")
        if not distance[0] <= 0 <= distance[-1]:
            raise InputError(
                f"The profile runs from {distance[0]:g} to {distance[-1]:g} m, but must include "
                "0, the point under the float."
            )
        if depth.max() <= 0:
            raise InputError("The whole profile is on land. Depths are positive below sea level.")
        if depth.min() <= 0:
            shore_m = min(distance[depth <= 0], key=abs)
            raise InputError(
                f"The seafloor profile reaches land {shore_m:g} m from the float. The ocean "
                "response needs water all along it."
            )

    def at(self, distance_m: FloatArray | float) -> FloatArray:
        """The depth between the points, and that of the nearest end beyond them."""
        return np.asarray(np.interp(distance_m, self.distance_m, self.depth_m))


@dataclass(frozen=True)
class Setting:
    """A plane P wave of horizontal slowness ``slowness_s_m`` that rises to a float."""

    water_depth_m: float
    float_depth_m: float
    slowness_s_m: float
    media: Media = TABLE_1

    def __post_init__(self) -> None:
        if not 0 < self.water_depth_m <= DEEPEST_M:
            raise InputError(
                f"The water depth is {self.water_depth_m:g} m; give 0 to {DEEPEST_M:g} m, positive "
                "below sea level."
            )
        if not self.float_depth_m > 0:
            raise InputError(f"The float's depth is {self.float_depth_m:g} m; it must be above 0.")
        if self.float_depth_m > self.water_depth_m:
            raise InputError(
                f"The float, at {self.float_depth_m:g} m, is below the seafloor, at "
                f"{self.water_depth_m:g} m."
            )
        fastest = max(self.media.p_speed_m_s, self.media.water_speed_m_s)
        if not abs(self.slowness_s_m) * fastest < 1:
            raise InputError(
                f"The angle is post-critical: a wave of {self.slowness_s_m * 1000:.4f} s/km cannot "
                f"travel upward at {fastest:g} m/s."
            )

    def vertical_slowness(self, speed_m_s: float) -> float:
        """√(1/c² − p²), in s/m."""
        return math.sqrt(speed_m_s**-2 - self.slowness_s_m**2)

    @property
    def rise_s(self) -> float:
        """How long the wave takes from the seafloor to the float."""
        height_m = self.water_depth_m - self.float_depth_m
        return height_m * self.vertical_slowness(self.media.water_speed_m_s)

    @property
    def round_trip_s(self) -> float:
        """The time between two reverberations."""
        return 2 * self.water_depth_m * self.vertical_slowness(self.media.water_speed_m_s)


def flat_spectrum(setting: Setting, omega: ComplexArray) -> ComplexArray:
    """Pressure at the float over the first pulse of upward displacement of a flat floor, in Pa/m.

    With the impedances Z = ρ/q of the water and Zs = ρ (cos² 2j / qp + sin² 2j / qs) of the crust,
    j the S wave's angle, R = (Zs − Z) / (Zs + Z), the depths H of the floor and d of the float:

        iωZ [exp(−iωq (H − d)) − exp(−iωq (H + d))] / [1 + R exp(−2iωqH)]
    """
    media = setting.media
    q, qp, qs = map(
        setting.vertical_slowness, (media.water_speed_m_s, media.p_speed_m_s, media.s_speed_m_s)
    )
    twice_j = 2 * math.asin(setting.slowness_s_m * media.s_speed_m_s)
    water = media.water_density_kg_m3 / q
    crust = media.crust_density_kg_m3 * (math.cos(twice_j) ** 2 / qp + math.sin(twice_j) ** 2 / qs)
    direct = np.exp(-1j * omega * setting.rise_s)
    ghost = 1 - np.exp(-2j * omega * q * setting.float_depth_m)
    ringing = 1 + (crust - water) / (crust + water) * np.exp(-1j * omega * setting.round_trip_s)
    return np.asarray(1j * omega * water * direct * ghost / ringing)

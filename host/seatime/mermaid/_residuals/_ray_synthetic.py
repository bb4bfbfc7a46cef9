"""Vertical displacement by ray theory: P, pP and sP from a point source in ak135.

Each phase has the area

    F / (4π ρ v³) · √(ρ v sin i |di/dΔ| / (ρ₀ α₀ sin Δ cos i₀)) / a · R · C

with F its radiation pattern, ρ, v and i at the source, ρ₀, α₀ and i₀ at the surface, a the Earth's
radius, R the energy-normalised reflection above the source and C the surface's vertical gain.
"""

import math

import numpy as np
import scipy

from seatime.earth import RADIUS_KM, Ray, ak135, rays
from seatime.mermaid._residuals._arrivals import FirstArrival
from seatime.mermaid._residuals._sources import MomentTensor
from seatime.mermaid._series import Series, later
from seatime.mermaid._settings import Pulse

_RATE_HZ = 20.0
_LEAD_S = 100.0
_SAMPLES = 1 << 14  # room for the sP of the deepest source, and for the pulses to die away
_RADIUS_M = 1000 * RADIUS_KM
_STEP_DEG = 1.0  # over which the ray parameter p is differenced, for the geometrical spreading
# Bounds on |dp/dΔ| in s/rad²: ray theory gives 0 in the core's shadow and no limit at a caustic.
_FOCUSING = 20.0, 5000.0  # limits on |dp/dΔ| in s/rad², which ray theory makes 0 or ∞ in places


def ray_synthetic(
    source: MomentTensor, arrival: FirstArrival, pulse: Pulse = "brune", t_star_s: float = 1.0
) -> Series:
    """The upward displacement of ak135's surface, in metres, attenuated by ``t_star_s``."""
    hz = scipy.fft.rfftfreq(_SAMPLES, 1 / _RATE_HZ)
    spectrum = sum(
        area * np.exp(-2j * np.pi * hz * (_LEAD_S + ray.time_s - arrival.ray.time_s))
        for ray, area in phase_areas(source, arrival)
    )
    # A constant Q, with the dispersion that keeps it causal; ak135's times hold at 1 Hz.
    attenuation = np.exp(t_star_s * hz * (2j * np.log(np.maximum(hz, hz[1])) - np.pi))
    samples = scipy.fft.irfft(spectrum * source.spectrum(hz, pulse) * attenuation) * _RATE_HZ
    start_ns = later(source.hypocentre.time_ns or 0, arrival.ray.time_s - _LEAD_S)
    return Series(start_ns, _RATE_HZ, samples)


def phase_areas(source: MomentTensor, arrival: FirstArrival) -> list[tuple[Ray, float]]:
    """The direct wave and its depth phases, each with the area under its pulse, in m·s."""
    direct, distance_deg = arrival.ray, arrival.distance_deg
    depth_km = max(source.hypocentre.depth_km, 0.001)  # at 0, TauP has no depth phases
    names = () if direct.phase == "p" else ("p" + direct.phase, "s" + direct.phase)
    echoes = [ray for name in names for ray in rays(depth_km, distance_deg, [name])[:1]]
    focusing = _focusing(direct, depth_km, distance_deg)
    azimuth = math.radians(arrival.azimuth_deg)
    radial, down = np.array([math.cos(azimuth), math.sin(azimuth), 0]), np.array([0, 0, 1.0])
    surface_m_s, surface_density = _medium(0, "p")
    areas = []
    for ray in (direct, *echoes):
        shear, angle = ray.phase.startswith("s"), math.radians(ray.takeoff_deg)
        speed, density = _medium(depth_km, "s" if shear else "p")
        path = math.sin(angle) * radial + math.cos(angle) * down
        motion = math.sin(angle) * down - math.cos(angle) * radial if shear else path
        radiation = motion @ source.north_east_down @ path / (4 * math.pi * density * speed**3)
        opening = speed * focusing / (_RADIUS_M - 1000 * depth_km) / max(abs(math.cos(angle)), 0.1)
        sent = density * speed * math.sin(angle) * opening
        received = surface_density * surface_m_s * math.cos(math.radians(ray.incidence_deg))
        received *= max(math.sin(math.radians(distance_deg)), 0.01)
        pp, sp, vertical = _free_surface(ray.ray_parameter_s_rad / _RADIUS_M)
        reflection = 1 if ray is direct else sp if shear else pp
        spreading = math.sqrt(sent / received) / _RADIUS_M
        areas.append((ray, float(radiation * spreading * reflection * vertical)))
    return areas


def _focusing(ray: Ray, depth_km: float, distance_deg: float) -> float:
    """|dp/dΔ|, along the ray's own branch."""
    slopes = []
    for step_deg in (-_STEP_DEG, _STEP_DEG):
        others = rays(depth_km, abs(distance_deg + step_deg), [ray.phase])
        changes = [abs(other.ray_parameter_s_rad - ray.ray_parameter_s_rad) for other in others]
        slopes += [min(changes) / math.radians(_STEP_DEG)] if changes else []
    return float(np.clip(np.mean(slopes or [0]), *_FOCUSING))


def _medium(depth_km: float, wave: str) -> tuple[float, float]:
    """Speed and density."""
    model = ak135().s_mod.v_mod
    speed, density = (1000 * float(model.evaluate_below(depth_km, key)[0]) for key in (wave, "d"))
    return speed, density


def _free_surface(p: float) -> tuple[float, float, float]:
    """P to P and, energy-normalised, S to P; and the uplift under a P wave of unit amplitude."""
    alpha, beta = _medium(0, "p")[0], _medium(0, "s")[0]
    qp, qs = (math.sqrt(max(speed**-2 - p**2, 0)) for speed in (alpha, beta))
    bend = beta**-2 - 2 * p**2
    rayleigh = bend**2 + 4 * p**2 * qp * qs
    pp = (4 * p**2 * qp * qs - bend**2) / rayleigh
    return (
        pp,
        4 * p * math.sqrt(qp * qs) * bend / rayleigh,
        2 * alpha * qp * bend / beta**2 / rayleigh,
    )

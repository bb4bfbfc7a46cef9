"""P-wave speeds that differ from ak135 within its errors, and rays through all of them at once.

TauP needs seconds to prepare one model. With a power law between the nodes, a ray's delay time and
distance are sums of closed forms, which serve hundreds of models in one array.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from seatime._arrays import FloatArray
from seatime.earth._travel_times import RADIUS_KM, Ray, ak135

# The ensemble of Sukhovich et al. (2020), after Kennett et al. (1995).
_MODELS = 265
_SPEED_ERROR_KM_S = 0.01
_DEEP_SPEED_ERROR_KM_S = 0.015  # in D″ and the inner core
_GRADIENT_ERROR = 0.35
_D_DOUBLE_PRIME_KM = 2740.0
_SWEEPS = 200


@dataclass(frozen=True)
class Models:
    """Layers, from the surface down, and their speeds: a row for each model."""

    top_km: FloatArray
    bottom_km: FloatArray
    top_km_s: FloatArray
    bottom_km_s: FloatArray


def reference_model() -> Models:
    """ak135 alone."""
    layers = ak135().s_mod.v_mod.layers
    speeds = layers["top_p_velocity"][None], layers["bot_p_velocity"][None]
    return Models(layers["top_depth"], layers["bot_depth"], *speeds)


@cache
def perturbed_models() -> Models:
    """265 models, uniform within ± 0.01 km/s of ak135 and with gradients within 35 % of its own.

    In D″ and the inner core the limit is 0.015 km/s. They are drawn by Gibbs sampling: every other
    node is redrawn within what its neighbours allow. The seed is fixed.
    """
    plain = reference_model()
    speeds = np.column_stack([plain.top_km_s[0], plain.bottom_km_s[0]]).ravel()
    depths = np.column_stack([plain.top_km, plain.bottom_km]).ravel()
    new = np.r_[True, (np.diff(speeds) != 0) | (np.diff(depths) != 0)]
    node, speeds, depths = np.cumsum(new) - 1, speeds[new], depths[new]
    boundary = np.r_[False, np.diff(depths) == 0]  # the lower of two nodes at one depth
    level = np.where(boundary, np.nextafter(depths, np.inf), depths)
    deep = (level >= _D_DOUBLE_PRIME_KM) & (level <= ak135().cmb_depth) | (
        level > ak135().iocb_depth
    )
    limit = np.where(deep, _DEEP_SPEED_ERROR_KM_S, _SPEED_ERROR_KM_S)
    slack = np.where(np.diff(depths) > 0, _GRADIENT_ERROR * np.abs(np.diff(speeds)), np.inf)
    above, below = np.r_[np.inf, slack], np.r_[slack, np.inf]
    # Alone, nodes that a small gradient ties together hardly move, so their runs move too.
    blocks = np.arange(len(depths)), np.flatnonzero(above > limit)
    rng, change = np.random.default_rng(135), np.zeros((_MODELS, len(depths)))
    for sweep in range(_SWEEPS):
        firsts = blocks[sweep // 2 % 2]
        sizes = np.diff(firsts, append=len(depths))
        lasts = firsts + sizes - 1
        up = change[:, firsts - 1] - change[:, firsts]
        down = change[:, (lasts + 1) % len(depths)] - change[:, lasts]
        low = np.maximum.reduceat(-limit - change, firsts, axis=1)
        high = np.minimum.reduceat(limit - change, firsts, axis=1)
        low = np.max([low, up - above[firsts], down - below[lasts]], axis=0)
        high = np.min([high, up + above[firsts], down + below[lasts]], axis=0)
        moving = np.arange(len(firsts)) % 2 == sweep % 2
        change += np.repeat(moving * (low + (high - low) * rng.random(low.shape)), sizes, axis=1)
    drawn = (speeds + change)[:, node]
    return Models(plain.top_km, plain.bottom_km, drawn[:, ::2], drawn[:, 1::2])


def travel_times_s(
    models: Models, ray: Ray, depths_km: FloatArray, distances_deg: FloatArray, fan: int = 9
) -> FloatArray:
    """The time of ``ray``'s branch for each source depth, model and distance, in that order.

    T = τ(p) + pΔ is stationary in the ray parameter p, so of a ``fan`` of rays around this one,
    that which lands nearest gives T to second order. ``ray`` is one of ``P_PHASES``.
    """
    model = ak135()
    floor_km = {"PKIKP": RADIUS_KM, "PKP": model.iocb_depth, "PKiKP": model.iocb_depth}.get(
        ray.phase, model.cmb_depth
    )
    spread = 1 + 0.001 * (np.arange(fan) - fan // 2)
    p = np.tile(ray.ray_parameter_s_rad * spread, (len(models.top_km_s), 1))
    if ray.phase in ("P", "Pdiff"):  # neither is steeper than the ray that grazes the core
        grazing = (RADIUS_KM - floor_km) / models.bottom_km_s[:, models.bottom_km == floor_km]
        p = np.maximum(p, grazing) if ray.phase == "P" else grazing
    whole = _one_way(models, p, floor_km)
    angles = np.radians(distances_deg)
    times = []
    for depth_km in depths_km:
        upper = _one_way(models, p, max(float(depth_km), 0))
        delay_s, reach = upper if ray.phase == "p" else 2 * whole - upper
        nearest = np.abs(reach[:, :, None] - angles).argmin(axis=1)
        times.append(
            np.take_along_axis(delay_s, nearest, 1) + np.take_along_axis(p, nearest, 1) * angles
        )
    return np.array(times)


def _one_way(models: Models, p: FloatArray, floor_km: float) -> FloatArray:
    """τ in seconds and Δ in radians, from the surface down to ``floor_km`` or the turning point.

    Where η = r / v goes as r^(1/c), Δ = c [arccos(p/η)] and τ = c [√(η² − p²)] − pΔ.
    """
    used = models.top_km < floor_km
    top, bottom = RADIUS_KM - models.top_km[used], RADIUS_KM - models.bottom_km[used]
    bottom = np.maximum(bottom, 1e-3)
    eta_top = top / models.top_km_s[:, None, used]
    c = np.log(top / bottom) / np.log(eta_top * models.bottom_km_s[:, None, used] / bottom)
    eta_bottom = eta_top * (np.maximum(bottom, RADIUS_KM - floor_km) / top) ** (1 / c)
    p = p[:, :, None]
    passed = np.logical_and.accumulate(np.minimum(eta_top, eta_bottom) > p, axis=-1)
    reached = np.ones_like(passed)
    reached[..., 1:] = passed[..., :-1]
    c = c * (reached & (eta_top > p))
    eta_top, eta_bottom = np.maximum(eta_top, p), np.maximum(eta_bottom, p)
    reach = c * (np.arccos(p / eta_top) - np.arccos(p / eta_bottom))
    delay = c * (np.sqrt(eta_top**2 - p**2) - np.sqrt(eta_bottom**2 - p**2)) - p * reach
    return np.array([delay.sum(axis=-1), reach.sum(axis=-1)])

"""Errors that no single window shows: those of a whole event, and those of the array itself."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress, groupby, pairwise
from typing import Any

import numpy as np
from scipy import special

from seatime._arrays import BoolArray, FloatArray
from seatime.bearing._array import Array
from seatime.bearing._tracking._detections import SECTOR_DEG, Detection
from seatime.bearing._tracking._multipath import depth_delays_s
from seatime.bearing._tracking._plan import Plan
from seatime.errors import first_few, warn

_SIGNIFICANT = 4.0  # standard deviations: one event in 15,000 passes by chance
_FALSE_ALARMS = 1e-3
_FALSE_DISTORTIONS = 0.005  # of windows in noise; overlapping windows raise false alarms in pairs
_LEVEL = 0.002  # of the crossing time: the delays of depths that differ by 40 m in 2 km
_SEA_M_S = 1500.0
_SEA_SCATTER = 0.003  # of the speed between paths: the low modes' phase speeds span 1 % in all
_STEEP_M_S = 2 * _SEA_M_S  # a faster wave has come through the seafloor, or from overhead


def for_sources(event: Sequence[Detection], spreads: FloatArray, array: Array) -> list[Detection]:
    """An event's detections, with σ widened to reach each of its sources and paths.

    ``spreads`` holds each one's `angular_spread`, and their weighted mean counts if it is
    significant. Two sources lie just that far from the bearing, to either side. The paths are the
    same in every band and window, though not every one shows them, so each gets at least their
    mean error, and whatever the bands disagree by.
    """
    spread, variance, limit = spreads.T
    weights = 1 / variance
    mean = float(np.average(spread, weights=weights))
    overlap = min(len({one.time_ns for one in event}), 2)  # two windows share half their data
    significant = abs(mean) > _SIGNIFICANT * math.sqrt(overlap / weights.sum())
    # A negative spread lies along the path, as that of modes does. It turns a bearing only where
    # the sensors weight the modes differently, which those at one depth do not.
    level = depth_delays_s(array, np.ones(1)).max() < _LEVEL * array.baselines_m.max()
    sources = significant * min(max(mean, 0) if level else abs(mean), float(limit.max()))
    own = np.radians([one.sigma_multipath_deg for one in event]) ** 2
    chance = special.bdtrc(np.count_nonzero(own) - 1, len(own), _FALSE_DISTORTIONS)
    distorted = bool(chance < 2 * _FALSE_DISTORTIONS)  # so one window of one or two is enough
    paths = max(distorted * own.mean(), _between_bands(event, distorted and not level))
    extras_deg = np.degrees(np.sqrt(sources + np.maximum(paths - own, 0))).tolist()
    return [
        _widened(one, "sigma_multipath_deg", extra_deg) if extra_deg else one
        for one, extra_deg in zip(event, extras_deg, strict=True)
    ]


def _between_bands(event: Sequence[Detection], speeds_too: bool) -> float:
    """The variance, in rad², of one band's direction about the others', if noise cannot explain it.

    Wrong arrivals change the speed's share as much as the direction. Where they are expected, and
    outweigh the sea's own dispersion, the speeds are evidence too.
    """
    squares, noises = [], []
    for _, bands in groupby(event, key=lambda one: one.time_ns):
        for one, other in pairwise(bands):
            turn = math.radians((one.back_azimuth_deg - other.back_azimuth_deg + 180) % 360 - 180)
            stretch = math.log(one.speed_m_s / other.speed_m_s) if speeds_too else turn
            squares.append((turn**2 + stretch**2) / 2)
            noises.append(math.radians(math.hypot(one.sigma_noise_deg, other.sigma_noise_deg)) ** 2)
    if not squares:
        return 0.0
    # Neighbouring windows share data, and neighbouring differences share a band.
    freedom = max(len(squares) / 3, 1)
    ratio = np.mean(np.divide(squares, np.maximum(noises, 1e-30)))
    if special.chdtrc(freedom, freedom * ratio) > _FALSE_ALARMS:
        return 0.0
    return float(np.mean(squares) - np.mean(noises)) / 2


def for_array(
    detections: list[Detection],
    doubted: BoolArray,
    outside: Counter[tuple[int, float]],
    array: Array,
    plan: Plan,
) -> list[Detection]:
    """The detections, with σ widened if the speed varies with direction as no ocean's does.

    A wrong clock adds one vector a to every slowness p. That changes its size by a cos φ and turns
    it by a sin φ / p, so the speeds tell how far the bearings may be off. Between directions Δθ
    apart, the mean square difference of the sizes is |a|² (1 − cos Δθ). A wrong position does much
    the same. ``outside`` counts the waves that failed the test of speed. The ``doubted`` detections
    are no evidence: their fault is known, and says nothing of other times.
    """
    if not detections or not plan.speed_m_s[0] < _SEA_M_S < plan.speed_m_s[1]:
        return detections  # in the air, wind and steep rays do change the speed with direction
    sectors = _sectors(list(compress(detections, ~doubted)), outside, plan)
    if len(sectors) < 2:
        return detections
    azimuths_deg, speeds_m_s, sigmas = sectors.T
    if not _SEA_M_S / 2 < np.median(speeds_m_s) < _STEEP_M_S:
        return detections
    sizes = _SEA_M_S / speeds_m_s
    variances = sigmas**2 + _SEA_SCATTER**2
    misfits = sizes - np.average(sizes, weights=1 / variances)
    if special.chdtrc(len(sizes) - 1, (misfits**2 / variances).sum()) > _FALSE_ALARMS:
        return detections
    both = variances[:, None] + variances
    apart = 1 - np.cos(np.radians(azimuths_deg[:, None] - azimuths_deg))
    excess = ((sizes[:, None] - sizes) ** 2 / both - (apart > 0)).sum() / (apart / both).sum()
    sigma_deg = math.degrees(math.sqrt(min(max(excess, 0), 1)))
    ends = [f"{speeds_m_s[n]:.0f} m/s from {azimuths_deg[n]:.0f}°" for n in np.argsort(speeds_m_s)]
    warn(
        f"The speed across the array varies with direction, from {ends[0]} to {ends[-1]}. No ocean "
        f"does that to distant sounds, so check the clocks and the positions of "
        f"{first_few(array.names)}. Bearings may be {sigma_deg:.2g}° off, and σ was widened to "
        "match. `bearing clocks` measures the skews, and `bearing calibrate` the positions."
    )
    return [
        _widened(one, "sigma_array_deg", math.sqrt(max(sigma_deg**2 - one.sigma_clock_deg**2, 0)))
        for one in detections
    ]


def _sectors(
    detections: Sequence[Detection], outside: Counter[tuple[int, float]], plan: Plan
) -> FloatArray:
    """For each sector with waves: their median direction and speed, and its error as a share."""
    accepted, rejected = defaultdict(list), defaultdict(list)
    for one in detections:
        sigma = math.radians(math.hypot(one.sigma_noise_deg, one.sigma_multipath_deg))
        sigma = math.hypot(sigma, math.radians(one.sigma_mooring_deg))
        row = one.back_azimuth_deg, one.speed_m_s, sigma
        accepted[int(one.back_azimuth_deg // SECTOR_DEG)].append(row)
    for sector, speed_m_s in outside.elements():
        if sector not in accepted and speed_m_s < _STEEP_M_S:
            rejected[sector].append(((sector + 0.5) * SECTOR_DEG, speed_m_s, _SEA_SCATTER))
    # A lone window may have skipped a cycle.
    inside, beyond = (
        [np.median(rows, axis=0) for rows in some.values() if len(rows) > 1]
        for some in (accepted, rejected)
    )
    # A near source is fast, and a few such prove nothing. No sound in the sea is slow.
    if len(beyond) > len(inside) or any(row[1] < plan.speed_m_s[0] for row in beyond):
        inside += beyond
    return np.array(inside)


def _widened(one: Detection, part: str, extra_deg: float) -> Detection:
    """A detection with a further error of its slowness, equal in all directions."""
    share = math.radians(extra_deg)
    east, both, north = one.slowness_covariance
    added = (share / one.speed_m_s) ** 2
    changes: dict[str, Any] = {
        part: math.hypot(getattr(one, part), extra_deg),
        "sigma_deg": math.hypot(one.sigma_deg, extra_deg),
        "sigma_speed_m_s": math.hypot(one.sigma_speed_m_s, share * one.speed_m_s),
        "slowness_covariance": (east + added, both, north + added),
    }
    return replace(one, **changes)

"""Least squares for the sensors' shifts and clock offsets (Li et al. 2008, Appendix A).

A sensor that lies δ from its mark hears a shot in the direction u early by δ·u / v. The first
sensor stays where it is: distant shots cannot place the array as a whole.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from seatime._arrays import FloatArray
from seatime.bearing._array import layout_m
from seatime.bearing._calibration._shots import Shot
from seatime.earth import Station, distance_and_azimuth, moved
from seatime.errors import InputError, warn

_ONE_DIRECTION = 0.01  # the least singular value of the shots' directions over the greatest: ±0.6°
_NARROW = 0.2  # the same: ±12°
_INSEPARABLE = 50.0  # how much solving for the positions may inflate a clock offset's variance
_RANDOM_ERROR_DEG = 0.5  # of one bearing (Li et al. 2008), for when the shots cannot show it
_OUTLIER = 6.0  # by how much the rms misfit must fall without a shot: F = 36, far beyond chance
_GOOD_FIT_S = 2e-4  # 30 cm


@dataclass(frozen=True)
class Solution:
    """``values[sensor]`` is east, north and clock offset; ``covariance`` is of all, flattened."""

    values: FloatArray
    covariance: FloatArray
    rms_s: float
    freedom: int
    misfits_s: FloatArray  # of each shot


def corrected_stations(sites: Sequence[Station], values: FloatArray) -> list[Station]:
    corrected = []
    for site, (east_m, north_m, offset_s) in zip(sites, values.tolist(), strict=True):
        place = moved(site.position, east_m, north_m) if east_m or north_m else site.position
        offset_s += site.clock_offset_s
        corrected.append(
            replace(site, latitude=place[0], longitude=place[1], clock_offset_s=offset_s)
        )
    return corrected


def invert(
    shots: Sequence[Shot],
    times_s: FloatArray,
    sites: Sequence[Station],
    speed_m_s: float,
    sigma_s: float,
    solve_clocks: bool,
) -> tuple[Solution, bool | None]:
    """The solution with clock offsets if they were asked for and can be had, or else without."""
    lines = np.array([[distance_and_azimuth(s.position, x.position) for s in sites] for x in shots])
    angles = np.radians(lines[..., 1])
    directions = np.stack([np.sin(angles), np.cos(angles)], axis=-1)
    inflation, width = 1.0, 1.0
    for sensor, site in enumerate(sites):
        own = directions[np.isfinite(times_s[:, sensor]), sensor]
        sizes = np.linalg.svd(own, compute_uv=False) if len(own) > 1 else np.array([1, 0])
        if (width := min(width, sizes[1] / sizes[0])) < _ONE_DIRECTION:
            raise InputError(
                f"The position of {site.name} is not determined: the {len(own)} shots that it "
                "heard lie along one line. Add a shot from another direction, or leave it out."
            )
        # How much of a constant delay the two directions can mimic.
        left = 1 - own @ np.linalg.lstsq(own, np.ones(len(own)))[0]
        inflation = max(inflation, 1 / max(float(np.mean(left**2)), 1e-30))
    if width < _NARROW:
        warn("The shots come from a narrow range of directions; others are poorly constrained.")

    def solved(unknowns: int) -> Solution:
        return _least_squares(shots, times_s, sites, speed_m_s, sigma_s, unknowns)

    if not solve_clocks:
        return solved(2), None
    if inflation <= _INSEPARABLE:
        return solved(3), True
    advice = "Shots from the other side of the array would"
    if inflation < 1e8 and (joint := solved(3)).freedom:
        sigmas_s = np.sqrt(np.diag(joint.covariance))[5::3]
        if (np.abs(joint.values[1:, 2]) > special.stdtrit(joint.freedom, 0.999) * sigmas_s).any():
            warn(f"The shots can hardly tell clock offsets from positions. {advice} help.")
            return joint, True
    warn(
        "The shots cannot tell clock offsets from positions, so the offsets are not determined and "
        f"the shifts take the clocks to be right. {advice} separate them."
    )
    return solved(2), False


def _least_squares(
    shots: Sequence[Shot],
    times_s: FloatArray,
    sites: Sequence[Station],
    speed_m_s: float,
    sigma_s: float,
    unknowns: int,
) -> Solution:
    """Eq. A8, repeated so that large shifts and near shots are right too.

    Taking each shot's times about their mean is the same as using the differences of all pairs.
    """
    heard = np.isfinite(times_s)
    count = len(sites)
    about_mean = heard[:, :, None] * (np.eye(count) - (heard / heard.sum(1)[:, None])[:, None])
    free = np.ravel((np.arange(count) > 0)[:, None] & (np.arange(3) < unknowns))
    values = np.zeros((count, 3))
    for _ in range(3):
        places = [site.position for site in corrected_stations(sites, values)]
        lines = np.array([[distance_and_azimuth(p, x.position) for p in places] for x in shots])
        angles = np.radians(lines[..., 1])
        slopes = [-np.sin(angles) / speed_m_s, -np.cos(angles) / speed_m_s, np.ones(angles.shape)]
        design = (about_mean[..., None] * np.stack(slopes, -1)[:, None]).reshape(-1, 3 * count)
        late_s = np.nan_to_num(times_s - lines[..., 0] / speed_m_s - values[:, 2])
        residuals_s = (about_mean @ late_s[..., None]).ravel()
        inverse = np.linalg.pinv(design[:, free])
        values.ravel()[free] += inverse @ residuals_s
    delays = int(heard.sum()) - len(shots)
    squares, freedom = float(residuals_s @ residuals_s), delays - int(free.sum())
    variance = np.fmax(squares / freedom if freedom > 0 else np.nan, sigma_s**2)
    if np.isnan(variance):
        radius_m = np.linalg.norm(layout_m(sites).std(axis=0))
        variance = (math.radians(_RANDOM_ERROR_DEG) * radius_m / speed_m_s) ** 2 * count / 2
    misfits_s = np.linalg.norm(residuals_s.reshape(heard.shape), axis=1)
    covariance = np.zeros((3 * count, 3 * count))
    covariance[np.ix_(free, free)] = variance * inverse @ inverse.T
    return Solution(values, covariance, math.sqrt(squares / delays), max(freedom, 0), misfits_s)


def outlier(
    shots: Sequence[Shot],
    times_s: FloatArray,
    sites: Sequence[Station],
    speed_m_s: float,
    solve_clocks: bool,
) -> int | None:
    """A shot without which the others agree many times better, if there is one."""
    unknowns = 2 + solve_clocks
    if len(shots) < unknowns + 3:
        return None
    whole = _least_squares(shots, times_s, sites, speed_m_s, _GOOD_FIT_S, unknowns)
    ratios = {}
    for number in np.argsort(whole.misfits_s)[-3:].tolist():
        others = [shot for n, shot in enumerate(shots) if n != number]
        rest_s = np.delete(times_s, number, axis=0)
        rest = _least_squares(others, rest_s, sites, speed_m_s, _GOOD_FIT_S, unknowns)
        ratios[number] = whole.rms_s / max(rest.rms_s, _GOOD_FIT_S) * (rest.freedom > 2)
    worst = max(ratios, key=ratios.__getitem__)
    return worst if ratios[worst] > _OUTLIER else None

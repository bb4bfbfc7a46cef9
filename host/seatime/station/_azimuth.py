"""One azimuth from the directions of many waves.

A wave from the back-azimuth β that travels at the angle θ from component 1 puts that component at

    α = β + 180° − θ   if component 2 is 90° clockwise of 1, and
    α = β + 180° + θ   if the pair is left-handed.

Each such value is either an outlier, which is equally likely in all directions, or is normal about
the truth with the variance σ² + τ². σ is from the noise, and τ from the waves' bent paths. The
posterior of α is summed on a grid over τ, and so is the evidence for each hand and for no signal.

If one horizontal is dead, every wave seems to travel along the other, wherever it comes from. That
is a further model, with an evidence of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seatime._arrays import BoolArray, FloatArray
from seatime.earth import turn_deg
from seatime.station._polarisation import Measurement

_GRID_DEG = np.arange(0, 360, 0.25)
_SCATTERS_DEG = np.geomspace(3, 24, 7)  # the prior of τ
_OUTLIER_SHARE = 0.15
# Waves from one direction are bent alike, so no number of them averages that out. The size is an
# assumption: the good events of the two reference stations scatter by about as much.
_SHARED_DEG, _SHARED_WIDTH_DEG = 4.0, 20.0
_CROSSTALK_DEG = 0.5  # a dead channel may still pick up a hundredth of the other


@dataclass(frozen=True)
class Estimate:
    """The azimuth for one hand. ``evidence`` is the log of its odds against random directions."""

    azimuth_deg: float
    sigma_deg: float
    half_width_deg: float  # of the 95 % interval
    evidence: float
    each_deg: FloatArray
    used: BoolArray


def estimate(measurements: Sequence[Measurement], left_handed: bool) -> Estimate:
    """The azimuth of component 1 if the pair has this hand."""
    from scipy.special import logsumexp

    back_deg = np.array([one.arrival.back_azimuth_deg for one in measurements])
    directions_deg = np.array([one.direction_deg for one in measurements])
    each_deg = (back_deg + 180 + directions_deg * (1 if left_handed else -1)) % 360
    sigmas = np.hypot.outer(_SCATTERS_DEG, [one.sigma_deg for one in measurements])[:, None]
    misfits = turn_deg(each_deg - _GRID_DEG[:, None]) / sigmas  # by τ, α and measurement
    inlier = (1 - _OUTLIER_SHARE) * 360 * np.exp(-(misfits**2) / 2) / (sigmas * np.sqrt(2 * np.pi))
    log_odds = np.log(inlier + _OUTLIER_SHARE).sum(axis=2)
    total = float(logsumexp(log_odds))
    posterior = np.exp(log_odds - total)
    by_azimuth = posterior.sum(axis=0)
    peak = int(by_azimuth.argmax())
    scatter = int(posterior[:, peak].argmax())
    used = inlier[scatter, peak] > _OUTLIER_SHARE
    off_deg = np.abs(turn_deg(_GRID_DEG - _GRID_DEG[peak]))
    order = np.argsort(off_deg)
    own_deg = off_deg[order][np.cumsum(by_azimuth[order]).searchsorted(0.95)]
    weights = (used + 1e-9) / sigmas[scatter, 0] ** 2
    alike = np.exp(-((turn_deg(back_deg - back_deg[:, None]) / _SHARED_WIDTH_DEG) ** 2) / 2)
    shared_deg = _SHARED_DEG * np.sqrt(weights @ alike @ weights) / weights.sum()
    sigma_deg = float(np.hypot(own_deg / 1.96, shared_deg))
    evidence = total - float(np.log(log_odds.size))
    return Estimate(float(_GRID_DEG[peak]), sigma_deg, 1.96 * sigma_deg, evidence, each_deg, used)


def dead_evidence(measurements: Sequence[Measurement], component: int) -> float:
    """The log of the odds that component 1 or 2 is dead, against random directions."""
    live_deg = 90 if component == 1 else 0
    off_deg = np.array([(one.direction_deg - live_deg + 90) % 180 - 90 for one in measurements])
    sigmas = np.hypot([one.sigma_deg for one in measurements], _CROSSTALK_DEG)
    density = 180 * np.exp(-((off_deg / sigmas) ** 2) / 2) / (sigmas * np.sqrt(2 * np.pi))
    return float(np.log((1 - _OUTLIER_SHARE) * density + _OUTLIER_SHARE).sum())

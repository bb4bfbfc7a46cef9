"""What several paths, or several sources, add to the error of a window's arrivals.

Noise is new at every frequency and in every window. These errors are not, so they do not average
out, and each is sought by a sign of its own in the cross-spectra.
"""

import math

import numpy as np
from scipy import special

from seatime._arrays import BoolArray, FloatArray
from seatime.bearing._array import Array, pairs
from seatime.bearing._tracking._delays import Delays

_BATCHES = 12  # of frequencies: enough to give a variance, and each wide enough to hold a ripple
_FALSE_ALARMS = 1e-3
# Rays that Munk's sound channel traps cross its axis at up to 14.3°, so at this rms angle.
_GRAZING = math.radians(14.3) / math.sqrt(3)
_UNKNOWN_DEPTHS = 0.1  # of the array's width: the rms difference that is assumed if none is listed
_TINY = 1e-30


def arrival_errors(
    delays: Delays, operator: FloatArray, links: BoolArray, members: BoolArray
) -> tuple[FloatArray, FloatArray]:
    """The covariance of the arrivals ``operator @ delays``, and the waveforms' distortion.

    The distortion is the rms difference between the sensors' spectra, in phase (radians) and in
    relative amplitude, that is left after averaging over a batch of frequencies. It is at most 1.
    Where modes or echoes interfere differently at each sensor, neighbouring frequencies err alike.
    The influences are then summed in batches before they are squared (the method of batch means).
    That is done if the batches' variance exceeds that of noise, by a χ² test. The delays' failure
    to close, which noise hardly causes, is then an error too.
    """
    influence = operator.astype(np.float32) @ delays.influence
    noise = influence @ influence.mT
    # The batches have equal shares of the variance, wherever in the band the signal lies.
    windows, _, bins = influence.shape
    share = np.cumsum(np.einsum("wkb,wkb->wb", influence, influence), axis=1, dtype=float) + _TINY
    rows = np.arange(windows)[:, None]
    wanted = rows + np.arange(1, _BATCHES) / _BATCHES
    ends = np.searchsorted((share / share[:, -1:] + rows).ravel(), wanted) - rows * bins
    running = np.take_along_axis(np.cumsum(influence, axis=2), ends[:, None], axis=2)
    sums = np.diff(running, axis=2, prepend=0, append=influence.sum(axis=2, keepdims=True))
    batched = sums @ sums.mT * _BATCHES / (_BATCHES - 1) / delays.bins_per_value

    noise_s2, batched_s2 = (np.trace(one, axis1=1, axis2=2) for one in (noise, batched))
    freedom = (_BATCHES - 1) * noise_s2**2 / ((noise**2).sum(axis=(1, 2)) + _TINY)
    chance = special.chdtrc(np.maximum(freedom, 1), freedom * batched_s2 / (noise_s2 + _TINY))
    distorted = chance < _FALSE_ALARMS

    i, j = pairs(members.shape[1])
    times_s = (operator @ delays.delay_s[:, :, None])[:, :, 0]
    others, linked = np.maximum(members.sum(axis=1) - 1, 1), np.maximum(links.sum(axis=1), 1)
    open_s2 = ((delays.delay_s - times_s[:, j] + times_s[:, i]) ** 2 * links).sum(axis=1)
    open_s2 /= np.maximum(linked - others, 1) * (others + 1)
    batched = batched + open_s2[:, None, None] * members[:, None] * np.eye(members.shape[1])
    carrier = (delays.carrier * links).sum(axis=1) / linked
    phase = carrier * np.sqrt(_BATCHES * np.maximum(batched_s2 - noise_s2, 0) / others)
    shares, usual = _shapes(delays, links)
    uneven = (links * ((shares - usual[:, None]) ** 2).sum(axis=2)).sum(axis=1) / linked
    # Two sensors' errors make a pair's, and the mean of the pairs has taken up most of them.
    amplitude2 = uneven / (usual**2).sum(axis=1) * (others + 1) / np.maximum(others - 1, 1) / 2
    distortion = np.minimum(np.sqrt(phase**2 + amplitude2), 1)
    return np.where(distorted[:, None, None], batched, noise), distorted * distortion


def depth_delays_s(array: Array, speeds_m_s: FloatArray) -> FloatArray:
    """How early or late each sensor may be for its depth, if the waveforms differ altogether.

    A ray at the grazing angle θ reaches a sensor Δz sin θ / c before or after the mean depth. Rays
    that go up and down in equal measure cancel, and leave the waveforms alike.
    """
    depths_m = np.array([station.depth_m for station in array.stations], float)
    if np.isnan(depths_m).any():
        apart_m = np.full(len(depths_m), _UNKNOWN_DEPTHS * array.baselines_m.max())
    else:
        apart_m = np.sqrt(((depths_m[:, None] - depths_m) ** 2).sum(axis=1) / (len(depths_m) - 1))
    return np.asarray(apart_m * math.sin(_GRAZING) / speeds_m_s)


def angular_spread(delays: Delays, links: BoolArray, positions_m: FloatArray) -> FloatArray:
    """``[window]`` rows of the sources' variance in direction (rad²), its variance, and its limit.

    Sources with a variance σ² in direction take the cross-spectrum of a pair down by the factor

        1 − σ² ω² b² / 2,

    where b is the pair's distance along the wavefront over the speed (van Cittert and Zernike).
    Noise at a sensor takes no cross-spectrum down. So σ² is found by regression, from how each
    pair's share of its cross-spectrum at high frequencies falls with b². It cannot exceed what the
    pairs' loss of correlation allows, −2 ln ρ / (ω² b²): that is the limit.
    """
    i, j = pairs(len(positions_m))
    baselines_m = positions_m[j] - positions_m[i]
    weights = links / np.maximum(links.sum(axis=1, keepdims=True), 1)
    design = links[:, :, None] * baselines_m
    normal = design.mT @ design + 1e-9 * np.eye(2)
    slowness = np.linalg.solve(normal, design.mT @ delays.delay_s[:, :, None])[:, :, 0]
    along_s2 = ((slowness[:, ::-1] * [1, -1]) @ baselines_m.T) ** 2  # b²
    contrast = links * (along_s2 - (weights * along_s2).sum(axis=1, keepdims=True))
    contrast /= (contrast**2).sum(axis=1, keepdims=True) + _TINY

    shares, usual = _shapes(delays, links)
    omega2 = delays.shape_omega**2
    mean_omega2 = usual @ omega2
    lever = omega2 - mean_omega2[:, None]
    leverage = (usual * lever**2).sum(axis=1) + 1e-12 * mean_omega2**2
    terms = -2 * (contrast[:, None] @ shares)[:, 0] * lever / leverage[:, None]
    spread = terms.sum(axis=1)

    # Its variance is that of the sub-bands about the fit, and at least what the noise makes.
    residuals = terms - spread[:, None] * usual * lever**2 / leverage[:, None]
    correlation = delays.correlation.clip(1e-3, 1 - 1e-6)
    values = delays.freedom * (1 + correlation**2)  # `freedom` counts the signal's square twice
    noise = (contrast**2 * (1 - correlation) / correlation**2 / (2 * values)).sum(axis=1)
    variance = np.maximum((residuals**2).sum(axis=1), 4 * noise / leverage) + _TINY
    loss = -2 * (weights * np.log(correlation)).sum(axis=1)
    limit = loss / (mean_omega2 * (weights * along_s2).sum(axis=1) + _TINY)
    return np.stack([spread, variance, limit], axis=1)


def _shapes(delays: Delays, links: BoolArray) -> tuple[FloatArray, FloatArray]:
    """Each sub-band's share of each pair's cross-spectrum, and its mean over the linked pairs."""
    shares = delays.shape / np.maximum(delays.shape.sum(axis=2, keepdims=True), 1e-3)
    usual = (links[:, None] @ shares)[:, 0].clip(0).astype(float) + _TINY
    return shares, usual / usual.sum(axis=1, keepdims=True)

"""A band and a velocity for stacks of which nothing is known."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy import fft

from seatime._arrays import FloatArray
from seatime.clock import ASSUMED_AGEING
from seatime.drift._members import PPM
from seatime.drift._noise._links import Link, read_link
from seatime.dsp import Band, band_weights
from seatime.errors import InputError

_PAIRS, _STACKS = 15, 6
_EDGES_HZ = 0.0625 * 2 ** (np.arange(11) / 2)  # half octaves, up to 2 Hz
_VELOCITIES_M_S = np.geomspace(300, 4500, 120)
_SOURCES = 0.01  # of a period: what the sources' own changes do to a shift, however clear it is
_CLEAR = 4.0  # the signal-to-noise ratio under which cycles begin to be skipped
_LOST_CYCLE = 0.25  # of a period: a clock that strays so far is hard to follow
_SOUND = 0.7  # the quantile of the pairs that is judged, as a dead sensor may be in half of them
_EMPTY = 0.2  # of the highest level: whitened stacks that are this quiet were filtered

Sample = tuple[Link, FloatArray, float]


def sample(folder: Path, links: Sequence[Link]) -> list[Sample]:
    """A few stacks of a few of the nearer pairs."""
    near = sorted(links, key=lambda link: link.distance_m)[: max(_PAIRS, len(links) // 4)]
    some = [k.only(range(0, len(k.day), -(-len(k.day) // _STACKS))) for k in near]
    found = [
        one for link in some[:: -(-len(some) // _PAIRS) or 1] if (one := read_link(folder, link))
    ]
    if not found:
        raise InputError(f"{folder}: no stack can be read, so no band can be chosen.")
    return found


def _envelopes(rows: FloatArray, rate_hz: float, band_hz: Band) -> FloatArray:
    size = fft.next_fast_len(rows.shape[1])
    spectra = fft.rfft(rows, size) * band_weights(fft.rfftfreq(size, 1 / rate_hz), band_hz) ** 2
    return np.asarray(np.abs(fft.ifft(spectra, size))[:, : rows.shape[1]])


def choose_band(samples: Sequence[Sample]) -> Band:
    """The octave in which shifts should be best known. Both of its halves must show a wave.

    With a signal-to-noise ratio R, a phase is good to 1 / R radians.
    """
    top_hz = 0.42 * min(rate_hz for *_, rate_hz in samples)
    edges_hz = _EDGES_HZ * min(1, top_hz / _EDGES_HZ[2])
    edges_hz = edges_hz[edges_hz <= top_hz * 1.001]
    ratios, levels = np.zeros((2, len(samples), len(edges_hz) - 1))
    for row, (_, rows, rate_hz) in enumerate(samples):
        for half, band_hz in enumerate(pairwise(edges_hz)):
            power, width_hz = _envelopes(rows, rate_hz, band_hz) ** 2, np.ptp(band_hz)
            noise = np.median(power, axis=1) / np.log(2) + 1e-6 * power.max(axis=1) + 1e-300
            by_chance = np.log(max(width_hz * rows.shape[1] / rate_hz, 2))
            ratios[row, half] = np.median(2 * (power.max(axis=1) / noise - by_chance))
            levels[row, half] = np.sqrt(power.mean() / width_hz)
    level = np.median(levels / levels.max(axis=1, keepdims=True), axis=0)
    halves = np.sqrt(np.maximum(np.quantile(ratios, _SOUND, axis=0), 0.01))
    filled = np.minimum(level[:-1], level[1:]) > _EMPTY * np.maximum(level[:-1], level[1:])
    ratio = np.minimum(halves[:-1], halves[1:]) * 2**0.5
    sigma_s = np.hypot(1 / (2 * np.pi * ratio), _SOURCES) / edges_hz[1:-1]
    # Between stacks, a crystal strays from its rate by a few times its ageing × the interval².
    interval = np.median([stack.days for link, *_ in samples for stack in link.stacks])
    strays = 3 * ASSUMED_AGEING * PPM / 365.25 * interval**2 * edges_hz[1:-1]
    sigma_s *= 1 + (strays / _LOST_CYCLE) ** 4
    best = np.argmin(
        sigma_s * (1 + (_CLEAR / ratio) ** 4) * np.where(filled & (level[1:] > 0.02), 1, 1e6)
    )
    return float(f"{edges_hz[best]:.2g}"), float(f"{edges_hz[best + 2]:.2g}")


def choose_velocity(samples: Sequence[Sample], band_hz: Band) -> float:
    """The speed at which the pairs' arrivals best line up, to two digits.

    Two sides lie twice the travel time apart, whatever the clocks. One side alone lies at the
    travel time, where the clocks are good.
    """
    score = np.zeros(len(_VELOCITIES_M_S))
    for link, rows, rate_hz in samples:
        envelopes = _envelopes(rows, rate_hz, band_hz)
        envelopes = np.maximum(envelopes - 2 * np.median(envelopes, axis=1, keepdims=True), 0)
        envelopes /= envelopes.max(axis=1, keepdims=True) + 1e-300
        lags_s = (np.arange(rows.shape[1]) - rows.shape[1] // 2) / rate_hz
        travel_s = link.distance_m / _VELOCITIES_M_S
        for envelope, known_s in zip(envelopes, link.known_s + link.drift_s, strict=True):
            score += np.maximum(
                *(np.interp(known_s + t, lags_s, envelope) for t in (travel_s, -travel_s))
            )
        power = np.abs(fft.rfft(envelopes, 2 * len(lags_s))) ** 2
        apart = fft.irfft(power.sum(axis=0))[: len(lags_s)]
        apart = (apart - np.minimum.accumulate(apart)) / (apart[0] + 1e-300)  # without its middle
        score += 4 * len(rows) * np.interp(2 * travel_s * rate_hz, np.arange(len(apart)), apart)
    return float(f"{_VELOCITIES_M_S[score.argmax()]:.2g}")

"""The delay between every pair of sensors, in two steps, for many windows at once.

`search` slides one sensor's window along the other's data and finds the best match. `refine` cuts
all the windows again, aligned on that wave, and reads each delay from the cross-spectrum's phase.
A delay is positive when the wave reaches j after i. Arrays are ``[window, pair]``.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from seatime._arrays import BoolArray, ComplexArray, FloatArray, IntArray
from seatime.bearing._array import pairs
from seatime.bearing._tracking._baseband import Baseband
from seatime.dsp import peak

_TINY = 1e-30
_RIVALS = 6  # peaks that are compared
_TAPS, _FINE = 6, 8  # of the interpolator: samples to either side, and points in each interval
_BEYOND_THE_GATE = 0.6  # the weight of a peak at a lag that no accepted wave could have
_TAPER = 0.05  # of a window, at each end
_UPSIDE_DOWN = 2.3  # radians of phase at the envelope's peak
SEARCH_MARGIN = _TAPS // 2 + 2  # samples that `search` reads beyond its widest lag


@dataclass(frozen=True)
class Match:
    """The highest peak of each correlation's envelope, and the height of the next.

    The delay is that of the nearest crest or, if the peak is ``upside_down``, of its trough.
    """

    delay_s: FloatArray
    height: FloatArray
    rival: FloatArray
    upside_down: BoolArray

    def __getitem__(self, rows: IntArray) -> "Match":
        return Match(*(values[rows] for values in vars(self).values()))


@dataclass(frozen=True)
class Delays:
    """Refined delays, and what tells whether to believe them.

    ``influence[window, pair, bin]`` is each frequency's share of the delay's error, so the sum of
    its products over the bins is the covariance of two delays, for any spectra of signal and noise.
    ``freedom`` is the number of independent values in the window. ``phase`` is how far the crest
    that was timed lies from the peak of its envelope, in radians.
    """

    delay_s: FloatArray
    correlation: FloatArray
    influence: FloatArray
    freedom: FloatArray
    phase: FloatArray
    phase_sigma: FloatArray


def search(
    band: Baseband, starts: FloatArray, count: int, limits_s: FloatArray, reach_s: float
) -> Match:
    """Match windows of ``count`` samples from the fractional indices ``starts[window, sensor]``.

    Lags run to ``reach_s``, and those within a pair's own limit are preferred. Each lag is
    normalised by its own energy, so a long delay loses no height to a short one.
    """
    sensors = np.arange(starts.shape[1])
    i, j = pairs(len(sensors))
    first = np.rint(starts).astype(np.int64)
    reach = math.ceil(reach_s * band.rate_hz) + SEARCH_MARGIN
    size = fft.next_fast_len(count + 2 * reach, real=True)
    short = band.frames(sensors[:-1], first[:, :-1], count)
    long = band.frames(sensors[1:], first[:, 1:] - reach, count + 2 * reach)
    energy = _energy(short)
    # The energy under the window at each lag, from what enters and leaves it.
    change = _power(long[..., count:]) - _power(long[..., : 2 * reach])
    sliding = _energy(long[..., :count])[..., None] + np.cumsum(change, axis=-1) - change
    sliding = np.maximum(sliding, 1e-4 * sliding.max(axis=-1, keepdims=True) + _TINY)
    short, long = fft.fft(short, size).conj(), fft.fft(long, size)
    cross = np.zeros((len(first), len(i), 2 * size), np.complex64)  # for lags of half a sample
    for sensor in sensors[:-1]:
        ours = slice(*np.searchsorted(i, [sensor, sensor + 1]))
        np.multiply(short[:, sensor, None], long[:, sensor:], out=cross[:, ours, :size])
    values = fft.ifft(cross, overwrite_x=True)[..., : 4 * reach - 1]

    between = np.repeat(sliding, 2, axis=-1)
    scale = 1 / np.sqrt(between[..., :-1] + between[..., 1:])
    values = values * (scale[:, j - 1] * np.sqrt(8 / (energy + _TINY))[:, i, None])
    lags_s = (np.arange(values.shape[-1]) / 2 - reach) / band.rate_hz
    weights = np.where(np.abs(lags_s) <= limits_s[:, None] + 1 / band.rate_hz, 1, _BEYOND_THE_GATE)
    place, value, turn, rival = _best_peak(values, weights.astype(np.float32))

    # From the envelope's peak to the nearest crest of the carrier.
    apart = first[:, j] - first[:, i] + place / 2 - reach
    phase = np.angle(value * np.exp(2j * np.pi * band.shift_hz / band.rate_hz * apart))
    upside_down = np.abs(phase) > _UPSIDE_DOWN
    phase -= np.pi * np.sign(phase) * upside_down
    omega = 2 * np.pi * band.shift_hz + 2 * band.rate_hz * np.clip(turn, 0, np.pi)
    delay_s = (apart - (starts[:, j] - starts[:, i])) / band.rate_hz - phase / omega
    return Match(delay_s, np.abs(value), rival, upside_down)


def refine(
    band: Baseband, starts: FloatArray, count: int, arrivals_s: FloatArray, match: Match
) -> Delays:
    """Improve the delays in windows that are each moved by ``arrivals_s[window, sensor]``.

    The delay τ maximises Re Σ C(ω) exp(iωτ) of the cross-spectrum C; one Newton step gets there.
    """
    sensors = np.arange(starts.shape[1])
    i, j = pairs(len(sensors))
    first = np.rint(starts + arrivals_s * band.rate_hz).astype(np.int64)
    size = fft.next_fast_len(count, real=True)
    taper, bins_per_value = _taper(count, size)
    spectra = fft.fft(band.frames(sensors, first, count) * taper, size, overwrite_x=True)
    spectra.view(np.float32)[:] *= 1 / np.sqrt(_energy(spectra) + _TINY)[..., None]
    omega = 2 * np.pi * (band.shift_hz + np.arange(size) * band.rate_hz / size)

    moved = first[:, j] - first[:, i]
    left_s = match.delay_s - (moved - (starts[:, j] - starts[:, i])) / band.rate_hz
    lowest = (
        2 * np.pi * (band.shift_hz * (left_s + moved / band.rate_hz) % 1 + match.upside_down / 2)
    )
    angle = _single(left_s)[..., None] * _single(omega - omega[0])
    angle += _single(lowest)[..., None]
    cross = np.empty(angle.shape, np.complex64)
    cross.real, cross.imag = np.cos(angle), np.sin(angle)
    for pair, (one, other) in enumerate(zip(i, j, strict=True)):
        cross[:, pair] *= spectra[:, one].conj() * spectra[:, other]

    middle = omega.mean()
    powers = np.vander(omega - middle, 3, increasing=True).astype(np.complex64)
    sums = (cross.reshape(-1, size) @ powers).reshape(*left_s.shape, 3).astype(complex)
    m0, m1, m2 = np.moveaxis(sums, -1, 0)
    slope = (m1 + middle * m0).imag
    curvature = np.maximum((m2 + 2 * middle * m1 + middle**2 * m0).real, 1e-3 * omega[0] ** 2)
    step_s = -slope / curvature
    influence = cross.real * _single(omega)
    influence *= _single(step_s)[..., None]
    influence += cross.imag
    influence *= _single(omega)
    influence *= _single(math.sqrt(bins_per_value) / curvature)[..., None]

    # The envelope peaks where the phase, about the mean frequency, has no slope.
    height = np.maximum(m0.real, 1e-3)
    above = m1.real / height
    spread = np.maximum(m2.real / height - above**2, 1e-9 * middle**2)
    envelope_s = -(m1.imag - above * m0.imag) / (height * spread)
    carrier = middle + above
    v0, v1, v2 = np.moveaxis(influence**2 @ _single(powers.real / omega[:, None] ** 2), -1, 0)
    scatter = np.sqrt(np.abs(v2 - 2 * above * v1 + above**2 * v0)) * curvature
    return Delays(
        match.delay_s + step_s,
        np.clip(m0.real - slope * step_s / 2, 0, 1),
        influence,
        1 / (bins_per_value * _energy(cross) + _TINY),
        (envelope_s - step_s) * carrier,
        carrier * scatter / (height * spread),
    )


def _best_peak(
    values: ComplexArray, weights: FloatArray
) -> tuple[FloatArray, ComplexArray, FloatArray, FloatArray]:
    """Of the envelope's peaks: the best's place, value and phase step, and the second's height."""
    envelope = np.abs(values)
    inner = envelope[..., _TAPS:-_TAPS]
    rising = inner >= envelope[..., _TAPS - 1 : -_TAPS - 1]
    crest = rising & (inner > envelope[..., _TAPS + 1 : 1 - _TAPS])
    weights = weights[:, _TAPS:-_TAPS]
    score = inner * weights * crest
    windows, links = np.ogrid[: score.shape[0], : score.shape[1]]
    tops, counted = [], []
    for _ in range(_RIVALS):
        tops.append(score.argmax(axis=-1))
        counted.append((score[windows, links, tops[-1]] > 0) * weights[links, tops[-1]])
        score[windows, links, tops[-1]] = 0
    top = np.array(tops)
    near = sliding_window_view(values, 2 * _TAPS + 1, axis=-1)[windows, links, top]
    fine = (near.reshape(-1, near.shape[-1]) @ _interpolator()).reshape(*top.shape, -1)
    place, height = peak(np.abs(fine))
    ranked = height * np.array(counted)
    best = (ranked.argmax(axis=0), windows, links)
    at = np.minimum(place[best].astype(int), 2 * _FINE - 1)
    before, after = fine[(*best, at)], fine[(*best, at + 1)]
    turn = np.angle(after * before.conj())
    value = height[best] * np.exp(1j * (np.angle(before) + turn * (place[best] - at)))
    index = top[best] + _TAPS - 1 + place[best] / _FINE
    return index, value * (ranked[best] > 0), turn * _FINE, np.sort(ranked, axis=0)[-2]


@lru_cache(maxsize=1)
def _interpolator() -> ComplexArray:
    """From samples of a signal in the lower half of the spectrum to points near the middle one."""
    frequencies = np.linspace(0, np.pi, 200)[:, None]
    known = np.exp(1j * frequencies * np.arange(-_TAPS, _TAPS + 1))
    wanted = np.exp(1j * frequencies * np.linspace(-1, 1, 2 * _FINE + 1))
    return np.asarray(np.linalg.lstsq(known, wanted)[0], np.complex64)


@lru_cache(maxsize=32)
def _taper(count: int, size: int) -> tuple[FloatArray, float]:
    """The window's taper, and over how many bins it and the padding spread each value."""
    from_the_end = 0.5 - np.abs(np.linspace(-0.5, 0.5, count + 2)[1:-1])
    taper = np.sin(np.pi / 2 * np.minimum(from_the_end / _TAPER, 1)) ** 2
    return _single(taper), float(size * (taper**4).sum() / (taper**2).sum() ** 2)


def _single(values: FloatArray) -> FloatArray:
    return values.astype(np.float32)


def _power(values: ComplexArray) -> FloatArray:
    return values.real**2 + values.imag**2


def _energy(values: ComplexArray) -> FloatArray:
    return np.asarray(np.vecdot(values, values).real)

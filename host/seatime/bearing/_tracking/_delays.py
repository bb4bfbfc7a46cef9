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
from seatime.dsp import cosine_taper, peak

_TINY = 1e-30
_RIVALS = 6  # peaks that are interpolated; sampling twice a value hides no higher one behind these
_TAPS, _FINE = 6, 8  # of the interpolator: samples to either side, and points in each interval
_BEYOND_THE_GATE = 0.6  # a peak that no accepted wave could give wins only if it is far the highest
_TAPER = 0.05  # of a window, at each end: a Tukey taper that costs 6 % of the data
_UPSIDE_DOWN = 2.3  # radians: within about π/4 of π, the envelope peaks on a trough
_SUB_BANDS = 16  # in which a cross-spectrum's shape is kept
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
    The taper spreads each independent value over ``bins_per_value`` bins, and ``freedom`` is the
    number of such values. ``phase`` is how far the crest that was timed lies from the peak of its
    envelope, in radians. ``carrier`` is the mean angular frequency. ``shape[window, pair, part]``
    is the aligned cross-spectrum's real part, summed in sub-bands about ``shape_omega``.
    """

    delay_s: FloatArray
    correlation: FloatArray
    influence: FloatArray
    bins_per_value: float
    freedom: FloatArray
    phase: FloatArray
    phase_sigma: FloatArray
    carrier: FloatArray
    shape: FloatArray
    shape_omega: FloatArray


def correlate(
    band: Baseband, starts: FloatArray, count: int, reach: int, exact: bool = False
) -> ComplexArray:
    """The complex correlation ``[window, pair, lag]``, from −``reach`` samples in steps of a half.

        ρ(τ) = Σ a*(t) b(t + τ) / √(Σ |a(t)|² Σ |b(t + τ)|²)

    The sums run over sensor i's window. Each lag has its own energy, so a long delay loses no
    height to a short one. Lags count from the whole samples nearest to ``starts``. If ``exact``,
    they count from ``starts`` itself, in steps of a quarter, and the carrier's phase allows for it.
    """
    sensors, steps = np.arange(starts.shape[1]), 4 if exact else 2
    i, j = pairs(len(sensors))
    first = np.rint(starts).astype(np.int64)
    size = fft.next_fast_len(count + 2 * reach, real=True)
    short = band.frames(sensors[:-1], first[:, :-1], count)
    long = band.frames(sensors[1:], first[:, 1:] - reach, count + 2 * reach)
    energy = _energy(short)
    # The energy under the window at each lag, from what enters and leaves it.
    change = _power(long[..., count:]) - _power(long[..., : 2 * reach])
    sliding = _energy(long[..., :count])[..., None] + np.cumsum(change, axis=-1) - change
    sliding = np.maximum(sliding, 1e-4 * sliding.max(axis=-1, keepdims=True) + _TINY)
    short, long = fft.fft(short, size).conj(), fft.fft(long, size)
    cross = np.zeros((len(first), len(i), steps * size), np.complex64)  # padding interpolates
    for sensor in sensors[:-1]:
        ours = slice(*np.searchsorted(i, [sensor, sensor + 1]))
        np.multiply(short[:, sensor, None], long[:, sensor:], out=cross[:, ours, :size])
    if exact:
        apart, carrier = starts[:, j] - starts[:, i], band.shift_hz / band.rate_hz
        rest = apart - (first[:, j] - first[:, i])
        turns = rest[..., None] * np.arange(size) / size + (carrier * apart)[..., None]
        cross[..., :size] *= np.exp(2j * np.pi * turns)
    values = fft.ifft(cross, overwrite_x=True)[..., : 2 * steps * reach - steps + 1]
    held = np.repeat(sliding / steps, steps, axis=-1)
    between = sum(held[..., n : n + values.shape[-1]] for n in range(steps))  # in straight lines
    scale = steps / np.sqrt(between)[:, j - 1] / np.sqrt(energy + _TINY)[:, i, None]
    return np.asarray(values * scale)


def search(
    band: Baseband, starts: FloatArray, count: int, limits_s: FloatArray, reach_s: float
) -> Match:
    """Match windows of ``count`` samples from the fractional indices ``starts[window, sensor]``.

    Lags run to ``reach_s``, and those within a pair's own limit are preferred. The envelope |ρ|
    peaks at the group delay. The nearest crest of Re ρ lies arg ρ / ω before that.
    """
    i, j = pairs(starts.shape[1])
    first = np.rint(starts).astype(np.int64)
    reach = math.ceil(reach_s * band.rate_hz) + SEARCH_MARGIN
    values = correlate(band, starts, count, reach)
    lags_s = (np.arange(values.shape[-1]) / 2 - reach) / band.rate_hz
    weights = np.where(np.abs(lags_s) <= limits_s[:, None] + 1 / band.rate_hz, 1, _BEYOND_THE_GATE)
    place, value, turn, rival = _best_peak(values, weights.astype(np.float32))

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

    C(ω) is the cross-spectrum with the matched delay taken out, scaled so that Σ C is the
    correlation. The further delay τ maximises Re Σ C exp(iωτ). One Newton step gets there:

        τ = −slope / curvature,    slope = Σ ω Im C,    curvature = Σ ω² Re C.

    Each frequency moves τ by its influence, ω Im(C exp(iωτ)) / curvature, and the variance of τ is
    the sum of the squares of these (the sandwich estimate). With the mean frequency ω̄ and the
    variance s² of the frequencies, both weighted by Re C, the envelope peaks at the group delay

        τ_g = −Σ (ω − ω̄) Im C / (s² Σ Re C),

    whose variance is found in the same way. The crest lies ω̄ (τ_g − τ) radians from that peak.
    """
    cross, omega, bins_per_value = cross_spectra(band, starts, count, arrivals_s, match)
    # Moments about the band's middle, which single precision can hold.
    middle, size = omega.mean(), len(omega)
    powers = np.vander(omega - middle, 3, increasing=True).astype(np.complex64)
    sums = (cross.reshape(-1, size) @ powers).reshape(*cross.shape[:2], 3).astype(complex)
    total, first_moment, second_moment = np.moveaxis(sums, -1, 0)

    slope = (first_moment + middle * total).imag
    curvature = (second_moment + 2 * middle * first_moment + middle**2 * total).real
    curvature = np.maximum(curvature, 1e-3 * omega[0] ** 2)
    step_s = -slope / curvature
    influence = cross.real * _single(omega)  # Im(C exp(iωτ)) is Im C + ωτ Re C for a small step
    influence *= _single(step_s)[..., None]
    influence += cross.imag
    influence *= _single(omega)
    influence *= _single(math.sqrt(bins_per_value) / curvature)[..., None]

    height = np.maximum(total.real, 1e-3)
    offset = first_moment.real / height  # ω̄ less the band's middle
    carrier = middle + offset
    width2 = np.maximum(second_moment.real / height - offset**2, 1e-9 * middle**2)
    group_s = -(first_moment.imag - offset * total.imag) / (height * width2)
    # Σ (ω − ω̄)² (Im C)², from the same three moments of the squared influences.
    noise = influence**2 @ _single(powers.real / omega[:, None] ** 2)
    about_carrier = noise[..., 2] - 2 * offset * noise[..., 1] + offset**2 * noise[..., 0]
    group_sigma_s = np.sqrt(np.abs(about_carrier)) * curvature / (height * width2)

    edges = np.linspace(0, size, min(_SUB_BANDS, size) + 1).astype(int)
    return Delays(
        delay_s=match.delay_s + step_s,
        correlation=np.clip(total.real - slope * step_s / 2, 0, 1),
        influence=influence,
        bins_per_value=bins_per_value,
        freedom=1 / (bins_per_value * _energy(cross) + _TINY),
        phase=(group_s - step_s) * carrier,
        phase_sigma=group_sigma_s * carrier,
        carrier=carrier,
        shape=np.add.reduceat(cross.real, edges[:-1], axis=-1),
        shape_omega=(omega[edges[:-1]] + omega[edges[1:] - 1]) / 2,
    )


def cross_spectra(
    band: Baseband, starts: FloatArray, count: int, arrivals_s: FloatArray, match: Match
) -> tuple[ComplexArray, FloatArray, float]:
    """C(ω) of `refine` as ``[window, pair, bin]``, each bin's ω, and the bins to each value."""
    sensors = np.arange(starts.shape[1])
    i, j = pairs(len(sensors))
    first = np.rint(starts + arrivals_s * band.rate_hz).astype(np.int64)
    size = fft.next_fast_len(count, real=True)
    taper, bins_per_value = _taper(count, size)
    spectra = fft.fft(band.frames(sensors, first, count) * taper, size, overwrite_x=True)
    spectra.view(np.float32)[:] *= 1 / np.sqrt(_energy(spectra) + _TINY)[..., None]
    omega = 2 * np.pi * (band.shift_hz + np.arange(size) * band.rate_hz / size)

    # The windows were cut whole samples apart, and a turn of phase makes the rest of the delay.
    moved = first[:, j] - first[:, i]
    left_s = match.delay_s - (moved - (starts[:, j] - starts[:, i])) / band.rate_hz
    lowest_turns = band.shift_hz * (left_s + moved / band.rate_hz) % 1 + match.upside_down / 2
    angle = _single(left_s)[..., None] * _single(omega - omega[0])
    angle += _single(2 * np.pi * lowest_turns)[..., None]
    cross = np.empty(angle.shape, np.complex64)
    cross.real, cross.imag = np.cos(angle), np.sin(angle)
    for pair, (one, other) in enumerate(zip(i, j, strict=True)):
        cross[:, pair] *= spectra[:, one].conj() * spectra[:, other]
    return cross, omega, bins_per_value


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
    taper = cosine_taper(count + 2, 2 * _TAPER)[1:-1]
    return _single(taper), float(size * (taper**4).sum() / (taper**2).sum() ** 2)


def _single(values: FloatArray) -> FloatArray:
    return values.astype(np.float32)


def _power(values: ComplexArray) -> FloatArray:
    return values.real**2 + values.imag**2


def _energy(values: ComplexArray) -> FloatArray:
    return np.asarray(np.vecdot(values, values).real)

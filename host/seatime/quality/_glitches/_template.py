"""A pulse's shape from its noisy stack.

A day's stack still holds a fifth of the microseism, which would be printed into the data at every
pulse. So the shape is built from the few simple curves that the whitened stack demands, chosen by
orthogonal least squares (Chen, Billings and Luo 1989). A sharp onset is then known in the
microseism band from the quiet bands beside it.

A curve g, made orthogonal to those already chosen, lowers χ² by (g · residual)² / |g|². The best of
n independent places does so by about 2 ln n in pure noise (Donoho and Johnstone 1994). A curve is
taken while it gains 4 more than that.
"""

from functools import lru_cache

import numpy as np
from scipy import fft, linalg

from seatime._arrays import FloatArray
from seatime.dsp import cosine_taper
from seatime.quality._glitches._whitening import filtered, smoothed

_MOST_CURVES = 120  # a limit on the work
_LEAST_ENERGY = 1e-6  # of a curve's own: with less left, the chosen curves already make it
_ROUNDED = 1000.0  # sigmas: taking off a larger part would leave mostly its rounding errors
_SEEN = 100.0  # the χ² at which a band of the pulse is measured to 10 % in amplitude
_TAPERED = 0.04  # of the window, at each end


def fit_template(stack: FloatArray, precision: FloatArray, taps: FloatArray) -> FloatArray:
    """The pulse that, filtered by ``taps``, explains a ``stack`` of variance 1 / ``precision``."""
    length = len(stack)
    curves, thresholds = _dictionary(length)
    size = curves.shape[1]
    white = np.roll(filtered(np.roll(curves, size // 2, axis=1), taps), -(size // 2), axis=1)
    root, norms = np.sqrt(precision), np.linalg.norm(white, axis=1, keepdims=True)
    matched = fft.rfft(white / norms).conj().astype(np.complex64)

    def correlate(values: FloatArray) -> FloatArray:
        """With each curve, at each place. Single precision is enough to choose among them."""
        spectrum = fft.rfft(values * root / root.max(), size).astype(np.complex64)
        return np.asarray(fft.irfft(matched * spectrum, size)[:, :length])

    # For each curve at each place: its product with what is left, and the energy that it adds.
    left = (target := stack * root).copy()
    products = correlate(left)
    spectra = fft.rfft((white / norms) ** 2).conj() * fft.rfft(precision / precision.max(), size)
    energies = fft.irfft(spectra, size)[:, :length].astype(np.float32)
    basis = np.zeros((_MOST_CURVES + 1, length))
    triangle = np.zeros((_MOST_CURVES + 1, _MOST_CURVES + 1))
    chosen: list[tuple[int, int]] = []
    column = root  # first a constant: a tide's slope, and no part of the pulse
    for count in range(_MOST_CURVES + 1):
        triangle[:count, count] = basis[:count] @ column
        new = column - triangle[:count, count] @ basis[:count]
        triangle[count, count] = np.linalg.norm(new)
        basis[count] = new / triangle[count, count]
        shares, part = correlate(basis[count]), float(basis[count] @ left)
        left -= part * basis[count]
        products = correlate(left) if abs(part) > _ROUNDED else products - part * shares
        energies -= shares**2
        margins = products**2 / np.maximum(energies, _LEAST_ENERGY) - thresholds
        kind, place = map(int, np.unravel_index(margins.argmax(), margins.shape))
        if margins[kind, place] <= 0 or count == _MOST_CURVES:
            break
        chosen.append((kind, place))
        column = np.roll(white[kind], place)[:length] * root
    used = len(chosen) + 1
    weights = linalg.solve_triangular(triangle[:used, :used], basis[:used] @ target)[1:]
    template = np.zeros(length)
    for weight, (kind, place) in zip(weights, chosen, strict=True):
        template += weight * np.roll(curves[kind], place)[:length]
    return tapered(_restrained(template, taps, float(np.median(precision)))) if chosen else template


def _restrained(template: FloatArray, taps: FloatArray, precision: float) -> FloatArray:
    """Above the last band that shows the pulse, its spectrum must go on falling as it did.

    Narrow curves that mend the fit in a quiet band cost nothing in a loud one, and would ring.
    """
    size = fft.next_fast_len(2 * len(template) + len(taps), real=True)
    spectrum, bins = fft.rfft(template, size), np.arange(size // 2 + 1)
    power = smoothed(np.abs(spectrum) ** 2, 0.2)
    white = smoothed(np.abs(spectrum * fft.rfft(taps, size)) ** 2, 0.2)
    seen = np.flatnonzero(white * precision * 0.8 * bins / size > _SEEN)
    if not len(seen) or seen[-1] > 0.9 * bins[-1] or seen[-1] < 8:
        return template
    last = int(seen[-1] / 1.25)
    slope = np.clip(np.log2(power[last // 2] / power[last]), 0, 6)
    most = power[last] * (last / bins.clip(last)) ** slope
    gain = np.where(bins > seen[-1], np.sqrt(most / np.maximum(power, most)), 1)
    return np.asarray(fft.irfft(spectrum * smoothed(gain, 0.1), size)[: len(template)])


def tapered(template: FloatArray) -> FloatArray:
    """Brought to 0 at both ends."""
    return np.asarray(template * cosine_taper(len(template), 2 * _TAPERED))


@lru_cache(maxsize=4)
def _dictionary(length: int) -> tuple[FloatArray, FloatArray]:
    """Curves about sample 0 of a ring, and the χ² that each must explain at each place.

    They are bumps, steps and kinks that decay, and wavelets, at every scale. A narrow curve has
    more places in which to fit noise, so must explain more. None may reach out of the window.
    """
    size = fft.next_fast_len(2 * length, real=True)
    t = fft.fftfreq(size, 1 / size)
    after = np.maximum(t, 0)
    listed = []  # each curve, its finest detail, and its reach before and after its place
    for width in _scales(0.25, length / 10, 2):
        listed.append((np.exp(-0.5 * (t / width) ** 2), width, 3 * width, 3 * width))
    for decay in _scales(2, length / 6, 3):
        fall = np.exp(-after / decay) * (t >= 0)
        listed += [(fall, 1, 0, 4 * decay), (fall * after / decay, decay / 8, 0, 6 * decay)]
    for period in _scales(3, length / 16, 1.7):
        wavelet = np.exp(-0.5 * (t / period) ** 2) * np.cos(2 * np.pi * t / period)
        listed.append((wavelet, period / 4, 3 * period, 3 * period))
    places = np.arange(length)
    thresholds = [
        np.where(
            (places >= before) & (places < length - beyond),
            2 * np.log(length / max(detail, 1)) + 4,
            np.inf,
        )
        for _, detail, before, beyond in listed
    ]
    return np.array([curve for curve, *_ in listed]), np.array(thresholds, np.float32)


def _scales(least: float, most: float, ratio: float) -> FloatArray:
    return np.asarray(least * ratio ** np.arange(np.log(most / least) / np.log(ratio)))

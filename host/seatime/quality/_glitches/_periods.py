"""The periods at which a whitened series repeats itself.

With the autocorrelation C(τ) = Σ x(t) x(t + τ), and V(τ) its variance in noise, a period T scores

    z(T) = Σₘ C(mT) / √(Σₘ V(mT)),   m = 1, 2, …

V is proportional to the number of pairs of samples at that lag. In noise, z is standard normal.
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft, ndimage

from seatime._arrays import BoolArray, FloatArray
from seatime.quality._glitches._whitening import smoothed

LEAST_PULSES = 4  # a period is searched for only if the series holds so many of it
_FINE = 4  # lags to a sample
_COARSE = 16  # lags over which the number of pairs hardly changes
_FIRST_LAGS = 8  # multiples of a period that the first sweep looks at
_CANDIDATES = 4
_LEAST_SCORE = 7.0  # the best of 10⁶ periods reaches about 5 in Gaussian noise
_CHI2_MEDIAN = 0.455  # of the square of a standard normal variable


def candidate_periods(white: FloatArray, usable: BoolArray, shortest: float) -> Iterator[float]:
    """Periods at whose multiples the autocorrelation stands out, the strongest first.

    That sum is the energy of the series folded at the period, and is greatest at the true one:
    half the period takes in empty lags, and twice the period misses every other peak.
    """
    longest = len(white) / LEAST_PULSES
    if longest <= shortest or not white.any():
        return
    power = _power(white)
    # A huge pulse rings even when downweighted, and the ringing would pass for a period of its own.
    level = smoothed(power, 0.15)
    products = _autocorrelation(power / np.maximum(level / np.median(level), 1), len(white))
    pairs = _pairs(usable)
    # Real noise is neither quite white nor steady, so the scatter is measured, not assumed.
    scatter = np.median(products[::_FINE] ** 2 / pairs, overwrite_input=True) / _CHI2_MEDIAN
    variances = np.repeat(pairs * np.float32(max(float(scatter), 0.5)), _FINE)

    def score(periods: FloatArray, multiples: int) -> FloatArray:
        total, variance = np.zeros(len(periods)), np.zeros(len(periods))
        for multiple in range(1, multiples + 1):
            lags = np.rint(periods * (multiple * _FINE)).astype(np.intp)
            lags = lags[: lags.searchsorted(len(products))]
            total[: len(lags)] += products[lags]
            variance[: len(lags)] += variances[lags]
        return np.asarray(total / np.sqrt(variance))

    def refined(period: float) -> tuple[float, float]:
        """The best score near a period, and where it is. With m multiples a peak is 1/m wide."""
        most, multiples, reach = int(len(white) / period), 2 * _FIRST_LAGS, 1.0
        while True:
            multiples = min(multiples, most)
            near = period + np.linspace(-reach, reach, int(8 * reach * multiples) + 1)
            lags = np.rint(np.outer(near, np.arange(1, multiples + 1) * _FINE)).astype(np.intp)
            inside, lags = lags < len(products), lags.clip(max=len(products) - 1)
            variance = np.sum(variances[lags], axis=1, where=inside)
            scores = np.sum(products[lags], axis=1, where=inside) / np.sqrt(variance.clip(1e-30))
            period = float(near[scores.argmax()])
            if multiples == most:
                return float(scores.max()), period
            multiples, reach = 4 * multiples, 4 / multiples

    periods = np.arange(shortest, longest, 1 / _FIRST_LAGS)
    scores = score(periods, _FIRST_LAGS)
    found: list[tuple[float, float]] = []
    for _ in range(_CANDIDATES):
        best = float(periods[scores.argmax()])
        if scores.max() < _LEAST_SCORE:
            break
        parts = [best / divisor for divisor in range(1, 25) if best / divisor >= shortest]
        period = max(map(refined, parts))[1]
        found.append(
            max(refined(k * period) for k in range(1, 13) if k == 1 or k * period < longest)
        )
        period = found[-1][1]
        scores[np.abs(periods - best) < 30] = 0
        scores[np.abs(periods - np.rint(periods / period) * period) < 30] = 0
    yield from (
        period for strength, period in sorted(found, reverse=True) if strength > _LEAST_SCORE
    )


def sharpest_place(white: FloatArray, period: float) -> float | None:
    """Where in its first cycle a folded series is strongest; None if all the cycle is alike.

    A steady tone also repeats, but is no pulse.
    """
    size = int(period)
    starts = np.rint(np.arange(0, len(white), period)).astype(np.intp)
    padded = np.append(white, np.zeros(size + 1))
    energy = np.sum([padded[start : start + size] for start in starts], axis=0) ** 2
    smooth = ndimage.uniform_filter1d(energy, 31, mode="wrap")
    return float(smooth.argmax()) if smooth.max() > 3 * np.quantile(smooth, 0.3) else None


def _power(values: FloatArray) -> FloatArray:
    size = 2 * fft.next_fast_len(len(values), real=True)
    return np.asarray(np.abs(fft.rfft(values.astype(np.float32), size)) ** 2, float)


def _autocorrelation(power: FloatArray, count: int) -> FloatArray:
    """At `_FINE` lags to a sample. Each fraction has a column, and all are transformed at once."""
    angles = np.outer(np.linspace(0, np.pi, len(power)), np.arange(_FINE) / _FINE).astype("f4")
    spectra = np.empty(angles.shape, np.complex64)
    spectra.real, spectra.imag = np.cos(angles), np.sin(angles)
    spectra *= power.astype(np.float32)[:, None]
    return np.asarray(fft.irfft(spectra, axis=0)[:count].ravel())


def _pairs(usable: BoolArray) -> FloatArray:
    """How many pairs of usable samples there are at each lag; at least 1."""
    counts = np.add.reduceat(usable, np.arange(0, len(usable), _COARSE), dtype=float)
    coarse = fft.irfft(_power(counts))[: len(counts)] / _COARSE
    return np.repeat(coarse.astype(np.float32).clip(1), _COARSE)[: len(usable)]

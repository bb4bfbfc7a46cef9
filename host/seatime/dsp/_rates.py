"""Changes of rate by a whole factor, as matrix products that stay in the processor's cache."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seatime._arrays import FloatArray, IntArray

_BETA = 10.2  # Kaiser's parameter for a stop band 100 dB down
_HALF = 7  # thinned samples to either side; the filter then falls from 0.27 to 0.73 of their rate
_SAMPLES_AT_ONCE = 1 << 15
_NODES = 8


def kaiser_sinc(lags: np.ndarray, cutoff: float, half_width: int) -> FloatArray:
    """A low-pass, not normalised, whose ``cutoff`` is a fraction of the Nyquist frequency."""
    taper = np.i0(_BETA * np.sqrt(np.maximum(1 - (lags / half_width) ** 2, 0))) - 1
    return np.asarray(np.sinc(cutoff * lags) * taper)


def thin(samples: FloatArray, factor: int) -> FloatArray:
    """Every ``factor``-th sample, and one more, free of aliases in the lower half of the new band.

    Beyond its ends, the series is continued by its mirror image.

    >>> thin(np.arange(400.0), 4)[50:53].round(6).tolist()
    [200.0, 204.0, 208.0]
    """
    phases, size = _phases(factor), len(samples)
    thinned = np.empty((size - 1) // factor + 2)
    step = max(_SAMPLES_AT_ONCE // factor, 8 * _HALF)
    for first in range(0, len(thinned), step):
        count = min(step, len(thinned) - first)
        low, high = (first - _HALF) * factor, (first + count + _HALF - 1) * factor
        if low >= 0 and high <= size:
            part = samples[low:high]
        else:
            period = max(2 * size - 2, 1)
            places = np.arange(low, high) % period
            part = samples[np.minimum(places, period - places)]
        # Row p holds each block's product with part p of the filter. A value sums a diagonal.
        sums = phases @ np.asarray(part, np.float64).reshape(-1, factor).T
        strides = sums.strides[0] + sums.itemsize, sums.itemsize
        diagonals = np.ndarray((len(phases), count), float, sums, strides=strides)
        diagonals.sum(axis=0, out=thinned[first : first + count])
    return thinned


def from_nodes(curve: Callable[[IntArray], FloatArray], count: int, spacing: int) -> FloatArray:
    """A smooth ``curve`` at the indices below ``count``, of which it is asked only for a few.

    Between nodes that are ``spacing`` apart, it is Lagrange's polynomial through the nearest eight.
    With eight nodes to a period, that is off by 10⁻⁴ of the amplitude; with sixteen, by 10⁻⁶.

    >>> from_nodes(lambda at: 1.0 + at**2, 5, 3).round(9).tolist()
    [1.0, 2.0, 5.0, 10.0, 17.0]
    """
    if spacing <= 1 or not count:
        return curve(np.arange(count))
    nodes = np.arange(1 - _NODES // 2, -(-count // spacing) + _NODES // 2)
    rows = np.ascontiguousarray(sliding_window_view(curve(nodes * spacing), _NODES))
    powers = np.vander(np.arange(spacing) / spacing, _NODES).T
    weights = np.linalg.solve(np.vander(nodes[:_NODES].astype(float)).T, powers)
    return np.asarray(rows @ weights).ravel()[:count]


@lru_cache(maxsize=16)
def _phases(factor: int) -> FloatArray:
    taps = kaiser_sinc(np.arange(-_HALF * factor, _HALF * factor), 1 / factor, _HALF * factor)
    return np.asarray(taps.reshape(-1, factor) / taps.sum())

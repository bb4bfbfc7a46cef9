"""The integer CDF(2,4) wavelet transform in which floats send their records."""

import numpy as np

from seatime._arrays import IntArray
from seatime.errors import InputError

ALL_STAGES = 6  # a float that sends fewer has left out the finest
_ROOT_TWO = 239, 169  # the float's fraction for √2


def inverse_cdf24(coefficients: IntArray, stages: int, *, normalised: bool = True) -> IntArray:
    """Samples from the coarsest approximation followed by ``stages`` details, coarse to fine.

    The edges are those of the edge-corrected transform. Every division truncates toward zero, as on
    the float.

    >>> inverse_cdf24(np.array([2, 4, 6, 8, 0, 0, 0, 0]), 1, normalised=False).tolist()
    [2, 3, 4, 5, 6, 7, 8, 8]
    """
    length = len(coefficients) >> stages
    if length << stages != len(coefficients) or length < 3:
        raise InputError(f"{len(coefficients)} coefficients do not make {stages} wavelet stages")
    larger, smaller = _ROOT_TWO if normalised else (1, 1)
    values = coefficients.astype(np.int64)
    a: IntArray = values[:length]
    for _ in range(stages):
        d = _divide(values[len(a) : 2 * len(a)] * larger, smaller)
        a = _divide(a * smaller, larger)
        a[2:-1] += _divide(3 * (d[:-3] + d[3:]), 64) - _divide(19 * (d[1:-2] + d[2:-1]), 64)
        a[[0, 1, -1]] -= _divide(np.array([2 * d[0], d[0] + d[1], d[-2] + d[-1]]), 4)
        d += _divide(a + np.append(a[1:], a[-1]), 2)
        a = np.column_stack([a, d]).ravel()
    for _ in range(ALL_STAGES - stages):
        a = _divide(a * smaller, larger)
    if np.abs(a).max() >= 2**31:
        raise InputError("its wavelet coefficients give samples beyond 32 bits, so are damaged")
    return a.astype(np.int32)


def _divide(values: IntArray, divisor: int) -> IntArray:
    return np.asarray(np.sign(values) * (np.abs(values) // divisor))

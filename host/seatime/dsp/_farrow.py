"""A filter whose taps are polynomials in the fraction of a sample (Farrow 1988)."""

import numpy as np

from seatime._arrays import FloatArray
from seatime.dsp._compiled import compiled


def farrow(samples: FloatArray, at: FloatArray, weights: FloatArray) -> FloatArray:
    """y = Σₚ (2f − 1)ᵖ Σⱼ weights[p, j] · samples[n + j], at each index n + f with 0 ≤ f < 1.

    ``weights`` has an even number of rows.

    >>> farrow(np.array([0.0, 8, 4]), np.array([0.25, 1.5]), np.array([[1, 1], [-1, 1]]) / 2)
    array([2., 6.])
    """
    if at.min() < 0 or int(at.max()) + weights.shape[1] > len(samples):
        raise IndexError("the filter reaches beyond the samples")
    values = np.empty(len(at))
    _filter(samples, at, weights, values)
    return values


@compiled
def _filter(samples: FloatArray, at: FloatArray, weights: FloatArray, values: FloatArray) -> None:
    for k in range(len(at)):
        whole = int(at[k])
        near, x, total = samples[whole:], 2 * (at[k] - whole) - 1, 0.0
        for power in range(len(weights) - 2, -1, -2):  # Horner's rule, two powers at a time
            even, odd, pair = weights[power], weights[power + 1], 0.0
            for j in range(len(even)):
                pair += (even[j] + x * odd[j]) * near[j]
            total = total * x * x + pair
        values[k] = total

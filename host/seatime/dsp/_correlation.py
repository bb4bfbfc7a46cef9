"""Peaks of correlations, between the samples."""

import numpy as np

from seatime._arrays import FloatArray


def peak(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The index, with its fraction, and the height of the maximum along the last axis.

    A parabola is laid through the highest sample and its neighbours. A maximum at either end is
    returned as it is.

    >>> [float(x) for x in peak(1 - (np.arange(5) - 2.25) ** 2)]
    [2.25, 1.0]
    """
    top = values.argmax(axis=-1)[..., None]
    last = values.shape[-1] - 1
    left, centre, right = (
        np.take_along_axis(values, np.clip(top + step, 0, last), axis=-1)[..., 0]
        for step in (-1, 0, 1)
    )
    curve = left - 2 * centre + right
    inner = (top[..., 0] > 0) & (top[..., 0] < last) & (curve < 0)
    shift = np.where(inner, 0.5 * (left - right) / np.where(inner, curve, 1), 0)
    return top[..., 0] + shift, centre - 0.25 * (left - right) * shift

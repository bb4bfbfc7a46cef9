"""Peaks of correlations, between the samples."""

import numpy as np

from seatime._arrays import ComplexArray, FloatArray, IntArray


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
    return top[..., 0].astype(float) + shift, centre - 0.25 * (left - right) * shift


def crest(analytic: ComplexArray, near: IntArray) -> tuple[FloatArray, FloatArray]:
    """Where the phase of an analytic signal passes zero next to index ``near``, and its size there.

    ``near`` has the shape of ``analytic``, but for its last axis, and does not point at an end.
    Unlike a parabola's peak, this has no bias at few samples a period.

    >>> wave = 2 * np.exp(1j * (np.arange(9) - 4.3))
    >>> [x.round(6).tolist() for x in crest(wave, np.array([4]))]
    [[4.3], [2.0]]
    """
    left, centre, right = (np.take_along_axis(analytic, near + k, axis=-1) for k in (-1, 0, 1))
    early = np.angle(centre) < 0
    other = np.where(early, right, left)
    turn = np.abs(np.angle(other * centre.conj()))
    share = np.minimum(np.abs(np.angle(centre)) / np.maximum(turn, 1e-9), 1)
    size = (1 - share) * np.abs(centre) + share * np.abs(other)
    return np.asarray(near + np.where(early, share, -share), float), size

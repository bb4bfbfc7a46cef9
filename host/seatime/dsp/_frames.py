"""The taper, the spectra of frames without gaps, and the round rate that a true one stands for."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seatime._arrays import BoolArray, ComplexArray, FloatArray

RATE_TOLERANCE = 1e-4  # 100 ppm: no working crystal is further from its nominal rate


def nominal_rate_hz(rate_hz: float) -> float:
    """The round rate, or below 1 Hz the round interval, of which this is the true one, if any.

    >>> nominal_rate_hz(62.49997), nominal_rate_hz(1 / 120.0001) == 1 / 120, nominal_rate_hz(20.007)
    (62.5, True, 20.007)
    """
    for digits in range(1, 5):
        intervals = [1 / float(f"{1 / rate_hz:.{digits}g}")] if rate_hz < 1 else []
        for nominal in (float(f"{rate_hz:.{digits}g}"), *intervals):
            if abs(rate_hz - nominal) <= RATE_TOLERANCE * nominal:
                return nominal
    return rate_hz


def cosine_taper(count: int, share: float = 1.0) -> FloatArray:
    """Weights that rise from 0 to 1 as sin² and fall again, over a ``share`` of ``count`` samples.

    The share is that of both ends together. This is the Tukey window, and with 1 the Hann window.

    >>> cosine_taper(9, 0.5).round(2).tolist()
    [0.0, 0.5, 1.0, 1.0, 1.0, 1.0, 1.0, 0.5, 0.0]
    """
    weights, ramp = np.ones(count), min(share, 1) * (count - 1) / 2
    if ramp > 0:
        rise = np.sin(np.pi / 2 * np.arange(ramp) / ramp) ** 2
        weights[: len(rise)], weights[count - len(rise) :] = rise, rise[::-1]
    return weights


def frame_spectra(
    samples: FloatArray, present: BoolArray, size: int, step: int, most: int | None = None
) -> ComplexArray:
    """Spectra [..., frame, frequency] of the first difference, in the frames that have no gap.

    A frame of ``size`` samples begins every ``step``; it loses its mean and gets a Hann taper. Of
    more than ``most`` frames, an even choice is taken. The difference keeps a tide from leaking
    into all frequencies, and multiplies the power by (2 sin πf)², with f in cycles a sample.
    """
    from scipy import fft

    missing, starts = np.flatnonzero(~present), np.arange(0, samples.shape[-1] - size, step)
    starts = starts[missing.searchsorted(starts + size + 1) == missing.searchsorted(starts)]
    if not len(starts):
        return np.empty((*samples.shape[:-1], 0, size // 2 + 1), complex)
    if most:
        starts = starts[:: 1 + len(starts) // most]
    frames = np.diff(sliding_window_view(samples, size + 1, axis=-1)[..., starts, :])
    frames -= frames.mean(axis=-1, keepdims=True)
    frames *= cosine_taper(size)
    return np.asarray(fft.rfft(frames))

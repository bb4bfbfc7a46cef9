"""The vertical's noise as transfer functions predict it, wherever the prediction helps."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from seatime._arrays import BoolArray, ComplexArray, FloatArray
from seatime.dsp import cosine_taper
from seatime.quality._tilt._transfer import FRAME, pooled

CELL = 256  # samples over which a prediction is judged
_HOP = CELL // 4
# A lesser model must leave this many times less than the full one: horizontals, pressure, none.
_HANDICAPS = np.array([1.0, 1.5, 1.5, 1.6])


def predictions(functions: ComplexArray, inputs: FloatArray, present: BoolArray) -> FloatArray:
    """A row for each model. An input holds its value through a gap."""
    steps = np.diff(inputs, prepend=inputs[:, :1]) * (present & np.roll(present, 1, axis=1))
    summing = 1 - np.exp(-2j * np.pi * fft.rfftfreq(FRAME).clip(1 / FRAME))
    taps = fft.fftshift(fft.irfft(functions / summing), axes=-1)
    taper = np.minimum(2 * cosine_taper(FRAME + 1)[:-1], 1)
    taps *= taper
    taps -= taper * taps.sum(axis=-1, keepdims=True) / taper.sum()  # or a tide would come through
    count = inputs.shape[1]
    size = fft.next_fast_len(count + FRAME, real=True)
    spectra = np.einsum("mif,if->mf", fft.rfft(taps, size), fft.rfft(steps, size))
    return np.asarray(fft.irfft(spectra, size)[:, FRAME // 2 :][:, :count])


def guarded(vertical: FloatArray, present: BoolArray, models: FloatArray) -> FloatArray:
    """The first model, but another or none in the cells of time and frequency where it does harm.

    A bump on the pressure gauge, or a gap in an input, would otherwise be printed on the vertical.
    """
    choices = np.vstack([models, np.zeros(len(vertical))])
    left = np.diff(vertical - choices, prepend=0) * (present & np.append(False, present[:-1]))
    power = np.abs(_cells(left)) ** 2
    usual = np.maximum(np.median(power[0, power[0].any(axis=1)], axis=0), 1e-300)
    power = ndimage.uniform_filter1d(pooled(power / usual, 0.25, 3), 3, axis=1)
    best = np.argmin(power * _HANDICAPS[:, None, None], axis=0)
    changes = np.take_along_axis(_cells(choices - choices[0]), best[None], 0)[0]
    frames = (fft.irfft(changes) * _taper() / 1.5).reshape(len(changes), 4, _HOP)
    total = np.zeros((len(frames) + 3, _HOP))
    for quarter in range(4):
        total[quarter : quarter + len(frames)] += frames[:, quarter]
    return np.asarray(models[0] + total.ravel()[CELL:][: len(vertical)])


def _cells(rows: FloatArray) -> ComplexArray:
    frames = sliding_window_view(np.pad(rows, ((0, 0), (CELL, CELL))), CELL, axis=1)[:, ::_HOP]
    return np.asarray(fft.rfft(frames * _taper()))


def _taper() -> FloatArray:
    return cosine_taper(CELL + 1)[:-1]

"""A train of pulses of one shape, each with its own size and time, and small changes of shape."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from seatime._arrays import ComplexArray, FloatArray

_FINE = 32  # points to a sample, between which a straight line is as good as the curve
VARIATIONS = 2
_CORE = 4.0  # samples
_MARGIN = 32  # samples of zeros about a curve, to take the ringing of a shift


@dataclass(frozen=True)
class Train:
    """Pulse k is ``sizes[k] * template + changes[k] @ variations``, from sample ``starts[k]`` on.

    ``expected`` holds the logged starts. With none, the pulses come at a steady period.
    """

    template: FloatArray
    starts: FloatArray
    sizes: FloatArray
    changes: FloatArray
    expected: FloatArray | None = None
    centre: int = 0  # of the template, where it is sharpest

    @cached_property
    def slope(self) -> FloatArray:
        """The template's derivative."""
        size = len(self.template) + 2 * _MARGIN
        spectrum = fft.rfft(self.template, size) * 2j * np.pi * fft.rfftfreq(size)
        return np.asarray(fft.irfft(spectrum, size)[: len(self.template)])

    @cached_property
    def variations(self) -> FloatArray:
        """How the template changes as it widens, and as its sharpest part alone grows."""
        lags = np.arange(len(self.template)) - self.centre
        core = np.exp(-0.5 * (lags / _CORE) ** 2)
        return np.array([-lags * np.gradient(self.template), core * self.template])

    def pulse(self, number: int, at: FloatArray) -> FloatArray:
        """One pulse's values ``at`` some samples after its start, with their fractions."""
        places = np.clip((at + _MARGIN) * _FINE, 0, len(self._fine) - 2)
        below, parts = places.astype(np.intp), np.append(self.sizes[number], self.changes[number])
        low, high = (self._fine.take(rows, axis=0) @ parts for rows in (below, below + 1))
        return np.asarray(low + (high - low) * (places - below))

    def render(self, count: int) -> FloatArray:
        """The whole train on a series of ``count`` samples."""
        length, total = len(self.template), np.zeros(count)
        size, firsts = fft.next_fast_len(length + 2 * _MARGIN, real=True), np.ceil(self.starts)
        parts = np.c_[self.sizes, self.changes] * (self.sizes != 0)[:, None]
        spectra = parts @ fft.rfft([self.template, *self.variations], size)
        pulses = fft.irfft(spectra * _turns(firsts - self.starts, size), size)
        for pulse, first in zip(pulses, firsts.astype(int).tolist(), strict=True):
            part = total[max(first, 0) : max(first + length, 0)]
            part += pulse[max(-first, 0) :][: len(part)]
        return total

    @cached_property
    def _fine(self) -> FloatArray:
        curves = np.pad([self.template, *self.variations], ((0, 0), (_MARGIN, _MARGIN)))
        size = fft.next_fast_len(curves.shape[1], real=True)
        spectra = fft.rfft(curves, size)
        spectra[:, -1] /= 2 - size % 2  # the Nyquist term, if any, is shared with its image
        return np.ascontiguousarray(fft.irfft(spectra * _FINE, size * _FINE).T)


def rows_at(series: FloatArray, starts: FloatArray, length: int) -> FloatArray:
    """``length`` samples from each start, interpolated; 0 beyond the series."""
    size = fft.next_fast_len(length + 2 * _MARGIN, real=True)
    whole = np.rint(starts)
    spectra = fft.rfft(nearest_rows(series, whole - _MARGIN, size))
    spectra *= _turns(starts - whole, size)
    return np.asarray(fft.irfft(spectra, size)[:, _MARGIN : _MARGIN + length])


def _turns(shifts: FloatArray, size: int) -> ComplexArray:
    """The factors that move each row's spectrum earlier by its shift."""
    return np.vander(np.exp(2j * np.pi * shifts / size), size // 2 + 1, increasing=True)


def nearest_rows(series: np.ndarray, starts: FloatArray, length: int) -> np.ndarray:
    """``length`` samples from the one nearest each start; 0 beyond the series."""
    rows = np.zeros((len(starts), length), series.dtype)
    for row, start in zip(rows, np.rint(starts).astype(int).tolist(), strict=True):
        part = series[max(start, 0) : max(start + length, 0)]
        row[max(-start, 0) :][: len(part)] = part
    return rows

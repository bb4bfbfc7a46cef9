"""Hourly power spectra after McNamara and Buland (2004), with ObsPy's windows and period bins.

An hour is cut into windows of N samples, the largest power of two within a quarter of it, that
overlap by 75 %. Each window x loses its straight line and gets a taper w. The density is Welch's

    P(f) = 2 mean |FFT(w x)|² / (rate Σ w²),

and a period's level is the mean of 10 log₁₀ P over the octave about it.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from seatime import dsp
from seatime._arrays import FloatArray, IntArray
from seatime.dsp import cosine_taper, nominal_rate_hz

SEGMENT_S = 3600
STEP_S = 1800
_TAPERED_FRACTION = 0.2
LEAST_SAMPLES = 64  # in a segment
_OCTAVE_STEP = 2**0.125
_SINGLE_RANGE = 1e-11  # single precision's rounding noise lies about 135 dB below the total power
_COMPILED_FROM = 8192  # samples in a window; below, loading the kernel costs more than it saves
_BATCH_SAMPLES = 1 << 17  # a batch of windows and its spectra stay in the processor's cache


@dataclass(frozen=True)
class Plan:
    """All that depends on the sample rate alone."""

    count: int  # samples in a segment
    nfft: int
    taper: FloatArray
    frequencies_hz: FloatArray  # without zero
    period_s: FloatArray
    edges: IntArray  # the frequency indices at which any bin begins
    bins: FloatArray  # turns sums from edge to edge into the mean of each period bin
    scale: FloatArray


@lru_cache(maxsize=4)
def plan(rate_hz: float) -> Plan:
    rate_hz = nominal_rate_hz(rate_hz)  # so that a clock's error moves no bin
    count = int(rate_hz * SEGMENT_S + 1e-6)
    nfft = 1 << int(np.log2(count / 4))
    edge = int(nfft * _TAPERED_FRACTION / 2 + 0.5)
    taper = cosine_taper(nfft, 2 * (edge - 1) / (nfft - 1))
    frequencies_hz = np.fft.rfftfreq(nfft, 1 / rate_hz)[1:]
    periods = 1 / frequencies_hz[::-1]
    # Bins are an octave wide. Their edges fall on FFT periods, so the order of these operations
    # decides which side such a period is on; it is the order that ObsPy's bins come from.
    lefts = [periods[0] / 2**0.5]
    while np.sqrt(lefts[-1] * (lefts[-1] * 2)) < periods[-1]:
        lefts.append(lefts[-1] * _OCTAVE_STEP)
    left = np.array(lefts)
    first = len(periods) - np.searchsorted(periods, 2 * left, side="right")
    last = len(periods) - np.searchsorted(periods, left, side="left")
    scale = np.full(nfft // 2, 2 / (rate_hz * np.sum(taper**2)))
    scale[-1] /= 2  # the Nyquist frequency has no negative twin
    edges = np.unique([first, last])[:-1]
    bins = ((edges >= first[:, None]) & (edges < last[:, None])) / (last - first)[:, None]
    return Plan(count, nfft, taper, frequencies_hz, np.sqrt(left * (left * 2)), edges, bins, scale)


class Welch:
    """Spectra of segments: windows overlap by 75 %, each detrended and tapered.

    Works in single precision, until a spectrum spans more than that can hold.
    """

    def __init__(self, layout: Plan) -> None:
        self._layout = layout
        self._use(np.float32)

    def levels_db(self, segment: FloatArray, low: float, high: float) -> FloatArray:
        """The level in each period bin, of a segment whose samples lie from ``low`` to ``high``."""
        scaled = np.empty(len(segment), self._lines.dtype)
        # The offset goes before the precision does; the scale keeps squares within range.
        exact = np.promote_types(segment.dtype, scaled.dtype)
        np.subtract(segment, (low + high) / 2, out=scaled, dtype=exact, casting="same_kind")
        scaled *= 1 / (high - low)
        power = self._power(scaled)
        white = float(scaled @ scaled) / len(scaled) * self._layout.nfft
        if scaled.dtype == np.float32 and power.min() < _SINGLE_RANGE * white:
            self._use(np.float64)
            return self.levels_db(segment, low, high)
        power = np.maximum(power * self._scale, np.finfo(power.dtype).tiny)
        return binned_db(power, self._layout) + 20 * float(np.log10(high - low))

    def _use(self, dtype: type[np.floating]) -> None:
        nfft = self._layout.nfft
        ramp = np.arange(nfft) - (nfft - 1) / 2
        lines = np.array([np.full(nfft, nfft**-0.5), ramp / np.linalg.norm(ramp)])  # orthonormal
        self._lines: FloatArray = lines.astype(dtype)
        self._taper: FloatArray = self._layout.taper.astype(dtype)
        self._scale: FloatArray = self._layout.scale.astype(dtype)
        self._edge = int(np.argmax(self._layout.taper == 1))
        # The transform does four windows at once, at little more than the cost of one.
        self._windows = (self._layout.count - nfft) // (nfft // 4) + 1
        rows = 4 * min(max(_BATCH_SAMPLES // (4 * nfft), 1), -(-self._windows // 4))
        self._batch: FloatArray = np.empty((rows, nfft), dtype)

    def _trends(self, segment: FloatArray) -> FloatArray:
        """Each window's share of the two lines, from sums over the quarters that windows share."""
        count, size = self._windows, self._layout.nfft // 4
        quarters = segment[: (count + 3) * size].reshape(-1, size)
        sums = np.vecdot(quarters[:, None], self._lines[:, :size])
        # From one quarter to the next, the ramp rises by a multiple of the constant.
        rise = (self._lines[1, size] - self._lines[1, 0]) / self._lines[0, 0]
        steps = np.array([[0, rise], [0, 0]], segment.dtype)
        parts = (sums[k : k + count] for k in range(4))
        return np.asarray(sum(part + k * part @ steps for k, part in enumerate(parts)))

    def _power(self, segment: FloatArray) -> FloatArray:
        nfft, edge, batch = self._layout.nfft, self._edge, self._batch
        strides = (nfft // 4 * segment.itemsize, segment.itemsize)
        windows = np.ndarray((self._windows, nfft), segment.dtype, segment, strides=strides)
        trends = self._trends(segment)
        if segment.dtype == np.float32 and nfft >= _COMPILED_FROM:
            constant, ramp = self._lines
            slope = (ramp[-1] - ramp[0]) / (nfft - 1)
            lines = trends @ np.array([[constant[0], 0], [ramp[0], slope]], np.float32)
            return dsp.summed_power(segment, nfft // 4, lines, self._taper)[1:] / len(windows)
        total = np.zeros(nfft + 2, segment.dtype)
        for at in range(0, len(windows), len(batch)):
            some = windows[at : at + len(batch)]
            filled = np.matmul(trends[at : at + len(some)], self._lines, out=batch[: len(some)])
            np.subtract(some, filled, out=filled)
            filled[:, :edge] *= self._taper[:edge]
            filled[:, nfft - edge :] *= self._taper[nfft - edge :]
            batch[len(some) :] = 0
            rows = len(some) if len(some) % 4 == 1 else -(-len(some) // 4) * 4
            parts = fft.rfft(batch[:rows])[: len(some)].view(segment.dtype)
            total += np.einsum("ij,ij->j", parts, parts)
        return np.asarray((total[2::2] + total[3::2]) / len(windows))


def binned_db(spectrum: FloatArray, layout: Plan) -> FloatArray:
    """The mean level in each period bin. Levels add, so a response is taken off afterwards."""
    sums = np.add.reduceat(np.log(spectrum), layout.edges)
    return np.asarray(layout.bins @ sums * (10 / np.log(10)))

"""Hourly power spectra after McNamara and Buland (2004), with ObsPy's windows and period bins."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from seatime._arrays import FloatArray, IntArray

SEGMENT_S = 3600
STEP_S = 1800
_TAPERED_FRACTION = 0.2
_OCTAVE_STEP = 2**0.125


@dataclass(frozen=True)
class Plan:
    """All that depends on the sample rate alone."""

    count: int  # samples in a segment
    nfft: int
    taper: FloatArray
    frequencies_hz: FloatArray  # without zero
    period_s: FloatArray
    bin_first: IntArray  # each period bin's range of frequency indices
    bin_last: IntArray
    scale: FloatArray


@lru_cache(maxsize=8)
def plan(rate_hz: float) -> Plan:
    count = int(rate_hz * SEGMENT_S + 1e-6)
    nfft = 1 << int(np.log2(count / 4))
    edge = int(nfft * _TAPERED_FRACTION / 2 + 0.5)
    taper = np.ones(nfft)
    taper[:edge] = 0.5 * (1 - np.cos(np.linspace(0, np.pi, edge)))
    taper[nfft - edge :] = taper[:edge][::-1]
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
    return Plan(count, nfft, taper, frequencies_hz, np.sqrt(left * (left * 2)), first, last, scale)


def power(segment: FloatArray, layout: Plan) -> FloatArray:
    """The Welch spectrum of one segment: windows overlap by 75 %, each detrended and tapered."""
    nfft = layout.nfft
    windows = np.lib.stride_tricks.sliding_window_view(segment, nfft)[:: nfft // 4]
    ramp = np.arange(nfft) - (nfft - 1) / 2
    slopes = windows @ ramp / (ramp @ ramp)
    level = windows - windows.mean(axis=1, keepdims=True) - slopes[:, None] * ramp
    spectra = fft.rfft(level * layout.taper)[:, 1:]
    return np.asarray((spectra.real**2 + spectra.imag**2).mean(axis=0) * layout.scale)


def binned_db(spectrum: FloatArray, layout: Plan) -> FloatArray:
    """The mean level in each period bin."""
    decibels = 10 * np.log10(np.maximum(spectrum, np.finfo(float).tiny))
    sums = np.concatenate([[0], np.cumsum(decibels)])
    widths = layout.bin_last - layout.bin_first
    return np.asarray((sums[layout.bin_last] - sums[layout.bin_first]) / widths)

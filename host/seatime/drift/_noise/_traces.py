"""A pair's stacks as spectra, from which any band is taken as an analytic signal."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from seatime._arrays import ComplexArray, FloatArray
from seatime.dsp import Band, band_weights

_SAMPLES_PER_CYCLE = 6  # at the top of a band: twice its phase must still turn by under π a sample
_NOISE_FROM_S, _NOISE_TO_S = 240.0, 480.0  # the paper's noise window
_NOISE_PERIODS = 100  # as many as that holds at 0.4 Hz; at higher frequencies it shrinks


@dataclass(frozen=True)
class Traces:
    """Analytic signals in rows, with zero lag in the middle, and each row's mean noise power."""

    values: ComplexArray
    rate_hz: float
    noise: FloatArray
    band_hz: Band

    @property
    def lags_s(self) -> FloatArray:
        count = self.values.shape[-1]
        return np.asarray((np.arange(count) - count // 2) / self.rate_hz)

    @property
    def period_s(self) -> float:
        return 2 / sum(self.band_hz)

    @property
    def coherence_samples(self) -> float:
        """How many samples of noise count as one."""
        return self.rate_hz / (self.band_hz[1] - self.band_hz[0])


@dataclass(frozen=True)
class Spectra:
    """Stacks in rows, at multiples of ``step_hz``. They hold data out to lags of ``valid_s``."""

    values: ComplexArray
    step_hz: float
    valid_s: float
    reach_s: float  # how far out an arrival may lie

    @property
    def frequencies_hz(self) -> FloatArray:
        return np.arange(self.values.shape[-1]) * self.step_hz

    def moved_back(self, shifts_s: FloatArray) -> ComplexArray:
        """The values, with each row's shift taken out."""
        return np.asarray(
            self.values * np.exp(2j * np.pi * np.outer(shifts_s, self.frequencies_hz))
        )

    def traces(self, band_hz: Band) -> Traces:
        """A band, through a zero-phase Butterworth filter of order 4, out to ``reach_s``."""
        size = fft.next_fast_len(int(_SAMPLES_PER_CYCLE * band_hz[1] / self.step_hz) + 1)
        rate_hz = size * self.step_hz
        kept = slice(size // 2)
        gain = band_weights(self.frequencies_hz[kept], band_hz) ** 2
        values = fft.ifft(self.values[:, kept] * gain, size)
        away_s = np.abs(fft.fftfreq(size, self.step_hz))
        quiet_s = min(max(self.reach_s, self.valid_s / 2), 0.75 * self.valid_s)
        quiet = (away_s >= quiet_s) & (away_s <= max(0.95 * self.valid_s, quiet_s + 2 / rate_hz))
        # The median of an exponential distribution, which a stray arrival cannot raise.
        noise = np.median(np.abs(values[:, quiet]) ** 2, axis=1) / np.log(2)
        noise = np.maximum(noise, 1e-10 * np.abs(values).max() ** 2 + 1e-100)
        half = min(int(self.reach_s * rate_hz), size // 2 - 1)
        return Traces(values[:, np.arange(-half, half + 1)], rate_hz, noise, band_hz)


def spectra_of(
    stacks: FloatArray, rate_hz: float, shifts_s: FloatArray, reach_s: float, band: Band
) -> Spectra:
    """The part of each stack that matters for ``band``, with its expected shift taken out."""
    quiet_s = min(_NOISE_TO_S - _NOISE_FROM_S, _NOISE_PERIODS / band[0])
    wanted_s = max(reach_s, quiet_s) + quiet_s
    moved_s = float(np.abs(shifts_s).max())
    half = min(int((wanted_s + moved_s) * rate_hz), stacks.shape[1] // 2)
    size = fft.next_fast_len(int(2.2 * max(half, reach_s * rate_hz)), real=True)
    step_hz = rate_hz / size
    lags = np.arange(-half, half + 1)
    taper = np.sin(np.pi / 2 * np.minimum((1 - np.abs(lags) / half) / 0.03, 1)) ** 2
    bins = min(size // 2, int(_SAMPLES_PER_CYCLE / 2 * band[1] / step_hz) + 1)
    padded, part = np.zeros((len(stacks), size)), stacks[:, stacks.shape[1] // 2 + lags]
    padded[:, lags] = (part - part.mean(axis=1, keepdims=True)) * taper
    values = fft.rfft(padded)[:, :bins]
    valid_s = max(half / rate_hz - moved_s, half / rate_hz / 4)
    values /= np.abs(values).max() or 1
    unmoved = Spectra(values, step_hz, valid_s, reach_s)
    return Spectra(unmoved.moved_back(shifts_s), step_hz, valid_s, reach_s)

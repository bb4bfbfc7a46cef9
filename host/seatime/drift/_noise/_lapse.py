"""How a pair's stacks shift over time, against their own mean. One side is enough for this."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from seatime._arrays import ComplexArray, FloatArray, IntArray
from seatime.drift._noise._traces import Traces
from seatime.dsp import crest

LEAST_MATCH = 4.0  # a stack's correlation with the others, over what noise would give
_MOST_COUPLES = 150
_PASSES = 3


@dataclass(frozen=True)
class Lapse:
    """Each stack's shift, and its sign, which is −1 if it is upside down beside the others."""

    shift_s: FloatArray
    sign: FloatArray
    sigma_s: FloatArray
    match: FloatArray


class Aligner:
    """Lines up the rows of ``traces``."""

    def __init__(self, traces: Traces) -> None:
        self._traces = traces
        count = traces.values.shape[1]
        self._size = fft.next_fast_len(int(1.3 * count))
        edge = np.minimum(np.arange(count), np.arange(count)[::-1]) / (0.05 * count)
        self._spectra = fft.fft(traces.values * np.minimum(edge, 1), self._size)
        self._turn = 2j * np.pi * fft.fftfreq(self._size, 1 / traces.rate_hz)
        self._lags_s = (np.arange(self._size) - self._size // 2) / traces.rate_hz
        # No stack counts for much more than the usual one, however quiet its noise window.
        weights = 1 / np.maximum(traces.noise, np.median(traces.noise))
        self.weights: FloatArray = weights / weights.sum()

    def line(self, times_s: FloatArray, max_skew_s: float) -> FloatArray:
        """The shifts of the steady drift that gives the strongest mean."""
        first, second = np.triu_indices(len(times_s), 1)
        some = np.random.default_rng(0).permutation(len(first))[:_MOST_COUPLES]
        first, second = first[some], second[some]
        weighted = self._spectra * self.weights[:, None]
        couples = self._correlations(weighted[second], weighted[first]).real
        share = (times_s - self.weights @ times_s) / (np.ptp(times_s) or 1)
        step_s = self._traces.period_s / 16
        count = int(2 * max_skew_s / step_s) + 1
        totals_s = np.arange(-count, count + 1) * step_s
        power = sum(
            np.interp(totals_s * gap, self._lags_s, values, 0, 0)
            for gap, values in zip(share[second] - share[first], couples, strict=True)
        )
        return np.asarray(totals_s[np.argmax(power)] * share)

    def follow(self, line_s: FloatArray) -> Lapse:
        """Shifts that may leave the line, by a jump or a bend, where the stacks plainly do."""
        steady = self._settle(line_s, np.ones(len(line_s)))
        if np.median(steady.match) < LEAST_MATCH:
            return steady
        # Across a jump, the line's mean is a blur. One stack alone is then the better start.
        strongest = np.argmax(np.abs(self._traces.values).max(axis=1) ** 2 * self.weights)
        against = self._correlations(self._spectra, self._spectra[strongest])
        sign = np.where(-against.real.min(axis=1) > 1.05 * against.real.max(axis=1), -1.0, 1.0)
        top = 1 + (against.real * sign[:, None])[:, 1:-1].argmax(axis=1)
        apart_s = self._lags_s[top] - steady.shift_s
        if np.ptp(apart_s) < self._traces.period_s / 3:
            return steady
        free = self._settle(self._lags_s[top], sign)
        better = np.mean(free.match) > max(1.03 * np.mean(steady.match), np.mean(steady.match) + 1)
        return free if better else steady

    def within(self, lapse: Lapse, window: FloatArray) -> Lapse:
        """The shifts again, of only what lies in a window on the mean."""
        return self._step(lapse.shift_s, lapse.sign, np.pad(window, (0, self._size - len(window))))

    def _settle(self, shift_s: FloatArray, sign: FloatArray) -> Lapse:
        for _ in range(_PASSES):
            shift_s = shift_s - self.weights @ shift_s
            lapse = self._step(shift_s, sign, None)
            change_s, shift_s = lapse.shift_s - shift_s, lapse.shift_s
            if np.abs(change_s).max() < 0.01 * self._traces.period_s:
                break
        return lapse

    def _step(self, shift_s: FloatArray, sign: FloatArray, window: FloatArray | None) -> Lapse:
        """Measure each stack against the mean of the others, where that stands above its noise."""
        traces, weights = self._traces, self.weights
        spectra = self._spectra * np.exp(np.outer(shift_s, self._turn)) * sign[:, None]
        rows = fft.ifft(spectra)
        mean = weights @ rows
        width = round(2 * traces.period_s * traces.rate_hz)
        power = ndimage.uniform_filter1d(np.abs(mean) ** 2, width) + 1e-200
        mask = np.clip(1 - 2 * (weights**2 @ traces.noise) / power, 1e-6, 1)
        if len(weights) >= 4:  # what changes from stack to stack, such as ships, is noise too
            change = ndimage.uniform_filter1d(weights @ np.abs(rows - mean) ** 2, 2 * width)
            mask /= np.maximum(change, weights @ traces.noise + 0.01 * power.max())
        if window is not None:
            mask *= window
        others = (mean - weights[:, None] * rows) / (1 - weights[:, None]) * mask
        against = self._correlations(spectra, fft.fft(others))
        spread = np.sum(np.abs(others) ** 2, axis=1) * traces.coherence_samples
        noise = np.sqrt(traces.noise / 2 * spread) + 1e-200
        at, size = crest(against, self._nearest(against.real, noise, free=window is None))
        late_s = (at - self._size // 2)[:, 0] / traces.rate_hz
        match = size[:, 0] / noise
        sigma_s = traces.period_s / (2 * np.pi) / np.maximum(match, 0.1)
        # Late against the others is less late against the mean of all.
        return Lapse(shift_s + late_s * (1 - weights), sign, sigma_s, match)

    def _nearest(self, against: FloatArray, noise: FloatArray, *, free: bool) -> IntArray:
        """The peak at zero lag, unless another is higher by more than noise could make it."""
        close = np.abs(self._lags_s[1:-1]) <= self._traces.period_s / 2
        local = np.where(close, against[:, 1:-1], -np.inf)
        elsewhere = free & (against[:, 1:-1].max(axis=1) > local.max(axis=1) + 3 * noise)
        top = np.where(elsewhere, against[:, 1:-1].argmax(axis=1), local.argmax(axis=1))
        return np.asarray(1 + top[:, None])

    def _correlations(self, late: ComplexArray, early: ComplexArray) -> ComplexArray:
        return np.asarray(fft.fftshift(fft.ifft(late * early.conj()), axes=-1))

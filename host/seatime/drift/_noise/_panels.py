"""A pair's stacks in one band, levelled, and how each lies against the others.

A stack's analytic signal z(u) is levelled to y = z / √(⟨|z|²⟩ + floor), where ⟨⟩ is a mean over two
periods of lag. So a quiet side counts nearly as much as a loud one. That tells a clock, which moves
both sides alike, from a storm, which makes one side loud.

Each stack is modelled as y_k(u) = m(u − s_k) + noise of variance v(u). The most likely shift s_k
has the highest match Re Σ g(u) y_k(u + s_k) m*(u). The weight g is 1 / v where the mean m stands
above its own noise, and 0 elsewhere. A stack is never part of the mean that it is matched with.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft, ndimage

from seatime._arrays import BoolArray, ComplexArray, FloatArray
from seatime.dsp import Band, band_weights, best_path

_SKIRTS = (0.6, 1.5)  # of the band's edges, beyond which the filter leaves under 1 %
_FLOOR_NOISE, _FLOOR_PEAK = 4.0, 0.01  # powers: 6 dB over the noise, and 20 dB under the peak
_NOISE_POWER = 1 / (1 + _FLOOR_NOISE)  # of y, where there is no wave
_LEAST_VARIANCE = 0.02  # of y: a few stacks may agree better by chance than any arrival does
_SIDE_PHASE_RAD = 0.15  # by which a change of the medium or of the sources may move one side
_LEAST_MATCH = 0.4  # of the usual stack's: the levelled noise alone seldom matches as well
_SURE = 3.0  # sigmas, from which a stack's own phase means something
_CHANGE_COST = 7.0  # log odds against a sensor's dying, or coming back, at one stack


@dataclass(frozen=True)
class Panel:
    """The spectra of levelled stacks, in rows, at the frequencies ``hz``."""

    spectra: ComplexArray
    hz: FloatArray
    band_hz: Band

    @classmethod
    def of(
        cls, rows: FloatArray, rate_hz: float, lags_s: FloatArray, half_s: float, band_hz: Band
    ) -> Self:
        """Cut ``half_s`` to either side of each row's lag, and put that lag at zero."""
        size, middle = round(2 * half_s * rate_hz), rows.shape[1] // 2
        whole = np.rint(lags_s * rate_hz).astype(int)
        lags = np.rint(fft.fftfreq(size, 1 / size)).astype(int)
        at = lags + whole[:, None]
        edge = np.minimum(middle - np.abs(at), size / 2 - np.abs(lags)) * band_hz[0] / rate_hz
        cut = np.take_along_axis(rows, np.clip(at + middle, 0, 2 * middle), axis=1)
        cut = (cut - rows.mean(axis=1, keepdims=True)) * np.clip(edge, 0, 1)
        first, last = np.multiply(band_hz, _SKIRTS) * 2 * half_s
        bins = int(first) + np.arange(fft.next_fast_len(int(last - first) + 2))
        hz, held = bins * rate_hz / size, bins <= size // 2
        spectra = np.zeros((len(rows), len(bins)), np.complex64)
        spectra[:, held] = fft.rfft(cut / (np.abs(cut).max() or 1))[:, bins[held]]
        spectra *= band_weights(hz, band_hz).astype(np.float32) ** 2
        plain = cls(spectra, hz, band_hz)
        traces = plain.traces(lags_s - whole / rate_hz)
        power = np.abs(traces) ** 2
        # The median of an exponential distribution, over the lags that the stacks have.
        noise = np.quantile(power, 1 - np.mean(edge > 0) / 2, axis=1) / np.log(2)
        floor = np.maximum(_FLOOR_NOISE * noise, _FLOOR_PEAK * power.max(axis=1)) + 1e-30
        levelled = traces / np.sqrt(plain.smooth(power) + floor[:, None])
        return cls(fft.fft(levelled.astype(np.complex64)), hz, band_hz)

    @property
    def coherence(self) -> float:
        """How many samples of noise count as one."""
        return float(np.ptp(self.hz) / (self.band_hz[1] - self.band_hz[0]))

    def moved(self, shift_s: FloatArray) -> ComplexArray:
        """The spectra, with each row's shift taken out."""
        cycles = np.outer(shift_s, self.hz)
        turn = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
        return np.asarray(self.spectra * (np.cos(turn) + 1j * np.sin(turn)))

    def traces(self, shift_s: FloatArray) -> ComplexArray:
        """The signals y(u) at baseband. Lag runs from zero, and wraps round."""
        return np.asarray(fft.ifft(self.moved(shift_s)))

    def smooth(self, power: FloatArray) -> FloatArray:
        width = 2 * round(np.ptp(self.hz) * 2 / sum(self.band_hz)) + 1
        return np.asarray(ndimage.uniform_filter1d(power, width, mode="wrap"))

    def templates(
        self, traces: ComplexArray, weights: FloatArray
    ) -> tuple[ComplexArray, FloatArray]:
        """For each row, g times the weighted mean of the others; and the variance of its match."""
        weights = weights / weights.sum()
        mean, share = weights @ traces, weights @ weights
        variance = self.smooth(weights @ np.abs(traces - mean) ** 2) / max(1 - share, 0.1)
        floored = variance + _LEAST_VARIANCE
        gain = np.clip(1 - 2 * share * floored / (self.smooth(np.abs(mean) ** 2) + 1e-9), 0.01, 1)
        others = (mean - weights[:, None] * traces) / np.maximum(1 - weights, 1e-3)[:, None]
        templates = (others * (gain / floored)).astype(np.complex64)
        return templates, np.abs(templates) ** 2 * (
            variance + _LEAST_VARIANCE / 10
        ) * self.coherence / 2 + 1e-30

    def alive(self) -> BoolArray:
        """The stacks that hold a wave. A sensor may die, and then only chance matches are left.

        This is the best path through two states, which pays for each change between them.
        """
        traces, alive = fft.ifft(self.spectra), np.ones(len(self.spectra), bool)
        for _ in range(2):  # dead stacks blur the mean, so it is made again without them
            templates, _ = self.templates(traces, alive + 1e-3)
            chance = np.linalg.norm(templates, axis=1) * (_NOISE_POWER * self.coherence / 2) ** 0.5
            sigmas = np.vecdot(templates, traces).real / (chance + 1e-30)
            usual = np.quantile(ndimage.median_filter(sigmas, 5, mode="mirror"), 0.9)
            odds = np.clip(usual, 0, _SURE) * (sigmas - min(_LEAST_MATCH * usual, _SURE))
            changes = [np.array([0, _CHANGE_COST])] * (len(odds) - 1)
            if (alive := best_path(np.c_[0 * odds, odds], changes, _CHANGE_COST) == 1).all():
                break
        return alive

    def repeats(self) -> float:
        """By how many sigmas the even stacks are like the odd ones. For pure noise, about 0."""
        traces = fft.ifft(self.spectra)
        even, odd = traces[::2].mean(axis=0), traces[1::2].mean(axis=0)
        template = even * self.smooth(np.abs(even) ** 2)
        scatter = self.smooth(traces.var(axis=0, ddof=1)) / (len(traces) // 2)
        noise = np.maximum(scatter, np.median(np.abs(odd) ** 2) / np.log(2)) * self.coherence / 2
        return float(np.vdot(template, odd).real / (np.abs(template) ** 2 @ noise + 1e-60) ** 0.5)

    def shifts(self) -> tuple[FloatArray, FloatArray, BoolArray]:
        """Each stack's small shift, its sigma, and whether it matches the others at all.

        The lags before and after the middle of the signal are measured apart, each mostly at its
        strongest arrival. Where both are good they count alike, so that a change of velocity, which
        moves them apart, cancels.
        """
        count, size = self.spectra.shape
        shift_s, period_s = np.zeros(count), 2 / sum(self.band_hz)
        lags = fft.fftfreq(size)
        for _ in range(4):
            traces = self.traces(shift_s)
            templates, variances = self.templates(traces, np.ones(count))
            products = traces * templates.conj()
            strength = np.maximum(products.real.mean(axis=0), 0) + 1e-30
            late = lags > np.average(lags, weights=np.minimum(strength, strength.max() / 4) ** 2)
            sides = np.c_[~late, late] * self.smooth(strength)[:, None]
            sides = (sides / (sides.max(axis=0) + 1e-30)).astype(np.float32) ** 2
            match, sigma = products @ sides, np.sqrt(variances @ sides**2) + 1e-15
            usual = np.maximum(match.real.mean(axis=0), 1e-9)
            # Where a stack is too weak to have a phase of its own, this is the linear estimate.
            scale = np.maximum(match.real, np.minimum(usual, _SURE * sigma))
            weights = 1 / ((sigma / scale) ** 2 + _SIDE_PHASE_RAD**2)
            weights /= weights.sum(axis=1, keepdims=True)
            power = np.abs(fft.fft(traces.mean(axis=0) * np.sqrt(strength))) ** 2 + 1e-60
            omega = 2 * np.pi * np.average(self.hz, weights=power)
            late_s = -np.sum(weights * np.arctan2(match.imag, scale), axis=1) / omega
            # Late against the others is less late against the mean of all.
            shift_s = np.clip(shift_s + late_s * (1 - 1 / count), -period_s / 3, period_s / 3)
            sigmas = products.real.sum(axis=1) / np.sqrt(variances.sum(axis=1))
            weak = np.median(sigmas) < _SURE + 1
            if weak or np.abs(late_s).max() < 0.0003 * period_s:
                break
        sigma_s = np.sqrt(np.sum((weights * sigma / scale) ** 2, axis=1)) / omega
        matched = sigmas > max(_SURE - 1, _LEAST_MATCH * np.median(sigmas))
        return shift_s, sigma_s, weak | (matched & (np.abs(shift_s) < period_s / 3))

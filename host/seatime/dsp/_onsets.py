"""Onsets of transients: where the power of a trace steps up, how surely, and by how much."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seatime._arrays import FloatArray
from seatime.dsp._filters import Band, bandpass

_SIGNAL_S = 4.0  # the first few cycles, over which an onset's strength is taken
_NOISE_S = 30.0
_LEAST_NOISE_S = 8.0
_SETTLING_PERIODS = 4  # of the band's low corner: the filter rings for so long at the start
_LOOK_BACK_S = 15.0
_SILENCE = 1e-8  # of the greatest power: a floor, so that a trace with no noise has a finite SNR


@dataclass(frozen=True)
class Onset:
    """An onset ``time_s`` after the first sample, with one standard deviation.

    ``snr`` is the rms amplitude of the 4 s after it over that of up to 30 s before, in ``band_hz``.
    """

    time_s: float
    sigma_s: float
    snr: float
    band_hz: Band


def pick_onset(
    filtered: FloatArray, rate_hz: float, band_hz: Band, span_s: tuple[float, float] | None = None
) -> Onset | None:
    """The likeliest rise in power within ``span_s``, of a trace already filtered to ``band_hz``.

    The span's n samples are split where AIC(k) = k ln P₁ + (n − k) ln P₂ is least, with P the mean
    power on each side (Maeda's form). The filter leaves 2B independent samples a second in a band
    B wide, so the likelihood of k is exp(−AIC · B / rate). Its spread about the pick, with the time
    that a wave needs to rise out of the noise, is the sigma. None if the power nowhere rises.

    >>> noise = np.random.default_rng(0).normal(size=800)
    >>> onset = pick_onset(noise * np.where(np.arange(800) < 500, 1, 10), 20, (0.1, 10))
    >>> round(onset.time_s, 1), round(onset.snr)
    (25.0, 9)
    """
    first, last = (0, len(filtered)) if span_s is None else (round(t * rate_hz) for t in span_s)
    first = max(first, 0)
    power = np.square(filtered[first : max(last, 0)], dtype=np.float64)
    width_hz = band_hz[1] - band_hz[0]
    margin = max(2, round(rate_hz / width_hz))  # a variance needs two independent samples
    split = np.arange(margin, len(power) - margin)
    if not split.size or not power.any():
        return None
    total = np.cumsum(power + _SILENCE * power.max())
    before = total[split - 1] / split
    after = (total[-1] - total[split - 1]) / (len(power) - split)
    rising = after > before
    if not rising.any():
        return None
    aic = np.where(rising, split * np.log(before) + (len(power) - split) * np.log(after), np.inf)
    best = int(split[aic.argmin()])
    likelihood = np.exp(-(aic - aic.min()) * width_hz / rate_hz)
    spread_s = math.sqrt(np.average((split - best) ** 2, weights=likelihood)) / rate_hz
    snr = _snr(filtered, first + best, rate_hz)
    rise_s = 1 / (width_hz * math.sqrt(max(snr, 1)))
    sigma_s = math.hypot(spread_s, rise_s, 0.5 / rate_hz)
    return Onset((first + best) / rate_hz, sigma_s, snr, band_hz)


def find_onsets(
    samples: FloatArray, rate_hz: float, bands_hz: Sequence[Band], min_snr: float = 3.0
) -> list[Onset]:
    """Every onset of an unbroken, unfiltered trace that reaches ``min_snr``, earliest first.

    Each peak of the SNR in each band is refined by `pick_onset`. One that shows in several bands
    is taken from the band that times it best. The first 8 s or so serve only as noise.
    """
    found: list[Onset] = []
    for band_hz in bands_hz:
        skip = round(_SETTLING_PERIODS / band_hz[0] * rate_hz)
        filtered = bandpass(samples, rate_hz, band_hz)[skip:]
        for peak_s in _snr_peaks_s(filtered, rate_hz, min_snr):
            span_s = peak_s - _LOOK_BACK_S, peak_s + _SIGNAL_S
            onset = pick_onset(filtered, rate_hz, band_hz, span_s)
            if onset and onset.snr >= min_snr:
                found.append(replace(onset, time_s=onset.time_s + skip / rate_hz))
    distinct: list[Onset] = []
    for onset in sorted(found, key=lambda onset: onset.sigma_s):
        if all(abs(onset.time_s - other.time_s) > _SIGNAL_S / 2 for other in distinct):
            distinct.append(onset)
    return sorted(distinct, key=lambda onset: onset.time_s)


def _snr(filtered: FloatArray, at: int, rate_hz: float) -> float:
    signal = np.mean(np.square(filtered[at : at + round(_SIGNAL_S * rate_hz)]))
    noise = np.mean(np.square(filtered[max(at - round(_NOISE_S * rate_hz), 0) : at]))
    return math.sqrt(signal / (noise + _SILENCE * signal)) if signal else 0.0


def _snr_peaks_s(filtered: FloatArray, rate_hz: float, min_snr: float) -> FloatArray:
    """The times at which the SNR, as `_snr` defines it, peaks above ``min_snr``."""
    from scipy.signal import find_peaks

    ahead, behind = round(_SIGNAL_S * rate_hz), round(_NOISE_S * rate_hz)
    at = np.arange(round(_LEAST_NOISE_S * rate_hz), len(filtered) - ahead)
    power = np.square(filtered)
    if not at.size or not power.any():
        return np.empty(0)
    total = np.concatenate([[0], np.cumsum(power + _SILENCE * power.max())])
    since = np.maximum(at - behind, 0)
    ratio = (total[at + ahead] - total[at]) / ahead / ((total[at] - total[since]) / (at - since))
    peaks, _ = find_peaks(ratio, height=min_snr**2, distance=ahead)
    return np.asarray(at[peaks] / rate_hz)

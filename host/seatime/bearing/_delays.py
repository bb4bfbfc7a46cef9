"""Band-limited delays between every pair of sensors, for many windows at once."""

from itertools import combinations

import numpy as np
from scipy import fft, signal

from seatime._arrays import FloatArray
from seatime.dsp._correlation import peak
from seatime.dsp._filters import Band, band_weights


def pair_delays(
    frames: FloatArray, rate_hz: float, band_hz: Band, max_lag_s: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """For ``frames`` of shape (sensor, window, sample): delay, correlation and the delay's sigma.

    Each has a row for each window and a column for each pair (i, j), i < j. A delay is positive
    when the wave reaches j after i.
    """
    count = frames.shape[-1]
    lags = min(int(max_lag_s * rate_hz) + 2, count - 1)
    nfft = fft.next_fast_len(count + lags, real=True)
    frequencies_hz = fft.rfftfreq(nfft, 1 / rate_hz)
    level = signal.detrend(frames) * signal.windows.tukey(count, 0.1)
    spectra = fft.rfft(level, nfft) * band_weights(frequencies_hz, band_hz)
    powers = np.abs(spectra) ** 2
    energy = np.maximum(powers.sum(axis=-1), np.finfo(float).tiny)
    spectra /= np.sqrt(energy * 2 / nfft)[..., None]
    found = []
    for i, j in combinations(range(len(frames)), 2):
        correlation = fft.irfft(spectra[i].conj() * spectra[j], nfft)
        found.append(peak(np.concatenate([correlation[:, -lags:], correlation[:, : lags + 1]], 1)))
    place, height = np.moveaxis(np.array(found), 0, -1)
    # The Cramér-Rao bound for a flat band, with the correlation standing for the coherence.
    rms_hz = np.sqrt((powers @ frequencies_hz**2 / energy).mean(axis=0))[:, None] + 1e-12
    coherence = np.clip(height, 0.01, 0.9999) ** 2
    independent = 2 * count / rate_hz * (band_hz[1] - band_hz[0])
    sigma_s = np.sqrt((1 - coherence) / (coherence * independent)) / (2 * np.pi * rms_hz)
    return (place - lags) / rate_hz, height, sigma_s

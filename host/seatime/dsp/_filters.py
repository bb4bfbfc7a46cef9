"""Band-pass filters, in time and as weights on a spectrum."""

from functools import lru_cache

import numpy as np

from seatime._arrays import FloatArray
from seatime.errors import InputError

Band = tuple[float, float]


def check_band(band_hz: Band, rate_hz: float) -> None:
    """Refuse a band that is upside down, or that data at ``rate_hz`` cannot hold."""
    low, high = band_hz
    if not 0 < low < high:
        raise InputError(f"The band {low:g}-{high:g} Hz must be two rising frequencies above 0.")
    if high > rate_hz / 2:
        raise InputError(
            f"The band {low:g}-{high:g} Hz reaches above the Nyquist frequency, {rate_hz / 2:g} Hz."
        )


def band_weights(frequencies_hz: FloatArray, band_hz: Band, corners: int = 4) -> FloatArray:
    """The gain of a Butterworth band-pass.

    >>> band_weights(np.array([1.0, 2.0, 4.0]), (1, 4)).round(3).tolist()
    [0.707, 1.0, 0.707]
    """
    low, high = band_hz
    frequencies = np.maximum(frequencies_hz, low * 1e-6)
    distance = (frequencies**2 - low * high) / (frequencies * (high - low))
    return np.asarray((1 + distance ** (2 * corners)) ** -0.5)


def bandpass(
    samples: FloatArray,
    rate_hz: float,
    band_hz: Band,
    corners: int = 4,
    *,
    zero_phase: bool = False,
) -> FloatArray:
    """A Butterworth band-pass along the last axis; a high-pass if the band ends at Nyquist.

    By default it is causal, so that nothing comes before an onset, and it starts as if the first
    sample had always been there, so that an offset does not ring. With ``zero_phase`` it runs both
    ways, which squares the gain.

    >>> wave = 1e6 + np.sin(2 * np.pi * 2 * np.arange(2000) / 100)
    >>> round(float(bandpass(wave, 100, (1, 4))[1000:].std() * 2**0.5), 3)
    1.0
    """
    from scipy import signal

    check_band(band_hz, rate_hz)
    values = np.asarray(samples, dtype=np.float64)
    if not values.size:
        return values
    sections = _butterworth(float(rate_hz), float(band_hz[0]), float(band_hz[1]), corners)
    values = values - values[..., :1]
    if zero_phase:
        padding = min(values.shape[-1] - 1, round(3 * rate_hz / band_hz[0]))
        return np.asarray(signal.sosfiltfilt(sections, values, padlen=padding))
    return np.asarray(signal.sosfilt(sections, values))


@lru_cache(maxsize=1024)
def _butterworth(rate_hz: float, low_hz: float, high_hz: float, corners: int) -> FloatArray:
    from scipy import signal

    edges, kind = ((low_hz, high_hz), "bandpass") if high_hz < rate_hz / 2 else (low_hz, "highpass")
    return np.asarray(signal.butter(corners, edges, kind, fs=rate_hz, output="sos"))

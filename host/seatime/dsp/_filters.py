"""Band-pass filters, in time and as weights on a spectrum."""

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

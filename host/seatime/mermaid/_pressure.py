"""From a float's counts to pascals, and the onset in them."""

import numpy as np
import scipy

from seatime._times import SECOND_NS
from seatime.dsp import Onset, PolesZeros, cosine_taper, find_onsets
from seatime.errors import InputError, warn
from seatime.mermaid._series import Series, later


def _with_conjugates(*roots: complex) -> tuple[complex, ...]:
    return (*roots, *(root.conjugate() for root in roots))


# Counts per pascal of the third-generation MERMAID, as EarthScope-Oceans publishes it. Four poles
# do lie in the right half-plane, so that it cannot be run as a recursive filter.
MERMAID = PolesZeros(
    (*_with_conjugates(0.049813 + 0.048929j, 0.055271 + 0.045316j, -0.023688 + 0.038878j), 0j),
    (
        *_with_conjugates(0.050151 + 0.050405j, 0.049249 + 5.9334e-4j, -0.058397 + 8.5986e-5j),
        -0.72882,
    ),
    -1.494e5,
)
PASCALS = PolesZeros((), ())  # for a record whose response is already removed

_RAMP_HZ = 0.05, 0.1  # below it, removing the response would only raise the noise
_TAPER_S = 2.0
_PICK_BANDS_HZ = (1.0, 5.0), (0.5, 2.0)  # for near and for distant earthquakes
_LEAST_SNR = 2.0  # of an onset that is considered at all
SEARCH_S = 20.0  # about the expected time: the paper's window for envelopes


def to_pascals(counts: Series, response: PolesZeros = MERMAID) -> Series:
    """Divide the spectrum by the response, above 0.1 Hz."""
    if not np.ptp(counts.samples):
        raise InputError("the record is flat: all its samples are the same.")
    count = len(counts.samples)
    taper = cosine_taper(count, min(1, 2 * _TAPER_S * counts.rate_hz / count))
    size = scipy.fft.next_fast_len(2 * count, real=True)
    hz = scipy.fft.rfftfreq(size, 1 / counts.rate_hz)
    weights = np.sin(np.pi / 2 * np.interp(hz, _RAMP_HZ, (0, 1))) ** 2
    gain = response.evaluate(hz[weights > 0])
    if not (np.isfinite(gain).all() and gain.all()):
        raise InputError("The instrument response is zero or infinite above 0.05 Hz.")
    if not np.allclose(response.evaluate(-hz[weights > 0]), gain.conj(), rtol=1e-4):
        warn(
            "The instrument response has a complex pole or zero with no conjugate. Is it mistyped?"
        )
    spectrum = scipy.fft.rfft(scipy.signal.detrend(counts.samples) * taper, size) * weights
    spectrum[weights > 0] /= gain
    return Series(counts.start_ns, counts.rate_hz, scipy.fft.irfft(spectrum, size)[:count])


def pick(pressure: Series, near_ns: int | None) -> tuple[int, Onset]:
    """The time of the P onset: within 20 s of ``near_ns`` if that is given, else anywhere.

    It is the strongest onset, or the first that leads up to that with a quarter of its SNR or more:
    the wave that the sea surface sends back down is often the stronger.
    """
    top_hz = 0.4 * pressure.rate_hz
    bands = [(low, min(high, top_hz)) for low, high in _PICK_BANDS_HZ if top_hz > 1.5 * low]
    onsets = find_onsets(pressure.samples, pressure.rate_hz, bands, _LEAST_SNR)
    if near_ns is not None:
        near_s = (near_ns - pressure.start_ns) / SECOND_NS
        onsets = [onset for onset in onsets if abs(onset.time_s - near_s) <= SEARCH_S]
    if not onsets:
        where = "" if near_ns is None else f" within {SEARCH_S:g} s of where it is expected"
        raise InputError(f"no onset stands out of the noise{where}. Put a pick in the header's t0.")
    best = max(onsets, key=lambda onset: onset.snr)
    first = next(
        onset
        for onset in onsets
        if (onset.time_s > best.time_s - SEARCH_S / 2 and onset.snr >= max(best.snr / 4, 3))
        or onset is best
    )
    return later(pressure.start_ns, first.time_s), first

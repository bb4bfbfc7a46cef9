"""A series with its noise made white, so that least squares is the matched filter.

If the noise has the power spectrum P(f), the filter has the gain P(f)^−½, and the noise that it
leaves has variance 1 in each sample. The filter is of minimum phase (Kolmogorov's factorisation by
the cepstrum), so that nothing of a pulse comes before its onset. Lengths are in samples, which are
about a second each.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from seatime._arrays import BoolArray, FloatArray
from seatime.dsp import cosine_taper, frame_spectra

TAPS = 3000  # the filter is nearly as long as the longest pulse
_GRID = 16384  # over four times the filter, so that its cepstrum does not wrap round
# Each length of frame, and the frequency in cycles a sample up to which it serves. The long ones
# serve only where the next shorter one has fewer than four cycles.
_FRAMES = {128: 1.0, 512: 1.0, 2048: 0.008, 8192: 0.0015}
_SHORT_FRAME = 512  # most such frames fit between hourly pulses
_SMOOTHED = 0.06  # of a frequency, to either side
_LEAST_FRAMES = 6  # of fewer, the quantile below would be the smallest value
_MOST_FRAMES = 200  # that quantile is then known to 0.6 dB in each bin, before smoothing
_QUIET_QUANTILE = 0.3  # of the frames: the pulses themselves may be in half of them
_SETTLING = 32  # samples after a gap in which the filter still feels it
_ENVELOPE = 41  # samples over which the local variance is taken
_USUAL_VARIANCE = 1.5  # 1 + 2.3 σ in plain noise, where σ = √(2 / 41) = 0.22


def bridged(samples: FloatArray, present: BoolArray) -> FloatArray:
    """The samples with a straight line across each gap."""
    if present.all() or not present.any():
        return samples
    beside = np.flatnonzero(present & ~(np.roll(present, 1) & np.roll(present, -1)))
    gaps, filled = np.flatnonzero(~present), samples.copy()
    filled[gaps] = np.interp(gaps, beside, samples[beside])
    return filled


def noise_spectrum(
    samples: FloatArray, present: BoolArray, *, short_frames: bool
) -> FloatArray | None:
    """The usual noise, as a variance at each of a fixed set of frequencies up to the Nyquist.

    While pulses are still in the series, ask for ``short_frames``, which fit between them.
    None if the series is constant, or too broken to have a spectrum.
    """
    usable = settled(present)
    frequencies = fft.rfftfreq(_GRID)
    power = None
    # Short frames dodge transients best, so each length serves only below the reach of the last.
    for size, highest in _FRAMES.items():
        if (short_frames and size > _SHORT_FRAME) or (
            own := _quiet_spectrum(samples, usable, size)
        ) is None:
            break
        own = np.exp(np.interp(frequencies, fft.rfftfreq(size)[2:], np.log(own[2:])))
        power = own if power is None else np.where(frequencies < highest, own, power)
    if power is None:
        return None
    power = np.exp(smoothed(np.log(power), _SMOOTHED))
    power /= (2 * np.sin(np.pi * frequencies.clip(1 / _GRID))) ** 2  # from steps to samples
    # Near the Nyquist frequency the noise is filtered away, but pulses are aliased: trust less.
    top = int(0.6 * len(power))
    power[top:] = np.maximum.accumulate(power[top:])
    return np.asarray(np.maximum(power, 1e-11 * power[_GRID // 200 :].max()))


def smoothed(spectrum: FloatArray, share: float) -> FloatArray:
    """The mean over a ``share`` of each frequency to either side of it."""
    bins = np.arange(len(spectrum))
    widths = np.rint(share * bins).astype(int) + 1
    low, high = np.maximum(bins - widths, 0), np.minimum(bins + widths + 1, len(bins))
    sums = np.append(np.cumsum(spectrum[::-1])[::-1], 0)  # from the small end, for precision
    return np.asarray((sums[low] - sums[high]) / (high - low))


def whitening_filter(power: FloatArray) -> FloatArray:
    """The minimum-phase filter that makes this noise white, of variance 1, and has no offset."""
    cepstrum = fft.irfft(-0.5 * np.log(power))
    cepstrum[1 : _GRID // 2] *= 2
    cepstrum[_GRID // 2 + 1 :] = 0
    taps = fft.irfft(np.exp(fft.rfft(cepstrum)))[:TAPS]
    fade = np.cos(np.linspace(0, np.pi / 2, TAPS)) ** 2
    taps *= np.minimum(2 * fade, 1)
    return np.asarray(taps - fade * taps.sum() / fade.sum())


def whitened(samples: FloatArray, present: BoolArray, taps: FloatArray) -> FloatArray:
    """The filtered series, and 0 where it is not `settled`."""
    lead, step = len(taps), _GRID - len(taps)  # in blocks that overlap, which stay in the cache
    padded = np.pad(samples - np.median(samples[:100]), (lead, -len(samples) % step), "reflect")
    spectra = fft.rfft(sliding_window_view(padded, _GRID)[::step])
    spectra *= fft.rfft(taps, _GRID)
    return np.asarray(fft.irfft(spectra)[:, lead:].ravel()[: len(samples)] * settled(present))


def filtered(samples: FloatArray, taps: FloatArray) -> FloatArray:
    """Causal convolution, at the same length."""
    length = samples.shape[-1]
    size = fft.next_fast_len(length + len(taps), real=True)
    return np.asarray(fft.irfft(fft.rfft(samples, size) * fft.rfft(taps, size), size)[..., :length])


def settled(present: BoolArray) -> BoolArray:
    """Where there are data, and have been for a little while."""
    whole = present.copy()
    for first in np.flatnonzero(np.diff(present, prepend=False) & present).tolist():
        whole[first : first + _SETTLING] = False
    return whole


def excess_variance(white: FloatArray) -> FloatArray:
    """How many times its usual variance a whitened series has about each sample; at least 1."""
    local = ndimage.uniform_filter1d(white**2, _ENVELOPE, axis=-1)
    return np.asarray(np.maximum(local / _USUAL_VARIANCE, 1))


def downweighted(white: FloatArray) -> FloatArray:
    """Loud stretches turned down, so that an earthquake counts for no more than one pulse."""
    return np.asarray(white / np.sqrt(np.maximum(excess_variance(white) / 2, 1)))


def _quiet_spectrum(samples: FloatArray, usable: BoolArray, size: int) -> FloatArray | None:
    """The mean power of the first difference, from a low quantile of the frames' powers.

    In Gaussian noise, power is exponentially distributed: its quantile q is −ln(1 − q) × the mean.
    """
    spectra = frame_spectra(samples, usable, size, size // 2, _MOST_FRAMES)
    power, taper = np.abs(spectra[spectra.any(axis=1)]) ** 2, cosine_taper(size)
    if len(spectra) < _LEAST_FRAMES or len(power) < 2:
        return None
    rank, share = divmod(_QUIET_QUANTILE * (len(power) - 1), 1)  # a sort is faster than `quantile`
    quiet = [1 - share, share] @ np.sort(power, axis=0)[int(rank) : int(rank) + 2]
    quiet /= -np.log(1 - _QUIET_QUANTILE)
    return np.asarray(np.maximum(quiet, 1e-12 * power.mean()) / (taper @ taper))

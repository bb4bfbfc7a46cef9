"""The band in which a record's onset stands out best (section 3 of the paper).

The signal-to-noise ratio (SNR) is the variance after a split over that before it, in windows of
two periods of the low corner; the split may move by half a window from the pick. Every pair of
corners from 0.4 to 2 Hz, in steps of 0.05 Hz and at least 0.5 Hz apart, is tried.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

import numpy as np
import scipy

from seatime._arrays import FloatArray
from seatime._files import PathLike
from seatime._tables import write_columns
from seatime._times import SECOND_NS
from seatime.dsp import Band, band_weights, check_band, cosine_taper
from seatime.errors import InputError
from seatime.mermaid._series import Series
from seatime.mermaid._settings import Rule

LOWEST_HZ = 0.4
_CORNERS_HZ = np.arange(8, 41) / 20  # the paper's grid: 0.4 to 2 Hz in steps of 0.05 Hz
_NARROWEST_HZ = 0.5
_BROAD_WINDOW_S = 2 / LOWEST_HZ  # also for the stopband, as in the published catalogue
_TAPER_S = 2.0
_SILENCE = 1e-12


@dataclass(frozen=True)
class Split:
    """The best SNR, with its split's time after the pick and the length of its windows."""

    snr: float
    time_s: float
    window_s: float


@dataclass(frozen=True, eq=False)
class BandChoice:
    """The chosen band, and for each candidate in ``bands_hz`` the SNR inside and outside it."""

    band_hz: Band
    rule: Rule
    passband: Split
    stopband: Split
    broadband: Split
    bands_hz: FloatArray
    passband_snr: FloatArray
    stopband_snr: FloatArray

    @property
    def snr(self) -> float:
        """The SNR in the chosen band."""
        return self.passband.snr

    def as_json(self) -> dict[str, Any]:
        """The choice in plain values."""
        return {
            "band_hz": self.band_hz,
            "snr": self.snr,
            "stopband_snr": self.stopband.snr,
            "broadband_snr": self.broadband.snr,
            "rule": self.rule,
        }

    def write(self, folder: PathLike) -> None:
        """Write every candidate to `bands.csv` in ``folder``."""
        write_columns(
            Path(folder, "bands.csv"),
            low_hz=self.bands_hz[:, 0],
            high_hz=self.bands_hz[:, 1],
            passband_snr=self.passband_snr,
            stopband_snr=self.stopband_snr,
        )


def choose_band(
    pressure: Series, pick_ns: int, rule: Rule = "IV", only_hz: Band | None = None
) -> BandChoice:
    """The band by one of the paper's four rules.

    I: the highest SNR. II: the highest ratio of the SNR in the band to that outside it. III and IV:
    the widest band that reaches half of the highest SNR, or of the highest ratio. Under IV the band
    must also do no worse than no band at all, if any such band can. With ``only_hz`` there is no
    other candidate.
    """
    if rule not in get_args(Rule):
        raise InputError(f"There is no rule {rule!r}. Give I, II, III or IV.")
    rate_hz = pressure.rate_hz
    corners = _CORNERS_HZ[0.48 * rate_hz >= _CORNERS_HZ]
    bands = np.array(
        [(lo, hi) for lo in corners for hi in corners if hi - lo > _NARROWEST_HZ - 1e-6]
    )
    if only_hz:
        check_band(only_hz, rate_hz)
        bands = np.array([only_hz])
    if not len(bands):
        raise InputError(
            f"at {rate_hz:.3g} samples a second, the record holds no band above 0.4 Hz."
        )
    longest_s = max(2 / bands.min(), _BROAD_WINDOW_S)
    require_span(pressure, pick_ns, 2 * longest_s, "the band search")
    times_s = pressure.times_s(pick_ns)
    near = np.abs(times_s) <= 10 * longest_s  # by then the narrowest filter has stopped ringing
    times_s, samples = times_s[near], scipy.signal.detrend(pressure.samples[near])
    if not samples.any():
        raise InputError("the record is flat around the pick.")
    size = scipy.fft.next_fast_len(len(samples) + round(2 * longest_s * rate_hz), real=True)
    hz = scipy.fft.rfftfreq(size, 1 / rate_hz)
    taper = cosine_taper(len(samples), 2 * _TAPER_S * rate_hz / len(samples))
    spectrum = scipy.fft.rfft(samples * taper, size) * high_pass_gain(hz, rate_hz)
    broad = scipy.fft.irfft(spectrum, size)
    inside, outside = [], []
    for low, high in bands:
        passed = scipy.fft.irfft(spectrum * _two_pass_gain(hz, (low, high), rate_hz), size)
        inside.append(_best_split(passed, times_s, 2 / low))
        outside.append(_best_split(broad - passed, times_s, _BROAD_WINDOW_S))
    broadband = _best_split(broad, times_s, _BROAD_WINDOW_S)
    snr, stop = (np.array([split.snr for split in splits]) for splits in (inside, outside))
    score = snr if rule in ("I", "III") else snr / stop
    allowed = score >= score.max() * (1 if rule in ("I", "II") else 0.5)
    if rule == "IV" and (better := allowed & (snr >= broadband.snr)).any():
        allowed = better
    widths = np.diff(bands).ravel().round(6)
    best = max(np.flatnonzero(allowed), key=lambda index: (widths[index], score[index]))
    chosen = float(bands[best, 0]), float(bands[best, 1])
    return BandChoice(chosen, rule, inside[best], outside[best], broadband, bands, snr, stop)


def require_span(trace: Series, pick_ns: int, needed_s: float, purpose: str) -> None:
    """Refuse a record that does not reach ``needed_s`` to either side of its pick."""
    before_s, after_s = (pick_ns - trace.start_ns) / SECOND_NS, (trace.end_ns - pick_ns) / SECOND_NS
    if min(before_s, after_s) < needed_s:
        raise InputError(
            f"the record is too short: it has {before_s:.1f} s before the pick and {after_s:.1f} s "
            f"after it, and {purpose} needs {needed_s:g} s of each."
        )


def high_pass_gain(hz: FloatArray, rate_hz: float) -> FloatArray:
    """The gain of the two-pass, four-pole high-pass at 0.4 Hz that comes before all else."""
    ratio = (_warped(hz, rate_hz) / _warped(np.array(LOWEST_HZ), rate_hz)) ** 8
    return np.asarray(1 - 1 / (1 + ratio))


def _two_pass_gain(hz: FloatArray, band_hz: Band, rate_hz: float) -> FloatArray:
    """That of a digital Butterworth band-pass; the band-stop's is one less this."""
    low, high = _warped(np.array(band_hz), rate_hz)
    return band_weights(_warped(hz, rate_hz), (low, high)) ** 2


def _warped(hz: FloatArray, rate_hz: float) -> FloatArray:
    return np.asarray(np.tan(np.pi * np.minimum(hz / rate_hz, 0.4999)))


def _best_split(samples: FloatArray, times_s: FloatArray, window_s: float) -> Split:
    splits = np.flatnonzero(np.abs(times_s) <= window_s / 2)
    length = round(window_s / (times_s[1] - times_s[0]))
    part = samples[splits[0] - length : splits[-1] + length]
    sums, squares = (np.concatenate([[0], np.cumsum(values)]) for values in (part, part**2))
    variance = squares[length:] - squares[:-length] - (sums[length:] - sums[:-length]) ** 2 / length
    variance += _SILENCE * squares[-1]
    ratios = variance[length:] / variance[:-length]
    return Split(float(ratios.max()), float(times_s[splits[ratios.argmax()]]), window_s)

"""A stretch of an array's data, and each band of it as a slow complex signal.

A band of width B needs only B complex samples a second. All the work on windows is done at that
rate, and a loud neighbouring band is gone before any window is cut.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from seatime._arrays import BoolArray, ComplexArray, FloatArray, IntArray
from seatime._times import SECOND_NS
from seatime.bearing._array import Array
from seatime.dsp import Band
from seatime.recording import Recording, Window, margin_ns, resampled

_SAME_RATE = 1e-5  # 0.2 ms over a window of 20 s
_SKIRT = 0.05  # of a band's width, to either side of each edge
_SEGMENT = 50_000  # samples
_SEAM = 0.15  # of the margin
_PROBES = 16  # samples that are looked at first, to see whether a window is flat


@dataclass(frozen=True)
class Baseband:
    """``samples[sensor]`` is the band's analytic signal, shifted down by ``shift_hz``."""

    samples: ComplexArray
    rate_hz: float
    shift_hz: float

    def frames(self, sensors: IntArray, first: IntArray, count: int) -> ComplexArray:
        """``[window, sensor, sample]``, from the indices ``first[window, sensor]``."""
        return sliding_window_view(self.samples, count, axis=1)[sensors, first]


class Stretch:
    """The sensors' samples within ``margin_s`` of each of the rising ``times_ns``.

    Each sensor stays on its own grid of samples, with its own true times. Neighbouring times share
    a segment that is short enough for a fast FFT, and the segments are laid end to end:
    ``middles_s[time, sensor]`` is where each time falls along them.
    """

    def __init__(
        self, recording: Recording, array: Array, times_ns: IntArray, margin_s: float
    ) -> None:
        self._rate_hz = array.rate_hz
        self._windows: list[Window] = []
        places = []
        spare_ns = round((1 + 2 * _SEAM) * margin_s * SECOND_NS)
        for channel, station in zip(array.channels, array.stations, strict=True):
            own_ns = times_ns + round(station.clock_offset_s * SECOND_NS)
            span = channel.id, int(own_ns[0]) - spare_ns, int(own_ns[-1]) + spare_ns
            faster = channel.rate_hz > (1 + _SAME_RATE) * self._rate_hz
            if faster and channel.id in recording.channels:
                self._windows.append(resampled(recording, *span, self._rate_hz))
            else:
                self._windows.append(recording.window(*span, channel.rate_hz))
            places.append(self._windows[-1].indices(own_ns))
        self._places = np.array(places)

        margin, seam = margin_s * self._rate_hz, math.ceil(_SEAM * margin_s * self._rate_hz)
        segments = math.ceil(np.ptp(self._places[0]) / max(_SEGMENT, 10 * margin)) or 1
        segment = np.arange(len(times_ns)) * min(segments, len(times_ns)) // len(times_ns)
        leading = np.flatnonzero(np.diff(segment, prepend=-1))
        firsts = (self._places[:, leading] - margin - seam).astype(np.int64).clip(0)
        inside = self._places - firsts[:, segment]
        self._size = fft.next_fast_len(math.ceil(inside.max() + margin), real=True)
        self.middles_s: FloatArray = (inside + segment * self._size).T / self._rate_hz
        level = np.zeros((*firsts.shape, self._size), np.float32)
        for window, first, out in zip(self._windows, firsts, level, strict=True):
            _cut_rings(window, first, seam, out)
        self._spectra = fft.rfft(level, overwrite_x=True)

    def condition(self, window_s: float) -> tuple[BoolArray, BoolArray]:
        """For each time and sensor: whether its window has no gap, and is also not flat."""
        count = max(round(window_s * self._rate_hz) - 2, 2)  # a sample may lack at either end
        firsts = np.rint(self._places - count / 2).astype(np.int64)
        whole = np.array([w.covers(at, count) for w, at in zip(self._windows, firsts, strict=True)])
        live = whole.copy()
        probes = np.linspace(0, count - 1, _PROBES).astype(int)
        for window, first, row in zip(self._windows, firsts, live, strict=True):
            rows = np.flatnonzero(row)
            for at in rows[np.ptp(window.samples[first[rows, None] + probes], axis=1) == 0]:
                row[at] = np.ptp(window.samples[first[at] : first[at] + count]) > 0
        return whole.T, live.T

    def band(self, band_hz: Band) -> Baseband:
        """One band, with raised-cosine edges that pass half the amplitude at its limits."""
        low, high = band_hz
        skirt = min(_SKIRT * (high - low), low / 2)
        top = min(high + skirt, self._rate_hz / 2)
        bin_hz = self._rate_hz / self._size
        first, last = math.ceil((low - skirt) / bin_hz), math.floor(top / bin_hz) + 1
        frequencies_hz = np.arange(first, last, dtype=np.float32) * bin_hz
        inside = np.minimum(frequencies_hz - (low - skirt), top - frequencies_hz) / (2 * skirt)
        gain = np.sin(np.clip(inside, 0, 1) * (math.pi / 2)) ** 2
        size = fft.next_fast_len(last - first)
        part = np.zeros((*self._spectra.shape[:2], size), np.complex64)
        np.multiply(self._spectra[..., first:last], gain, out=part[..., : last - first])
        samples = fft.ifft(part, overwrite_x=True).reshape(len(part), -1)
        return Baseband(samples, size * bin_hz, first * bin_hz)


def needed(
    recording: Recording, array: Array, first_ns: int, last_ns: int, margin_s: float
) -> Recording:
    """All that a `Stretch` reads for times in this span."""
    spare_s = (1 + 2 * _SEAM) * margin_s + max(abs(s.clock_offset_s) for s in array.stations)
    spare_ns = round(spare_s * SECOND_NS) + margin_ns(array.rate_hz, array.rate_hz)
    return recording.select(array.ids, first_ns - spare_ns, last_ns + spare_ns)


def _cut_rings(window: Window, firsts: IntArray, seam: int, out: FloatArray) -> None:
    """Segments of near unit size, each faded into its own start, with a line across every gap.

    A step would ring through the band.
    """
    samples, size = window.samples, out.shape[1]
    if not window.complete:
        if not window.present.any():
            return
        ends = np.ravel([(run.start, run.stop - 1) for run in window.runs()])
        blank = np.flatnonzero(~window.present)
        samples = samples.copy()
        samples[blank] = np.interp(blank, ends, samples[ends])
    fade = np.cos(np.linspace(0, np.pi / 2, seam)) ** 2
    for first, ring in zip(firsts.tolist(), out, strict=True):
        part = samples[min(first, len(samples) - 1) : first + size + seam]
        if len(part) < size + seam:
            part = np.pad(part, (0, size + seam - len(part)), "edge")
        np.subtract(part[:size], part[::97].mean(), out=ring)
        ring[:seam] += fade * (part[size:] - part[:seam])
    # Products of the spectra must fit single precision, whatever the data's unit.
    out *= 1 / (max(out.max(), -out.min()) or 1)

"""One span of time, from waveforms to the stacks of all pairs (Weemstra et al. 2021, section 9)."""

from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from seatime._arrays import BoolArray, ComplexArray, FloatArray
from seatime._times import DAY_NS, SECOND_NS
from seatime.drift._stacking._stacks import Span, Stack, write_stack
from seatime.dsp import cosine_taper
from seatime.earth import Station
from seatime.recording import Recording, Window, resampled

_SPECTRA_BYTES = 400e6  # of whitened spectra held at once
_PRODUCT_BYTES = 100e6  # of cross-spectra
_MOST_WINDOWS = 96
_LEAST_PRESENT = 0.5  # of a window
_TAPER = 0.05  # of a window or an unbroken stretch, at both ends together
_ROLL_OFF = 0.15  # of the Nyquist frequency: anti-alias filters leave nothing there to whiten


@dataclass(frozen=True)
class Layout:
    """How the data are cut, in samples at ``rate_hz``."""

    rate_hz: float
    window: int
    step: int
    lags: int  # to either side of zero
    whitening_hz: float
    min_days: float

    @property
    def size(self) -> int:
        """The padded window: long enough that no lag that is kept wraps round."""
        return int(fft.next_fast_len(self.window + self.lags, real=True))


@dataclass(frozen=True)
class Sensor:
    """A station's channel, with the phase of its response to velocity or pressure, if known."""

    station: Station
    channel: str
    rate_hz: float
    frequencies_hz: FloatArray | None = None
    phase_rad: FloatArray | None = None


@dataclass(frozen=True)
class Stacked:
    """The stacks of one span, and what was left out."""

    folder: Path
    stacks: tuple[Stack, ...]
    skipped: dict[str, int]

    @property
    def outputs(self) -> list[Path]:
        return [self.folder / stack.name for stack in self.stacks]


def stack_span(
    recording: Recording, sensors: tuple[Sensor, ...], span_ns: Span, layout: Layout, folder: Path
) -> Stacked:
    """Correlate every pair of sensors over a span, and write the stacks that have enough data."""
    count = len(sensors)
    step_ns = layout.step / layout.rate_hz * SECOND_NS
    length = round((span_ns[1] - span_ns[0]) / SECOND_NS * layout.rate_hz)
    windows = max(1, (length - layout.window) // layout.step + 1)
    bins = layout.size // 2 + 1
    most = int(np.clip(_SPECTRA_BYTES // (8 * bins * count), 1, _MOST_WINDOWS))
    sums = np.zeros((count * (count - 1) // 2, 2 * layout.lags + 1), np.float32)
    filled = np.zeros((count, windows))
    for some in np.array_split(np.arange(windows), -(-windows // most)):
        start_ns = span_ns[0] + round(int(some[0]) * step_ns)
        end_ns = start_ns + round((len(some) - 1 + layout.window / layout.step) * step_ns)
        spectra = np.zeros((bins, count, len(some)), np.complex64)
        for row, sensor in enumerate(sensors):
            data = resampled(recording, sensor.channel, start_ns, end_ns, layout.rate_hz)
            pieces, filled[row, some] = _windows(data, len(some), layout)
            spectra[:, row] = _whitened(pieces, sensor, layout).T
        _add_correlations(sums, spectra, layout)
        del spectra

    centres_ns = (np.arange(windows) + layout.window / layout.step / 2) * step_ns
    stacks, short = [], 0
    for total, (i, j) in zip(sums, combinations(range(count), 2), strict=True):
        shared = np.minimum(filled[i], filled[j])
        days = (shared.sum() * layout.step + layout.window - layout.step) * step_ns / layout.step
        days /= DAY_NS
        # A window's grace, so that two days with a late first sample still count as two.
        if not shared.any() or days + 2 * step_ns / DAY_NS < layout.min_days:
            short += 1
            continue
        time_ns = span_ns[0] + round(float(np.average(centres_ns, weights=shared)))
        mean = total / np.count_nonzero(shared)
        pair = sensors[i].station, sensors[j].station
        stacks.append(write_stack(folder, pair, time_ns, float(days), mean, layout.rate_hz))
    skipped = {"windows_without_data": int((filled == 0).sum()), "stacks_too_short": short}
    return Stacked(folder, tuple(stacks), skipped)


def _windows(data: Window, count: int, layout: Layout) -> tuple[FloatArray, FloatArray]:
    """Detrended, tapered windows, and the share of each that holds data: 0 if it is of no use."""
    needed = (count - 1) * layout.step + layout.window

    def cut(values: np.ndarray) -> np.ndarray:
        whole = np.pad(values[:needed], (0, max(0, needed - len(values))))
        return sliding_window_view(whole, layout.window)[:: layout.step]

    samples, present = cut(data.samples), cut(data.present)
    share = present.mean(axis=1)
    pieces = np.zeros((count, layout.window), np.float32)
    pieces[share == 1] = _tapered(samples[share == 1])
    for row in np.flatnonzero((share >= _LEAST_PRESENT) & (share < 1)):
        for run in _runs(present[row]):
            pieces[row, run] = _tapered(samples[row, run][None])[0]
    return pieces, share * pieces.any(axis=1)


def _runs(present: BoolArray) -> list[slice]:
    return [run for (run,) in ndimage.find_objects(ndimage.label(present)[0])]


def _tapered(rows: FloatArray) -> FloatArray:
    """Rows without their trend, at unit size so that any unit fits single precision."""
    ramp = np.linspace(-1, 1, rows.shape[1])
    mean = rows.mean(axis=1, keepdims=True)
    rows = rows - mean
    rows -= np.outer(rows @ ramp / (ramp @ ramp), ramp)
    size = np.sqrt(np.einsum("ij,ij->i", rows, rows) / len(ramp))[:, None]
    alive = size > 1e-9 * np.abs(mean)  # a stuck channel leaves only rounding
    rows *= np.divide(1, size, out=np.zeros_like(size), where=alive)
    rows *= cosine_taper(len(ramp), _TAPER)
    return np.asarray(rows)


def _whitened(pieces: FloatArray, sensor: Sensor, layout: Layout) -> ComplexArray:
    """Spectra over their smoothed amplitude. That leaves only a response's phase to remove."""
    spectra = fft.rfft(pieces, layout.size)
    frequencies = fft.rfftfreq(layout.size, 1 / layout.rate_hz)
    width = 2 * round(layout.whitening_hz / frequencies[1] / 2) + 1
    level = ndimage.uniform_filter1d(np.abs(spectra), width)
    np.maximum(level, np.float32(1e-12), out=level)
    nyquist = min(sensor.rate_hz, layout.rate_hz) / 2
    edges = np.minimum((1 - frequencies / nyquist) / _ROLL_OFF, np.arange(len(frequencies)) / 20)
    gain = np.sin(np.pi / 2 * np.clip(edges, 0, 1)) ** 2 + 0j
    if sensor.frequencies_hz is not None and sensor.phase_rad is not None:
        gain *= np.exp(-1j * np.interp(frequencies, sensor.frequencies_hz, sensor.phase_rad))
    spectra *= gain.astype(np.complex64)
    spectra *= np.reciprocal(level, out=level)
    return np.asarray(spectra)


def _add_correlations(sums: FloatArray, spectra: ComplexArray, layout: Layout) -> None:
    """Add to each pair's lags. The sum over windows is one matrix product for each frequency."""
    bins, count, _ = spectra.shape
    rows = int(np.clip(_PRODUCT_BYTES // (8 * bins * count), 1, 8))
    done = 0
    for first in range(0, count - 1, rows):
        last = min(first + rows, count - 1)
        cross = np.empty((last - first, count - first - 1, bins), np.complex64)
        for low in range(0, bins, 128):  # in parts that stay in the cache while they are turned
            part = spectra[low : low + 128]
            product = part[:, first:last].conj() @ part[:, first + 1 :].transpose(0, 2, 1)
            cross[:, :, low : low + 128] = product.transpose(1, 2, 0)
        for row, later in enumerate(cross):
            lags = fft.irfft(later[row:], layout.size)
            sums[done : done + len(lags), : layout.lags] += lags[:, -layout.lags :]
            sums[done : done + len(lags), layout.lags :] += lags[:, : layout.lags + 1]
            done += len(lags)

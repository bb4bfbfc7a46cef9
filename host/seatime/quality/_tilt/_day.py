"""One day of one station: learning its transfer functions, and cleaning it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import ndimage

from seatime._arrays import BoolArray, FloatArray, IntArray
from seatime._times import SECOND_NS
from seatime.dsp import cosine_taper, frame_spectra, from_nodes
from seatime.quality._cleaned import Files, Span, write_cleaned
from seatime.quality._tilt import _prediction, _transfer
from seatime.quality._tilt._transfer import FRAME, Transfer
from seatime.recording import Recording, Window, next_on_grid, resampled

_BLEND = 1024  # samples to either side of a day's end in which two days' functions are mixed
_MARGIN = 2 * FRAME
_NODES = 20  # at which the noise is worked out, in a period of the highest frequency
SPECTRUM = 1024  # samples to a frame of the spectra that are reported


@dataclass(frozen=True)
class Sensors:
    """A vertical, then its horizontals, then any pressure; and the rate at which they are used."""

    channels: tuple[str, ...]
    horizontals: int
    rate_hz: float
    highest_hz: float


@dataclass(frozen=True)
class Day:
    """A cleaned day: its median spectra, and the number of frames in them."""

    frames: int
    spectra_db: FloatArray  # before and after
    outputs: tuple[Path, ...]


def part_for(recording: Recording, sensors: Sensors, span_ns: Span) -> Recording:
    """What a day's task reads."""
    margin_ns = round((_MARGIN + FRAME) / sensors.rate_hz * SECOND_NS)
    return recording.select(sensors.channels, span_ns[0] - margin_ns, span_ns[1] + margin_ns)


def _read(
    recording: Recording, sensors: Sensors, span_ns: Span, margin: int
) -> tuple[Window, FloatArray, BoolArray]:
    """The vertical's window on a UTC grid, and the samples and presence of every channel on it."""
    margin_ns = round(margin / sensors.rate_hz * SECOND_NS)
    # Neighbouring days judge their cells on one grid, and so agree where they meet.
    span = (
        next_on_grid(span_ns[0] - margin_ns, sensors.rate_hz / _prediction.CELL),
        span_ns[1] + margin_ns,
    )
    grid = resampled(recording, sensors.channels[0], *span, sensors.rate_hz)
    samples, present = (
        np.zeros((len(sensors.channels), len(grid)), kind) for kind in (float, bool)
    )
    for row, name in enumerate(sensors.channels):
        if name in recording.channels:
            window = resampled(recording, name, *span, sensors.rate_hz) if row else grid
            samples[row], present[row] = window.samples, window.present
    return grid, samples, present


def learn_day(recording: Recording, sensors: Sensors, span_ns: Span) -> Transfer | None:
    """A day's transfer functions, if it has enough data."""
    _, samples, present = _read(recording, sensors, span_ns, _prediction.CELL)
    return _transfer.estimate(
        samples, present, sensors.horizontals, sensors.rate_hz, sensors.highest_hz
    )


def clean_day(
    recording: Recording,
    sensors: Sensors,
    span_ns: Span,
    transfers: tuple[Transfer, ...],
    files: Files,
) -> Day:
    """Write a day, cleaned by the ``transfers`` of the day before, its own and the next."""
    grid, samples, present = _read(recording, sensors, span_ns, _MARGIN)
    first, last = grid.indices(span_ns)
    places = np.arange(len(grid))
    earlier, later = (
        np.clip(0.5 + past / (2 * _BLEND), 0, 1) for past in (first - places, places - last)
    )
    models = np.zeros((3, len(grid)))
    for share, transfer in zip((earlier, 1 - earlier - later, later), transfers, strict=True):
        (used,) = np.nonzero(share)
        if len(used):
            near = slice(max(used[0] - FRAME // 2, 0), used[-1] + FRAME // 2)
            predicted = _prediction.predictions(
                transfer.functions, samples[1:, near], present[1:, near]
            )
            models[:, near] += share[near] * predicted
    noise = _prediction.guarded(samples[0], present[0], models) if present[0].any() else 0 * places
    spline = ndimage.spline_filter1d(noise, 5, mode="mirror")

    def at_own_times(window: Window) -> FloatArray:
        def curve(indices: IntArray) -> FloatArray:
            at = grid.indices(window.times_ns(indices))
            return np.asarray(
                ndimage.map_coordinates(spline, [at], order=5, mode="mirror", prefilter=False)
            )

        return from_nodes(curve, len(window), int(window.rate_hz / sensors.highest_hz / _NODES))

    vertical = sensors.channels[0]
    write_cleaned(files, recording, vertical, at_own_times, whole_counts=False)
    inside = present[0] & (places >= first) & (places < last)
    both = np.array([samples[0], samples[0] - noise])
    spectra = frame_spectra(both, inside, SPECTRUM, SPECTRUM // 4)
    return Day(spectra.shape[1], _median_db(spectra[..., 2:-1], sensors.rate_hz), tuple(files))


def _median_db(spectra: np.ndarray, rate_hz: float) -> FloatArray:
    if not spectra.shape[1]:
        return np.full(spectra.shape[::2], np.nan)
    differencing = (2 * np.sin(np.pi * np.arange(2, SPECTRUM // 2) / SPECTRUM)) ** 2
    scale = 2 / (rate_hz * np.sum(cosine_taper(SPECTRUM) ** 2) * np.log(2) * differencing)
    return np.asarray(10 * np.log10(np.median(np.abs(spectra) ** 2, axis=1) * scale + 1e-300))

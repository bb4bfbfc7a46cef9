"""The direction in which one earthquake's waves move a seismometer, in the sensor's own frame.

Ground that a P wave lifts also moves away from the source. In a Rayleigh wave it moves on a
retrograde ellipse, so that its motion away from the source is a quarter of a cycle ahead of its
motion upward. Let u be the vertical, shifted by that quarter
cycle for a Rayleigh wave. The horizontals are fitted as hᵢ = bᵢ u + noise, and the vector b points
away from the source. The noise across b gives the error of that direction.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from seatime._arrays import ComplexArray, FloatArray
from seatime._times import SECOND_NS
from seatime.dsp import Band, band_weights, cosine_taper
from seatime.recording import Recording, resampled

_FASTEST_HZ = 5.0  # the data are thinned to this rate
_BANDS_HZ = {
    "P": ((0.03, 0.1), (0.1, 0.4), (0.5, 2.0)),  # below, within and above the microseism
    "Rayleigh": ((0.015, 0.03), (0.03, 0.05), (0.05, 0.08)),
}
_LEAST_RATIO = 2.0  # of the vertical's amplitude to that before the P wave: thrice the power is new
_LEAST_CORRELATION = 0.7  # so that the vertical explains half of the motion along b
_NOISE_S = (30, 600)  # the least and the most that is taken before the P wave
_CALM_S = 3600  # read before and after an event, to learn what pressure does to the seafloor
_SEGMENT_S, _FEWEST_SEGMENTS = 256, 12
_TAPER_S = 20


@dataclass(frozen=True)
class Arrival:
    """One wave of one event: when it passes, and when the event's first wave comes."""

    wave: str  # P or Rayleigh
    event_ns: int
    back_azimuth_deg: float
    onset_ns: int
    span_ns: tuple[int, int]


@dataclass(frozen=True)
class Sensor:
    """The channels 1, 2, vertical and, if there is one, pressure.

    Each is divided by its ``gain``, after which up and rising pressure are positive.
    """

    channels: tuple[str, ...]
    gains: tuple[float, ...]


@dataclass(frozen=True)
class Measurement:
    """The direction away from the source, from component 1 towards component 2.

    ``sigma_deg`` is from the noise alone. ``pressure`` is the complex coherence of the pressure
    with the vertical in a Rayleigh wave, or 0.
    """

    arrival: Arrival
    direction_deg: float
    sigma_deg: float
    correlation: float
    ratio: float
    pressure: tuple[float, float] = (0.0, 0.0)


def reach_ns(arrivals: Sequence[Arrival]) -> tuple[int, int]:
    """The data that `measure` can use."""
    calm_ns = _CALM_S * SECOND_NS
    return arrivals[0].onset_ns - calm_ns, max(one.span_ns[1] for one in arrivals) + calm_ns


def measure(
    recording: Recording, sensor: Sensor, arrivals: tuple[Arrival, ...]
) -> tuple[Measurement, ...]:
    """The direction of each of one event's waves that stands out from the noise."""
    there = [name for name in sensor.channels if name in recording.channels]
    if tuple(there[:3]) != sensor.channels[:3]:
        return ()
    rate_hz = min(_FASTEST_HZ, *(recording.channels[name].rate_hz for name in there[:3]))
    start_ns, end_ns = reach_ns(arrivals)
    windows = [resampled(recording, name, start_ns, end_ns, rate_hz) for name in there]
    present = np.array([window.present for window in windows])
    missing = np.flatnonzero(~np.pad(present[:3].all(axis=0), 1)) - 1
    found = []
    for arrival in arrivals:
        onset, first, last = windows[0].indices([arrival.onset_ns, *arrival.span_ns]).astype(int)
        after = missing.searchsorted(onset)
        low, high = missing[after - 1] + 1, missing[after]  # the unbroken stretch
        taper = round(_TAPER_S * rate_hz)
        noise = slice(max(onset - low - round(_NOISE_S[1] * rate_hz), taper), onset - low)
        if high < last or noise.stop - noise.start < _NOISE_S[0] * rate_hz:
            continue
        whole = [n for n in range(len(there)) if present[n, low:high].all()]
        traces = np.array([windows[n].samples[low:high] / sensor.gains[n] for n in whole])
        signal = slice(first - low, last - low)
        if each := list(_in_bands(arrival, _tapered(traces, taper), rate_hz, noise, signal)):
            found.append(_mean(each))
    return tuple(found)


def _tapered(traces: FloatArray, taper: int) -> FloatArray:
    from scipy import signal

    size = traces.shape[1]
    return np.asarray(signal.detrend(traces) * cosine_taper(size, 2 * taper / size))


def _in_bands(
    arrival: Arrival, traces: FloatArray, rate_hz: float, noise: slice, signal: slice
) -> Iterator[Measurement]:
    from scipy import fft

    size = fft.next_fast_len(traces.shape[1] + round(_SEGMENT_S * rate_hz))
    spectra, frequencies_hz = fft.rfft(traces, size), fft.rfftfreq(size, 1 / rate_hz)
    versions = [spectra]
    if (transfer := _transfer(traces, rate_hz, frequencies_hz)) is not None:
        versions.append(spectra[:3] - transfer * spectra[3])

    def ratio(waves: ComplexArray) -> float:
        quiet = _power(waves[2, noise])
        return math.sqrt(_power(waves[2, signal]) / quiet) if quiet else 0.0

    for band_hz in (band for band in _BANDS_HZ[arrival.wave] if band[1] <= 0.45 * rate_hz):
        weights = 2 * band_weights(frequencies_hz, band_hz)
        analytic = [fft.ifft(one * weights, size) for one in versions]
        # In deep water the pressure mostly follows the seafloor, and its removal takes the signal.
        best = max(analytic, key=ratio)
        if ratio(best) >= _LEAST_RATIO:
            raw = analytic[0][:, signal]
            yield from _fit(arrival, best[:3, signal], raw, ratio(best), band_hz, rate_hz)


def _transfer(traces: FloatArray, rate_hz: float, at_hz: FloatArray) -> ComplexArray | None:
    """What one unit of pressure does to each component, in the calmer half of the segments."""
    from scipy import signal

    length = round(_SEGMENT_S * rate_hz)
    if len(traces) < 4 or not traces[3].any() or traces.shape[1] < _FEWEST_SEGMENTS * length // 2:
        return None
    segments = np.lib.stride_tricks.sliding_window_view(traces, length, axis=1)[:, :: length // 2]
    spectra = np.fft.rfft(signal.detrend(segments) * cosine_taper(length))
    own_hz = np.fft.rfftfreq(length, 1 / rate_hz)
    power = np.abs(spectra[2]) ** 2 + np.finfo(float).tiny
    loudness = np.log(power[:, (own_hz > 0.015) & (own_hz < 0.05)]).mean(axis=1)
    calm = spectra[:, loudness <= np.median(loudness)]
    cross = (calm * calm[3].conj()).sum(axis=1)
    transfer = cross[:3] / np.maximum(cross[3].real, np.finfo(float).tiny)
    return np.array([np.interp(at_hz, own_hz, one) for one in transfer])


def _fit(
    arrival: Arrival,
    waves: ComplexArray,
    raw: ComplexArray,
    ratio: float,
    band_hz: Band,
    rate_hz: float,
) -> Iterator[Measurement]:
    """``waves`` are analytic signals, in which a quarter of a cycle ahead is a factor of i."""
    rayleigh = arrival.wave == "Rayleigh"
    up = waves[2] * (1j if rayleigh else 1)
    slope = (waves[:2] @ up.conj()).real / np.vdot(up, up).real
    if not (length := float(np.hypot(*slope))):
        return
    along, across = np.array([slope, [-slope[1], slope[0]]]) / length @ waves[:2]
    correlation = length * math.sqrt(_power(up) / _power(along))
    copied = _power(across) <= 1e-12 * _power(along) and np.abs(slope).min() > 1e-3 * length
    if correlation < _LEAST_CORRELATION or copied:
        return  # one horizontal that is a copy of the other gives no direction
    independent = max(2 * (band_hz[1] - band_hz[0]) * len(up) / rate_hz - 1, 1)
    sigma = max(math.sqrt(_power(across) / _power(up) / independent) / length, 1e-6)
    coherence = 0j
    if rayleigh and len(raw) > 3 and raw[3].any():
        coherence = np.mean(raw[3] * raw[2].conj()) / math.sqrt(_power(raw[3]) * _power(raw[2]))
    direction_deg = math.degrees(math.atan2(slope[1], slope[0])) % 360
    pressure = float(coherence.real), float(coherence.imag)
    yield Measurement(arrival, direction_deg, math.degrees(sigma), correlation, ratio, pressure)


def _mean(bands: list[Measurement]) -> Measurement:
    """One wave's bands share its path, so their mean is taken to be no better than the best."""
    best = min(bands, key=lambda one: one.sigma_deg)
    turns = np.exp(1j * np.radians([one.direction_deg for one in bands]))
    mean = np.average(turns, weights=[one.sigma_deg**-2 for one in bands])
    spread_deg = math.degrees(math.sqrt(-2 * math.log(min(max(abs(mean), 1e-9), 1))))
    return Measurement(
        best.arrival,
        float(np.degrees(np.angle(mean)) % 360),
        math.hypot(best.sigma_deg, spread_deg),
        best.correlation,
        best.ratio,
        bands[0].pressure,  # of the lowest band, which lies furthest below the water's resonance
    )


def _power(wave: ComplexArray) -> float:
    return float(np.mean(np.abs(wave) ** 2))

"""Starting values from one distant earthquake (Weemstra et al. 2021, section 5 and Fig. 6)."""

import math
from collections.abc import Mapping

import numpy as np
from scipy import fft, signal

from seatime._arrays import ComplexArray, FloatArray
from seatime._times import DAY_NS, SECOND_NS, format_time
from seatime.clock import Clock, Clocks, Knot
from seatime.drift._stacking._correlate import choose_channels
from seatime.dsp import Band, band_weights, cosine_taper, peak
from seatime.earth import Station, east_north_m
from seatime.errors import InputError, warn
from seatime.recording import Recording, resampled

BAND_HZ = (0.05, 0.15)
_HALF_WINDOW_S = 150.0
_SAMPLES_PER_CYCLE = 16
_MOST_SLOWNESS_S_M = 1 / 2500  # surface waves are within it
_GRID = 41
_LEAST_SEMBLANCE, _LEAST_CORRELATION = 0.75, 0.6


def beam_clocks(
    recording: Recording, stations: Mapping[str, Station], time_ns: int, band_hz: Band = BAND_HZ
) -> Clocks:
    """Rough clocks, from a wave that crosses the array within 150 s of a time.

    The reference stations give the slowness with the highest Fisher ratio. Each other station's
    skew is the shift that fits it best into that beam, and is held constant. A station that the
    recording already times gets none. The wave arrives near ``time_ns``, and is filtered to
    ``band_hz``. ``stations`` gives the positions and marks the references. The result serves as the
    ``clocks`` of `time_from_noise`.
    """
    rate_hz = _SAMPLES_PER_CYCLE * band_hz[1]
    half_ns = round(_HALF_WINDOW_S * SECOND_NS)
    rows = {}
    for channel in choose_channels(recording, stations):
        data = resampled(recording, channel.id, time_ns - half_ns, time_ns + half_ns, rate_hz)
        if data.complete and np.ptp(data.samples) > 0:
            rows[channel.station] = signal.detrend(data.samples) * cosine_taper(len(data), 0.3)
    trusted = np.array([stations[code].reference for code in rows], bool)
    if trusted.sum() < 3:
        raise InputError(
            f"A beam needs three reference stations with data around {format_time(time_ns)}; "
            f"there are {trusted.sum()}."
        )
    samples = np.array(list(rows.values()))
    size = 2 * samples.shape[1]
    frequencies_hz = fft.rfftfreq(size, 1 / rate_hz)
    spectra = fft.rfft(samples, size) * band_weights(frequencies_hz, band_hz) ** 2
    spectra /= np.linalg.norm(spectra, axis=1, keepdims=True)
    positions = [stations[code].position for code in rows]
    places_m = east_north_m(positions, positions[int(trusted.argmax())])
    inside = frequencies_hz <= 2 * band_hz[1]
    slowness, semblance = _best_slowness(
        spectra[trusted][:, inside], frequencies_hz[inside], places_m[trusted]
    )
    if semblance < _LEAST_SEMBLANCE:
        fisher = (trusted.sum() - 1) * semblance / (1 - semblance)
        raise InputError(
            f"No plane wave crosses the reference stations around {format_time(time_ns)}: the "
            f"Fisher ratio is {fisher:.1f}. Give the time at which a strong one arrives."
        )
    spectra *= np.exp(2j * np.pi * np.outer(places_m @ slowness, frequencies_hz))
    beam = spectra[trusted].sum(axis=0)
    against = fft.irfft(spectra * beam.conj() / np.linalg.norm(beam), size) * size / 2
    index, likeness = peak(fft.fftshift(against, axes=1))
    clocks = []
    for row, code in enumerate(rows):
        if not trusted[row] and likeness[row] < _LEAST_CORRELATION:
            warn(f"{code}: its record is not like the beam, so it has no starting value.")
        elif not trusted[row] and not any(c.measured for c in recording.clocks.of(code)):
            skew_s = float(index[row] - size // 2) / rate_hz
            knots = tuple(Knot(time_ns + k * DAY_NS, skew_s, math.nan, True) for k in (0, 1))
            clocks.append(Clock(station=code, source="teleseismic", knots=knots, origin="a beam"))
    return Clocks(tuple(clocks))


def _best_slowness(
    spectra: ComplexArray, frequencies_hz: FloatArray, places_m: FloatArray
) -> tuple[FloatArray, float]:
    """The slowness of highest semblance S, and so of highest Fisher ratio, (n − 1) S / (1 − S)."""
    best, half = np.zeros(2), _MOST_SLOWNESS_S_M
    for _ in range(3):
        axis = np.linspace(-half, half, _GRID)
        trials = best + np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
        beams = sum(
            spectrum * np.exp(2j * np.pi * np.outer(trials @ place, frequencies_hz))
            for spectrum, place in zip(spectra, places_m, strict=True)
        )
        power = np.sum(np.abs(beams) ** 2, axis=1) / len(spectra) ** 2
        best, half = trials[power.argmax()], 4 * half / _GRID
    return best, min(float(power.max()), 1 - 1e-9)

"""All that one pair's stacks have to say, in a few numbers."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from seatime._arrays import ComplexArray, FloatArray, IntArray
from seatime._times import SECOND_NS
from seatime.drift._noise._lapse import LEAST_MATCH, Aligner, Lapse
from seatime.drift._noise._settings import NoiseSettings
from seatime.drift._noise._stacks import Pair, Stack, read_samples
from seatime.drift._noise._symmetry import CENTRE, Arrival, centres, one_period_centre
from seatime.drift._noise._traces import Spectra, Traces, spectra_of
from seatime.dsp import Band, check_band
from seatime.errors import InputError, warn

_STEP_PERIODS = 2.0  # how far from the whole band's centre a narrow band's is sought
SPECTRUM_POINTS = 9


@dataclass(frozen=True)
class Link:
    """Two stations and their stacks, each with the shift that the starting clocks would give it."""

    pair: Pair
    distance_m: float
    azimuth_deg: float
    stacks: tuple[Stack, ...]
    expected_s: FloatArray


@dataclass(frozen=True)
class Measured:
    """A pair's measurements, beyond what the starting clocks explain.

    The stack at ``time_ns[k]`` is symmetric about one of the ``centres`` plus ``shift_s[k]``. With
    no centres, only the shifts are known. ``steps`` holds the centres in each narrow band, and
    ``spectrum`` the direct wave's phase at frequencies evenly spread over the band.
    """

    pair: Pair
    distance_m: float
    azimuth_deg: float
    time_ns: IntArray
    days: FloatArray
    shift_s: FloatArray
    sigma_s: FloatArray
    centres: np.ndarray = field(default_factory=lambda: np.empty(0, CENTRE))
    steps: tuple[np.ndarray, ...] = ()
    spectrum: ComplexArray = field(default_factory=lambda: np.zeros(SPECTRUM_POINTS, complex))
    turned: bool = False  # some of its stacks are upside down beside the others


def measure_links(
    folder: Path, links: tuple[Link, ...], settings: NoiseSettings
) -> list[Measured | str]:
    """Each link's measurements, or the reason why it has none."""
    return [_measure(folder, link, settings) for link in links]


def _measure(folder: Path, link: Link, settings: NoiseSettings) -> Measured | str:
    band = settings.band_hz
    arrival = _arrival(link, band, settings)
    far_enough = arrival.travel_s >= settings.min_wavelengths * arrival.period_s
    if not far_enough and len(link.stacks) == 1:
        return "too_close"
    if isinstance(loaded := _load(folder, link, settings), str):
        return loaded
    spectra, time_ns, days = loaded
    lapse = Lapse(np.zeros(1), np.ones(1), np.zeros(1), np.full(1, np.inf))
    aligner = None
    while len(days) > 1 and aligner is None:
        aligner = Aligner(spectra.traces(band))
        line_s = aligner.line((time_ns - time_ns[0]) / SECOND_NS, settings.max_skew_s)
        if _snr(_mean(spectra, line_s, aligner.weights).traces(band)) < settings.min_snr:
            return "low_snr"
        followed = aligner.follow(line_s)
        if np.median(followed.match) >= LEAST_MATCH:
            lapse = followed
        else:
            spectra, time_ns, days = _halved(spectra, line_s, aligner.weights, time_ns, days)
            aligner = None

    mean = _mean(spectra, lapse.shift_s, aligner.weights * lapse.sign if aligner else np.ones(1))
    trace = mean.traces(band)
    reach_s = (-settings.max_skew_s - arrival.period_s, settings.max_skew_s + arrival.period_s)
    found = _centres(trace, arrival, reach_s, settings)
    if aligner and len(found):
        lapse = _both_sides(aligner, lapse, arrival, trace.lags_s - found["lag_s"][0])
    kept = lapse.match >= LEAST_MATCH / 2
    if not kept.any() or (not len(found) and kept.sum() < 2):
        return "low_snr" if _snr(trace) < settings.min_snr else "one_sided"
    rows = time_ns[kept], days[kept], lapse.shift_s[kept], lapse.sigma_s[kept]
    turned = bool(np.ptp(lapse.sign[kept]))
    measured = Measured(link.pair, link.distance_m, link.azimuth_deg, *rows, turned=turned)
    if not len(found):
        return measured
    centre_s = float(found["lag_s"][0])
    steps = []
    for step in settings.steps_hz:
        narrow = _arrival(link, step, settings)
        near_s = centre_s + _STEP_PERIODS * max(narrow.period_s, arrival.period_s) * np.r_[-1, 1]
        steps.append(_centres(mean.traces(step), narrow, tuple(near_s), settings))
    spectrum = _direct_spectrum(trace, arrival, centre_s)
    return replace(measured, centres=found, steps=tuple(steps), spectrum=spectrum)


def _arrival(link: Link, band_hz: Band, settings: NoiseSettings) -> Arrival:
    frequency_hz = sum(band_hz) / 2
    return Arrival(link.distance_m / settings.velocity_at(frequency_hz), 1 / frequency_hz)


def _load(
    folder: Path, link: Link, settings: NoiseSettings
) -> tuple[Spectra, IntArray, FloatArray] | str:
    rows, kept = [], []
    rates: list[float] = []
    for index, stack in enumerate(link.stacks):
        try:
            samples, rate_hz = read_samples(folder / stack.name)
        except InputError as error:
            warn(f"{error} It is left out.")
            continue
        if rates and abs(rate_hz / rates[0] - 1) > 1e-5:
            warn(f"{stack.name}: not at {rates[0]:g} Hz, as the pair's first is. It is left out.")
        elif np.ptp(samples) > 0:
            samples = samples[1 - len(samples) % 2 :]  # zero lag is now the very middle
            rows.append(samples if stack.pair == link.pair else samples[::-1])
            rates.append(rate_hz)
            kept.append(index)
    if not rows:
        return "unreadable"
    check_band(settings.band_hz, rates[0])
    arrival = _arrival(link, settings.band_hz, settings)
    if arrival.travel_s / 2 + arrival.period_s > min(map(len, rows)) / 2 / rates[0]:
        return "beyond_the_lags"
    bands = [settings.band_hz, *settings.steps_hz]
    reach_s = max(_arrival(link, band, settings).last_s for band in bands) + settings.max_skew_s
    widest = min(band[0] for band in bands), max(band[1] for band in bands)
    spectra = spectra_of(rows, rates[0], link.expected_s[kept], reach_s, widest)
    stacks = [link.stacks[index] for index in kept]
    return spectra, np.array([s.time_ns for s in stacks]), np.array([s.days for s in stacks])


def _mean(spectra: Spectra, shift_s: FloatArray, weights: FloatArray) -> Spectra:
    return replace(spectra, values=(weights @ spectra.moved_back(shift_s))[None])


def _snr(trace: Traces) -> float:
    return float(np.abs(trace.values).max() / np.sqrt(trace.noise[0] / 2))


def _halved(
    spectra: Spectra, line_s: FloatArray, weights: FloatArray, time_ns: IntArray, days: FloatArray
) -> tuple[Spectra, IntArray, FloatArray]:
    """Half as many stacks, for a pair whose own are too weak to be measured one by one."""
    group = np.minimum(np.arange(len(days)) // 2, len(days) // 2 - 1)
    members = group == np.arange(group[-1] + 1)[:, None]
    shares = members * weights / (members @ weights)[:, None]
    values = shares @ spectra.moved_back(line_s - (shares @ line_s)[group])
    times = time_ns[0] + (shares @ (time_ns - time_ns[0])).astype(np.int64)
    return replace(spectra, values=values), times, members @ days


def _centres(
    trace: Traces, arrival: Arrival, range_s: tuple[float, float], settings: NoiseSettings
) -> np.ndarray:
    if arrival.travel_s < settings.min_wavelengths * arrival.period_s:
        return np.empty(0, CENTRE)
    found = centres(trace, arrival, range_s, settings.min_snr)
    if settings.window == "period":
        found["lag_s"] = [one_period_centre(trace, arrival, lag) for lag in found["lag_s"]]
    return found


def _both_sides(aligner: Aligner, lapse: Lapse, arrival: Arrival, after_s: FloatArray) -> Lapse:
    """The mean of the two sides' shifts, in which a change of velocity cancels."""
    late, early = (aligner.within(lapse, arrival.window(sign * after_s)) for sign in (1, -1))
    if min(np.median(late.match), np.median(early.match)) < LEAST_MATCH:
        return lapse
    return replace(
        lapse,
        shift_s=(late.shift_s + early.shift_s) / 2,
        sigma_s=np.hypot(late.sigma_s, early.sigma_s) / 2,
    )


def _direct_spectrum(trace: Traces, arrival: Arrival, centre_s: float) -> ComplexArray:
    """The spectrum of the two sides, folded together, scaled so that its sizes add up to 1."""
    after_s = trace.lags_s - centre_s
    folded = np.where(after_s > 0, trace.values[0], trace.values[0].conj())
    folded *= arrival.window(np.abs(after_s))
    frequencies_hz = np.linspace(*trace.band_hz, SPECTRUM_POINTS)
    spectrum = np.exp(-2j * np.pi * np.outer(frequencies_hz, np.abs(after_s))) @ folded
    return np.asarray(spectrum / (np.abs(spectrum).sum() or 1))

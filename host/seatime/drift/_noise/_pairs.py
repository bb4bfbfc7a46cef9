"""All that one pair's stacks have to say, in a few numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from seatime._arrays import ComplexArray, FloatArray
from seatime.drift._noise._links import Link, read_link
from seatime.drift._noise._panels import Panel
from seatime.drift._noise._symmetry import CENTRE, Arrival, centres, one_period_centre
from seatime.drift._noise._traces import Spectra, Traces, spectra_of
from seatime.drift._settings import NoiseSettings
from seatime.dsp import Band, check_band
from seatime.errors import InputError
from seatime.tasks import Runner, Task

_STACKS_PER_TASK = 1000
_STEP_PERIODS = 2.0  # how far from the whole band's centre a narrow band's is sought
SPECTRUM_POINTS = 9


@dataclass(frozen=True)
class Measured:
    """A link with the stacks that could be measured, whose ``drift_s`` is then what they show.

    That is the difference of two drifts, but for a constant. The constant is one of the
    ``centres``, if the mean stack is symmetric. ``halves`` holds the centres of the earlier and of
    the later stacks, ``bands`` those in the lower and the upper half of the band, and ``steps``
    those in each narrow band. ``spectrum`` is the direct wave's phase across the band. ``missed``
    has the days of the stacks that match nothing.
    """

    link: Link
    sigma_s: FloatArray
    missed: FloatArray
    centres: np.ndarray = field(default_factory=lambda: np.empty(0, CENTRE))
    halves: tuple[np.ndarray, ...] = ()
    bands: tuple[np.ndarray, ...] = ()
    steps: tuple[np.ndarray, ...] = ()
    spectrum: ComplexArray = field(default_factory=lambda: np.zeros(SPECTRUM_POINTS, complex))


def measure_all(
    folder: Path,
    links: Sequence[Link],
    settings: NoiseSettings,
    unchecked: set[int],
    runner: Runner,
) -> tuple[list[Measured], list[tuple[Link, str]]]:
    """The links' measurements, and the links that have none, each with the reason.

    Centres are sought only in the pairs of the members that are ``unchecked``.
    """
    size = max(1, _STACKS_PER_TASK * len(links) // max(1, sum(len(one.day) for one in links)))
    # Not kept: the arguments name the files, and do not tell when those have changed.
    tasks = [
        Task(f"measure {b[0].stacks[0].name}", _batch, (folder, b, settings, unchecked), keep=False)
        for b in (links[at : at + size] for at in range(0, len(links), size))
    ]
    measured, lost, failures = [], [], len(runner.failed)
    for task, results in runner.run("Measuring", tasks):
        measured += [one for one in results if isinstance(one, Measured)]
        lost += [pair for pair in zip(task.args[1], results, strict=True) if type(pair[1]) is str]
    if not measured and len(runner.failed) > failures:
        raise InputError(runner.failed[-1].reason)
    if not measured and {reason for _, reason in lost} == {"unreadable"}:
        raise InputError(f"{folder}: none of the stacks can be read.")
    return measured, [(link, str(reason)) for link, reason in lost]


def _batch(
    folder: Path, links: Sequence[Link], settings: NoiseSettings, unchecked: set[int]
) -> list[Measured | str]:
    return [_measure(folder, k, settings, bool(unchecked & set(k.ends))) for k in links]


def _measure(folder: Path, link: Link, settings: NoiseSettings, centred: bool) -> Measured | str:
    band, arrival = settings.band_hz, settings.arrival(link.distance_m)
    if len(link.day) == 1 and arrival.travel_s < settings.min_wavelengths * arrival.period_s:
        return "too_close"
    if not (loaded := read_link(folder, link)):
        return "unreadable"
    link, rows, rate_hz = loaded
    check_band(band, rate_hz)
    held_s = rows.shape[1] // 2 / rate_hz
    if arrival.travel_s / 2 + arrival.period_s > held_s:
        return "beyond_the_lags"
    found = Measured(link, np.zeros(1), np.empty(0))
    if len(rows) > 1:
        half_s = min(arrival.last_s + max(settings.max_skew_s, 15 * arrival.period_s), held_s)
        panel = Panel.of(rows, rate_hz, link.known_s + link.drift_s, half_s, band)
        alive, overall = np.flatnonzero(panel.alive()), panel.repeats()
        panel = replace(panel, spectra=panel.spectra[alive])
        # Stacks that were picked for their match must match twice as well.
        if len(alive) < 2 or max(overall, panel.repeats() / 2) < settings.min_snr:
            return "low_snr"
        shift_s, sigma_s, matched = panel.shifts()
        if len(used := alive[matched]) < 2:
            return "low_snr"
        kept = replace(link.only(used), drift_s=link.drift_s[used] + shift_s[matched])
        found, rows = Measured(kept, sigma_s[matched], np.delete(link.day, used)), rows[used]
    if centred or len(rows) == 1:
        return _with_centres(found, rows, rate_hz, settings)
    return found


def _with_centres(
    found: Measured, rows: FloatArray, rate_hz: float, settings: NoiseSettings
) -> Measured | str:
    link, (low, high) = found.link, settings.band_hz
    middle = (low * high) ** 0.5
    bands = [(low, middle), (middle, high), *settings.steps_hz]
    widest = min(band[0] for band in bands), max(band[1] for band in bands)
    reach_s = max(settings.arrival(link.distance_m, b).last_s for b in bands) + settings.max_skew_s
    spectra = spectra_of(rows, rate_hz, link.known_s + link.drift_s, reach_s, widest)
    arrival = settings.arrival(link.distance_m)

    def mean(some: slice) -> Spectra:
        return replace(spectra, values=spectra.values[some].mean(axis=0, keepdims=True))

    def centres_in(some: slice, band: Band, about_s: float, within_s: float) -> np.ndarray:
        own, trace = settings.arrival(link.distance_m, band), mean(some).traces(band)
        if own.travel_s < settings.min_wavelengths * own.period_s:
            return np.empty(0, CENTRE)
        table = centres(trace, own, (about_s - within_s, about_s + within_s), settings.min_snr)
        if settings.window == "period":
            table["lag_s"] = [one_period_centre(trace, own, lag) for lag in table["lag_s"]]
        return table

    every, half = slice(None), len(rows) // 2
    anywhere = (low, high), 0.0, settings.max_skew_s + arrival.period_s
    best, trace = centres_in(every, *anywhere), mean(every).traces((low, high))
    if not len(best):
        if len(rows) > 1:
            return found
        loud = np.abs(trace.values).max() > settings.min_snr * np.sqrt(trace.noise[0] / 2)
        return "one_sided" if loud else "low_snr"
    centre_s = float(best["lag_s"][0])
    narrow = [centres_in(every, b, centre_s, _STEP_PERIODS * 2 / sum(b)) for b in bands]
    halves = [centres_in(part, *anywhere) for part in (slice(half), slice(half, None)) if half]
    return replace(
        found,
        centres=best,
        halves=tuple(halves),
        bands=tuple(narrow[:2]),
        steps=tuple(narrow[2:]),
        spectrum=_direct_spectrum(trace, arrival, centre_s),
    )


def _direct_spectrum(trace: Traces, arrival: Arrival, centre_s: float) -> ComplexArray:
    """The spectrum of the two sides, folded together, scaled so that its sizes add up to 1."""
    after_s = trace.lags_s - centre_s
    folded = np.where(after_s > 0, trace.values[0], trace.values[0].conj())
    folded *= arrival.window(np.abs(after_s))
    frequencies_hz = np.linspace(*trace.band_hz, SPECTRUM_POINTS)
    spectrum = np.exp(-2j * np.pi * np.outer(frequencies_hz, np.abs(after_s))) @ folded
    return np.asarray(spectrum / (np.abs(spectrum).sum() or 1))

"""The skew against frequency, which tells a clock's error from a response's.

A clock shifts every frequency by the same time. A response that is wrong by a phase φ shifts each
by φ / 2πf. Sections 6 and 9 of Weemstra et al. (2021).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seatime._arrays import BoolArray, FloatArray
from seatime.drift._noise._cycles import nearest, table_of
from seatime.drift._noise._invert import Levels, invert
from seatime.drift._noise._network import Network
from seatime.drift._noise._pairs import Measured
from seatime.drift._settings import NoiseSettings
from seatime.dsp import least_squares

# The paper's: pairs at a frequency, frequencies in a fit, and the most that one may be off in s.
_PAIRS, _FREQUENCIES, _MOST_MISFIT_S = 20, 10, 0.25
_SIGMAS = 3.0
_LEAST_CHANGE = 0.015  # of a period, from the lowest frequency to the highest


@dataclass(frozen=True)
class FrequencyFit:
    """A station's skew in narrow bands, as a constant and as a line over frequency.

    If it ``varies``, the response's phase is wrong, by ``phase_deg`` if that is the same at every
    frequency, and the clock's own share of the skew is then ``clock_skew_s``.
    """

    frequency_hz: FloatArray
    skew_s: FloatArray
    sigma_s: FloatArray
    pairs: np.ndarray
    constant_s: float
    intercept_s: float
    slope_s_per_hz: float
    phase_deg: float
    clock_skew_s: float
    varies: bool


def step_through(
    network: Network,
    measured: Sequence[Measured],
    levels: Levels,
    held: BoolArray,
    skew_s: FloatArray,
    settings: NoiseSettings,
) -> dict[int, FrequencyFit]:
    """Solve again in each narrow band, starting each from the one below.

    What is solved for is the change from the whole band's ``skew_s``, so drift drops out.
    """
    bands = settings.steps_hz
    pairs = len(measured)
    still = replace(
        network,
        pair=np.arange(pairs),
        day=np.zeros(pairs),
        days=np.ones(pairs),
        shift_s=np.zeros(pairs),
        sigma_s=np.where(np.isfinite(levels.centre_s), 1.0, np.inf),
    )
    frequencies_hz = np.array([sum(band) / 2 for band in bands])
    changes, sigmas, counts = np.full((3, len(bands), len(held)), np.nan)
    start_s = np.zeros(len(held))
    for step, frequency_hz in enumerate(frequencies_hz.tolist()):
        table = table_of([one.steps[step] if one.steps else one.centres[:0] for one in measured])
        found = nearest(table, levels.centre_s + network.incidence @ start_s, 0.25 / frequency_hz)
        if np.isnan(found.centre_s).all():
            continue
        travel_s = np.array([one.link.distance_m for one in measured]) / settings.velocity_at(
            frequency_hz
        )
        narrow = replace(still, period_s=1 / frequency_hz, travel_s=travel_s)
        change = replace(found, centre_s=found.centre_s - levels.centre_s)
        solved = invert(narrow, change, held, settings.method)
        changes[step] = solved.clocks[0]
        sigmas[step] = np.sqrt(np.diag(solved.covariance)[: len(held)])
        counts[step] = network.degree(np.isfinite(found.centre_s))
        start_s = np.where(np.isfinite(changes[step]), changes[step], start_s)
    fits = {}
    for station in np.flatnonzero(~held & np.isfinite(skew_s)).tolist() if bands else ():
        columns = skew_s[station] + changes[:, station], sigmas[:, station], counts[:, station]
        if fit := _fitted(frequencies_hz, *columns):
            fits[station] = fit
    return fits


def _fitted(
    frequency_hz: FloatArray, skew_s: FloatArray, sigma_s: FloatArray, pairs: FloatArray
) -> FrequencyFit | None:
    counts = np.nan_to_num(pairs).astype(int)
    good = np.isfinite(skew_s) & (counts >= min(_PAIRS, counts.max() / 2))
    while good.sum() >= max(3, min(_FREQUENCIES, len(good) // 2)):
        hz, data, sigma = frequency_hz[good], skew_s[good], sigma_s[good]
        line = least_squares(np.c_[hz**0, hz], data, sigma)
        if np.abs(line.residuals).max() > _MOST_MISFIT_S:
            good[np.flatnonzero(good)[np.abs(line.residuals).argmax()]] = False
            continue
        phase = least_squares(np.c_[hz**0, 1 / (360 * hz)], data, sigma)
        # Neighbouring bands overlap, so only the two ends count as independent.
        least_s = max(_SIGMAS * np.hypot(sigma[0], sigma[-1]), _LEAST_CHANGE / hz.mean())
        return FrequencyFit(
            frequency_hz=hz,
            skew_s=data,
            sigma_s=sigma,
            pairs=counts[good],
            constant_s=float(np.average(data, weights=sigma**-2)),
            intercept_s=float(line.parameters[0]),
            slope_s_per_hz=float(line.parameters[1]),
            phase_deg=float(phase.parameters[1]),
            clock_skew_s=float(phase.parameters[0]),
            varies=bool(abs(line.parameters[1]) * np.ptp(hz) > least_s),
        )
    return None

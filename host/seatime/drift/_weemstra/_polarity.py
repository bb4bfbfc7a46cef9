"""Sensors that are wired upside down.

A correlation that changes sign stays symmetric, so the skews are right whatever the polarity. It
shows in the direct wave's phase, which is π/4 − ωr/c between like sensors. One dispersion curve,
near the reference, must explain the short pairs; a station whose pairs fit only when turned over
is reversed.

A pair at the distance r, with the unit spectrum C(f), fits a trial slowness q by
F = Σ C(f) exp(2πi f r q − iπ/4). Turning a station over changes the sign of F for all its pairs.
Stations are turned one at a time, for as long as that raises the best |Σ F| enough.
"""

from collections.abc import Sequence

import numpy as np

from seatime._arrays import BoolArray, ComplexArray
from seatime.drift._noise._network import Network
from seatime.drift._noise._pairs import SPECTRUM_POINTS, Measured
from seatime.drift._settings import NoiseSettings

_PAIRS_PER_STATION = 6
_PHASE_SLOWNESS, _GROUP_SLOWNESS = (0.7, 1.4), (0.7, 2.0)  # over the reference's
_MOST_TRIALS = 80  # of each
_LEAST_FIT, _LEAST_GAIN = 0.6, 0.3  # for each pair, where 1 is a perfect fit
_PAIRS_FOR_ANY_PHASE = 10  # with as many, the π/4 need not be assumed


def reversed_stations(
    network: Network, measured: Sequence[Measured], usable: BoolArray, settings: NoiseSettings
) -> list[int]:
    """The stations whose polarity is opposite to that of most. It takes three to tell."""
    chosen = np.zeros(len(usable), bool)
    shortest = np.argsort(network.travel_s)
    for ends in np.abs(network.incidence.T):
        chosen[shortest[((ends > 0) & usable)[shortest]][:_PAIRS_PER_STATION]] = True
    if chosen.sum() < 3:
        return []
    fits = _fits([measured[pair] for pair in np.flatnonzero(chosen).tolist()], settings)
    ends = np.abs(network.incidence[chosen])
    counts = ends.sum(axis=0)

    def size(total: ComplexArray) -> np.ndarray:
        if len(ends) >= _PAIRS_FOR_ANY_PHASE:
            return np.asarray(np.abs(total))
        return np.asarray(np.maximum(total.real, (total * np.exp(1j * np.pi / 4)).real))

    turned: list[int] = []
    while 2 * (len(turned) + 1) < np.count_nonzero(counts):
        total = fits.sum(axis=1)
        scores = size(total[:, None] - 2 * fits @ ends)
        gains = (scores.max(axis=0) - size(total).max()) / np.maximum(counts, 2) * (counts > 1)
        if gains.max() < _LEAST_GAIN:
            break
        turned.append(int(np.argmax(scores.max(axis=0) * (gains >= _LEAST_GAIN))))
        fits = fits * (1 - 2 * ends[:, turned[-1]])
    total = fits.sum(axis=1)
    best = int(size(total).argmax())
    own = (fits[best] * np.exp(-1j * np.angle(total[best]))).real @ ends
    if size(total)[best] < _LEAST_FIT * len(ends):
        return []
    return sorted(s for s in set(turned) if turned.count(s) % 2 and own[s] > _LEAST_FIT * counts[s])


def _fits(measured: Sequence[Measured], settings: NoiseSettings) -> ComplexArray:
    """How each pair, in columns, matches each trial of phase and group slowness, in rows."""
    frequencies_hz = np.linspace(*settings.band_hz, SPECTRUM_POINTS)
    slowness = 1 / np.array([settings.velocity_at(f) for f in frequencies_hz])
    distances_m = np.array([one.link.distance_m for one in measured])
    cycles = np.outer(distances_m, slowness * frequencies_hz)
    middle = cycles[:, [SPECTRUM_POINTS // 2]]

    def trials(limits: tuple[float, float], widest: float) -> np.ndarray:
        count = int(np.clip(12 * widest * (limits[1] - limits[0]), 8, _MOST_TRIALS))
        return np.linspace(*limits, count)[:, None, None]

    spectra = np.array([one.spectrum for one in measured]) * np.exp(-1j * np.pi / 4)
    groups = trials(_GROUP_SLOWNESS, np.abs(cycles - middle).max()) * (cycles - middle)
    envelopes = (spectra * np.exp(2j * np.pi * groups)).sum(axis=-1)
    phases = np.exp(2j * np.pi * trials(_PHASE_SLOWNESS, middle.max()) * middle[:, 0])
    return np.asarray((phases * envelopes).reshape(-1, len(measured)))

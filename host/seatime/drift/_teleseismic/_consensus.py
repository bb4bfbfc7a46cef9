"""Which of many onsets are the direct P waves: those that line up in time.

An event's onset is taken to be the direct wave, on the line; or an echo (a depth phase or a later
branch), a known time behind it; or something in the coda; or noise, anywhere in the window. The
line, the scatter and the shares of these kinds are chosen together, by their posterior
probability. So picks that agree as well as normal errors do are all kept, and a depth phase is
still told apart where the others scatter much less than the catalog's errors.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from seatime._arrays import FloatArray, IntArray
from seatime.dsp._robust import least_absolute

LARGEST_OFFSET_S = 30.0
_USUAL_OFFSET_S = 2.0  # the scale of its Cauchy prior
_CODA_S = 30.0
_MOST_ECHOES = 4
_LEAST_SCATTER_S, _MOST_SCATTER_S = 0.3, 3.0  # or from the stated sigma to twice it, if wider
_MIXES = np.array(
    [  # direct, late (half echoes, half coda), noise; and the prior probability of that mix
        (1.00, 0.00, 1e-9, 0.70),
        (0.94, 0.03, 0.03, 0.10),
        (0.80, 0.10, 0.10, 0.06),
        (0.62, 0.30, 0.08, 0.05),
        (0.60, 0.10, 0.30, 0.05),
        (0.30, 0.10, 0.60, 0.03),
        (0.08, 0.02, 0.90, 0.01),
    ]
)
_STARTS, _MOST_ANCHORS, _PASSES = 6, 200, 12
_BAND_SIGMAS = 5.0  # the full width of the band in which onsets count as lining up
_TRIES = 5  # the scatter is chosen too, which is worth about so many independent looks


@dataclass(frozen=True)
class Candidates:
    """One event's onsets, as t_obs − t_pred, and the length of time in which they were sought."""

    elapsed_s: float
    sigma_s: float
    echoes_s: tuple[float, ...]
    window_s: float
    residuals_s: tuple[float, ...]
    strengths: tuple[float, ...]


@dataclass(frozen=True)
class Consensus:
    """For each event, its onset that is nearest the line, and that onset's kind.

    A kind is "direct", "later_phase" or "outlier". ``chance`` is how many such alignments noise
    would give, and ``rivalry`` the probability that a clearly different drift is the true one.
    """

    chosen: tuple[int, ...]
    kinds: tuple[str, ...]
    chance: float
    rivalry: float
    intercept_s: float
    rate: float

    def residual_s(self, elapsed_s: float) -> float:
        """The line."""
        return self.intercept_s + self.rate * elapsed_s


@dataclass(frozen=True)
class _Onsets:
    """All candidates in flat arrays. Time runs from 0 at the sync to 1 at the last event."""

    firsts: IntArray  # where each event's onsets begin
    owner: IntArray
    time: FloatArray
    residual_s: FloatArray
    sigma: FloatArray  # relative to the median
    gain_s: FloatArray  # 1 / the density of noise onsets
    lags_s: FloatArray  # of the direct wave and each echo
    shares: FloatArray  # of each echo

    def densities(
        self, lines: FloatArray, scatter_s: FloatArray, mixes: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Likelihoods relative to noise: [line, onset, direct or echo], and [line, event]."""
        misfit = self.residual_s - lines[:, :1] - lines[:, 1:] * self.time
        sigma = (scatter_s[:, None] * self.sigma)[..., None]
        normal = np.exp(-0.5 * ((misfit[..., None] - self.lags_s) / sigma) ** 2) / sigma
        direct, late, noise = mixes[:, :3].T[..., None]
        normal[..., 0] *= direct
        normal[..., 1:] *= late[..., None] / 2 * self.shares
        normal *= self.gain_s[:, None] / math.sqrt(2 * math.pi)
        coda = late / 2 / _CODA_S * self.gain_s * ((misfit > 0) & (misfit < _CODA_S))
        return normal, noise + np.add.reduceat(normal.sum(axis=-1) + coda, self.firsts, axis=1)


def find_consensus(events: Sequence[Candidates], reach_s: float | None = None) -> Consensus:
    """Sort the onsets of three or more events.

    ``reach_s`` is the range of final skews that a search allowed. Picks that were given have none,
    and may then share any offset.
    """
    typical_s = float(np.median([event.sigma_s for event in events]))
    onsets = _flatten(events, typical_s)
    least_s, most_s = min(_LEAST_SCATTER_S, typical_s), max(_MOST_SCATTER_S, 2 * typical_s)
    scatters_s = np.geomspace(least_s, most_s, 2 + round(2 * math.log2(most_s / least_s)))
    starts = _starts(onsets, max(typical_s, _USUAL_OFFSET_S), any_offset=reach_s is None)
    cases = np.array(list(product(range(len(scatters_s)), range(len(_MIXES)))))
    scatter_s, mixes = scatters_s[cases[:, 0]], _MIXES[cases[:, 1]]
    found = [_climb(onsets, start, scatter_s, mixes) for start in starts]
    lines, sigmas_s, scores = (np.array(values) for values in zip(*found, strict=True))
    if reach_s is not None:
        scores[np.abs(lines[..., 0]) > LARGEST_OFFSET_S] -= 1e6
    start, case = np.unravel_index(scores.argmax(), scores.shape)
    line = lines[start, case]
    weights = np.exp(scores - scores.max())
    apart = np.abs(lines[..., 1] - line[1]) > 4 * np.maximum(sigmas_s, sigmas_s[start, case])
    # Starts that climbed the same hill must count once.
    ours, theirs = ((weights * side).max(axis=0).sum() for side in (~apart, apart))

    normal, total = onsets.densities(line[None], scatter_s[[case]], mixes[[case]])
    belief = normal[0] / total[0, onsets.owner, None]
    misfit_s = onsets.residual_s - line[0] - line[1] * onsets.time
    chosen, kinds, kept = [], [], []
    for first, event in zip(onsets.firsts.tolist(), events, strict=True):
        own = slice(first, first + len(event.residuals_s))
        chosen.append(int(np.abs(misfit_s[own]).argmin()))
        at = first + chosen[-1]
        near = abs(misfit_s[at]) < 2 * scatter_s[case] * onsets.sigma[at]
        if belief[own, 0].sum() >= 0.5 or near:
            kinds.append("direct")
            kept.append(at)
        else:
            kinds.append("later_phase" if belief[own, 1:].sum() >= 0.5 else "outlier")
    chance = math.inf
    if len(kept) > 2:
        spread_s = math.sqrt(np.sum((misfit_s / onsets.sigma)[kept] ** 2) / (len(kept) - 2))
        if spread_s <= most_s:
            band_s = _BAND_SIGMAS * max(spread_s, least_s)
            chance = _chance(events, len(kept), band_s / typical_s, band_s, line[0], reach_s)
    rivalry, rate = theirs / (ours + theirs), line[1] / max(event.elapsed_s for event in events)
    return Consensus(tuple(chosen), tuple(kinds), chance, *map(float, (rivalry, line[0], rate)))


def _flatten(events: Sequence[Candidates], typical_s: float) -> _Onsets:
    counts = [len(event.residuals_s) for event in events]
    owner = np.repeat(np.arange(len(events)), counts)
    lags_s, shares = (
        np.zeros((len(events), 1 + _MOST_ECHOES)),
        np.zeros((len(events), _MOST_ECHOES)),
    )
    for row, event in enumerate(events):
        if echoes_s := event.echoes_s[:_MOST_ECHOES]:
            lags_s[row, 1 : 1 + len(echoes_s)] = echoes_s
            shares[row, : len(echoes_s)] = 1 / len(echoes_s)
    elapsed_s = np.array([event.elapsed_s for event in events])
    return _Onsets(
        firsts=np.cumsum([0, *counts[:-1]]),
        owner=owner,
        time=elapsed_s[owner] / elapsed_s.max(),
        residual_s=np.concatenate([event.residuals_s for event in events]),
        sigma=np.array([event.sigma_s / typical_s for event in events])[owner],
        gain_s=np.concatenate(
            [e.window_s * np.divide(e.strengths, sum(e.strengths)) for e in events]
        ),
        lags_s=lags_s[owner],
        shares=shares[owner],
    )


def _starts(onsets: _Onsets, scatter_s: float, *, any_offset: bool) -> list[FloatArray]:
    """The best few, well apart, of the lines from a range of offsets through each onset."""
    anchors = np.argsort(-onsets.gain_s * onsets.time)[:_MOST_ANCHORS]
    loose = np.array([scatter_s]), np.array([[0.5, 0, 0.5]])
    lines, scores = [], []
    for offset_s in np.arange(-LARGEST_OFFSET_S, LARGEST_OFFSET_S + 1, 3):
        rises_s = (onsets.residual_s[anchors] - offset_s) / onsets.time[anchors]
        lines.append(np.column_stack([np.full(len(anchors), offset_s), rises_s]))
        total = onsets.densities(lines[-1], *loose)[1]
        scores.append(np.log(total).sum(axis=1) + _offset_prior(offset_s))
    ranked = np.concatenate(lines)[np.argsort(-np.concatenate(scores))]
    design = np.column_stack([onsets.time**0, onsets.time])
    starts = [least_absolute(design, onsets.residual_s)] if any_offset else []
    ends = np.array([[1, 1], [onsets.time.min(), 1]])
    while len(ranked) and len(starts) < _STARTS:
        starts.append(ranked[0])
        ranked = ranked[np.abs((ranked - ranked[0]) @ ends).max(axis=1) > 2 * scatter_s]
    return starts


def _climb(
    onsets: _Onsets, start: FloatArray, scatter_s: FloatArray, mixes: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """For each scatter and mix: the line after expectation-maximisation, the sigma of its rise,
    and its log posterior, integrated over the line by Laplace's method."""
    design = np.column_stack([onsets.time**0, onsets.time])
    lines = np.tile(start, (len(mixes), 1))
    precision = (scatter_s[:, None] * onsets.sigma) ** -2
    restraint = np.eye(2) / LARGEST_OFFSET_S**2  # keeps a line that nothing supports in place
    for _ in range(_PASSES):
        normal, total = onsets.densities(lines, scatter_s, mixes)
        weights = normal * (precision / total[:, onsets.owner])[..., None]
        misfit_s = (onsets.residual_s - lines @ design.T)[..., None] - onsets.lags_s
        curvature = np.einsum("hm,mi,mj->hij", weights.sum(axis=-1), design, design) + restraint
        pull = (weights * misfit_s).sum(axis=-1) @ design
        lines = lines + np.linalg.solve(curvature, pull[..., None])[..., 0]
    scores = np.log(onsets.densities(lines, scatter_s, mixes)[1]).sum(axis=1) + np.log(mixes[:, 3])
    scores += _offset_prior(lines[:, 0]) - 0.5 * np.linalg.slogdet(curvature)[1]
    return lines, np.sqrt(np.linalg.inv(curvature)[:, 1, 1]), scores


def _offset_prior(offset_s: FloatArray | float) -> FloatArray:
    return np.asarray(-np.log1p((offset_s / _USUAL_OFFSET_S) ** 2))


def _chance(
    events: Sequence[Candidates],
    aligned: int,
    band_sigmas: float,
    band_s: float,
    offset_s: float,
    reach_s: float | None,
) -> float:
    """The number of lines that could be told apart, times the chance that noise fills one."""
    from scipy.special import bdtrc

    hits = [
        len(event.residuals_s) * band_sigmas * event.sigma_s / event.window_s for event in events
    ]
    filled = bdtrc(aligned - 1, len(events), np.minimum(hits, 1).mean())
    reach_s = reach_s or max(event.window_s for event in events)
    offsets = max(2 * (min(abs(offset_s), LARGEST_OFFSET_S) + _USUAL_OFFSET_S) / band_s, 1)
    return float(_TRIES * max(reach_s / band_s, 1) * offsets * filled)

"""Which of many onsets are the direct P waves: those that line up in time.

Onset j of event i has the residual r = t_obs − t_pred. The clock is the line a + b·τ, where τ runs
from 0 at the sync to 1 at the last event, so the misfit is e = r − a − b·τ. Each event's onsets
hold the direct wave, an echo (a depth phase or a later branch, at a known lag l), some of the
coda, or only noise. Relative to noise, the event's likelihood is the mixture

    Lᵢ = p_noise + Σⱼ gⱼ [p_direct N(e; σᵢ) + p_late/2 · meanₗ N(e − l; σᵢ) + p_late/2 · U(e)]

N is the normal density, and U is uniform over the coda. σᵢ is the catalog's error, scaled so that
its median is the scatter s. gⱼ is the searched time, shared among the onsets by their strengths.

For each scatter s and each mix p, expectation-maximisation finds the line of highest Σ ln Lᵢ.
Laplace's method integrates over (a, b), which gives that case's posterior probability, and the
best case classifies the onsets. So picks with normal errors are all kept, and a depth phase is
still told apart where the others scatter much less than the catalog's errors.

Noise also lines up at times. The expected number of such false lines is

    chance = (lines that can be told apart) × P(Binomial(n, q) ≥ k)

for k of n events on the line, where q is the chance that noise falls into the line's band. The
priors below are our own choices and not the paper's, which picks by eye. docs/validation.md gives
the coverage and the false alarms that they lead to.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from seatime._arrays import FloatArray, IntArray
from seatime.dsp import least_absolute

LARGEST_OFFSET_S = 30.0  # of |a|: far more than any site's travel times are off
_USUAL_OFFSET_S = 2.0  # the scale of a's Cauchy prior: about the delay of crust and water
_CODA_S = 30.0  # how long after the direct wave an onset may still belong to the earthquake
_MOST_ECHOES = 4  # pP, sP, and two later branches of the core phases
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
# These bound the work: the lines that are climbed, the onsets that seed them, and the passes of EM.
_STARTS, _MOST_ANCHORS, _PASSES = 6, 200, 12
_NEGLIGIBLE = 0.003  # of the best posterior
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
    rates: FloatArray  # the posterior of the rate; empty where no pick is in doubt
    odds: FloatArray

    def half_width(self, rate: float) -> float:
        """How far around ``rate`` 95 % of the posterior lies, or 0 where no pick is in doubt."""
        if not self.rates.size:
            return 0.0
        apart = np.abs(self.rates - rate)
        return float(np.quantile(apart, 0.95, weights=self.odds, method="inverted_cdf"))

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
    gain_s: FloatArray  # g, which is 1 / the density of noise onsets
    lags_s: FloatArray  # of the direct wave and each echo
    shares: FloatArray  # of each echo

    def densities(
        self, lines: FloatArray, scatter_s: FloatArray, mixes: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The normal terms of Lᵢ as [line, onset, direct or echo], and Lᵢ as [line, event]."""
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
    found = [_maximise(onsets, start, scatter_s, mixes) for start in starts]
    lines, covariances, scores = (np.array(values) for values in zip(*found, strict=True))
    sigmas_s = np.sqrt(covariances[..., 1, 1])
    if reach_s is not None:
        scores[np.abs(lines[..., 0]) > LARGEST_OFFSET_S] -= 1e6
    start, case = np.unravel_index(scores.argmax(), scores.shape)
    line = lines[start, case]
    weights = np.exp(scores - scores.max())
    # A line is a rival if its b is more than four standard deviations from the best one's.
    apart = np.abs(lines[..., 1] - line[1]) > 4 * np.maximum(sigmas_s, sigmas_s[start, case])
    # Starts that climbed the same hill must count once.
    ours, theirs = ((weights * side).max(axis=0).sum() for side in (~apart, apart))

    chosen, kinds = _classify(onsets, line, scatter_s[case], mixes[case])
    kept = (onsets.firsts + chosen)[np.array(kinds) == "direct"]
    misfits_s = ((onsets.residual_s - line[0] - line[1] * onsets.time) / onsets.sigma)[kept]
    spread_s = math.sqrt(np.sum(misfits_s**2) / (len(kept) - 2)) if len(kept) > 2 else math.inf
    chance = math.inf
    if spread_s <= most_s:
        band_s = _BAND_SIGMAS * max(spread_s, least_s)
        chance = _chance(events, len(kept), band_s / typical_s, band_s, line[0], reach_s)
    rises_s: FloatArray = np.empty(0)
    odds: FloatArray = np.empty(0)
    if chance < 1 and (len(kept) < len(events) or mixes[case, 0] < 1):
        best = (weights * ~apart).argmax(axis=0), np.arange(len(cases))
        likely = weights[best] > _NEGLIGIBLE
        modes = lines[best], covariances[best], scatter_s, mixes
        rises_s, odds = _posterior(onsets, *(values[likely] for values in modes))
    last_s = max(event.elapsed_s for event in events)
    return Consensus(
        chosen=tuple(chosen),
        kinds=tuple(kinds),
        chance=chance,
        rivalry=float(theirs / (ours + theirs)),
        intercept_s=float(line[0]),
        rate=float(line[1] / last_s),
        rates=rises_s / last_s,
        odds=odds,
    )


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


def _maximise(
    onsets: _Onsets, start: FloatArray, scatter_s: FloatArray, mixes: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """For each scatter and mix: the line after expectation-maximisation, and its covariance.

    Last comes its log posterior, integrated over the line by Laplace's method.
    """
    design = np.column_stack([onsets.time**0, onsets.time])
    lines = np.tile(start, (len(mixes), 1))
    precision = (scatter_s[:, None] * onsets.sigma) ** -2
    damping = np.eye(2) / LARGEST_OFFSET_S**2  # keeps a line that nothing supports in place
    for _ in range(_PASSES):
        normal, total = onsets.densities(lines, scatter_s, mixes)
        weights = normal * (precision / total[:, onsets.owner])[..., None]
        misfit_s = (onsets.residual_s - lines @ design.T)[..., None] - onsets.lags_s
        curvature = np.einsum("hm,mi,mj->hij", weights.sum(axis=-1), design, design) + damping
        gradient = (weights * misfit_s).sum(axis=-1) @ design
        lines = lines + np.linalg.solve(curvature, gradient[..., None])[..., 0]
    scores = np.log(onsets.densities(lines, scatter_s, mixes)[1]).sum(axis=1) + np.log(mixes[:, 3])
    scores += _offset_prior(lines[:, 0]) - 0.5 * np.linalg.slogdet(curvature)[1]
    return lines, np.linalg.inv(curvature), scores


def _classify(
    onsets: _Onsets, line: FloatArray, scatter_s: float, mix: FloatArray
) -> tuple[list[int], list[str]]:
    """Each event's onset nearest the line, and its kind. One within two sigmas is always direct."""
    normal, total = onsets.densities(line[None], np.array([scatter_s]), mix[None])
    responsibility = np.add.reduceat(normal[0], onsets.firsts) / total[0, :, None]
    off = np.abs(onsets.residual_s - line[0] - line[1] * onsets.time) / (scatter_s * onsets.sigma)
    chosen, kinds = [], []
    for own, (direct, *echoes) in zip(
        np.split(off, onsets.firsts[1:]), responsibility, strict=True
    ):
        chosen.append(int(own.argmin()))
        if direct >= 0.5 or own.min() < 2:
            kinds.append("direct")
        else:
            kinds.append("later_phase" if sum(echoes) >= 0.5 else "outlier")
    return chosen, kinds


def _posterior(
    onsets: _Onsets,
    lines: FloatArray,
    covariances: FloatArray,
    scatters_s: FloatArray,
    mixes: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """The rises of lines on a grid around each hill, with their posterior probabilities."""
    steps = np.array(list(product(np.linspace(-6, 6, 25), np.linspace(-4.5, 4.5, 9))))
    rises_s, scores = [], []
    for line, covariance, scatter_s, mix in zip(lines, covariances, scatters_s, mixes, strict=True):
        root = np.linalg.cholesky(covariance[::-1, ::-1])  # the rise first, on the finer axis
        grid = line + (steps @ root.T)[:, ::-1]
        total = onsets.densities(grid, scatter_s[None], mix[None])[1]
        cell = math.log(mix[3] * np.linalg.det(root))
        scores.append(np.log(total).sum(axis=1) + _offset_prior(grid[:, 0]) + cell)
        rises_s.append(grid[:, 1])
    odds = np.exp(np.concatenate(scores) - np.max(scores))
    return np.concatenate(rises_s), odds / odds.sum()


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

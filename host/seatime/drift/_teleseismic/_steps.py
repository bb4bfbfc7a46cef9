"""Steps in a clock, as its P arrivals show them."""

import math
from collections.abc import Sequence

import numpy as np

from seatime._arrays import FloatArray
from seatime.drift._teleseismic._consensus import Candidates
from seatime.drift._teleseismic._fit import two_sided
from seatime.dsp import least_squares

_FALSE_STEP = 0.002  # the chance of seeing a step in a steady clock, for each of the two tests
# A smaller step is within the errors of travel times, and a shorter run may be wrong picks.
_LEAST_STEP_S, _LEAST_RUN = 2.0, 3
_MOST_RISE_S = 100.0  # over the deployment: 3 ppm for a year

# The last two events before a step, the first two after it, and its size. One pick can fall on the
# wrong level by chance, so the step is sure to lie only between the outer two.
Found = tuple[int, int, int, int, float]


def large_steps(events: Sequence[Candidates], rate: float) -> list[Found]:
    """The steps of the most likely broken line through all onsets, of events in order of time.

    An event has the direct wave among its onsets half of the time. A step must win back the odds
    against its place and its size. Drifts near 0 and near ``rate`` are tried.

    The Viterbi algorithm finds the levels y that maximise Σᵢ ln(½ + ½ Σⱼ gⱼ N(rⱼ − yᵢ; σ)) less a
    cost for each step, with r, g and N as in `_consensus`. The cost is the logarithm of the number
    of places and sizes that a step may have, over the accepted chance of a false step.
    """
    elapsed_s = np.array([event.elapsed_s for event in events])
    sigma_s = max(float(np.median([event.sigma_s for event in events])), 1.0)
    rises_s = np.arange(-_MOST_RISE_S, _MOST_RISE_S, sigma_s)
    rates = np.union1d(rises_s, np.rint(rate * elapsed_s[-1] / sigma_s) * sigma_s + rises_s)
    rates = rates[np.argsort(np.abs(rates))] / elapsed_s[-1]
    every_s = np.concatenate([event.residuals_s for event in events])
    low_s, high_s = max(every_s.min(), -1e3) - 10, min(every_s.max(), 1e3) + 10
    levels_s = np.arange(low_s, max(high_s, low_s + 20), sigma_s / 2)
    cost = math.log(len(events) * len(levels_s) / 5 / _FALSE_STEP) - _LEAST_RUN
    scores = []
    for event in events:
        misfit = (np.array(event.residuals_s) - levels_s[:, None]) / sigma_s
        gain = event.window_s / sigma_s * np.divide(event.strengths, sum(event.strengths))
        score = np.log(0.5 + 0.5 * np.exp(-(misfit**2) / 2) @ gain / math.sqrt(2 * math.pi))
        # A line's level is that at the middle of the deployment.
        at_s = levels_s + rates[:, None] * (event.elapsed_s - elapsed_s[-1] / 2)
        scores.append(np.interp(at_s, levels_s, score).astype(np.float32))
    totals = [scores[0]]
    for score in scores[1:]:
        totals.append(np.maximum(totals[-1], totals[-1].max(axis=1, keepdims=True) - cost) + score)
    best, level = np.unravel_index(totals[-1].argmax(), totals[-1].shape)
    path = [int(level)]
    for total in totals[-2::-1]:
        stays = total[best, path[-1]] >= total[best].max() - cost
        path.append(path[-1] if stays else int(total[best].argmax()))
    path.reverse()
    on = [k for k, score in enumerate(scores) if score[best, path[k]] > 0]
    sizes_s = np.diff(levels_s[path][on]).tolist()
    on = [*on[:1], *on, *on[-1:]]
    return [(on[k], on[k + 1], on[k + 2], on[k + 3], s) for k, s in enumerate(sizes_s) if s]


def small_step(elapsed_s: FloatArray, residual_s: FloatArray, sigma_s: FloatArray) -> list[Found]:
    """The step that best fits the picks in use, if it is significant for all the places tried."""
    places, steps = range(_LEAST_RUN, len(elapsed_s) - _LEAST_RUN + 1), []
    for at in places:
        design = np.column_stack([elapsed_s**0, elapsed_s, np.arange(len(elapsed_s)) >= at])
        fit = least_squares(design, residual_s, sigma_s)
        size_s = float(fit.parameters[2])
        error_s = math.sqrt(fit.covariance[2, 2] * fit.chi2_reduced) + 1e-9
        if abs(size_s) > _LEAST_STEP_S:
            steps.append((two_sided(size_s, error_s, fit.freedom), at, size_s))
    chance, at, size_s = min(steps, default=(1.0, 0, 0.0))
    return (
        [(at - 2, at - 1, at, at + 1, size_s)]
        if steps and chance * len(places) < _FALSE_STEP
        else []
    )

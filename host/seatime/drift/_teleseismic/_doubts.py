"""Why arrivals give no drift, or a drift that must not be made into a clock."""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from seatime._arrays import FloatArray
from seatime._times import format_time
from seatime.drift._teleseismic._clocks import Timeline, unexplained_offset
from seatime.drift._teleseismic._consensus import Consensus
from seatime.drift._teleseismic._fit import DriftFit, drift_sigma_ppm, fit_drift, two_sided
from seatime.drift._teleseismic._result import Observation
from seatime.dsp import least_squares, robust_sigma

BY_THE_LINE = ("used", "later_phase", "outlier")
LEAST_ARRIVALS = 5
_MOST_CHANCE = 0.01
_MOST_RIVALRY = 0.05
_LEAST_SPREAD = 0.1  # the times' standard deviation over the deployment's length; 0.29 if even
_WIDEST_PPM = 1.0  # most clocks drift less, so a wider interval around a small drift says nothing
_FALSE_STEP = 0.002  # the chance of seeing a step in a steady clock, for each of the two tests
_LEAST_STEP_S, _LEAST_RUN = 2.0, 3
_DAY_S = 86400


def columns_of(used: Sequence[Observation]) -> tuple[FloatArray, FloatArray, FloatArray]:
    rows = np.array([(seen.elapsed_s, seen.residual_s, seen.arrival.sigma_s) for seen in used])
    return rows[:, 0], rows[:, 1], rows[:, 2]


def too_few(count: int) -> str:
    return f"too few arrivals: {count} can be used, and {LEAST_ARRIVALS} are needed."


def doubt_of_drift(
    used: Sequence[Observation], consensus: Consensus | None, timeline: Timeline
) -> str | None:
    """Why these arrivals give no drift, if they do not."""
    if consensus is None:
        return too_few(len(used))
    if len(used) < LEAST_ARRIVALS or consensus.chance > _MOST_CHANCE:
        return (
            f"too few of the {len(consensus.kinds)} picks line up to tell them from noise. Check "
            "the station's position and the sync time, or allow a larger skew."
        )
    elapsed_s, residual_s, sigma_s = columns_of(used)
    length_s = timeline.elapsed_s(timeline.end_ns)
    # One arrival far from all the others would set the drift alone, with nothing to check it.
    others = np.delete(elapsed_s, np.abs(elapsed_s - elapsed_s.mean()).argmax())
    if others.std() < _LEAST_SPREAD * length_s:
        return (
            f"the arrivals are bunched in time: {len(others)} of the {len(used)} fall within "
            f"{np.ptp(others) / _DAY_S:.1f} of the deployment's {length_s / _DAY_S:.1f} days."
        )
    fit = fit_drift(elapsed_s, residual_s, sigma_s)
    stated_ppm = 2 * drift_sigma_ppm(elapsed_s, sigma_s, sigma_s)
    if stated_ppm > max(_WIDEST_PPM, abs(fit.drift_ppm) / 2):
        return (
            f"the arrivals are bunched in time: over their {np.ptp(elapsed_s) / _DAY_S:.1f} days, "
            f"the catalog's errors leave the drift open by ± {stated_ppm:.1f} ppm."
        )
    if consensus.rivalry > _MOST_RIVALRY:
        return "the picks fit two different drifts about as well. Look at them, and edit the table."
    return None


def doubt_of_clock(observations: Sequence[Observation], fit: DriftFit) -> str | None:
    """Why a line from the skew at the sync would give wrong times, if it would."""
    judged = [seen for seen in observations if seen.status in BY_THE_LINE]
    if step := _run_off_the_line(judged, fit) or _step_in_the_line(judged):
        date, size_s = format_time(step[0].pick.time_ns)[:10], step[1]
        return f"its arrivals jump by {size_s:+.1f} s near {date}. Did the clock step?"
    if unexplained_offset(fit):
        side = "early" if fit.offset_s > 0 else "late"
        return (
            f"its arrivals all come {abs(fit.offset_s):.1f} s {side}, which no site explains. "
            "Did the clock step, or is the sync or the position wrong?"
        )
    return None


def _run_off_the_line(
    judged: Sequence[Observation], fit: DriftFit
) -> tuple[Observation, float] | None:
    """Picks that were set aside, too many in a row for chance, and that agree with one another."""
    total, aside = len(judged), sum(seen.status != "used" for seen in judged)
    for kept, group in groupby(judged, lambda seen: seen.status == "used"):
        run = list(group)
        if kept or len(run) < _LEAST_RUN:
            continue
        places = (total - len(run) + 1) * math.comb(total - len(run), aside - len(run))
        elapsed_s, residual_s, sigma_s = columns_of(run)
        misfit_s = residual_s - fit.residual_s(elapsed_s)
        size_s = float(np.median(misfit_s))
        alike = robust_sigma((misfit_s - size_s) / sigma_s) < 2 * max(fit.chi2_reduced, 1) ** 0.5
        if alike and places / math.comb(total, aside) < _FALSE_STEP:
            return (run[-1], -size_s) if run[0] is judged[0] else (run[0], size_s)
    return None


def _step_in_the_line(judged: Sequence[Observation]) -> tuple[Observation, float] | None:
    """The step that best fits the used picks, if it is significant for all the places tried."""
    used = [seen for seen in judged if seen.status == "used"]
    elapsed_s, residual_s, sigma_s = columns_of(used)
    places = range(_LEAST_RUN, len(used) - _LEAST_RUN + 1)
    steps = []
    for at in places:
        design = np.column_stack([elapsed_s**0, elapsed_s, np.arange(len(used)) >= at])
        fit = least_squares(design, residual_s, sigma_s)
        size_s, error_s = (
            float(fit.parameters[2]),
            math.sqrt(fit.covariance[2, 2] * fit.chi2_reduced),
        )
        if abs(size_s) > _LEAST_STEP_S:
            steps.append((two_sided(size_s, error_s + 1e-9, fit.freedom), at, size_s))
    chance, at, size_s = min(steps, default=(1.0, 0, 0.0))
    return (used[at], size_s) if steps and chance * len(places) < _FALSE_STEP else None

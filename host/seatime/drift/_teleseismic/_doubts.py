"""Why arrivals give no drift, or a drift that must not be made into a clock."""

from collections.abc import Sequence

import numpy as np

from seatime._arrays import FloatArray
from seatime._times import format_time
from seatime.clock import Step
from seatime.drift._teleseismic._clocks import Timeline, unexplained_offset
from seatime.drift._teleseismic._consensus import Consensus
from seatime.drift._teleseismic._fit import DriftFit, drift_sigma_ppm, fit_drift
from seatime.drift._teleseismic._result import Observation
from seatime.drift._teleseismic._sequences import sequences_of

BY_THE_LINE = ("used", "later_phase", "outlier")
LEAST_ARRIVALS = 5  # two for the line, and three to show its scatter
MOST_CHANCE = 0.01  # that noise alone lines up so well
_MOST_RIVALRY = 0.05  # a likelier rival drift would break the 95 % interval
_LEAST_SPREAD = 0.1  # the times' standard deviation over the deployment's length; 0.29 if even
_WIDEST_PPM = 1.0  # most clocks drift less, so a wider interval around a small drift says nothing
_DAY_S = 86400


def columns_of(used: Sequence[Observation]) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Times, residuals and sigmas. A sequence shares its errors, so its mean counts as one."""
    rows = np.array([(seen.elapsed_s, seen.residual_s, seen.arrival.sigma_s) for seen in used])
    rows = np.array([rows[own].mean(0) for own in sequences_of([s.arrival.event for s in used])])
    return rows[:, 0], rows[:, 1], rows[:, 2]


def too_few(count: int) -> str:
    return f"too few arrivals: {count} can be used, and {LEAST_ARRIVALS} are needed."


def doubt_of_drift(
    used: Sequence[Observation], consensus: Consensus | None, timeline: Timeline
) -> str | None:
    """Why these arrivals give no drift, if they do not."""
    if consensus is None:
        return too_few(len(used))
    if (
        len(sequences_of([s.arrival.event for s in used])) < LEAST_ARRIVALS
        or consensus.chance > MOST_CHANCE
    ):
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
            f"the arrivals are bunched in time: {len(others)} of the {len(elapsed_s)} fall within "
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


def doubt_of_clock(fit: DriftFit) -> str | None:
    """Why a line from the skew at the sync would give wrong times, if it would."""
    if unexplained_offset(fit):
        side = "early" if fit.offset_s > 0 else "late"
        return (
            f"its arrivals all come {abs(fit.offset_s):.1f} s {side}, which no site explains. "
            "Did the clock step, or is the sync or the position wrong?"
        )
    return None


def stepped(steps: Sequence[Step]) -> str:
    """The reason that arrivals give no line."""
    jumps = [
        f"{step.size_s:+.1f} s between " + " and ".join(format_time(t)[:10] for t in step.doubt_ns)
        for step in steps
    ]
    return (
        f"its arrivals jump by {', and by '.join(jumps)}, so the clock seems to have stepped. "
        "`seatime drift solve` can follow a step."
    )

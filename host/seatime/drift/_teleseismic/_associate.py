"""Which onsets are the direct P waves, and whether they lie on one line or step."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from seatime.clock import Step
from seatime.drift._teleseismic._clocks import Timeline
from seatime.drift._teleseismic._consensus import Candidates, Consensus, find_consensus
from seatime.drift._teleseismic._doubts import LEAST_ARRIVALS, MOST_CHANCE
from seatime.drift._teleseismic._gather import Sighting
from seatime.drift._teleseismic._picks import Pick
from seatime.drift._teleseismic._result import Observation
from seatime.drift._teleseismic._sequences import sequences_of
from seatime.drift._teleseismic._steps import Found, large_steps, small_step

_STRONG_SNR = 30.0  # beyond it, an onset is no likelier to be the P wave
_SIGMAS = 3.0  # how far an aftershock may lie from the one that stands for its sequence


def associate(
    sightings: Sequence[Sighting], timeline: Timeline, keep_oceanic: bool, reach_s: float | None
) -> tuple[list[Observation], Consensus | None, tuple[Step, ...]]:
    """Apply the paper's rules, then let the onsets that pass them agree on a line, or step.

    A sequence of aftershocks has one vote, so that it cannot outvote the rest of the year. Events
    at sea are too rough for a drift, but they do show a large step.
    """
    status = [_status(seen, keep_oceanic) for seen in sightings]
    groups = _groups(sightings, (k for k, why in enumerate(status) if why == "used"))
    voters = [sightings[group[len(group) // 2]] for group in groups]
    consensus, steps = None, tuple[Step, ...]()
    if len(voters) >= LEAST_ARRIVALS:
        consensus = find_consensus([_candidates(seen, timeline) for seen in voters], reach_s)
    direct = (
        [voters[k] for k, kind in enumerate(consensus.kinds) if kind == "direct"]
        if consensus
        else []
    )
    sharp = _groups(sightings, (k for k, why in enumerate(status) if why in ("used", "oceanic")))
    sure = consensus is not None and consensus.chance <= MOST_CHANCE
    if len(sharp) >= LEAST_ARRIVALS and (len(voters) - len(direct) >= 3 or not sure):
        some = [sightings[group[len(group) // 2]] for group in sharp]
        events = [_candidates(seen, timeline) for seen in some]
        steps = _steps(large_steps(events, consensus.rate if consensus else 0.0), some)
    if consensus and sure and not steps:
        picks = [_nearest(seen, timeline, consensus, ())[0] for seen in direct]
        rows = [
            (timeline.elapsed_s(p.time_ns), s.residual_s(p), s.arrival.sigma_s)
            for s, p in zip(direct, picks, strict=True)
        ]
        steps = _steps(small_step(*np.reshape(rows, (-1, 3)).T), direct)
    if consensus and steps:
        rival = find_consensus([_candidates(seen, timeline, steps) for seen in voters], reach_s)
        consensus, steps = (
            (consensus, ()) if sure and rival.chance > MOST_CHANCE else (rival, steps)
        )

    chosen = [_nearest(seen, timeline, consensus, steps) for seen in sightings]
    for group, kind in zip(groups, consensus.kinds if consensus else (), strict=False):
        shared_s = chosen[group[len(group) // 2]][1]
        for index in group:
            near = abs(chosen[index][1] - shared_s) < _SIGMAS * sightings[index].arrival.sigma_s
            status[index] = kind if kind != "direct" else "used" if near else "outlier"
    observations = [
        Observation(
            seen.arrival, pick, timeline.elapsed_s(pick.time_ns), seen.residual_s(pick), why
        )
        for seen, (pick, _), why in zip(sightings, chosen, status, strict=True)
    ]
    return observations, consensus, steps


def _sharp(seen: Sighting) -> list[Pick]:
    return [pick for pick in seen.picks if pick.qc_s <= seen.arrival.sigma_s]


def _status(seen: Sighting, keep_oceanic: bool) -> str:
    if not any(pick.use for pick in seen.picks):
        return "switched_off"
    if not _sharp(seen):
        return "quality"
    return "oceanic" if seen.arrival.oceanic and not keep_oceanic else "used"


def _groups(sightings: Sequence[Sighting], indices: Iterable[int]) -> list[list[int]]:
    """The sequences in order of time, each in order of residual. The middle one stands for it."""
    able = np.fromiter(indices, int)
    groups = [
        able[own].tolist() for own in sequences_of([sightings[k].arrival.event for k in able])
    ]
    for group in groups:
        group.sort(key=lambda k: sightings[k].residual_s(_sharp(sightings[k])[0]))
    return sorted(groups, key=lambda group: sightings[group[len(group) // 2]].expected_ns)


def _steps(found: Iterable[Found], among: Sequence[Sighting]) -> tuple[Step, ...]:
    at_ns = [seen.expected_ns for seen in among]
    return tuple(
        Step((at_ns[before] + at_ns[after]) // 2, size_s, (at_ns[earliest], at_ns[latest]))
        for earliest, before, after, latest, size_s in found
    )


def _stepped_s(seen: Sighting, steps: Sequence[Step]) -> float:
    return sum(step.size_s for step in steps if step.instrument_ns < seen.expected_ns)


def _nearest(
    seen: Sighting, timeline: Timeline, line: Consensus | None, steps: Sequence[Step]
) -> tuple[Pick, float]:
    """An event's onset that is nearest the line, or else its first, and how far off it is."""
    picks = _sharp(seen) or seen.picks
    if line is None:
        return picks[0], 0.0
    on_line_s = line.residual_s(timeline.elapsed_s(seen.expected_ns)) + _stepped_s(seen, steps)
    misfits = [(pick, seen.residual_s(pick) - on_line_s) for pick in picks]
    return min(misfits, key=lambda item: abs(item[1]))


def _candidates(seen: Sighting, timeline: Timeline, steps: Sequence[Step] = ()) -> Candidates:
    picks = _sharp(seen)
    return Candidates(
        elapsed_s=timeline.elapsed_s(picks[0].time_ns),
        sigma_s=seen.arrival.sigma_s,
        echoes_s=seen.arrival.echoes_s,
        window_s=seen.window_s,
        residuals_s=tuple(seen.residual_s(pick) - _stepped_s(seen, steps) for pick in picks),
        strengths=tuple(math.log(min(max(pick.snr or 2, 2), _STRONG_SNR)) for pick in picks),
    )

"""From a folder of stacks to all that the noise says of a network's clocks."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seatime._times import DAY_NS
from seatime.clock import Leap
from seatime.drift._members import Member
from seatime.drift._noise._links import Link
from seatime.drift._noise._pairs import Measured, measure_all
from seatime.drift._noise._paths import follow
from seatime.drift._noise._steps import Jump, find_jumps
from seatime.drift._settings import NoiseSettings
from seatime.drift._stacking._stacks import Stacks
from seatime.tasks import Runner

_LIKE_A_LEAP_S = 0.25
_ADVICE = {
    "too_close": "the stations are under a wavelength apart; try a higher band",
    "low_snr": "no arrival stands above the noise; try another band, or a larger --max-skew",
    "beyond_the_lags": "the wave comes later than the stacks reach; are the positions right?",
    "one_sided": "no arrival has its like on the other side; is the velocity right?",
    "unreadable": "its stacks cannot be read",
    "unmatched": "most of its stacks match nothing; try another band, or a larger --max-skew",
}


@dataclass(frozen=True)
class NoiseEvidence:
    """The pairs that could be measured, and the steps in them.

    ``taken`` lists the leap seconds that a member's time stamps turn out to have. ``reasons`` says
    why a member is in no pair, and ``links`` holds the pairs that gave nothing too.
    """

    settings: NoiseSettings
    stacks: Stacks
    links: tuple[Link, ...]
    measured: tuple[Measured, ...]
    jumps: tuple[Jump, ...]
    taken: tuple[tuple[int, Leap], ...]
    reasons: dict[int, str]
    rejected: Counter[str]


def noise_evidence(
    stacks: Stacks,
    links: Sequence[Link],
    rejected: Counter[str],
    members: Sequence[Member],
    settings: NoiseSettings,
    unchecked: set[int],
    runner: Runner,
) -> NoiseEvidence:
    """Follow, measure and look for steps. Centres are sought for the ``unchecked`` members."""
    followed = follow(stacks.folder, links, members, settings)
    measured, lost = measure_all(stacks.folder, followed, settings, unchecked, runner)
    rejected["stray_stack"] += sum(len(one.missed) for one in measured)
    if unmatched := _mostly_unmatched(measured, len(members)):
        lost += [(m.link, "unmatched") for m in measured if unmatched & set(m.link.ends)]
        measured = [one for one in measured if not unmatched & set(one.link.ends)]
    rejected.update(reason for _, reason in lost)
    reasons = {}
    for index in set(range(len(members))) - {end for one in measured for end in one.link.ends}:
        causes = Counter(reason for link, reason in lost if index in link.ends).most_common(1)
        reasons[index] = _ADVICE[causes[0][0]] if causes else "it has no usable stacks"
    jumps, taken = [], []
    for jump in find_jumps(measured, members, settings):
        leaps = [
            leap
            for leap in members[jump.member].known.leaps
            if jump.before < leap.time_ns / DAY_NS < jump.after
            and abs(jump.size_s + leap.step) < _LIKE_A_LEAP_S
        ]
        taken += [(jump.member, leap) for leap in leaps]
        jumps += [] if leaps else [jump]
    measured = [_without_leaps(one, taken) for one in measured]
    found = tuple(links), tuple(measured), tuple(jumps), tuple(taken)
    return NoiseEvidence(settings, stacks, *found, reasons, +rejected)


def _mostly_unmatched(measured: Sequence[Measured], count: int) -> set[int]:
    """The members of which, on most days, no pair matches."""
    matched: list[set[int]] = [set() for _ in range(count)]
    missed: list[set[int]] = [set() for _ in range(count)]
    for one in measured:
        for end in one.link.ends:
            matched[end].update(np.rint(one.link.day * 4).tolist())
            missed[end].update(np.rint(one.missed * 4).tolist())
    return {k for k in range(count) if len(missed[k] - matched[k]) > len(matched[k])}


def _without_leaps(one: Measured, taken: Sequence[tuple[int, Leap]]) -> Measured:
    link = one.link
    for index, leap in (pair for pair in taken if pair[0] in link.ends):
        step_s = (
            leap.step * (link.day >= leap.time_ns / DAY_NS) * (1 if index == link.second else -1)
        )
        link = replace(link, known_s=link.known_s - step_s, drift_s=link.drift_s + step_s)
    return replace(one, link=link)

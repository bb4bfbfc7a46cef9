"""Skews from the symmetry of the stacks, where independent parts of the data agree on them.

A centre of symmetry is the weak measurement: a cycle can be skipped, and one arrival can be paired
with another that is not its mirror. So a station's skew must be found again in the earlier and in
the later stacks, in both halves of the band, and by over three quarters of the pairs.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seatime._arrays import BoolArray, IntArray
from seatime.drift._noise._cycles import Cycles, best_move, nearest, resolve, table_of
from seatime.drift._noise._invert import Solution, invert
from seatime.drift._noise._network import Network
from seatime.drift._noise._pairs import Measured
from seatime.drift._settings import NoiseSettings

_PAPER_MIN_PAIRS = 3
# In periods. A skipped cycle moves the two halves of an octave by a twelfth each, opposite ways.
_SAME_CENTRE, _SAME_IN_BANDS = 0.11, 0.06
_FAR_RIVAL = 0.6  # a factor on the score
# In periods: what a loud source may do to all of a station's centres alike, which no loop shows,
# where one side is twice as loud as the other; and at most.
_LOPSIDED, _MOST_LOPSIDED = 0.01, 0.04
_MANY_PAIRS = 8  # so many do not agree by chance, and need only be a station's majority
_AGREEING = 0.75  # of a station's pairs, and of all pairs of its group


@dataclass(frozen=True)
class Offsets:
    """An array's skews and drifts. ``network`` has what was rejected set aside.

    ``anchors`` gives the station that each is timed against, or −1 beside a trusted one.
    ``reasons`` says why some stations have no skew.
    """

    network: Network
    cycles: Cycles
    solution: Solution
    held: BoolArray
    anchors: IntArray
    reasons: dict[int, str]
    rejected: Counter[str]


def find_offsets(
    network: Network,
    measured: Sequence[Measured],
    trusted: BoolArray,
    started: BoolArray,
    settings: NoiseSettings,
) -> Offsets:
    """Choose the cycles, drop what is not confirmed, and invert with ``trusted`` clocks held."""
    table = table_of([one.centres for one in measured])
    reasons: dict[int, str] = {}
    rejected: Counter[str] = Counter()
    while True:
        anchors = network.anchors(trusted, _two_sided(table))
        held = trusted | (anchors == np.arange(len(anchors)))
        cycles = resolve(network, table, held, started | trusted)
        # A pair whose centres are all astray may still have a sound slope.
        lost = cycles.wrong_slope | (cycles.astray & (network.count < 2))
        rejected["loop_not_closed"] += int(lost.sum())
        doubts = _unconfirmed(network, measured, table, cycles, held, started)
        network = network.without(lost[network.pair])
        few = _too_few(network, trusted, settings.min_pairs)
        reasons |= doubts | few
        table["score"][network.pairs_of(doubts)] = 0
        network = network.without(network.pairs_of(few)[network.pair])
        if (
            not few
            and not doubts
            and (anchors == network.anchors(trusted, _two_sided(table))).all()
        ):
            break
    rejected["loop_not_closed"] += int((cycles.astray & ~lost).sum())
    centre_s = np.where(network.count > 0, cycles.levels.centre_s, np.nan)
    cycles = replace(cycles, levels=replace(cycles.levels, centre_s=centre_s))
    solution = invert(network, cycles.levels, held, settings.method)
    for station in np.flatnonzero(~held & np.isfinite(solution.clocks[0])).tolist():
        balance = cycles.levels.balance[
            (network.incidence[:, station] != 0) & np.isfinite(centre_s)
        ]
        lopsided = (
            min(_LOPSIDED * (1 / np.median(balance) - 1), _MOST_LOPSIDED) if len(balance) else 0
        )
        solution.covariance[station, station] += (lopsided * network.period_s) ** 2
    return Offsets(network, cycles, solution, held, anchors, reasons, +rejected)


def _two_sided(table: np.ndarray) -> BoolArray:
    return np.asarray(table["score"].any(axis=1))


def _unconfirmed(
    network: Network,
    measured: Sequence[Measured],
    table: np.ndarray,
    cycles: Cycles,
    held: BoolArray,
    started: BoolArray,
) -> dict[int, str]:
    centre_s, period_s = cycles.levels.centre_s, network.period_s
    halves, bands = (
        [table_of([some[part] if some else table[0, :0] for some in parts]) for part in (0, 1)]
        for parts in ([one.halves for one in measured], [one.bands for one in measured])
    )
    for part in halves:  # a far centre pairs other arrivals, and is less of a rival than a cycle
        part["score"] *= np.where(
            2 * period_s < np.abs(part["lag_s"].T - centre_s).T, _FAR_RIVAL, 1
        )
    off_s = [nearest(part, centre_s, period_s / 4).centre_s - centre_s for part in bands]
    best_s, *halves_s = (
        part["lag_s"][np.arange(len(part)), part["score"].argmax(1)] for part in (table, *halves)
    )
    agrees = np.abs(best_s - cycles.expected_s) < _SAME_CENTRE * period_s
    # A pair speaks against the network unless one of its halves is for it, or shows nothing.
    torn = [
        (np.abs(half_s - cycles.expected_s) < _SAME_CENTRE * period_s) | ~_two_sided(part)
        for half_s, part in zip(halves_s, halves, strict=True)
    ]
    against = ~np.any(torn, axis=0) | (network.count == 1)
    voting = _two_sided(table) & (network.count > 0) & (agrees | against)
    groups = network.groups(voting)
    level_s, doubts = centre_s + network.lines().mean_s, {}
    for station in np.flatnonzero(~held).tolist():
        sense = network.incidence[:, station]
        if not (own := (sense != 0) & np.isfinite(centre_s)).any():
            continue
        own_votes = agrees[voting & (sense != 0)]
        all_votes = agrees[voting & (groups[network.first] == groups[station])]
        enough = _AGREEING if own_votes.sum() < _MANY_PAIRS else 0.5
        apart_s = [(sense * part_s)[own & np.isfinite(part_s)] for part_s in off_s]
        # A starting clock that puts the centre on the same cycle is independent evidence, too.
        if started[station] and np.median(np.abs(level_s[own])) < period_s / 5:
            continue
        if own_votes.sum() <= enough * len(own_votes) or all_votes.mean() <= _AGREEING:
            doubts[station] = "the pairs do not agree on it, as when a steady source is near"
        elif any(not len(s) or abs(np.median(s)) > _SAME_IN_BANDS * period_s for s in apart_s):
            doubts[station] = "the two halves of the band do not agree on it"
        elif network.count[own].max() > 1 and any(
            not part["score"][own].any() or best_move(network, part, cycles.expected_s, station)[0]
            for part in halves
        ):
            doubts[station] = "its earlier and its later stacks do not agree on it"
    return {station: f"no skew: {why}" for station, why in doubts.items()}


def _too_few(network: Network, references: BoolArray, min_pairs: int | None) -> dict[int, str]:
    """By default the paper's three pairs are asked only in a dense array, and never of a station
    that is paired with a reference."""
    alive = network.count > 0
    degree = network.degree(alive)
    exempt = references | (degree == 0)
    if min_pairs is None:
        min_pairs = min(_PAPER_MIN_PAIRS, int(np.median(degree)) // 4)
        exempt |= network.degree(alive & network.incidence[:, references].any(axis=1)) > 0
    few = np.flatnonzero((degree < min_pairs) & ~exempt).tolist()
    return {station: f"too few usable pairs ({degree[station]})" for station in few}

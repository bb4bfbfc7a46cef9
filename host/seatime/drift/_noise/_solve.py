"""The steps from the pairs' measurements to the array's clocks, in their order."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seatime._arrays import BoolArray, IntArray
from seatime.drift._noise._cycles import Cycles, resolve, table_of
from seatime.drift._noise._invert import Solution, invert
from seatime.drift._noise._network import Network
from seatime.drift._noise._pairs import Measured
from seatime.drift._noise._references import Check, check_references
from seatime.drift._noise._settings import NoiseSettings
from seatime.drift._noise._shapes import Term, find_terms, leap_terms, straightened, wild_stacks

_PAPER_MIN_PAIRS = 3


@dataclass(frozen=True)
class Roles:
    """What is known of each station beforehand."""

    references: BoolArray
    started: BoolArray  # it has a starting clock, or is a reference
    leaps: dict[float, BoolArray]  # by the day of each leap second, the stations that may step


@dataclass(frozen=True)
class Solved:
    """An array's clocks. ``network`` lacks the ``terms``, and has what was rejected set aside."""

    network: Network
    cycles: Cycles
    solution: Solution
    terms: list[Term]
    trusted: BoolArray
    anchors: IntArray
    checks: dict[int, Check]
    too_few: dict[int, int]  # the stations that were left out, and how many pairs each had
    rejected: Counter[str]

    @property
    def held(self) -> BoolArray:
        """The stations whose error is zero by definition."""
        return _held(self.trusted, self.anchors)


def solve(
    network: Network, measured: Sequence[Measured], roles: Roles, settings: NoiseSettings
) -> Solved:
    """Straighten the clocks, vet the references, choose the cycles, and invert."""
    table = table_of([one.centres for one in measured])
    two_sided = table["score"].max(axis=1) > 0
    terms: list[Term] = []
    for day, liable in roles.leaps.items():
        terms += leap_terms(straightened(network, terms), day, liable, bool(roles.references.any()))
    network = straightened(network, terms)
    shapes = find_terms(network, roles.references)
    wild = wild_stacks(straightened(network, shapes))
    if wild.any():
        network = network.without(wild)
        shapes = find_terms(network, roles.references)
    network = straightened(network, shapes)
    rejected = Counter(stray_stack=int(wild.sum()))

    trusted, checks = check_references(network, table, roles.references)
    too_few: dict[int, int] = {}
    while True:
        anchors = network.anchors(trusted, two_sided)
        held = _held(trusted, anchors)
        cycles = resolve(network, table, held, roles.started)
        # A pair whose centres are all astray may still have a sound slope.
        lost = cycles.wrong_slope | (cycles.astray & (network.count < 2))
        rejected["loop_not_closed"] += int(lost.sum())
        kept = network.without(lost[network.pair])
        few = _too_few(kept, trusted, settings.min_pairs)
        too_few |= few
        unsupported = np.isin(network.first, list(few)) | np.isin(network.second, list(few))
        network = kept.without(unsupported[network.pair])
        if not few and (held == _held(trusted, network.anchors(trusted, two_sided))).all():
            break
    rejected["loop_not_closed"] += int((cycles.astray & ~lost).sum())
    centre_s = np.where(network.count > 0, cycles.levels.centre_s, np.nan)
    cycles = replace(cycles, levels=replace(cycles.levels, centre_s=centre_s))
    solution = invert(network, cycles.levels, held, settings.method)
    return Solved(
        network, cycles, solution, terms + shapes, trusted, anchors, checks, too_few, +rejected
    )


def _held(trusted: BoolArray, anchors: IntArray) -> BoolArray:
    return np.asarray(trusted | (anchors == np.arange(len(anchors))))


def _too_few(network: Network, references: BoolArray, min_pairs: int | None) -> dict[int, int]:
    """By default the paper's three pairs are asked only in a dense array, and never of a station
    that is paired with a reference."""
    alive = network.count > 0
    degree = network.degree(alive)
    exempt = references | (degree == 0)
    if min_pairs is None:
        min_pairs = min(_PAPER_MIN_PAIRS, int(np.median(degree)) // 4)
        exempt |= (
            network.degree(alive & (references[network.first] | references[network.second])) > 0
        )
    return {int(s): int(degree[s]) for s in np.flatnonzero((degree < min_pairs) & ~exempt)}

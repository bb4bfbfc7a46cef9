"""Two clocks, and the stacks that compare them."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from seatime._arrays import FloatArray, IntArray
from seatime.clock import Clocks
from seatime.drift._members import Member, days_of, times_of
from seatime.drift._stacking._stacks import Stack, Stacks, read_samples, stack_code
from seatime.earth import distance_and_azimuth
from seatime.errors import InputError, warn


@dataclass(frozen=True)
class Link:
    """Two members, by their index, and their stacks in order of time.

    A stack lies at the lag ``known_s`` + (the second's drift − the first's). ``known_s`` holds the
    leap seconds, less the clocks that were applied to the data. ``drift_s`` is the best guess so
    far of that difference of drifts.
    """

    first: int
    second: int
    distance_m: float
    azimuth_deg: float
    stacks: tuple[Stack, ...]
    turned: tuple[bool, ...]  # those that are named the other way round
    day: FloatArray
    known_s: FloatArray
    drift_s: FloatArray

    @property
    def ends(self) -> tuple[int, int]:
        return self.first, self.second

    def only(self, rows: Sequence[int] | IntArray) -> "Link":
        """The link with some of its stacks."""
        stacks, turned = tuple(self.stacks[k] for k in rows), tuple(self.turned[k] for k in rows)
        day, known_s, drift_s = (one[rows] for one in (self.day, self.known_s, self.drift_s))
        return replace(
            self, stacks=stacks, turned=turned, day=day, known_s=known_s, drift_s=drift_s
        )


def make_links(
    stacks: Stacks, members: Sequence[Member], min_days: float
) -> tuple[list[Link], Counter[str]]:
    """A link for each pair of deployments that shares stacks, and counts of what is left out."""
    by_code = defaultdict(list)
    for index, member in enumerate(members):
        if member.place:
            by_code[stack_code(member.name)].append(index)
    pairs = stacks.by_pair()
    if unplaced := sorted({code for pair in pairs for code in pair} - by_code.keys()):
        if not any(first in by_code and second in by_code for first, second in pairs):
            raise InputError(f"The stacks are of stations with no position: {', '.join(unplaced)}.")
        warn(f"No position for {', '.join(unplaced)}, so their stacks are not used.")
    links: list[Link] = []
    rejected: Counter[str] = Counter()
    for pair, some in pairs.items():
        long = [stack for stack in some if stack.days >= min_days]
        if not long or not all(code in by_code for code in pair):
            rejected["no_position" if long else "too_few_days"] += 1
            continue
        owners = np.array([_owners(long, by_code[code], members) for code in pair]).T
        rejected["spans_a_sync"] += int((owners < 0).any(axis=1).sum())
        for ends in sorted({(i, j) for i, j in owners.tolist() if min(i, j) >= 0}):
            own = tuple(long[row] for row in np.flatnonzero((owners == ends).all(axis=1)))
            first, second = (members[end] for end in ends)
            assert first.place and second.place
            day = days_of([stack.time_ns for stack in own])
            link = Link(
                *ends,
                *distance_and_azimuth(first.place.position, second.place.position),
                own,
                tuple(stack.pair != pair for stack in own),
                day,
                known_s(second, stacks.applied, day) - known_s(first, stacks.applied, day),
                second.start_s(day) - first.start_s(day),
            )
            links.append(link)
    return links, +rejected


def known_s(member: Member, applied: Clocks, day: FloatArray) -> FloatArray:
    """The skew that a member's correlated data would show, if it had no drift."""
    skew_s, times_ns = member.leaps_s(day), times_of(day)
    for clock, rows in applied.assign(member.known.station, member.known.network, times_ns):
        if clock.measured and not member.deployment.already_utc:
            skew_s[rows] -= clock.skew_s(times_ns[rows])
    return skew_s


def _owners(stacks: Sequence[Stack], indices: list[int], members: Sequence[Member]) -> IntArray:
    """Which of a station's deployments each stack is of, or −1 if it is of two."""
    if len(indices) == 1:
        return np.full(len(stacks), indices[0])
    syncs = [members[index].days[0] for index in indices[1:]]
    edges = days_of([stack.span_ns for stack in stacks])
    first, last = np.searchsorted(syncs, edges @ [[0.95, 0.05], [0.05, 0.95]]).T
    return np.asarray(np.where(first == last, np.array(indices)[first], -1))


def read_link(folder: Path, link: Link) -> tuple[Link, FloatArray, float] | None:
    """The link's readable stacks: in rows with zero lag in the very middle, and their rate."""
    rows, kept = [], []
    rate_hz = 0.0
    for index, stack in enumerate(link.stacks):
        try:
            samples, own_hz = read_samples(folder / stack.name)
        except InputError as error:
            warn(f"{error} It is left out.")
            continue
        if rate_hz and abs(own_hz / rate_hz - 1) > 1e-5:
            warn(f"{stack.name}: not at {rate_hz:g} Hz, as the pair's first is. It is left out.")
        elif samples.min() < samples.max():
            samples = samples[1 - len(samples) % 2 :]
            rows.append(samples[::-1] if link.turned[index] else samples)
            kept.append(index)
            rate_hz = own_hz
    if not rows:
        return None
    half = min(map(len, rows)) // 2
    middles = [row[len(row) // 2 - half : len(row) // 2 + half + 1] for row in rows]
    return link.only(kept), np.array(middles), rate_hz

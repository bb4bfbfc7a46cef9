"""Stated clocks that the other evidence contradicts, and the mistakes that would explain it.

Each GPS check is a claim. It is compared with what all the other claims and all the evidence
predict for it. The worst is set aside while it is too far off, and the rest are tried again.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seatime._arrays import BoolArray, FloatArray
from seatime.clock import Knot, Mistake, mistakes
from seatime.drift._members import Member

SIGMAS = 4.5  # so that a cruise of 50 good clocks almost never raises an alarm
_ROW_COST, _SHEET_LEAD = SIGMAS**2, 1.0  # so that an equal fit blames the one row
SLACK_S = 0.05  # how far a clock may stray unseen, as when it warms on deck
UNKNOWN = "No common mistake explains it. The clock may have stepped where there are no data."


@dataclass(frozen=True)
class Disagreement:
    """Two sources differ by up to ``size_s``, the second minus the first.

    ``cause`` is "wrong sign", "leap second", "whole second", "wrong unit", "not steady", "sync" or
    "unknown".
    """

    sources: tuple[str, str]
    cause: str
    size_s: float
    message: str


@dataclass(frozen=True)
class Dispute:
    """By the evidence, a member's skew should be larger by ``size_s``."""

    cause: str
    size_s: float
    advice: str


def contradicted(misfit_s: FloatArray, covariance: FloatArray) -> BoolArray:
    """The claims that are too far off. Where several are equally to blame, all of them are."""
    wrong = np.zeros(len(misfit_s), bool)
    while not wrong.all():
        weights = np.linalg.inv(covariance[np.ix_(~wrong, ~wrong)])
        sigmas = np.abs(weights @ misfit_s[~wrong]) / np.sqrt(np.diag(weights))
        if sigmas.max() < SIGMAS:
            break
        wrong[~wrong] = sigmas > 0.999 * sigmas.max()
    return wrong


def find_disputes(
    claims: Sequence[tuple[int, Knot]],
    members: Sequence[Member],
    predicted_s: FloatArray,
    covariance: FloatArray,
) -> dict[int, Dispute]:
    """The members in dispute. ``predicted_s`` is each check's departure from its stated clock."""
    if not (wrong := contradicted(predicted_s, covariance)).any():
        return {}
    owner = np.array([index for index, _ in claims])
    suspects = {index: _suspects(members[index], claims, owner == index) for index in set(owner)}
    disputes: dict[int, Dispute] = {}

    def cost(changes_s: FloatArray) -> float:
        """−2 log-likelihood, in which each row that is left wrong pays as one at the limit."""
        left_s = predicted_s - changes_s
        kept = ~contradicted(left_s, covariance)
        misfit = left_s[kept] @ np.linalg.solve(covariance[np.ix_(kept, kept)], left_s[kept])
        return float(misfit + _ROW_COST * len(set(owner[~kept])))

    # One mistake in every row of a sheet is as likely as one in a single row.
    for origin in dict.fromkeys(members[index].known.origin for index in owner[wrong]):
        sheet = [int(index) for index in suspects if members[index].known.origin == origin]
        least = cost(0 * predicted_s) - _ROW_COST - _SHEET_LEAD
        for advice, mistake in suspects[sheet[0]].items():
            changes_s = [
                suspects[index][advice].change_s for index in sheet if advice in suspects[index]
            ]
            if (
                len(changes_s) == len(sheet) > 1
                and (own_cost := cost(np.sum(changes_s, 0))) < least
            ):
                least, text = own_cost, f"In all of {origin}: {advice}"
                for index, change_s in zip(sheet, changes_s, strict=True):
                    disputes[index] = Dispute(mistake.cause, max(change_s, key=abs), text)
    if disputes:
        return disputes

    named: dict[int, Dispute] = {}
    for index in map(int, dict.fromkeys(owner[wrong])):
        own = owner == index
        # Where nothing else ties the claims to UTC, those in doubt can only check one another.
        others = ~own if wrong.all() else ~own & ~wrong
        gain = np.linalg.solve(
            covariance[np.ix_(others, others)], covariance[np.ix_(others, own)]
        ).T
        should_s = predicted_s[own] - gain @ predicted_s[others]
        spread = covariance[np.ix_(own, own)] - gain @ covariance[np.ix_(others, own)]
        disputes[index] = Dispute("unknown", max(should_s, key=abs), UNKNOWN)
        misfits = {
            advice: np.max((should_s - one.change_s[own]) ** 2 / np.diag(spread))
            for advice, one in suspects[index].items()
        }
        if misfits[best := min(misfits, key=misfits.__getitem__)] < (SIGMAS - 1) ** 2:
            named[index] = Dispute(suspects[index][best].cause, disputes[index].size_s, best)
    return named if wrong.all() and len(named) == 1 else disputes | named


def _suspects(
    member: Member, claims: Sequence[tuple[int, Knot]], own: BoolArray
) -> dict[str, Mistake]:
    """The mistakes that move a member's checks and nothing else, as changes of all the claims."""
    times_ns = np.array([knot.instrument_ns for _, knot in claims])
    found: dict[str, Mistake] = {}
    for one in mistakes(member.known, times_ns, member.options.leap_table):
        if one.in_check:
            found[one.advice] = replace(one, change_s=one.change_s * own)
    return found

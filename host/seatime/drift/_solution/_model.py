"""The model: each clock is an oscillator, linear in parameters with a Gaussian prior.

With t the time since its sync and T its span, a clock departs from its stated drift by

    x(t) = x₀ + r t + a t (t − T) / 2 + Σ sᵢ (1 − exp(−t / τᵢ)) + Σ kⱼ (t − tⱼ)₊ + Σ hₙ [t > tₙ]

These are an offset, a rate, ageing, settling in the first weeks, changes of rate, and steps. Evenly
spaced changes of rate make a slow random walk; others stand where the temperature changed or the
clock stepped. All clocks also share a part of the first five terms, which no comparison of them can
show. The sizes of each clock's bends are learned from the evidence, by the updates of Fellner and
Schall (2017): a sum of squares over its degrees of freedom.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg

from seatime._arrays import BoolArray, FloatArray
from seatime.clock import ASSUMED_AGEING
from seatime.drift._members import PPM, Member, days_of
from seatime.drift._noise._steps import Jump

_OFFSET_S, _RATE_PPM = 100.0, 20.0  # so wide that they decide nothing
_UNSEEN_PPM = 1.0  # the rate of a clock that is seen at one time only, or after a step
_SETTLING_DAYS = np.array([15.0, 60.0])
# For each ppm a year of ageing. UPFLOW's crystals bent mostly in their first months, by about as
# much as ageing bent them (Cabieces et al. 2024).
_SETTLING_S, _WALK_PPM, _COOLING_PPM = 2.0, 0.3, 2.0  # the walk is that of a year
_DECK_DAYS = 3.0  # the longest stay on deck that is assumed, where no log tells
_MOST_KINKS, _ALL_KINKS = 48, 1200  # for one clock, and for a network
_SHARED = 5  # terms
# How many data the network's usual size counts for, against one clock's own: for ageing and
# settling, and for the walk. These are the degrees of freedom of a Student's t.
_BELIEF = np.array([3.0, 1.0])


@dataclass(frozen=True)
class Terms:
    """One clock's terms. ``sigma`` is the prior of each, and the first ``walk`` kinks are its."""

    days: tuple[float, float]
    kinks: FloatArray
    walk: int
    jumps: tuple[Jump, ...]
    sigma: FloatArray

    @classmethod
    def of(cls, member: Member, jumps: Sequence[Jump], seen: FloatArray, count: int) -> Self:
        """``seen`` has the days on which there is evidence, and ``count`` is the network's size."""
        (first, last), ageing = member.days, member.known.ageing_ppm_per_year
        ageing = max(ASSUMED_AGEING if ageing is None else ageing, 1e-5)
        walk = min(2 * len(seen), _MOST_KINKS, max(_ALL_KINKS // count, 4))
        spacing = (last - first) / (walk + 1)
        changes = [(day, _COOLING_PPM * ageing) for day in _temperature_steps(member)]
        changes += [(jump.day, _UNSEEN_PPM) for jump in jumps]
        # A line through a check on the way has a corner there, which the clock need not have.
        for day in days_of([knot.instrument_ns for knot in member.readings[1:]]).tolist():
            corner_s = np.diff(member.stated_s(day + np.array([-0.01, 0, 0.01])), 2)[0]
            changes += [(day, np.hypot(corner_s / 0.01 / PPM, _COOLING_PPM * ageing))] * (
                day < last
            )
        once = not member.readings and len(seen) > 0 and np.ptp(seen) < 2
        sigma = [
            _OFFSET_S,
            (_UNSEEN_PPM if once else _RATE_PPM) * PPM,
            ageing * PPM / 365.25,
            *[_SETTLING_S * ageing] * len(_SETTLING_DAYS),
            *[_WALK_PPM * ageing * PPM * (spacing / 365.25) ** 0.5] * walk,
            *(ppm * PPM for _, ppm in changes),
            *(2 * abs(jump.size_s) + 1 for jump in jumps),
        ]
        kinks = np.r_[first + spacing * np.arange(1, walk + 1), [day for day, _ in changes]]
        return cls(member.days, kinks, walk, tuple(jumps), np.array(sigma))

    def columns(self, day: FloatArray, *, steps: bool = True) -> FloatArray:
        """Each term's value on each day, for a parameter of 1."""
        t = (day - self.days[0])[:, None]
        parts = (
            t**0,
            t,
            t * (day[:, None] - self.days[1]) / 2,
            -np.expm1(-np.maximum(t, 0) / _SETTLING_DAYS),
            np.maximum(day[:, None] - self.kinks, 0),
            (day[:, None] > [jump.day for jump in self.jumps]) & steps,
        )
        return np.hstack(parts)


def _temperature_steps(member: Member) -> list[float]:
    """When it sank and rose: by its log, or else at the ends of its data."""
    first, last = member.days
    start, end = days_of(member.deployment.span_ns).tolist()
    days = days_of(member.known.dives_ns).ravel().tolist()
    days = days or [min(start, first + _DECK_DAYS), max(end, last - _DECK_DAYS)]
    return [day for day in days if first + 0.01 < day < last - 0.01]


@dataclass(frozen=True)
class Posterior:
    """What is believed of all parameters."""

    mean: FloatArray
    covariance: FloatArray

    def of(self, rows: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The mean and the covariance of ``rows @ parameters``."""
        used = np.flatnonzero(rows.any(axis=0))
        some = rows[:, used]
        return rows @ self.mean, some @ self.covariance[np.ix_(used, used)] @ some.T

    def given(self, rows: FloatArray, values: FloatArray, sigma: FloatArray) -> "Posterior":
        """The belief once ``rows @ parameters`` is seen to be ``values`` ± ``sigma``."""
        if not len(rows):
            return self
        spread = rows @ self.covariance
        gain = np.linalg.solve(spread @ rows.T + np.diag(sigma**2), spread).T
        return Posterior(
            self.mean + gain @ (values - rows @ self.mean), self.covariance - gain @ spread
        )


class Model:
    """All clocks' parameters in one vector, followed by ``spare`` errors of unit variance."""

    def __init__(self, terms: Sequence[Terms], spare: int) -> None:
        self.terms = terms
        ends = np.cumsum([0, *(len(one.sigma) for one in terms)]).tolist()
        self.parts = [slice(*ends[k : k + 2]) for k in range(len(terms))]
        self.spare = slice(ends[-1], ends[-1] + spare)
        self.size = self.spare.stop
        # Learning starts from bends far larger than usual, so that a real one is not missed.
        self._scales = np.tile([30.0, 1000.0], (len(terms), 1))
        self._usual = np.ones(2)

    def rows(self, member: int, day: FloatArray, *, steps: bool = True) -> FloatArray:
        """The rows that give a clock's departure on some days."""
        rows = np.zeros((len(day), self.size))
        rows[:, self.parts[member]] = self.terms[member].columns(day, steps=steps)
        return rows

    def solve(self, normal: FloatArray, pull: FloatArray, pinned: BoolArray) -> Posterior:
        """Join the normal equations with the prior. A ``pinned`` clock can only step."""
        sigma, shared = self._sigma(pinned), np.zeros((self.size, _SHARED))
        for member in np.flatnonzero(~pinned).tolist():
            terms, at = self.terms[member], self.parts[member].start
            # In units of each term's own sigma. Crystals that differ much may share much, too.
            share = np.r_[
                1.0, terms.sigma[1] > _UNSEEN_PPM * PPM, [max(self._usual[0], 1) ** 0.5] * 3
            ]
            own = sigma[at : at + _SHARED]
            shared[at : at + _SHARED] = np.diag(share * terms.sigma[:_SHARED] / own)
        precision = normal * np.outer(sigma, sigma) + np.eye(self.size)
        precision -= shared @ np.linalg.solve(np.eye(_SHARED) + shared.T @ shared, shared.T)
        root = linalg.cholesky(precision, lower=True, overwrite_a=True, check_finite=False)
        mean = sigma * linalg.cho_solve((root, True), sigma * pull, check_finite=False)
        lower = np.tril(linalg.lapack.dpotri(root, lower=True, overwrite_c=True)[0])
        return Posterior(mean, (lower + np.tril(lower, -1).T) * np.outer(sigma, sigma))

    def learn(self, posterior: Posterior, normal: FloatArray, pinned: BoolArray) -> None:
        """Move each clock's sizes of bends toward those that the evidence shows."""
        resolved = np.einsum("ij,ij->i", posterior.covariance, normal).clip(0, 1)
        squares, freedom = np.zeros((2, len(self.terms), 2))
        for member, (terms, part) in enumerate(zip(self.terms, self.parts, strict=True)):
            for kind, own in enumerate(self._kinds(terms) if not pinned[member] else ()):
                squares[member, kind] = np.sum((posterior.mean[part] / terms.sigma)[own] ** 2)
                freedom[member, kind] = resolved[part][own].sum()
        self._scales = (_BELIEF * self._usual + squares) / (_BELIEF + freedom)
        say = freedom / (_BELIEF + freedom)
        self._usual = np.exp(np.sum(say * np.log(self._scales), axis=0) / (say.sum(axis=0) + 1))

    def _sigma(self, pinned: BoolArray) -> FloatArray:
        sigma = np.ones(self.size)
        for terms, part, scales, held in zip(
            self.terms, self.parts, self._scales, pinned, strict=True
        ):
            sigma[part] = terms.sigma
            for own, scale in zip(self._kinds(terms), scales, strict=True):
                sigma[part][own] *= scale**0.5
            if held:
                sigma[part][: len(terms.sigma) - 2 * len(terms.jumps)] = 0
        return sigma

    @staticmethod
    def _kinds(terms: Terms) -> tuple[slice, slice]:
        return slice(2, _SHARED), slice(_SHARED, _SHARED + terms.walk)

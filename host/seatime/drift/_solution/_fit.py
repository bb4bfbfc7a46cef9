"""The one fit of all clocks: what enters it, and in which order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from seatime._arrays import BoolArray, FloatArray
from seatime._times import DAY_NS, SECOND_NS, format_time
from seatime.clock import UNSTATED_SIGMA_S, Knot, SkewDifference
from seatime.drift._members import PPM, Member, days_of
from seatime.drift._noise._evidence import NoiseEvidence
from seatime.drift._noise._links import Link
from seatime.drift._noise._network import Network
from seatime.drift._noise._offsets import find_offsets
from seatime.drift._noise._paths import groups_of
from seatime.drift._noise._steps import Jump
from seatime.drift._solution._arrivals import Arrivals
from seatime.drift._solution._disputes import SIGMAS, SLACK_S, Dispute, contradicted, find_disputes
from seatime.drift._solution._model import Model, Posterior, Terms
from seatime.drift._solution._series import (
    Series,
    jumps_in,
    normal_equations,
    residuals_s,
    with_sizes,
)
from seatime.drift._teleseismic._result import TeleseismicDrift

_ROUNDS, _LESSONS = 3, 3  # of sizing the errors, and of learning the bends within each
_LEAST_SIGMA_S = 1e-4  # of a reading; less would only strain the arithmetic
_KNOWN_S, _KNOWN_PPM = 10.0, 2.0  # a clock that is vaguer than this still rests on the prior
_BLEND = 0.05  # of a period: what a step in a stack beside it may do to its shift
_ALL_OFF = "All its P waves are off alike. The sync or the position may be wrong."
_NOT_SYMMETRIC = (
    "The symmetry of its stacks shows this. The sync may be wrong, or the clock may have stepped "
    "or changed its rate before its first stacks. To rely on the symmetry, leave out its sync."
)
_BY_PHASE = 0.3  # of a period. Unlike sensors can move a centre by a quarter.
_SETTLED = 0.999  # the probability with which whole seconds must be known


@dataclass
class Evidence:
    """All that is known besides the stated clocks. ``waves`` is by the member's index."""

    noise: NoiseEvidence | None = None
    waves: Mapping[int, TeleseismicDrift] = field(default_factory=dict)
    differences: Sequence[SkewDifference] = ()


class NetworkFit:
    """The posterior of all clocks, and what was decided on the way to it.

    The syncs, the noise's shifts and the arrivals are fitted first, and size the errors. Then come
    the GPS checks that they do not contradict, the centres of symmetry for clocks that are still
    open, and last the readings modulo one second.
    """

    def __init__(self, members: Sequence[Member], evidence: Evidence) -> None:
        self.members, self.noise = list(members), evidence.noise
        self.disputes: dict[int, Dispute] = {}
        self.reasons = dict(self.noise.reasons) if self.noise else {}
        self._take_leaps()
        for index, found in evidence.waves.items():
            # Arrivals that are all far off give a line and no clock.
            one = self.members[index]
            if found.fit and not found.clock and one.by_gps and not one.trusted:
                self.disputes[index] = Dispute("sync", -found.fit.offset_s, _ALL_OFF)
        self.readings = [list(member.readings) for member in self.members]
        self.pinned = np.array([member.reference for member in self.members])
        self.arrivals = Arrivals.of(evidence.waves, self.members)
        self.series = [*self._shifts(), *self._differences(evidence.differences)]
        self.groups = groups_of(len(members), [one.ends for one in self.series])
        self.model = self._model(evidence.waves)
        self.posterior = self._learned()
        self._add_checks()
        self._add_centres()
        self._add_fractions()
        self.residuals = [residuals_s(self.model, self.posterior, one) for one in self.series]

    def drift_s(self, index: int, day: FloatArray, *, steps: bool = True) -> FloatArray:
        """A clock's most likely drift."""
        columns = self.model.terms[index].columns(day, steps=steps)
        departure_s = columns @ self.posterior.mean[self.model.parts[index]]
        return np.asarray(self.members[index].stated_s(day) + departure_s)

    def determined(self, index: int) -> bool:
        """Whether the evidence ties a clock's offset and rate to UTC."""
        day, part = np.linspace(*self.members[index].days, 9), self.model.parts[index]
        columns = self.model.terms[index].columns(day, steps=False)
        columns = np.r_[columns, columns[-1:] - columns[:1]]
        *sigmas_s, gained_s = np.sum(columns @ self.posterior.covariance[part, part] * columns, 1)
        return bool(
            min(sigmas_s) < _KNOWN_S**2 and gained_s < (_KNOWN_PPM * PPM * np.ptp(day)) ** 2
        )

    def _take_leaps(self) -> None:
        for index, leap in self.noise.taken if self.noise else ():
            member, known = self.members[index], self.members[index].known
            lacking = tuple(one for one in known.leaps if one != leap)
            known = replace(known, leaps=lacking, leaps_in_data=(*known.leaps_in_data, leap))
            self.members[index] = replace(member, known=known)
            if member.by_gps and not member.trusted:
                advice = (
                    f"The data seem to have the leap second before {format_time(leap.time_ns)[:10]}"
                    " already. If so, say --leaps-in-data."
                )
                self.disputes[index] = Dispute("leap second", -leap.step, advice)

    def blended(self, link: Link, reach: float = -0.25) -> BoolArray:
        """The stacks that hold a step, and so are a blend of two lags; or that lie within
        ``reach`` of their length from one."""
        margin = reach * np.array([stack.days for stack in link.stacks])
        found = np.zeros(len(link.day), bool)
        for jump in self.noise.jumps if self.noise else ():
            if jump.member in link.ends:
                found |= (link.day > jump.before - margin) & (link.day < jump.after + margin)
        return found

    def _shifts(self) -> list[Series]:
        series = []
        for one in self.noise.measured if self.noise else ():
            assert self.noise
            link, period_s = one.link, self.noise.settings.period_s
            first, second = (self.members[end].stated_s(link.day) for end in link.ends)
            sigma_s = np.hypot(one.sigma_s, _BLEND * period_s * self.blended(link, 0.25))
            if (kept := ~self.blended(link)).sum() > 1:
                rows = link.day[kept], (link.drift_s - second + first)[kept], sigma_s[kept]
                series.append(Series(*link.ends, *rows, np.inf, period_s))
        return series

    def _differences(self, differences: Sequence[SkewDifference]) -> list[Series]:
        def index_of(name: str, time_ns: int) -> int:
            own = [k for k, one in enumerate(self.members) if one.known.name == name.lstrip(".")]
            return max([own[0], *(k for k in own if self.members[k].days[0] <= time_ns / DAY_NS)])

        pairs: dict[tuple[int, int], list[SkewDifference]] = {}
        for one in sorted(differences, key=lambda one: one.time_ns):
            ends = index_of(one.other, one.time_ns), index_of(one.station, one.time_ns)
            pairs.setdefault(ends, []).append(one)
        series = []
        for ends, own in pairs.items():
            day = days_of([one.time_ns for one in own])
            first, second = (
                self.members[end].stated_s(day) + self.members[end].leaps_s(day) for end in ends
            )
            value_s, sigma_s = np.array([(one.skew_s, one.sigma_s) for one in own]).T
            sigma_s, bias_s = np.hypot(sigma_s, _LEAST_SIGMA_S), own[0].bias_s + _LEAST_SIGMA_S
            steps = tuple(at for at, one in enumerate(own) if at and one.after_step)
            series.append(Series(*ends, day, value_s - second + first, sigma_s, bias_s, 0.0, steps))
        return series

    def _model(self, waves: Mapping[int, TeleseismicDrift]) -> Model:
        seen = [self.arrivals.day[self.arrivals.member == k] for k in range(len(self.members))]
        links = [one.link for one in self.noise.measured] if self.noise else []
        compared: list[list[FloatArray]] = [[np.empty(0)] for _ in self.members]
        for ends, day in [(k.ends, k.day) for k in links] + [(s.ends, s.day) for s in self.series]:
            for end in ends:
                compared[end].append(day)
        terms, heard = [], jumps_in(self.series)
        for index, member in enumerate(self.members):
            days = np.unique(np.concatenate(compared[index]).round(2))
            jumps = [j for j in (self.noise.jumps if self.noise else ()) if j.member == index]
            jumps = jumps or [jump for jump in heard if jump.member == index]
            for step in waves[index].steps if len(seen[index]) else ():
                before, after = days_of(step.doubt_ns).tolist()
                if not (
                    len(days) and days[0] < after and before < days[-1]
                ):  # the noise is sharper
                    jumps.append(
                        Jump(index, before, after, step.size_s, step.instrument_ns / DAY_NS)
                    )
            terms.append(Terms.of(member, jumps, np.r_[days, seen[index]], len(self.members)))
        return Model(terms, self.arrivals.errors.shape[1])

    def _rows(self, knots: Sequence[tuple[int, Knot]]) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Readings as rows of the model, their values and their sigmas."""
        rows, values_s = np.zeros((len(knots), self.model.size)), np.zeros(len(knots))
        for row, (index, knot) in enumerate(knots):
            day = days_of([knot.instrument_ns])
            rows[row] = self.model.rows(index, day)[0]
            values_s[row] = knot.skew_s - self.members[index].stated_s(day)[0]
        sigmas_s = np.nan_to_num([knot.sigma_s for _, knot in knots], nan=UNSTATED_SIGMA_S)
        return rows, values_s, np.hypot(sigmas_s, _LEAST_SIGMA_S)

    def _learned(self) -> Posterior:
        syncs = [
            (index, knot)
            for index, member in enumerate(self.members)
            for knot in member.readings[: 1 if member.by_gps else None]
        ]
        rows, values_s, sigmas_s = self._rows(syncs)
        others, their_pull = self.arrivals.normal_equations(self.model)
        others += rows.T / sigmas_s**2 @ rows
        their_pull += rows.T / sigmas_s**2 @ values_s
        for done in range(_ROUNDS if self.series else 1):
            normal, pull = normal_equations(self.model, self.series)
            normal, pull = normal + others, pull + their_pull
            if not done and self.pinned.sum() > 1:
                self.pinned &= ~self._false_references(normal, pull)
            for _ in range(_LESSONS):
                posterior = self.model.solve(normal, pull, self.pinned)
                self.model.learn(posterior, normal, self.pinned)
            residuals = [residuals_s(self.model, posterior, one) for one in self.series]
            self.series = with_sizes(self.series, residuals)
        return self.model.solve(normal, pull, self.pinned)

    def _false_references(self, normal: FloatArray, pull: FloatArray) -> BoolArray:
        """The references that drift against most of the others."""
        references, rows = np.flatnonzero(self.pinned).tolist(), []
        for index in references:
            days = [one.day for one in self.series if index in one.ends]
            ends = np.quantile(
                np.concatenate(days or [np.array(self.members[index].days)]), [0.1, 0.9]
            )
            rows.append(np.diff(self.model.rows(index, ends, steps=False), axis=0)[0])
        gained_s, covariance = self.model.solve(normal, pull, self.pinned & False).of(
            np.array(rows)
        )
        false = np.zeros_like(self.pinned)
        false[references] = contradicted(gained_s, covariance + np.eye(len(rows)) * SLACK_S**2)
        return false

    def _add_checks(self) -> None:
        def checks(wanted: bool) -> list[tuple[int, Knot]]:
            return [
                (index, knot)
                for index, member in enumerate(self.members)
                if member.by_gps and index not in self.disputes and member.trusted == wanted
                for knot in member.readings[1:]
            ]

        rows, values_s, sigmas_s = self._rows(claims := checks(False))
        predicted_s, covariance = self.posterior.of(rows)
        covariance += np.diag(sigmas_s**2 + SLACK_S**2)
        self.disputes |= find_disputes(claims, self.members, predicted_s - values_s, covariance)
        self.posterior = self.posterior.given(*self._rows(checks(False) + checks(True)))

    def _by_symmetry(
        self, known: BoolArray, started: BoolArray
    ) -> tuple[dict[int, tuple[FloatArray, float, float]], dict[int, str]]:
        """For each other clock, by the symmetry of its stacks: a row of the model that compares it
        with the ``known`` clocks, by how much the fit is off in that row, and the sigma of this."""
        if not self.noise or not any(len(m.centres) for m in self.noise.measured) or known.all():
            return {}, {}
        measured, count = self.noise.measured, len(self.members)
        epoch = float(np.mean([one.link.day.mean() for one in measured]))
        left_s = [
            k.drift_s - self.drift_s(k.second, k.day) + self.drift_s(k.first, k.day)
            for k in (one.link for one in measured)
        ]
        network = Network.of(measured, left_s, count, epoch, self.noise.settings)
        found, offsets = find_offsets(network, measured, known, started, self.noise.settings), {}
        groups = found.network.groups(found.network.count > 0)
        for index in np.flatnonzero(~known & (found.anchors < 0)).tolist():
            line = found.solution.clocks[:, index]
            if np.isfinite(line[0]):
                since = found.network.day[found.network.side(index) != 0].mean()
                day, arm = np.array([epoch + since]), np.array([1, since]) * np.isfinite(line)
                peers = np.flatnonzero(known & (groups == groups[index])).tolist()
                against = np.mean([self.model.rows(peer, day) for peer in peers], axis=0)
                variance = arm @ found.solution.block(index) @ arm
                offsets[index] = (
                    (self.model.rows(index, day) - against)[0],
                    float(arm @ np.nan_to_num(line)),
                    float(np.hypot(variance**0.5, found.cycles.doubt_s[index] / 2)),
                )
        return offsets, found.reasons

    def _add_centres(self) -> None:
        """Symmetry gives the offsets of clocks that have no sync. It only checks a sync."""
        known = np.array([self.determined(index) for index in range(len(self.members))])
        unchecked = known & [member.on_its_sync_alone for member in self.members]
        sound = known & ~unchecked & ~np.isin(np.arange(len(known)), list(self.disputes))
        checks = self._by_symmetry(sound, known)[0] if unchecked.any() else {}
        for index, (row, off_s, sigma_s) in checks.items():
            assert self.noise
            sigma_s = np.hypot(sigma_s, self.posterior.of(row[None])[1][0, 0] ** 0.5)
            least_s = max(SIGMAS * sigma_s, _BY_PHASE * self.noise.settings.period_s)
            if unchecked[index] and abs(off_s) > least_s:
                self.disputes.setdefault(index, Dispute("sync", off_s, _NOT_SYMMETRIC))
        offsets, reasons = self._by_symmetry(known, known & False)
        self.reasons |= reasons
        if offsets:
            rows, offs_s, sigmas_s = map(np.array, zip(*offsets.values(), strict=True))
            self.posterior = self.posterior.given(
                rows, rows @ self.posterior.mean + offs_s, sigmas_s
            )

    def _add_fractions(self) -> None:
        """Each reading modulo one second whose whole seconds the fit leaves in no doubt."""
        for index, member in enumerate(self.members):
            for fraction in member.known.fractions if index not in self.disputes else ():
                rows, values_s, sigmas_s = self._rows([(index, fraction)])
                (mean_s,), ((variance,),) = self.posterior.of(rows)
                whole = round(mean_s - values_s[0])
                apart_s = values_s[0] + whole - mean_s + np.array([0, -1, 1])
                squares = apart_s**2 / (variance + sigmas_s[0] ** 2 + SLACK_S**2)
                if squares[0] < 4**2 and 1 / np.exp((squares[0] - squares) / 2).sum() > _SETTLED:
                    self.posterior = self.posterior.given(rows, values_s + whole, sigmas_s)
                    at_ns = fraction.instrument_ns + whole * SECOND_NS
                    self.readings[index].append(
                        Knot(at_ns, fraction.skew_s + whole, fraction.sigma_s)
                    )
                    self.readings[index].sort(key=lambda knot: knot.instrument_ns)

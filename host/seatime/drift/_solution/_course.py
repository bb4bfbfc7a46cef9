"""From the fit to one clock: whether it bends, how well it is known, and its knots."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from seatime._arrays import FloatArray, IntArray
from seatime._times import DAY_NS, SECOND_NS
from seatime.clock import Clock, Knot, Source, Spread, Step
from seatime.drift._members import Member, days_of, times_of
from seatime.drift._solution._fit import NetworkFit

_POINTS = 61
_MARGIN_DAYS = 120 / 86400  # past the data's ends, which stacks give by another clock
# A bend must stand so many sigmas clear of a line. Fewer will do once most other clocks bend.
_SIGMAS, _SIGMAS_AMONG_BENT = 3.0, 2.0
_LEAST_BEND_S = 0.0005
_NEAR_NS = 60 * SECOND_NS


@dataclass(frozen=True)
class SkewSeries:
    """A station's skew stack by stack, and the fitted curve at the same times."""

    time_ns: IntArray
    skew_s: FloatArray
    sigma_s: FloatArray
    fitted_s: FloatArray


@dataclass(frozen=True)
class Course:
    """A clock's drift on a grid of days, apart from its ``steps``.

    ``curve_s`` is the most likely drift, and ``line_s`` the nearest that runs straight between its
    GPS readings. ``own_s`` is the part of ``sigma_s`` that the clocks it is compared with lack,
    and ``off_sigma_s`` the uncertainty of the curve's departure from the line.
    """

    member: Member
    readings: tuple[Knot, ...]
    day: FloatArray
    curve_s: FloatArray
    line_s: FloatArray
    sigma_s: FloatArray
    own_s: FloatArray
    off_sigma_s: FloatArray
    rate_sigma: float  # of its line, in s a day, against the same clocks
    steps: tuple[Step, ...]
    bend_sigmas: float  # how far the curve stands clear of the line
    bent: bool = False

    @classmethod
    def of(cls, fit: NetworkFit, index: int) -> Self:
        member, readings = fit.members[index], tuple(fit.readings[index])
        read = days_of([knot.instrument_ns for knot in readings])
        day = _grid(fit, index, read)
        curve_s, off = fit.drift_s(index, day, steps=False), np.eye(len(day)) - _lines(day, read)
        bend_s = off @ (curve_s - member.stated_s(day))
        smooth = fit.model.rows(index, day, steps=False)
        _, whole = fit.posterior.of(smooth)
        variance = np.maximum(np.diag(fit.posterior.of(fit.model.rows(index, day))[1]), 0)
        # Against the mean of a group with no reference, a clock loses what all of them share.
        own, group = whole, fit.groups == fit.groups[index]
        if (count := group.sum()) > 1 and not fit.pinned[group].any():
            for peer in np.flatnonzero(group).tolist():
                columns = fit.model.terms[peer].columns(day, steps=False)
                smooth[:, fit.model.parts[peer]] -= columns / count
            own = fit.posterior.of(smooth)[1] * count / (count - 1)
        off_s, own_off_s = (np.abs(np.diag(off @ one @ off.T)) ** 0.5 for one in (whole, own))
        own_variance = np.diag(own) + np.maximum(variance - np.diag(whole), 0)  # with its steps'
        return cls(
            member,
            readings,
            day,
            curve_s,
            curve_s - bend_s,
            np.sqrt(variance),
            np.sqrt(np.clip(own_variance, 0, variance)),
            off_s,
            float(abs(own[0, 0] + own[-1, -1] - 2 * own[0, -1]) ** 0.5 / np.ptp(day)),
            _steps(fit, index),
            float(np.max(np.abs(bend_s) / np.hypot(own_off_s, _LEAST_BEND_S))),
        )

    @property
    def straight(self) -> bool:
        """Whether nothing supports more than a line."""
        return not (self.bent or self.steps)

    @property
    def bend_s(self) -> FloatArray:
        """How far it is from its line, where that is believed."""
        return (self.curve_s - self.line_s) * (not self.straight)

    @property
    def largest_bend_s(self) -> float:
        """How far it is believed to be, at most, from the line between its ends or its readings."""
        ends = self.bend_s[[0, -1]]
        return float(np.abs(self.bend_s - np.interp(self.day, self.day[[0, -1]], ends)).max())

    def bend_sigma_s(self, day: float) -> float:
        """The uncertainty of its departure from the line, with the part that its group shares."""
        return float(np.interp(day, self.day, self.off_sigma_s))

    def stepped_s(self, day: FloatArray) -> FloatArray:
        """The sum of its steps so far."""
        steps = (step.size_s * (day > step.instrument_ns / DAY_NS) for step in self.steps)
        return np.asarray(sum(steps, np.zeros(len(day))))

    def drift_s(self, day: FloatArray) -> FloatArray:
        """The drift that is believed."""
        return np.asarray(np.interp(day, self.day, self.line_s + self.bend_s) + self.stepped_s(day))

    def band(self, drift_s: FloatArray) -> tuple[Spread, ...]:
        """The uncertainty of a clock that has this drift on the grid."""
        off_s = self.curve_s + self.stepped_s(self.day) - drift_s
        least_s = np.nan_to_num(min((knot.sigma_s for knot in self.readings), default=0), nan=1e-3)
        sigma_s = np.maximum(np.hypot(self.sigma_s, off_s), least_s)
        shared_s = np.sqrt(np.maximum(self.sigma_s**2 - self.own_s**2, 0))
        rows = zip(times_of(self.day).tolist(), sigma_s.tolist(), shared_s.tolist(), strict=True)
        return tuple({row[0]: Spread(*row) for row in rows}.values())

    def clock(self, source: Source, origin: str) -> Clock:
        """The believed drift as knots. It passes exactly through the GPS readings."""
        times_ns = times_of(self.day if not self.straight else self.day[[0, -1]])
        for step in self.steps:
            # At half a second for each second, both time scales still rise through the step.
            half_ns = round(max(abs(step.size_s), 1) * SECOND_NS)
            times_ns = times_ns[np.abs(times_ns - step.instrument_ns) > half_ns]
            times_ns = np.r_[times_ns, step.instrument_ns - half_ns, step.instrument_ns + half_ns]
        for knot in self.readings:
            times_ns = times_ns[np.abs(times_ns - knot.instrument_ns) > _NEAR_NS]
        day = days_of(times_ns)
        rows = times_ns, self.drift_s(day), np.interp(day, self.day, self.sigma_s)
        knots = [
            Knot(t, s, e, True) for t, s, e in zip(*(one.tolist() for one in rows), strict=True)
        ]
        known = self.member.known
        return replace(
            known,
            source=source,
            origin=origin,
            shape="linear",
            coefficients=(),
            knots=tuple(sorted([*knots, *self.readings], key=lambda knot: knot.instrument_ns)),
            fractions=tuple(k for k in known.fractions if not self._settled(k)),
            holds_ns=known.holds_ns if self.member.by_gps else None,
            band=self.band(self.drift_s(self.day)),
            steps=self.steps,
            dispute=known.dispute if self.readings else "",  # it still rests on those readings
        )

    def _settled(self, fraction: Knot) -> bool:
        near_ns = 10 * _NEAR_NS
        return any(
            abs(knot.instrument_ns - fraction.instrument_ns) < near_ns for knot in self.readings
        )


def courses_of(fit: NetworkFit) -> list[Course]:
    """Each member's course, bent where the evidence supports that."""
    courses = [Course.of(fit, index) for index in range(len(fit.members))]
    compared = {end for one in fit.series for end in one.ends if not fit.pinned[end]}
    clear = sum(courses[index].bend_sigmas > _SIGMAS for index in compared)
    usual = _SIGMAS_AMONG_BENT if clear >= max(2, len(compared) / 3) else _SIGMAS
    bent = {
        k for k, c in enumerate(courses) if c.bend_sigmas > (usual if k in compared else _SIGMAS)
    }
    # An array's skews may show that the lines are wrong, and not whose. Then all its clocks bend.
    for one in (sharp := [one for one in fit.series if not one.period_s]):
        a, b = (courses[k].drift_s(one.day) - fit.drift_s(k, one.day) for k in one.ends)
        if bent & {*one.ends} or (abs(a - b) > _SIGMAS * np.hypot(one.sigma_s, one.bias_s)).any():
            bent |= {k for other in sharp if other.first == one.first for k in other.ends}
    return [replace(one, bent=index in bent) for index, one in enumerate(courses)]


def _grid(fit: NetworkFit, index: int, read: FloatArray) -> FloatArray:
    """Days from a member's sync to its check, or past its data, with every corner among them."""
    member = fit.members[index]
    first, last = np.add(member.days, [-_MARGIN_DAYS, _MARGIN_DAYS])
    if len(read) and read[0] < first + 2 * _MARGIN_DAYS:
        first = read[0]
    if member.by_gps or (len(read) and read[-1] > last - 2 * _MARGIN_DAYS):
        last = read[-1]
    stated = days_of([knot.instrument_ns for knot in member.known.knots] * member.by_gps)
    # An array's own sounds pin the clock so sharply that its sigma dips at each.
    sharp = [
        one.day[:: -(-len(one.day) // _POINTS)]
        for one in fit.series
        if not one.period_s and index in one.ends
    ]
    day = np.r_[
        np.linspace(first, last, _POINTS), fit.model.terms[index].kinks, read, stated, *sharp
    ]
    return np.unique(day[(first <= day) & (day <= last)])


def _lines(day: FloatArray, read: FloatArray) -> FloatArray:
    """The matrix that turns a curve into straight lines: through its values at the readings, and
    beyond them at its own mean slope."""
    nodes = np.flatnonzero(np.isin(day, read))
    if not len(nodes):
        return np.asarray(np.vander(day - day[0], 2) @ np.linalg.pinv(np.vander(day - day[0], 2)))
    matrix = np.zeros((len(day), len(day)))
    matrix[:, nodes] = np.array([np.interp(day, day[nodes], one) for one in np.eye(len(nodes))]).T
    for node, beyond in ((nodes[0], slice(nodes[0] + 1)), (nodes[-1], slice(nodes[-1], None))):
        since = day[beyond] - day[node]
        matrix[beyond, beyond] += np.outer(since, np.linalg.pinv(np.vander(since, 2))[0])
    return matrix


def _steps(fit: NetworkFit, index: int) -> tuple[Step, ...]:
    """The steps that the fit bears out. A loud day can outweigh a quarter of a stack."""
    jumps, end = fit.model.terms[index].jumps, fit.model.parts[index].stop
    own = [one.day for one in fit.series if index in one.ends]
    steps, seen = [], np.concatenate(own or [np.array([-np.inf, np.inf])])
    for at, jump in enumerate(jumps, end - len(jumps)):
        size_s, sigma_s = float(fit.posterior.mean[at]), fit.posterior.covariance[at, at] ** 0.5
        if abs(size_s) > 3 * sigma_s or sigma_s > abs(jump.size_s) / 4:
            margin = (jump.after - jump.before) / 4
            # A step that only the first or the last stack shows may lie anywhere within that stack.
            first = jump.before - margin * (2 if jump.before < seen.min() + margin else 1)
            last = jump.after + margin * (2 if jump.after > seen.max() - margin else 1)
            day, *doubt = times_of([jump.day, first, last]).tolist()
            steps.append(Step(day, size_s, (doubt[0], doubt[1])))
    return tuple(sorted(steps, key=lambda step: step.instrument_ns))


def series_of(fit: NetworkFit, index: int, course: Course) -> SkewSeries | None:
    """A clock's drift at each epoch as its pairs see it, with the others at their curves."""
    own = [
        (one.day, left_s * (1 if index == one.second else -1), one.floored_s**-2.0 / sum(one.sizes))
        for one, left_s in zip(fit.series, fit.residuals, strict=True)
        if index in one.ends
    ]
    if not own:
        return None
    days, left_s, weights = map(np.concatenate, zip(*own, strict=True))
    width = np.median(
        np.concatenate([np.diff(day) for day, *_ in own if len(day) > 1] or [np.ones(1)])
    )
    _, at = np.unique(np.rint((days - days.min()) / max(width, 1e-3)), return_inverse=True)
    total = np.bincount(at, weights)
    day, mean_s = (np.bincount(at, weights * values) / total for values in (days, left_s))
    skew_s = fit.drift_s(index, day) + mean_s
    return SkewSeries(times_of(day), skew_s, total**-0.5, course.drift_s(day))

"""Which clock a deployment gets, and what its user must be told."""

from dataclasses import replace

import numpy as np

from seatime._arrays import FloatArray, IntArray
from seatime._times import format_time
from seatime.clock import Clock, Source, Spread
from seatime.drift._members import times_of
from seatime.drift._solution._course import Course, SkewSeries, series_of
from seatime.drift._solution._disputes import Disagreement, Dispute
from seatime.drift._solution._fit import NetworkFit
from seatime.drift._solution._results import SolvedClock
from seatime.drift._teleseismic._result import TeleseismicDrift
from seatime.errors import warn

_LOST_TRACK = 2  # stacks
_SAME_DAYS = 0.5  # stacks of one span differ a little in time, by their gaps


def verdict(
    fit: NetworkFit, index: int, course: Course, waves: TeleseismicDrift | None, straight: bool
) -> SolvedClock:
    """A member's result. With ``straight``, a GPS clock keeps its line, and no clock bends."""
    member, one = fit.members[index], fit.members[index].deployment
    measured = fit.noise.measured if fit.noise else ()
    pairs = sum(index in pair.link.ends for pair in measured)
    compared = pairs or any(index in series.ends for series in fit.series)
    picked = fit.arrivals.member == index
    words = [f"the noise of {pairs} {'pair' if pairs == 1 else 'pairs'}"] * bool(pairs)
    words += ["sounds that cross its array"] * (compared and not pairs)
    words += [f"{picked.sum()} P arrivals"] * bool(picked.any())
    evidence = " and ".join(words)
    source: Source = "noise" if compared else "teleseismic"
    source = "combined" if member.by_gps or (compared and picked.any()) else source
    clock, reason, conflicts = one.clock, None, tuple[Disagreement, ...]()
    if member.reference and not fit.pinned[index]:
        warn(f"{member.name} is not used as a reference: it drifts against the other references.")
    if dispute := fit.disputes.get(index):
        reason = (
            f"by {evidence or 'the other stations'}, its {'stated ' * member.by_gps}skew is "
            f"{abs(dispute.size_s):.2f} s too {'small' if dispute.size_s > 0 else 'large'}. "
            + dispute.advice
        )
        text = (
            f"{member.name}: {reason} Its data are marked as questionable until you correct the "
            "clock, or confirm it with --trust."
        )
        kind = "noise" if compared else "teleseismic"
        conflicts = (Disagreement(("gps", kind), dispute.cause, dispute.size_s, text),)
        warn(text)
        if not member.by_gps:
            clock = course.clock(source, evidence)
        clock = clock and _disputed(clock, course, dispute, fit.determined(index), reason)
    elif fit.pinned[index] and not course.steps:
        reason = "it is a reference, and is taken to be on UTC"
    elif member.by_gps and (course.straight or straight or one.already_utc):
        if clock and (compared or not course.straight):
            clock = replace(clock, band=course.band(member.stated_s(course.day)))
    elif words and fit.determined(index):
        course = replace(course, bent=False) if straight else course
        origin = f"{member.known.origin}, and {evidence}" if member.by_gps else evidence
        clock = _with_doubts(course.clock(source, origin), fit, index)
    elif not (clock and clock.measured):
        reason = _why_not(fit, index, waves, bool(compared))
    applied = bool(clock and clock.measured and not dispute and not one.already_utc)
    bends = applied and clock is not None and clock.source != "gps"
    if waves and waves.steps and not course.steps and not compared and member.by_gps:
        warn(f"{member.name}: {waves.reason}")
    if not dispute and (applied or one.already_utc):
        _warn_of_shape(
            member.name, course, bends, fit.noise.settings.period_s if pairs and fit.noise else 0
        )
    day, value_s = fit.arrivals.day[picked], fit.arrivals.value_s[picked]
    sigma_s = np.hypot(
        fit.arrivals.sigma_s[picked], np.linalg.norm(fit.arrivals.errors[picked], axis=1)
    )
    arrivals = SkewSeries(
        times_of(day), value_s + member.stated_s(day), sigma_s, course.drift_s(day)
    )
    return SolvedClock(
        name=member.name,
        station=one.station,
        network=one.network or None,
        span_ns=one.span_ns,
        stated=one.clock,
        clock=clock,
        reason=reason,
        reference=bool(fit.pinned[index]),
        largest_bend_s=course.largest_bend_s * bends if clock and clock.measured else None,
        disagreements=conflicts,
        pairs=pairs,
        noise_reason=fit.reasons.get(index),
        shifts=series_of(fit, index, course),
        arrivals=arrivals if picked.any() else None,
        waves=waves,
    )


def _disputed(clock: Clock, course: Course, dispute: Dispute, determined: bool, why: str) -> Clock:
    """The clock, with a band that reaches the evidence: at its check, or else all along."""
    times_ns, share = times_of(course.day), (course.day - course.day[0]) / np.ptp(course.day)
    sigma_s = np.hypot(clock.sigma_s(times_ns), dispute.size_s * share**course.member.by_gps)
    if determined:
        off_s = course.curve_s + course.stepped_s(course.day) - clock.drift_s(times_ns)
        sigma_s = np.maximum(sigma_s, np.abs(off_s))
    band = dict(zip(times_ns.tolist(), sigma_s.tolist(), strict=True))
    return replace(clock, band=tuple(Spread(*row) for row in band.items()), dispute=why)


def _with_doubts(clock: Clock, fit: NetworkFit, index: int) -> Clock:
    """If no stack matches after some day, and no GPS check follows, the clock may have run off."""
    own = [one for one in (fit.noise.measured if fit.noise else ()) if index in one.link.ends]
    if fit.members[index].by_gps or not any(len(one.missed) for one in own):
        return clock
    matched, missed = (
        np.unique(np.concatenate(days))
        for days in zip(*((m.link.day, m.missed) for m in own), strict=True)
    )
    # One pair that matches is enough, since the others' partners may be at fault.
    missed = missed[np.abs(missed[:, None] - matched).min(axis=1) > _SAME_DAYS]
    matched, missed = (days[np.diff(days, prepend=0) > _SAME_DAYS] for days in (matched, missed))
    # The day after which the stacks that match nothing most outnumber the others.
    excess = _later(missed, matched) - _later(matched, matched)
    if excess.max() < _LOST_TRACK and not excess[-1]:
        return clock
    last = matched[excess == excess.max()].min()
    since_ns = int(times_of(last))
    warn(
        f"{fit.members[index].name}: its stacks match nothing after {format_time(since_ns)[:10]}. "
        "The sensor may have failed, or the clock may have made a step that was not followed. The "
        "later data are marked as questionable."
    )
    return replace(clock, doubts_ns=((since_ns, clock.knots[-1].instrument_ns),))


def _later(days: FloatArray, than: FloatArray) -> IntArray:
    return np.asarray(len(days) - np.searchsorted(np.sort(days), than, "right"))


def _why_not(fit: NetworkFit, index: int, waves: TeleseismicDrift | None, compared: bool) -> str:
    member = fit.members[index]
    text = "its skew was lost." if member.deployment.clock else "no clock source names it."
    if waves and waves.reason:
        text += f" P waves give no drift: {waves.reason}"
    if fit.noise:
        tied = any(
            fit.determined(peer)
            for peer in np.flatnonzero(fit.groups == fit.groups[index]).tolist()
        )
        lacking = "it has no sync, and its stacks are not symmetric"
        if member.readings or not (compared and tied):
            lacking = "no pair ties it to a reference or to a station with two GPS readings"
        text += f" The noise gives no clock: {fit.reasons.get(index, lacking)}."
    return text


def _warn_of_shape(name: str, course: Course, applied: bool, period_s: float) -> None:
    done = "" if applied else " This is not applied, so its times are less certain by as much."
    for step in course.steps:
        first, last = (format_time(time_ns)[:16] for time_ns in step.doubt_ns)
        marked = done or " The data of that span are marked as questionable."
        if abs(abs(step.size_s) - period_s / 2) < period_s / 6:
            marked += " A sensor whose polarity reverses looks the same. Check it by an earthquake."
        warn(f"{name}: its clock jumps by {step.size_s:+.2f} s between {first} and {last}.{marked}")
    if course.bent and not applied:
        warn(f"{name}: its clock bends by up to {course.largest_bend_s:.2f} s.{done}")

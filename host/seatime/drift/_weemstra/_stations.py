"""Each station's part of the paper's solution, and what the user must be told about it."""

import math
from dataclasses import replace

import numpy as np

from seatime._arrays import FloatArray
from seatime._times import DAY_NS, format_time
from seatime.clock import Clock, Knot
from seatime.drift._members import PPM, times_of
from seatime.drift._noise._links import known_s
from seatime.drift._noise._offsets import Offsets
from seatime.drift._solution._course import Course, series_of
from seatime.drift._solution._fit import NetworkFit
from seatime.drift._weemstra._results import ClockEvent, StationTiming
from seatime.errors import warn


def as_solved(course: Course, method: str) -> Course:
    """The paper's own estimators know no bend. A step is taken out for them too."""
    return course if method == "illumination" else replace(course, bent=False)


def shape_s(course: Course, day: FloatArray) -> FloatArray:
    """What is taken out before a line is solved for: the starting line, the bend and the steps."""
    ends = course.day[[0, -1]]
    start_s = np.interp(day, ends, course.member.start_s(ends))
    return np.asarray(start_s + np.interp(day, course.day, course.bend_s) + course.stepped_s(day))


def station_timing(
    fit: NetworkFit, index: int, course: Course, found: Offsets, epoch_ns: int, reference: bool
) -> StationTiming:
    """Put back what was taken out before solving."""
    assert fit.noise
    network, member, anchor = found.network, course.member, int(found.anchors[index])
    own, epoch = network.side(index) != 0, epoch_ns / DAY_NS
    if not own.any() and reference:
        return StationTiming(station=member.name, skew_s=0.0, skew_sigma_s=0.0, reference=True)
    if not own.any():
        reason = found.reasons.get(index, "none of its pairs is usable")
        return StationTiming(station=member.name, reason=reason)
    line, covariance = found.solution.clocks[:, index].copy(), found.solution.block(index)
    if found.held[index]:
        line[1] = 0 if network.drifting().any() else np.nan
    has_skew, has_drift = np.isfinite(line)
    at = np.array([epoch + (0 if has_drift or reference else network.day[own].mean())])
    pairs, formal_s = int(network.degree(network.count > 0)[index]), found.solution.formal_sigma_s
    result = StationTiming(
        station=member.name,
        time_ns=epoch_ns + round((at[0] - epoch) * DAY_NS),
        reference=reference,
        relative_to=fit.members[anchor].name if anchor >= 0 else None,
        reason=_reason(has_skew, has_drift or reference, found.reasons.get(index)),
        pairs=pairs,
        formal_sigma_s=None if math.isnan(formal_s[index]) else float(formal_s[index]),
        events=_events(course),
    )

    def left_s(day: FloatArray) -> FloatArray:
        assert fit.noise
        return known_s(member, fit.noise.stacks.applied, day)

    # A reference that GPS times may bend, and so may a clock between its stacks.
    solved = as_solved(course, fit.noise.settings.method)
    left_out_s = float(np.interp(at[0], course.day, course.bend_s - solved.bend_s))
    modelled = not course.straight or not (fit.pinned.any() or anchor >= 0)
    shown = replace(course, bent=False, steps=()) if reference else solved
    if has_skew:
        sigma_s = math.hypot(covariance[0, 0] ** 0.5, found.cycles.doubt_s[index] / 2)
        sigma_s = math.hypot(sigma_s, left_out_s, modelled * course.bend_sigma_s(float(at[0])))
        skew_s = float(line[0] + (shape_s(shown, at) + left_s(at))[0])
        result = replace(result, skew_s=skew_s, skew_sigma_s=0.0 if found.held[index] else sigma_s)
    if has_drift:
        ends = course.day[[0, -1]]
        gained_s = np.diff(
            member.start_s(ends) + left_s(ends) - member.leaps_s(ends) + _leaps_s(fit, course, ends)
        )[0]
        sigma = math.hypot(covariance[1, 1] ** 0.5, (not course.straight) * course.rate_sigma)
        result = replace(
            result,
            drift_ppm=float(line[1] + gained_s / np.ptp(ends)) / PPM,
            drift_sigma_ppm=0.0 if found.held[index] else sigma / PPM,
        )
        if series := series_of(fit, index, course):
            day = series.time_ns / DAY_NS
            fitted_s = (
                np.nan_to_num(line[0])
                + line[1] * (day - epoch)
                + shape_s(course, day)
                + left_s(day)
            )
            skews_s = series.skew_s - series.fitted_s + fitted_s
            result = replace(result, series=replace(series, skew_s=skews_s, fitted_s=fitted_s))
    if reference:
        return replace(result, clock=_as_others_see_it(found, index, course))
    if anchor >= 0 or not fit.determined(index):
        return result
    if has_skew and has_drift and not course.readings:  # the clock is the line that is printed
        line_s = (
            line[0]
            + line[1] * (course.day - epoch)
            + shape_s(replace(course, bent=False, steps=()), course.day)
        )
        course = replace(course, line_s=line_s, curve_s=course.curve_s + line_s - course.line_s)
    origin = f"ambient noise of {pairs} {'pair' if pairs == 1 else 'pairs'}"
    return replace(result, clock=course.clock("noise", origin))


def _leaps_s(fit: NetworkFit, course: Course, day: FloatArray) -> FloatArray:
    """The leap seconds that an applied clock took out."""
    assert fit.noise
    leaps = [k for c in fit.noise.stacks.applied.of(course.member.known.station) for k in c.leaps]
    return np.asarray(sum((k.step * (day >= k.time_ns / DAY_NS) for k in leaps), 0 * day))


def _as_others_see_it(found: Offsets, index: int, course: Course) -> Clock | None:
    """A reference's clock, moved by the mean misfit of its pairs with other references."""
    network, misfit_s = found.network, found.solution.misfit_s
    own = found.held[network.first] & found.held[network.second] & np.isfinite(misfit_s)
    if not (own := own & (network.incidence[:, index] != 0)).any():
        return None
    sense, ends = network.incidence[own, index], course.day[[0, -1]]
    rate = np.mean(sense * network.lines().slope[own])
    drift_s = (
        course.member.start_s(ends) + np.mean(sense * misfit_s[own]) + rate * (ends - ends.mean())
    )
    rows = zip(times_of(ends).tolist(), drift_s.tolist(), strict=True)
    knots = tuple(Knot(*row, modelled=True) for row in rows)
    return replace(course.member.known, source="noise", knots=knots, shape="linear", holds_ns=None)


def warn_of(timing: StationTiming, doubt_s: float) -> None:
    """Say what makes a station's result less than it seems."""
    code = timing.station
    for event in timing.events:
        when = format_time(event.time_ns)[:10]
        if event.kind == "jump":
            warn(f"{code}: its clock jumps by {event.size_s:+.3f} s near {when}.")
        else:
            warn(
                f"{code}: its clock bends, and is {event.size_s:+.3f} s off a steady drift near "
                f"{when}."
            )
    if timing.reversed_polarity:
        warn(f"{code}: its polarity is reversed beside the others'. That does not affect its skew.")
    if doubt_s and timing.skew_s is not None:
        warn(
            f"{code}: a skew {doubt_s:.2f} s from this one fits nearly as well (a cycle skip), and "
            "its sigma allows for that. Widen the band, or give starting values."
        )
    if (fit := timing.frequency) and fit.varies:
        warn(
            f"{code}: its skew changes with frequency, by {fit.slope_s_per_hz:+.2f} s/Hz, as no "
            f"clock's does. Its response's phase may be {fit.phase_deg:+.0f}° off, which would "
            f"leave a skew of {fit.clock_skew_s:+.3f} s."
        )


def _reason(has_skew: bool, has_drift: bool, doubt: str | None) -> str | None:
    if has_skew:
        return None if has_drift else "no drift: its stacks are all of one time"
    lacking = "no skew" if has_drift else "no skew or drift"
    return doubt or f"{lacking}: no chain of two-sided correlations ties it to the others"


def _events(course: Course) -> tuple[ClockEvent, ...]:
    events = [ClockEvent("jump", step.instrument_ns, step.size_s) for step in course.steps]
    if course.bent:
        worst = np.abs(course.bend_s).argmax()
        events.append(ClockEvent("bend", int(times_of(course.day[worst])), course.bend_s[worst]))
    return tuple(sorted(events, key=lambda event: event.time_ns))

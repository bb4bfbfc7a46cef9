"""Each station's part of the solution, and what the user must be told about it."""

import math
from dataclasses import replace

import numpy as np

from seatime._arrays import FloatArray
from seatime._times import DAY_NS, format_time
from seatime.drift._noise._clocks import PPM, Curve, Known, make_clock
from seatime.drift._noise._results import ClockEvent, SkewSeries, StationTiming
from seatime.drift._noise._shapes import Series, series_of
from seatime.drift._noise._solve import Solved
from seatime.drift._noise._stacks import Span
from seatime.errors import warn

_SMOOTH = ("kink", "curve")
_ALL = (*_SMOOTH, "jump", "leap")


def station_timing(
    solved: Solved, station: int, epoch_ns: int, known: Known, span_ns: Span
) -> StationTiming:
    """Put back what was taken out before solving: the starting clock, the jumps and the bends."""
    network, code = solved.network, solved.network.codes[station]
    own = network.side(station) != 0
    if not own.any():
        return _undetermined(solved, station)
    series = series_of(network, station, network.lines().residual_s)
    curve = _curve(solved, station, epoch_ns, series)
    reference, anchor = bool(solved.trusted[station]), solved.anchors[station]
    has_skew, has_drift = np.isfinite(curve.line)
    at = np.array([0.0 if has_drift or reference else np.mean(curve.days)])
    ends = np.array(curve.days) + curve.stack_days * np.array([-0.5, 0.5])

    def skew_s(day: FloatArray, kinds: tuple[str, ...]) -> FloatArray:
        times_ns = epoch_ns + (day * DAY_NS).astype(np.int64)
        return known.expected_s(code, times_ns, leaps="leap" in kinds) + curve.skew_s(day, kinds)

    pairs = int(network.degree(network.count > 0)[station])
    formal_s = float(solved.solution.formal_sigma_s[station])
    fitted_s = skew_s(series.day, _ALL)
    times_ns = epoch_ns + (series.day * DAY_NS).astype(np.int64)
    spikes_s = curve.skew_s(series.day, ("spike",)) - curve.skew_s(series.day, ())
    measured_s = fitted_s + series.residual_s + spikes_s
    result = StationTiming(
        station=code,
        time_ns=curve.time_ns(at[0]),
        reference=reference,
        relative_to=network.codes[anchor] if anchor >= 0 else None,
        reason=_reason(has_skew, has_drift or reference),
        pairs=pairs,
        formal_sigma_s=None if math.isnan(formal_s) else formal_s,
        events=_events(curve),
        series=SkewSeries(times_ns, measured_s, series.weight**-0.5, fitted_s)
        if has_drift
        else None,
    )
    shown = (
        replace(curve, terms=[t for t in curve.terms if t.kind == "leap"]) if reference else curve
    )
    if has_skew:
        value_s = known.expected_s(code, np.array([result.time_ns])) + shown.skew_s(at, _ALL)
        sigma_s = 0.0 if reference else float(curve.sigma_s(at)[0])
        result = replace(result, skew_s=float(value_s[0]), skew_sigma_s=sigma_s)
    if has_drift:
        gained_s = np.diff(skew_s(ends, () if reference else _SMOOTH))[0]
        sigma = math.sqrt(curve.covariance[1, 1])
        result = replace(
            result, drift_ppm=float(gained_s / np.ptp(ends) / PPM), drift_sigma_ppm=sigma / PPM
        )
    if reference and station in solved.checks:
        check = solved.checks[station]
        curve = replace(curve, line=check.clock, covariance=check.covariance)
    elif reference or anchor >= 0:
        return result
    origin = f"ambient noise of {pairs} {'pair' if pairs == 1 else 'pairs'}"
    return replace(result, clock=make_clock(code, curve, known, span_ns, origin))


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


def _undetermined(solved: Solved, station: int) -> StationTiming:
    pairs = solved.too_few.get(station, 0)
    reason = f"too few usable pairs ({pairs})" if pairs else "none of its pairs is usable"
    code, reference = solved.network.codes[station], bool(solved.trusted[station])
    if reference:
        return StationTiming(station=code, skew_s=0.0, skew_sigma_s=0.0, reference=True)
    return StationTiming(station=code, reason=reason, pairs=pairs)


def _reason(has_skew: bool, has_drift: bool) -> str | None:
    if has_skew:
        return None if has_drift else "no drift: its stacks are all of one time"
    lacking = "no skew" if has_drift else "no skew or drift"
    return f"{lacking}: no chain of two-sided correlations ties it to the others"


def _curve(solved: Solved, station: int, epoch_ns: int, series: Series) -> Curve:
    network = solved.network
    days = network.day[network.side(station) != 0]
    line, covariance = solved.solution.clocks[:, station].copy(), solved.solution.block(station)
    terms = [term for term in solved.terms if term.station == station]
    span = float(days.min()), float(days.max())
    if solved.held[station]:
        line[1] = 0 if network.drifting().any() else np.nan
    else:
        if np.isfinite(line[1]):
            # What all of a station's pairs share does not average out among them.
            extra = max(series.rate_sigma**2 - covariance[1, 1], 0)
            grid = np.linspace(*span, 25)
            for term in (t for t in terms if t.kind == "jump"):
                tilt = np.polyfit(grid, replace(term, size=1).skew_s(grid, network.spacing_days), 1)
                extra += (term.sigma * tilt[0]) ** 2
            arm = np.array([-np.mean(span), 1])
            covariance = covariance + extra * np.outer(arm, arm)
        covariance[0, 0] += (solved.cycles.doubt_s[station] / 2) ** 2
    return Curve(epoch_ns, line, covariance, terms, span, network.spacing_days)


def _events(curve: Curve) -> tuple[ClockEvent, ...]:
    events = [
        ClockEvent("jump", curve.time_ns(t.day), t.size) for t in curve.terms if t.kind == "jump"
    ]
    if any(term.kind in _SMOOTH for term in curve.terms):
        days = np.linspace(*curve.days, 101)
        skew_s = curve.skew_s(days, _SMOOTH)
        off_s = skew_s - np.interp(days, days[[0, -1]], skew_s[[0, -1]])
        worst = np.abs(off_s).argmax()
        events.append(ClockEvent("bend", curve.time_ns(days[worst]), float(off_s[worst])))
    return tuple(sorted(events, key=lambda event: event.time_ns))

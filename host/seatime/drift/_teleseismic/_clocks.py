"""From a fit to a Clock, to the whole seconds of a check, and to a verdict on another clock."""

import math
from dataclasses import dataclass, replace

import numpy as np

from seatime._arrays import FloatArray
from seatime._times import SECOND_NS, format_time
from seatime.clock import Clock, ClockOptions, Knot, Leap
from seatime.drift._teleseismic._fit import DriftFit, fit_drift, student_95, two_sided
from seatime.errors import InputError

_NORMAL_95 = 1.96
_LARGEST_BIAS_S = 4.0  # more than crust, mantle and water explain at any site
_SETTLED = 0.99
_BEND_S = 0.05  # how far a clock may stray from a line unseen, as when it warms on deck
_DISAGREEMENT = 0.002  # so that a cruise of 50 good clocks seldom raises an alarm


@dataclass(frozen=True)
class Timeline:
    """A deployment as its clock counts it: from the last known skew to the end of the data.

    ``known`` holds what was measured. Its ``leaps`` are those that the time stamps lack.
    """

    known: Clock
    start: Knot
    end_ns: int

    @classmethod
    def of(
        cls, station: str, sync: int | Clock, end_ns: int, corrected: bool, options: ClockOptions
    ) -> "Timeline":
        """Data that are ``corrected`` already have the leap seconds, and no skew at the sync."""
        if not isinstance(sync, Clock):
            sync = Clock(station=station, source="none", knots=(Knot(int(sync), 0.0, 0.0),))
        if not sync.knots:
            raise InputError(
                f"The clock of {station} does not say when it was synced. Give the time."
            )
        if corrected:
            return cls.of(
                station, sync.knots[0].instrument_ns, end_ns, False, options
            )._stamped_in_utc()
        start = sync.knots[0 if sync.measured else -1]
        if end_ns <= start.instrument_ns:
            raise InputError(
                f"{station}: all data end by {format_time(end_ns)}, before the sync at "
                f"{format_time(start.instrument_ns)}. Is that the time of the recovery?"
            )
        last_ns = max([end_ns, *(knot.instrument_ns for knot in sync.fractions)])
        listed = options.leap_table.between(sync.knots[0].instrument_ns, last_ns)
        leaps = sorted(
            {*sync.leaps, *listed} - {*sync.leaps_in_data}, key=lambda leap: leap.time_ns
        )
        line = cls(replace(sync, station=station, leaps=tuple(leaps)), start, end_ns)
        return line._stamped_in_utc() if options.leaps_in_data else line

    def _stamped_in_utc(self) -> "Timeline":
        taken: tuple[Leap, ...] = self.known.leaps_in_data + self.known.leaps
        return replace(self, known=replace(self.known, leaps=(), leaps_in_data=taken))

    def expected_ns(self, origin_ns: int, delay_s: float) -> int:
        """The stamp of a wave, ``delay_s`` after a UTC origin time, if the clock did not drift."""
        steps = sum(leap.step for leap in self.known.leaps if leap.time_ns <= origin_ns)
        return origin_ns + round((delay_s + steps + self.start.skew_s) * SECOND_NS)

    def elapsed_s(self, instrument_ns: int) -> float:
        """The time since the start."""
        return (instrument_ns - self.start.instrument_ns) / SECOND_NS


@dataclass(frozen=True)
class WholeSeconds:
    """A check whose skew is known modulo 1 s, and the ``probability`` of its likeliest value.

    ``skew_s``, leap seconds not counted, is None unless the arrivals settle it.
    """

    instrument_ns: int
    skew_s: float | None
    predicted_s: float
    sigma_s: float
    probability: float


@dataclass(frozen=True)
class ClockCheck:
    """The drift that is ``left`` once a measured clock is applied, and whether it may be 0."""

    left: DriftFit
    agrees: bool


def unexplained_offset(fit: DriftFit) -> bool:
    """Whether the offset is surely too large to be an error of the travel times."""
    return abs(fit.offset_s) - student_95(fit.freedom) * fit.offset_sigma_s > _LARGEST_BIAS_S


def settle(fit: DriftFit, timeline: Timeline) -> tuple[WholeSeconds, ...]:
    """Weigh each whole number of seconds for each check that lacks it, by Student's t."""
    freedom = fit.freedom
    checks = []
    for fraction in timeline.known.fractions:
        elapsed_s = timeline.elapsed_s(fraction.instrument_ns)
        predicted_s = timeline.start.skew_s + float(fit.skew_s(elapsed_s))
        sigma_s = math.hypot(fit.sigma_ppm * 1e-6 * elapsed_s, _BEND_S, _or_zero(fraction.sigma_s))
        nearest_s = fraction.skew_s + round(predicted_s - fraction.skew_s)
        misfits = (nearest_s - predicted_s + np.arange(-500, 501)) / sigma_s
        density = (1 + misfits**2 / freedom) ** (-(freedom + 1) / 2)
        probability = float(density.max() / density.sum())
        plausible = two_sided(nearest_s - predicted_s, sigma_s, freedom) > _DISAGREEMENT
        skew_s = nearest_s if probability >= _SETTLED and plausible else None
        checks.append(
            WholeSeconds(fraction.instrument_ns, skew_s, predicted_s, sigma_s, probability)
        )
    return tuple(checks)


def make_clock(fit: DriftFit, timeline: Timeline, checks: tuple[WholeSeconds, ...]) -> Clock:
    """The clock through the skew at the sync and each settled check, and on to the data's end.

    The offset is left out: the skew at the sync was measured, so the offset is the travel times'.
    A sigma is the 95 % half-width over 1.96, so that it may be read as a normal one.
    """
    known, start = timeline.known, timeline.start
    knots = [knot for knot in known.knots if knot.instrument_ns <= start.instrument_ns]
    knots = [replace(knot, sigma_s=_or_zero(knot.sigma_s)) for knot in knots]
    rate = float(fit.skew_s(1.0))
    rate_sigma = fit.sigma_ppm * 1e-6 * student_95(fit.freedom) / _NORMAL_95
    unsettled = []
    for fraction, check in zip(known.fractions, checks, strict=True):
        at_ns = fraction.instrument_ns + round((check.skew_s or 0) - fraction.skew_s) * SECOND_NS
        if check.skew_s is None or at_ns <= knots[-1].instrument_ns:
            unsettled.append(fraction)
        else:
            knots.append(Knot(at_ns, check.skew_s, _or_zero(fraction.sigma_s)))
            rate = (check.skew_s - start.skew_s) / timeline.elapsed_s(at_ns)
    if (rest_s := (timeline.end_ns - knots[-1].instrument_ns) / SECOND_NS) > 0:
        sigma_s = math.hypot(knots[-1].sigma_s, rate_sigma * rest_s)
        knots.append(
            Knot(timeline.end_ns, knots[-1].skew_s + rate * rest_s, sigma_s, modelled=True)
        )
    settled = len(unsettled) < len(checks)
    return Clock(
        station=known.station,
        network=known.network,
        source="teleseismic",
        knots=tuple(knots),
        leaps=tuple(leap for leap in known.leaps if leap.time_ns <= knots[-1].instrument_ns),
        leaps_in_data=known.leaps_in_data,
        fractions=tuple(unsettled),
        origin=f"{fit.used} P arrivals" + (" and a GPS check modulo 1 s" if settled else ""),
    )


def cross_check(
    timeline: Timeline,
    elapsed_s: FloatArray,
    residual_s: FloatArray,
    sigma_s: FloatArray,
    least_half_ppm: float,
) -> ClockCheck:
    """Fit the arrivals again, less the measured clock's drift at each."""
    times_ns = timeline.start.instrument_ns + (elapsed_s * SECOND_NS).astype(np.int64)
    gained_s = timeline.known.drift_s(times_ns) - timeline.start.skew_s
    left = fit_drift(elapsed_s, residual_s - gained_s, sigma_s, least_half_ppm)
    span_s = float(elapsed_s.max())
    spread_s = math.hypot(left.sigma_ppm * 1e-6 * span_s, 2 * _BEND_S)
    likely = two_sided(float(left.skew_s(span_s)), spread_s, left.freedom) > _DISAGREEMENT
    return ClockCheck(left, likely and not unexplained_offset(left))


def _or_zero(sigma_s: float) -> float:
    return 0.0 if math.isnan(sigma_s) else sigma_s

"""The Clock, which turns one instrument's time into UTC, with its signs and leap seconds."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from seatime._arrays import BoolArray, FloatArray, IntArray
from seatime._times import SECOND_NS, format_time
from seatime.clock._curve import Curve, natural_spline, straight_pieces
from seatime.clock._leaps import Leap, LeapTable
from seatime.clock._options import current_options
from seatime.clock._oscillator import ASSUMED_AGEING, unseen_bend_s
from seatime.errors import InputError

Source = Literal["gps", "teleseismic", "noise", "combined", "none"]
Shape = Literal["linear", "spline", "polynomial"]
UNSTATED_SIGMA_S = 0.001  # of a GPS reading for which the source gives none
_MOST_PASSES = 60


@dataclass(frozen=True)
class Knot:
    """At ``instrument_ns`` the clock had gained ``skew_s``, leap seconds not counted.

    ``sigma_s`` is one standard deviation, or NaN where the source gives none. A ``modelled`` knot
    is no reading, but a bend that a model puts between two readings.
    """

    instrument_ns: int
    skew_s: float
    sigma_s: float = math.nan
    modelled: bool = False


@dataclass(frozen=True)
class Step:
    """The clock stepped by ``size_s`` at ``instrument_ns``, or at some time in ``doubt_ns``."""

    instrument_ns: int
    size_s: float
    doubt_ns: tuple[int, int]


@dataclass(frozen=True)
class Spread:
    """A solved clock's sigma at one instant, and the part of it that the network's clocks share."""

    instrument_ns: int
    sigma_s: float
    shared_s: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Clock:
    """One instrument's time from one sync onward: UTC = instrument time − drift − leap seconds.

    The drift passes through the ``knots`` in straight lines or as a natural cubic spline. As a
    polynomial it is Σ aₖ (t − t₀)ᵏ, with t₀ the first knot and seconds as the unit. A clock whose
    skew was lost has the source "none", and as knots at most its sync and the checks made before it
    was deployed; it corrects nothing.

    >>> clock = Clock.from_readings("A", [(0, 0.0, 0.0), (10**15, 0.5, 0.0)])
    >>> round(clock.drift_ppm, 6), int(clock.to_utc(10**15 + 500_000_000))
    (0.5, 1000000000000000)
    """

    station: str
    network: str | None = None
    source: Source = "gps"
    knots: tuple[Knot, ...] = ()
    leaps: tuple[Leap, ...] = ()
    shape: Shape = "linear"
    coefficients: tuple[float, ...] = ()
    fractions: tuple[Knot, ...] = ()  # later checks, whose skew is known only modulo one second
    origin: str = ""  # the file or method that it came from, in words
    leaps_in_data: tuple[Leap, ...] = ()  # further leaps, which the time stamps have already
    holds_ns: tuple[int, int] | None = None  # the span, where it is not that of the knots
    ageing_ppm_per_year: float | None = None  # one sigma; None is the assumption of 0.1
    dives_ns: tuple[tuple[int, int], ...] = ()  # its stays on the seafloor, by logged temperatures
    band: tuple[Spread, ...] = ()  # its uncertainty, where more than its knots tell of it
    steps: tuple[Step, ...] = ()  # which the knots follow
    doubts_ns: tuple[tuple[int, int], ...] = ()  # spans in which the evidence lost track of it
    dispute: str = ""  # why other evidence contradicts it, if it does
    notes: tuple[tuple[str, str], ...] = ()  # what else its source says, such as its Reference

    def __post_init__(self) -> None:
        where = f"{self.origin or 'clock'}: {self.station}"
        if self.measured and len(self.knots) < 2:
            raise InputError(f"{where} needs a skew at two times or more.")
        for before, after in pairwise(self.knots):
            if after.instrument_ns <= before.instrument_ns:
                times = format_time(after.instrument_ns), format_time(before.instrument_ns)
                raise InputError(f"{where}: {times[0]} does not follow {times[1]}.")
        if self.shape == "polynomial" and not self.coefficients:
            raise InputError(f"{where}: a polynomial needs coefficients.")
        if not all(map(math.isfinite, [*self.coefficients, *(k.skew_s for k in self.knots)])):
            raise InputError(f"{where}: a skew or a coefficient is not a number.")

    @classmethod
    def from_readings(
        cls,
        station: str,
        readings: Iterable[tuple[int, float, float]],
        *,
        source: Source = "gps",
        origin: str = "",
        leap_table: LeapTable | None = None,
    ) -> Self:
        """From (UTC in ns, skew in s, sigma in s) as read on deck, leap seconds included.

        The earliest reading is the sync. With no other, the skew counts as lost. ``station`` may
        be ``NET.STA``.
        """
        ordered = sorted(readings)
        leap_table = leap_table or current_options().leap_table
        leaps = leap_table.between(ordered[0][0], ordered[-1][0]) if ordered else ()
        knots = tuple(
            Knot(
                utc_ns + round(skew_s * SECOND_NS),
                skew_s - sum(leap.step for leap in leaps if leap.time_ns <= utc_ns),
                sigma_s,
            )
            for utc_ns, skew_s, sigma_s in ordered
        )
        network, _, code = station.rpartition(".")
        return cls(
            station=code,
            network=network or None,
            source=source if len(knots) > 1 else "none",
            knots=knots,
            leaps=leaps,
            origin=origin,
        )

    @property
    def name(self) -> str:
        """``NET.STA``, or the station alone where the network is not known."""
        return f"{self.network}.{self.station}" if self.network else self.station

    @property
    def measured(self) -> bool:
        """Whether the drift is known."""
        return self.source != "none"

    @property
    def span_ns(self) -> tuple[int, int] | None:
        """The instrument times between which it holds: as a rule, its first and last knot."""
        if self.holds_ns:
            return self.holds_ns
        return (self.knots[0].instrument_ns, self.knots[-1].instrument_ns) if self.knots else None

    @property
    def leap_seconds(self) -> int:
        """How many seconds of the last skew, as read on deck, are leap seconds."""
        return sum(leap.step for leap in (*self.leaps_in_data, *self.leaps))

    @property
    def drift_ppm(self) -> float | None:
        """The mean rate from the first knot to the last; positive for a fast clock."""
        if not self.measured:
            return None
        ends = self.knots[0].instrument_ns, self.knots[-1].instrument_ns
        first, last = self.drift_s(ends)
        taken_s = sum(leap.step for leap in self.leaps_in_data)
        elapsed_s = (ends[1] - ends[0]) / SECOND_NS - (last - first) + taken_s
        return float((last - first) / elapsed_s * 1e6)

    def drift_s(self, instrument_ns: ArrayLike) -> FloatArray:
        """The skew without leap seconds. Beyond the knots it goes on at the nearest rate."""
        if not self.measured:
            return np.zeros(np.shape(instrument_ns))
        at = self._elapsed_s(instrument_ns)
        if self.shape == "polynomial":
            return np.asarray(np.polynomial.polynomial.polyval(at, self.coefficients))
        return _curve(tuple(self.knots), self.shape)(at)

    def sigma_s(self, instrument_ns: ArrayLike) -> FloatArray:
        """One standard deviation of the corrected time, in s, whatever the clock may have done.

        That is the solved ``band`` where there is one. Elsewhere it joins the knots' own errors
        with the bend that ageing may have made between them, or beyond them. While a step may or
        may not have come, half of it is added. An estimate that was read from a form with no
        sigmas, and a lost clock, give NaN.
        """
        if not self.measured:
            return np.full(np.shape(instrument_ns), np.nan)
        at = self._elapsed_s(instrument_ns)
        points: tuple[Knot, ...] | tuple[Spread, ...] = self.band or self.knots
        times = self._elapsed_s([point.instrument_ns for point in points])
        sigmas = np.array([point.sigma_s for point in points])
        readings = times
        if self.source == "gps" and not self.band:
            sigmas = np.nan_to_num(sigmas, nan=UNSTATED_SIGMA_S)
            read = [not knot.modelled for knot in self.knots]
            readings = times[read] if sum(read) > 1 else times
        ageing = ASSUMED_AGEING if self.ageing_ppm_per_year is None else self.ageing_ppm_per_year
        beyond = np.maximum(np.maximum(times[0] - at, at - times[-1]), 0) / np.ptp(times)
        variance = np.interp(at, times, sigmas) ** 2 + (beyond * (sigmas[0] + sigmas[-1])) ** 2
        variance += (unseen_bend_s(at, readings, ageing) * ((beyond > 0) | (not self.band))) ** 2
        for step in self.steps:
            first, last = self._elapsed_s(step.doubt_ns)
            variance += (step.size_s / 2 * ((first <= at) & (at <= last))) ** 2
        return np.asarray(np.sqrt(variance))

    def shared_sigma_s(self, instrument_ns: ArrayLike) -> FloatArray:
        """The part of `sigma_s` that the clocks of one solution share. Differences lack it."""
        if not self.band:
            return np.zeros(np.shape(instrument_ns))
        times = self._elapsed_s([one.instrument_ns for one in self.band])
        shared = [one.shared_s for one in self.band]
        return np.asarray(np.interp(self._elapsed_s(instrument_ns), times, shared))

    def questionable(self, start_ns: ArrayLike, end_ns: ArrayLike) -> BoolArray:
        """Whether a step or a dispute leaves data between these instrument times in doubt."""
        found = np.full(np.shape(start_ns), bool(self.dispute))
        for first_ns, last_ns in (*self.doubts_ns, *(step.doubt_ns for step in self.steps)):
            found |= (np.asarray(start_ns) <= last_ns) & (np.asarray(end_ns) >= first_ns)
        return found

    def to_utc(self, instrument_ns: ArrayLike) -> IntArray:
        """UTC in nanoseconds. A time within 23:59:60 comes out as the second that follows it."""
        instants = np.asarray(instrument_ns, dtype=np.int64)
        utc = instants - np.rint(self.drift_s(instants) * SECOND_NS).astype(np.int64)
        for leap in self.leaps:
            step_ns = leap.step * SECOND_NS
            utc = np.where(utc >= leap.time_ns + step_ns, utc - step_ns, utc)
        return np.asarray(utc)

    def to_instrument(self, utc_ns: ArrayLike) -> IntArray:
        """What the instrument's clock read at these UTC times."""
        utc = np.asarray(utc_ns, dtype=np.int64)
        steady = utc + sum(leap.step * SECOND_NS * (utc >= leap.time_ns) for leap in self.leaps)
        reading = steady
        for _ in range(_MOST_PASSES):  # each gains a factor of the drift, or within a step of 2
            before = reading
            reading = steady + np.rint(self.drift_s(reading) * SECOND_NS).astype(np.int64)
            if np.all(np.abs(reading - before) <= 1):
                break
        return np.asarray(reading)

    def skew_s(self, instrument_ns: ArrayLike) -> FloatArray:
        """Instrument time minus UTC, as it would be read on deck: leap seconds included."""
        instants = np.asarray(instrument_ns, dtype=np.int64)
        return np.asarray((instants - self.to_utc(instants)) / SECOND_NS)

    def extended_to(self, instrument_ns: int) -> Self:
        """The clock for data past its last knot: it also has the leap seconds up to this time."""
        if not self.measured:
            return self
        options = current_options()
        known = (*self.leaps_in_data, *self.leaps)
        ends = self.to_utc([self.knots[-1].instrument_ns, instrument_ns]).tolist()
        later = tuple(leap for leap in options.leap_table.between(*ends) if leap not in known)
        if options.leaps_in_data or (self.leaps_in_data and not self.leaps):
            return self
        return replace(self, leaps=self.leaps + later)

    def with_leaps_in_data(self, until_ns: int | None = None) -> Self:
        """The clock for time stamps that already have the leap seconds, or those up to a time."""
        taken = tuple(leap for leap in self.leaps if until_ns is None or leap.time_ns <= until_ns)
        if not taken:
            return self
        steps = replace(self, leaps=taken)

        def restamped(instrument_ns: int) -> int:
            drift_ns = round(float(self.drift_s(instrument_ns)) * SECOND_NS)
            return int(steps.to_utc(instrument_ns)) + drift_ns

        def moved(knots: tuple[Knot, ...]) -> tuple[Knot, ...]:
            return tuple(replace(k, instrument_ns=restamped(k.instrument_ns)) for k in knots)

        return replace(
            self,
            knots=moved(self.knots),
            fractions=moved(self.fractions),
            leaps=self.leaps[len(taken) :],
            leaps_in_data=self.leaps_in_data + taken,
            holds_ns=self.holds_ns and (restamped(self.holds_ns[0]), restamped(self.holds_ns[1])),
            band=tuple(
                replace(one, instrument_ns=restamped(one.instrument_ns)) for one in self.band
            ),
        )

    def _elapsed_s(self, instrument_ns: ArrayLike) -> FloatArray:
        since = np.asarray(instrument_ns, dtype=np.int64) - self.knots[0].instrument_ns
        return np.asarray(since / SECOND_NS)


@lru_cache(maxsize=256)  # and not kept in the Clock, whose contents key the results of tasks
def _curve(knots: tuple[Knot, ...], shape: Shape) -> Curve:
    times = np.array([(knot.instrument_ns - knots[0].instrument_ns) / SECOND_NS for knot in knots])
    skews = np.array([knot.skew_s for knot in knots], dtype=float)
    return (natural_spline if shape == "spline" else straight_pieces)(times, skews)

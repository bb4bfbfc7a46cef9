"""A deployment as the timing methods see it. Their time is in days since 1970, as floats."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from seatime._arrays import FloatArray, IntArray
from seatime._times import DAY_NS
from seatime.clock import Clock, ClockOptions, Clocks, Knot
from seatime.earth import Places, Station
from seatime.recording import Deployment, deployments_without_data

PPM = 86400e-6  # seconds a day
_MOST_PPM = 50.0  # a stated drift beyond this is a slip, and no place to start a search from


def members_without_data(
    spans_ns: Mapping[str, tuple[int, int]],
    clocks: Clocks,
    stations: Mapping[str, Station],
    options: ClockOptions,
) -> list["Member"]:
    """The members of stations that are known by their stacks alone. XA-S1 there may be XA.S1."""
    places, members = Places.of(stations), []
    for code, span_ns in sorted(spans_ns.items()):
        name = code if places.candidates(code) else code.replace("-", ".", 1)
        found = deployments_without_data(name, span_ns, clocks, places)
        members += [Member.of(replace(one, name=name), options) for one in found]
    return members


def days_of(times_ns: ArrayLike) -> FloatArray:
    return np.asarray(np.divide(times_ns, DAY_NS))


def times_of(days: ArrayLike) -> IntArray:
    return np.asarray(np.rint(np.multiply(days, 86400e3)).astype(np.int64) * 1_000_000)


@dataclass(frozen=True)
class Member:
    """One clock of the network, with what was known of it beforehand.

    ``known`` is the stated clock, or a lost one with no knots. Its ``leaps`` are those that the
    time stamps lack, up to the end of the data. A ``reference`` is taken to be on UTC throughout.
    """

    deployment: Deployment
    options: ClockOptions  # how its clock was read
    known: Clock
    reference: bool
    trusted: bool = False  # the user vouches for its stated clock, or for its being on UTC

    @classmethod
    def of(cls, one: Deployment, options: ClockOptions, marked: bool | None = None) -> Self:
        """``marked`` overrules what the station table says of references."""
        first_ns, last_ns = one.span_ns
        blank = Clock(station=one.station, network=one.network or None, source="none")
        marked = bool(one.place and one.place.reference) if marked is None else marked
        if one.already_utc and not marked:  # by someone's straight line, which may yet bend
            ends = Knot(first_ns, 0.0), Knot(last_ns, 0.0)
            return cls(one, options, replace(blank, source="gps", knots=ends), False)
        if marked and (one.already_utc or not one.clock):
            return cls(one, options, blank, True)
        known = replace(one.clock or blank, station=one.station)
        known = replace(known, network=known.network or blank.network)
        times_ns = [first_ns, last_ns, *(k.instrument_ns for k in (*known.knots, *known.fractions))]
        since_ns = min(times_ns[2:] or times_ns)
        listed = options.leap_table.between(since_ns, max(times_ns))
        later = tuple(leap for leap in listed if leap not in (*known.leaps, *known.leaps_in_data))
        if options.leaps_in_data:
            return cls(
                one, options, replace(known, leaps_in_data=known.leaps_in_data + later), False
            )
        return cls(one, options, replace(known, leaps=known.leaps + later), False)

    @property
    def name(self) -> str:
        return self.deployment.name

    @property
    def place(self) -> Station | None:
        return self.deployment.place

    @property
    def by_gps(self) -> bool:
        """Whether its skew was read at two times or more, and its clock is the line between."""
        return self.known.source == "gps"

    @property
    def on_its_sync_alone(self) -> bool:
        """Whether no check, and not the user's word, would show a fault at its start."""
        return bool(self.readings) and not (self.by_gps or self.trusted)

    @cached_property
    def readings(self) -> tuple[Knot, ...]:
        """Its GPS readings, the sync first. An estimate in an FDSN form marks none as such."""
        read = tuple(knot for knot in self.known.knots if not knot.modelled)
        told = self.by_gps or not self.known.measured or len(read) < len(self.known.knots)
        return read if told else ()

    @property
    def first_reading(self) -> Knot | None:
        """Its earliest GPS reading, which may lack its whole seconds."""
        knots = *self.readings, *self.known.fractions
        return min(knots, key=lambda knot: knot.instrument_ns, default=None)

    @cached_property
    def days(self) -> tuple[float, float]:
        """From its sync or its first data to its last data or check."""
        knots = *self.readings, *self.known.fractions
        days = days_of([*self.deployment.span_ns, *(knot.instrument_ns for knot in knots)])
        return float(days.min()), float(max(days.max(), days.min() + 1e-3))

    def stated_s(self, day: FloatArray) -> FloatArray:
        """The drift by GPS alone, or 0. The solution finds the departure from this."""
        return self.known.drift_s(times_of(day)) if self.by_gps else np.zeros(np.shape(day))

    @property
    def plausible(self) -> bool:
        """Whether its stated drift is good enough to start from."""
        return self.known.measured and abs(self.known.drift_ppm or 0) < _MOST_PPM

    def start_s(self, day: FloatArray) -> FloatArray:
        """The drift from which a search starts."""
        if self.plausible:
            return self.known.drift_s(times_of(day))
        return np.full(np.shape(day), self.first_reading.skew_s if self.first_reading else 0.0)

    def leaps_s(self, day: FloatArray) -> FloatArray:
        """The leap seconds that its time stamps lack by then."""
        steps = (leap.step * (day >= leap.time_ns / DAY_NS) for leap in self.known.leaps)
        return np.asarray(sum(steps, np.zeros(np.shape(day))))

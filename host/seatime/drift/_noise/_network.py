"""The measurements of all pairs as flat arrays, and the graph that they make."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from seatime._arrays import BoolArray, FloatArray, IntArray
from seatime.drift._noise._pairs import Measured
from seatime.drift._noise._paths import groups_of
from seatime.drift._settings import NoiseSettings

_LEAST_SIGMA = 3e-4  # of a period: interpolation and filters are no better


@dataclass(frozen=True)
class Lines:
    """A line through each pair's shifts: ``mean_s + slope × (day − mid_day)``, in s and days."""

    mid_day: FloatArray
    mean_s: FloatArray
    slope: FloatArray
    weight: FloatArray  # Σ w
    leverage: FloatArray  # Σ w (day − mid_day)², or 0 for a single stack
    residual_s: FloatArray  # of each stack


@dataclass(frozen=True)
class Network:
    """Pairs of stations, by their index, and their stacks, by index into the pairs.

    Time is in days from the epoch. A stack with ``sigma_s`` infinite has been set aside.
    """

    stations: int
    period_s: float
    first: IntArray
    second: IntArray
    travel_s: FloatArray
    azimuth_rad: FloatArray
    pair: IntArray
    day: FloatArray
    days: FloatArray
    shift_s: FloatArray
    sigma_s: FloatArray

    @classmethod
    def of(
        cls,
        measured: Sequence[Measured],
        shifts_s: Sequence[FloatArray],
        count: int,
        epoch: float,
        settings: NoiseSettings,
    ) -> Self:
        """``shifts_s`` are the pairs' drifts, less all of them that is not to be solved for."""
        links = [one.link for one in measured]
        sigma_s = np.concatenate([one.sigma_s for one in measured])
        return cls(
            count,
            settings.period_s,
            np.array([link.first for link in links]),
            np.array([link.second for link in links]),
            np.array([settings.arrival(link.distance_m).travel_s for link in links]),
            np.radians([link.azimuth_deg for link in links]),
            np.repeat(np.arange(len(links)), [len(link.day) for link in links]),
            np.concatenate([link.day for link in links]) - epoch,
            np.array([stack.days for link in links for stack in link.stacks]),
            np.concatenate(shifts_s),
            np.hypot(sigma_s, _LEAST_SIGMA * settings.period_s),
        )

    @cached_property
    def incidence(self) -> FloatArray:
        """A row for each pair: −1 at its first station and +1 at its second."""
        stations = np.arange(self.stations)
        return np.asarray(
            (self.second[:, None] == stations) - 1.0 * (self.first[:, None] == stations)
        )

    @cached_property
    def used(self) -> BoolArray:
        return np.asarray(np.isfinite(self.sigma_s))

    @cached_property
    def count(self) -> IntArray:
        """How many stacks each pair has in use."""
        return np.bincount(self.pair[self.used], minlength=len(self.first))

    @cached_property
    def weights(self) -> FloatArray:
        return np.asarray(self.sigma_s**-2)

    @cached_property
    def sensitivity_s(self) -> FloatArray:
        """1 / (4ω²t): how far uneven illumination moves a pair's centre, for each unit of B″/B."""
        travel_s = np.maximum(self.travel_s, self.period_s)
        return np.asarray((self.period_s / (4 * np.pi)) ** 2 / travel_s)

    def without(self, stacks: BoolArray) -> Self:
        """The network with some stacks set aside."""
        return replace(self, sigma_s=np.where(stacks, np.inf, self.sigma_s))

    def total(self, values: FloatArray) -> FloatArray:
        """The sum over each pair's stacks."""
        return np.asarray(np.bincount(self.pair, values, len(self.first)), float)

    def side(self, station: int) -> FloatArray:
        """For each stack, how it moves with a station's skew: by +1, −1 or 0."""
        return np.asarray(self.incidence[self.pair, station] * self.used)

    def lines(self, weights: FloatArray | None = None) -> Lines:
        """Fit each pair's shifts, by default with the weights that their sigmas give."""
        weights = self.weights if weights is None else weights * self.used
        weight = self.total(weights)
        share = weights / np.where(weight > 0, weight, 1)[self.pair]
        mid_day, mean_s = self.total(share * self.day), self.total(share * self.shift_s)
        since = self.day - mid_day[self.pair]
        leverage = self.total(weights * since**2)
        leverage[leverage <= 1e-8 * weight] = 0
        slope = self.total(weights * since * self.shift_s) / np.where(
            leverage > 0, leverage, np.inf
        )
        residual_s = self.shift_s - mean_s[self.pair] - slope[self.pair] * since
        return Lines(mid_day, mean_s, slope, weight, leverage, residual_s * self.used)

    def pairs_of(self, stations: Iterable[int]) -> BoolArray:
        """The pairs that any of these stations is in."""
        return np.asarray(self.incidence[:, list(stations)].any(axis=1))

    def degree(self, pairs: BoolArray) -> IntArray:
        """How many of these pairs each station is in."""
        return np.asarray(np.count_nonzero(self.incidence[pairs], axis=0))

    def groups(self, pairs: BoolArray) -> IntArray:
        """A label for each station, shared by those that these pairs connect."""
        return groups_of(self.stations, np.c_[self.first, self.second][pairs].tolist())

    def drifting(self) -> BoolArray:
        """The stations whose stacks lie far enough apart in time to give a drift."""
        sloped = self.lines().leverage > 0
        found = self.degree(sloped) > 0
        for station in np.flatnonzero(~found).tolist() if sloped.any() else ():
            own = self.side(station) != 0
            found[station] = own.any() and np.ptp(self.day[own]) > self.days[own].mean() / 2
        return found

    def anchors(self, references: BoolArray, two_sided: BoolArray) -> IntArray:
        """The station that each is timed against: the best connected, or −1 beside a reference."""
        groups = self.groups(self.count > 0)
        merit = self.degree(two_sided) * len(self.day) + self.count @ np.abs(self.incidence)
        anchors = np.full(self.stations, -1)
        for members in (np.flatnonzero(groups == label) for label in np.unique(groups)):
            if not references[members].any():
                anchors[members] = members[np.argmax(merit[members])]
        return anchors

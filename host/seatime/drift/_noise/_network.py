"""The measurements of all pairs as flat arrays, and the graph that they make."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from seatime._arrays import BoolArray, FloatArray, IntArray
from seatime._times import DAY_NS
from seatime.drift._noise._pairs import Measured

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
    """Pairs of stations, by index into ``codes``, and their stacks, by index into the pairs.

    Time is in days from the epoch. A stack with ``sigma_s`` infinite has been set aside.
    """

    codes: tuple[str, ...]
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
        cls, measured: Sequence[Measured], epoch_ns: int, period_s: float, velocity_m_s: float
    ) -> Self:
        codes = tuple(sorted({code for one in measured for code in one.pair}))
        index = {code: number for number, code in enumerate(codes)}
        first, second = np.array([[index[code] for code in one.pair] for one in measured]).T
        times_ns, days, shift_s, sigma_s = (
            np.concatenate([getattr(one, name) for one in measured])
            for name in ("time_ns", "days", "shift_s", "sigma_s")
        )
        return cls(
            codes,
            period_s,
            first,
            second,
            np.array([one.distance_m for one in measured]) / velocity_m_s,
            np.radians([one.azimuth_deg for one in measured]),
            np.repeat(np.arange(len(measured)), [len(one.days) for one in measured]),
            (times_ns - epoch_ns) / DAY_NS,
            days,
            shift_s,
            np.hypot(sigma_s, _LEAST_SIGMA * period_s),
        )

    @cached_property
    def incidence(self) -> FloatArray:
        """A row for each pair: −1 at its first station and +1 at its second."""
        stations = np.arange(len(self.codes))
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

    @cached_property
    def spacing_days(self) -> float:
        """The usual time from one of a pair's stacks to the next."""
        steps = np.diff(self.day)[np.diff(self.pair) == 0]
        return float(np.median(steps[steps > 0] if (steps > 0).any() else self.days))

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

    def degree(self, pairs: BoolArray) -> IntArray:
        """How many of these pairs each station is in."""
        return np.asarray(np.count_nonzero(self.incidence[pairs], axis=0))

    def groups(self, pairs: BoolArray) -> IntArray:
        """A label for each station, shared by those that these pairs connect."""
        size = len(self.codes)
        ends = self.first[pairs], self.second[pairs]
        graph = sparse.coo_array((np.ones(len(ends[0])), ends), shape=(size, size))
        return np.asarray(connected_components(graph, directed=False)[1])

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
        anchors = np.full(len(self.codes), -1)
        for members in (np.flatnonzero(groups == label) for label in np.unique(groups)):
            if not references[members].any():
                anchors[members] = members[np.argmax(merit[members])]
        return anchors

"""P arrivals as evidence, and the errors that they share.

An arrival's residual is its clock's drift, plus errors of its event, of its source region, of its
station and of its own. The event's and the region's are the same at all stations, so they cancel
between stations; and the region's is the same for all aftershocks, so those count as little more
than one.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from seatime._arrays import FloatArray, IntArray
from seatime.drift._members import Member, days_of
from seatime.drift._solution._model import Model
from seatime.drift._teleseismic._result import TeleseismicDrift
from seatime.drift._teleseismic._sequences import regions_of

_REGION_SHARE = 0.7  # of the variance that the catalog states
_STATION_S = 2.0  # crust, mantle and water under a site
_PICK_S = 0.5


@dataclass(frozen=True)
class Arrivals:
    """A row for each arrival in use. ``errors`` holds its share of each error of unit variance."""

    member: IntArray
    day: FloatArray
    value_s: FloatArray
    sigma_s: FloatArray
    errors: FloatArray

    @classmethod
    def of(cls, found: Mapping[int, TeleseismicDrift], members: Sequence[Member]) -> Self:
        used = [
            (index, seen, max(one.fit.chi2_reduced, 1) ** 0.5 if one.fit else 1)
            for index, one in found.items()
            for seen in one.observations
            if seen.status == "used" and (one.clock or one.steps)
        ]
        member = np.array([index for index, *_ in used], int)
        day = days_of([seen.pick.time_ns for _, seen, _ in used])
        value_s = np.array([seen.residual_s for _, seen, _ in used], float)
        for index, one in found.items():
            rows = member == index
            value_s[rows] += one.start_skew_s - members[index].stated_s(day[rows])
        stated_s = np.array([seen.arrival.sigma_s * scale for _, seen, scale in used])
        events = [seen.arrival.event for _, seen, _ in used]
        kinds = (
            ([event.time_ns for event in events], stated_s * (1 - _REGION_SHARE) ** 0.5),
            (regions_of(events), stated_s * _REGION_SHARE**0.5),
            (member, np.full(len(used), _STATION_S)),
        )
        errors = [np.equal.outer(key, np.unique(key)) * size[:, None] for key, size in kinds]
        sigma_s = np.hypot([seen.pick.qc_s for _, seen, _ in used], _PICK_S)
        return cls(member, day, value_s, sigma_s, np.hstack(errors))

    def normal_equations(self, model: Model) -> tuple[FloatArray, FloatArray]:
        """AᵀWA and AᵀWy."""
        normal, pull = np.zeros((model.size, model.size)), np.zeros(model.size)
        for member in np.unique(self.member).tolist():
            own, at = self.member == member, np.r_[model.parts[member], model.spare]
            rows = np.c_[model.terms[member].columns(self.day[own]), self.errors[own]]
            weighted = rows.T / self.sigma_s[own] ** 2
            normal[np.ix_(at, at)] += weighted @ rows
            pull[at] += weighted @ self.value_s[own]
        return normal, pull

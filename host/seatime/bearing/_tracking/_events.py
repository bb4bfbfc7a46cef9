"""Detections that follow one another from one direction, as events (Li et al. 2008, Table 1)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from seatime._times import SECOND_NS
from seatime.bearing._tracking._detections import Detection
from seatime.dsp import Band

_LONGEST_PAUSE = 3  # windows: a minute by default, which bridges a fade
_WIDEST_STEP_DEG = 3.0  # beyond three sigma; Li et al.'s widest event has a spread of 0.65°
_MEMORY = 0.2  # the weight of a new detection in the direction that an event is followed by


@dataclass(frozen=True)
class BearingEvent:
    """The detections from ``start_ns`` to ``end_ns``, which are the middles of windows.

    ``spread_deg`` is their circular standard deviation, NaN for a single one. ``sigma_deg`` is the
    mean's uncertainty. ``mooring_m`` is the motion of each mooring that would explain the part of
    the spread that noise does not: an upper limit, since a source has a size and may move.
    """

    start_ns: int
    end_ns: int
    detections: int
    back_azimuth_deg: float
    spread_deg: float
    sigma_deg: float
    speed_m_s: float
    band_hz: Band
    mooring_m: float


def circular_mean(azimuths_deg: ArrayLike) -> tuple[float, float]:
    """The mean direction and the circular standard deviation, √(−2 ln R), in degrees.

    >>> [round(value, 2) for value in circular_mean([358, 4])]
    [1.0, 3.0]
    """
    mean = np.exp(1j * np.radians(azimuths_deg)).mean()
    spread = math.sqrt(max(-2 * math.log(max(abs(mean), 1e-300)), 0))
    return float(np.angle(mean, deg=True) % 360), math.degrees(spread)


def group_events(detections: Sequence[Detection], window_s: float) -> tuple[BearingEvent, ...]:
    """The events of detections that are in order of time."""
    return tuple(event_of([detections[n] for n in rows]) for rows in grouped(detections, window_s))


def grouped(detections: Sequence[Detection], window_s: float) -> list[list[int]]:
    """The indices of each event's detections. Events from different directions may overlap."""
    groups: list[list[int]] = []
    headings: dict[int, float] = {}  # of the groups that are still open
    pause_ns = _LONGEST_PAUSE * window_s * SECOND_NS
    for index, one in enumerate(detections):
        best, least = len(groups), math.inf
        for number, heading in list(headings.items()):
            last = detections[groups[number][-1]]
            step = (one.back_azimuth_deg - heading + 180) % 360 - 180
            allowed = _WIDEST_STEP_DEG + 3 * math.hypot(one.sigma_noise_deg, last.sigma_noise_deg)
            if one.time_ns - last.time_ns > pause_ns:
                del headings[number]
            elif abs(step) <= min(allowed, abs(least)):
                best, least = number, step
        if best == len(groups):
            groups.append([index])
            headings[best] = one.back_azimuth_deg
        else:
            groups[best].append(index)
            headings[best] += _MEMORY * least
    return groups


def event_of(group: Sequence[Detection]) -> BearingEvent:
    """One event. Noise averages out over its windows, and the other errors do not."""
    count = len(group)
    mean_deg, spread_deg = circular_mean([one.back_azimuth_deg for one in group])
    spread_deg *= math.sqrt(count / (count - 1)) if count > 1 else math.nan
    noise = sum(one.sigma_noise_deg**2 for one in group) / count
    lasting = max(sum(one.sigma_deg**2 for one in group) / count - noise, 0)
    independent = max(count / 2, 1)  # windows overlap by half
    per_m = sum(one.sigma_deg_per_m for one in group) / count
    return BearingEvent(
        group[0].time_ns,
        group[-1].time_ns,
        count,
        mean_deg,
        spread_deg,
        math.sqrt(lasting + np.fmax(spread_deg**2, noise) / independent),
        sum(one.speed_m_s for one in group) / count,
        (min(one.band_hz[0] for one in group), max(one.band_hz[1] for one in group)),
        float(np.sqrt(np.maximum(spread_deg**2 - noise, 0))) / per_m,
    )

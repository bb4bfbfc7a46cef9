"""From the positions of a ship's GPS antenna to those of its transducer."""

import numpy as np

from seatime._arrays import FloatArray
from seatime.errors import InputError
from seatime.station._surveys import Survey

_FASTEST_SHIP_M_S = 10.0  # a faster leg has a garbled position or time


def transducer_track(
    survey: Survey, antenna_m: FloatArray, offset_m: tuple[float, float], moving: bool
) -> tuple[FloatArray, FloatArray]:
    """Where the transducer was when each ping left, and when it came back.

    ``antenna_m`` has an (east, north) row for each ping. ``offset_m`` is forward and to starboard.
    """
    if len(antenna_m) < 2 or not (moving or any(offset_m)):
        return antenna_m, antenna_m
    if moving and not np.isfinite(survey.time_s).all():
        raise InputError(f"{survey.origin}: --ship-motion needs the time of every ping.")
    velocity = _velocity_m_s(antenna_m, survey.time_s)
    course = np.arctan2(*velocity.T)
    heading = np.where(np.isfinite(survey.heading_deg), np.radians(survey.heading_deg), course)
    forward = np.column_stack([np.sin(heading), np.cos(heading)])
    starboard = np.column_stack([np.cos(heading), -np.sin(heading)])
    ahead_m, aside_m = offset_m
    received_m = antenna_m + ahead_m * forward + aside_m * starboard
    way_m = velocity * survey.two_way_s[:, None] * moving
    return received_m - way_m, received_m


def _velocity_m_s(track_m: FloatArray, time_s: FloatArray) -> FloatArray:
    """The mean of the legs before and after each ping, of which the shorter counts for more."""
    timed = np.isfinite(time_s).all()
    lasts_s = np.diff(time_s) if timed else np.full(len(track_m) - 1, 1e3)  # for the course alone
    legs = np.diff(track_m, axis=0) / np.where(lasts_s, lasts_s, np.inf)[:, None]
    possible = (lasts_s != 0) & (np.hypot(*legs.T) < _FASTEST_SHIP_M_S)
    weights = np.pad(possible / np.maximum(np.abs(lasts_s), 1), 1)[:, None]
    weighted = np.pad(legs, ((1, 1), (0, 0))) * weights
    total = np.maximum(weights[1:] + weights[:-1], 1e-12)
    return np.asarray((weighted[1:] + weighted[:-1]) / total)

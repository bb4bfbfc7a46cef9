"""Shots at known places, and their table."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seatime._arrays import FloatArray
from seatime._files import PathLike
from seatime._tables import Column, read_table
from seatime.earth import LATITUDE, LONGITUDE, Position, Station, distance_and_azimuth, position_in
from seatime.errors import InputError

_COLUMNS = (
    Column(
        "name", "text", synonyms=("shot", "id", "shot name", "shot id", "shot number", "shot no")
    ),
    LATITUDE,
    LONGITUDE,
    Column("time", "time", optional=True, synonyms=("shot_time", "origin_time", "firing_time")),
    Column(
        "measured_azimuth_deg",
        optional=True,
        synonyms=("measured_bearing_deg", "measured_back_azimuth_deg"),
    ),
    Column("speed_m_s", optional=True, synonyms=("sound_speed_m_s", "velocity_m_s")),
)


@dataclass(frozen=True)
class Shot:
    """A source at a known place, with its firing time or with the plane wave that was measured."""

    name: str
    latitude: float
    longitude: float
    time_ns: int | None = None
    measured_azimuth_deg: float | None = None
    speed_m_s: float | None = None

    @property
    def position(self) -> Position:
        return self.latitude, self.longitude


@dataclass(frozen=True)
class Timing:
    """When a shot reached each sensor, from any one instant; NaN for a sensor that missed it.

    ``sigma_s`` is a sensor's typical error and ``travel_s`` the time from the firing to that
    instant; both are NaN where they are not known. A shot that cannot be used has a ``problem``.
    """

    times_s: FloatArray
    sigma_s: float = math.nan
    travel_s: float = math.nan
    problem: str = ""


def read_shots(path: PathLike) -> tuple[Shot, ...]:
    """A table of name, latitude and longitude, with time or measured_azimuth_deg and speed_m_s.

    ``path`` is the table.
    """
    shots = []
    for row in read_table(path, _COLUMNS, needs_rows=True):
        azimuth_deg, speed_m_s = row["measured_azimuth_deg"], row["speed_m_s"]
        if row["time"] is None and None in (azimuth_deg, speed_m_s):
            raise row.error("a shot needs a time, or both measured_azimuth_deg and speed_m_s.")
        if speed_m_s is not None and not 100 <= speed_m_s <= 10_000:
            raise row.error(f"speed_m_s {speed_m_s:g} is not a speed of sound in m/s.")
        if azimuth_deg is not None and abs(azimuth_deg) > 360:
            raise row.error(f"measured_azimuth_deg {azimuth_deg:g} is beyond 360°.")
        shots.append(Shot(row["name"], *position_in(row), row["time"], azimuth_deg, speed_m_s))
    return tuple(shots)


def distances_m(shot: Shot, stations: Sequence[Station]) -> FloatArray:
    return np.array([distance_and_azimuth(s.position, shot.position)[0] for s in stations])


def from_table(shot: Shot, positions_m: FloatArray) -> Timing:
    """The arrivals that gave this azimuth and speed, if the sensors were at their marks."""
    if shot.measured_azimuth_deg is None or shot.speed_m_s is None:
        raise InputError(
            f"Shot {shot.name} has no measured_azimuth_deg and speed_m_s. To measure it from its "
            "time, give the waveforms as DATA."
        )
    angle = math.radians(shot.measured_azimuth_deg)
    return Timing(-positions_m @ np.array([math.sin(angle), math.cos(angle)]) / shot.speed_m_s)

"""A source's position from the bearings of several arrays, and their arrival times where known."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from geographiclib.geodesic import Geodesic
from scipy import special

from seatime._arrays import FloatArray
from seatime._files import PathLike
from seatime._tables import Column, read_table, write_table
from seatime._times import SECOND_NS, format_time
from seatime.bearing._settings import SIGMA_SPEED_M_S, SPEED_M_S
from seatime.earth import (
    LATITUDE,
    LONGITUDE,
    Position,
    distance_and_azimuth,
    moved,
    points_along,
    position_in,
    turn_deg,
)
from seatime.errors import InputError, warn

SIGMA_DEG = 0.5  # the random error of a hydrophone triplet (Li et al. 2008)
SIGMA_TIME_S = 2.0
_ELLIPSE = math.sqrt(-2 * math.log(0.05))  # standard deviations that hold 95 % in two dimensions
_TRIAL_RANGES_M = np.geomspace(100, 19e6, 50)
_FARTHEST_M = 15e6  # bearings that part meet again beyond this, on the far side of the Earth
_WORST_BEARING_DEG = 20.0  # beyond 3σ: no refraction or misplaced sensor turns a bearing so far
_COLUMNS = (
    Column("array", "text", synonyms=("name", "station")),
    LATITUDE,
    LONGITUDE,
    Column("back_azimuth_deg", blank=True, synonyms=("bearing_deg", "azimuth_deg", "bearing")),
    Column("sigma_deg", optional=True),
    Column("time", "time", optional=True, synonyms=("arrival_time",)),
    Column("sigma_time_s", optional=True, synonyms=("sigma_s",)),
    Column("event", "text", optional=True),
)
_LOCATIONS = (
    *("event", "latitude", "longitude", "semi_major_km", "semi_minor_km", "major_azimuth_deg"),
    *("origin_time", "sigma_origin_s", "chi2_reduced", "problem"),
)


@dataclass(frozen=True)
class Bearing:
    """What one array saw of a source: its direction, its arrival time, or both."""

    array: str
    latitude: float
    longitude: float
    back_azimuth_deg: float | None
    sigma_deg: float = SIGMA_DEG
    time_ns: int | None = None
    sigma_time_s: float = SIGMA_TIME_S

    def __post_init__(self) -> None:
        if not (self.sigma_deg > 0 and self.sigma_time_s > 0):
            raise InputError(f"{self.array}: the uncertainties must be above 0.")
        if self.back_azimuth_deg is None and self.time_ns is None:
            raise InputError(f"{self.array} has neither a bearing nor a time.")

    @property
    def position(self) -> Position:
        return self.latitude, self.longitude


@dataclass(frozen=True)
class Location:
    """The best position, with the ellipse that holds the source with a chance of 95 %.

    The residuals are observed minus predicted, in the order of ``bearings``, and NaN for what was
    not given. ``chi2_reduced`` is NaN when the data only just fix the position.
    """

    latitude: float
    longitude: float
    semi_major_km: float
    semi_minor_km: float
    major_azimuth_deg: float
    origin_ns: int | None
    sigma_origin_s: float
    chi2_reduced: float
    bearings: tuple[Bearing, ...]
    distances_km: tuple[float, ...]
    residuals_deg: tuple[float, ...]
    residuals_s: tuple[float, ...]

    def as_json(self) -> dict[str, Any]:
        """The result in plain values, with each array's distance and residuals."""
        columns = self.bearings, self.distances_km, self.residuals_deg, self.residuals_s
        return {name: getattr(self, name) for name in _LOCATIONS if hasattr(self, name)} | {
            "origin_time": None if self.origin_ns is None else format_time(self.origin_ns),
            "arrays": [
                {"array": one.array, "distance_km": km, "residual_deg": deg, "residual_s": seconds}
                for one, km, deg, seconds in zip(*columns, strict=True)
            ],
        }


@dataclass(frozen=True)
class Locations:
    """Each event's `Location` by its name, or the reason why it has none."""

    events: dict[str, Location | str]

    def as_json(self) -> dict[str, Any]:
        """The results in plain values."""
        rows = [
            dict.fromkeys(_LOCATIONS)
            | ({"problem": one} if isinstance(one, str) else one.as_json() | {"problem": ""})
            | {"event": event}
            for event, one in self.events.items()
        ]
        return {"locations": rows}

    def write(self, folder: PathLike) -> None:
        """Write `locations.csv` into ``folder``."""
        write_table(Path(folder, "locations.csv"), _LOCATIONS, self.as_json()["locations"])


def read_bearings(path: PathLike) -> dict[str, list[Bearing]]:
    """A table of bearings, by its optional column ``event``: each list goes to `locate`.

    The columns are ``array, latitude, longitude, back_azimuth_deg`` and, optionally, ``sigma_deg,
    time, sigma_time_s``. Without ``event``, all rows are listed under the empty name. ``path`` is
    the table.
    """
    events: dict[str, list[Bearing]] = {}
    for row in read_table(path, _COLUMNS):
        place = position_in(row)
        sigmas = {key: row[key] for key in ("sigma_deg", "sigma_time_s") if row[key] is not None}
        try:
            one = Bearing(
                row["array"], *place, row["back_azimuth_deg"], time_ns=row["time"], **sigmas
            )
        except InputError as error:
            raise row.error(str(error)) from error
        events.setdefault(row["event"] or "", []).append(one)
    if not events:
        raise InputError(f"{path}: there are no bearings in it.")
    return events


def locate(
    bearings: Sequence[Bearing],
    speed_m_s: float = SPEED_M_S,
    sigma_speed_m_s: float = SIGMA_SPEED_M_S,
) -> Location:
    """Weighted least squares along geodesics, for the position and the origin time.

    ``bearings`` are what two arrays or more saw of one source. Sound travels at ``speed_m_s``, and
    an arrival time's error grows with its path by ``sigma_speed_m_s``. The result has the latitude
    and longitude in degrees, and the 95 % ellipse in kilometres.

    >>> found = locate([Bearing("A", 0, 0, 90), Bearing("B", 10, 10, 180)])
    >>> abs(round(found.latitude, 6)), round(found.longitude, 6)
    (0.0, 10.0)
    """
    if not (0 < speed_m_s < math.inf and 0 <= sigma_speed_m_s < math.inf):
        raise InputError("The speed must be above 0, and its uncertainty 0 or more.")
    aimed = [one for one in bearings if one.back_azimuth_deg is not None]
    if len({one.position for one in aimed}) < 2:
        raise InputError(
            "A location needs the bearings of two arrays or more, at different places."
        )
    model = _Model(tuple(bearings), speed_m_s, sigma_speed_m_s)
    place = min((model.best_along(one) for one in aimed[:4]), key=model.misfit)
    degrees, seconds, sigmas_s, ranges_m, origin_s = model.residuals(place)
    if np.nanmax(np.abs(degrees) - 3 * model.sigmas_deg) > _WORST_BEARING_DEG or (
        ranges_m.min() > _FARTHEST_M
    ):
        raise InputError(
            "The position is not determined: the bearings do not cross, or only on the far side "
            "of the Earth. A back-azimuth points from the array to the source."
        )
    design = model.design(place, sigmas_s)
    sizes = np.linalg.svd(design * [1e6, 1e6, 1][: design.shape[1]], compute_uv=False)
    if sizes[-1] < 1e-8 * sizes[0] or ranges_m.min() < 1:
        raise _parallel()
    covariance = np.linalg.inv(design.T @ design)
    chi2, freedom = model.misfit(place), design.shape[0] - design.shape[1]
    if freedom and special.chdtrc(freedom, chi2) < 0.01:
        warn(
            f"The arrays disagree by more than their uncertainties (χ²/ν = {chi2 / freedom:.1f}), "
            "and the ellipse was widened to match. Did they all hear the same source?"
        )
        covariance *= chi2 / freedom
    variances, axes = np.linalg.eigh(covariance[:2, :2])
    minor_m, major_m = (_ELLIPSE * np.sqrt(variances)).tolist()
    if major_m > 2 * ranges_m.max():
        raise _parallel()
    if major_m > ranges_m.min() / 2:
        warn("The bearings cross at a fine angle, so the ellipse is only a rough guide.")
    return Location(
        float(place[0]),
        float(turn_deg(place[1])),
        major_m / 1000,
        minor_m / 1000,
        math.degrees(math.atan2(*axes[:, 1])) % 180,
        None if model.epoch_ns is None else model.epoch_ns + round(origin_s * SECOND_NS),
        math.nan if model.epoch_ns is None else math.sqrt(covariance[2, 2]),
        chi2 / freedom if freedom else math.nan,
        tuple(bearings),
        tuple((ranges_m / 1000).tolist()),
        tuple(degrees.tolist()),
        tuple(seconds.tolist()),
    )


def locate_all(
    events: Mapping[str, Sequence[Bearing]], speed_m_s: float, sigma_speed_m_s: float
) -> Locations:
    """`locate` each event. Among several, one that cannot be located is only a warning."""
    found: dict[str, Location | str] = {}
    for event, bearings in events.items():
        try:
            found[event] = locate(bearings, speed_m_s, sigma_speed_m_s)
        except InputError as error:
            if len(events) == 1:
                raise
            warn(f"Event {event}: {error}")
            found[event] = str(error)
    return Locations(found)


def _parallel() -> InputError:
    return InputError(
        "The position is not determined: the bearings lie along one line. Add arrival times, or "
        "an array to one side."
    )


class _Model:
    """What a source at a trial position would give at the arrays."""

    def __init__(self, bearings: tuple[Bearing, ...], speed_m_s: float, sigma_m_s: float) -> None:
        self._bearings, self._speed_m_s, self._sigma_m_s = bearings, speed_m_s, sigma_m_s
        self._azimuths_deg = np.array([one.back_azimuth_deg for one in bearings], float)
        self.sigmas_deg = np.array([one.sigma_deg for one in bearings])
        times = [one.time_ns for one in bearings]
        self.epoch_ns = min((time for time in times if time is not None), default=None)
        since = [math.nan if t is None else t - (self.epoch_ns or 0) for t in times]
        self._times_s = np.array(since) / SECOND_NS

    def residuals(
        self, place: Position
    ) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray, float]:
        """Of bearings and of times; the times' errors; the ranges; and the best origin time."""
        lines = np.array([distance_and_azimuth(one.position, place) for one in self._bearings])
        travel_s = lines[:, 0] / self._speed_m_s
        picks_s = [one.sigma_time_s for one in self._bearings]
        sigmas_s = np.hypot(picks_s, travel_s * self._sigma_m_s / self._speed_m_s)
        origins_s, timed = self._times_s - travel_s, np.isfinite(self._times_s)
        origin_s = np.average(origins_s[timed], weights=sigmas_s[timed] ** -2) if timed.any() else 0
        degrees = turn_deg(self._azimuths_deg - lines[:, 1])
        return degrees, origins_s - origin_s, sigmas_s, lines[:, 0], float(origin_s)

    def misfit(self, place: Position) -> float:
        return float(np.sum(self._weighted(place) ** 2))

    def best_along(self, one: Bearing) -> Position:
        """The least misfit near the best of some trial ranges along a bearing."""
        from scipy import optimize

        trials = points_along(one.position, one.back_azimuth_deg or 0, _TRIAL_RANGES_M)
        start = min(zip(*trials, strict=True), key=self.misfit)
        scale_m = distance_and_azimuth(one.position, start)[0]
        found = optimize.least_squares(
            lambda step: self._weighted(moved(start, *(step * scale_m))), np.zeros(2), xtol=1e-12
        )
        return moved(start, *(found.x * scale_m))

    def design(self, place: Position, sigmas_s: FloatArray) -> FloatArray:
        """Each datum's derivatives by east, north and origin time, over its error."""
        rows = []
        for one, sigma_s in zip(self._bearings, sigmas_s, strict=True):
            line = Geodesic.WGS84.Inverse(*one.position, *place, Geodesic.ALL)
            east, north = math.sin(math.radians(line["azi2"])), math.cos(math.radians(line["azi2"]))
            if one.back_azimuth_deg is not None:
                sideways_m = max(line["m12"], 1e-3) * math.radians(one.sigma_deg)
                rows.append(np.array([north, -east, 0]) / sideways_m)
            if one.time_ns is not None:
                rows.append(np.array([east, north, self._speed_m_s]) / (self._speed_m_s * sigma_s))
        return np.array(rows)[:, : 2 if self.epoch_ns is None else 3]

    def _weighted(self, place: Position) -> FloatArray:
        degrees, seconds, sigmas_s, _, _ = self.residuals(place)
        weighted = np.concatenate([degrees / self.sigmas_deg, seconds / sigmas_s])
        return np.where(np.isnan(weighted), 0, weighted)

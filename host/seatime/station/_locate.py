"""An instrument's position and depth on the seafloor, from a ship's acoustic ranging."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from seatime._arrays import BoolArray, FloatArray
from seatime._files import PathLike, distinct_names, matching_paths
from seatime._tables import write_columns, write_table
from seatime._times import SECOND_NS, format_time
from seatime.earth import Position, distance_and_azimuth, east_north_m, moved, read_sound_profile
from seatime.errors import InputError, warn
from seatime.station._ranging import Solution, solve
from seatime.station._settings import LocateSettings
from seatime.station._ship import transducer_track
from seatime.station._surveys import Survey, read_surveys, survey_form

USUAL_TURNAROUND_S = 0.013  # of the EdgeTech transponders in the American pools
_FEWEST_PINGS = 6  # four unknowns, and two more to show the scatter
_NARROWEST = 0.05  # a track that is narrower than this share of its length is one line
_WIDEST_ELLIPSE_M = 100.0  # instruments drift about this far as they sink, so more tells nothing
_SPEEDS_M_S = (1400, 1600)  # no sea lies outside these
_FARTHEST_DRIFT_M = 5000.0
_COLUMNS = (
    *("station", "network", "latitude", "longitude", "depth_m", "east_m", "north_m", "speed_m_s"),
    *("sigma_east_m", "sigma_north_m", "sigma_depth_m", "semi_major_m", "semi_minor_m"),
    *("major_azimuth_deg", "rms_s", "pings", "used", "turnaround_s", "time", "file", "reason"),
)


@dataclass(frozen=True, kw_only=True)
class Located:
    """Where one instrument lies. If that is not known, ``reason`` tells why.

    ``east_m`` and ``north_m`` are from the drop point. Sigmas are one standard deviation, and the
    ellipse holds 95 %. ``track_m`` has the transducer's (east, north) at each ping, and ``point_m``
    the instrument's, both from the drop point, or from the track's middle if there is none.
    """

    survey: Survey
    turnaround_s: float
    track_m: FloatArray
    residuals_s: FloatArray
    used: BoolArray
    reason: str | None = None
    latitude: float = math.nan
    longitude: float = math.nan
    depth_m: float = math.nan
    east_m: float = math.nan
    north_m: float = math.nan
    speed_m_s: float = math.nan
    sigma_east_m: float = math.nan
    sigma_north_m: float = math.nan
    sigma_depth_m: float = math.nan
    semi_major_m: float = math.nan
    semi_minor_m: float = math.nan
    major_azimuth_deg: float = math.nan
    rms_s: float = math.nan
    point_m: tuple[float, float] = field(default=(math.nan, math.nan), repr=False)

    @property
    def station(self) -> str:
        return self.survey.station.rpartition(".")[2]

    @property
    def network(self) -> str | None:
        return self.survey.station.rpartition(".")[0] or None

    @property
    def time_ns(self) -> int | None:
        """The middle of the survey, if its pings have times."""
        times_s = self.survey.time_s[np.isfinite(self.survey.time_s)]
        return round(float(np.median(times_s))) * SECOND_NS if len(times_s) else None

    def row(self) -> dict[str, Any]:
        """The result as plain values, for JSON and tables."""
        own = {"pings": len(self.used), "used": int(self.used.sum()), "file": self.survey.origin}
        time = {"time": self.time_ns and format_time(self.time_ns)}
        return {key: (own | time).get(key, getattr(self, key, None)) for key in _COLUMNS}


class Positions(tuple[Located, ...]):
    """The results of several surveys."""

    def as_json(self) -> dict[str, Any]:
        """The results in plain values."""
        return {"stations": [found.row() for found in self]}

    def by_name(self) -> dict[str, Located]:
        """Each result under the name of its files."""
        return dict(zip(distinct_names(one.survey.station for one in self), self, strict=True))

    def write(self, folder: PathLike) -> None:
        """Write `positions.csv`, which serves as a station table, and each survey's residuals."""
        target = Path(folder, "positions.csv")
        if target.exists() and any(found.survey.origin == target.name for found in self):
            raise InputError(f"{target}: this may overwrite an input. Choose another --out.")
        for name, found in self.by_name().items():
            write_columns(
                Path(folder, f"{name}.residuals.csv"),
                east_m=found.track_m[:, 0],
                north_m=found.track_m[:, 1],
                two_way_s=found.survey.two_way_s,
                residual_s=found.residuals_s,
                used=found.used * 1,
            )
        write_table(target, _COLUMNS[:-1], (found.row() for found in self if not found.reason))


def locate(survey: Survey, settings: LocateSettings | None = None) -> Located:
    """Fit a position, a depth and a mean sound speed to a `Survey`, leaving out its bad pings.

    The ``survey`` comes from `read_surveys`, and ``settings`` describes the ship and the
    transponder. The result has the position in degrees, and the depth and the errors in metres.

    >>> ship = [moved((0, 0), 400 * e, 400 * n) for e in range(-3, 4) for n in range(-3, 4)]
    >>> ranges_m = np.hypot(np.hypot(*(east_north_m(ship, (0, 0)) - [120, -50]).T), 3000)
    >>> unknown = np.full(len(ship), np.nan)
    >>> pings = Survey("A", *np.transpose(ship), ranges_m / 750, unknown, unknown, drop=(0, 0))
    >>> found = locate(pings, LocateSettings(turnaround_s=0))
    >>> round(found.east_m), round(found.north_m), round(found.depth_m)
    (120, -50, 3000)
    """
    settings = settings or LocateSettings()
    turnaround_s = _turnaround_s(survey, settings)
    count, origin = len(survey.two_way_s), _origin(survey)
    track_m = east_north_m(list(zip(survey.latitudes, survey.longitudes, strict=True)), origin)
    sent_m, track_m = transducer_track(
        survey, track_m.reshape(-1, 2), settings.transducer_m, settings.ship_motion
    )
    nothing = Located(
        survey=survey,
        turnaround_s=turnaround_s,
        track_m=track_m,
        residuals_s=np.full(count, np.nan),
        used=np.zeros(count, bool),
    )
    if count < _FEWEST_PINGS:
        return replace(nothing, reason=f"it has {count} pings, and {_FEWEST_PINGS} are needed")
    profile = read_sound_profile(settings.profile) if settings.profile else None
    solution = solve(sent_m, track_m, survey.two_way_s - turnaround_s, profile)
    if _is_one_line(track_m[solution.used] if solution else track_m):
        reason = "the pings lie along one line, which cannot fix the position across it"
        return replace(nothing, reason=reason)
    if solution is None:
        return replace(nothing, reason="no point on the seafloor fits the times of the pings")
    found = _located(nothing, solution, origin, settings.draft_m)
    if doubt := _doubt(found, solution):
        return replace(nothing, reason=doubt)
    if solution.speed_assumed:
        _warn_of_assumed_speed(found)
    return found


def locate_all(
    sources: Iterable[PathLike],
    settings: LocateSettings | None = None,
    names: Mapping[str, str] | None = None,
) -> Positions:
    """`locate` for every survey in some files, folders or globs, with a warning for each failure.

    In a folder, only files in the forms of Scripps and WHOI are taken. ``names`` turns the station
    that a file states, or the file's own name, into a code; "*" stands for any.
    """
    names, results = dict(names or {}), []
    surveys = [survey for path in _files(sources) for survey in read_surveys(path)]
    if "*" in names and len(surveys) > 1:
        raise InputError("One station is named for several surveys. Write --rename OLD=NEW.")
    for survey in surveys:
        keys = [key for key in (survey.origin, survey.station, "*") if key in names]
        found = locate(replace(survey, station=names[keys[0]]) if keys else survey, settings)
        if found.reason:
            warn(f"{survey.origin}: no position for {found.station}: {found.reason}.")
        results.append(found)
    stated = {key for survey in surveys for key in (survey.origin, survey.station, "*")}
    if unused := sorted(names.keys() - stated):
        warn(f"No survey is of {', '.join(unused)}, so the code given for it is not used.")
    return Positions(results)


def is_survey(path: Path) -> bool:
    """Whether a file is a survey in the form of Scripps or of WHOI."""
    with path.open("rb") as file:
        return survey_form(file.read(4096)) is not None


def _files(sources: Iterable[PathLike]) -> list[Path]:
    files: list[Path] = []
    for source in map(Path, sources):
        for path in map(Path, matching_paths(source) or [str(source)]):
            inside = (one for one in sorted(path.rglob("[!.]*")) if one.is_file())
            if not (found := list(filter(is_survey, inside)) if path.is_dir() else [path]):
                raise InputError(
                    f"{path}: holds no survey of Scripps or WHOI. Name a table itself."
                )
            files += found
    return list(dict.fromkeys(files))


def _turnaround_s(survey: Survey, settings: LocateSettings) -> float:
    for stated_s in (settings.turnaround_s, survey.turnaround_s):
        if stated_s is not None:
            return stated_s
    warn(
        f"A survey states no turn-around delay, so {USUAL_TURNAROUND_S} s is taken. An error of "
        "0.013 s is about 10 m of depth. Give the transponder's own with --turnaround."
    )
    return USUAL_TURNAROUND_S


def _origin(survey: Survey) -> Position:
    """The drop point, unless it is absent or mistyped."""
    if not len(survey.latitudes):
        return survey.drop or (0.0, 0.0)
    east = np.unwrap(survey.longitudes, period=360)
    middle = float(np.median(survey.latitudes)), float(np.median(east))
    if survey.drop is None:
        return middle
    if (apart_m := distance_and_azimuth(survey.drop, middle)[0]) > 10 * _FARTHEST_DRIFT_M:
        warn(f"{survey.origin}: its drop point is {apart_m / 1000:.0f} km from the ship. Check it.")
        return middle
    return survey.drop


def _is_one_line(track_m: FloatArray) -> bool:
    length, width = np.linalg.svd(track_m - track_m.mean(axis=0), compute_uv=False)
    return bool(width <= _NARROWEST * length)


def _located(nothing: Located, solution: Solution, origin: Position, draft_m: float) -> Located:
    east_m, north_m, depth_m, speed_m_s = solution.parameters.tolist()
    latitude, longitude = moved(origin, east_m, north_m)
    sigmas = np.sqrt(np.diag(solution.covariance)).tolist()
    variances, axes = np.linalg.eigh(solution.covariance[:2, :2])
    # 2 F(2, ν) at 95 %, which is 5.99 for many pings.
    reach = solution.freedom * (0.05 ** (-2 / solution.freedom) - 1)
    minor_m, major_m = np.sqrt(np.abs(variances) * reach).tolist()
    from_drop = origin == nothing.survey.drop
    return replace(
        nothing,
        residuals_s=solution.residuals_s,
        used=solution.used,
        latitude=latitude,
        longitude=longitude,
        depth_m=depth_m + draft_m,
        east_m=east_m if from_drop else math.nan,
        north_m=north_m if from_drop else math.nan,
        speed_m_s=speed_m_s,
        sigma_east_m=sigmas[0],
        sigma_north_m=sigmas[1],
        sigma_depth_m=sigmas[2],
        semi_major_m=major_m,
        semi_minor_m=minor_m,
        major_azimuth_deg=math.degrees(math.atan2(*axes[:, 1])) % 180,
        rms_s=float(np.sqrt(np.mean(solution.residuals_s[solution.used] ** 2))),
        point_m=(east_m, north_m),
    )


def _warn_of_assumed_speed(found: Located) -> None:
    """On a circle, one-way times fit as well as two-way times from a shallower place."""
    across_m = float(np.median(np.hypot(*(found.track_m[found.used] - found.point_m).T)))
    other_m = math.sqrt(4 * found.depth_m**2 + 3 * across_m**2)
    warn(
        f"{found.survey.origin}: the pings of {found.station} cannot tell depth from sound speed, "
        f"as on a circle. Its depth of {found.depth_m:.0f} m needs two-way times. If the echo "
        f"sounder shows about {other_m:.0f} m, they are one-way times: double them."
    )


def _doubt(found: Located, solution: Solution) -> str | None:
    if not _SPEEDS_M_S[0] < found.speed_m_s < _SPEEDS_M_S[1]:
        return f"the times need a sound speed of {found.speed_m_s:.0f} m/s. Are they two-way times?"
    if not found.semi_major_m < _WIDEST_ELLIPSE_M:
        if (solution.used & ~solution.checked).any():
            return "the position rests on a ping that no other checks. Range from more places"
        return f"the pings leave the position open by {found.semi_major_m:.0f} m"
    return None

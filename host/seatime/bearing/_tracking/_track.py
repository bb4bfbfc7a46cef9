"""Bearings through time, for any length of recording."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from seatime._files import PathLike
from seatime._tables import write_table
from seatime.bearing._array import find_array, in_doubt, warn_of_clocks
from seatime.bearing._rows import rows_of
from seatime.bearing._settings import TrackSettings
from seatime.bearing._tracking._arrivals import REASONS
from seatime.bearing._tracking._detections import Detection, Tally, detect, gates_for
from seatime.bearing._tracking._events import BearingEvent, event_of, grouped
from seatime.bearing._tracking._faults import warn_of_sensors
from seatime.bearing._tracking._plan import Plan, plan_for
from seatime.bearing._tracking._widening import for_array, for_sources
from seatime.bearing._tracking._windows import shared_span, window_tasks
from seatime.earth import Station
from seatime.errors import warn
from seatime.recording import Recording
from seatime.tasks import Runner

_RANDOM_ERROR_DEG = 0.5  # of a triplet's bearings (Li et al. 2008); clocks should add less
_BAND = ("band_low_hz", "band_high_hz")
_DETECTIONS = (
    *("time", *_BAND, "back_azimuth_deg", "sigma_deg", "speed_m_s", "correlation", "closure_s"),
    *("sigma_speed_m_s", "sigma_clock_deg", "sigma_mooring_deg", "sensors", "refraction_deg"),
    *("sigma_multipath_deg", "sigma_calibration_deg", "sigma_array_deg"),
)
_EVENTS = (
    *("start", "end", "detections", "back_azimuth_deg", "spread_deg", "sigma_deg", "speed_m_s"),
    *(*_BAND, "mooring_m"),
)


@dataclass(frozen=True)
class Track:
    """The detections in order of time, their events, and a count of the other windows by reason.

    A window counts once for each band. ``dropped[station][reason]`` counts the windows that a
    sensor was left out of. ``settings`` are those that were used, defaults filled in, and
    ``position`` is that of the first sensor, from whose north the bearings are measured.
    ``sensors`` gives the station, network and location codes for each name in ``dropped``.
    """

    detections: tuple[Detection, ...]
    rejected: dict[str, int]
    events: tuple[BearingEvent, ...] = ()
    dropped: dict[str, dict[str, int]] = field(default_factory=dict)
    settings: TrackSettings = field(default_factory=TrackSettings)
    position: tuple[float, float] = (math.nan, math.nan)
    span_ns: tuple[int, int] | None = None
    sensors: dict[str, dict[str, Any]] = field(default_factory=dict)

    def as_json(self) -> dict[str, Any]:
        """The result in plain values."""
        return {
            "detections": rows_of(self.detections),
            "rejected": self.rejected,
            "events": rows_of(self.events),
            "sensors": list(self.sensors.values()),
            "dropped": [
                self.sensors.get(name, {"station": name})
                | {"windows": sum(reasons.values()), "reasons": reasons}
                for name, reasons in self.dropped.items()
            ],
            "bands_hz": self.settings.bands_hz,
            "window_s": self.settings.window_s,
        }

    def write(self, folder: PathLike) -> None:
        """Write `detections.csv` and `events.csv` into ``folder``."""
        for name, header, items in (
            ("detections.csv", _DETECTIONS, self.detections),
            ("events.csv", _EVENTS, self.events),
        ):
            rows = (row | dict(zip(_BAND, row["band_hz"], strict=True)) for row in rows_of(items))
            write_table(Path(folder, name), header, rows)


def track(
    recording: Recording,
    stations: Mapping[str, Station] | None = None,
    settings: TrackSettings | None = None,
    *,
    runner: Runner | None = None,
) -> Track:
    """Find the plane waves that cross the array made of all stations in ``recording``.

    The method is progressive multi-channel correlation with a plane-wave fit (Li et al. 2008).

    ``recording`` holds three sensors or more, timed by their clocks. ``stations`` gives their
    positions; without it the SAC headers do. ``settings`` chooses the bands, the window and the
    tests, and ``runner`` where the work runs. The result has a `Detection` for each window and band
    with a wave: its back-azimuth in degrees clockwise from north, its speed in m/s, and their
    uncertainties. Faults of the sensors, the clocks or the positions are warnings.

    docs/api.md has an example that runs.
    """
    array = find_array(recording, stations)
    plan = plan_for(array, settings or TrackSettings())
    warn_of_clocks(array, recording.clocks)
    gates = gates_for(array, plan)
    tasks, windows, empty = window_tasks("bearings", detect, recording, array, plan, gates)
    tally = Tally.empty()
    tally.rejected["gap"] += empty * len(plan.bands_hz)
    for _, found in (runner or Runner()).run("Bearings", tasks):
        tally.add(found)
    order = np.argsort([one.time_ns for one in tally.detections], kind="stable")
    detections = [tally.detections[n] for n in order.tolist()]
    spreads = np.concatenate([np.zeros((0, 3)), *tally.spreads])[order]
    groups = grouped(detections, plan.window_s)
    for rows in groups:
        widened = for_sources([detections[n] for n in rows], spreads[rows], array)
        for n, one in zip(rows, widened, strict=True):
            detections[n] = one
    warn_of_sensors(array, tally.left_out, tally.verdicts, windows * len(plan.bands_hz))
    _warn_of_windows(tally, plan)
    doubted = in_doubt(array, recording.clocks, np.array([d.time_ns for d in detections], np.int64))
    detections = for_array(detections, doubted, tally.speeds, array, plan)
    dropped: dict[str, dict[str, int]] = {}
    for (sensor, reason), count in sorted(tally.left_out.items()):
        dropped.setdefault(array.names[sensor], {})[reason] = count
    return Track(
        tuple(detections),
        {reason: tally.rejected[reason] for reason in REASONS if tally.rejected[reason]},
        tuple(event_of([detections[n] for n in rows]) for rows in groups),
        dropped,
        plan,
        array.stations[0].position,
        shared_span(array, plan),
        dict(zip(array.names, array.codes, strict=True)),
    )


def _warn_of_windows(tally: Tally, plan: Plan) -> None:
    """Say why many windows with a wave gave no bearing, or a poor one."""
    heard = max(len(tally.detections) + tally.rejected["misfit"] + tally.rejected["speed"], 4)
    if tally.rejected["misfit"] > heard / 4:
        warn(
            f"In {tally.rejected['misfit']} windows the sensors match but no plane wave fits them. "
            "A clock or a position is wrong, or the source is near; the data do not tell which."
        )
    if tally.bent.total() > max(len(tally.detections) / 2, 2):
        warn(
            f"In {tally.bent.total()} detections the arrivals lie well off a plane wave, and σ was "
            "widened for it. Check the clocks and the positions."
        )
    if tally.speeds.total() > max(len(tally.detections), 2):
        usual_m_s = float(f"{np.median([speed for _, speed in tally.speeds.elements()]):.2g}")
        advice = (
            f"typically near {usual_m_s:g} m/s. Give --speed-range, or check the clocks and "
            "positions"
        )
        if usual_m_s > 20 * plan.speed_m_s[1]:
            advice = "and reach all sensors at once, as electrical noise or a wave from below does"
        warn(
            f"{tally.rejected['speed']} coherent windows are outside {plan.speed_m_s[0]:g}-"
            f"{plan.speed_m_s[1]:g} m/s, {advice}."
        )
    clocks_deg = [one.sigma_clock_deg for one in tally.detections]
    if clocks_deg and (usual_deg := float(np.median(clocks_deg))) > _RANDOM_ERROR_DEG:
        warn(
            f"The clocks' uncertainty leaves the bearings {usual_deg:.2g}° in doubt. "
            "`bearing clocks` can measure the skews between the sensors. If it has done so, it "
            "needs more sounds, from more directions."
        )

"""Bearings through time, for any length of recording."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from seatime.bearing._array import find_array, warn_of_clocks
from seatime.bearing._tracking._arrivals import REASONS
from seatime.bearing._tracking._detections import Detection, Tally, detect, gates_for
from seatime.bearing._tracking._events import BearingEvent, group_events
from seatime.bearing._tracking._settings import Plan, TrackSettings, plan_for
from seatime.bearing._tracking._windows import shared_span, window_tasks
from seatime.earth import Station
from seatime.errors import warn
from seatime.recording import Recording
from seatime.tasks import Runner

_FAULTS = {
    "dead": "is dead (flat)",
    "polarity": "has its polarity reversed",
    "incoherent": "does not match the other sensors",
    "misfit": "is off the others' wavefront (check its clock and position)",
}


@dataclass(frozen=True)
class Track:
    """The detections in order of time, their events, and a count of the other windows by reason.

    A window counts once for each band. ``dropped[station][reason]`` counts the windows that a
    sensor was left out of. ``settings`` are those that were used, defaults filled in, and
    ``position`` is that of the first sensor, from whose north the bearings are measured.
    """

    detections: tuple[Detection, ...]
    rejected: dict[str, int]
    events: tuple[BearingEvent, ...] = ()
    dropped: dict[str, dict[str, int]] = field(default_factory=dict)
    settings: TrackSettings = field(default_factory=TrackSettings)
    position: tuple[float, float] = (math.nan, math.nan)
    span_ns: tuple[int, int] | None = None


def track(
    recording: Recording,
    stations: Mapping[str, Station] | None = None,
    settings: TrackSettings | None = None,
    *,
    runner: Runner | None = None,
) -> Track:
    """Find the plane waves that cross the array made of all stations in ``recording``.

    The method is progressive multi-channel correlation with a plane-wave fit (Li et al. 2008).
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
    dropped: dict[str, dict[str, int]] = {}
    for (code, reason), count in sorted(tally.left_out.items()):
        dropped.setdefault(code, {})[reason] = count
    _warn_of_faults(tally, dropped, windows * len(plan.bands_hz), plan)
    return Track(
        tuple(tally.detections),
        {reason: tally.rejected[reason] for reason in REASONS if tally.rejected[reason]},
        group_events(tally.detections, plan.window_s),
        dropped,
        plan,
        array.stations[0].position,
        shared_span(array, plan),
    )


def _warn_of_faults(
    tally: Tally, dropped: dict[str, dict[str, int]], windows: int, plan: Plan
) -> None:
    heard = max(tally.heard.total(), 4)
    for code, reasons in dropped.items():
        faults = Counter({reason: reasons.get(reason, 0) for reason in _FAULTS if reason != "dead"})
        if reasons.get("dead", 0) > windows / 10:
            warn(f"{code} {_FAULTS['dead']}, and was dropped from {reasons['dead']} windows.")
        if faults.total() > heard / 2:
            fault = _FAULTS[faults.most_common(1)[0][0]]
            warn(f"{code} {fault}, and was dropped from {faults.total()} windows with a signal.")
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
    if tally.rejected["speed"] > max(len(tally.detections), 2):
        usual_m_s = float(np.median(list(tally.speeds.elements())))
        advice = (
            f"typically near {usual_m_s:g} m/s. Give --speed, or check the clocks and positions"
        )
        if usual_m_s > 20 * plan.speed_m_s[1]:
            advice = "and reach all sensors at once, as electrical noise or a wave from below does"
        warn(
            f"{tally.rejected['speed']} coherent windows are outside {plan.speed_m_s[0]:g}-"
            f"{plan.speed_m_s[1]:g} m/s, {advice}."
        )

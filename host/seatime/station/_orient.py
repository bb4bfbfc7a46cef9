"""The azimuth of a seismometer's horizontals, from the waves of distant earthquakes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

from seatime._files import PathLike, distinct_names
from seatime._tables import write_columns, write_table
from seatime._times import format_time
from seatime.earth import Event, Station
from seatime.errors import warn
from seatime.recording import Deployment, Recording, deployments
from seatime.station._arrivals import arrivals
from seatime.station._azimuth import dead_evidence, estimate
from seatime.station._polarisation import Measurement, Sensor, measure, reach_ns
from seatime.station._sensor import epoch_at, expected_lead_deg, gains, is_reversed, seismometers
from seatime.station._settings import FEWEST_EVENTS, OrientSettings
from seatime.tasks import Runner, Task

_LIKELY, _CLEAR = math.log(3), math.log(20)  # odds; 20 to 1 is the usual 95 %
_WIDEST_DEG = 30.0  # a 95 % interval that is wider to each side is no orientation
_COLUMNS = (
    *("station", "network", "channel", "start", "end", "azimuth_deg", "sigma_deg", "ci95_deg"),
    *("left_handed", "reversed_vertical", "used", "events", "reason"),
)


@dataclass(frozen=True, kw_only=True)
class Orientation:
    """One seismometer in one deployment. If it is not determined, ``reason`` tells why.

    ``azimuth_deg`` is that of component 1, clockwise from north, and ``sigma_deg`` one standard
    deviation. ``left_handed`` means that component 2 is 90° anticlockwise of 1, and
    ``reversed_vertical`` that the vertical is upside down against the pressure. The azimuth allows
    for both. Either is None where the events cannot show it, and then the usual is assumed.
    ``each_deg`` is the azimuth by each of the ``measurements``, and ``used`` marks the inliers.
    """

    network: str
    station: str
    channels: tuple[str, ...]  # 1, 2, vertical and perhaps pressure
    span_ns: tuple[int, int]
    azimuth_deg: float = math.nan
    sigma_deg: float = math.nan
    left_handed: bool | None = None
    reversed_vertical: bool | None = None
    reason: str | None = None
    events: int = 0  # that were tried
    measurements: tuple[Measurement, ...] = ()
    each_deg: tuple[float, ...] = ()
    used: tuple[bool, ...] = ()

    @property
    def used_events(self) -> int:
        pairs = zip(self.measurements, self.used, strict=True)
        return len({one.arrival.event_ns for one, used in pairs if used})

    def row(self) -> dict[str, Any]:
        """The result as plain values, for JSON and tables."""
        ends = [self.azimuth_deg + side * 1.96 * self.sigma_deg for side in (-1, 1)]
        own = {
            "channel": next(iter(self.channels), None),
            "start": format_time(self.span_ns[0]),
            "end": format_time(self.span_ns[1]),
            "ci95_deg": None if self.reason else [round(end, 1) for end in ends],
            "used": self.used_events,
        }
        return {key: own[key] if key in own else getattr(self, key) for key in _COLUMNS}


class Orientations(tuple[Orientation, ...]):
    """The result of `orient`: an `Orientation` for each seismometer in each deployment."""

    def as_json(self) -> dict[str, Any]:
        """The results in plain values."""
        return {"stations": [found.row() for found in self]}

    def by_name(self) -> dict[str, Orientation]:
        """Each result under the name of its files."""
        names = distinct_names(next(iter(one.channels), one.station) for one in self)
        return dict(zip(names, self, strict=True))

    def write(self, folder: PathLike) -> None:
        """Write `azimuths.csv` and each sensor's measurements into ``folder``."""
        for name, found in self.by_name().items():
            if each := found.measurements:
                write_columns(
                    Path(folder, f"{name}.events.csv"),
                    event_time=[format_time(one.arrival.event_ns) for one in each],
                    wave=[one.arrival.wave for one in each],
                    back_azimuth_deg=[one.arrival.back_azimuth_deg for one in each],
                    azimuth_deg=found.each_deg,
                    sigma_deg=[one.sigma_deg for one in each],
                    correlation=[one.correlation for one in each],
                    snr=[one.ratio for one in each],
                    used=map(int, found.used),
                )
        header = [name for name in _COLUMNS if name != "ci95_deg"]
        write_table(Path(folder, "azimuths.csv"), header, (found.row() for found in self))


def orient(
    recording: Recording,
    catalog: Sequence[Event],
    stations: Mapping[str, Station] | None = None,
    settings: OrientSettings | None = None,
    *,
    inventory: Any = None,
    runner: Runner | None = None,
) -> Orientations:
    """Orient each seismometer of a `Recording`, once for each of its deployments.

    ``catalog`` and ``stations`` are as `read_catalog` and `read_stations` give them. An ObsPy
    ``inventory`` adds each channel's gain and polarity. Without one, the two horizontals are taken
    to have the same gain, and a vertical named 3 to be positive downward. ``recording`` holds the
    data, timed by their clocks. ``settings`` chooses the events, and ``runner`` says where the work
    runs. Each result has the azimuth of component 1, in degrees clockwise from north.
    """
    settings, runner = settings or OrientSettings(), runner or Runner()
    results = []
    for one in deployments(recording, stations=stations, extrapolate=True):
        timed = replace(one.recording, clocks=recording.clocks)
        sensors = list(seismometers(timed))
        blank = Orientation(
            network=one.network, station=one.station, channels=(), span_ns=one.span_ns
        )
        if not sensors:
            results.append(replace(blank, reason="it has no vertical with two horizontals"))
        for channels in sensors:
            own = replace(blank, channels=channels)
            results.append(_orient(own, one, timed, catalog, settings, inventory, runner))
    return Orientations(results)


def _orient(
    blank: Orientation,
    deployment: Deployment,
    timed: Recording,
    catalog: Sequence[Event],
    settings: OrientSettings,
    inventory: Any,
    runner: Runner,
) -> Orientation:
    if deployment.place is None:
        return replace(blank, reason="its position is not known")
    epochs = [epoch_at(inventory, name, sum(blank.span_ns) // 2) for name in blank.channels]
    sensor = Sensor(blank.channels, tuple(gains(blank.channels, epochs, settings.reversed)))
    waves = arrivals(catalog, deployment.place.position, blank.span_ns, settings.min_magnitude)
    parts = ((one, timed.select(blank.channels, *reach_ns(one))) for one in waves)
    tasks = [
        Task(
            f"orient {blank.channels[0]} {format_time(one[0].event_ns)}", measure, (p, sensor, one)
        )
        for one, p in islice(((one, p) for one, p in parts if p.channels), settings.max_events)
    ]
    measurements = [one for _, some in runner.run("Orienting", tasks) for one in some]
    measurements.sort(key=lambda one: one.arrival.span_ns)
    found = _decide(
        replace(blank, events=len(tasks)), measurements, expected_lead_deg(blank.channels, epochs)
    )
    _warn_of(found)
    return found


def _decide(
    blank: Orientation, measurements: Sequence[Measurement], lead_deg: float
) -> Orientation:
    """The azimuth, hand and polarity that some measurements show, or why they show none."""
    if not measurements:
        return replace(blank, reason=f"none of {blank.events} events has clear waves")
    right, left = estimate(measurements, False), estimate(measurements, True)
    odds = left.evidence - right.evidence
    left_handed = None if abs(odds) < _CLEAR else odds > 0
    best = left if left_handed else right
    upside_down = is_reversed(measurements, lead_deg)
    turn = 180 if upside_down else 0
    found = replace(
        blank,
        measurements=tuple(measurements),
        each_deg=tuple(((best.each_deg + turn) % 360).tolist()),
        used=tuple(best.used.tolist()),
    )
    for component in (1, 2):
        rival = max(right.evidence, left.evidence, _CLEAR)
        if dead_evidence(measurements, component) > rival + _LIKELY:
            dead, live = blank.channels[component - 1], blank.channels[2 - component]
            return replace(found, reason=f"{dead} seems dead: the waves move only {live}")
    if found.used_events < FEWEST_EVENTS:
        reason = f"{found.used_events} good event(s) agree, and {FEWEST_EVENTS} are needed"
        return replace(found, reason=reason)
    if left_handed is None and odds > _LIKELY:
        return replace(found, reason="the pair may be left-handed, and the events cannot settle it")
    if best.evidence < _CLEAR or best.half_width_deg > _WIDEST_DEG:
        return replace(found, reason="the events do not agree on a direction")
    return replace(
        found,
        azimuth_deg=(best.azimuth_deg + turn) % 360,
        sigma_deg=best.sigma_deg,
        left_handed=left_handed,
        reversed_vertical=upside_down,
    )


def _warn_of(found: Orientation) -> None:
    one, two, vertical, *pressure = found.channels
    if found.left_handed:
        warn(
            f"{one} and {two} are a left-handed pair: the second is 90° anticlockwise. "
            "One of them is reversed, or they are swapped."
        )
    elif found.left_handed is None and not found.reason:
        warn(
            f"{one}: the events come from too few directions to show a left-handed pair. The "
            f"azimuth holds only if {two} is 90° clockwise of it."
        )
    if found.reversed_vertical:
        warn(
            f"{vertical} is reversed against {pressure[0]}, and the azimuth allows for that. If it "
            "is the pressure that is reversed, the azimuth is 180° off. Name the reversed channel "
            "with --reversed."
        )

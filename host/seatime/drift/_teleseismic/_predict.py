"""When each event's P wave should reach a sensor, and how well that is known."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from statistics import NormalDist
from typing import Any

import numpy as np

from seatime._arrays import FloatArray
from seatime._files import PathLike
from seatime._tables import write_table
from seatime._times import SECOND_NS, format_time
from seatime.drift._teleseismic._settings import TeleseismicSettings
from seatime.earth import (
    RADIUS_KM,
    Event,
    Ray,
    Station,
    at_sea,
    ellipticity_s,
    epicentral,
    perturbed_models,
    rays,
    reference_model,
    travel_times_s,
)
from seatime.errors import InputError, warn
from seatime.tasks import Runner, Task

_MERGED_WITHIN_S = 0.5
_CRUST_KM = 35.0  # ak135's continental crust, which a source at sea is not in
_DEPTHS, _EPICENTRES = 100, 900  # the size of the paper's ensemble
_EVENTS_PER_TASK = 60
_HEADER = (
    *("event_time", "distance_deg", "phase", "travel_time_s", "sigma_prop_s", "sigma_s"),
    *("merged_phases", "water_s", "ellipticity_s", "arrival_time", "oceanic"),
)


@dataclass(frozen=True)
class Arrival:
    """The first compressional wave of an event at a sensor.

    ``travel_time_s`` is the ak135 time of the first of ``phases`` to the model's surface.
    ``delay_s``, from the origin to the sensor, is the mean of all ``phases`` plus ``water_s`` and
    ``ellipticity_s``. ``sigma_s`` joins ``sigma_prop_s`` with the error of the origin time.
    ``echoes_s`` is how much later the depth phases and other branches come.
    """

    event: Event
    distance_deg: float
    phases: tuple[str, ...]
    travel_time_s: float
    delay_s: float
    water_s: float
    ellipticity_s: float
    sigma_prop_s: float
    sigma_s: float
    echoes_s: tuple[float, ...]
    oceanic: bool

    @property
    def time_ns(self) -> int:
        """The origin time plus the delay: UTC, unless a leap second falls between the two."""
        return self.event.time_ns + round(self.delay_s * SECOND_NS)

    def as_json(self) -> dict[str, Any]:
        """The prediction in plain values."""
        own = {
            "event_time": format_time(self.event.time_ns),
            "phase": self.phases[0],
            "merged_phases": " ".join(self.phases),
            "arrival_time": format_time(self.time_ns),
        }
        return {name: (vars(self) | own)[name] for name in _HEADER}


class Arrivals(tuple[Arrival, ...]):
    """The result of `predict_arrivals`: an `Arrival` for each event."""

    def as_json(self) -> dict[str, Any]:
        """The predictions in plain values."""
        return {"arrivals": [arrival.as_json() for arrival in self]}

    def write(self, folder: PathLike) -> None:
        """Write `arrivals.csv` into ``folder``."""
        write_table(Path(folder, "arrivals.csv"), _HEADER, self.as_json()["arrivals"])


def predict_arrivals(
    catalog: Iterable[Event],
    station: Station,
    settings: TeleseismicSettings | None = None,
    *,
    runner: Runner | None = None,
) -> Arrivals:
    """An arrival for each event, in the catalog's order (the paper's eq. 5 and its errors).

    ``station`` is where the waves arrive, ``settings`` gives the corrections and the assumed
    errors, and ``runner`` says where the work runs. Each `Arrival` has its travel time and its
    standard deviation in seconds.

    >>> quake = Event(time_ns=0, latitude=0, longitude=60, depth_km=100)
    >>> (arrival,) = predict_arrivals([quake], Station("A", 0, 0))
    >>> arrival.phases, round(arrival.travel_time_s)
    (('P',), 596)
    """
    settings = settings or TeleseismicSettings()
    events = _with_oceanic(_with_errors(list(catalog), settings), settings)
    water_s = water_leg_s(station, settings.sound_speed_m_s)
    size = 1 if settings.monte_carlo else _EVENTS_PER_TASK
    how = station.position, water_s, settings.ellipticity, settings.monte_carlo
    tasks = [
        Task(
            f"predict {station.code} {at // size + 1}", _predict_all, (events[at : at + size], *how)
        )
        for at in range(0, len(events), size)
    ]
    done = (runner or Runner()).run("Predicting arrivals", tasks)
    return Arrivals(arrival for _, arrivals in done for arrival in arrivals)


def water_leg_s(station: Station, sound_speed_m_s: float) -> float:
    """The time straight up from the seafloor. A sensor with only one depth is on the bottom.

    >>> round(water_leg_s(Station("M2", 39.42, -34.11, 850, 3600), 1508), 2)
    1.82
    """
    if station.depth_m is None or station.water_depth_m is None:
        return 0.0
    return max(station.water_depth_m - station.depth_m, 0) / sound_speed_m_s


def mean_sound_speed_m_s(depths_m: FloatArray, speeds_m_s: FloatArray, station: Station) -> float:
    """The mean of a profile's speeds at the sensor and at the seafloor, as the paper takes it."""
    ends_m = [station.depth_m or 0.0, station.water_depth_m or station.depth_m or 0.0]
    return float(np.interp(ends_m, depths_m, speeds_m_s).mean())


def _with_errors(events: list[Event], settings: TeleseismicSettings) -> list[Event]:
    names = {
        "horizontal_error_km": "horizontalError {:g} km",
        "depth_error_km": "depthError {:g} km",
        "time_error_s": "timeError {:g} s",
    }
    assumed = []
    for name, words in names.items():
        default = getattr(settings, name)
        if count := sum(getattr(event, name) is None for event in events):
            assumed.append(f"{words.format(default)} for {count}")
            events = [
                replace(event, **{name: default}) if getattr(event, name) is None else event
                for event in events
            ]
    if assumed:
        warn(f"The catalog lacks some errors. Assumed: {', '.join(assumed)} of the events.")
    return events


def _with_oceanic(events: list[Event], settings: TeleseismicSettings) -> list[Event]:
    marked = []
    for event in events:
        oceanic = event.oceanic if event.depth_km <= _CRUST_KM else False
        if oceanic is None:
            try:
                oceanic = at_sea(*event.position)
            except InputError as error:
                if not settings.keep_oceanic:
                    warn(
                        f"Shallow oceanic events are kept: the catalog does not mark them. {error}"
                    )
        marked.append(replace(event, oceanic=oceanic))
    return marked


def _predict_all(events: Sequence[Event], *how: Any) -> list[Arrival]:
    return [_predict(event, *how) for event in events]


@lru_cache(maxsize=4096)  # a cross-check or a refit asks for the same again
def _predict(
    event: Event, receiver: tuple[float, float], water_s: float, flattened: bool, monte_carlo: bool
) -> Arrival:
    distance_deg, _ = epicentral(event.position, receiver)
    direct = _direct_rays(event.depth_km, distance_deg)
    first = direct[0]
    merged = [ray for ray in direct if ray.time_s - first.time_s < _MERGED_WITHIN_S]
    times_s = np.array([ray.time_s for ray in merged])
    mean_s = float(times_s.mean())
    variance = _monte_carlo_variance if monte_carlo else _linear_variance
    variances = [variance(event, distance_deg, ray) for ray in merged]
    sigma_prop_s = math.sqrt(np.mean(variances) + times_s.var())  # of their pooled times
    flat_s = ellipticity_s(event.position, event.depth_km, receiver, first) if flattened else 0.0
    depth_phases = [leg + first.phase for leg in "ps" if first.phase != "p"]
    later = *direct[len(merged) :], *rays(event.depth_km, distance_deg, depth_phases)
    return Arrival(
        event=event,
        distance_deg=distance_deg,
        phases=tuple(ray.phase for ray in merged),
        travel_time_s=first.time_s,
        delay_s=mean_s + water_s + flat_s,
        water_s=water_s,
        ellipticity_s=flat_s,
        sigma_prop_s=sigma_prop_s,
        sigma_s=math.hypot(sigma_prop_s, event.time_error_s or 0),
        echoes_s=tuple(sorted(ray.time_s - mean_s for ray in later)),
        oceanic=bool(event.oceanic),
    )


def _direct_rays(depth_km: float, distance_deg: float) -> tuple[Ray, ...]:
    """Pdiff is early but faint at 1 Hz, so it counts only where PKIKP has not yet set in."""
    if mantle := rays(depth_km, distance_deg, ("p", "P")):
        return mantle
    core = rays(depth_km, distance_deg, ("PKP", "PKIKP", "PKiKP"))
    if any(ray.phase == "PKIKP" for ray in core):
        return core
    return rays(depth_km, distance_deg, ("Pdiff",)) or core


def _linear_variance(event: Event, distance_deg: float, ray: Ray) -> float:
    """Three terms along the unchanged ray: the epicentre's, the depth's and the model's."""
    depth_km, distances = np.array([event.depth_km]), np.array([distance_deg])
    epicentre_s = ray.ray_parameter_s_rad * _epicentre_error_rad(event)
    bounds_km = depth_km + np.array([-1, 1]) * (event.depth_error_km or 0)
    depth_s = np.ptp(travel_times_s(reference_model(), ray, bounds_km, distances, fan=1)) / 2
    model_s = travel_times_s(perturbed_models(), ray, depth_km, distances, fan=1).std()
    return float(epicentre_s**2 + depth_s**2 + model_s**2)


def _monte_carlo_variance(event: Event, distance_deg: float, ray: Ray) -> float:
    """The variance over 90,000 hypocentres in each of the 265 models."""
    depths_km = event.depth_km + _normal_quantiles(_DEPTHS) * (event.depth_error_km or 0)
    along = _normal_quantiles(_EPICENTRES) * _epicentre_error_rad(event)
    across = np.random.default_rng(0).permutation(along)
    cosines = np.cos(math.radians(distance_deg) + along) * np.cos(across)
    distances = np.degrees(np.arccos(cosines))
    # Time is all but linear in distance over the ensemble, so it is traced at a few and joined.
    nodes = np.linspace(distances.min(), distances.max() + 1e-9, 7)
    shares = np.array([np.interp(distances, nodes, row) for row in np.eye(len(nodes))])
    traced = travel_times_s(perturbed_models(), ray, depths_km, nodes) - ray.time_s
    moments = np.array([(times.mean(), times.var()) for times in (t @ shares for t in traced)])
    return float(moments[:, 0].var() + moments[:, 1].mean())


def _epicentre_error_rad(event: Event) -> float:
    return (event.horizontal_error_km or 0) / (RADIUS_KM - event.depth_km)


def _normal_quantiles(count: int) -> FloatArray:
    """A normal sample without the luck of the draw, which for 100 depths is 7 % of their spread."""
    return np.array([NormalDist().inv_cdf((rank + 0.5) / count) for rank in range(count)])

"""Which channels make an array, where they are, and how well their times are known."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np

from seatime._arrays import BoolArray, FloatArray, IntArray
from seatime._times import SECOND_NS, format_time
from seatime.clock import Clocks
from seatime.earth import Places, Station, east_north_m
from seatime.errors import InputError, warn
from seatime.recording import (
    Channel,
    Recording,
    best_channels,
    channels_by_station,
    recorded_s,
    sensor_kind,
    sensor_places,
)

_FLATTEST = 0.02  # an array's width over its length
# Epochs are often dated roughly. This share of the data, and a day at most, may lie beyond.
_SLIVER, _SLIVER_S = 0.01, 86_400.0


@dataclass(frozen=True)
class Array:
    """Sensors, with (east, north) from the first of them. Azimuths are from that one's north."""

    channels: tuple[Channel, ...]
    stations: tuple[Station, ...]
    positions_m: FloatArray

    @property
    def ids(self) -> tuple[str, ...]:
        return tuple(channel.id for channel in self.channels)

    @property
    def names(self) -> tuple[str, ...]:
        """What messages call the sensors: the station's code, and more where that is not enough."""
        short = [station.name for station in self.stations]
        return tuple(
            f"{channel.network}.{name}" if short.count(name) > 1 else name
            for channel, name in zip(self.channels, short, strict=True)
        )

    @property
    def codes(self) -> tuple[dict[str, Any], ...]:
        """Each sensor's station, network and location, as tables and JSON give them."""
        return tuple(
            {"station": c.station, "network": c.network or None, "location": c.location or None}
            for c in self.channels
        )

    @property
    def rate_hz(self) -> float:
        """The lowest rate, to which the others are brought."""
        return min(channel.rate_hz for channel in self.channels)

    @property
    def baselines_m(self) -> FloatArray:
        """The distance between each of the `pairs`."""
        i, j = pairs(len(self.stations))
        return np.asarray(np.hypot(*(self.positions_m[j] - self.positions_m[i]).T))


@cache
def pairs(sensors: int) -> tuple[IntArray, IntArray]:
    """The indices i < j of every pair, in the order that all arrays of pairs have."""
    i, j = np.triu_indices(sensors, 1)
    return i, j


@cache
def triangles(sensors: int) -> IntArray:
    """A row of indices i < j < k for every triplet."""
    return np.array(list(combinations(range(sensors), 3)))


def find_array(recording: Recording, stations: Mapping[str, Station] | None) -> Array:
    """One channel for each place: its pressure sensor, or else its vertical.

    A station's sensors count apart if their location codes have positions of their own. They are
    in the order of the station table, if there is one.
    """
    places = sensor_places(recording, stations)
    chosen: dict[tuple[str, str, tuple[float, float] | None], Channel] = {}
    ranked = sorted(recording.channels.values(), key=lambda channel: -channel.rate_hz)
    for own in channels_by_station(recording).values():
        best = best_channels(own, lambda channel: channel.rate_hz)
        kind = sensor_kind((best.get("pressure") or next(iter(best.values()))).id)
        for one in (one for one in ranked if one in own and sensor_kind(one.id) == kind):
            position = places[one.id].position if one.id in places else None
            chosen.setdefault((one.network, one.station, position), one)
    if len(chosen) < 3 <= len({(c.network, c.station, c.location) for c in ranked}):
        raise InputError(
            f"A bearing needs three sensors or more, and those of {ranked[0].station} have no "
            "positions of their own. Give StationXML with each channel's position, or a station "
            "table with a column named location."
        )
    check_count([channel.station for channel in chosen.values()])
    if missing := [channel.station for channel in chosen.values() if channel.id not in places]:
        remedy = "Add a row to the station table." if stations else "Give --stations."
        raise InputError(f"No position (coordinates) for {', '.join(missing)}. {remedy}")
    order = list(places)
    channels = tuple(sorted(chosen.values(), key=lambda channel: order.index(channel.id)))
    known = Places.of(recording.stations, stations)
    for one in channels:
        _check_unmoved(recording, one, known.elsewhere(places[one.id]))
    sensors = Counter(channel.station for channel in channels)
    sites = tuple(
        replace(places[one.id], location=one.location if sensors[one.station] > 1 else None)
        for one in channels
    )
    array = Array(channels, sites, layout_m(sites))
    if any(channel.rate_hz > 1.001 * array.rate_hz for channel in array.channels):
        warn(f"The sensors' rates differ; all are resampled to the lowest, {array.rate_hz:g} Hz.")
    return array


def _check_unmoved(
    recording: Recording, channel: Channel, elsewhere_ns: Sequence[tuple[int, int]]
) -> None:
    """Refuse data from two positions of a sensor, since one layout cannot serve for both."""
    for span_ns in elsewhere_ns:
        part = recording.select([channel.id], *span_ns)
        if not (other := part.channels.get(channel.id)):
            continue
        start_ns, end_ns = max(other.start_ns, span_ns[0]), min(other.end_ns, span_ns[1])
        other_s = min(recorded_s(part, channel.id), (end_ns - start_ns) / SECOND_NS)
        if other_s > min(_SLIVER * recorded_s(recording, channel.id), _SLIVER_S):
            raise InputError(
                f"{channel.station} has data from two positions, and a bearing needs one. Its data "
                f"from {format_time(start_ns)[:10]} to {format_time(end_ns)[:10]} are of another "
                "epoch than the rest. Give the data of one deployment at a time. For `process`, "
                "write one cruise file for each deployment."
            )


def listed_sensors(stations: Mapping[str, Station] | None) -> tuple[Station, ...]:
    """Every sensor of a table: each station or, where they are listed apart, each of its own."""
    places, sensors = Places.of(stations), list[Station]()
    for code, station in places.items():
        own = {one.location: one for one in places.candidates(code) if one.location is not None}
        sensors += own.values() if len(own) > 1 else [station]
    return tuple(sensors)


def check_count(codes: Sequence[str]) -> None:
    if len(codes) < 3:
        raise InputError(
            f"A bearing needs three sensors or more; found: {', '.join(codes) or 'none'}."
        )


def layout_m(stations: Sequence[Station]) -> FloatArray:
    """(east, north) from the first station, for a layout that can give a bearing."""
    positions_m = east_north_m([station.position for station in stations], stations[0].position)
    if not has_width(positions_m, np.ones(len(stations), bool)):
        raise InputError(
            f"{', '.join(s.name for s in stations)} lie on one line (collinear), so they cannot "
            "give a bearing. Check their positions."
        )
    return positions_m


def has_width(positions_m: FloatArray, members: BoolArray) -> BoolArray:
    """Whether each row's ``members`` span a plane.

    >>> has_width(np.array([[0, 0], [1, 0], [2, 0], [0, 1]]), np.eye(4) == 0).tolist()
    [True, True, True, False]
    """
    weights = members[..., None]
    middle = (weights * positions_m).sum(-2) / np.maximum(weights.sum(-2), 1)
    centred = weights * (positions_m - middle[..., None, :])
    spread = np.linalg.eigvalsh(centred.mT @ centred)
    return np.asarray(spread[..., 0] > _FLATTEST**2 * spread[..., 1])


def clock_covariance(array: Array, clocks: Clocks, times_ns: IntArray) -> FloatArray:
    """The covariance, in s², of the sensors' clock errors at each time.

    An error that all sensors share moves no bearing. So a clock that times several sensors errs
    alike on them, and the part that the clocks of one solution share is common to those clocks.
    """
    whole, shared = np.zeros((2, len(times_ns), len(array.channels)))
    which = np.full(whole.shape, -1)
    numbers = {clock: number for number, clock in enumerate(clocks)}
    for sensor, channel in enumerate(array.channels):
        for clock, rows in clocks.assign(channel.station, channel.network, times_ns):
            stamps_ns = clock.to_instrument(times_ns[rows])
            whole[rows, sensor] = np.nan_to_num(clock.sigma_s(stamps_ns)) ** 2
            shared[rows, sensor] = clock.shared_sigma_s(stamps_ns) ** 2
            which[rows, sensor] = numbers[clock]
    own = np.sqrt(np.maximum(whole - shared, 0))
    covariance = (which[:, :, None] == which[:, None, :]) * own[:, :, None] * own[:, None, :]
    # The shared part counts only against a sensor whose clock is not of that solution.
    solved = shared > 0
    common = shared.max(axis=1) * ~solved.all(axis=1)
    return np.asarray(covariance + common[:, None, None] * solved[:, :, None] * solved[:, None, :])


def in_doubt(array: Array, clocks: Clocks, times_ns: IntArray) -> BoolArray:
    """The times at which a sensor's clock is already known to have stepped, or perhaps to have."""
    found = np.zeros(len(times_ns), bool)
    for channel in array.channels:
        for clock, rows in clocks.assign(channel.station, channel.network, times_ns):
            stamps_ns = clock.to_instrument(times_ns[rows])
            found[rows] |= clock.questionable(stamps_ns, stamps_ns) & (not clock.dispute)
    return found


def calibration_covariance(array: Array, slowness: FloatArray) -> FloatArray:
    """The covariance, in s², of the arrivals' errors that a calibration leaves, for each wave.

    A sensor's errors of position δ and of clock offset ε make a wave of slowness p late by p·δ + ε.
    An error in the array's scale makes it late in proportion to p·x.
    """
    own = np.zeros((len(array.stations), 3, 3))
    for covariance, station in zip(own, array.stations, strict=True):
        covariance[np.triu_indices(3)] = station.covariance or 0
        covariance += np.triu(covariance, 1).T
    slopes = np.c_[slowness, np.ones(len(slowness))]
    variances = np.einsum("wi,kij,wj->wk", slopes, own, slopes).clip(0)
    late_s = max(station.sigma_scale for station in array.stations) * slowness @ array.positions_m.T
    return np.asarray(np.eye(len(own)) * variances[:, None] + late_s[:, None] * late_s[:, :, None])


def warn_of_clocks(array: Array, clocks: Clocks) -> None:
    """Name the sensors whose share of a bearing's uncertainty is not known."""
    lost, unstated = [], []
    for channel in array.channels:
        own = clocks.of(channel.station, channel.network)
        if not all(clock.measured for clock in own):
            lost.append(channel.station)
        elif any(c.station and np.isnan(c.sigma_s(c.knots[-1].instrument_ns)) for c in own):
            unstated.append(channel.station)
    if len({(channel.network, channel.station) for channel in array.channels}) == 1:
        return  # one clock times them all
    if lost:
        warn(
            f"{', '.join(lost)}: the clock's drift was lost. Any drift turns the bearings, and "
            "their σ does not show it. `bearing clocks` can measure it."
        )
    if unstated:
        warn(f"{', '.join(unstated)}: the clock states no uncertainty, so σ has no share for it.")

"""The skews of an array's sensors: their rows, their files, and the clocks that they give."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from seatime._arrays import FloatArray, IntArray
from seatime._files import PathLike
from seatime._tables import write_table
from seatime._times import SECOND_NS, format_time
from seatime.bearing._rows import rows_of
from seatime.clock import Clock, Clocks, Knot, SkewDifference, Spread, Step, write_clocks
from seatime.earth import Station, write_stations
from seatime.errors import warn

SKEW_FILES = "sensors.csv", "skews.csv", "sounds.csv", "clocks.json", "offset_stations.csv"


@dataclass(frozen=True)
class SensorSkew:
    """How far a sensor's times are ahead of the first sensor's, with the stated clocks applied.

    ``skew_s`` and its standard deviation ``sigma_s`` hold at the result's ``epoch_ns``.
    ``drift_ppm`` is the mean rate. What is not determined is NaN, and ``reason`` says why.
    """

    station: str
    network: str | None
    location: str | None
    skew_s: float = math.nan
    sigma_s: float = math.nan
    drift_ppm: float = math.nan
    sigma_drift_ppm: float = math.nan
    reason: str | None = None


@dataclass(frozen=True)
class SkewSeries:
    """``skews_s[sensor, time]`` over a stretch with no step, and their ``covariance`` over time.

    ``own_sigmas_s`` divides the errors among all the sensors, the first included. ``heard`` marks
    the times from the first sound to the last; the others are extrapolated.
    """

    times_ns: IntArray
    heard: np.ndarray
    skews_s: FloatArray
    covariance: FloatArray
    own_sigmas_s: FloatArray

    @property
    def sigmas_s(self) -> FloatArray:
        return np.sqrt(np.abs(np.diagonal(self.covariance, axis1=1, axis2=2)))


@dataclass(frozen=True)
class Doubt:
    """A span in which some ``sounds`` do not fit, as if a clock had stepped by ``size_s``."""

    start_ns: int
    end_ns: int
    size_s: float
    sounds: int


def doubt_s(doubts: Sequence[Doubt], times_ns: IntArray) -> FloatArray:
    """What the doubts add to the sigma of each clock at these times."""
    sizes_s = np.zeros(len(times_ns))
    for one in doubts:
        inside = (one.start_ns <= times_ns) & (times_ns <= one.end_ns)
        sizes_s[inside] = np.maximum(sizes_s[inside], one.size_s)
    return sizes_s


@dataclass(frozen=True)
class Sound:
    """A sound's direction and speed across the array, as stamped and with the skews removed."""

    time_ns: int
    stamped_back_azimuth_deg: float
    stamped_speed_m_s: float
    back_azimuth_deg: float
    speed_m_s: float
    used: bool


@dataclass(frozen=True)
class ArraySkews:
    """What `measure_skews` found.

    ``sensors`` are in the order of the station table, and ``series`` follows their skews through
    time, in one piece for each stretch between steps. ``directions`` counts the distinct directions
    of the ``sounds``, and ``speed_m_s`` is their speed. ``misplaced_m`` is how far one sensor would
    have to be from its listed position to distort the array as is seen. In each of the ``doubts``
    a clock may have stepped, and the sigmas are wider by as much.
    """

    sensors: tuple[SensorSkew, ...]
    epoch_ns: int | None
    series: tuple[SkewSeries, ...]
    sounds: tuple[Sound, ...]
    directions: int
    speed_m_s: float
    misplaced_m: float
    stations: tuple[Station, ...]
    span_ns: tuple[int, int]
    max_skew_s: float
    stated: Clocks
    already_corrected: bool  # whether some records are marked so, and take no clock
    doubts: tuple[Doubt, ...] = ()
    _applied: Clocks | None = field(default=None, repr=False)  # where not the ``stated`` ones

    @property
    def determined(self) -> bool:
        """Whether any skew is known."""
        return bool(self.series)

    def as_json(self) -> dict[str, Any]:
        """The result in plain values."""
        return {
            "sensors": rows_of(self.sensors),
            "epoch": None if self.epoch_ns is None else format_time(self.epoch_ns),
            "skews": self.rows(),
            "sounds": sum(sound.used for sound in self.sounds),
            "directions": self.directions,
            "speed_m_s": self.speed_m_s,
            "misplaced_m": self.misplaced_m,
            "doubts": rows_of(self.doubts),
        }

    def rows(self) -> list[dict[str, Any]]:
        """Each sensor's skew at each time, from the first sound to the last."""
        return [
            {key: vars(sensor)[key] for key in ("station", "network", "location")}
            | {"time": format_time(time_ns), "skew_s": skew_s, "sigma_s": sigma_s}
            for k, sensor in self._known()
            for one in self.series
            for time_ns, skew_s, sigma_s in zip(
                *(v[one.heard].tolist() for v in (one.times_ns, one.skews_s[k], one.sigmas_s[k])),
                strict=True,
            )
        ]

    def write(self, folder: PathLike) -> None:
        """Write sensors.csv, skews.csv, sounds.csv and, if the skews are known, clocks.json.

        Where no clock can hold the skews, offset_stations.csv has them as constant offsets.
        """
        folder = Path(folder)
        columns = "station", "network", "location", "time", "skew_s", "sigma_s"
        sounds = [name.removesuffix("_ns") for name in Sound.__annotations__]
        write_table(folder / "sensors.csv", [*SensorSkew.__annotations__], rows_of(self.sensors))
        write_table(folder / "skews.csv", columns, self.rows())
        write_table(folder / "sounds.csv", sounds, rows_of(self.sounds))
        if clocks := self.clocks():
            write_clocks(clocks, folder / "clocks.json")
            return
        (folder / "clocks.json").unlink(missing_ok=True)  # an earlier run's would pass for this
        if self.determined:
            offsets = np.nan_to_num([sensor.skew_s for sensor in self.sensors]).tolist()
            write_stations(
                folder / "offset_stations.csv",
                (
                    replace(site, clock_offset_s=site.clock_offset_s + offset_s)
                    for site, offset_s in zip(self.stations, offsets, strict=True)
                ),
            )
            warn(
                "No clock can hold these skews: the sensors share a station code, or their records "
                f"are marked as corrected. Give {folder / 'offset_stations.csv'} as the station "
                "table instead. It has each skew as a constant, and follows no drift."
            )

    def clocks(self) -> Clocks:
        """The stated clocks with the skews added, for `track`. The first sensor sets the time.

        There are none if the skews are not determined, or if no clock can hold them.
        """
        if not self._fit_clocks:
            return Clocks()
        known = dict(self._known())
        return Clocks(
            tuple(
                clock
                for k, one in enumerate(self.sensors)
                for clock in (
                    self._clocks_of(k) if k in known else self.stated.of(one.station, one.network)
                )
            )
        )

    def differences(self) -> list[SkewDifference]:
        """The skews of the raw time stamps against the first sensor's, for a network's solution.

        The errors at different times are not independent. The part that all share is the bias. The
        rest is enlarged until no combination of the times seems better known than it is.
        """
        names = [".".join(filter(None, [one.network, one.station])) for one in self.sensors]
        found = []
        for k, _ in self._known()[1:] if self._fit_clocks else ():
            for one in self.series:
                times_ns, covariance = one.times_ns[one.heard], one.covariance[k]
                covariance = covariance[np.ix_(one.heard, one.heard)]
                covariance = covariance + 1e-4 * np.diag(np.diag(covariance))
                bias_s2 = 1 / np.linalg.inv(covariance).sum()
                own_s = np.sqrt(np.maximum(np.diag(covariance) - bias_s2, 1e-12))
                excess = np.linalg.eigvalsh((covariance - bias_s2) / np.outer(own_s, own_s))[-1]
                own_s *= math.sqrt(max(excess, 1))
                if len(self.series) > 1:  # the pieces do not share their bias
                    own_s, bias_s2 = np.sqrt(own_s**2 + len(own_s) * bias_s2), 0.0
                raw_s = one.skews_s[k, one.heard] + self._stated(k, times_ns)[0]
                raw_s -= self._stated(0, times_ns)[0]
                found += [
                    SkewDifference(
                        names[k],
                        names[0],
                        int(time_ns),
                        float(skew_s),
                        float(sigma_s),
                        math.sqrt(bias_s2),
                        one is not self.series[0] and bool(time_ns == times_ns[0]),
                    )
                    for time_ns, skew_s, sigma_s in zip(times_ns, raw_s, own_s, strict=True)
                ]
        return found

    @property
    def _fit_clocks(self) -> bool:
        stations = {(one.network, one.station) for one in self.sensors}
        return self.determined and not self.already_corrected and len(stations) == len(self.sensors)

    def _known(self) -> list[tuple[int, SensorSkew]]:
        return [(k, sensor) for k, sensor in enumerate(self.sensors) if not sensor.reason]

    def _assigned(self, sensor: SensorSkew, times_ns: IntArray) -> list[tuple[Clock, IntArray]]:
        """The clocks that timed the sounds, each with its rows of these times."""
        return (self._applied or self.stated).assign(sensor.station, sensor.network, times_ns)

    def _stated(self, k: int, times_ns: IntArray) -> tuple[FloatArray, FloatArray]:
        """A sensor's skew by its stated clock, and its sigma: with none, the largest sought."""
        skews_s, sigmas_s = np.zeros(len(times_ns)), np.full(len(times_ns), np.nan)
        sensor = self.sensors[k]
        for clock, rows in self._assigned(sensor, times_ns):
            stamps_ns = clock.to_instrument(times_ns[rows])
            skews_s[rows], sigmas_s[rows] = clock.skew_s(stamps_ns), clock.sigma_s(stamps_ns)
        return skews_s, np.nan_to_num(sigmas_s, nan=self.max_skew_s)

    def _clocks_of(self, k: int) -> Iterator[Clock]:
        """One clock for each of the sensor's stated ones that has data."""
        sensor = self.sensors[k]
        measured_ns = np.concatenate([one.times_ns for one in self.series])
        skews_s = np.concatenate([one.skews_s[k] for one in self.series])
        own_s = np.concatenate([one.own_sigmas_s[k] for one in self.series])
        steps = [
            (int(a.times_ns[-1]), int(b.times_ns[0]), float(b.skews_s[k, 0] - a.skews_s[k, -1]))
            for a, b in pairwise(self.series)
        ]
        stated = self.stated.of(sensor.station, sensor.network)
        bends_ns = [int(c.to_utc(knot.instrument_ns)) for c in stated for knot in c.knots]
        for one in self.doubts:  # the sigma rises within a second
            edges_ns = one.start_ns - SECOND_NS, one.start_ns, one.end_ns, one.end_ns + SECOND_NS
            bends_ns += edges_ns
        inside_ns = [t for t in bends_ns if self.span_ns[0] < t < self.span_ns[1]]
        times_ns = np.unique([*measured_ns.tolist(), *self.span_ns, *inside_ns])
        since = times_ns - times_ns[0], measured_ns - times_ns[0]
        skews_s = np.interp(*since, skews_s)
        own_s = np.interp(*since, own_s, self.max_skew_s, self.max_skew_s)
        own_s = np.hypot(own_s, doubt_s(self.doubts, times_ns))
        shared_s = self._stated(0, times_ns)[1]
        lost = [(Clock(station="", source="none"), np.arange(len(times_ns)))]
        for clock, rows in self._assigned(sensor, times_ns) or lost:
            if len(rows) < 2:
                continue
            stamps_ns = clock.to_instrument(times_ns[rows])
            drifts_s = (clock.drift_s(stamps_ns) + skews_s[rows]).tolist()
            at_ns = (stamps_ns + np.rint(skews_s[rows] * SECOND_NS).astype(np.int64)).tolist()
            sigmas_s = np.hypot(own_s[rows], shared_s[rows]).tolist()
            stamp_of = dict(zip(times_ns[rows].tolist(), at_ns, strict=True))
            added = [
                Step((stamp_of[a] + stamp_of[b]) // 2, size_s, (stamp_of[a], stamp_of[b]))
                for a, b, size_s in steps
                if k and a in stamp_of and b in stamp_of
            ]
            yield Clock(
                station=sensor.station,
                network=sensor.network,
                source="combined" if clock.measured and clock in stated else "noise",
                knots=tuple(map(Knot, at_ns, drifts_s, sigmas_s)),
                leaps=clock.leaps if clock.measured else (),
                leaps_in_data=clock.leaps_in_data,
                origin=f"sounds that crossed the array, against {self.sensors[0].station}",
                band=tuple(map(Spread, at_ns, sigmas_s, shared_s[rows].tolist())),
                steps=(*clock.steps, *added),
                doubts_ns=tuple(
                    (stamp_of[one.start_ns], stamp_of[one.end_ns])
                    for one in self.doubts
                    if one.start_ns in stamp_of and one.end_ns in stamp_of
                ),
            )

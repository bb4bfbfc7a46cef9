"""A network's data return, by station and in all (Stähler et al. 2016, Tables 3 and 1)."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

from seatime._times import format_time
from seatime.quality._availability._timelines import Availability
from seatime.recording import sensor_kind

_THROUGHOUT = 0.99  # of the deployment
_FAILED = 0.05  # a sensor that was alive for less of its record than this has failed


@dataclass(frozen=True)
class StationReturn:
    """One station. A sensor's days are the mean of its channels' days that are good or noisy.

    Its status is good, noisy or failed, and None where there is no such sensor.
    """

    station: str
    start_ns: int
    end_ns: int
    last_sample_ns: int | None
    deployment_days: float
    record_days: float
    rate_hz: float | None
    seismometer_days: float | None
    seismometer: str | None
    hydrophone_days: float | None
    hydrophone: str | None
    category: str
    network: str | None = None

    def row(self) -> dict[str, Any]:
        """The fields as plain values, with times as text, for JSON and `data_return.csv`."""
        return {
            key.removesuffix("_ns"): format_time(value)
            if key.endswith("_ns") and value is not None
            else value
            for key, value in asdict(self).items()
        }


@dataclass(frozen=True)
class DataReturn:
    """The stations, how many are in each category, and the totals of their days.

    A sensor's percent is of the deployment days of the stations that have one.
    """

    stations: tuple[StationReturn, ...]
    categories: dict[str, int]
    deployment_days: float
    seismometer_days: float
    seismometer_percent: float | None
    hydrophone_days: float
    hydrophone_percent: float | None

    def as_json(self) -> dict[str, Any]:
        """The totals and each station's `StationReturn.row`."""
        return asdict(self) | {"stations": [one.row() for one in self.stations]}


def data_return(channels: Iterable[Availability]) -> DataReturn:
    """The days that each station and the network returned, from `availability`'s ``channels``."""
    by_station = defaultdict(list)
    for one in channels:
        by_station[tuple(one.channel.split(".")[:2])].append(one)
    stations = tuple(_station(code, own) for (_, code), own in by_station.items())
    return DataReturn(
        stations,
        dict(Counter(station.category for station in stations)),
        sum(station.deployment_days for station in stations),
        *_total([(station.seismometer_days, station.deployment_days) for station in stations]),
        *_total([(station.hydrophone_days, station.deployment_days) for station in stations]),
    )


def _total(days: list[tuple[float | None, float]]) -> tuple[float, float | None]:
    got = sum(data or 0.0 for data, _ in days)
    possible = sum(deployed for data, deployed in days if data is not None)
    return got, 100 * got / possible if possible else None


def _station(code: str, channels: list[Availability]) -> StationReturn:
    days = channels[0].days()
    sensors = {
        name: _sensor([one for one in channels if sensor_kind(one.channel) in kinds])
        for name, kinds in (
            ("seismometer", ("vertical", "horizontal")),
            ("hydrophone", ("pressure",)),
        )
    }
    working = {name: got for name, (got, status) in sensors.items() if got and status != "failed"}
    if all(got is None for got, _ in sensors.values()):  # no channel's code names its sensor
        got, status = _sensor(channels)
        working = {"unknown": got} if got and status != "failed" else {}
    category = "no data"
    if working:
        lost = any(status == "failed" for _, status in sensors.values())
        which = f"{next(iter(working))} only" if lost else "all sensors"
        whole = min(working.values()) >= _THROUGHOUT * days
        category = f"{which}, {'throughout' if whole else 'in part'}"
    ends = [
        int(one.edges_ns[-2 if one.states[-1] == "missing" else -1])
        for one in channels
        if one.percent
    ]
    return StationReturn(
        code,
        int(channels[0].edges_ns[0]),
        int(channels[0].edges_ns[-1]),
        max(ends, default=None),
        days,
        max(one.percent for one in channels) / 100 * days,
        max((one.rate_hz for one in channels if one.rate_hz), default=None),
        *sensors["seismometer"],
        *sensors["hydrophone"],
        category,
        channels[0].channel.split(".")[0] or None,
    )


def _sensor(channels: list[Availability]) -> tuple[float | None, str | None]:
    if not channels:
        return None, None
    good, noisy, dead = (
        sum(one.days(state) for one in channels) / len(channels)
        for state in ("good", "noisy", "dead")
    )
    if good + noisy <= _FAILED * (good + noisy + dead):
        return good + noisy, "failed"
    return good + noisy, "noisy" if noisy > good else "good"

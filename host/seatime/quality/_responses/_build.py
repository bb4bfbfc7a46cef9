"""StationXML from a network file."""

from dataclasses import replace
from datetime import date, datetime
from typing import TYPE_CHECKING, Any

from seatime import __version__
from seatime._files import PathLike
from seatime._times import from_datetime
from seatime.errors import InputError
from seatime.quality._responses._instruments import (
    LOGGERS,
    SENSORS,
    Logger,
    Sensor,
    build_response,
    preset,
)
from seatime.recording import sensor_kind

if TYPE_CHECKING:
    from seatime.quality._responses._network_file import StationTable


def build_inventory(path: PathLike) -> Any:
    """The ``obspy.Inventory`` that a network file describes (see docs/responses.md).

    ``path`` is the network file, in TOML. The result is an ``obspy.Inventory``.
    """
    from obspy.core import inventory as seed

    from seatime.quality._responses._network_file import read_network  # pydantic is slow to load

    spec = read_network(path)
    sensors = SENSORS | {name: own.made(name) for name, own in spec.sensor.items()}
    for name, piezo in spec.hydrophone.items():
        sensors[name] = Sensor.hydrophone(**piezo.model_dump(), description=name)
    loggers = dict(LOGGERS)
    for name, own in spec.logger.items():
        firs = tuple((tuple(fir.coefficients), fir.decimation) for fir in own.fir)
        loggers[name] = Logger(name, own.counts_per_v, firs)
    stations = []
    for station in spec.station:
        try:
            stations.append(_station(station, sensors, preset(loggers, "logger", station.logger)))
        except InputError as error:
            raise InputError(f"{path}, station {station.code}: {error}") from error
    network = seed.Network(spec.network, stations)
    return seed.Inventory([network], "seatime", module=f"seatime {__version__}", module_uri=None)


def _station(spec: "StationTable", sensors: dict[str, Sensor], logger: Logger) -> Any:
    from obspy.core import inventory as seed

    dates = {"start_date": _time(spec.start), "end_date": spec.end and _time(spec.end)}
    if spec.end and dates["end_date"] <= dates["start_date"]:
        raise InputError(f"its end, {spec.end}, is not after its start, {spec.start}.")
    place = spec.latitude, spec.longitude, -spec.depth_m
    channels = []
    for own in spec.channels:
        sensor = preset(sensors, "sensor", own.sensor)
        if own.sensitivity is not None:
            sensor = replace(sensor, sensitivity=own.sensitivity)
        horizontal = sensor_kind(own.code) == "horizontal"
        azimuth = 90.0 if horizontal and own.code[-1] in "2E" else 0.0
        channel = seed.Channel(own.code, spec.location, *place, 0.0, **dates)
        channel.sample_rate = spec.rate_hz
        channel.dip = (0.0 if horizontal else -90.0) if own.dip is None else own.dip
        channel.azimuth = azimuth if own.azimuth is None else own.azimuth
        if own.azimuth is None and horizontal and own.code[-1] not in "NE":
            channel.azimuth.lower_uncertainty = channel.azimuth.upper_uncertainty = 180.0
        channel.sensor = seed.Equipment(description=sensor.description)
        channel.data_logger = seed.Equipment(description=logger.description)
        channel.response = build_response(sensor, logger, spec.rate_hz, own.gain)
        channels.append(channel)
    return seed.Station(spec.code, *place, channels, site=seed.Site(spec.code), **dates)


def _time(moment: datetime | date) -> Any:
    from obspy import UTCDateTime

    if not isinstance(moment, datetime):
        moment = datetime(moment.year, moment.month, moment.day)
    return UTCDateTime(ns=from_datetime(moment))

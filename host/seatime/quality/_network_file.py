"""StationXML from a short TOML description of a network's instruments."""

import math
import tomllib
from dataclasses import replace
from datetime import date, datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from seatime import __version__
from seatime._files import PathLike, read_bytes
from seatime._times import from_datetime
from seatime.errors import InputError
from seatime.quality._instruments import LOGGERS, SENSORS, Logger, Sensor, build_response, preset
from seatime.quality._sensors import sensor_kind

_LIMIT_MB = 20
_Positive = Annotated[float, Field(gt=0)]
_Code = Annotated[str, Field(pattern=r"^[A-Za-z0-9-]{1,8}$")]
_Roots = list[float | tuple[float, float]]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class _Sensor(_Table):
    sensitivity: float
    unit: Literal["m", "m/s", "m/s2", "Pa"]
    zeros: _Roots = []
    poles: _Roots = []
    roots_in: Literal["rad/s", "Hz"] = "rad/s"
    frequency_hz: _Positive = 1.0

    def made(self, name: str) -> Sensor:
        scale = 2 * math.pi if self.roots_in == "Hz" else 1.0
        zeros, poles = (
            tuple(scale * (complex(*r) if isinstance(r, tuple) else complex(r)) for r in roots)
            for roots in (self.zeros, self.poles)
        )
        return Sensor(name, self.unit, self.sensitivity, zeros, poles, self.frequency_hz)


class _Hydrophone(_Table):
    sensitivity: float
    capacitance_f: _Positive
    resistance_ohm: _Positive
    amplifier_capacitance_f: _Positive = math.inf


class _Fir(_Table):
    coefficients: Annotated[list[float], Field(min_length=1)]
    decimation: Annotated[int, Field(ge=1)]


class _Logger(_Table):
    counts_per_v: _Positive
    fir: list[_Fir] = []


class _Channel(_Table):
    code: _Code
    sensor: str
    gain: float = 1.0
    sensitivity: float | None = None
    dip: Annotated[float, Field(ge=-90, le=90)] | None = None
    azimuth: Annotated[float, Field(ge=0, lt=360)] | None = None


class _Station(_Table):
    code: _Code
    latitude: Annotated[float, Field(ge=-90, le=90)]
    longitude: Annotated[float, Field(ge=-180, le=180)]
    depth_m: float
    start: datetime | date
    end: datetime | date | None = None
    location: Annotated[str, Field(pattern=r"^[A-Za-z0-9]{0,8}$")] = ""
    logger: str
    rate_hz: _Positive
    channels: list[_Channel]


class _Network(_Table):
    version: Literal[1] = 1
    network: _Code
    sensor: dict[str, _Sensor] = {}
    hydrophone: dict[str, _Hydrophone] = {}
    logger: dict[str, _Logger] = {}
    station: list[_Station]


def build_inventory(path: PathLike) -> Any:
    """The ``obspy.Inventory`` that a network file describes (see docs/responses.md)."""
    from obspy.core import inventory as seed

    spec = _read(path)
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


def _read(path: PathLike) -> _Network:
    try:
        text = read_bytes(path, "network file", _LIMIT_MB).decode("utf-8-sig")
        return _Network.model_validate(tomllib.loads(text))
    except (UnicodeDecodeError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"{path}: not valid UTF-8 TOML ({error}).") from error
    except ValidationError as error:
        first = error.errors()[0]
        where = " ".join(str(key + 1 if isinstance(key, int) else key) for key in first["loc"])
        raise InputError(f"{path}: {where}: {first['msg']}.") from error


def _station(spec: _Station, sensors: dict[str, Sensor], logger: Logger) -> Any:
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

"""The network file: a short TOML description of stations and their instruments."""

import math
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from seatime._files import PathLike
from seatime._toml import read_model
from seatime.quality._responses._instruments import Sensor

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


class StationTable(_Table):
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


class NetworkTable(_Table):
    version: Literal[1] = 1
    network: _Code
    sensor: dict[str, _Sensor] = {}
    hydrophone: dict[str, _Hydrophone] = {}
    logger: dict[str, _Logger] = {}
    station: list[StationTable]


def read_network(path: PathLike) -> NetworkTable:
    """The tables of a network file, checked."""
    return read_model(Path(path), NetworkTable, "network file")

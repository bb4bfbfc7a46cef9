"""The cruise file."""

import tomllib
from pathlib import Path

from pydantic import BaseModel, ConfigDict, ValidationError

from seatime._files import read_bytes
from seatime.errors import InputError


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Array(_Section):
    name: str
    stations: list[str]
    bands_hz: tuple[tuple[float, float], ...] | None = None
    window_s: float | None = None
    speed_m_s: tuple[float, float] | None = None


class Cruise(_Section):
    version: int = 1
    name: str
    data: list[str]
    inventory: str | None = None
    stations: str | None = None
    clock: list[str] = []
    catalog: str | None = None
    array: list[Array] = []


def read_cruise(path: Path) -> Cruise:
    try:
        return Cruise(**tomllib.loads(read_bytes(path, "cruise file", 10).decode("utf-8-sig")))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path}: not valid TOML: {error}.") from error
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{path}: {'.'.join(map(str, first['loc']))}: {first['msg']}.") from error

"""The cruise file's keys. docs/processing.md describes each."""

import os
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PositiveFloat,
    PositiveInt,
    ValidationInfo,
    model_validator,
)

from seatime._recorder_names import RecorderName
from seatime.cruise._toml import read_model
from seatime.errors import InputError

FORMAT_VERSION = 1


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    found = Path(info.context or "", path)
    if not found.exists() and not set("*?[") & set(str(path)):
        raise ValueError(f"there is no {found}. Paths are relative to the cruise file")
    return found


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError(f"{pair[0]:g} must be below {pair[1]:g}")
    return pair


def _known(version: int) -> int:
    if version != FORMAT_VERSION:
        raise ValueError(f"this seatime reads version {FORMAT_VERSION}, not {version}. Update it")
    return version


_ONE_OR_MORE = BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
Input = Annotated[Path, AfterValidator(_beside_the_file)]
Inputs = Annotated[tuple[Input, ...], _ONE_OR_MORE]
Names = Annotated[tuple[str, ...], _ONE_OR_MORE]
Range = Annotated[tuple[PositiveFloat, PositiveFloat], AfterValidator(_rising)]


class Section(BaseModel):
    """A table of the file. A key that is None is left to the method's own default."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    def given(self, *besides: str) -> dict[str, Any]:
        """The keys that have a value, as keyword arguments for the method."""
        return {key: value for key, value in self if value is not None and key not in besides}


class Tables(Section):
    columns: dict[str, str] | None = None
    units: dict[str, str] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    worksheet: str | None = None
    time_zone: str | None = None
    ignore: tuple[str, ...] | None = None


class Skews(Section):
    leap_seconds: Input | None = None
    leaps_in_skews: bool | None = None
    leaps_in_data: bool | None = None
    opposite_sign: bool | None = None
    zero_skew: Literal["lost", "measured"] | None = None
    ageing: float | str | dict[str, float | str] | None = None


class Recorder(Section):
    files: Input
    station: str = ""
    channels: Names = ()

    def named(self) -> RecorderName:
        return RecorderName(os.path.abspath(self.files), self.station, ",".join(self.channels))  # noqa: PTH100

    @model_validator(mode="after")
    def _valid_codes(self) -> Self:
        try:
            self.named()
        except InputError as error:
            raise ValueError(str(error)) from error
        return self


class Correct(Section):
    write: bool = True
    format: Literal["same", "mseed2", "mseed3"] = "same"
    layout: Literal["mirror", "sds"] = "mirror"
    if_corrected: Literal["refuse", "keep"] = "keep"
    extrapolate: bool = False
    resample: bool = False


class Teleseismic(Section):
    cross_check: bool = True
    min_magnitude: float | None = None
    max_skew_s: PositiveFloat | None = None
    keep_oceanic: bool | None = None
    ellipticity: bool | None = None
    channel: str | None = None


class Solve(Section):
    straight: bool = False
    trust: Names = ()


class Noise(Section):
    band_hz: Range | None = None
    velocity_m_s: PositiveFloat | None = None
    dispersion: Input | None = None
    stations: Names | None = None
    references: Names | None = None
    method: Literal["ols", "wls", "wls-mean", "illumination"] = "illumination"
    channel: str | None = None
    stack_days: PositiveFloat | None = None
    min_days: PositiveFloat | None = None
    min_pairs: PositiveInt | None = None
    max_skew_s: PositiveFloat | None = None

    @model_validator(mode="after")
    def _one_velocity(self) -> Self:
        if self.velocity_m_s and self.dispersion:
            raise ValueError("give either velocity_m_s or a dispersion table, not both")
        return self


class Locate(Section):
    surveys: Annotated[Inputs, Field(min_length=1)]
    names: dict[str, str] | None = None
    turnaround_s: Annotated[float, Field(ge=0, lt=2)] | None = None
    ship_motion: bool | None = None
    transducer_m: tuple[float, float] | None = None
    draft_m: float | None = None
    profile: Input | None = None


class Orient(Section):
    run: bool = True
    min_magnitude: float | None = None
    max_events: Annotated[int, Field(ge=3)] | None = None
    reversed: Names | None = None


class Leveler(Section):
    description: str | None = None
    threshold_deg: Annotated[float, Field(ge=0, le=90)] | None = None
    accuracy_deg: Annotated[float, Field(ge=0, le=90)] | None = None


class Quality(Section):
    channels: Names = ("*",)
    ppsd: bool = True
    availability: bool = True
    response_check: bool = True
    deglitch: bool = False
    deglitch_channels: Names | None = None
    denoise: bool = False
    units: Literal["m", "m/s", "m/s2", "Pa"] | None = None


class Array(Section):
    name: str
    stations: Annotated[Names, Field(min_length=1)]
    bands_hz: Annotated[tuple[Range, ...], Field(min_length=1)] | None = None
    window_s: PositiveFloat | None = None
    speed_m_s: Range | None = None
    min_correlation: Annotated[float, Field(ge=0, le=1)] | None = None
    max_closure_s: PositiveFloat | None = None
    mooring_sigma_m: Annotated[float, Field(ge=0)] | None = None
    check_clocks: bool = True
    sound_speed_m_s: PositiveFloat | None = None
    max_skew_s: PositiveFloat | None = None


class Floats(Section):
    raw: Input | None = None
    records: Inputs = ()
    synthetics: Inputs = ()
    tensors: Input | None = None
    bathymetry: Input | None = None
    water_depth_m: PositiveFloat | None = None

    @model_validator(mode="after")
    def _has_work(self) -> Self:
        if not self.raw and not (self.records and (self.synthetics or self.tensors)):
            raise ValueError("give raw, or records with synthetics or tensors")
        return self


class Cruise(Section):
    version: Annotated[int, AfterValidator(_known)] = FORMAT_VERSION
    name: str
    data: Inputs
    inventory: Inputs = ()
    stations: Input | None = None
    clock: Inputs = ()
    catalog: Input | None = None
    tables: Tables = Tables()
    skews: Skews = Skews()
    recorder: tuple[Recorder, ...] = ()
    correct: Correct = Correct()
    teleseismic: Teleseismic = Teleseismic()
    noise: Noise | None = None
    solve: Solve = Solve()
    locate: Locate | None = None
    orient: Orient = Orient()
    leveler: Leveler = Leveler()
    quality: Quality = Quality()
    array: tuple[Array, ...] = ()
    floats: Floats | None = None

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if not self.data and not self.floats:
            raise ValueError("data names no file or folder")
        names = [array.name for array in self.array]
        if twice := {name for name in names if names.count(name) > 1}:
            raise ValueError(f"two arrays are called {twice.pop()!r}")
        return self


def read_cruise(path: Path) -> Cruise:
    """Read a cruise file. Its paths come back joined to its folder, and are known to exist."""
    return read_model(path, Cruise)

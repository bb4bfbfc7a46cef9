"""The cruise file's tables. Most keys come from the settings of the methods, with their help."""

import os
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, PositiveFloat, model_validator

from seatime._recorder_names import RecorderName
from seatime._settings import Setting
from seatime._tables import TableOptions
from seatime._toml import read_model, sections_of
from seatime.bearing import SkewSettings, TrackSettings
from seatime.clock import ClockOptions
from seatime.cruise._section import Input, Inputs, Names, Section, with_keys
from seatime.drift import SolveSettings, TeleseismicSettings, read_dispersion
from seatime.errors import InputError
from seatime.mermaid import ResidualSettings
from seatime.recording import CorrectionSettings
from seatime.station import LocateSettings, OrientSettings

FORMAT_VERSION = 1
_Angle = Annotated[float, Field(ge=0, le=90)]


def _known(version: int) -> int:
    if version != FORMAT_VERSION:
        raise ValueError(f"this seatime reads version {FORMAT_VERSION}, not {version}. Update it")
    return version


@with_keys(TableOptions)
class Tables(Section):
    pass


@with_keys(ClockOptions)
class Skews(Section):
    pass


class Recorder(Section):
    files: Annotated[Input, Setting("The recorder's own files: a file, a folder or a glob.")]
    station: Annotated[
        str,
        Setting(
            "Their station, as STA, NET.STA or NET.STA.LOC. By default a file's name gives it.",
            "--recorder-station",
        ),
    ] = ""
    channels: Annotated[
        Names,
        Setting(
            "Their channels' codes in the recorder's order, or the name of a preset.",
            "--recorder-channels",
        ),
    ] = ()

    def named(self) -> RecorderName:
        return RecorderName(os.path.abspath(self.files), self.station, ",".join(self.channels))  # noqa: PTH100

    @model_validator(mode="after")
    def _valid_codes(self) -> Self:
        try:
            self.named()
        except InputError as error:
            raise ValueError(str(error)) from error
        return self


@with_keys(CorrectionSettings)
class Correct(Section):
    write: Annotated[
        bool, Setting("Write the corrected data. The other steps use the clocks either way.")
    ] = True
    # Not "again": the other steps take a record that is marked as corrected to be in UTC.
    if_corrected: Annotated[
        Literal["refuse", "keep"],
        Setting(
            "What to do with records that are corrected already: refuse them, or keep them as "
            "they are.",
            "--if-corrected",
        ),
    ] = "keep"


@with_keys(TeleseismicSettings)
@with_keys(SolveSettings, "cross_check")
class Teleseismic(Section):
    pass


@with_keys(SolveSettings, "straight", "trusted")
class Solve(Section):
    pass


@with_keys(SolveSettings, besides=("cross_check", "straight", "trusted"))
class Noise(Section):
    velocity_m_s: Annotated[
        PositiveFloat | None,
        Setting(
            "The surface waves' phase velocity in m/s. By default seatime chooses it from the "
            "stacks.",
            "--velocity",
        ),
    ] = None
    dispersion: Annotated[
        Input | None, Setting("A table of frequency_hz and velocity_m_s, in place of one velocity.")
    ] = None

    @model_validator(mode="after")
    def _one_velocity(self) -> Self:
        if self.velocity_m_s and self.dispersion:
            raise ValueError("give either velocity_m_s or a dispersion table, not both")
        return self


@with_keys(LocateSettings)
class Locate(Section):
    surveys: Annotated[
        Inputs, Field(min_length=1), Setting("The ranging surveys: files, folders or globs.")
    ]
    names: Annotated[
        dict[str, str] | None,
        Setting("The station code for each survey's own name, or for its file's name.", "--rename"),
    ] = None


@with_keys(OrientSettings)
class Orient(Section):
    run: Annotated[bool, Setting("Orient the seismometers, if there is a catalog.")] = True


class Leveler(Section):
    description: Annotated[
        str | None, Setting("What kind of leveller the seismometers have, for stations.xml.")
    ] = None
    threshold_deg: Annotated[
        _Angle | None, Setting("The tilt at which a seismometer levels itself, in degrees.")
    ] = None
    accuracy_deg: Annotated[
        _Angle | None, Setting("The tilt that may be left after levelling, in degrees.")
    ] = None


class Quality(Section):
    channels: Annotated[
        Names, Setting("The channels to assess, as patterns such as BH? or *.RR28.*.")
    ] = ("*",)
    ppsd: Annotated[bool, Setting("Compute each channel's noise spectra.")] = True
    availability: Annotated[bool, Setting("Count the good, noisy, dead and missing days.")] = True
    response_check: Annotated[bool, Setting("Look for faults in the responses.")] = True
    deglitch: Annotated[bool, Setting("Remove the pulses that levelling leaves.")] = False
    deglitch_channels: Annotated[
        Names | None,
        Setting("The channels to deglitch, as patterns. By default they are the seismometers'."),
    ] = None
    denoise: Annotated[bool, Setting("Remove tilt and compliance noise from each vertical.")] = (
        False
    )
    units: Annotated[
        Literal["m", "m/s", "m/s2", "Pa"] | None,
        Setting("The unit of the samples, if they are not in counts.", "--units"),
    ] = None


@with_keys(SkewSettings)
@with_keys(TrackSettings)
class Array(Section):
    name: Annotated[str, Setting("The array's name in the report, and of its folder.")]
    stations: Annotated[
        Names, Field(min_length=1), Setting("The stations that make the array, as STA or NET.STA.")
    ]
    check_clocks: Annotated[
        bool, Setting("Measure the skews between the sensors from the sounds that cross the array.")
    ] = True


@with_keys(ResidualSettings)
class Floats(Section):
    raw: Annotated[Input | None, Setting("The folder of the floats' LOG and MER files.")] = None
    records: Annotated[
        Inputs, Setting("The SAC records to measure. By default they are the converted ones.")
    ] = ()
    synthetics: Annotated[
        Inputs, Setting("SAC files of upward seafloor displacement, in metres.", "--synthetic")
    ] = ()
    tensors: Annotated[
        Input | None, Setting("Moment tensors as NDK, CMTSOLUTION or QuakeML.", "--tensors")
    ] = None

    @model_validator(mode="after")
    def _has_work(self) -> Self:
        if not self.raw and not (self.records and (self.synthetics or self.tensors)):
            raise ValueError("give raw, or records with synthetics or tensors")
        return self


class Cruise(Section):
    version: Annotated[
        int, AfterValidator(_known), Setting("The version of this file's format.")
    ] = FORMAT_VERSION
    name: Annotated[str, Setting("The cruise's name, which is the report's title.")]
    data: Annotated[Inputs, Setting("The waveforms: files, folders or globs.")]
    inventory: Annotated[
        Inputs, Setting("The StationXML files, with positions and responses.", "--inventory")
    ] = ()
    stations: Annotated[
        Input | None,
        Setting("A table of positions, which go before those of the inventory.", "--stations"),
    ] = None
    clock: Annotated[
        Inputs,
        Setting("Deck folders, logs, skew sheets, FDSN clock files or StationXML.", "--clock"),
    ] = ()
    catalog: Annotated[
        Input | None, Setting("The earthquakes, as ComCat CSV or QuakeML.", "--catalog")
    ] = None
    bathymetry: Annotated[
        Input | None, Setting("A GEBCO, ETOPO or GMT grid in NetCDF, for the report's map.")
    ] = None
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

    def solve_settings(self) -> SolveSettings:
        """The settings of the clocks' solution, which three tables share."""
        given = self.solve.given(SolveSettings) | self.teleseismic.given(SolveSettings)
        if noise := self.noise:
            velocity = read_dispersion(noise.dispersion) if noise.dispersion else noise.velocity_m_s
            given |= noise.given(SolveSettings) | {"velocity_m_s": velocity}
        waves = self.teleseismic.settings(TeleseismicSettings)
        return SolveSettings(**given, noise=noise is not None, teleseismic=waves)


def read_cruise(path: Path) -> Cruise:
    """Read a cruise file. Its paths come back joined to its folder, and are known to exist."""
    return read_model(path, Cruise, "cruise file")


def cruise_keys() -> dict[str, list[Setting]]:
    """The keys under each header, such as ``[noise]``. The top of the file has the header ""."""
    keys = {"": Cruise.keys()}
    for name, section in sections_of(Cruise).items():
        assert issubclass(section, Section)
        repeated = Cruise.model_fields[name].default == ()
        keys[f"[[{name}]]" if repeated else f"[{name}]"] = section.keys()
    return keys

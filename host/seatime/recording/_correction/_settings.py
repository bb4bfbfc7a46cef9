"""The choices that `correct` offers."""

from dataclasses import dataclass
from typing import Annotated, Literal

from seatime._settings import Setting, SettingError, Settings
from seatime.errors import InputError

OutputFormat = Literal["same", "mseed2", "mseed3"]
Layout = Literal["mirror", "sds"]
IfCorrected = Literal["refuse", "keep", "again"]
ChecksumKind = Literal["crc32", "sha256"]


@dataclass(frozen=True, kw_only=True)
class CorrectionSettings(Settings):
    """How `correct` writes, and what it lets pass."""

    format: Annotated[
        OutputFormat,
        Setting(
            "The format to write. With 'same', miniSEED keeps its version, and all other data "
            "become miniSEED 2.",
            "--format",
        ),
    ] = "same"
    layout: Annotated[
        Layout,
        Setting("Keep the input's own folders and names, or write an SDS archive.", "--layout"),
    ] = "mirror"
    if_corrected: Annotated[
        IfCorrected,
        Setting(
            "What to do with records that are corrected already: refuse them, keep them as they "
            "are, or correct them again.",
            "--if-corrected",
        ),
    ] = "refuse"
    extrapolate: Annotated[
        bool,
        Setting("Also correct data from before the sync or after the last check.", "--extrapolate"),
    ] = False
    resample: Annotated[
        bool, Setting("Move the samples onto a regular UTC grid.", "--resample")
    ] = False
    rate_hz: Annotated[
        float | None,
        Setting(
            "Resample to this rate in Hz. By default each channel keeps its own rate.",
            "--rate HZ",
            key=None,  # stations.xml would state another rate
            above=0,
        ),
    ] = None
    verify: Annotated[
        bool, Setting("Decode every record, and leave out those that are garbled.", "--verify")
    ] = False
    checksum: Annotated[
        ChecksumKind,
        Setting("The checksum in corrections.json. SHA-256 is much slower.", "--checksum"),
    ] = "crc32"
    audio_id: Annotated[
        str | None,
        Setting(
            "The channel of WAV and FLAC files, whose headers name none.",
            "--audio-id NET.STA.LOC.CHA",
            key=None,  # the other steps would know the channel by another name
        ),
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rate_hz is not None:
            if self.rate_hz < 1e-6:
                raise SettingError("rate_hz", f"is {self.rate_hz:g}; it must be at least 1e-06")
            object.__setattr__(self, "resample", True)
        if self.resample and self.if_corrected == "again":
            raise InputError("Correct again first, and resample that result in a second run.")
        if self.audio_id is not None and self.audio_id.count(".") != 3:
            raise SettingError("audio_id", f"is {self.audio_id!r}; write it like XX.H01..FDH")

    @property
    def _version(self) -> int | None:
        return None if self.format == "same" else int(self.format[-1])

"""The choices that `correct` offers."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

from seatime.errors import InputError

OutputFormat = Literal["same", "mseed2", "mseed3"]
Layout = Literal["mirror", "sds"]
IfCorrected = Literal["refuse", "keep", "again"]
ChecksumKind = Literal["crc32", "sha256"]


@dataclass(frozen=True, kw_only=True)
class CorrectionSettings:
    """How `correct` writes, and what it lets pass.

    ``format`` "same" keeps each record's miniSEED version, and makes version 2 of all else.
    Records marked as corrected are refused, kept as they are, or corrected ``again``. With
    ``extrapolate``, data outside the syncs are taken too. ``resample`` moves the samples onto a
    regular UTC grid, at ``rate_hz`` or else at each channel's own rate. With ``verify`` every
    record is decoded, and left out if that fails. ``audio_id`` names the channel of sound files.
    """

    format: OutputFormat = "same"
    layout: Layout = "mirror"
    if_corrected: IfCorrected = "refuse"
    extrapolate: bool = False
    resample: bool = False
    rate_hz: float | None = None
    verify: bool = False
    checksum: ChecksumKind = "crc32"
    audio_id: str | None = None

    def __post_init__(self) -> None:
        choices = {
            "--format": (self.format, OutputFormat),
            "--layout": (self.layout, Layout),
            "--if-corrected": (self.if_corrected, IfCorrected),
            "--checksum": (self.checksum, ChecksumKind),
        }
        for option, (value, kind) in choices.items():
            if value not in get_args(kind):
                raise InputError(f"{option} is {value!r}; it can be {', '.join(get_args(kind))}.")
        if self.rate_hz is not None and not (self.resample and 1e-6 <= self.rate_hz < math.inf):
            raise InputError(f"--rate is {self.rate_hz:g}; it must be above 0, with --resample.")
        if self.resample and self.if_corrected == "again":
            raise InputError("Correct again first, and resample that result in a second run.")
        if self.audio_id is not None and self.audio_id.count(".") != 3:
            raise InputError(f"--audio-id is {self.audio_id!r}; write it like XX.H01..FDH.")

    @property
    def _version(self) -> int | None:
        return None if self.format == "same" else int(self.format[-1])

"""What was done to each file, and from which input: the entries of `corrections.json`."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Self

from fastcrc.crc32 import iso_hdlc as crc32

from seatime.clock import Clock
from seatime.recording._correction._settings import ChecksumKind
from seatime.recording._formats._mseed import BLOCK_BYTES
from seatime.recording._formats._pieces import File

Span = tuple[int, int]


class Checksum:
    """Of bytes that come in parts. CRC-32 is that of zip and gzip, and costs next to nothing.

    >>> checksum = Checksum("crc32")
    >>> checksum.update(b"1234"), checksum.update(b"56789"), str(checksum)
    (None, None, 'crc32:cbf43926')
    """

    def __init__(self, kind: ChecksumKind) -> None:
        self._crc, self._sha = 0, hashlib.sha256() if kind == "sha256" else None
        self.size = 0

    def update(self, data: bytes | memoryview) -> None:
        self.size += len(data)
        if self._sha:
            self._sha.update(data)
        else:
            self._crc = crc32(data, self._crc)

    def __str__(self) -> str:
        return f"sha256:{self._sha.hexdigest()}" if self._sha else f"crc32:{self._crc:08x}"


@dataclass(frozen=True)
class Origin:
    """An input file, and what was wrong with it. ``head`` is its `fingerprint`."""

    path: str
    size: int
    checksum: str
    warnings: tuple[str, ...] = ()
    modified_ns: int = 0
    head: str = ""


@dataclass(frozen=True)
class ChannelSpan:
    """From a channel's first record to the middle of its last, in UTC."""

    channel: str
    start_ns: int
    end_ns: int
    disordered: bool = False  # it goes back in time, or has both raw and corrected records


@dataclass(frozen=True)
class Deeds:
    """What was done to some records. ``actions`` are (channel, what); ``clocks`` `clock_key`s."""

    max_correction_s: float = 0.0
    actions: tuple[tuple[str, str], ...] = ()
    clocks: tuple[str, ...] = ()
    spans: tuple[ChannelSpan, ...] = ()
    flagged: tuple[Span, ...] = ()  # stamps that the recorder itself flagged as questionable
    signs: tuple[tuple[str, bool], ...] = ()  # channels, and whether they look corrected already

    @classmethod
    def of(cls, several: Iterable[Self]) -> Self:
        """All that was done in several parts."""
        listed = list(several)
        return cls(
            max((one.max_correction_s for one in listed), default=0.0),
            tuple(sorted({action for one in listed for action in one.actions})),
            tuple(sorted({key for one in listed for key in one.clocks})),
            tuple(span for one in listed for span in one.spans),
            tuple(span for one in listed for span in one.flagged),
            tuple(sign for one in listed for sign in one.signs),
        )


@dataclass(frozen=True)
class Part:
    """What one input gave to an output, and between which bytes of it, if that is known."""

    origin: Origin
    deeds: Deeds
    at: Span | None = None
    records: int = 0


@dataclass(frozen=True)
class Written:
    """An output file. ``carried`` counts those of its records that an earlier run had written."""

    path: Path
    size: int
    checksum: str
    records: int
    parts: tuple[Part, ...] = ()
    carried: int = 0

    @property
    def deeds(self) -> Deeds:
        return (
            self.parts[0].deeds if len(self.parts) == 1 else Deeds.of(p.deeds for p in self.parts)
        )

    @property
    def outputs(self) -> tuple[Path, ...]:
        """For the runner, which does the task again if the file has changed."""
        return (self.path,) if self.records else ()


def is_intact(path: Path, size: int, checksum: str, *, whole: bool = True) -> bool:
    """Whether a file, or if not ``whole`` its beginning, has this size and checksum."""
    if not path.is_file() or path.stat().st_size < size or (whole and path.stat().st_size > size):
        return False
    kind: ChecksumKind = "sha256" if checksum.startswith("sha256") else "crc32"
    return checksum_of(File(path, "mseed", "", size, 0), kind) == checksum


def checksum_of(file: File, kind: ChecksumKind) -> str:
    checksum = Checksum(kind)
    for first in range(0, file.size, BLOCK_BYTES):
        checksum.update(file.read(first, min(file.size, first + BLOCK_BYTES)).data)
    return str(checksum)


@lru_cache(maxsize=256)
def clock_key(clock: Clock) -> str:
    """A name that differs for any two clocks."""
    digest = hashlib.sha256(repr(clock).encode()).hexdigest()[:8]
    return f"{clock.name or 'any'}-{digest}"

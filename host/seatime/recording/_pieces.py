"""What every file format is reduced to: pieces of evenly spaced samples, each with its own time."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Protocol, Self

import numpy as np

from seatime._arrays import BoolArray, FloatArray, IntArray
from seatime._times import SECOND_NS

PIECE_SAMPLES = 4096  # for formats that have no records of their own


@dataclass(frozen=True)
class Pieces:
    """Columns with a row for each piece (in miniSEED, a record)."""

    channel: np.ndarray  # NET.STA.LOC.CHA
    start_ns: IntArray
    count: IntArray
    rate_hz: FloatArray
    corrected: BoolArray  # the time stamp is already UTC
    offset: IntArray  # where it lies in its file, in the format's own unit
    length: IntArray

    def __len__(self) -> int:
        return len(self.start_ns)

    def __getitem__(self, rows: IntArray | BoolArray | slice) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def end_ns(self) -> IntArray:
        """One sample interval after each piece's last sample."""
        rate_hz = np.where(self.rate_hz > 0, self.rate_hz, np.inf)
        return self.start_ns + np.rint(self.count / rate_hz * SECOND_NS).astype(np.int64)

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        """The rows of all ``parts``, of which there is at least one."""
        if len(parts) == 1:
            return parts[0]
        names = [field.name for field in fields(cls)]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


def even_pieces(channel: str, start_ns: int, rate_hz: float, first: int, last: int) -> Pieces:
    """Samples ``first`` to ``last`` of a file that is one unbroken trace from ``start_ns``."""
    offset = np.arange(first, last, PIECE_SAMPLES)
    count = np.minimum(PIECE_SAMPLES, last - offset)
    starts = start_ns + np.rint(offset / rate_hz * SECOND_NS).astype(np.int64)
    size = len(offset)
    flags = np.zeros(size, bool)
    return Pieces(
        np.full(size, channel), starts, count, np.full(size, rate_hz), flags, offset, count
    )


class Format(Protocol):
    """A module that reads one kind of file."""

    def recognises(self, head: bytes) -> bool:
        """Whether a file that begins with these bytes (up to 4096) is of this kind."""

    def index(self, path: Path) -> Iterator[Pieces]:
        """All the file's pieces, a few megabytes' worth at a time."""

    def pieces(self, path: Path, first: int, last: int) -> Pieces:
        """The pieces between two offsets."""

    def samples(self, path: Path, pieces: Pieces) -> list[np.ndarray | None]:
        """Each piece's samples, or None where they cannot be decoded."""

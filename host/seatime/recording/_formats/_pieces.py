"""What every file format is reduced to: pieces of evenly spaced samples, each with its own time."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, Self

import numpy as np

from seatime._arrays import BoolArray, FloatArray, IntArray
from seatime._recorder_names import Codes
from seatime._times import SECOND_NS
from seatime.errors import InputError

ALL = slice(None)  # as rows, it costs nothing
PIECE_SAMPLES = 4096  # for formats that have no records of their own
STEP_SAMPLES = 256 * PIECE_SAMPLES  # how many of their samples are indexed or converted at once
_NO_CODES = Codes()


@dataclass(frozen=True)
class File:
    """A waveform file as it was when found. ``name`` is its path below the folder named.

    ``channel`` is the user's name for the channel of a sound file, which states none, and
    ``logged_ns`` its start by a log beside it. ``codes`` are those of a recorder's own file.
    """

    path: Path
    format: str
    name: str
    size: int
    modified_ns: int
    channel: str = ""
    logged_ns: int | None = None
    codes: Codes = _NO_CODES
    head_crc: int = 0  # two cards may hold files of one name, size and date

    def read(self, first: int, last: int) -> np.ndarray:
        """The bytes between two offsets."""
        return self.read_into(first, np.empty(last - first, np.uint8))

    def read_into(self, position: int, buffer: np.ndarray) -> np.ndarray:
        """Fill ``buffer`` with the bytes from ``position`` on."""
        try:
            with self.path.open("rb") as source:
                source.seek(position)
                if source.readinto(buffer.data) < len(buffer):
                    raise self.changed()
        except OSError as error:
            raise InputError(f"{self.path}: cannot read: {error.strerror}.") from error
        return buffer

    def changed(self) -> InputError:
        return InputError(f"{self.path}: it has changed while in use. Run the command again.")


@dataclass(frozen=True)
class Pieces:
    """Columns with a row for each piece (in miniSEED, a record)."""

    channel: np.ndarray  # NET.STA.LOC.CHA
    start_ns: IntArray
    count: IntArray
    rate_hz: FloatArray
    corrected: BoolArray  # the time stamp is already UTC
    leap: IntArray  # +1 or −1 if it is flagged as holding a leap second
    offset: IntArray  # where it lies in its file, in the format's own unit
    length: IntArray
    payload: IntArray  # miniSEED: where the samples begin within the record
    encoding: IntArray  # miniSEED: as `_decode` takes it
    version: IntArray  # miniSEED: 2 or 3

    def __len__(self) -> int:
        return len(self.start_ns)

    def __getitem__(self, rows: IntArray | BoolArray | slice) -> Self:
        if rows is ALL:
            return self
        return type(self)(*(_take(column, rows) for column in vars(self).values()))

    def where(self, wanted: BoolArray) -> Self:
        """The ``wanted`` rows, not copied if that is all of them."""
        return self if wanted.all() else self[np.flatnonzero(wanted)]

    @property
    def end_ns(self) -> IntArray:
        """One sample interval after each piece's last sample."""
        rate_hz = np.where(self.rate_hz > 0, self.rate_hz, np.inf)
        lasts_ns = np.minimum(self.count / rate_hz * SECOND_NS, 1e18)  # even if the rate is garbled
        return self.start_ns + np.rint(lasts_ns).astype(np.int64)

    def by_channel(self) -> list[tuple[str, IntArray | slice]]:
        """Each channel with its rows."""
        if len(self) and _constant(self.channel):
            return [(str(self.channel[0]), ALL)]
        groups: list[tuple[str, IntArray | slice]] = []
        left, names = np.arange(len(self)), self.channel
        while len(left):
            same = names == names[0]
            groups.append((str(names[0]), left[same]))
            left, names = left[~same], names[~same]
        return groups

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        """The rows of all ``parts``, of which there is at least one."""
        if len(parts) == 1:
            return parts[0]
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*map(_joined, columns))


def repeated(value: object, size: int) -> np.ndarray:
    """A column of one value, which takes no time to make, cut or compare."""
    one = np.array([value])
    return np.ndarray((size,), one.dtype, one, strides=(0,))


def even_pieces(channel: str, start_ns: int, rate_hz: float, first: int, last: int) -> Pieces:
    """Samples ``first`` to ``last`` of a file that is one unbroken trace from ``start_ns``."""
    offset = np.arange(first, last, PIECE_SAMPLES)
    count = np.minimum(PIECE_SAMPLES, last - offset)
    starts = start_ns + np.rint(offset / rate_hz * SECOND_NS).astype(np.int64)
    names, rates, no, zero = (repeated(one, len(offset)) for one in (channel, rate_hz, False, 0))
    return Pieces(names, starts, count, rates, no, zero, offset, count, zero, zero, zero)


def cut_out(samples: np.ndarray, first: int, pieces: Pieces) -> np.ndarray:
    """The samples of some `even_pieces`, end to end, from a trace that begins at ``first``."""
    if len(samples) == pieces.count.sum():
        return samples
    spans = zip((pieces.offset - first).tolist(), pieces.count.tolist(), strict=True)
    return np.concatenate([samples[at : at + count] for at, count in spans])


def _constant(column: np.ndarray) -> bool:
    return column.strides == (0,) and len(column) > 0


def _take(column: np.ndarray, rows: IntArray | BoolArray | slice) -> np.ndarray:
    if isinstance(rows, np.ndarray) and _constant(column):
        return repeated(column[0], int(rows.sum()) if rows.dtype == bool else len(rows))
    return np.asarray(column[rows])


def _joined(columns: tuple[np.ndarray, ...]) -> np.ndarray:
    if all(_constant(column) and column[0] == columns[0][0] for column in columns):
        return repeated(columns[0][0], sum(map(len, columns)))
    return np.concatenate(columns)


class Format(Protocol):
    """A module that reads one kind of file."""

    def recognises(self, head: bytes) -> bool:
        """Whether a file that begins with these bytes is of this kind."""

    def index(self, file: File) -> Iterator[Pieces]:
        """All the file's pieces, a few megabytes' worth at a time."""

    def pieces(self, file: File, first: int, last: int) -> Pieces:
        """The pieces between two offsets."""

    def samples(self, file: File, pieces: Pieces) -> tuple[np.ndarray, BoolArray]:
        """The samples of pieces in file order, end to end, and which pieces could be decoded."""

"""The index: for each few megabytes of each file, which channels and times are there."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from seatime.earth import Station
from seatime.errors import InputError
from seatime.recording import _sac
from seatime.recording._find import FORMATS
from seatime.recording._pieces import Pieces

RATE_TOLERANCE = 1e-4  # rates closer than this are one rate, stated with and without its drift

# Times are as stamped. One row stands for up to thousands of records, which keeps a terabyte's
# index to some megabytes.
EXTENT = np.dtype(
    [
        ("file", "i4"),
        ("first", "i8"),
        ("last", "i8"),
        ("start_ns", "i8"),
        ("end_ns", "i8"),
        ("count", "i8"),
        ("rate_hz", "f8"),
        ("corrected", "?"),
    ]
)


@dataclass(frozen=True)
class File:
    """A waveform file as it was when found. ``name`` is its path below the folder named."""

    path: Path
    format: str
    name: str
    size: int
    modified_ns: int


@dataclass(frozen=True)
class FileIndex:
    """One file's extents, each with its channel, or why the file has none."""

    channels: tuple[str, ...] = ()
    extents: np.ndarray | None = None
    station: Station | None = None
    problem: str | None = None


def index_files(files: tuple[File, ...]) -> list[FileIndex]:
    """Read the headers of some files."""
    indexes = []
    for file in files:
        try:
            indexes.append(_index_file(file))
        except InputError as error:
            indexes.append(FileIndex(problem=str(error)))
        except OSError as error:
            indexes.append(FileIndex(problem=f"{file.path}: cannot read: {error.strerror}."))
    return indexes


def same_rate(rates_hz: np.ndarray, rate_hz: float) -> np.ndarray:
    return np.asarray(np.abs(rates_hz - rate_hz) <= RATE_TOLERANCE * rate_hz)


def _index_file(file: File) -> FileIndex:
    channels, rows, records = [], [], 0
    for pieces in FORMATS[file.format].index(file.path):
        records += len(pieces)
        left = (pieces.count > 0) & (pieces.rate_hz > 0)  # not a log or an empty record
        while left.any():
            head = int(left.argmax())
            alike = left & (pieces.channel == pieces.channel[head])
            alike &= same_rate(pieces.rate_hz, pieces.rate_hz[head])
            alike &= pieces.corrected == pieces.corrected[head]
            alike[head] = True
            channels.append(str(pieces.channel[head]))
            rows.append(_extent(pieces if alike.all() else pieces[alike]))
            left &= ~alike
    if not records:
        raise InputError(f"{file.path}: holds no intact record.")
    station = _sac.station(file.path) if file.format == "sac" else None
    return FileIndex(tuple(channels), np.array(rows, EXTENT), station)


def _extent(pieces: Pieces) -> tuple[object, ...]:
    places = pieces.offset[0], pieces.offset[-1] + pieces.length[-1]
    times = pieces.start_ns.min(), pieces.end_ns.max()
    return 0, *places, *times, pieces.count.sum(), pieces.rate_hz[0], pieces.corrected[0]

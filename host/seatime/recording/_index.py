"""The index: for each few megabytes of each file, which channels and times are there."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from seatime._arrays import FloatArray, IntArray
from seatime._times import DAY_NS
from seatime.dsp import RATE_TOLERANCE
from seatime.earth import Station
from seatime.errors import InputError
from seatime.recording._formats import _mseed, _sac
from seatime.recording._formats._find import FORMATS
from seatime.recording._formats._pieces import File, Pieces
from seatime.recording._formats._scan import scan
from seatime.recording._stamps import may_be_wild, warn_of_wild, without_wild
from seatime.tasks import Runner, Task

# Times are as stamped. One row stands for up to thousands of records, which keeps a terabyte's
# index to some tens of megabytes. Logs and empty records have a rate of 0.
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

_FILES_PER_TASK, _BYTES_PER_TASK = 1000, 128 << 20  # on average
_SMALL_BYTES = 256 << 10
_WILD_FILE_NS, _WILD_SHARE = 3652 * DAY_NS, 0.05


@dataclass(frozen=True)
class Index:
    """The extents of some files by channel, the positions that they state, and the bad files."""

    extents: dict[str, np.ndarray]
    stations: dict[str, Station]  # the positions in SAC headers, by channel
    problems: dict[int, str]


def build_index(files: Sequence[File], runner: Runner) -> Index:
    """Read all headers. A file without a record is a failed task, and has no extent."""
    batches = list(_lasting_batches(files))
    tasks = [
        Task(f"index {files[b.start].name}", _index_files, (tuple(files[b]),)) for b in batches
    ]
    firsts = {id(task): batch.start for task, batch in zip(tasks, batches, strict=True)}
    index = _merged([_from(firsts[id(task)], part) for task, part in runner.run("Indexing", tasks)])
    for number, problem in index.problems.items():
        runner.fail(f"read {files[number].name}", InputError(problem))
    return replace(
        index,
        extents={
            name: _without_wild_files(name, rows, files) for name, rows in index.extents.items()
        },
    )


def _lasting_batches(files: Sequence[File]) -> Iterator[slice]:
    """Batches that end after files chosen by their names, so that a new file changes only one."""
    first = 0
    for number, file in enumerate(files, start=1):
        chance = 1 / _FILES_PER_TASK + file.size / _BYTES_PER_TASK
        digest = hashlib.blake2b(os.fsencode(file.name), digest_size=4).digest()
        if int.from_bytes(digest) < chance * 2**32 or number == len(files):
            yield slice(first, number)
            first = number


def _from(first: int, index: Index) -> Index:
    """The index of a batch, with its files numbered from ``first`` on."""
    extents = {channel: rows.copy() for channel, rows in index.extents.items()}
    for rows in extents.values():
        rows["file"] += first
    return Index(extents, index.stations, {first + n: text for n, text in index.problems.items()})


def _without_wild_files(channel: str, extents: np.ndarray, files: Sequence[File]) -> np.ndarray:
    """A channel's extents, less small ones that lie decades from the rest, as a whole file may."""
    starts, count = extents["start_ns"], extents["count"]
    wild = np.abs(starts - starts[count.argmax()]) > _WILD_FILE_NS
    if not wild.any() or count[wild].sum() > _WILD_SHARE * count.sum():
        return extents
    warn_of_wild(str(files[extents["file"][wild][0]].path), channel, starts[wild])
    return np.asarray(extents[~wild])


def same_rate(stated_hz: float, nominal_hz: float) -> bool:
    return abs(stated_hz - nominal_hz) <= RATE_TOLERANCE * nominal_hz


def members(pieces: Pieces, channel: str, extent: np.void) -> Pieces:
    """Those of the pieces between an extent's offsets for which it stands."""
    ours = pieces[dict(pieces.by_channel()).get(channel, slice(0))]
    alike = _rate_class(_sampling_hz(ours)) == _rate_class(extent["rate_hz"])
    alike &= (ours.start_ns >= extent["start_ns"]) & (ours.start_ns <= extent["end_ns"])  # or wild
    return ours.where(alike & (ours.corrected == extent["corrected"]))


def _batches(files: Sequence[File], most_bytes: int) -> Iterator[slice]:
    first = size = 0
    for number, file in enumerate(files):
        if number > first and size + file.size > most_bytes:
            yield slice(first, number)
            first, size = number, 0
        size += file.size
    yield slice(first, len(files))


def _index_files(files: tuple[File, ...]) -> Index:
    parts = []
    for some in _batches(files, _mseed.BLOCK_BYTES):
        numbered = dict(enumerate(files[some], some.start))
        small = {n: f for n, f in numbered.items() if f.format == "mseed" and f.size < _SMALL_BYTES}
        if len(small) > 1 and (together := _index_together(small)):
            parts.append(together)
            numbered = {n: file for n, file in numbered.items() if n not in small}
        parts += [_index_file(file, number) for number, file in numbered.items()]
    return _merged(parts)


def _index_together(files: dict[int, File]) -> Index | None:
    """Small miniSEED files as if they were one, which is many times faster, if all are sound."""
    edges = np.cumsum([0, *(file.size for file in files.values())])
    buffer = np.empty(edges[-1], np.uint8)
    try:
        for file, at in zip(files.values(), edges.tolist(), strict=False):
            file.read_into(0, buffer[at : at + file.size])
    except InputError:
        return None
    records = scan(buffer)
    if not records or records.length.sum() < len(buffer):
        return None
    if not np.isin(edges[:-1], records.offset).all():
        return None
    if may_be_wild(records.start_ns):
        heads = np.searchsorted(records.offset, edges)
        if any(may_be_wild(records.start_ns[first:last]) for first, last in pairwise(heads)):
            return None
    which = np.searchsorted(edges, records.offset, side="right") - 1
    records = replace(records, offset=records.offset - edges[which])
    return Index(_extents(records, np.array(list(files))[which]), {}, {})


def _index_file(file: File, number: int) -> Index:
    try:
        found = (without_wild(file, one) for one in FORMATS[file.format].index(file))
        parts = [Index(_extents(one, np.full(len(one), number)), {}, {}) for one in found]
        station = _sac.station(file) if file.format == "sac" else None
    except InputError as error:
        return Index({}, {}, {number: str(error)})
    index = _merged(parts)
    return replace(index, stations={name: station for name in index.extents if station})


def _merged(parts: list[Index]) -> Index:
    rows: dict[str, list[np.ndarray]] = {}
    for part in parts:
        for channel, extents in part.extents.items():
            rows.setdefault(channel, []).append(extents)
    return Index(
        {channel: _concatenated(rows[channel]) for channel in sorted(rows)},
        {name: one for part in reversed(parts) for name, one in part.stations.items()},
        {number: text for part in parts for number, text in part.problems.items()},
    )


def _concatenated(extents: list[np.ndarray]) -> np.ndarray:
    # NumPy would compare the fields of every pair of arrays, which takes far longer than the copy.
    return np.frombuffer(bytearray().join(one.tobytes() for one in extents), EXTENT)


def _extents(pieces: Pieces, file: IntArray) -> dict[str, np.ndarray]:
    """A row for the pieces that share a channel, a file, a rate and a state of correction."""
    extents = {}
    for channel, rows in pieces.by_channel():
        ours = pieces[rows]
        rate_hz = _sampling_hz(ours)
        key = (file[rows].astype(np.int64) << 32) + (_rate_class(rate_hz) << 1) + ours.corrected
        order = np.argsort(key, kind="stable")
        heads = np.flatnonzero(np.diff(key[order], prepend=key.min() - 1))
        extent = extents[channel] = np.empty(len(heads), EXTENT)
        first = order[heads]
        extent["file"], extent["first"] = file[rows][first], ours.offset[first]
        extent["rate_hz"], extent["corrected"] = rate_hz[first], ours.corrected[first]
        extent["last"] = np.maximum.reduceat((ours.offset + ours.length)[order], heads)
        extent["start_ns"] = np.minimum.reduceat(ours.start_ns[order], heads)
        extent["end_ns"] = np.maximum.reduceat(ours.end_ns[order], heads)
        extent["count"] = np.add.reduceat(ours.count[order], heads)
    return extents


def _sampling_hz(pieces: Pieces) -> FloatArray:
    return np.asarray(pieces.rate_hz * (pieces.count > 0))


def _rate_class(rate_hz: FloatArray) -> IntArray:
    return np.asarray(np.rint(np.log(np.maximum(rate_hz, 1e-30)) / RATE_TOLERANCE), np.int64)

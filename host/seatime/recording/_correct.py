"""Clock correction of miniSEED 2, as the FDSN marine standard has it. Only headers change."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from seatime._arrays import IntArray
from seatime._files import PathLike, atomic_write
from seatime._times import SECOND_NS, format_time
from seatime.clock import Clock, Clocks
from seatime.clock._clocks import TOLERANCE_NS
from seatime.errors import InputError, warn
from seatime.recording import _mseed, _mseed2
from seatime.recording._index import File
from seatime.recording._pieces import Pieces
from seatime.recording._recording import Recording
from seatime.tasks import Runner, Task


@dataclass(frozen=True)
class Correction:
    """The files written, their records, and the largest change of a time stamp."""

    outputs: tuple[Path, ...]
    records: int
    max_correction_s: float


def correct(
    recording: Recording, clocks: Clocks, out: PathLike, *, runner: Runner | None = None
) -> Correction:
    """Write each file of ``recording`` below ``out`` with its times in UTC.

    The records of a station with no measured clock keep their times, and are marked as such.
    """
    inputs = {file.path.resolve() for file in recording._files}
    targets: dict[Path, File] = {}
    for file in recording._files:
        target = Path(out, file.name + ("" if file.format == "mseed" else ".mseed"))
        if target.resolve() in inputs:
            raise InputError(f"{target}: this would overwrite an input. Choose another --out.")
        if targets.setdefault(target, file) != file:
            raise InputError(
                f"{file.path} and {targets[target].path} would both become {target}. "
                "Name a folder above them both."
            )
    tasks = [
        Task(f"correct {file.name}", _correct_file, (file, clocks, target))
        for target, file in targets.items()
    ]
    done = [result for _, result in (runner or Runner()).run("Correcting", tasks)]
    return Correction(
        tuple(path for result in done for path in result.outputs),
        sum(result.records for result in done),
        max((result.max_correction_s for result in done), default=0.0),
    )


def _correct_file(file: File, clocks: Clocks, target: Path) -> Correction:
    records, largest = 0, 0
    blocks = _mseed.blocks(file.path) if file.format == "mseed" else [_converted(file)]
    with atomic_write(target) as output:
        for block in blocks:
            ticks = _correct_block(file.path, block, clocks)
            _write_records(output, block)
            records += len(block.records)
            largest = max(largest, int(np.abs(ticks).max()))
    return Correction((target,), records, largest * _mseed2.TICK_NS / SECOND_NS)


def _converted(file: File) -> _mseed.Block:
    """A SAC file as uncorrected miniSEED 2."""
    recording = Recording.open(file.path)
    (channel,) = recording.channels.values()
    stream = recording.window(channel.id, channel.start_ns, channel.end_ns).to_stream()
    for trace in stream:
        trace.data = trace.data.astype(np.float32)
    packed = io.BytesIO()
    stream.write(packed, format="MSEED")
    buffer = np.frombuffer(packed.getbuffer(), np.uint8)
    records = _mseed._scan(buffer)
    if records is None:
        raise InputError(f"{file.path}: holds no samples.")
    return _mseed.Block(0, buffer, records)


def _correct_block(path: Path, block: _mseed.Block, clocks: Clocks) -> IntArray:
    records = block.records
    if (block.buffer[records.offset] == ord("M")).any():
        raise InputError(f"{path}: miniSEED 3 cannot be corrected. Convert it to miniSEED 2.")
    if records.corrected.any():
        raise InputError(
            f"{path}: already marked as corrected; a second correction would be wrong."
        )
    headers = _mseed2.headers_at(block.buffer, records.offset)
    fixed = headers.fixed
    ticks = np.zeros(len(records), np.int64)
    measured = np.zeros(len(records), bool)
    for channel in np.unique(records.channel):
        network, station = channel.split(".")[:2]
        rows = np.flatnonzero(records.channel == channel)
        for clock, some in clocks.assign(station, network, records.start_ns[rows]):
            if clock.measured:
                ticks[rows[some]], flags = _shifts(path, clock, records[rows[some]])
                fixed["activity"][rows[some]] |= flags
                measured[rows[some]] = True
        if not measured[rows].all():
            warn(f"{station}: no measured clock. Its times are kept, and marked as questionable.")
    headers.set_stamp(headers.stamp_ns() + ticks * _mseed2.TICK_NS)
    fixed["correction"] = ticks
    fixed["quality"] = np.where(measured, ord("Q"), ord("D"))
    fixed["data_quality"][~measured] |= _mseed2.TIME_QUESTIONABLE
    headers.store(block.buffer)
    return ticks


def _shifts(path: Path, clock: Clock, records: Pieces) -> tuple[IntArray, IntArray]:
    """Each record's correction in ticks, and its activity flags."""
    first_ns, last_ns = clock.span_ns or (0, 0)
    starts = records.start_ns
    outside = (starts < first_ns - TOLERANCE_NS) | (starts > last_ns + TOLERANCE_NS)
    if outside.any():
        raise InputError(
            f"{path}: a record starts at {format_time(starts[outside][0])}, outside the syncs of "
            f"{clock.station} ({format_time(first_ns)} to {format_time(last_ns)})."
        )
    flags = np.full(len(records), _mseed2.CORRECTION_APPLIED, np.uint8)
    for leap in clock.leaps:
        at = clock.to_instrument(leap.time_ns) - SECOND_NS
        flag = _mseed2.POSITIVE_LEAP if leap.step > 0 else _mseed2.NEGATIVE_LEAP
        flags[(starts <= at) & (at < records.end_ns)] |= flag
    return np.rint((clock.to_utc(starts) - starts) / _mseed2.TICK_NS).astype(np.int64), flags


def _write_records(output: BinaryIO, block: _mseed.Block) -> None:
    starts = block.records.offset
    ends = starts + block.records.length
    breaks = np.flatnonzero(starts[1:] != ends[:-1])
    for start, end in zip(starts[np.r_[0, breaks + 1]], ends[np.r_[breaks, -1]], strict=True):
        output.write(block.buffer[start:end].data)

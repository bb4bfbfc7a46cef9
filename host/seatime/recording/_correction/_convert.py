"""A file of any format as uncorrected miniSEED records of the version that is wanted."""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from seatime._times import SECOND_NS, format_time
from seatime.errors import InputError, warn
from seatime.recording._correction import _flags, _write
from seatime.recording._correction._repeats import Dropped, without
from seatime.recording._formats import _decode, _mseed, _mseed2, _mseed3
from seatime.recording._formats._find import FORMATS, RECORDERS
from seatime.recording._formats._mseed import Block
from seatime.recording._formats._pieces import File, Pieces, repeated
from seatime.recording._formats._scan import scan
from seatime.recording._recording import decoded
from seatime.recording._stamps import without_wild
from seatime.recording._window import Window

_COPY_BYTES = 8 << 20  # where only headers change, the cost of a block hardly grows with its size
_PLAIN_OF = {"i4": _decode.INT32, "f4": _decode.FLOAT32, "f8": _decode.FLOAT64}


def read_blocks(
    file: File,
    version: int | None,
    between: tuple[int, int] | None = None,
    *,
    verify: bool = False,
    tee: Callable[[memoryview], object] | None = None,
    channels: frozenset[str] | None = None,
    dropped: Dropped | None = None,
) -> Iterator[Block]:
    """Blocks of one version each. With no ``version``, miniSEED keeps its own, and the rest is 2.

    ``between`` are offsets in the format's own unit. With ``verify``, every record is decoded, and
    those that fail are left out. ``tee`` is shown the bytes of a miniSEED file, or of a recorder's
    own. Channels other than ``channels`` may be left out. So are the ``dropped`` repeats and, from
    a whole file, records with wild stamps.
    """
    if file.format != "mseed":
        steps = _steps(file, between, tee, channels)
        kept = (one.where(without(one, dropped)) for one in steps) if dropped else steps
        yield from _from_samples(file, version or 2, kept)
        return
    size = _mseed.BLOCK_BYTES if verify or version else _COPY_BYTES
    for mixed in _mseed.blocks(file, *(between or (0, file.size)), size, tee):
        if mixed.records.encoding[0] % _decode.LITTLE_ENDIAN == _decode.UNSTATED:
            if version == 3:
                raise InputError(f"{file.path}: without blockette 1000, it cannot be converted.")
            warn(f"{file.path}: has no blockette 1000, which a data centre will ask for.")
        whole = (
            replace(mixed, records=without_wild(file, mixed.records)) if between is None else mixed
        )
        if dropped:
            whole = whole.where(without(whole.records, dropped, whole.position))
        for block in (
            _verified(file, whole) if verify and len(whole.records) else whole
        ).by_version():
            if version in (None, block.version):
                yield block
            else:
                yield _to_version3(file, block) if version == 3 else _to_version2(file, block)


def _from_samples(file: File, version: int, steps: Iterable[Pieces]) -> Iterator[Block]:
    """Each unbroken run is packed on its own, so that nothing is lost where time jumps back."""
    for pieces in steps:
        for channel, rows in pieces.by_channel():
            sound, samples = decoded(file, pieces[rows])
            ends_ns = sound.end_ns
            jumps = np.abs(sound.start_ns[1:] - ends_ns[:-1]) * sound.rate_hz[1:] > SECOND_NS / 2
            jumps |= np.diff(sound.offset) != sound.count[:-1]
            torn = np.zeros(len(sound), bool)
            if file.format in RECORDERS:  # of which every piece is sound
                torn = _flags.after_a_tear(file, pieces[rows])
            jumps |= torn[1:] != torn[:-1]
            edges = [0, *(np.flatnonzero(jumps) + 1).tolist(), len(sound)] if len(sound) else []
            for first, last in pairwise(edges):
                run = sound[first:last]
                own = samples[run.offset[0] : run.offset[-1] + run.count[-1]]
                anchors = run.offset - run.offset[0], run.start_ns, run.rate_hz
                whole = np.isfinite(own) if own.dtype.kind == "f" else np.ones(len(own), bool)
                window = Window(channel, float(run.rate_hz[0]), own, whole, *anchors)
                blocks = _write.pack([window], version)
                yield from map(_flags.as_questionable, blocks) if torn[first] else blocks


def _steps(
    file: File,
    between: tuple[int, int] | None,
    tee: Callable[[memoryview], object] | None,
    channels: frozenset[str] | None,
) -> Iterator[Pieces]:
    """Always the same steps, so that two parts of a file agree on where its records begin."""
    if file.format not in RECORDERS:
        for pieces in FORMATS[file.format].index(file):
            if not between or ((pieces.offset >= between[0]) & (pieces.offset < between[1])).any():
                yield pieces
        return
    shown = 0
    for step in RECORDERS[file.format].read(file, between):
        if tee and not between:  # while those bytes are still in the system's cache
            shown = _show(file, shown, min(step.last, file.size), tee)
        wanted = [n for n, name in enumerate(step.ids) if channels is None or name in channels]
        yield from map(step.pieces, wanted)
    if tee and not between:
        _show(file, shown, file.size, tee)


def _show(file: File, first: int, last: int, tee: Callable[[memoryview], object]) -> int:
    for at in range(first, last, _COPY_BYTES):
        tee(file.read(at, min(at + _COPY_BYTES, last)).data)
    return last


def _verified(file: File, block: Block) -> Block:
    garbled = _decode.garbled(block.buffer, block.records)
    lost = block.records[garbled]
    starts = (block.position + lost.offset).tolist()
    ends = (block.position + lost.offset + lost.length).tolist()
    _mseed.warn_of_damage(file, list(zip(starts, ends, strict=True)))
    return block.where(~garbled)


def _parsed(file: File, block: Block, *, unpack: bool) -> Iterator[Any]:
    """Each record as libmseed reads it. The same object is given each time."""
    library = _decode.libmseed()
    entry, view, records = library.MS3Record(), block.buffer.data, block.records
    for row, (at, size) in enumerate(np.stack([records.offset, records.length], 1).tolist()):
        try:
            entry.parse_into(view[at : at + size], unpack_data=unpack)
        except library.MiniSEEDError as error:
            raise InputError(
                f"{file.path}: the record of {format_time(records.start_ns[row])} cannot be "
                f"converted. --verify leaves out garbled records."
            ) from error
        yield entry


def _to_version3(file: File, block: Block) -> Block:
    """Record for record. libmseed turns the flags and blockettes into extra headers."""
    records = block.records
    for headers in block.headers():
        headers.fixed["ticks"] = 0  # libmseed refuses 10000, and the time is not taken from it
        headers.store()
    fixed = np.zeros(len(records), _mseed3.FIXED)
    _mseed3.set_start(fixed, records.start_ns)
    _mseed3.set_rate(fixed, records.rate_hz)
    names = {name: _mseed3.source_id(name).encode() for name, _ in records.by_channel()}
    parts, stated = [], []
    columns = records.channel.tolist(), _parsed(file, block, unpack=False), _payloads(file, block)
    for name, entry, (encoding, data) in zip(*columns, strict=True):
        stated.append((entry.flags, entry.pubversion, encoding))
        parts.append((names[name], entry.extra.encode() if entry.extralength else b"", data))
    fixed["flags"], fixed["version"], fixed["encoding"] = np.array(stated).T
    fixed["count"] = records.count
    fixed["version"][records.corrected & (fixed["version"] < 3)] = _mseed3.CORRECTED_VERSION
    for row in np.flatnonzero(records.corrected & (fixed["version"] > 3)).tolist():
        stated_extra = _mseed3.extra_headers(parts[row][1])  # modified, and corrected too
        _mseed3.time_headers(stated_extra).setdefault("Correction", 0.0)
        parts[row] = parts[row][0], json.dumps(stated_extra).encode(), parts[row][2]
    buffer, offset, length = _mseed3.pack(fixed, parts)
    three = repeated(3, len(records))
    return Block(buffer, replace(records, offset=offset, length=length, version=three))


def _payloads(file: File, block: Block) -> Iterator[tuple[int, bytes]]:
    """Version 3 takes big-endian Steim and little-endian numbers. The rest is stored decoded."""
    records = block.records
    columns = records.offset + records.payload, records.offset + records.length
    rows = np.stack([*columns, records.count, records.encoding], axis=1).tolist()
    for row, (first, last, count, code) in enumerate(rows):
        data = block.buffer[first:last]
        if not count or code % _decode.LITTLE_ENDIAN == _decode.TEXT:
            yield _decode.TEXT, data[:count].tobytes()
        elif code in (_decode.STEIM1, _decode.STEIM2):
            used = max(1, len(data.tobytes().rstrip(b"\0")))
            yield code, data[: used + -used % _decode.STEIM_FRAME_BYTES].tobytes()
        else:
            samples, sound = _decode.decode(block.buffer, records[row : row + 1])
            if not sound[0]:
                raise InputError(
                    f"{file.path}: the record of {format_time(records.start_ns[row])} cannot be "
                    "decoded. --verify leaves out garbled records."
                )
            kind = samples.dtype.str[1:]
            yield _PLAIN_OF[kind], samples.astype("<" + kind).tobytes()


def _to_version2(file: File, block: Block) -> Block:
    """Each record is packed anew, into the shortest length that holds it."""
    packed, origin = bytearray(), []
    records, library = block.records, _decode.libmseed()
    names = {name: _write.source_id(name, 2) for name, _ in records.by_channel()}
    for row, entry in enumerate(_parsed(file, block, unpack=True)):
        entry.formatversion, entry.sourceid = 2, names[str(records.channel[row])]
        entry.reclen = min(1 << 15, max(512, 1 << int(entry.datalength + 63).bit_length()))
        try:
            made = list(entry.generate())
        except library.MiniSEEDError as error:
            raise InputError(
                f"{file.path}: cannot become miniSEED 2. Use --format mseed3."
            ) from error
        packed += b"".join(made)
        origin += [row] * len(made)
    buffer = np.frombuffer(packed, np.uint8)
    new = scan(buffer)
    if new is None or len(new) != len(origin):
        raise InputError(f"{file.path}: cannot become miniSEED 2.")
    old = records[np.array(origin)]
    for name, rows in old.by_channel():
        for headers in _mseed2.headers_at(buffer, new.offset[rows]):
            headers.set_channel(_write.fitted_id(name))
            corrected, fixed = old.corrected[rows][headers.rows], headers.fixed
            fixed["activity"] &= 0xFF ^ _mseed2.CORRECTION_APPLIED
            fixed["activity"][corrected] |= _mseed2.CORRECTION_APPLIED
            fixed["quality"][corrected & (fixed["quality"] != ord("M"))] = ord("Q")
            headers.store()
    return Block(buffer, replace(new, channel=old.channel, corrected=old.corrected))

"""Copying the log from the instrument, which keeps its own."""

from binascii import crc32
from dataclasses import dataclass
from pathlib import Path

from seatime._files import PathLike
from seatime.deck import _folder
from seatime.deck._link import Link, Progress
from seatime.errors import DeviceError, warn
from seatime_shared import record

_RANGES_PER_REQUEST = 24
_FRUITLESS_REQUESTS = 20


@dataclass(frozen=True)
class Pull:
    """Where a log was stored, and the counts of its records and damaged stretches."""

    file: Path
    records: int
    damaged: int


def pull(port: str, deck: PathLike, *, progress: Progress | None = None) -> Pull:
    """Copy the whole log into the deck folder, verified against the instrument's checksum."""
    _folder.prepare(Path(deck))
    with Link(port) as link:
        sizes = link.hello["sizes"]
        data = b"".join(_fetch(link, file, size, progress) for file, size in enumerate(sizes))
    path = _folder.keep_log(Path(deck), link.hello["station"], link.hello["unit"], data)
    records, damaged, _ = record.scan(data)
    if damaged:
        warn(f"{path}: the log on the instrument has {damaged} damaged stretches.")
    return Pull(path, len(records), damaged)


def _fetch(link: Link, file: int, size: int, progress: Progress | None) -> bytes:
    data = bytearray(size)
    have = bytearray(size)  # 1 for each byte that has come

    def receive(offset: int, chunk: bytes) -> None:
        data[offset : offset + len(chunk)] = chunk
        have[offset : offset + len(chunk)] = b"\1" * len(chunk)
        if progress:
            progress("pulling", offset + len(chunk), size)

    fruitless = 0
    while holes := _holes(have):
        before = have.count(1)
        link.ask({"op": "read", "file": file, "ranges": holes}, on_data=receive)
        fruitless = 0 if have.count(1) > before else fruitless + 1
        if fruitless > _FRUITLESS_REQUESTS:
            raise DeviceError(f"{link.port}: the line is too noisy to pull. Check the cable.")
    if link.ask({"op": "digest", "file": file, "size": size})["crc32"] != crc32(data):
        raise DeviceError(f"{link.port}: the copy differs from the instrument's log. Pull again.")
    return bytes(data)


def _holes(have: bytearray) -> list[tuple[int, int]]:
    holes: list[tuple[int, int]] = []
    end = 0
    while len(holes) < _RANGES_PER_REQUEST and (start := have.find(0, end)) >= 0:
        end = have.find(1, start) % (len(have) + 1)  # −1, for none, becomes the length
        holes.append((start, end))
    return holes

"""Copying the log from the instrument, which keeps its own until it is told to clear it."""

import time
from binascii import crc32
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from seatime._files import PathLike, write_bytes
from seatime.clock import LOG_SUFFIX, parse_log
from seatime.deck import _folder
from seatime.deck._link import LineLostError, Link, Message, Progress
from seatime.deck._reasons import explain
from seatime.errors import DeviceError, warn
from seatime_shared import record
from seatime_shared.framing import CHUNK_BYTES

RECONNECT_S = 10.0
_WINDOW_CHUNKS = 512
_FRUITLESS_REQUESTS = 20


@dataclass(frozen=True)
class Pull:
    """Where a log was stored, and the counts of its intact and its damaged records."""

    file: Path
    records: int
    damaged: int


def pull(port: str, deck: PathLike, *, progress: Progress | None = None) -> Pull:
    """Copy the whole log into the deck folder, verified against the instrument's checksum.

    Only what the folder lacks crosses the line, so a pull that was cut short goes on.
    """
    return _pull(port, Path(deck), progress)[0]


def clear(port: str, deck: PathLike, *, progress: Progress | None = None) -> Pull:
    """Pull, then remove the health and event records from the instrument. Syncs and skews stay."""
    pulled, events = _pull(port, Path(deck), progress)
    if not _folder.stored(pulled.file).endswith(events):
        raise DeviceError(f"{pulled.file}: does not read back as written, so nothing was cleared.")
    with Link(port) as link:
        _ask(link, {"op": "clear", "size": len(events), "crc32": crc32(events)})
    return pulled


def _pull(port: str, deck: Path, progress: Progress | None) -> tuple[Pull, bytes]:
    _folder.prepare(deck)
    link = Link(port)
    while True:
        try:
            with link:
                hello = link.hello
                _folder.journal(deck, hello, hello)
                copies = [_Copy(link, deck, file) for file in range(len(hello["sizes"]))]
                files = [copy.fetch(progress) for copy in copies]
            break
        except LineLostError as error:
            link = _reconnect(link, error)
    data = b"".join(files)
    path = _folder.keep_log(deck, hello["station"], hello["unit"], data)
    for copy in copies:
        copy.partial.unlink(missing_ok=True)
    log = parse_log(data)
    if log.damaged:
        warn(f"{path}: the log on the instrument has {log.damaged} damaged records.")
    return Pull(path, len(log.records), log.damaged), files[1]


def _reconnect(old: Link, error: LineLostError) -> Link:
    """The same instrument again, if the line comes back and was of some use before it went."""
    deadline = time.monotonic() + RECONNECT_S
    while old.data_frames and (left_s := deadline - time.monotonic()) > 0:
        try:
            link = Link(old.port, silence_s=left_s)
        except DeviceError:
            time.sleep(0.2)
            continue
        if link.hello["unit"] == old.hello["unit"]:
            warn("The line dropped during the pull, which went on from where it was.")
            return link
        with link:
            break
    raise DeviceError(f"{error} Pull again to go on from where this stopped.") from error


def _ask(
    link: Link, request: Message, on_data: Callable[[int, bytes], None] | None = None
) -> Message:
    reply = link.ask(request, on_data=on_data)
    if "error" in reply:
        raise DeviceError(f"{link.port}: {explain(reply['error'], reply)}")
    return reply


class _Copy:
    """One of the instrument's files, as far as it has come."""

    def __init__(self, link: Link, deck: Path, file: int) -> None:
        self.partial = _folder.partial_path(deck, link.hello["unit"], file)
        self._link = link
        self._deck = deck
        self._file = file
        self._size: int = link.hello["sizes"][file]
        self._data = bytearray(self._size)
        self._have = bytearray(-(-self._size // CHUNK_BYTES))  # 1 for each chunk that has come

    def fetch(self, progress: Progress | None) -> bytes:
        known = next((start for start in self._starts() if self._agrees(start)), b"")
        if len(known) == self._size:
            return known
        self._data[: len(known)] = known
        self._have[: len(known) // CHUNK_BYTES] = b"\1" * (len(known) // CHUNK_BYTES)
        fruitless = 0
        while (first := self._have.find(0)) >= 0:
            before = self._have.count(1)
            try:
                self._read(first, progress)
            finally:
                self._keep_start()
            fruitless = 0 if self._have.count(1) > before else fruitless + 1
            if fruitless > _FRUITLESS_REQUESTS:
                raise DeviceError(f"{self._link.port}: the line is too noisy. Check the cable.")
        if not self._agrees(bytes(self._data)):
            self.partial.unlink(missing_ok=True)
            raise DeviceError(f"{self._link.port}: the copy differs from the log. Pull again.")
        return bytes(self._data)

    def _starts(self) -> Iterator[bytes]:
        """What the deck folder holds that the file may begin with, the longest first."""
        starts = [_folder.stored(self.partial)] if self.partial.exists() else []
        for path in self._deck.glob(f"*_{self._link.hello['unit']}*{LOG_SUFFIX}"):
            entries = record.scan(_folder.stored(path))[0]
            ours = [e for e in entries if (e.kind not in record.CLOCK_KINDS) == self._file]
            starts.append(b"".join(entry.encode() for entry in ours))
        return (s for s in sorted(starts, key=len, reverse=True) if 0 < len(s) <= self._size)

    def _agrees(self, start: bytes) -> bool:
        reply = _ask(self._link, {"op": "digest", "file": self._file, "size": len(start)})
        return bool(reply["crc32"] == crc32(start))

    def _read(self, first: int, progress: Progress | None) -> None:
        def receive(offset: int, chunk: bytes) -> None:
            chunk = chunk[: max(0, self._size - offset)]  # the log may have grown since
            if chunk and len(chunk) == min(CHUNK_BYTES, self._size - offset):
                self._data[offset : offset + len(chunk)] = chunk
                self._have[offset // CHUNK_BYTES] = 1
                if progress and self._file:
                    progress("pulling", self._have.count(1), len(self._have))

        window = self._have[first : first + _WINDOW_CHUNKS]
        wanted = sum(1 << at for at, have in enumerate(window) if not have)
        mask = wanted.to_bytes(-(-wanted.bit_length() // 8), "little").hex()
        request = {"op": "read", "file": self._file, "offset": first * CHUNK_BYTES, "mask": mask}
        _ask(self._link, request, receive)

    def _keep_start(self) -> None:
        whole = (self._have + b"\0").find(0)
        write_bytes(self.partial, bytes(self._data[: whole * CHUNK_BYTES]))

"""The record of what was done to each file: `corrections.json`, beside the corrected data."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fastcrc.crc32 import iso_hdlc as crc32

from seatime import __version__
from seatime._files import read_bytes, to_json, write_bytes
from seatime.clock import Clock, as_plain
from seatime.errors import InputError
from seatime.recording._correction._settings import ChecksumKind, CorrectionSettings
from seatime.recording._formats._mseed import BLOCK_BYTES
from seatime.recording._formats._pieces import File

NAME = "corrections.json"
_FORMAT, _VERSION = "seatime corrections", 1
_LIMIT_MB = 2000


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
    """An input file, and what was wrong with it."""

    path: str
    size: int
    checksum: str
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Written:
    """An output file. ``actions`` are (channel, what was done); ``clocks`` are `clock_key`s."""

    path: Path
    size: int
    checksum: str
    records: int
    max_correction_s: float
    actions: tuple[tuple[str, str], ...]
    clocks: tuple[str, ...]
    origins: tuple[Origin, ...] = ()

    @property
    def outputs(self) -> tuple[Path, ...]:
        """For the runner, which does the task again if the file has changed."""
        return (self.path,) if self.records else ()


def checksum_of(file: File, kind: ChecksumKind) -> str:
    checksum = Checksum(kind)
    for first in range(0, file.size, BLOCK_BYTES):
        checksum.update(file.read(first, min(file.size, first + BLOCK_BYTES)).data)
    return str(checksum)


def clock_key(clock: Clock) -> str:
    """A name that differs for any two clocks."""
    digest = hashlib.sha256(repr(clock).encode()).hexdigest()[:8]
    return f"{clock.name or 'any'}-{digest}"


class Ledger:
    """The record in an output folder. Entries of earlier runs stay while their files do."""

    def __init__(self, out: Path, clocks: Iterable[Clock], settings: CorrectionSettings) -> None:
        self._out, self._settings = out, vars(settings)
        self._files, self._clocks = self._earlier(out / NAME)
        self._clocks |= {clock_key(clock): as_plain(clock) for clock in clocks}
        self._changed = False

    def inputs_of(self, target: Path) -> set[str]:
        """The files of which an earlier run made ``target``, if it is still there."""
        entry = self._files.get(self._name(target))
        return {one["path"] for one in entry["inputs"]} if entry and target.exists() else set()

    def add(self, written: Written) -> None:
        name = self._name(written.path)
        self._changed = True
        self._files[name] = {
            "file": name,
            "bytes": written.size,
            "checksum": written.checksum,
            "records": written.records,
            "max_correction_s": written.max_correction_s,
            "channels": [{"id": channel, "action": action} for channel, action in written.actions],
            "clocks": written.clocks,
            "inputs": [
                {"path": o.path, "bytes": o.size, "checksum": o.checksum, "warnings": o.warnings}
                for o in written.origins
            ],
            "settings": self._settings,
            "seatime": __version__,
        }

    def save(self) -> None:
        """Write it, with a line for each file and each clock, so that grep can serve."""
        if not self._changed:
            return
        files = [one for name, one in sorted(self._files.items()) if (self._out / name).exists()]
        used = sorted({key for one in files for key in one["clocks"]} & self._clocks.keys())
        clocks = ",\n".join(f"{json.dumps(key)}: {to_json(self._clocks[key])}" for key in used)
        entries = ",\n".join(map(json.dumps, files))
        head = f'"format": "{_FORMAT}", "version": {_VERSION}'
        text = f'{{{head},\n"files": [\n{entries}\n],\n"clocks": {{\n{clocks}\n}}}}\n'
        write_bytes(self._out / NAME, text.encode())

    def _name(self, target: Path) -> str:
        return "/".join(target.parts[len(self._out.parts) :])

    @staticmethod
    def _earlier(path: Path) -> tuple[dict[str, Any], dict[str, Any]]:
        if not path.exists():
            return {}, {}
        try:
            content = json.loads(read_bytes(path, "record of corrections", _LIMIT_MB))
            if content["version"] > _VERSION:
                raise InputError(f"{path}: written by a newer seatime. Update this one.")
            files = {one["file"]: one for one in content["files"]}
            if all(one.keys() >= {"inputs", "clocks"} for one in files.values()):
                return files, dict(content["clocks"])
        except (ValueError, KeyError, TypeError, RecursionError):
            pass
        raise InputError(f"{path}: not a record of seatime's. Move it, or choose another --out.")

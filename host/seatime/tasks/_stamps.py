"""One hash that changes whenever any file below some paths does, taken without opening a file."""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path

from seatime.tasks._fingerprint import fingerprint


def stamp_of(paths: Iterable[Path], skip: Path | None = None) -> str:
    """Of the code, and of the name, size, dates and inode of each file at or below ``paths``.

    Hidden names, and the folder ``skip``, are passed over within a folder. The date of the last
    change of status is included, since no program can set it back.
    """
    digest = hashlib.sha256(fingerprint().encode())
    seen = {_identity(skip.stat())} if skip and skip.is_dir() else set()
    entries: list[Path | os.DirEntry[str]] = list(paths)
    while entries:
        entry = entries.pop()
        try:
            status = entry.stat()
            if not entry.is_dir():
                state = (
                    f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns} {status.st_ino}"
                )
            elif (identity := _identity(os.stat(entry))) in seen:  # noqa: PTH116
                continue
            else:
                seen.add(identity)
                state = "folder"
                entries += (one for one in os.scandir(entry) if not one.name.startswith("."))
        except OSError as error:
            state = f"error {error.errno}"
        digest.update(os.fsencode(f"{os.fspath(entry)}\0{state}\0"))
    return digest.hexdigest()


def _identity(status: os.stat_result) -> tuple[int, int]:
    return status.st_dev, status.st_ino

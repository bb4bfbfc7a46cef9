"""The lock on an output folder, and the place within it for files that are not to be delivered."""

import hashlib
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from seatime.errors import DiskError, InputError, first_few, warn

HIDDEN = ".seatime"
_SET_ASIDE = "set-aside"
_HEAD_BYTES = 512  # a record of miniSEED, with its codes, its time and its samples
_held: set[tuple[Path, int]] = set()


@contextmanager
def locked(out: Path) -> Iterator[None]:
    """Have a folder alone for a block, and wait for it if another run has it.

    The operating system holds the lock, so that of a killed run lapses. A block that writes nothing
    leaves no folder behind.
    """
    from filelock import FileLock, Timeout

    key = out.resolve(), threading.get_ident()
    if key in _held:
        yield
        return
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: --out must be a folder, but this is a file.")
    path = out / HIDDEN / "lock"
    made, lock = [folder for folder in path.parents if not folder.exists()], FileLock(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            warn(f"{out}: another run is writing there. This one waits for it to end.")
            lock.acquire()
    except OSError as error:
        raise DiskError(f"{out}: cannot write: {error.strerror or error}.") from error
    _held.add(key)
    try:
        yield
    finally:
        _held.discard(key)
        with suppress(OSError):
            if made and [*path.parent.iterdir()] == [path]:
                path.unlink()  # a run that waits for it notices, and makes a new one
                for folder in made:
                    folder.rmdir()
        lock.release()


def set_aside(out: Path, paths: Sequence[Path], reason: str) -> list[Path]:
    """Move files of ``out`` to where they are not delivered, and say so. Returns where they are."""
    if not paths:
        return []
    places = (out / HIDDEN / _SET_ASIDE / str(number) for number in count(1))
    place = next(one for one in places if not one.exists())
    names = [path.relative_to(out) for path in paths]
    for name in names:
        try:
            (place / name).parent.mkdir(parents=True, exist_ok=True)
            (out / name).rename(place / name)
        except OSError as error:
            raise DiskError(f"{out / name}: cannot set it aside: {error.strerror}.") from error
        with suppress(OSError):
            for folder in name.parents[:-1]:
                (out / folder).rmdir()  # only if it is empty now
    listed = first_few([name.as_posix() for name in names])
    warn(f"Set aside in {place}, since {reason}: {listed}. You may delete that folder.")
    return [place / name for name in names]


def fingerprint(path: Path) -> str:
    """A name for the data in a file, which stays when the file is moved, renamed or grows."""
    try:
        with path.open("rb", buffering=0) as file:
            return hashlib.sha256(file.read(_HEAD_BYTES)).hexdigest()[:16]
    except OSError:
        return ""

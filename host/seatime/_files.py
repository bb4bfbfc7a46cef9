"""Reading input with clear errors, and writing output whole or not at all."""

import glob
import json
import math
import os
import re
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from seatime.errors import DiskError, InputError

PathLike = str | os.PathLike[str]
MEGABYTE = 1_000_000
PARTIAL_SUFFIX = ".partial"
_OPEN_FILES = "/proc/self/fd"


def matching_paths(source: Path) -> list[str]:
    """The path itself if it exists, whatever is in its name; or else its matches as a glob."""
    if source.exists():
        return [str(source)]
    # The folders that exist are no part of the pattern, even if one is named "leg [1]".
    top = next((folder for folder in source.parents if folder.is_dir()), Path())
    pattern = Path(glob.escape(str(top)), source.relative_to(top))
    return sorted(glob.glob(str(pattern), recursive=True))  # noqa: PTH207


def read_bytes(path: PathLike, what: str, limit_mb: int) -> bytes:
    """The whole of an input file, which is ``what`` (such as "table") and at most ``limit_mb``."""
    check_size(path, what, limit_mb)
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read this {what}: {error.strerror}.") from error


def check_size(path: PathLike, what: str, limit_mb: int) -> None:
    """Refuse an input that is missing or too large, before a parser is let loose on it."""
    try:
        size = Path(path).stat().st_size
    except OSError as error:
        raise InputError(f"{path}: cannot read this {what}: {error.strerror}.") from error
    if not Path(path).is_file():
        raise InputError(f"{path}: expected a {what}, but this is not a file.")
    if size > limit_mb * MEGABYTE:
        raise InputError(
            f"{path}: {size / MEGABYTE:.0f} MB is over the limit of {limit_mb} MB for a {what}. "
            "Is it the right file?"
        )


@contextmanager
def atomic_write(path: PathLike, *, durable: bool = False) -> Iterator[BinaryIO]:
    """Open a file that appears at ``path`` only once it is complete.

    With ``durable`` it is forced to the disk first, so that it also outlasts a power cut.
    """
    path = Path(path)
    partial = path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}{PARTIAL_SUFFIX}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        nameless = _nameless_file(path.parent)
        with nameless or partial.open("xb") as file:
            yield file
            file.flush()
            descriptor = file.fileno()
            if durable:
                os.fsync(descriptor)
            if nameless:  # with a dir_fd, Python calls linkat, which can follow this link
                os.link(f"{_OPEN_FILES}/{descriptor}", partial, src_dir_fd=descriptor)
        partial.replace(path)
    except OSError as error:
        raise DiskError(f"{path}: cannot write: {error.strerror or error}.") from error
    finally:
        with suppress(OSError):
            partial.unlink()


def _nameless_file(folder: Path) -> BinaryIO | None:
    """On Linux, a file with no name yet, of which even a kill leaves nothing."""
    if hasattr(os, "O_TMPFILE") and Path(_OPEN_FILES).is_dir():
        with suppress(OSError):  # not every file system has them
            return os.fdopen(os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666), "wb")
    return None


def write_bytes(path: PathLike, data: bytes, *, durable: bool = False) -> None:
    """Write a whole file atomically."""
    with atomic_write(path, durable=durable) as file:
        file.write(data)


def to_json(value: Any, indent: int | None = None) -> str:
    """Strict JSON: NumPy values become plain ones, and a number that is not finite null."""
    return json.dumps(_plain(value), indent=indent, allow_nan=False)


def write_json(path: PathLike, value: Any, *, durable: bool = False) -> None:
    """Write `to_json` of ``value`` atomically."""
    write_bytes(path, (to_json(value, indent=1) + "\n").encode(), durable=durable)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


def file_name(channel: str) -> str:
    """Codes as part of a file's name. They come from other people's files, and may hold anything.

    >>> file_name("../A..BHZ")
    '_._A..BHZ'
    """
    return re.sub(r"^\.|[^\w.-]", "_", channel)


def distinct_names(codes: Iterable[str]) -> list[str]:
    """`file_name` of each, with its number added where an earlier one has the same name.

    >>> distinct_names(["A", "B", "A"])
    ['A', 'B', 'A_3']
    """
    names: list[str] = []
    for number, name in enumerate(map(file_name, codes), start=1):
        names.append(f"{name}_{number}" if name in names else name)
    return names

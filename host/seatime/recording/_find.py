"""From files, folders and globs to the waveform files among them."""

import glob
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from seatime._files import PathLike
from seatime.errors import InputError, warn
from seatime.recording import _mseed, _sac
from seatime.recording._pieces import Format

FORMATS: dict[str, Format] = {"sac": _sac, "mseed": _mseed}
_KINDS = "miniSEED or SAC"
# Files that sit beside waveforms as a matter of course, and are passed over without a word.
_COMPANIONS = (".csv", ".html", ".json", ".log", ".md", ".png", ".stlog", ".toml", ".txt", ".xml")


def find_files(data: PathLike | Iterable[PathLike]) -> dict[Path, tuple[str, Path]]:
    """Each waveform file, with its format's name and its path below the folder that was named."""
    sources = [data] if isinstance(data, str | os.PathLike) else list(data)
    found: dict[Path, tuple[str, Path]] = {}
    strangers: list[Path] = []
    for source in map(Path, sources):
        for path, root in _expand(source):
            kind = format_of(path)
            if kind:
                found.setdefault(path.absolute(), (kind, path.relative_to(root)))
            elif path == source:
                raise InputError(f"{path}: not a {_KINDS} file.")
            elif path.suffix.lower() not in _COMPANIONS:
                strangers.append(path)
    if not found:
        raise InputError(f"{', '.join(map(str, sources))}: no {_KINDS} file is there.")
    if strangers:
        more = f" and {len(strangers) - 3} more" if len(strangers) > 3 else ""
        warn(f"Not {_KINDS}, and passed over: {', '.join(map(str, strangers[:3]))}{more}.")
    return found


def format_of(path: Path) -> str | None:
    """The name of the format that a file begins in."""
    try:
        with path.open("rb") as file:
            head = file.read(4096)
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}.") from error
    return next((name for name, kind in FORMATS.items() if kind.recognises(head)), None)


def _expand(source: Path) -> Iterator[tuple[Path, Path]]:
    """Each file that ``source`` means, with the folder from which its name counts."""
    if source.exists():
        matches, root = [source], source if source.is_dir() else source.parent
    else:
        matches = sorted(map(Path, glob.glob(str(source), recursive=True)))  # noqa: PTH207
        root = next(folder for folder in (*source.parents, Path()) if folder.exists())
        if not matches:
            raise InputError(f"{source}: there is no such file or folder.")
    for match in matches:
        if match.is_file():
            yield match, root
        for folder, folders, names in os.walk(match):
            folders[:] = sorted(name for name in folders if not name.startswith("."))
            paths = (Path(folder, name) for name in sorted(names) if not name.startswith("."))
            yield from ((path, root) for path in paths if path.is_file())

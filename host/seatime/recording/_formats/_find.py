"""From files, folders and globs to the waveform files among them."""

import errno
import os
import re
import stat
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from seatime._files import PathLike, matching_paths
from seatime._recorder_names import codes_of
from seatime.errors import InputError, first_few, warn
from seatime.recording._formats import _audio, _mseed, _sac
from seatime.recording._formats._pieces import File, Format
from seatime.recording._formats._recorders import _imos, _kum, _lcheapo, _soundtrap
from seatime.recording._formats._recorders._reader import Reader

Data = PathLike | Iterable[PathLike]
RECORDERS = {
    "6d6": Reader(_kum.recognises, _kum.steps),
    "imos": Reader(_imos.recognises, _imos.steps),
    "lcheapo": Reader(_lcheapo.recognises, _lcheapo.steps),
}
FORMATS: dict[str, Format] = {"audio": _audio, **RECORDERS, "mseed": _mseed, "sac": _sac}
_RECORDER_SUFFIXES = {".6d6": "6d6", ".lch": "lcheapo"}  # whose reader can say what is damaged
_KINDS = "miniSEED, SAC, WAV, FLAC, LCHEAPO, 6D6 or IMOS"
# Files that sit beside waveforms as a matter of course, and are passed over without a word.
_COMPANIONS = (".csv", ".html", ".json", ".log", ".md", ".png", ".stlog", ".toml", ".txt", ".xml")
_NAMED_AS_DATA = re.compile(r"\.(m(ini)?seed[23]?|msd|ms|sac|wav|flac|D\.\d{4}\.\d{3})$", re.I)
_HEAD_BYTES, _SEARCH_BYTES = 2048, 1 << 20


def find_files(data: Data, skip: PathLike | None = None) -> list[File]:
    """Each waveform file, named by its path below the folder in which ``data`` had it found.

    The search of a folder passes over hidden names, and over the folder ``skip`` within it.
    """
    sources = [data] if isinstance(data, str | os.PathLike) else list(data)
    skipped = {_identity(Path(skip).stat())} if skip and Path(skip).is_dir() else set()
    found: dict[str, File] = {}
    roots: dict[str, str] = {}
    empty: list[str] = []
    strangers: list[str] = []
    for source in sources:
        matches, root = _expand(Path(source))
        for name in (name for match in matches for name in _walk(match, set(skipped))):
            if name in found:
                continue
            if file := identify(name) or (_garbled(name) if [name] != matches else None):
                found[name], roots[name] = file, root
            elif not name.lower().endswith(_COMPANIONS):
                is_empty = Path(name).is_file() and not Path(name).stat().st_size
                (empty if is_empty else strangers).append(name)
    if not found:
        raise InputError(_nothing_in(sources))
    for what, names in (("Empty", empty), (f"Not {_KINDS}", strangers)):
        if names:
            warn(f"{what}, and passed over: {first_few(names)}.")
    _warn_of_shared_stations(found.values())
    names = _names(roots, all(Path(source).is_dir() for source in sources))
    return [replace(file, name=name) for file, name in zip(found.values(), names, strict=True)]


def _warn_of_shared_stations(files: Iterable[File]) -> None:
    """A recorder writes one file in a deployment, so two may well be from two instruments."""
    by_station: dict[str, list[str]] = {}
    for file in files:
        if file.format in _RECORDER_SUFFIXES.values() and not file.codes.named:
            by_station.setdefault(file.codes.station, []).append(str(file.path))
    for station, names in by_station.items():
        if len(names) > 1:
            warn(
                f"By their names, {first_few(names)} are all of the station {station}. If they "
                "are from several instruments, name each with --recorder-station."
            )


def _nothing_in(sources: list[PathLike]) -> str:
    if len(sources) == 1 and (path := Path(sources[0])).is_file():
        return f"{path}: not a {_KINDS} file{'' if path.stat().st_size else ': it is empty'}."
    return f"{', '.join(map(str, sources[:5])) or 'DATA'}: no {_KINDS} file is there."


def identify(name: str) -> File | None:
    """The file, if it holds waveforms."""
    path = Path(name)
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            return None
        with path.open("rb", buffering=0) as file:
            head = file.read(_HEAD_BYTES)
            kind = next((key for key, one in FORMATS.items() if one.recognises(head)), None)
            if not kind and not name.lower().endswith(_COMPANIONS):  # its start may be garbled
                kind = "mseed" if _mseed.recognises(head + file.read(_SEARCH_BYTES)) else None
            if not kind and head:
                kind = _RECORDER_SUFFIXES.get(path.suffix.lower())
    except OSError:
        # The task that reads it will fail, and say why, while the others go on.
        return None if name.lower().endswith(_COMPANIONS) else File(path, "mseed", "", 1, 0)
    if not kind:
        return None
    found = File(path, kind, "", status.st_size, status.st_mtime_ns, head_crc=zlib.crc32(head))
    if kind == "audio":
        return replace(found, logged_ns=_soundtrap.logged_start_ns(path))
    return replace(found, codes=codes_of(path)) if kind in RECORDERS else found


def _garbled(name: str) -> File | None:
    """A file that is named as waveforms are, but holds none. It must fail, as data are missing."""
    path = Path(name)
    if _NAMED_AS_DATA.search(name) and path.is_file() and (status := path.stat()).st_size:
        return File(path, "mseed", "", status.st_size, status.st_mtime_ns)
    return None


def _expand(source: Path) -> tuple[list[str], str]:
    """The files and folders that ``source`` means, and the folder from which their names count."""
    matches = matching_paths(source)
    if not matches:
        raise InputError(f"{source}: there is no such file or folder.")
    root = next(folder for folder in (source, *source.parents, Path()) if folder.is_dir())
    return [_absolute(match) for match in matches], _absolute(str(root))


def _absolute(name: str) -> str:
    path = Path(name)
    if ".." not in path.parts:
        return str(path.absolute())
    return str(path.resolve() if path.is_dir() else path.parent.resolve() / path.name)


def _walk(name: str, visited: set[tuple[int, int]]) -> Iterator[str]:
    """The files at or below a path, through links too, but through no folder twice."""
    if not Path(name).is_dir():
        yield name
        return
    visited.add(_identity(Path(name).stat()))
    try:
        entries = sorted(os.scandir(name), key=lambda entry: entry.name)
    except OSError as error:
        warn(f"{name}: cannot look into this folder: {error.strerror}.")
        return
    for entry in (entry for entry in entries if not entry.name.startswith(".")):
        if entry.is_symlink() and _leads_to_itself(entry):
            warn(f"{entry.path}: a link that leads to itself, which is passed over.")
        elif not (Path(entry.path) if entry.is_symlink() else entry).is_dir():
            yield entry.path
        elif _identity(Path(entry.path).stat()) not in visited:
            yield from _walk(entry.path, visited)


def _leads_to_itself(entry: os.DirEntry[str]) -> bool:
    try:
        entry.stat()
    except OSError as error:
        return error.errno == errno.ELOOP
    return False


def _identity(status: os.stat_result) -> tuple[int, int]:
    return status.st_dev, status.st_ino


def _names(roots: dict[str, str], only_folders: bool) -> list[str]:
    """Folders side by side, as from ``raw/*``, keep their names; so do all if files would clash."""
    names = [_below(root, name) for name, root in roots.items()]
    folders = set(roots.values())
    siblings = only_folders and len({Path(folder).parent for folder in folders}) == 1
    if not siblings and len(set(names)) == len(names):
        return names
    try:
        top = os.path.commonpath(list(folders))
    except ValueError:  # they are on several drives
        top = ""
    return [_below(top, name) for name in roots]


def _below(top: str, name: str) -> str:
    return name[len(top) :].replace(os.sep, "/").lstrip("/").replace(":/", "/")

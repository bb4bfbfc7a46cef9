"""Where corrected files go, and what they must not replace."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path

from seatime._files import PARTIAL_SUFFIX
from seatime._times import DAY_NS, to_datetime
from seatime.errors import InputError, first_few, warn
from seatime.recording._correction._marks import begins_unmarked
from seatime.recording._correction._write import fitted_id
from seatime.recording._formats._pieces import File

_PARTIAL = re.compile(rf"\.(.+)\.[0-9a-f]+{re.escape(PARTIAL_SUFFIX)}")


def mirrored(
    files: Iterable[File], out: Path, is_taken: Callable[[Path], bool]
) -> dict[File, Path]:
    """Each file's own place below ``out``. What was not miniSEED gains the suffix.

    Where a place ``is_taken`` by the output of other input, the name gains a number.
    """
    owners: dict[str, File] = {}
    for file in files:
        name = _own_name(file)
        if owners.setdefault(name, file) is not file:
            raise InputError(
                f"{file.path} and {owners[name].path} would both become {out / name}. Rename one."
            )
    targets = {file: out / name for name, file in owners.items()}
    chosen = set(targets.values())
    for file, target in targets.items():
        if is_taken(target):
            others = (_numbered(target, number) for number in count(2))
            targets[file] = next(one for one in others if one not in chosen and not is_taken(one))
            chosen.add(targets[file])
    return targets


def warn_of_numbers(out: Path, written: Iterable[tuple[File | None, Path]]) -> None:
    """Name the inputs whose output has gained a number."""
    moved = [
        f"{file.name} as {path.name}"
        for file, path in written
        if file and path != out / _own_name(file)
    ]
    if moved:
        warn(f"{out} has files of these names with other data. Written: {first_few(moved)}.")


def _own_name(file: File) -> str:
    return file.name + ("" if file.format == "mseed" else ".mseed")


def _numbered(path: Path, number: int) -> Path:
    suffix = "" if path.suffix[1:].isdigit() else path.suffix  # a day of the year is no suffix
    return path.with_name(f"{path.name.removesuffix(suffix)}_{number}{suffix}")


def in_sds(out: Path, channel: str, day: int, version: int | None) -> Path:
    """The place of a channel's day in a SeisComP Data Structure.

    >>> in_sds(Path("sds"), "XS.S11D..LHZ", 17146, 2).as_posix()
    'sds/2016/XS/S11D/LHZ.D/XS.S11D..LHZ.D.2016.346'
    """
    name = re.sub(r"[^\w.-]", "-", channel if version == 3 else fitted_id(channel))
    network, station, _, code = name.split(".")
    date = to_datetime(day * DAY_NS)
    return out / f"{date:%Y}" / network / station / f"{code}.D" / f"{name}.D.{date:%Y.%j}"


def refuse_overwriting(targets: Iterable[Path], inputs: Iterable[Path]) -> None:
    """By the files' identity, which sees through links and letter case."""
    existing = {identity: target for target in targets if (identity := _identity(target))}
    for path in inputs if existing else ():
        if target := existing.get(_identity(path) or (0, 0)):
            raise InputError(f"{target}: this would overwrite an input. Choose another --out.")


def refuse_replacing_strangers(targets: Iterable[Path]) -> None:
    """A file that the record does not know may be the only copy of its data."""
    for target in targets:
        with suppress(OSError), target.open("rb") as file:
            head = file.read(64)
            what = (
                "raw data"
                if begins_unmarked(head)
                else "a file that corrections.json does not list"
            )
            if head:
                raise InputError(
                    f"{target}: this would overwrite {what}. Move it, or choose another --out."
                )


def remove_leftovers(targets: Iterable[Path]) -> None:
    """Delete the hidden beginnings of these files that a killed run has left."""
    names: dict[Path, set[str]] = defaultdict(set)
    for target in targets:
        names[target.parent].add(target.name[:100])
    for folder, ours in names.items():
        with suppress(OSError), os.scandir(folder) as entries:
            for entry in entries:
                if (match := _PARTIAL.fullmatch(entry.name)) and match[1] in ours:
                    Path(entry.path).unlink()


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino

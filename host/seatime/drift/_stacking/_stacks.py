"""Stacks of noise correlations, as SAC files in a folder."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from seatime._arrays import FloatArray
from seatime._files import PathLike, read_bytes, write_bytes, write_json
from seatime._times import DAY_NS, SECOND_NS
from seatime.clock import Clocks, as_plain, from_plain
from seatime.earth import Station
from seatime.errors import InputError, warn
from seatime.recording import read_sac, write_sac

Pair = tuple[str, str]
Span = tuple[int, int]

INDEX = "stacks.json"
_FORMAT_VERSION = 1
_LIMIT_MB = 200
_NAME = re.compile(r"([^_]+)_([^_]+)_(-?\d{1,10}(?:\.\d*)?)_(\d{1,5}(?:\.\d*)?)")


@dataclass(frozen=True, slots=True)
class Stack:
    """The mean correlation of two stations over ``days`` of shared data around ``time_ns``.

    If the second station's clock is ahead by s, the stack lies at lag +s.
    """

    pair: Pair
    time_ns: int
    days: float
    name: str

    @property
    def span_ns(self) -> Span:
        """The times that it covers, if it has no gaps."""
        half_ns = round(self.days * DAY_NS / 2)
        return self.time_ns - half_ns, self.time_ns + half_ns


@dataclass(frozen=True)
class Stacks:
    """An index of the stacks in a folder.

    The data were timed by the clocks in ``applied``, so the stacks show only the error that those
    left. ``spans_ns`` gives each station's whole recording, where that is known.
    """

    folder: Path
    stacks: tuple[Stack, ...]
    applied: Clocks = field(default_factory=Clocks)
    spans_ns: Mapping[str, Span] = field(default_factory=dict)
    skipped: Mapping[str, int] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.stacks)

    def __repr__(self) -> str:
        return f"<Stacks: {len(self)} of {len(self.by_pair())} pairs in {self.folder}>"

    def by_pair(self) -> dict[Pair, list[Stack]]:
        """Each pair's stacks in order of time. A_B and B_A are one pair, named as it came first."""
        pairs: dict[Pair, list[Stack]] = defaultdict(list)
        for stack in sorted(self.stacks, key=lambda stack: (stack.pair, stack.time_ns)):
            pairs[stack.pair[::-1] if stack.pair[::-1] in pairs else stack.pair].append(stack)
        return {pair: sorted(some, key=lambda s: s.time_ns) for pair, some in pairs.items()}

    def station_spans_ns(self) -> dict[str, Span]:
        """Each station's data, or else all that its stacks may cover."""
        edges: dict[str, list[int]] = defaultdict(list)
        for stack in self.stacks:
            for code in stack.pair:
                edges[code] += stack.span_ns
        return {code: self.spans_ns.get(code, (min(own), max(own))) for code, own in edges.items()}

    def between(self, start_ns: int | None, end_ns: int | None) -> Self:
        """The stacks whose middle lies in a span."""
        low, high = -np.inf if start_ns is None else start_ns, np.inf if end_ns is None else end_ns
        kept = tuple(stack for stack in self.stacks if low <= stack.time_ns <= high)
        if not kept:
            raise InputError(f"{self.folder}: there are no stacks between --start and --end.")
        return replace(self, stacks=kept, spans_ns=self.spans_ns if len(kept) == len(self) else {})

    def samples(self, stack: Stack) -> tuple[FloatArray, float]:
        """A stack's values, with zero lag at ``len // 2``, and their rate in Hz."""
        return read_samples(self.folder / stack.name)

    def as_json(self) -> dict[str, Any]:
        """The counts of pairs and of stacks, and of what was skipped by its reason."""
        return {"pairs": len(self.by_pair()), "stacks": len(self), "skipped": dict(self.skipped)}


def stack_code(name: str) -> str:
    """A station's name in a stack's. Where two networks share a code, XA.S1 becomes XA-S1."""
    return name.replace(".", "-")


def read_stacks(folder: PathLike) -> Stacks:
    """Index the files ``STA1_STA2_<epoch seconds>_<days>.sac`` in a folder, or else below it."""
    folder = Path(folder)
    if not folder.is_dir():
        raise InputError(f"{folder}: not a folder. Name the folder that holds the stacks.")
    paths = _sac_files(folder.iterdir()) or _sac_files(folder.rglob("*"))
    stacks, others = [], []
    for path in paths:
        name = "/".join(path.parts[len(folder.parts) :])
        if (parts := _NAME.fullmatch(path.stem)) and abs(float(parts[3])) < 7e9:
            first, second, seconds, days = parts.groups()
            first, second = first.rpartition(".")[2], second.rpartition(".")[2]
            if first != second:
                time_ns = round(float(seconds)) * SECOND_NS
                stacks.append(Stack((first, second), time_ns, float(days) or 0.5, name))
        else:
            others.append(name)
    pattern = "STA1_STA2_<epoch seconds>_<days>.sac"
    if not stacks:
        raise InputError(f"{folder}: there are no stacks of two stations, named {pattern}.")
    if others:
        warn(f"{folder}: {len(others)} files, such as {others[0]}, are not named {pattern}.")
    homes = {folder / home for home in {stack.name.rpartition("/")[0] for stack in stacks}}
    indexes = [home / INDEX for home in sorted(homes) if (home / INDEX).exists()]
    if len(indexes) > 1:
        raise InputError(f"{folder} holds the stacks of {len(indexes)} runs. Name one's folder.")
    if not indexes:
        return Stacks(folder, tuple(stacks))
    index = _read_index(indexes[0])
    if not index.finished:
        raise InputError(f"{folder}: the correlation did not finish. Run it again.")
    listed = [stack for stack in stacks if stack.name.rpartition("/")[2] in index.names]
    if 0 < len(listed) < len(stacks):
        warn(f"{folder}: {len(stacks) - len(listed)} stacks are not in {INDEX}, and are not used.")
    return Stacks(folder, tuple(listed or stacks), index.applied, index.spans_ns)


def read_samples(path: Path) -> tuple[FloatArray, float]:
    """A SAC file's samples and rate. Its times are ignored: programs fill them in at will."""
    fields, samples = read_sac(path, "stack")
    if len(samples) < 16 or not np.isfinite(samples).all():
        raise InputError(f"{path}: it has too few samples, or values that are NaN.")
    return samples, fields["rate_hz"]


def write_stack(
    folder: Path,
    stations: tuple[Station, Station],
    time_ns: int,
    days: float,
    samples: FloatArray,
    rate_hz: float,
) -> Stack:
    """Write a stack, with the first station as SAC's event and the second as its station."""
    first, second = stations
    seconds = round(time_ns / SECOND_NS)
    name = f"{first.code}_{second.code}_{seconds}_{max(round(days), 1)}.sac"
    fields = {"evla": first.latitude, "evlo": first.longitude, "kevnm": first.code}
    fields |= {"stla": second.latitude, "stlo": second.longitude, "kstnm": second.code}
    fields |= {"delta": 1 / rate_hz, "b": -(len(samples) // 2) / rate_hz}
    write_sac(folder / name, samples, seconds * SECOND_NS, **fields, user0=days, lcalda=1)
    return Stack((first.code, second.code), seconds * SECOND_NS, days, name)


def mark_unfinished(folder: Path) -> Callable[[], None]:
    """Note that stacks are being written, so that half a run is never read. Returns the undoing."""
    path = folder / INDEX
    before = read_bytes(path, "index of stacks", _LIMIT_MB) if path.exists() else None
    _write_index(Stacks(folder, ()), sorted(_listed(path)), finished=False)
    return lambda: path.unlink() if before is None else write_bytes(path, before)


def write_index(stacks: Stacks) -> None:
    """Record how the stacks were timed, and remove those that only an earlier run made."""
    names = [stack.name for stack in stacks.stacks]
    for name in _listed(stacks.folder / INDEX).difference(names):
        if Path(name).name == name and _NAME.fullmatch(name.removesuffix(".sac")):
            (stacks.folder / name).unlink(missing_ok=True)
    _write_index(stacks, names, finished=True)


def _write_index(stacks: Stacks, names: list[str], *, finished: bool) -> None:
    content = {
        "version": _FORMAT_VERSION,
        "finished": finished,
        "applied": [as_plain(clock) for clock in stacks.applied],
        "spans_ns": dict(stacks.spans_ns),
        "files": names,
    }
    write_json(stacks.folder / INDEX, content)


def _listed(path: Path) -> frozenset[str]:
    return _read_index(path).names if path.exists() else frozenset()


@dataclass(frozen=True)
class _Index:
    applied: Clocks
    spans_ns: dict[str, Span]
    names: frozenset[str]
    finished: bool


def _read_index(path: Path) -> _Index:
    try:
        content = json.loads(read_bytes(path, "index of stacks", _LIMIT_MB))
        if content["version"] > _FORMAT_VERSION:
            raise InputError(f"{path}: written by a newer seatime. Update this one.")
        applied = Clocks(tuple(from_plain(fields) for fields in content["applied"]))
        spans = {code: (int(a), int(b)) for code, (a, b) in content["spans_ns"].items()}
        return _Index(applied, spans, frozenset(map(str, content["files"])), content["finished"])
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path}: this index of stacks is damaged. Remove the folder, and correlate again."
        ) from error


def _sac_files(paths: Iterable[Path]) -> list[Path]:
    return sorted((p for p in paths if p.suffix.lower() == ".sac" and p.name[0] != "."), key=str)

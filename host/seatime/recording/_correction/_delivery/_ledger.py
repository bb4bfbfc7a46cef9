"""`corrections.json`: the record of an output folder, and which of its files are from this input.

Input is known by its content, since card after card has the same paths and names. Before a run
writes, it lists its new files in `.seatime/pending.json`, so that it knows them after a kill.
"""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

from seatime import __version__
from seatime._files import read_bytes, to_json, write_bytes
from seatime._outputs import HIDDEN, fingerprint
from seatime.clock import Clock, as_plain, from_plain
from seatime.errors import InputError, collected_warnings
from seatime.recording._correction._provenance import (
    ChannelSpan,
    Deeds,
    Origin,
    Part,
    Span,
    Written,
    checksum_of,
    clock_key,
)
from seatime.recording._correction._repeats import Member
from seatime.recording._correction._settings import ChecksumKind, CorrectionSettings
from seatime.recording._formats._find import FORMATS
from seatime.recording._formats._pieces import File
from seatime.recording._recording import ALWAYS

NAME = "corrections.json"
_PENDING = f"{HIDDEN}/pending.json"
_FORMAT, _VERSION = "seatime corrections", 1
_LIMIT_MB = 2000
_DEEPEST = 8  # folders, from a record down to its files


@dataclass(frozen=True)
class Entry:
    """An output file, and how it was made. That of a killed run has no checksum."""

    written: Written
    settings: dict[str, Any]
    seatime: str = __version__
    window_ns: Span = ALWAYS  # of --start and --end


@dataclass
class Record:
    """The content of `corrections.json`."""

    entries: dict[Path, Entry]
    clocks: dict[str, Any]
    inventory: dict[str, Any] | None = None  # the size and checksum of stations.xml
    _parsed: dict[str, Clock] = field(default_factory=dict)

    def clocks_of(self, deeds: Deeds) -> list[Clock]:
        return [self._clock(key) for key in deeds.clocks if key in self.clocks]

    def _clock(self, key: str) -> Clock:
        if key not in self._parsed:
            try:
                self._parsed[key] = from_plain(json.loads(to_json(self.clocks[key])))
            except (ValueError, KeyError, TypeError, AttributeError) as error:
                raise InputError(f"{NAME}: the clock {key} is not whole.") from error
        return self._parsed[key]


def read_record(out: Path, name: str = NAME) -> Record:
    """The record in a folder; an empty one if there is none."""
    path = out / name
    if not path.exists():
        return Record({}, {})
    with suppress(ValueError, KeyError, TypeError, AttributeError, RecursionError):
        content = json.loads(read_bytes(path, "record of corrections", _LIMIT_MB))
        if content["version"] > _VERSION:
            raise InputError(f"{path}: written by a newer seatime. Update this one.")
        entries = [_entry(out, one) for one in content["files"]]
        files = {entry.written.path: entry for entry in entries}
        return Record(files, dict(content["clocks"]), content.get("inventory"))
    raise InputError(f"{path}: not a record of seatime's. Move it, or choose another --out.")


def recorders_flags() -> Callable[[File], tuple[Span, ...] | None]:
    """For a file that seatime marked as not measured, the stamps that were flagged before that.

    The function gives None for any other file. The record in a folder above the file tells.
    """

    @cache
    def entries(folder: Path, depth: int) -> dict[Path, Entry]:
        with suppress(InputError, OSError):
            if found := read_record(folder).entries:
                return found
        return entries(folder.parent, depth - 1) if depth and folder != folder.parent else {}

    def of(file: File) -> tuple[Span, ...] | None:
        entry = entries(file.path.parent, _DEEPEST).get(file.path)
        if not entry or entry.written.size != file.size:
            return None
        deeds = entry.written.deeds
        return deeds.flagged if any(what == "not_measured" for _, what in deeds.actions) else None

    return of


class Ledger:
    """The record of an output folder during a run. Entries stay while their files do."""

    def __init__(
        self,
        out: Path,
        settings: CorrectionSettings,
        files: Iterable[File],
        window_ns: Span = ALWAYS,
    ) -> None:
        self.out, self._settings, self.record = out, vars(settings), read_record(out)
        self._inputs = {str(file.path): file for file in files}
        self._head, self._window_ns = cache(fingerprint), window_ns
        self.spared: set[Path] = set()  # files of this input, with days or channels beyond this run
        self._announced: list[Path] = []
        with suppress(InputError):
            self.record.entries = read_record(out, _PENDING).entries | self.record.entries
        listed = len(self.record.entries)
        self.entries = self.record.entries = {
            p: e for p, e in self.record.entries.items() if p.exists()
        }
        self._changed = listed > len(self.entries)
        self._owners = dict(self._recognised())

    def owner(self, part: Part) -> File | None:
        """The input of this run that holds the data of which a part was made, if any does."""
        return self._owners.get(_identity(part.origin))

    def is_own(self, part: Part) -> bool:
        """Whether a part that this run has just written, or an earlier one, is from its input."""
        return _is_fresh(part) or bool(self.owner(part))

    def knows(self, target: Path) -> bool:
        return target in self.entries

    def written(self, target: Path) -> Written:
        return self.entries[target].written

    def other_parts(self, target: Path) -> list[Part]:
        """What an existing file holds from input that this run does not have, or leaves out."""
        parts = self.entries[target].written.parts if target in self.entries else ()
        return [part for part in parts if target in self.spared or not self.owner(part)]

    def holds_other_data(self, target: Path) -> bool:
        return bool(self.other_parts(target))

    def other_data(self) -> Iterator[Member]:
        """All that the folder holds from other input."""
        for path, entry in self.entries.items():
            size, others = entry.written.size, self.other_parts(path)
            if path in self.spared and entry.settings.get("resample"):
                continue  # no record of it is a copy of any input
            if others and (status := path.stat()).st_size == size:
                file = File(path, "mseed", "", size, status.st_mtime_ns)
                yield from (Member(file, part.deeds.spans, True, part.at) for part in others)

    def stations(self, *actions: str) -> set[str]:
        """The stations, as ``NET.STA``, to whose records in the folder one of these was done."""
        done = {pair for entry in self.entries.values() for pair in entry.written.deeds.actions}
        return {channel.rsplit(".", 2)[0] for channel, action in done if action in actions}

    def add_clocks(self, clocks: Iterable[Clock]) -> None:
        self.record.clocks |= {clock_key(clock): as_plain(clock) for clock in clocks}

    def announce(self, targets: Mapping[Path, list[File]]) -> None:
        """List the files that are about to be written for the first time."""
        new = [
            Entry(
                Written(target, 0, "", 0, tuple(Part(self._origin(f), Deeds()) for f in files)), {}
            )
            for target, files in targets.items()
            if target not in self.entries
        ]
        if new:
            self._announced = [entry.written.path for entry in new]
            self._write(_PENDING, [*self._unfinished(), *new])

    def add(self, written: Written) -> None:
        """Enter a file. One with no records is none."""
        if not written.records:
            self._changed |= not written.path.exists() and bool(
                self.entries.pop(written.path, None)
            )
            return
        parts = tuple(self._identified(part) for part in written.parts)
        self.entries[written.path] = Entry(
            replace(written, parts=parts), self._settings, window_ns=self._window_ns
        )
        self._changed = True

    def remove(self, target: Path) -> None:
        del self.entries[target]
        self._changed = True

    def set_inventory(self, size: int, checksum: str) -> None:
        self.record.inventory, self._changed = {"bytes": size, "checksum": checksum}, True

    def save(self) -> None:
        """Write it, with a line for each file and each clock, so that grep can serve."""
        if self._changed:
            self._write(NAME, [entry for entry in self.entries.values() if entry.written.checksum])
            self._changed = False
        # A file that was being written when the run ended must stay listed.
        unlisted = any(path not in self.entries and path.exists() for path in self._announced)
        if not (unlisted or self._unfinished()):
            (self.out / _PENDING).unlink(missing_ok=True)

    def _unfinished(self) -> list[Entry]:
        return [entry for entry in self.entries.values() if not entry.written.checksum]

    def _origin(self, file: File) -> Origin:
        return Origin(str(file.path), file.size, "", (), file.modified_ns, self._head(file.path))

    def _identified(self, part: Part) -> Part:
        """A part that a task has just made, with what is needed to know its input again."""
        if not _is_fresh(part):
            return part
        file = self._inputs[part.origin.path]
        origin = replace(part.origin, modified_ns=file.modified_ns, head=self._head(file.path))
        self._owners[_identity(origin)] = file
        return replace(part, origin=origin)

    def _recognised(self) -> Iterator[tuple[tuple[object, ...], File]]:
        """Each earlier input that this run has again: in its place, moved, copied or grown."""
        origins = {
            _identity(p.origin): p.origin for e in self.entries.values() for p in e.written.parts
        }
        alike: dict[str | int, list[File]] = defaultdict(list)
        for file in self._inputs.values() if origins else ():
            alike[self._head(file.path)].append(file)
            alike[file.size].append(file)
        checksum = cache(checksum_of)
        channels = {
            _identity(p.origin): dict(p.deeds.actions)
            for e in self.entries.values()
            for p in e.written.parts
        }
        for identity, origin in origins.items():
            there = self._inputs.get(origin.path)
            if there and replace(origin, checksum="", warnings=()) == self._origin(there):
                yield identity, there
                continue
            for file in filter(None, [there, *alike.get(origin.head or origin.size, ())]):
                moved = file is there or not Path(origin.path).exists()
                if (
                    not (moved or _may_be_a_copy(file, origin, channels[identity]))
                    or file.size < origin.size
                    or origin.head not in ("", self._head(file.path))
                ):
                    continue
                kind: ChecksumKind = "sha256" if origin.checksum.startswith("sha256") else "crc32"
                with suppress(InputError):
                    if origin.checksum in ("", checksum(replace(file, size=origin.size), kind)):
                        yield identity, file
                        break

    def _write(self, name: str, entries: list[Entry]) -> None:
        files = sorted((_plain(self.out, entry) for entry in entries), key=lambda one: one["file"])
        used = sorted({key for one in files for key in one["clocks"]} & self.record.clocks.keys())
        clocks = ",\n".join(
            f"{json.dumps(key)}: {to_json(self.record.clocks[key])}" for key in used
        )
        head = f'"format": "{_FORMAT}", "version": {_VERSION}'
        if self.record.inventory:
            head += f', "inventory": {json.dumps(self.record.inventory)}'
        listed = ",\n".join(map(json.dumps, files))
        text = f'{{{head},\n"files": [\n{listed}\n],\n"clocks": {{\n{clocks}\n}}}}\n'
        write_bytes(self.out / name, text.encode())


def _may_be_a_copy(file: File, origin: Origin, channels: Iterable[str]) -> bool:
    """Two sound files may be alike but for their names and folders, which give time and station."""
    if file.format != "audio":
        return True
    with suppress(InputError), collected_warnings(lambda _: None):
        named_alike = file.path.name == Path(origin.path).name
        return named_alike and FORMATS["audio"].pieces(file, 0, 1).channel[0] in channels
    return False


def _is_fresh(part: Part) -> bool:
    return not (part.origin.head or part.origin.modified_ns)


def _identity(origin: Origin) -> tuple[object, ...]:
    return origin.path, origin.size, origin.checksum or origin.head


def _plain(out: Path, entry: Entry) -> dict[str, Any]:
    written = entry.written
    inputs = []
    for part in written.parts:
        origin, deeds = part.origin, part.deeds
        one: dict[str, Any] = {
            "path": origin.path,
            "bytes": origin.size,
            "checksum": origin.checksum,
        }
        one |= {"warnings": origin.warnings, "modified_ns": origin.modified_ns, "head": origin.head}
        one |= {"at": part.at, "records": part.records, "flagged_ns": deeds.flagged}
        one["spans_ns"] = [(span.channel, span.start_ns, span.end_ns) for span in deeds.spans]
        inputs.append(one | (_plain_deeds(deeds) if len(written.parts) > 1 else {}))
    return {
        "file": "/".join(written.path.parts[len(out.parts) :]),
        "bytes": written.size,
        "checksum": written.checksum,
        "records": written.records,
        **_plain_deeds(written.deeds),
        "inputs": inputs,
        "settings": entry.settings,
        "seatime": entry.seatime,
        **({} if entry.window_ns == ALWAYS else {"window_ns": entry.window_ns}),
    }


def _plain_deeds(deeds: Deeds) -> dict[str, Any]:
    channels = [{"id": channel, "action": action} for channel, action in deeds.actions]
    return {
        "max_correction_s": deeds.max_correction_s,
        "channels": channels,
        "clocks": deeds.clocks,
    }


def _entry(out: Path, plain: dict[str, Any]) -> Entry:
    """The first release gave only the path, the size, the checksum and the warnings of an input."""
    name = Path(plain["file"])
    if name.is_absolute() or ".." in name.parts:
        raise ValueError(name)
    parts = []
    for one in plain["inputs"]:
        known = one.get("modified_ns", -1), one.get("head", "")
        origin = Origin(
            one["path"], int(one["bytes"]), one["checksum"], tuple(one["warnings"]), *known
        )
        own = one if "channels" in one else plain
        deeds = Deeds(
            own["max_correction_s"],
            tuple((channel["id"], channel["action"]) for channel in own["channels"]),
            tuple(own["clocks"]),
            tuple(ChannelSpan(*span) for span in one.get("spans_ns", ())),
            tuple((first, last) for first, last in one.get("flagged_ns", ())),
        )
        whole = len(plain["inputs"]) == 1 and not plain["settings"].get("resample")
        at = one.get("at", (0, plain["bytes"]) if whole else None)
        parts.append(
            Part(origin, deeds, at and (at[0], at[1]), one.get("records", plain["records"]))
        )
    written = Written(
        out / name, int(plain["bytes"]), plain["checksum"], plain["records"], tuple(parts)
    )
    low_ns, high_ns = map(int, plain.get("window_ns", ALWAYS))
    return Entry(written, dict(plain["settings"]), plain["seatime"], (low_ns, high_ns))

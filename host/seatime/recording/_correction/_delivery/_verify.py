"""A check of a delivery against its record, its clocks and its `stations.xml`."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from typing import Any, Literal

import numpy as np

from seatime._arrays import BoolArray, FloatArray, IntArray
from seatime._files import PathLike
from seatime._times import SECOND_NS, format_time
from seatime.clock import TOLERANCE_NS, Clock, Clocks, current_options, overlap, read_stationxml
from seatime.earth import read_document
from seatime.errors import InputError, collected_warnings, first_few, warn
from seatime.recording._correction import _flags
from seatime.recording._correction._delivery._inventory import INVENTORY_NAME
from seatime.recording._correction._delivery._ledger import NAME, Entry, Record, read_record
from seatime.recording._correction._provenance import ChannelSpan, Checksum, Written
from seatime.recording._correction._repeats import (
    Member,
    disputes,
    overlapping,
    record_rows,
    repeated_rows,
)
from seatime.recording._correction._write import fitted_id
from seatime.recording._formats import _mseed, _mseed3
from seatime.recording._formats._mseed import Block
from seatime.recording._formats._mseed2 import CORRECTION_APPLIED, TICK_NS
from seatime.recording._formats._pieces import File
from seatime.recording._timeline import shares
from seatime.tasks import Runner, Task

Kind = Literal["missing", "extra", "changed", "doubled", "header", "inventory"]
_AGREE_S = 1.5 * TICK_NS / SECOND_NS  # the header's unit, and the rounding of a stated sync


@dataclass(frozen=True)
class Problem:
    """One reason not to deliver: its ``kind``, the ``file`` within the folder, and a sentence."""

    kind: Kind
    file: str
    detail: str


@dataclass(frozen=True)
class Verification:
    """The counts of ``files`` and ``records`` that were read, and the ``problems`` found."""

    files: int
    records: int
    problems: tuple[Problem, ...]


@dataclass(frozen=True)
class _Inspection:
    records: int
    spans: tuple[ChannelSpan, ...]
    problems: tuple[tuple[Kind, str], ...]


def verify(folder: PathLike, *, runner: Runner | None = None) -> Verification:
    """Read every file of a folder that `correct` or `process` wrote, and say what is wrong.

    A sound folder has each file of `corrections.json` unchanged and no other, no record twice, and
    headers that agree with the clocks in that record and in `stations.xml`. Nothing is written.
    ``runner`` says where the work runs.
    """
    top, runner = Path(folder).absolute(), runner or Runner()
    out = top / "corrected" if not (top / NAME).exists() and (top / "corrected").is_dir() else top
    if not (out / NAME).is_file():
        raise InputError(f"{folder}: has no {NAME}. Name a folder that correct or process wrote.")
    record = read_record(out)
    places = [out / INVENTORY_NAME]
    # `process` writes its inventory beside the folder. Any other file there is the user's own.
    if out.name == "corrected" and (out.parent / "summary.json").is_file():
        places.append(out.parent / INVENTORY_NAME)
    inventory = next((path for path in places if path.is_file()), None)
    problems = [*_listing(out, record), *_rival_clocks(out, record)]
    stated = None
    try:
        options = replace(current_options(), zero_skew="measured")
        stated = Clocks(tuple(read_stationxml(inventory, options))) if inventory else None
    except InputError as error:
        problems.append(Problem("inventory", INVENTORY_NAME, str(error)))
    if not inventory and not record.inventory:
        warn(f"{folder} has no {INVENTORY_NAME}, so the headers were checked against {NAME} alone.")
    tasks = [
        _task(entry, record, stated) for path, entry in record.entries.items() if path.is_file()
    ]
    members, records = [], 0
    for task, found in runner.run("Verifying", tasks):
        file = replace(task.args[0], name=task.args[0].path.relative_to(out).as_posix())
        problems += [Problem(kind, file.name, detail) for kind, detail in found.problems]
        members.append(Member(file, found.spans))
        records += found.records
    problems += _doubled(members)
    if inventory and stated is not None:
        problems += _undescribed(read_document(inventory), members)
    return Verification(len(members), records, tuple(problems))


def _listing(out: Path, record: Record) -> Iterator[Problem]:
    for path in [*record.entries, *([out / INVENTORY_NAME] if record.inventory else [])]:
        if not path.is_file():
            yield Problem("missing", path.relative_to(out).as_posix(), f"{NAME} lists it.")
    for path in sorted(out.rglob("*")):
        name = path.relative_to(out)
        known = path in record.entries or name.as_posix() in (NAME, INVENTORY_NAME)
        if not known and name.parts[0] != ".seatime" and not path.is_dir():
            yield Problem("extra", name.as_posix(), f"{NAME} does not list it.")
    if (known_xml := record.inventory) and (path := out / INVENTORY_NAME).is_file():
        checksum = Checksum("crc32")
        checksum.update(path.read_bytes())
        if str(checksum) != known_xml["checksum"]:
            warn(f"{path} was edited after seatime wrote it. Its clocks and codes were checked.")


def _rival_clocks(out: Path, record: Record) -> Iterator[Problem]:
    """Two clocks that time one deployment differently. At least one of them is wrong."""
    used: dict[str, dict[int, tuple[Clock, str]]] = defaultdict(dict)
    for path, entry in record.entries.items():
        deeds = entry.written.deeds
        clocks = Clocks(tuple(record.clocks_of(deeds)))
        for channel in (channel for channel, action in deeds.actions if action == "corrected"):
            network, station = channel.split(".")[:2]
            for clock in (one for one in clocks.of(station, network) if one.measured):
                pair = clock, path.relative_to(out).as_posix()
                used[f"{network}.{station}"].setdefault(id(clock), pair)
    for name, own in used.items():
        for (one, file), (other, other_file) in combinations(own.values(), 2):
            if not (one.span_ns and other.span_ns and overlap(one, other)):
                continue
            starts, ends = zip(one.span_ns, other.span_ns, strict=True)
            times_ns = np.linspace(max(starts), min(ends), 100).astype(np.int64)
            apart_s = float(np.abs(one.drift_s(times_ns) - other.drift_s(times_ns)).max())
            if apart_s > _AGREE_S:
                yield Problem(
                    "header",
                    other_file,
                    f"its clock for {name} is up to {apart_s:.4f} s from that of {file}, in the "
                    "same deployment. Correct both inputs again with the right clock.",
                )


def _task(entry: Entry, record: Record, stated: Clocks | None) -> Task[_Inspection]:
    written, status = entry.written, entry.written.path.stat()
    file = File(written.path, "mseed", "", status.st_size, status.st_mtime_ns)
    codes = {channel.split(".")[1] for channel, _ in written.deeds.actions}
    theirs = (
        None if stated is None else Clocks(tuple(c for code in codes for c in _of(code, stated)))
    )
    # Resampled records state no correction, and those corrected again state a sum.
    exact = not entry.settings.get("resample") and entry.settings.get("if_corrected") != "again"
    used = Clocks(tuple(record.clocks_of(written.deeds)))
    return Task(
        f"verify {written.path.name}", _inspect, (file, written, used, theirs, exact), keep=False
    )


def _of(code: str, stated: Clocks) -> list[Clock]:
    """A station's clocks, which `stations.xml` may have under its code in miniSEED 2."""
    found = stated.of(code) or stated.of(fitted_id(f".{code}..").split(".")[1])
    return [replace(clock, station=code) for clock in found]


def _inspect(
    file: File, written: Written, used: Clocks, stated: Clocks | None, exact: bool
) -> _Inspection:
    checksum = Checksum("sha256" if written.checksum.startswith("sha256") else "crc32")
    actions: dict[str, set[str]] = defaultdict(set)
    names: dict[str, str] = {}
    for channel, action in written.deeds.actions:
        actions[channel].add(action)
        names |= {fitted_id(channel): channel, channel: channel}
    faults: Counter[tuple[Kind, str]] = Counter()
    spans: dict[str, ChannelSpan] = {}
    count = 0
    try:
        with collected_warnings(lambda _: None):  # damage shows in the checksum
            for mixed in _mseed.blocks(file, tee=checksum.update):
                count += len(mixed.records)
                for block in mixed.by_version():
                    marks = _corrections_s(block), _flags.questionable(block)
                    for channel, rows in block.records.by_channel():
                        _widen(spans, channel, block, rows)
                        own = names.get(channel, channel)
                        columns: tuple[Any, ...] = (
                            block.records.start_ns,
                            block.records.corrected,
                            *marks,
                        )
                        found = _faults(
                            own, actions[own], used, stated, exact, *(c[rows] for c in columns)
                        )
                        faults.update(
                            {key: int(wrong.sum()) for key, wrong in found if wrong.any()}
                        )
    except InputError:
        count = 0
    problems = [(kind, f"{number} records {what}.") for (kind, what), number in faults.items()]
    if (file.size, str(checksum), count) != (written.size, written.checksum, written.records):
        detail = f"it has {count} records in {file.size} bytes, and another checksum than the"
        problems.insert(
            0, ("changed", f"{detail} {written.records} in {written.size} that were written.")
        )
    return _Inspection(count, tuple(spans.values()), tuple(problems))


def _faults(
    channel: str,
    actions: set[str],
    used: Clocks,
    stated: Clocks | None,
    exact: bool,
    start_ns: IntArray,
    corrected: BoolArray,
    correction_s: FloatArray,
    flagged: BoolArray,
) -> Iterator[tuple[tuple[Kind, str], BoolArray]]:
    """Each fault that records of a channel may have, and which of them have it."""
    if not actions:
        yield (
            ("header", f"are of {channel}, which {NAME} does not list there"),
            np.ones_like(corrected),
        )
        return
    marked_rightly = np.where(
        corrected, actions != {"not_measured"}, flagged & ("not_measured" in actions)
    )
    yield ("header", f"of {channel} are not marked as {NAME} says"), ~marked_rightly
    if "kept" in actions:  # which another program corrected, by a clock of its own
        return
    yield (
        ("header", f"of {channel} lack the mark that the correction is applied"),
        corrected & np.isnan(correction_s),
    )
    sources: list[tuple[Kind, str, Clocks | None]] = [
        ("header", NAME, used),
        ("inventory", INVENTORY_NAME, stated),
    ]
    for kind, name, clocks in sources:
        if clocks is None:
            continue
        due_s = _due_s(channel, clocks, start_ns, np.nan_to_num(correction_s))
        yield (
            (kind, f"of {channel} are corrected, but {name} has no clock for them"),
            corrected & np.isnan(due_s),
        )
        yield (
            (kind, f"of {channel} are not corrected, but {name} has a clock for them"),
            ~corrected & ~np.isnan(due_s),
        )
        actual_s = (
            correction_s if exact else _due_s(channel, used, start_ns, np.nan_to_num(correction_s))
        )
        wrong = corrected & (np.abs(actual_s - due_s) > _AGREE_S)
        yield (kind, f"of {channel} have another correction than the clock in {name} gives"), wrong


def _due_s(
    channel: str, clocks: Clocks, start_ns: IntArray, correction_s: FloatArray
) -> FloatArray:
    """The correction that the clocks give to records that now start so; NaN where there is none."""
    due_s = np.full(len(start_ns), np.nan)
    stamps_ns = start_ns - np.rint(correction_s * SECOND_NS).astype(np.int64)
    for clock, rows in shares(channel, stamps_ns + TOLERANCE_NS // 2, clocks):
        leaps_ns = sum(
            leap.step * SECOND_NS * (start_ns[rows] >= leap.time_ns) for leap in clock.leaps
        )
        due_s[rows] = -clock.drift_s(stamps_ns[rows] + leaps_ns) if clock.measured else np.nan
    return due_s


def _corrections_s(block: Block) -> FloatArray:
    """The correction that each record states as applied; NaN if it states none."""
    values = np.full(len(block.records), np.nan)
    if block.version == 2:
        for headers in block.headers():
            applied = headers.fixed["activity"] & CORRECTION_APPLIED > 0
            stated_s = headers.fixed["correction"] * (TICK_NS / SECOND_NS)
            values[headers.rows] = np.where(applied, stated_s, np.nan)
        return values
    for row, (_, extra, _) in enumerate(_mseed3.parts_of(block.buffer, block.records.offset)):
        stated = _mseed3.time_headers(_mseed3.extra_headers(extra)).get("Correction")
        values[row] = stated if isinstance(stated, int | float) else np.nan
    return values


def _widen(
    spans: dict[str, ChannelSpan], channel: str, block: Block, rows: IntArray | slice
) -> None:
    ours = block.records[rows]
    starts, middles = ours.start_ns, (ours.start_ns + ours.end_ns) // 2
    known = spans.get(channel, ChannelSpan(channel, int(starts[0]), int(starts[0]) - 1))
    back = known.disordered or starts[0] <= known.end_ns or (starts[1:] <= middles[:-1]).any()
    hull = min(known.start_ns, int(starts.min())), max(known.end_ns, int(middles.max()))
    spans[channel] = ChannelSpan(channel, *hull, bool(back))


def _doubled(members: list[Member]) -> Iterator[Problem]:
    """A record that is there twice, and files that overlap. A recorder may overlap itself."""
    for dispute in disputes(members):
        some = [replace(members[number], final=True) for number in dispute.members]
        rows = record_rows(dispute.channel, dispute.span_ns, some, Clocks())
        repeat = repeated_rows(rows, np.zeros(len(rows), bool))
        twice = rows[repeat | overlapping(rows)]
        if not len(twice):
            continue
        names = [member.file.name for member in some]
        text = (
            f"{len(twice)} records of {dispute.channel} from {format_time(twice['start'].min())} on"
        )
        if repeat.any() or len(names) > 1:
            name = names[int(twice["member"][0])]
            yield Problem(
                "doubled", name, f"{text} repeat or overlap others, in {first_few(names)}."
            )
        else:
            warn(f"{names[0]}: {text} overlap others in time, and are not copies of them.")


def _undescribed(document: Any, members: list[Member]) -> Iterator[Problem]:
    """Channels that `stations.xml` lacks. It may describe a station without listing channels."""
    listed: dict[str, set[str]] = {}
    for site in document.getroot().iterfind("{*}Network/{*}Station"):
        name = f"{site.getparent().get('code')}.{site.get('code')}"
        own = (
            f"{name}.{c.get('locationCode', '').strip('- ')}.{c.get('code')}"
            for c in site.iterfind("{*}Channel")
        )
        listed.setdefault(name, set()).update(own)
    for channel in sorted({span.channel for member in members for span in member.spans}):
        channels = listed.get(channel.rsplit(".", 2)[0])
        if channels is None or (
            channels and channel not in channels and not channel.endswith(".LOG")
        ):
            yield Problem("inventory", INVENTORY_NAME, f"it does not describe {channel}.")

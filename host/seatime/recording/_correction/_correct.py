"""Clock correction as the FDSN marine standard has it. In miniSEED, only the headers change."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from seatime._files import PathLike
from seatime._outputs import locked
from seatime._tables import unmatched
from seatime._times import DAY_NS
from seatime.clock import Clock, Clocks, current_options
from seatime.earth import read_document
from seatime.errors import InputError, first_few, warn
from seatime.recording._correction._delivery._inventory import INVENTORY_NAME, write_inventory
from seatime.recording._correction._delivery._ledger import Ledger
from seatime.recording._correction._delivery._superseded import retire, spare
from seatime.recording._correction._delivery._targets import refuse_overwriting, warn_of_numbers
from seatime.recording._correction._leaps import with_leaps_found
from seatime.recording._correction._plan import Plan
from seatime.recording._correction._provenance import Deeds, Written
from seatime.recording._correction._settings import CorrectionSettings
from seatime.recording._formats._find import Data, find_files
from seatime.recording._formats._pieces import File
from seatime.recording._recording import ALWAYS, Recording
from seatime.recording._timeline import warn_of_shared_codes
from seatime.tasks import Runner

LEFT_AS_STAMPED = "Its times are kept, and marked as questionable."
_NAMED_AS_CORRECTED = re.compile(
    r"(?<![a-z])(?<!not.)(?:corrected|(?:skew|drift|clock|time).?corr)", re.I
)


@dataclass(frozen=True)
class Correction:
    """The waveform files written, their records, and the largest change of a time stamp.

    The stations, as ``NET.STA``, are listed by what was done to their records. ``repeats`` counts
    the records that the input held a second time, and ``set_aside`` are where superseded files of
    earlier runs went.
    """

    outputs: tuple[Path, ...]
    records: int
    max_correction_s: float
    corrected: tuple[str, ...] = ()
    not_measured: tuple[str, ...] = ()
    kept: tuple[str, ...] = ()
    repeats: int = 0
    set_aside: tuple[Path, ...] = ()


def correct(
    recording: Recording | Data,
    clocks: Clocks,
    out: PathLike,
    settings: CorrectionSettings | None = None,
    *,
    start_ns: int | None = None,
    end_ns: int | None = None,
    inventory: PathLike | None = None,
    runner: Runner | None = None,
) -> Correction:
    """Write data below ``out`` with their times in UTC, and `corrections.json` to say how.

    The data are a `Recording`, or files, folders and globs, which are then read only once. Every
    record that reaches between ``start_ns`` and ``end_ns`` is written. Those of a station with no
    measured clock keep their times, and are marked so. The StationXML file ``inventory`` is copied
    to `stations.xml`, with comments that state the clocks.

    Files that earlier runs made from other input stay, and those that this run supersedes are set
    aside. If another run is writing to ``out``, this one waits. ``recording`` holds the data in
    instrument time, and ``settings`` chooses the format and what may pass. ``runner`` says where
    the work runs.
    """
    settings, runner = settings or CorrectionSettings(), runner or Runner()
    out = Path(out).absolute()
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: --out must be a folder, but this is a file.")
    files, (low, high) = _inputs(recording, out, settings)
    low = low if start_ns is None else max(low, start_ns)
    high = high if end_ns is None else min(high, end_ns)
    if low >= high:
        raise InputError("--start must be before --end.")
    if inventory is not None:
        _check_inventory(Path(inventory), out)
    applied = _with_later_leaps(clocks) if settings.extrapolate else clocks
    with locked(out):
        ledger = Ledger(out, settings, files, (low, high))
        applied = with_leaps_found(applied, files, ledger)
        plan = Plan(files, applied, (low, high), out, settings, runner, ledger)
        ledger.add_clocks(applied)
        spare(plan)
        made: dict[Path, Written] = {}
        try:
            for written in plan.run():
                ledger.add(written)
                made[written.path] = written
            made = {path: written for path, written in made.items() if written.records}
            aside = retire(plan, made)
        finally:
            ledger.save()
        deeds = Deeds.of(p.deeds for one in made.values() for p in one.parts if ledger.is_own(p))
        stations: dict[str, set[str]] = defaultdict(set)
        for channel, action in deeds.actions:
            stations[action].add(channel.rsplit(".", 2)[0])
        done = Correction(
            tuple(made),
            sum(one.records - one.carried for one in made.values()),
            deeds.max_correction_s,
            tuple(sorted(stations["corrected"])),
            tuple(sorted(stations["not_measured"])),
            tuple(sorted(stations["kept"])),
            sum(len(keys) for own in plan.dropped.values() for keys in own.values()),
            tuple(aside),
        )
        if settings.layout == "mirror":
            warn_of_numbers(out, ((ledger.owner(w.parts[0]), p) for p, w in made.items()))
        _warn_of(done, clocks, ledger)
        _warn_of_earlier_corrections(deeds, [file for file in files if file in plan.done], settings)
        if made:
            write_inventory(Path(inventory) if inventory else None, applied, ledger)
    return done


def _inputs(
    data: Recording | Data, out: Path, settings: CorrectionSettings
) -> tuple[dict[File, frozenset[str] | None], tuple[int, int]]:
    """Each file with the channels that are wanted of it, and the span that is."""
    files: dict[File, frozenset[str] | None]
    if isinstance(data, Recording):
        channels: dict[int, set[str]] = defaultdict(set)
        for name, extents in data._extents.items():
            for number in np.unique(extents["file"]).tolist():
                channels[number].add(name)
        files = {file: frozenset(channels[n]) for n, file in enumerate(data._files)}
        span_ns = data._limits_ns
    else:
        files, span_ns = dict.fromkeys(find_files(data, skip=out)), ALWAYS
    for file in [file for file in files if file.format == "audio"] if settings.audio_id else []:
        del files[file]
        files[replace(file, channel=settings.audio_id or "")] = None
    return files, span_ns


def _with_later_leaps(clocks: Clocks) -> Clocks:
    """Where the data end is not yet known, so each clock gets all that the table has."""
    last_ns = max((leap.time_ns for leap in current_options().leap_table.leaps), default=0) + DAY_NS
    return Clocks(tuple(_extended(clock, last_ns) for clock in clocks))


def _extended(clock: Clock, last_ns: int) -> Clock:
    later = clock.measured and last_ns > clock.knots[-1].instrument_ns
    return clock.extended_to(last_ns) if later else clock


def _check_inventory(path: Path, out: Path) -> None:
    """Now, and not after a terabyte."""
    refuse_overwriting([out / INVENTORY_NAME], [path])
    read_document(path)


def _warn_of(done: Correction, clocks: Clocks, ledger: Ledger) -> None:
    def own(name: str) -> list[str]:
        network, station = name.split(".")
        return [clock.station for clock in clocks.of(station, network)]

    names = [clock.name for clock in clocks]
    if "" not in names and (text := unmatched(names, done.corrected + done.not_measured, "clock")):
        warn(text)
    warn_of_shared_codes(ledger.stations("corrected"), clocks)
    if done.repeats:
        warn(
            f"{done.repeats} records were in the input twice, or in the output already. "
            "Each is written once."
        )
    for name in done.not_measured:
        cause = "its skew was not measured" if own(name) else "no clock is stated for it"
        warn(f"{name}: {cause}. {LEFT_AS_STAMPED}")
    if done.kept:
        warn(f"Already corrected, and copied as they are: records of {', '.join(done.kept)}.")
    if len(shared := [name for name in done.corrected if "" in own(name)]) > 1:
        warn(
            f"One clock that names no station was applied to {', '.join(shared)}. "
            "Do they share a recorder?"
        )


def _warn_of_earlier_corrections(
    deeds: Deeds, files: list[File], settings: CorrectionSettings
) -> None:
    """Some converters apply the skew and mark nothing, and SAC has no place for a mark."""
    if settings.if_corrected == "again" or all(what != "corrected" for _, what in deeds.actions):
        return
    signs: dict[str, set[bool]] = defaultdict(set)
    for channel, sign in deeds.signs:
        signs[channel.rsplit(".", 2)[0]].add(sign)
    advice = "Data that a converter has corrected without a mark would now be corrected twice."
    if moved := [name for name, own in signs.items() if own == {True}]:
        warn(
            f"{', '.join(moved)} may have been corrected already: the stamps lie off the grid of "
            f"whole samples by just the clock's correction. {advice}"
        )
    named = [
        file.name
        for file in files
        if _NAMED_AS_CORRECTED.search(file.name) or file.path.parent.name == "corrected"
    ]
    if named and settings.if_corrected == "refuse":
        warn(f"By name or folder, {first_few(named)} may have been corrected already. {advice}")

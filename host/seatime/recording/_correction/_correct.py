"""Clock correction as the FDSN marine standard has it. In miniSEED, only the headers change."""

from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from seatime._files import PathLike
from seatime._times import DAY_NS
from seatime.clock import Clock, Clocks, current_options, write_stationxml
from seatime.earth import read_document
from seatime.errors import InputError, warn
from seatime.recording._correction._plan import Plan
from seatime.recording._correction._provenance import Ledger
from seatime.recording._correction._settings import CorrectionSettings
from seatime.recording._correction._targets import refuse_overwriting
from seatime.recording._formats._find import Data, find_files
from seatime.recording._formats._pieces import File
from seatime.recording._recording import ALWAYS, Recording
from seatime.tasks import Runner

LEFT_AS_STAMPED = "Its times are kept, and marked as questionable."
_INVENTORY_NAME = "stations.xml"


@dataclass(frozen=True)
class Correction:
    """The waveform files written, their records, and the largest change of a time stamp.

    The stations, as ``NET.STA``, are listed by what was done to their records.
    """

    outputs: tuple[Path, ...]
    records: int
    max_correction_s: float
    corrected: tuple[str, ...] = ()
    not_measured: tuple[str, ...] = ()
    kept: tuple[str, ...] = ()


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
    ledger = Ledger(out, applied, settings)
    outputs, records, largest_s = [], 0, 0.0
    stations: dict[str, set[str]] = defaultdict(set)
    try:
        for written in Plan(files, applied, (low, high), out, settings, runner, ledger).run():
            if written.records:
                ledger.add(written)
                outputs.append(written.path)
                records += written.records
                largest_s = max(largest_s, written.max_correction_s)
                for channel, action in written.actions:
                    stations[action].add(channel.rsplit(".", 2)[0])
    finally:
        ledger.save()
    listed = {action: tuple(sorted(names)) for action, names in stations.items()}
    done = Correction(tuple(outputs), records, largest_s, **listed)
    _warn_of(done, clocks)
    if inventory is not None and outputs:
        ours = [name.lstrip(".") for name in (*done.corrected, *done.not_measured)]
        write_stationxml(inventory, clocks, out / _INVENTORY_NAME, stations=ours)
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
    refuse_overwriting([out / _INVENTORY_NAME], [path])
    read_document(path)


def _warn_of(done: Correction, clocks: Clocks) -> None:
    def own(name: str) -> list[str]:
        network, station = name.split(".")
        return [clock.station for clock in clocks.of(station, network)]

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

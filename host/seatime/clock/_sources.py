"""From whatever the user names as a clock source to `Clocks`."""

from collections.abc import Iterable
from os import PathLike as OsPathLike
from pathlib import Path

from seatime._files import PathLike
from seatime.clock import _log
from seatime.clock._clock import Clock
from seatime.clock._clocks import Clocks
from seatime.clock._from_log import clocks_in
from seatime.clock._leaps import BUILT_IN, LeapTable
from seatime.clock._sheet import read_sheet
from seatime.errors import InputError, warn
from seatime_shared.record import Record


def read_clocks(
    sources: PathLike | Iterable[PathLike], *, leap_table: LeapTable = BUILT_IN
) -> Clocks:
    """Read pulled logs, deck folders and skew sheets.

    Where two sources state one deployment, the log's clock is used, or else the first named.
    """
    paths = [sources] if isinstance(sources, str | OsPathLike) else list(sources)
    records: list[Record] = []
    others: list[Clock] = []
    for path in (file for source in paths for file in _files_in(Path(source))):
        if path.suffix == _log.SUFFIX:
            records += _log.read_log(path).records
        elif path.suffix == ".json":
            records.append(_log.read_journal_entry(path))
        else:
            others += read_sheet(path, leap_table)
    clocks = clocks_in(records, "instrument log", leap_table)
    for clock in others:
        _add(clocks, clock)
    if not clocks:
        raise InputError(f"{', '.join(map(str, paths))}: no sync or skew is stated there.")
    return Clocks(tuple(clocks))


def _files_in(source: Path) -> list[Path]:
    if not source.is_dir():
        return [source]
    patterns = (f"*{_log.SUFFIX}", "journal/*.json", "*.csv")
    return [file for pattern in patterns for file in sorted(source.rglob(pattern))]


def _add(clocks: list[Clock], new: Clock) -> None:
    for old in Clocks(tuple(clocks)).of(new.station, new.network):
        if _same_deployment(old, new):
            if new.measured and not old.measured:
                clocks[clocks.index(old)] = new
            elif new.measured:
                warn(
                    f"{new.station} has two clocks: {old.drift_ppm:+.4f} ppm from {old.origin} is "
                    f"used, and {new.drift_ppm:+.4f} ppm from {new.origin} is not."
                )
            return
    clocks.append(new)


def _same_deployment(one: Clock, other: Clock) -> bool:
    if one.span_ns is None or other.span_ns is None:
        return True
    day_ns = 86_400 * 10**9  # sheets often give the date alone
    overlap_ns = min(one.span_ns[1], other.span_ns[1]) - max(one.span_ns[0], other.span_ns[0])
    return overlap_ns > day_ns or abs(one.span_ns[0] - other.span_ns[0]) < day_ns

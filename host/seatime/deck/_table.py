"""The cruise table: what the deck folder holds on each instrument."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

from seatime._files import PathLike
from seatime._times import SECOND_NS, format_time
from seatime.clock import (
    BUILT_IN,
    LOG_SUFFIX,
    LeapTable,
    Measure,
    Run,
    instrument_ns,
    measured_deployments,
    settled_checks,
)
from seatime.deck import _folder
from seatime.deck._measure import to_reading
from seatime.deck._meter import measured_reading
from seatime.errors import InputError
from seatime_shared import record
from seatime_shared.record import Record

_ON_DECK_S = 86400  # a sync this soon redone was a rehearsal, and a check this soon was for `arm`


@dataclass(frozen=True, kw_only=True)
class Deployment:
    """One instrument from one sync on. Times are ISO 8601.

    ``state`` is "synced" (no check since it was deployed), "checked", "modulo_second",
    "clock_lost" or "disputed" (two readings cannot both be true).
    Only "checked" has a ``skew_s``, as read on deck, and a ``drift_ppm``. A check
    from before the deployment is kept apart, as ``early_skew_s``.

    For a recorder that `measure` timed, the first measurement stands for the sync. If that lacks
    its whole seconds, ``sync_skew_s`` is None and ``sync_fraction_s`` holds the rest.
    """

    network: str | None
    station: str
    unit: str | None
    state: str
    sync_time: str
    sync_skew_s: float | None
    check_time: str | None = None
    skew_s: float | None = None
    sigma_s: float | None = None
    drift_ppm: float | None = None
    leap_seconds: int | None = None
    fraction_s: float | None = None
    early_check_time: str | None = None
    early_skew_s: float | None = None
    last_good_time: str | None = None
    log: str | None = None
    sync_fraction_s: float | None = None


@dataclass
class _Found:
    sync: Record | None = None
    unit: str | None = None
    checks: dict[int, Record] = field(default_factory=dict)
    lost_s: int | None = None
    last_s: int = 0  # of any record
    log: Path | None = None
    log_rank: tuple[int, int] = (-1, 0)


def cruise_table(deck: PathLike, *, leap_table: LeapTable = BUILT_IN) -> list[Deployment]:
    """A row for each instrument, and another each time that it was deployed again."""
    deck = Path(deck)
    if not deck.is_dir():
        raise InputError(f"{deck}: there is no such deck folder.")
    found: dict[tuple[str, int], _Found] = defaultdict(_Found)
    losses: dict[tuple[str | None, int], int] = {}
    measures: list[Measure] = []
    meters: dict[tuple[str, int], str | None] = {}
    for unit, path, log in _folder.amended_logs(deck):
        current: _Found | None = None
        held = 0  # of the current deployment's records
        for entry in log.records:
            fields = entry.fields() or {}
            if entry.kind in (record.SYNC, record.SKEW) and fields:
                current = found[fields["station"], fields.get("sync_utc_s", fields["utc_s"])]
                current.unit = current.unit or unit
                if entry.kind == record.SYNC:
                    current.sync, held = entry, 0
                else:
                    current.checks[fields["utc_s"]] = entry
            elif entry.kind == record.CLOCK_LOST and fields:
                losses[unit, fields["sync_utc_s"]] = fields["last_good_s"]
            elif measure := Measure.of(entry):
                measures.append(measure)
                meters[measure.station, measure.utc_ns] = unit
            elif entry.kind == record.CLOCK_SET:
                current = None
            if current and path.suffix == LOG_SUFFIX:
                current.last_s = max(current.last_s, (instrument_ns(entry) or 0) // SECOND_NS)
                held += 1
                # The log that has the most of this deployment, and the least of others.
                if (rank := (held, -len(log.records))) > current.log_rank:
                    current.log, current.log_rank = path.relative_to(deck), rank
    keys = sorted(found)
    redone = {
        key
        for key, later in pairwise(keys)
        if key[0] == later[0]
        and later[1] - key[1] < _ON_DECK_S
        and found[key].unit == found[later].unit
    }
    rows = []
    for key in keys:
        if key not in redone and (sync := found[key].sync):
            found[key].lost_s = losses.get((found[key].unit, key[1]), losses.get((None, key[1])))
            run = settled_checks(found[key].checks.values(), leap_table)
            kept_s = [one.utc_ns // SECOND_NS for one in run.readings]
            found[key].checks = {at_s: found[key].checks[at_s] for at_s in kept_s}
            rows.append(_if_disputed(_row(*key, sync, found[key], leap_table), run))
    for run in measured_deployments(measures, leap_table):
        unit = meters[run.readings[0].station, run.readings[0].utc_ns]
        rows.append(_if_disputed(_measured_row(run.readings, unit, leap_table), run))
    if not rows:
        raise InputError(f"{deck}: no sync is on file there. Is it the cruise's deck folder?")
    return rows


def _if_disputed(row: Deployment, run: Run) -> Deployment:
    """A disputed skew is left out, so that the table cannot pass it on as a good one."""
    return replace(row, state="disputed", skew_s=None, drift_ppm=None) if run.dispute else row


def _measured_row(run: list[Measure], unit: str | None, leap_table: LeapTable) -> Deployment:
    """Of the measurements on the first day and on the last, one with whole seconds is shown."""
    early = [one for one in run if one.utc_ns - run[0].utc_ns < _ON_DECK_S * SECOND_NS]
    late = [m for m in run[len(early) :] if run[-1].utc_ns - m.utc_ns < _ON_DECK_S * SECOND_NS]
    first = max(early, key=lambda one: one.whole)
    network, _, station = first.station.rpartition(".")
    row = Deployment(
        network=network or None,
        station=station,
        unit=unit,
        state="synced",
        sync_time=format_time(first.utc_ns),
        sync_skew_s=first.skew_s if first.whole else None,
        sync_fraction_s=None if first.whole else first.fraction_s,
    )
    if not late:
        return row
    last = max(reversed(late), key=lambda one: one.whole)
    reading, whole = measured_reading(last, first, leap_table), first.whole and last.whole
    return replace(
        row,
        state="checked" if whole else "modulo_second",
        check_time=format_time(reading.time_ns),
        skew_s=reading.skew_s if whole else None,
        sigma_s=reading.sigma_s,
        drift_ppm=reading.drift_ppm,
        leap_seconds=reading.leap_seconds,
        fraction_s=None if whole else reading.fraction_s,
    )


def _row(name: str, sync_s: int, sync: Record, found: _Found, leap_table: LeapTable) -> Deployment:
    network, _, station = name.rpartition(".")
    row = Deployment(
        network=network or None,
        station=station,
        unit=found.unit,
        state="synced",
        sync_time=format_time(sync_s * SECOND_NS),
        sync_skew_s=(sync.fields() or {})["skew_ns"] / 1e9,
        log=found.log.as_posix() if found.log else None,
    )
    check_s = max(found.checks, default=0)
    if found.lost_s is not None:
        row = replace(row, state="clock_lost", last_good_time=format_time(found.lost_s * SECOND_NS))
    if not check_s:
        return row
    reading = to_reading(found.checks[check_s], sync, leap_table)
    whole = reading.fraction_s is None
    # A check stands for the deployment only if most of the deployment came before it.
    if check_s - sync_s < max(_ON_DECK_S, max(found.last_s, found.lost_s or 0) - check_s):
        early_s = reading.skew_s if whole else None
        return replace(row, early_check_time=format_time(reading.time_ns), early_skew_s=early_s)
    return replace(
        row,
        state="checked" if whole else "modulo_second",
        check_time=format_time(reading.time_ns),
        skew_s=reading.skew_s if whole else None,
        sigma_s=reading.sigma_s,
        drift_ppm=reading.drift_ppm,
        leap_seconds=reading.leap_seconds,
        fraction_s=reading.fraction_s,
    )

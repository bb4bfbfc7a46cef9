"""Skew sheets: a row for each check of a station, with the skew as read on deck."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from seatime._tables import Column, Row, read_table
from seatime._times import DAY_NS, SECOND_NS, format_time
from seatime.clock._clock import Clock, Source
from seatime.clock._formats import _sheet_checks
from seatime.clock._formats._syncs import REFERENCES
from seatime.clock._options import current_options
from seatime.clock._oscillator import parse_ageing
from seatime.earth import STATION
from seatime.errors import InputError, warn

_STATIONS = ("obs", "obs id", "obs name", "name")
_INSTRUMENTS = ("instrument", "instrument id", "sensor", "sensor code", "logger", "recorder")
_SYNCS = ("sync", "synchronization", "synchronisation", "gps sync", "first sync", "start sync")
_CHECKS = ("skew time", "gps check", "final sync", "last sync", "end sync", "second sync")
_SKEWS = ("clock_skew_s", "final_skew_s", "measured_skew_s", "end_skew_s", "clock_error_s")
_STOPS = ("stop recording", "recording stop", "end of recording", "recording end", "end of data")
_COLUMNS = (
    replace(STATION, synonyms=(*STATION.synonyms, *_STATIONS), stand_ins=_INSTRUMENTS),
    Column("network", "text", optional=True, lenient=True, synonyms=("net", "network code")),
    Column(
        "sync_time",
        "time",
        blank=True,
        synonyms=(*_SYNCS, "synced", "sync gps", "initial sync", "sync start"),
        stand_ins=("start", "deployment", "deployed", "deploy", "begin"),
    ),
    Column(
        "check_time",
        "time",
        blank=True,
        synonyms=(*_CHECKS, "checked", "check gps", "skew check", "sync end"),
        stand_ins=("recovery", "recovered", "recover", "retrieval", "end"),
    ),
    Column(
        "skew_s",
        blank=True,
        agree=True,
        synonyms=(*_SKEWS, "time_skew_s", "recovery_skew_s", "skew_at_recovery_s"),
        stand_ins=("clock_offset_s", "time_offset_s", "offset_s", "clock_drift_s", "drift_s"),
    ),
    Column("sync_skew_s", optional=True, synonyms=("initial_skew_s", "start_skew_s")),
    Column("sigma_s", optional=True, lenient=True, synonyms=("skew_sigma_s", "uncertainty_s")),
    Column(
        "ageing", "text", optional=True, synonyms=("aging", "oscillator", "ageing ppm per year")
    ),
    Column("source", "text", optional=True, lenient=True),
    Column("stop_time", "time", optional=True, lenient=True, synonyms=_STOPS),
)
_NOTICEABLE_S = 1e-4  # miniSEED 2's unit of time


def read_sheet(path: Path) -> list[Clock]:
    """A clock for each sync. Rows that share a station and a sync are checks of one clock."""
    rows = read_table(path, _COLUMNS)
    _sheet_checks.settle_zeros(rows)
    deployments: dict[tuple[str, int | None], list[Row]] = {}
    for row in rows:
        _sheet_checks.check_row(row)
        deployments.setdefault((_name(row).upper(), row["sync_time"]), []).append(row)
    _sheet_checks.warn_of_odd_times([own[-1] for own in deployments.values()])
    made = [(_clock(own, path.name), own) for own in deployments.values()]
    clocks = _kept_apart(made)
    _warn_of_rough_times(path, clocks, rows)
    _sheet_checks.warn_if_leaps_look_removed(clocks, str(path))
    return clocks


def _name(row: Row) -> str:
    network, station = row["network"], str(row["station"])
    return f"{network}.{station}" if network and "." not in station else station


def _clock(rows: Sequence[Row], origin: str) -> Clock:
    options, first = current_options(), rows[0]
    sync_ns, sign = first["sync_time"], -1 if options.opposite_sign else 1
    if sync_ns is None:
        return Clock.from_readings(_name(first), [], origin=origin)
    checks: dict[int, Row] = {}
    for row in (row for row in rows if row["skew_s"] is not None):
        if checks.setdefault(row["check_time"], row)["skew_s"] != row["skew_s"]:
            raise row.error(f"{row['station']} has another skew for this same check. Keep one.")
    readings = [(sync_ns, sign * (first["sync_skew_s"] or 0.0), math.nan)]
    for check_ns, row in checks.items():
        skew_s = sign * row["skew_s"]
        if options.leaps_in_skews is False:
            skew_s += sum(leap.step for leap in options.leap_table.between(sync_ns, check_ns))
        readings.append((check_ns, skew_s, math.nan if row["sigma_s"] is None else row["sigma_s"]))
    source: Source = next((name for name in REFERENCES if name == first["source"]), "gps")
    try:
        clock = Clock.from_readings(_name(first), readings, source=source, origin=origin)
    except InputError as error:
        raise rows[-1].error(
            f"the skew is larger than the time since the sync ({error})"
        ) from error
    if stated := next((row for row in rows if row["ageing"]), None):
        try:
            clock = replace(clock, ageing_ppm_per_year=parse_ageing(stated["ageing"]))
        except InputError as error:
            raise stated.error(str(error)) from error
    if not checks:
        return clock
    # A check on a day, or in a minute, may have been made at its very end, by either clock.
    margin_ns = checks[max(checks)].resolution_ns.get("check_time", 0)
    last_ns = max(clock.knots[-1].instrument_ns, max(checks))
    ends_ns = clock.knots[0].instrument_ns, last_ns + margin_ns
    return replace(clock, holds_ns=ends_ns) if margin_ns else clock


def _warn_of_rough_times(path: Path, clocks: Sequence[Clock], rows: Sequence[Row]) -> None:
    rough = {
        row["station"].rpartition(".")[2]
        for row in rows
        if DAY_NS in (row.resolution_ns.get("sync_time"), row.resolution_ns.get("check_time"))
    }
    rates = [abs(clock.drift_ppm or 0) for clock in clocks if clock.station in rough]
    error_s = max(rates, default=0) * 1e-6 * DAY_NS / SECOND_NS
    if error_s >= _NOTICEABLE_S:
        warn(
            f"{path}: dates without a time are taken as 00:00 UTC, so corrected times may be off "
            f"by up to a day's drift ({error_s * 1000:.1f} ms)."
        )


def _kept_apart(made: Sequence[tuple[Clock, list[Row]]]) -> list[Clock]:
    """The clocks, none of which reaches into the next one of its station.

    Where only a date says when a station was synced again, that day belongs to neither clock.
    """
    clocks = [clock for clock, _ in made]
    synced = [index for index, clock in enumerate(clocks) if clock.knots]
    synced.sort(key=lambda index: (clocks[index].name.upper(), clocks[index].span_ns))
    for one, other in pairwise(synced):
        old, new, row = clocks[one], clocks[other], made[other][1][0]
        if old.name.upper() != new.name.upper() or not (old.span_ns and new.span_ns):
            continue
        sync_ns, rough_ns = row["sync_time"], row.resolution_ns.get("sync_time", 0)
        if old.to_utc(old.knots[-1].instrument_ns) > sync_ns + rough_ns + SECOND_NS:
            raise row.error(
                f"{new.station} is synced on {format_time(sync_ns)}, before the check of its "
                "earlier sync. A clock that is set again starts afresh: correct the times."
            )
        if old.holds_ns and old.holds_ns[1] > sync_ns > old.holds_ns[0]:
            clocks[one] = replace(old, holds_ns=(old.holds_ns[0], sync_ns))
        checks_ns = [earlier["check_time"] or sync_ns for earlier in made[one][1]]
        if rough_ns == DAY_NS and max(checks_ns) >= sync_ns:
            start_ns = sync_ns + rough_ns
            clocks[other] = replace(new, holds_ns=(start_ns, max(start_ns, new.span_ns[1])))
            warn(
                f"{row.where}: {new.station} was synced again at some time on "
                f"{format_time(sync_ns)[:10]}, so neither clock holds for that day. Add the times."
            )
    return clocks

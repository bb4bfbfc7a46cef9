"""Skew sheets: a row for each check of a station, with the skew as read on deck."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from seatime._tables import Column, Row, TableOptions, read_table
from seatime._times import DAY_NS, SECOND_NS, format_time
from seatime.clock._clock import Clock, Knot, Source
from seatime.clock._formats import _sheet_checks
from seatime.clock._formats._syncs import REFERENCES
from seatime.clock._leaps_taken import SKEWS_AS_READ
from seatime.clock._options import ClockOptions
from seatime.clock._oscillator import parse_ageing
from seatime.earth import STATION
from seatime.errors import InputError, warn

_STATIONS = ("obs", "obs id", "obs name", "name")
_INSTRUMENTS = ("instrument", "instrument id", "sensor", "sensor code", "logger", "recorder")
_SYNCS = ("sync", "synchronization", "synchronisation", "gps sync", "first sync", "start sync")
_CHECKS = ("skew time", "gps check", "final sync", "last sync", "end sync", "second sync")
_AT_SYNC: tuple[str, ...] = ("sync", "deployment", "deploy", "start", "initial", "launch", "first")
_AT_SYNC += ("pre", "before", "start sync", "pre deployment", "before deployment")
_AT_CHECK: tuple[str, ...] = ("check", "recovery", "end", "final", "retrieval", "last")
_AT_CHECK += ("post", "after", "end sync", "post recovery", "after recovery")
_SKEWS = ("skew_s", "clock_skew_s", "time_skew_s", "measured_skew_s", "clock_error_s")
_OFFSETS = ("clock_offset_s", "time_offset_s", "offset_s", "clock_drift_s", "drift_s")
_RECORDERS: tuple[str, ...] = ("instrument", "inst", "obs", "obh", "logger", "datalogger")
_RECORDERS += ("recorder", "internal", "rtc", "clock")
_REFERENCES = ("gps", "gnss", "reference", "ref", "true")
_STOPS = ("stop recording", "recording stop", "end of recording", "recording end", "end of data")


def _at(events: Sequence[str], names: Sequence[str]) -> tuple[str, ...]:
    return tuple(f"{event} {name}".strip() for name in names for event in events)


def _reading(name: str, events: Sequence[str], clocks: Sequence[str], needs: str = "") -> Column:
    """What one of two clocks showed at the sync or at the check, in place of a skew."""
    names = _at(events, _at(clocks, ("time", "clock", "reading", "clock reading")))
    known = _at(("sync", "check"), ("gps time",))  # which are sync_time and check_time themselves
    names += ("utc time", "time utc") if needs and "" in events else ()
    synonyms = tuple(one for one in names if one not in known)
    return Column(
        name,
        "time",
        optional=True,
        synonyms=synonyms,
        rough=True,
        needs=needs,
        date_from="sync_time" if "sync" in events else "check_time",
    )


_COLUMNS = (
    replace(STATION, synonyms=(*STATION.synonyms, *_STATIONS), stand_ins=_INSTRUMENTS),
    Column("network", "text", optional=True, lenient=True, synonyms=("net", "network code")),
    Column(
        "sync_time",
        "time",
        blank=True,
        synonyms=(*_SYNCS, "synced", "sync gps", "initial sync", "sync start"),
        stand_ins=("start", "deployment", "deployed", "deploy", "begin"),
        rough=True,
        unless="sync_gps_reading",
    ),
    Column(
        "check_time",
        "time",
        blank=True,
        synonyms=(*_CHECKS, "checked", "check gps", "skew check", "sync end"),
        stand_ins=("recovery", "recovered", "recover", "retrieval", "end"),
        rough=True,
        unless="gps_reading",
    ),
    _reading("gps_reading", ("", *_AT_CHECK), _REFERENCES, "instrument_reading"),
    _reading("instrument_reading", ("", *_AT_CHECK), _RECORDERS),
    _reading("sync_gps_reading", _AT_SYNC, _REFERENCES, "sync_instrument_reading"),
    _reading("sync_instrument_reading", _AT_SYNC, _RECORDERS),
    Column(
        "skew_s",
        blank=True,
        agree=True,
        synonyms=_at(("", *_AT_CHECK), _SKEWS)[1:],
        stand_ins=_at(("", *_AT_CHECK), _OFFSETS),
        sign=1,
        unless="instrument_reading",
    ),
    Column("sync_skew_s", optional=True, synonyms=_at(_AT_SYNC, _SKEWS + _OFFSETS), sign=1),
    Column("sigma_s", optional=True, lenient=True, synonyms=("skew_sigma_s", "uncertainty_s")),
    Column(
        "ageing", "text", optional=True, synonyms=("aging", "oscillator", "ageing ppm per year")
    ),
    Column("source", "text", optional=True, lenient=True),
    # These five are in the tables that seatime writes. A check from before a dive gives no drift.
    Column("sync_fraction_s", optional=True, lenient=True),
    Column("early_skew_s", optional=True, lenient=True),
    Column("early_check_time", "time", optional=True, lenient=True),
    Column("last_good_time", "time", optional=True, lenient=True),
    Column("dispute", "text", optional=True, lenient=True),
    Column("modelled", "flag", optional=True, lenient=True),
    Column("stop_time", "time", optional=True, lenient=True, synonyms=_STOPS),
)
_OF_LEAPS = (
    r"\bleaps?(?:\b(?! ?year)|sec)",
    "seatime takes a skew as read on deck, with any leap second in it. If it was taken out, say "
    "--no-leaps-in-skews. --leaps-in-skews confirms that it was not.",
)
_OF_WHOLE_SECONDS = (
    r"\b(?:plus|minus|add) \d+ ?(?:s|secs?|seconds?)\b|\b(?:whole|full) seconds?\b",
    "If whole seconds are missing from a skew, add them to it in the table.",
)
_ACROSS_MIDNIGHT_NS = 600 * SECOND_NS
_ROUNDING_S = 0.05  # of a skew that is given to tenths
_NOTICEABLE_S = 1e-4  # miniSEED 2's unit of time


def read_sheet(path: Path, tables: TableOptions, options: ClockOptions) -> list[Clock]:
    """A clock for each sync. Rows that share a station and a sync are checks of one clock."""
    sign = -1 if options.opposite_sign else 1
    doubts = _OF_WHOLE_SECONDS, *([_OF_LEAPS] if options.leaps_in_skews is None else [])
    columns = [replace(c, sign=sign) if c.sign else c for c in _COLUMNS]
    rows = read_table(path, [replace(columns[0], doubts=doubts), *columns[1:]], options=tables)
    for row in rows:
        _take_readings(row, "sync_", "sync_time")
        _take_readings(row, "", "check_time")
    _sheet_checks.settle_zeros(rows, options)
    deployments: dict[tuple[str, int | None], list[Row]] = {}
    for row in rows:
        _sheet_checks.check_row(row)
        deployments.setdefault((_name(row).upper(), row["sync_time"]), []).append(row)
    _sheet_checks.warn_of_odd_times([own[-1] for own in deployments.values()])
    if not tables.units:
        _sheet_checks.question_units(rows, path.name, options)
    made = [(_clock(own, path.name, options), own) for own in deployments.values()]
    clocks = _kept_apart(made)
    _warn_of_rough_times(path, clocks, rows)
    _sheet_checks.warn_if_leaps_look_removed(clocks, str(path), options)
    return clocks


def _take_readings(row: Row, prefix: str, time: str) -> None:
    """A skew from what the instrument and the GPS clock showed at one instant."""
    own, gps, skew = (prefix + name for name in ("instrument_reading", "gps_reading", "skew_s"))
    if row[gps] is not None:
        row.values[time] = row[gps]
        row.resolution_ns.pop(time, None)
        if gps in row.resolution_ns:
            row.resolution_ns[time] = row.resolution_ns[gps]
    if row[own] is None:
        return
    remedy = f'If it is no reading of the clock, say --ignore-column "{row.headers[own]}".'
    if row[time] is None or row.resolution_ns.get(time) == DAY_NS or own in row.resolution_ns:
        raise row.error(
            f"a skew needs {row.headers[own]!r} and the GPS time of that instant, both to the "
            f"second. {remedy}"
        )
    skew_ns = row[own] - row[time]
    # Two times of day under one date may lie on either side of midnight.
    if abs(abs(skew_ns) - DAY_NS) < _ACROSS_MIDNIGHT_NS:
        skew_ns -= DAY_NS if skew_ns > 0 else -DAY_NS
    if row[skew] is None:
        row.values[skew] = skew_ns / SECOND_NS
    elif abs(row[skew] - skew_ns / SECOND_NS) > (1 if skew_ns % SECOND_NS == 0 else _ROUNDING_S):
        raise row.error(
            f"{row.headers[skew]!r} gives {row[skew]:+g} s, but {row.headers[own]!r} minus GPS "
            f"time is {skew_ns / SECOND_NS:+g} s. Check its sign and its unit. {remedy}"
        )


def _name(row: Row) -> str:
    network, station = row["network"], str(row["station"])
    return f"{network}.{station}" if network and "." not in station else station


def _clock(rows: Sequence[Row], origin: str, options: ClockOptions) -> Clock:
    first = rows[0]
    sync_ns = first["sync_time"]
    if sync_ns is None:
        return Clock.from_readings(_name(first), [], origin=origin)
    checks: dict[int, Row] = {}
    for row in (row for row in rows if row["skew_s"] is not None):
        if checks.setdefault(row["check_time"], row)["skew_s"] != row["skew_s"]:
            raise row.error(f"{row['station']} has another skew for this same check. Keep one.")
    if (fraction_s := first["sync_fraction_s"]) is not None:
        if checks:
            raise first.error("the sync lacks its whole seconds. Give its skew as sync_skew_s.")
        start = Knot(sync_ns + round(fraction_s * SECOND_NS), fraction_s)
        lost = Clock.from_readings(_name(first), [], origin=origin)
        return replace(lost, fractions=(start,), holds_ns=(start.instrument_ns,) * 2)
    at_sync = {row["sync_skew_s"] for row in rows} - {None}
    if len(at_sync) > 1:
        raise rows[-1].error(f"{first['station']} has another skew for this same sync. Keep one.")
    readings = [(sync_ns, min(at_sync, default=0.0), math.nan)]
    for check_ns, row in checks.items():
        skew_s = row["skew_s"]
        if options.leaps_in_skews is False:
            skew_s += sum(leap.step for leap in options.leap_table.between(sync_ns, check_ns))
        readings.append((check_ns, skew_s, math.nan if row["sigma_s"] is None else row["sigma_s"]))
    source: Source = next((name for name in REFERENCES if name == first["source"]), "gps")
    try:
        clock = Clock.from_readings(
            _name(first), readings, source=source, origin=origin, leap_table=options.leap_table
        )
    except InputError as error:
        raise rows[-1].error(
            f"the skew is larger than the time since the sync. Is it in ms or us? ({error})"
        ) from error
    if clock.leaps and options.leaps_in_skews is None:
        clock = replace(clock, notes=(SKEWS_AS_READ,))
    clock = replace(clock, dispute=first["dispute"] or "")
    if modelled := {at for at, row in checks.items() if row["modelled"]}:
        knots = zip(clock.knots, sorted(readings), strict=True)
        clock = replace(clock, knots=tuple(replace(k, modelled=r[0] in modelled) for k, r in knots))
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

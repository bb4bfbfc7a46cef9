"""Sync and check."""

import math
import re
import time
from dataclasses import dataclass
from pathlib import Path

from seatime._files import PathLike
from seatime._times import SECOND_NS, format_time, parse_time
from seatime.clock import BUILT_IN, LeapTable, settled_checks
from seatime.deck import _folder
from seatime.deck._capture import floor_s
from seatime.deck._link import Link, Message, Progress, show_phases
from seatime.deck._reasons import explain
from seatime.errors import DeviceError, InputError, warn
from seatime_shared import nmea, record
from seatime_shared.record import Record

FIX_TIMEOUT_S = 120
COLD_START_S = 1200  # the leap seconds are broadcast every 12.5 minutes
_GPS_EPOCH_NS = parse_time("1980-01-06")
_DECK_CLOCK_S = 0.8  # a receiver that lacks the leap seconds is at least 1 s off
_WANDER_PPM = 5
_SET_WITHIN_S = 0.5


@dataclass(frozen=True)
class Reading:
    """The skew at ``time_ns`` (UTC), leap seconds included; the drift has them removed.

    If the whole seconds are not known, ``skew_s`` is NaN, and ``fraction_s`` is the skew less an
    unknown number of them. A result of `measure` always has ``fraction_s``.
    """

    station: str
    time_ns: int
    skew_s: float
    sigma_s: float
    drift_ppm: float | None = None
    leap_seconds: int = 0
    fraction_s: float | None = None


def sync(
    port: str,
    station: str,
    deck: PathLike,
    *,
    not_before_ns: int | None = None,
    timeout_s: int = FIX_TIMEOUT_S,
    leap_table: LeapTable = BUILT_IN,
    progress: Progress | None = None,
) -> Reading:
    """Set the clock to GPS, and measure what remains. A running clock is measured first."""
    request = {"op": "sync", "station": station_name(station), "timeout_s": timeout_s}
    hello, reply = ask(port, Path(deck), request | {"floor_s": floor_s(not_before_ns)}, progress)
    if skew := _folder.from_hex(reply.get("skew")):
        before = to_reading(skew, None, leap_table)
        known = f"{before.skew_s:+.6f} s" if before.fraction_s is None else "unknown whole seconds"
        warn(f"The clock was running as {before.station}. Its skew, {known}, was logged first.")
    elif reply.get("offset"):
        warn(f"The clock was running, on no sync that can be trusted. {_offset(reply)}")
    elif hello["clock"] == "clock_lost":
        warn(f"Before this sync, {explain('clock_lost', hello)}")
    reading = to_reading(_result(port, reply, "sync", timeout_s, leap_table), None, leap_table)
    if abs(reading.skew_s) > _SET_WITHIN_S:
        warn(f"A counted clock is not set: it stays {reading.skew_s:+.3f} s from UTC.")
    return reading


def check(
    port: str,
    deck: PathLike,
    *,
    not_before_ns: int | None = None,
    timeout_s: int = FIX_TIMEOUT_S,
    leap_table: LeapTable = BUILT_IN,
    progress: Progress | None = None,
) -> Reading:
    """Measure the skew against GPS. The clock is left as it is."""
    request = {"op": "check", "timeout_s": timeout_s, "floor_s": floor_s(not_before_ns)}
    hello, reply = ask(port, Path(deck), request, progress)
    if reply.get("error") and reply.get("offset"):
        raise DeviceError(f"{port}: {explain(reply['error'], reply)} {_offset(reply)}")
    skew = _result(port, reply, "skew", timeout_s, leap_table)
    _warn_of_other_checks(skew, Path(deck), hello["unit"], leap_table)
    return to_reading(skew, _folder.from_hex(hello["sync"]), leap_table)


def _warn_of_other_checks(skew: Record, deck: Path, unit: str, leap_table: LeapTable) -> None:
    sync_s = (skew.fields() or {})["sync_utc_s"]
    logs = _folder.amended_logs(deck, unit)
    checks = (e for _, _, log in logs for e in log.records if e.kind == record.SKEW)
    settled_checks(
        (e for e in checks if (e.fields() or {}).get("sync_utc_s") == sync_s), leap_table
    )


def station_name(station: str) -> str:
    """``NET.STA`` as it is logged."""
    if not re.fullmatch(r"([A-Za-z0-9]{1,8}\.)?[A-Za-z0-9-]{1,8}", station):
        raise InputError(f"--station {station!r} is not like YV.RR28: a network, a dot, a station.")
    return station.upper()


def to_reading(entry: Record, sync: Record | None, leap_table: LeapTable) -> Reading:
    """A sync, or a check with the drift since its ``sync``."""
    now = entry.fields() or {}
    station = now["station"].rpartition(".")[2]
    time_ns, skew_s, sigma_s = now["utc_s"] * SECOND_NS, now["skew_ns"] / 1e9, now["sigma_ns"] / 1e9
    then = (sync.fields() if sync else None) or now
    leaps = sum(leap.step for leap in leap_table.between(then["utc_s"] * SECOND_NS, time_ns))
    if entry.flags & record.MODULO_SECOND:
        warn(
            f"{station}: the count of the recorder's seconds was lost, so its skew is known only "
            "modulo one second, and only if the recorder's own clock ran on."
        )
        return Reading(station, time_ns, math.nan, sigma_s, None, leaps, skew_s)
    elapsed_s = now["utc_s"] - then["utc_s"] + leaps
    if elapsed_s <= 0:
        return Reading(station, time_ns, skew_s, sigma_s)
    drift_ppm = (skew_s - then["skew_ns"] / 1e9 - leaps) / elapsed_s * 1e6
    rates = then["rate_ppb"] / 1000, now["rate_ppb"] / 1000
    if not min(rates) - _WANDER_PPM <= drift_ppm <= max(rates) + _WANDER_PPM:
        warn(
            f"{station}: a drift of {drift_ppm:+.2f} ppm is far from the rates at the sync and now "
            f"({rates[0]:+.2f} and {rates[1]:+.2f} ppm). Is a leap second missing from the table?"
        )
    return Reading(station, time_ns, skew_s, sigma_s, drift_ppm, leaps)


def ask(
    port: str, deck: Path, request: Message, progress: Progress | None
) -> tuple[Message, Message]:
    """The instrument's hello and its reply, with all that they hold safe in the journal."""
    _folder.prepare(deck)
    with Link(port) as link:
        hello = _with_sync_restored(link, deck)
        _folder.journal(deck, hello, hello)
        reply = link.ask(request, show_phases(progress))
        if "utc_ms" in reply:
            reply["deck_ahead_s"] = time.time() - reply["utc_ms"] / 1000
    _folder.journal(deck, hello, reply)
    if reply.get("unstored"):
        warn("The instrument could not store this skew. Its only copy is in the deck folder.")
    return hello, reply


def _with_sync_restored(link: Link, deck: Path) -> Message:
    hello = link.hello
    if hello["clock"] not in ("never_synced", "sync_unfinished") or not hello["mark"]:
        return hello
    entry = _folder.trusted_sync(deck, hello["unit"], hello["mark"])
    reply = link.ask({"op": "restore", "sync": entry.encode().hex()}) if entry else {}
    if not reply.get("sync"):
        return hello
    warn(
        f"The instrument's flash had lost its sync of {format_time(hello['mark'] * SECOND_NS)}. "
        "The clock still bears that sync's mark, so it was put back from the deck folder."
    )
    return reply


def _result(port: str, reply: Message, key: str, timeout_s: int, leap_table: LeapTable) -> Record:
    entry = _folder.from_hex(reply.get(key))
    if entry is None:
        raise DeviceError(f"{port}: {explain(reply['error'], reply, timeout_s)}")
    _doubt_utc(entry, reply["deck_ahead_s"], leap_table)
    return entry


def _doubt_utc(entry: Record, deck_ahead_s: float, leap_table: LeapTable) -> None:
    """Hold GPS against what the deck knows, none of which is sure enough to refuse."""
    fields = entry.fields() or {}
    settled = fields["utc_s"] - fields.get("sync_utc_s", fields["utc_s"]) >= COLD_START_S
    if entry.flags & record.UTC_UNCONFIRMED and settled:
        warn(
            "This receiver does not say whether it knows the leap seconds. If it has had its fix "
            "for less than 20 minutes, check again then."
        )
    elif entry.flags & record.UTC_UNCONFIRMED:
        warn(
            "This receiver does not say whether it knows the leap seconds. `seatime arm` needs a "
            "check at least 20 minutes after the sync, with the receiver on all the while."
        )
    listed = sum(
        leap.step for leap in leap_table.between(_GPS_EPOCH_NS, fields["utc_s"] * SECOND_NS)
    )
    if fields["gps_minus_utc"] not in (0, listed):
        warn(
            f"The receiver counts {fields['gps_minus_utc']} leap seconds since 1980, and the table "
            f"{listed}. If the table is behind, give a newer one with --leap-seconds."
        )
    doubt_deck_clock(deck_ahead_s)


def doubt_deck_clock(deck_ahead_s: float) -> None:
    """Warn if GPS and this computer disagree."""
    if abs(deck_ahead_s) > _DECK_CLOCK_S:
        warn(
            f"This computer's clock is {abs(deck_ahead_s):,.1f} s "
            f"{'ahead of' if deck_ahead_s > 0 else 'behind'} GPS. "
            + (
                "That is 1024 weeks: give a recent date with --not-before."
                if _is_rollover(deck_ahead_s)
                else "If the computer is right, the receiver is wrong: do not rely on this result."
            )
        )


def _offset(reply: Message) -> str:
    entry = _folder.from_hex(reply["offset"])
    offset_s = ((entry.fields() if entry else None) or {})["offset_ns"] / 1e9
    text = f"Its offset from GPS, {offset_s:+.6f} s, was logged but is not used as a skew."
    if _is_rollover(offset_s):
        text += " That is 1024 weeks: give `check` the same --not-before as `sync`."
    return text


def _is_rollover(seconds: float) -> bool:
    return abs(abs(seconds) / nmea.ROLLOVER_S - 1) < 1e-3

"""Status, sync and check."""

import re
from dataclasses import dataclass
from pathlib import Path

from seatime._files import PathLike
from seatime._times import SECOND_NS, format_time
from seatime.clock._from_log import clocks_in
from seatime.clock._leaps import BUILT_IN
from seatime.clock._log import in_si_units
from seatime.deck import _folder
from seatime.deck._link import Link, Message, Progress
from seatime.errors import DeviceError, InputError, warn
from seatime_shared import nmea, record
from seatime_shared.record import Record

FIX_TIMEOUT_S = 120
_REFUSALS = {
    "no_sentences": "no GPS fix: the receiver sends nothing. Check its power and wires.",
    "no_fix": "no GPS fix within {timeout_s} s. Give the antenna a clear sky and try again.",
    "no_pulses": "GPS has a fix but no pulse arrives. Check the PPS wire.",
    "no_lock": "GPS pulses and sentences did not count up together. Check the PPS wire.",
    "fix_lost": "the GPS fix was lost during the measurement. Try again.",
    "second_jumped": "the GPS second jumped during the measurement. Try again.",
    "noisy_pulses": "the GPS pulses are missing or too noisy. Check the PPS wire.",
    "no_clock_pulses": "the instrument clock gives no 1 Hz signal. Check its wire.",
    "noisy_clock_pulses": "the instrument clock's 1 Hz signal is too noisy. Check its wire.",
    "never_synced": "this clock was never synced, so it has no skew. Run `seatime sync`.",
    "clock_lost": "the clock stopped or was reset, so it has no skew. Last good time: {last_good}.",
}


@dataclass(frozen=True)
class Status:
    """An instrument's state. ``instrument_ns`` is None unless the clock runs on a sync."""

    station: str | None
    network: str | None
    unit: str
    version: str
    instrument_ns: int | None
    gps: str
    battery_v: float
    temperature_c: float | None
    log_free_bytes: int


@dataclass(frozen=True)
class Reading:
    """The skew at ``time_ns`` (UTC), leap seconds included; the drift has them removed."""

    station: str
    time_ns: int
    skew_s: float
    sigma_s: float
    drift_ppm: float | None = None
    leap_seconds: int = 0


def status(port: str) -> Status:
    """Ask an instrument how it is. It listens to GPS for about two seconds."""
    with Link(port) as link:
        reply = link.ask({"op": "status"})
    plain = in_si_units({key: reply[key] for key in ("station", "battery_mv", "temperature_cc")})
    seconds = reply["instrument_s"]
    return Status(
        unit=reply["unit"],
        version=reply["version"],
        instrument_ns=None if seconds is None else seconds * SECOND_NS,
        gps=reply["gps"],
        log_free_bytes=reply["free_bytes"],
        **plain,
    )


def sync(
    port: str,
    station: str,
    deck: PathLike,
    *,
    not_before_ns: int | None = None,
    timeout_s: int = FIX_TIMEOUT_S,
    progress: Progress | None = None,
) -> Reading:
    """Set the clock to GPS, and measure what remains. A running clock is checked first."""
    if not re.fullmatch(r"([A-Za-z0-9]{1,8}\.)?[A-Za-z0-9-]{1,8}", station):
        raise InputError(f"--station {station!r} is not like YV.RR28: a network, a dot, a station.")
    request = {"op": "sync", "station": station.upper()}
    readings = _measure(port, Path(deck), request, not_before_ns, timeout_s, progress)
    if before := readings.get("skew"):
        warn(
            f"The clock was running as {before.station}. Its skew of {before.skew_s:+.6f} s was "
            "logged before it was set."
        )
    return readings["sync"]


def check(
    port: str,
    deck: PathLike,
    *,
    not_before_ns: int | None = None,
    timeout_s: int = FIX_TIMEOUT_S,
    progress: Progress | None = None,
) -> Reading:
    """Measure the skew against GPS. The clock is left as it is."""
    return _measure(port, Path(deck), {"op": "check"}, not_before_ns, timeout_s, progress)["skew"]


def _measure(
    port: str,
    deck: Path,
    request: Message,
    not_before_ns: int | None,
    timeout_s: int,
    progress: Progress | None,
) -> dict[str, Reading]:
    _folder.prepare(deck)
    floor_s = nmea.DEFAULT_FLOOR_S if not_before_ns is None else not_before_ns // SECOND_NS
    totals: dict[str, int] = {}

    def show(message: Message) -> None:
        if progress and "left_s" in message:
            phase, left_s = message["phase"], message["left_s"]
            totals[phase] = max(totals.get(phase, 0), left_s)
            progress(phase, totals[phase] - left_s, totals[phase])

    with Link(port) as link:
        reply = link.ask(request | {"floor_s": floor_s, "timeout_s": timeout_s}, show)
    entries = {kind: _record(reply[kind]) for kind in ("skew", "sync") if reply.get(kind)}
    earlier = [_record(link.hello["sync"])] if link.hello["sync"] else []
    for entry in [*earlier, *entries.values()]:
        _folder.journal(deck, link.hello["unit"], entry)
    if reason := reply.get("error"):
        last_good = format_time(reply.get("last_good_s", 0) * SECOND_NS)
        text = _REFUSALS.get(reason, f"the instrument refused: {reason}.")
        raise DeviceError(f"{port}: " + text.format(timeout_s=timeout_s, last_good=last_good))
    return {
        kind: _reading(entry, earlier if kind == "skew" else []) for kind, entry in entries.items()
    }


def _record(text: str) -> Record:
    return record.scan(bytes.fromhex(text))[0][0]


def _reading(entry: Record, earlier: list[Record]) -> Reading:
    fields = entry.fields() or {}
    clock = clocks_in([*earlier, entry], "the instrument", BUILT_IN)[-1]
    skew_s, sigma_s = fields["skew_ns"] / 1e9, fields["sigma_ns"] / 1e9
    time_ns = fields["utc_s"] * SECOND_NS
    return Reading(clock.station, time_ns, skew_s, sigma_s, clock.drift_ppm, clock.leap_seconds)

"""An instrument's log on the host, with its records in plain units."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from seatime._files import PathLike, read_bytes
from seatime._times import SECOND_NS, format_time
from seatime.errors import InputError, warn
from seatime_shared import record
from seatime_shared.record import Record

LOG_SUFFIX = ".stlog"
JOURNAL_FORMAT = "seatime deck journal"
JOURNAL_VERSION = 1
LOG_LIMIT_MB = 64
READING_KINDS = record.SKEW, record.MEASURE  # those that can be amended
_SCALES = {"ns": ("_s", 1e9), "mv": ("_v", 1e3), "ppb": ("_ppm", 1e3)}
_MARKS = {"restored": record.RESTORED, "atomic": record.ATOMIC, "new_start": record.NEW_START}
_MARKS |= {"falling": record.FALLING, "withdrawn": record.WITHDRAWN}


@dataclass(frozen=True)
class Log:
    """The intact records of a pulled log, oldest first, and a count of the damaged ones."""

    records: tuple[Record, ...]
    damaged: int

    def entries(self) -> list[dict[str, Any]]:
        """Each record's kind, sequence, instrument_time and fields, in SI units."""
        return [describe_record(entry) for entry in self.records]


def read_log(path: PathLike) -> Log:
    """Read a pulled log, however damaged.

    ``path`` is a file that `seatime pull` wrote. The result is a `Log`, with its records in order.
    """
    log = parse_log(read_bytes(path, "log", LOG_LIMIT_MB))
    if not log.records:
        raise InputError(f"{path}: holds no seatime record. Is it a file from `seatime pull`?")
    if log.damaged:
        warn(f"{path}: {log.damaged} damaged records were passed over.")
    return log


def parse_log(data: bytes) -> Log:
    """The sequence numbers that are missing tell how many records a damaged stretch held."""
    records, damaged, _ = record.scan(data)
    if damaged and records:
        first = max((e.sequence for e in records if e.kind == record.CLEARED), default=0)
        numbers = {entry.sequence for entry in records if entry.sequence >= first}
        damaged = max(damaged, max(numbers) - first + 1 - len(numbers))
    return Log(tuple(sorted(records, key=lambda entry: entry.sequence)), damaged)


def read_journal_entry(path: Path) -> Record:
    """The record in one file of a deck folder's journal."""
    try:
        entry = json.loads(read_bytes(path, "journal entry", 1))
        if entry["version"] > JOURNAL_VERSION:
            raise InputError(f"{path}: written by a newer seatime. Update this one.")
        return record.scan(bytes.fromhex(entry["record"]))[0][0]
    except (ValueError, KeyError, IndexError, TypeError) as error:
        raise InputError(f"{path}: not a whole deck journal entry.") from error


def amended(logs: Iterable[Iterable[Record]]) -> list[list[Record]]:
    """The logs, with each check and measurement as its latest amendment states it, or withdrawn."""
    listed = [list(records) for records in logs]
    changes = [e for records in listed for e in records if e.kind == record.AMENDMENT]
    changes.sort(key=lambda entry: ((entry.fields() or {}).get("revision", 0), entry.flags))
    latest = {reading_key(entry): entry for entry in changes if entry.fields()}

    def restated(entry: Record) -> Record | None:
        change = entry.kind in READING_KINDS and latest.get(reading_key(entry))
        if not change:
            return entry
        if change.flags & record.WITHDRAWN:
            return None
        if entry.kind == record.SKEW:
            return entry
        values = (entry.fields() or {}) | {"skew_ns": (change.fields() or {})["skew_ns"]}
        payload = record.pack(entry.kind, values)
        return Record(entry.kind, entry.sequence, entry.seconds, payload, change.flags)

    return [list(filter(None, map(restated, records))) for records in listed]


def reading_key(entry: Record) -> tuple[str, int]:
    """The station and the UTC second, by which an amendment names a reading."""
    fields = entry.fields() or {}
    return fields.get("station", ""), fields.get("utc_s", 0)


def instrument_ns(entry: Record) -> int | None:
    """When a record was made, by the instrument's clock; None if that had no valid time."""
    if entry.flags & record.TIME_UNKNOWN:
        return None
    fields = entry.fields() or {}
    if "skew_ns" in fields:
        return int(fields["utc_s"] * SECOND_NS + fields["skew_ns"])
    return int(entry.seconds * SECOND_NS + fields.get("microsecond", 0) * 1000)


def describe_record(entry: Record) -> dict[str, Any]:
    """A record as plain values. One of an unknown kind keeps its bytes."""
    time_ns = instrument_ns(entry)
    fields = entry.fields()
    described: dict[str, Any] = {
        "kind": "unknown" if fields is None else record.LAYOUTS[entry.kind][0],
        "sequence": entry.sequence,
        "instrument_time": None if time_ns is None else format_time(time_ns),
    }
    if fields is None:
        described.update(code=entry.kind, version=entry.version, payload=entry.payload.hex())
    described |= in_si_units(fields or {})
    if fields and entry.flags & record.MODULO_SECOND:
        key = "skew_s" if "skew_s" in described else "offset_s"
        described |= {key: None, "modulo_second": True, "fraction_s": described.get(key)}
    if fields and "sigma_ns" in fields:
        described["utc_confirmed"] = not entry.flags & record.UTC_UNCONFIRMED
    for name, flag in _MARKS.items():
        if entry.flags & flag:
            described[name] = True
    return described


def in_si_units(fields: dict[str, Any]) -> dict[str, Any]:
    """The firmware's integers as times, seconds, volts and degrees."""
    plain: dict[str, Any] = {}
    for name, value in fields.items():
        stem, _, unit = name.rpartition("_")
        if unit == "s":
            key = "time" if stem == "utc" else stem.removesuffix("_utc") + "_time"
            plain[key] = format_time(value * SECOND_NS) if value else None
        elif unit in _SCALES:
            plain[stem + _SCALES[unit][0]] = value / _SCALES[unit][1]
        elif name == "late_ms":
            plain["late_s"] = 1.0 if value == record.WHOLE_SECOND_MS else value / 1000
        elif name == "gps_minus_utc":
            plain["gps_minus_utc_s"] = value or None
        elif unit == "cc":
            plain[stem + "_c"] = None if value == record.NO_TEMPERATURE else value / 100
        elif name == "station":
            network, _, code = value.rpartition(".")
            plain.update(network=network or None, station=code or None)
        elif name != "microsecond":
            plain[name] = value
    return plain

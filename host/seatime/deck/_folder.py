"""The deck folder: pulled logs, and a journal with a file for each sync, check and loss.

A file's name follows from its content, so the folders of two laptops merge by copying.
"""

import json
import re
import secrets
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from seatime._files import read_bytes, write_bytes, write_json
from seatime._times import SECOND_NS, format_time
from seatime.clock import (
    JOURNAL_FORMAT,
    JOURNAL_VERSION,
    LOG_LIMIT_MB,
    LOG_SUFFIX,
    Log,
    amended,
    describe_record,
    read_journal_entry,
    read_log,
)
from seatime.deck._link import Message
from seatime.errors import InputError, warn
from seatime_shared import record
from seatime_shared.record import Record

_UNIT = re.compile(r"_([0-9a-f]{8,})(?:_\d+)?$")


def prepare(deck: Path) -> None:
    """Fail now, not after the measurement, if the folder cannot be written."""
    probe = deck / "journal" / f".writable-{secrets.token_hex(4)}"
    write_bytes(probe, b"")
    probe.unlink(missing_ok=True)


def from_hex(text: str | None) -> Record | None:
    """A record as the instrument sends it in a reply."""
    return record.scan(bytes.fromhex(text))[0][0] if text else None


def journal(deck: Path, hello: Message, reply: Message) -> None:
    """Keep a reply's clock records on the deck too, in case the instrument's flash is lost."""
    for key in ("sync", "skew", "offset", "lost", "measure", "override", "amendment"):
        entry = from_hex(reply.get(key))
        if entry is None or entry.flags & record.RESTORED:
            continue
        fields = entry.fields() or {}
        time = format_time(fields.get("utc_s", fields.get("last_good_s", 0)) * SECOND_NS)
        station = fields.get("station", hello["station"]) or "unsynced"
        described = describe_record(entry)
        name = _safe(f"{re.sub('[-:]', '', time)}_{station}_{hello['unit']}_{described['kind']}")
        if entry.kind == record.OVERRIDE:  # one `arm` may make several
            name += "_" + fields["reason"].partition(":")[0]
        elif entry.kind == record.AMENDMENT:
            name += f"_{fields['revision']}"
        head = {"format": JOURNAL_FORMAT, "version": JOURNAL_VERSION}
        content = head | {"unit": hello["unit"]} | described | {"record": entry.encode().hex()}
        write_json(deck / "journal" / f"{name}.json", content, durable=True)


def logs(deck: Path, unit: str | None = None) -> Iterator[tuple[str | None, Path, Log]]:
    """The unit, path and records of each pulled log and journal entry, or of those of one unit."""
    for path in sorted([*deck.rglob(f"*{LOG_SUFFIX}"), *deck.rglob("journal/*.json")]):
        if path.name.startswith(".") or (unit and unit not in path.name):
            continue
        try:
            if path.suffix == LOG_SUFFIX:
                named = _UNIT.search(path.stem)
                yield named[1] if named else None, path, read_log(path)
            else:
                log = Log((read_journal_entry(path),), 0)
                yield json.loads(read_bytes(path, "journal entry", 1)).get("unit"), path, log
        except InputError as error:
            warn(f"{error} It was passed over.")


def amended_logs(deck: Path, unit: str | None = None) -> list[tuple[str | None, Path, Log]]:
    """The same as `logs`, with the readings as the journal's amendments state them."""
    found = list(logs(deck, unit))
    restated = amended(log.records for _, _, log in found)
    return [
        (owner, path, Log(tuple(records), log.damaged))
        for (owner, path, log), records in zip(found, restated, strict=True)
    ]


def trusted_sync(deck: Path, unit: str, mark: int) -> Record | None:
    """The unit's sync that a clock's mark names, unless its loss is on file."""
    found: dict[bytes, Record] = {}
    for _, _, log in logs(deck, unit):
        for entry in log.records:
            fields = (entry.fields() if entry.kind in record.CLOCK_KINDS else None) or {}
            if entry.kind == record.SYNC and fields.get("utc_s") == mark:
                found[entry.payload] = entry
            elif entry.kind == record.CLOCK_LOST and fields.get("sync_utc_s") == mark:
                return None
    return next(iter(found.values())) if len(found) == 1 else None


def keep_log(deck: Path, station: str, unit: str, data: bytes) -> Path:
    """Store a pulled log. It replaces an earlier pull only if it has all of that one's records."""
    pulled = {entry.encode() for entry in record.scan(data)[0]}
    stem = _safe(f"{station or 'unsynced'}_{unit}")
    for number in count(1):
        path = deck / f"{stem}{f'_{number}' if number > 1 else ''}{LOG_SUFFIX}"
        earlier = stored(path) if path.exists() else b""
        if earlier == data:
            return path
        if all(entry.encode() in pulled for entry in record.scan(earlier)[0]):
            break
    write_bytes(path, data, durable=True)
    return path


def stored(path: Path) -> bytes:
    """The bytes of a log, or of the start of one."""
    return read_bytes(path, "log", LOG_LIMIT_MB)


def partial_path(deck: Path, unit: str, file: int) -> Path:
    """Where the start of a log file waits for a pull that was cut short to go on."""
    return deck / _safe(f".{unit}-{file}.pulling")


def _safe(name: str) -> str:
    return re.sub(r"[^\w.-]", "-", name)

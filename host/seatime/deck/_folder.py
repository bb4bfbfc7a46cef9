"""The deck folder: pulled logs, and a journal with a file for each sync and check.

A file's name follows from its content, so the folders of two laptops merge by copying.
"""

import re
from itertools import count
from pathlib import Path

from seatime._files import write_bytes, write_json
from seatime.clock import _log
from seatime_shared import record
from seatime_shared.record import Record


def prepare(deck: Path) -> None:
    """Fail now, not after the measurement, if the folder cannot be written."""
    probe = deck / "journal" / ".writable"
    write_bytes(probe, b"")
    probe.unlink(missing_ok=True)


def journal(deck: Path, unit: str, entry: Record) -> None:
    """Keep a sync or a check on the deck too, in case the instrument's flash is lost."""
    described = _log.describe(entry)
    stamp = re.sub("[-:]", "", described["time"])
    name = _safe(f"{stamp}_{described['station']}_{unit}_{described['kind']}")
    head = {"format": _log.JOURNAL_FORMAT, "version": _log.JOURNAL_VERSION, "unit": unit}
    content = head | described | {"record": entry.encode().hex()}
    write_json(deck / "journal" / f"{name}.json", content, durable=True)


def keep_log(deck: Path, station: str, unit: str, data: bytes) -> Path:
    """Store a pulled log. It replaces an earlier pull only if it has all of that one's records."""
    pulled = {entry.encode() for entry in record.scan(data)[0]}
    stem = _safe(f"{station or 'unsynced'}_{unit}")
    for number in count(1):
        path = deck / f"{stem}{f'_{number}' if number > 1 else ''}{_log.SUFFIX}"
        earlier = record.scan(path.read_bytes())[0] if path.exists() else []
        if all(entry.encode() in pulled for entry in earlier):
            break
    write_bytes(path, data, durable=True)
    return path


def _safe(name: str) -> str:
    return re.sub(r"[^\w.-]", "-", name)

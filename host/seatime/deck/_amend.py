"""Putting a reading right afterwards. The reading itself stays on file as it was made."""

from pathlib import Path
from typing import Any

from seatime._files import PathLike
from seatime._times import SECOND_NS, format_time
from seatime.clock import READING_KINDS, describe_record, reading_key
from seatime.deck import _folder
from seatime.deck._measure import station_name
from seatime.deck._meter import about_ms
from seatime.errors import InputError
from seatime_shared import record
from seatime_shared.record import Record


def amend(
    deck: PathLike,
    station: str,
    time_ns: int | None,
    *,
    withdraw: bool = False,
    whole_seconds: float | None = None,
    new_start: bool = False,
    pulse_width_s: float | None = None,
) -> dict[str, Any]:
    """Journal a change to the check or measurement of ``station`` at ``time_ns`` (UTC).

    ``withdraw`` takes it out of use. The rest are for a measurement: ``whole_seconds`` and
    ``new_start`` are those of `measure`, and ``pulse_width_s`` moves one that was made on the
    pulse's end to its beginning. An amendment replaces any earlier one of the same reading, so one
    with no change restores it. Returns the journal's entry, in SI units.
    """
    name = station_name(station)
    entries = [
        (unit, entry)
        for unit, _, log in _folder.logs(Path(deck))
        for entry in log.records
        if entry.kind in (*READING_KINDS, record.AMENDMENT) and reading_key(entry)[0] == name
    ]
    readings = {
        reading_key(e)[1] * SECOND_NS: (u, e) for u, e in entries if e.kind in READING_KINDS
    }
    if time_ns not in readings:
        times = ", ".join(map(format_time, sorted(readings)))
        raise InputError(
            f"--time must be that of a check or measurement of {name}: {times}."
            if readings
            else f"{deck}: no check or measurement of {name} is on file. Give --station NET.STA."
        )
    unit, entry = readings[time_ns]
    if entry.kind == record.SKEW and (new_start or (whole_seconds, pulse_width_s) != (None, None)):
        raise InputError("A check can only be withdrawn. The other options are for a measurement.")
    values = entry.fields() or {}
    flags = entry.flags | record.TIME_UNKNOWN
    flags |= record.WITHDRAWN * withdraw | record.NEW_START * new_start
    if pulse_width_s is not None:
        if not 0 < pulse_width_s < 1:
            raise InputError(f"--pulse-width must be between 0 and 1 s, not {pulse_width_s}.")
        values["skew_ns"] += round(pulse_width_s * SECOND_NS)
        flags ^= record.FALLING
    if whole_seconds is not None:
        seconds = round(about_ms(whole_seconds) / 1000 - values["skew_ns"] / SECOND_NS)
        values["skew_ns"] += seconds * SECOND_NS
        flags &= ~record.MODULO_SECOND
    earlier = [e.fields() or {} for _, e in entries if reading_key(e) == reading_key(entry)]
    values["revision"] = 1 + max(fields.get("revision", 0) for fields in earlier)
    change = Record(record.AMENDMENT, 0, 0, record.pack(record.AMENDMENT, values), flags)
    owner = {"station": name, "unit": unit or "unknown"}
    _folder.journal(Path(deck), owner, {"amendment": change.encode().hex()})
    return describe_record(change)

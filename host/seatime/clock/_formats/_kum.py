"""The two headers of a KUM 6D6 file, and the clock that they state.

This follows KUM's specification. The stored skew is UTC minus the recorder's time, which is the
opposite of seatime's sign.
"""

import math
import re
import struct
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from seatime._recorder_names import Codes
from seatime._times import SECOND_NS, format_time, from_datetime
from seatime.clock._clock import Clock
from seatime.clock._options import ClockOptions
from seatime.errors import InputError, warn

_BLOCK = 512
_HEADER = re.compile(
    rb"(?:6D6\x02)?time(.{6})(sync|skew|\0{4})(.{6})(.{4})addr(.{4})rate(..)writ(.{8})lost.{4}"
    rb"chan([\x01-\x08])gain.{1,8}bitd.rcid([^\0]*)",
    re.DOTALL,
)


@dataclass(frozen=True)
class KumHeader:
    """The start or the end of a recording. Times are the recorder's own."""

    time_ns: int
    sync: tuple[int, int] | None  # when it was compared with GPS, and UTC minus that time in ns
    offset: int  # in the file: the first byte of the data, or the byte after them
    rate_hz: float
    channels: int
    serial: str
    written: int = 0  # samples of each channel


def is_kum(head: bytes) -> bool:
    """Whether a file begins as a 6D6 file does. A card's image has one other block first."""
    return any(_HEADER.match(head, at) for at in (0, _BLOCK))


def kum_time_ns(stamp: bytes) -> int | None:
    """The time in six BCD bytes, or None if they hold none.

    >>> format_time(kum_time_ns(bytes.fromhex("235958 311221")))
    '2021-12-31T23:59:58Z'
    """
    try:
        hour, minute, second, day, month, year = (int(f"{byte:x}") for byte in stamp)
        return from_datetime(datetime(2000 + year, month, day, hour, minute, second))
    except ValueError:
        return None


def read_kum_headers(path: Path) -> tuple[KumHeader, KumHeader | None]:
    """The first header, and the second if the recorder wrote one that can be read."""
    try:
        with path.open("rb") as file:
            head = file.read(3 * _BLOCK)
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}.") from error
    base = 0 if _HEADER.match(head) else _BLOCK
    first, second = _header(head, base, base), _header(head, base + _BLOCK, base)
    if first is None or not first.rate_hz or first.offset < base + 2 * _BLOCK:
        raise InputError(f"{path}: its 6D6 header is missing or damaged, so it cannot be read.")
    if second and (second.rate_hz, second.channels) != (first.rate_hz, first.channels):
        raise InputError(f"{path}: its two 6D6 headers state different rates or channels.")
    return first, second


def _header(head: bytes, at: int, base: int) -> KumHeader | None:
    if not (match := _HEADER.match(head, at, at + _BLOCK)):
        return None
    time_ns, sync_ns = kum_time_ns(match[1]), kum_time_ns(match[3])
    if time_ns is None:
        return None
    skew_us, block, rate, written, channels = struct.unpack(">iIHQB", b"".join(match.groups()[3:8]))
    sync = (sync_ns, skew_us * 1000) if sync_ns and any(match[2]) else None
    serial = match[9].decode(errors="replace")
    return KumHeader(time_ns, sync, base + block * _BLOCK, float(rate), channels, serial, written)


def read_kum_clock(path: Path, codes: Codes, options: ClockOptions) -> Clock:
    """The straight line from the sync to the skew. With no skew, the clock counts as lost."""
    first, second = read_kum_headers(path)
    station = f"{codes.network}.{codes.station}" if codes.network != "XX" else codes.station
    if first.sync is None:
        warn(f"{path}: the recorder was not synced before this recording.")
        return Clock.from_readings(station, [], origin=path.name)
    sync_ns = first.sync[0]
    syncs = [first.sync, *([second.sync] if second and second.sync else [])]
    if len(syncs) > 1 and syncs[1][0] <= sync_ns:
        times = format_time(syncs[1][0]), format_time(sync_ns)
        raise InputError(f"{path}: its skew of {times[0]} is not after its sync of {times[1]}.")
    if first.time_ns > sync_ns and options.leap_table.between(sync_ns, first.time_ns):
        warn(
            f"{path}: a leap second lies between the sync and the start of the recording. seatime "
            "takes it that the recorder ignored it. KUM's converter gives times 2 s later here, "
            "so check these times against an earthquake or another station."
        )
    readings = []
    for time_ns, behind_ns in syncs:
        skew_s = -behind_ns / SECOND_NS
        if options.leaps_in_skews is False:
            skew_s += sum(leap.step for leap in options.leap_table.between(sync_ns, time_ns))
        readings.append((time_ns - round(skew_s * SECOND_NS), skew_s, math.nan))
    return Clock.from_readings(station, readings, origin=path.name, leap_table=options.leap_table)


def refuse_shared_stations(recorders: dict[Path, Codes]) -> None:
    """Two recorders that ran at one time under one code would be given the same clock."""
    seen: dict[tuple[str, str], list[tuple[Path, KumHeader, int]]] = {}
    for path, codes in recorders.items():
        first, second = read_kum_headers(path)
        end_ns = (second or first).time_ns
        earlier = seen.setdefault((codes.network, codes.station), [])
        for other, header, other_end_ns in earlier:
            together = first.time_ns <= other_end_ns and header.time_ns <= end_ns
            if together and header.serial != first.serial:
                raise InputError(
                    f"{other} and {path} are from two recorders, but both would be the station "
                    f"{codes.station}. Rename one, or name each with --recorder-station."
                )
        earlier.append((path, first, end_ns))

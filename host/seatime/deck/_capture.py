"""What the firmware's own parser makes of a receiver's capture."""

from dataclasses import dataclass

from seatime._files import PathLike, read_bytes
from seatime._times import SECOND_NS, format_time
from seatime.errors import InputError
from seatime_shared import nmea

_LIMIT_MB = 64
_PIECE_BYTES = 32  # as a poll brings them, so that binary packets take effect in their order
_LATEST_FLOOR_S = 3_471_292_800  # 2080: a DS3231 cannot be set beyond 2099


@dataclass(frozen=True)
class Capture:
    """Each distinct second that would label a pulse, in ISO 8601, and why sentences would not."""

    times: tuple[str, ...]
    rejected: dict[str, int]


def read_capture(
    path: PathLike, *, not_before_ns: int | None = None, checksums: bool = True
) -> Capture:
    """Dates before ``not_before_ns`` move on by 1024 weeks. A leap second is 23:59:60."""
    parser = nmea.Parser(floor_s(not_before_ns), checksums)
    data = read_bytes(path, "capture", _LIMIT_MB) + b"\n"
    labels = {
        (label.seconds, label.leap): None
        for at in range(0, len(data), _PIECE_BYTES)
        for label in parser.feed(data[at : at + _PIECE_BYTES])
    }
    if not parser.sentences:
        raise InputError(
            f"{path}: holds no NMEA sentence. Is it a capture, at the right baud rate?"
        )
    times = (
        format_time((seconds - 1) * SECOND_NS)[:-3] + "60Z"
        if leap
        else format_time(seconds * SECOND_NS)
        for seconds, leap in labels
    )
    return Capture(tuple(times), parser.rejected)


def floor_s(not_before_ns: int | None) -> int:
    """The earliest GPS time that is taken as it stands."""
    if not_before_ns is None:
        return nmea.DEFAULT_FLOOR_S
    if not_before_ns > _LATEST_FLOOR_S * SECOND_NS:
        raise InputError(f"--not-before {format_time(not_before_ns)[:10]} is after 2080.")
    return not_before_ns // SECOND_NS

"""Instants: integer nanoseconds since 1970, with 86,400 seconds to every day."""

import re
from datetime import UTC, datetime, timedelta

from seatime.errors import InputError

SECOND_NS = 1_000_000_000
HOUR_NS = 3600 * SECOND_NS
DAY_NS = 24 * HOUR_NS

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_FRACTION = re.compile(r"(?<=:\d\d)[.,](\d+)")


def from_datetime(moment: datetime) -> int:
    """Nanoseconds of a datetime; one without a zone is taken as UTC."""
    aware = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    return (aware - _EPOCH) // timedelta(microseconds=1) * 1000


def to_datetime(time_ns: int) -> datetime:
    """The UTC datetime, to the nearest microsecond."""
    return _EPOCH + timedelta(microseconds=(int(time_ns) + 500) // 1000)


def parse_time(text: str) -> int:
    """Read an ISO 8601 date or time, to the nanosecond.

    >>> parse_time("1970-01-01T00:00:01.000000002Z")
    1000000002
    """
    fraction = _FRACTION.search(text)
    try:
        whole = datetime.fromisoformat(_FRACTION.sub("", text.strip()))
    except ValueError:
        raise InputError(f"{text!r} is not a time. Write it like 2016-12-31T23:59:00Z.") from None
    if not 1700 < whole.year < 2200:
        raise InputError(f"{text!r}: the year {whole.year} is out of range.")
    return from_datetime(whole) + (int(fraction[1][:9].ljust(9, "0")) if fraction else 0)


def format_time(time_ns: int) -> str:
    """ISO 8601, with microseconds unless the second is whole.

    >>> format_time(1_500_000_000)
    '1970-01-01T00:00:01.500000Z'
    """
    return to_datetime(time_ns).isoformat().replace("+00:00", "Z")

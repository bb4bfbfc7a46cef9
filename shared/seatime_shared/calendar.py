"""The Gregorian calendar on seconds since 1970, whatever epoch the port's own `time` has."""

DAY_S = 86400
_DAYS_BEFORE_MONTH = (0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365)


def _days_before(year: int, month: int) -> int:
    """Days from 1970-01-01 to the first of ``month``; month 13 is the next January."""
    last = year if month > 2 else year - 1  # the last year whose February has passed
    leap_days = last // 4 - last // 100 + last // 400 - 477
    return 365 * (year - 1970) + leap_days + _DAYS_BEFORE_MONTH[month - 1]


def is_date(year: int, month: int, day: int) -> bool:
    """Whether the calendar has such a day."""
    if not 1 <= month <= 12:
        return False
    return 1 <= day <= _days_before(year, month + 1) - _days_before(year, month)


def to_seconds(year: int, month: int, day: int, hour: int, minute: int, second: int) -> int:
    """Seconds since 1970, with 86,400 to every day."""
    return (_days_before(year, month) + day - 1) * DAY_S + hour * 3600 + minute * 60 + second


def from_seconds(seconds: int) -> tuple[int, int, int, int, int, int]:
    """The inverse of `to_seconds`."""
    days, rest = divmod(seconds, DAY_S)
    year = 1970 + days // 366
    while _days_before(year, 13) <= days:
        year += 1
    month = 1 + (days - _days_before(year, 1)) // 31
    if _days_before(year, month + 1) <= days:
        month += 1
    day = days - _days_before(year, month) + 1
    return year, month, day, rest // 3600, rest // 60 % 60, rest % 60


def month_of(seconds: int) -> int:
    """A number that goes up by one with each month. Leap seconds fall only where it does."""
    year, month = from_seconds(seconds)[:2]
    return 12 * year + month

"""Dates and times as people write them: ISO, spelled out, dotted, slashed, or by day of year."""

import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

from seatime._times import DAY_NS, HOUR_NS, SECOND_NS
from seatime.errors import InputError

ORDERS = ("dmy", "mdy", "ymd")
_MINUTE_NS = 60 * SECOND_NS
_FIRST_YEAR, _LAST_YEAR = 1701, 2199
_PIVOT = 70  # a year of two digits is 1970 to 2069
# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b\.?,? ?")
_ZONE = r"(?: ?\(?(?:z|utc|ut|gmt)\)?)?(?: ?(?P<sign>[-+])(?P<zone>\d\d?)(?::?(?P<zone_m>\d\d))?)?"
_CLOCK = (
    r"(?P<hour>\d\d?)[:h](?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    rf"(?: ?(?P<half>[ap])\.?m\.?)?{_ZONE}"
)
_PACKED_CLOCK = (
    r"(?P<hour>\d\d)(?:[.,_-]?(?P<minute>\d\d)"
    rf"(?:[.,_-]?(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?)?{_ZONE}"
)
_YEAR_FIRST = r"\d{4}(?:[-/.,_]\d\d[-/.,_]\d\d|[-/.,:_ ]\d{3}|\d{3,4})"
_FORMS = tuple(
    re.compile(pattern, re.ASCII)
    for pattern in (
        rf"(?P<date>.+?\w\.?)(?:t|[-.]|[ ,_:]+(?:at |um |a |- )?){_CLOCK}",
        rf"(?P<date>[a-z]+ \d+) {_CLOCK} (?P<year>\d{{4}})",  # as `date` prints it
        rf"{_CLOCK},? (?P<date>.+)",
        rf"(?P<date>{_YEAR_FIRST})(?:t|[ _,-](?=\d\d[.,_-]?\d\d)|\.(?=\d\d\.\d\d)){_PACKED_CLOCK}",
        rf"(?P<date>\d{{8}})(?=\d{{4}}){_PACKED_CLOCK}",
        rf"(?P<date>\d+[./]\d+[./]\d{{4}}) (?=\d{{2}}\.?\d{{2}}){_PACKED_CLOCK}",
        r"(?P<date>[^:]+?|\d{4}:\d{3})(?: ?(?:z|utc|gmt))?",
    )
)
_CLOCK_ALONE = re.compile(_CLOCK, re.ASCII)


@dataclass(frozen=True)
class Stamp:
    """The day, since 1970, that a cell names in each order of reading; and the time of that day."""

    days: dict[str, int]
    ordered: bool  # the cell can be read in several orders, and may rule some out
    usual: str | None  # the order that such a date has by convention
    of_day_ns: int
    zoned: bool
    resolution_ns: int

    def instant_ns(self, order: str) -> int:
        """The time that the cell names if it is read in this order."""
        return self.days[order] * DAY_NS + self.of_day_ns


def is_time_of_day(cell: str) -> bool:
    """Whether a cell is a time with no date."""
    return bool(_CLOCK_ALONE.fullmatch(_tidy(cell)))


def parse_stamp(cell: str) -> Stamp:
    """Every instant that a cell may name.

    >>> parse_stamp("2nd Jan 1970, 1:00 pm").instant_ns("dmy") // 10**9
    133200
    >>> parse_stamp("03/02/1970").days
    {'dmy': 33, 'mdy': 60}
    """
    text = _WEEKDAY.sub("", _tidy(cell))
    for form in _FORMS:
        if found := form.fullmatch(text):
            parts = found.groupdict()
            days, ordered = _days(f"{parts['date']} {parts.get('year', '')}".strip())
            of_day = _of_day(parts)
            if days and of_day:
                day_first = ordered and "dmy" in days and re.search("[.a-z]", parts["date"])
                usual = "dmy" if day_first else None
                zoned = bool(parts.get("sign")) or bool(re.search(r"(z|utc?|gmt)\)?$", text))
                return Stamp(days, ordered, usual, of_day[0], zoned, of_day[1])
    raise InputError(_why_not(cell, text))


def _tidy(cell: str) -> str:
    if not cell.isascii():
        cell = re.sub("[年月−–]", "-", cell).replace("日", " ")
        letters = unicodedata.normalize("NFKD", cell)
        cell = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(cell.lower().split())


def _why_not(cell: str, text: str) -> str:
    if is_time_of_day(cell):
        return f"{cell!r} has no date. Join two columns with --column NAME=DATE+TIME."
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return f"{cell!r} may be a spreadsheet's count of days. Format the column as dates."
    if re.search(r":\d\d ?\(?(?![ap]m|utc|gmt)[a-z]{2,5}\)?$", text):
        return f"{cell!r}: only UTC, or an offset such as +02:00, is understood as a time zone."
    return f"{cell!r} is not a time. Write it like 2016-12-31T23:59:00Z."


def _of_day(parts: dict[str, str | None]) -> tuple[int, int] | None:
    """Nanoseconds from the date's midnight in UTC, and the resolution; None for no valid time."""
    if parts.get("hour") is None:
        return 0, DAY_NS
    hour, minute, second, zone_h, zone_m = (
        int(parts[key] or 0) for key in ("hour", "minute", "second", "zone", "zone_m")
    )
    if half := parts.get("half"):
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (half == "p")
    if (hour, minute, second) > (24, 0, 0) or max(minute, second, zone_m) > 59 or zone_h > 14:
        return None
    zone_min = (zone_h * 60 + zone_m) * (-1 if parts["sign"] == "-" else 1)
    time_ns = (hour * 60 + minute - zone_min) * _MINUTE_NS + second * SECOND_NS
    time_ns += int((parts["fraction"] or "")[:9].ljust(9, "0"))
    return time_ns, 0 if parts["second"] else _MINUTE_NS if parts["minute"] else HOUR_NS


@lru_cache(maxsize=1024)  # a long table has many rows to a day
def _days(text: str) -> tuple[dict[str, int], bool]:
    """The day that a date names in each order, and whether the order matters."""
    text = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b", " ", text)
    if not re.fullmatch(r"[a-z\d][-a-z\d/.,:_ ']*", text):
        return {}, False
    if packed := re.fullmatch(r"(\d{4})(?:(\d\d)(\d\d)|(\d{3}))", text):
        text = " ".join(filter(None, packed.groups()))
    numbers, names = re.findall(r"\d+", text), re.findall("[a-z]+", text)
    sizes = [len(number) for number in numbers]
    if not names and sorted(sizes) == [3, 4]:
        day = _day_of_year(*sorted(numbers, key=len, reverse=True))
    elif not names and len(sizes) == 3 and sizes[0] == 4:
        day = _day(*numbers)
    elif not names and len(sizes) == 3:
        named = {order: dict(zip(order, numbers, strict=True)) for order in ORDERS}
        return _valid({order: _day(n["y"], n["m"], n["d"]) for order, n in named.items()}), True
    elif len(names) == 1 and sizes == [2, 2]:
        first, month, last = numbers[0], _month(names[0]), numbers[1]
        year_last = dict.fromkeys(ORDERS, _day(last, month, first))
        return _valid(year_last | {"ymd": _day(first, month, last) or year_last["ymd"]}), True
    elif len(names) == 1 and len(sizes) == 2:
        year, of_month = numbers if sizes[0] == 4 else numbers[::-1]
        day = _day(year, _month(names[0]), of_month)
    else:
        day = None
    return ({} if day is None else dict.fromkeys(ORDERS, day)), False


def _valid(days: dict[str, int | None]) -> dict[str, int]:
    return {order: day for order, day in days.items() if day is not None}


def _month(name: str) -> str:
    fitting = [
        number
        for number, spellings in enumerate(_MONTHS, 1)
        if len(name) >= 3 and any(word.startswith(name) for word in spellings.split())
    ]
    return str(fitting[0]) if len(fitting) == 1 else "0"


def _day_of_year(year: str, count: str) -> int | None:
    first, last = _day(year, "1", "1"), _day(year, "12", "31")
    if first is None or last is None:
        return None
    day = first + int(count) - 1
    return day if first <= day <= last else None


def _day(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    number = int(year) + (0 if len(year) == 4 else 2000 if int(year) < _PIVOT else 1900)
    with suppress(ValueError):
        if _FIRST_YEAR <= number <= _LAST_YEAR:
            return (date(number, int(month), int(day)) - date(1970, 1, 1)) // timedelta(days=1)
    return None

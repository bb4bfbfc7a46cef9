"""Headers of columns that hold only a part of a value, such as "Lat min" or "Time zone"."""

import re
from functools import lru_cache

from seatime._tables._cells._units import words

FORMAT_HINT = re.compile(r"\b(?:(?:yyyy|yy|mmm|mm|ddd|dd|hh|ss+|f{3,})[-/.:°' TZ]*){2,}", re.I)
ZONE_HINT = re.compile(r"(?<![a-z])(?:UTC|GMT)\s*([-+−])\s*(\d\d?)(?::?\d\d|\.\d+)?", re.I)
LOCAL = {"local", "lt", "ship", "ships", "shipboard", "cet", "cest", "jst", "kst", "bst", "hst"}
LOCAL |= {"est", "edt", "cst", "cdt", "mst", "mdt", "pst", "pdt", "akst", "akdt", "mez", "mesz"}
LOCAL |= {"aest", "aedt", "awst", "nzst", "nzdt", "eet", "eest", "ist", "msk", "beijing"}
TIME_WORDS = {"date", "time", "datetime", "timestamp"}
TIME_FILLERS = TIME_WORDS | LOCAL | {"utc", "gmt", "ut", "z", "iso", "iso8601"}
TIME_FILLERS |= {"of", "at", "and", "in"}
# Longer spellings come first. "mm" is a month or a minute, by its place.
_SPELLINGS = {
    "spare": "time of day|hr mn|hrmn|hr min|hrmin",
    "zone": "time zone|timezone|tz|utc offset|gmt offset|offset from utc|offset to utc|"
    "hours from utc|hours from gmt|zone",
    "doy": "day of year|julian day|julian date|julianday|julday|jday|yearday|yday|doy|jd|julian",
    "side": "n s|e w|w e|north south|east west|ns|ew|hemisphere|hemi|hem|quadrant|direction|dir",
    "half": "am pm|ampm",
    "unit": "units|unit",
    "sign": "sign",
    "year": "year|yr|yyyy|yy",
    "month": "month|mon|mth|mo",
    "day": "day|dy|dd",
    "hour": "hours|hour|hrs|hr|hh|h",
    "minute": "minutes|minute|mins|min|mn|mi|mm|m",
    "second": "seconds|second|secs|sec|ss|s",
    "millisecond": "milliseconds|millisecond|msec|ms",
}


def without_hints(header: str) -> str:
    """A header without a format such as hh:mm, or a zone such as UTC+2."""
    return ZONE_HINT.sub(" ", FORMAT_HINT.sub(" ", header))


@lru_cache(maxsize=4096)
def role_of(header: str) -> tuple[str | None, tuple[str, ...]]:
    """The part that a header names, and the words that say whose part it is.

    A date or a time of day that may complete another column is "spare".

    >>> role_of("Lat (min)"), role_of("N/S"), role_of("Time (UTC)")
    (('minute', ('lat',)), ('side', ()), ('spare', ()))
    """
    bare = header if words(header) == ("yyyy",) else without_hints(header)
    marked = re.sub(r"(['′]{2}|[\"″])\W*$", " sec", bare)
    text = " ".join(words(re.sub(r"['′’]\W*$", " min", marked)))
    for role, names in _SPELLINGS.items():
        if found := [name for name in names.split("|") if f" {name} " in f" {text} "]:
            rest = re.sub(rf"\b(?:{'|'.join(found)})\b", " ", text).split()
            extra = {"decimal", "h", "hours"}
            return role, tuple(word for word in rest if word not in TIME_FILLERS | extra)
    rest = [word for word in text.split() if word not in TIME_FILLERS]
    timed = TIME_WORDS & set(text.split()) or (header.strip() and not rest)
    return "spare" if timed else None, tuple(rest)


def zone_minutes(text: str) -> int | None:
    """How far a zone such as "UTC+8" or "-03:30" is ahead of UTC; None if it is no such zone.

    >>> zone_minutes("UTC+8"), zone_minutes("-03:30"), zone_minutes("Z"), zone_minutes("CET")
    (480, -210, 0, None)
    """
    plain = re.sub(r"[\s()]", "", text.lower().replace("−", "-"))
    if plain in ("z", "ut", "utc", "gmt", "zulu"):
        return 0
    found = re.fullmatch(r"(?:utc?|gmt)?([-+]?)(\d\d?)(?::?([0-5]\d)(?::00)?|([.,]\d+))?h?", plain)
    if not found or int(found[2]) > 14:
        return None
    hours = int(found[2]) + float((found[4] or "0").replace(",", "."))
    if hours % 0.25:  # zones come in quarters of an hour, so 5.30 is no decimal number
        return None
    return round(hours * 60 + int(found[3] or 0)) * (-1 if found[1] == "-" else 1)

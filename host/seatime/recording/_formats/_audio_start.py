"""When a sound file begins, as its name or its recorder's notes say. Names are UTC by default."""

import re
from contextlib import suppress
from datetime import UTC, datetime

from seatime._times import SECOND_NS, format_time, from_datetime, parse_time
from seatime.errors import InputError, warn

_AGREE_NS = 2 * SECOND_NS
_SEP = r"[-_.:T ]?"
_CLOCK = rf"{_SEP}(?P<H>\d\d){_SEP}(?P<M>\d\d){_SEP}(?P<S>\d\d)"
_FRACTION = r"(?:(?:[.,]|_(?=\d{6}(?!\d)))(?P<f>\d{1,9}))?(?!\d)"
_NAMES = [
    re.compile(rf"(?<!\d){date}{_CLOCK}{_FRACTION}")
    for date in (
        rf"(?P<Y>(?:19|20)\d\d){_SEP}(?P<m>\d\d){_SEP}(?P<d>\d\d)",
        r"(?P<Y>(?:19|20)\d\d)[-_.](?P<j>\d{3})(?=\D)",
        r"(?P<Y>\d\d)(?P<m>\d\d)(?P<d>\d\d)",  # SoundTrap, HARP
    )
]
_ZONE = re.compile(
    r"(?P<named>[_ (]*(?:UTC|GMT))?[_ ]?(?P<sign>[-+])(?P<hours>1[0-4]|0?\d)"
    r"(?:[-_:]?(?P<minutes>00|30|45))?(?![\d])",
    re.IGNORECASE,
)
_NAMED_ZONE = re.compile(rf"(?<![A-Za-z0-9])(?=UTC|GMT){_ZONE.pattern}", re.IGNORECASE)
_HALF = re.compile(r"[-_. ]?([AP])\.?M(?![A-Za-z0-9])", re.IGNORECASE)
_LOCAL = re.compile(
    r"(?<![A-Za-z0-9])(?:[ECMP][SD]T|[CE]ES?T|AK[SD]T|AE[SD]T|AWST|NZ[SD]T|[BHJK]ST|LT|(?i:local))"
    r"(?![A-Za-z0-9])"
)
_ISO = r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[-+]\d\d:?\d\d)?)"
# IMOS's comment, a GUANO chunk, and a date tag that has the time of day too.
_NOTES = [
    re.compile(key + _ISO, re.IGNORECASE)
    for key in (r'start[_ ]?time"?\s*[:=]\s*"?', r"Timestamp:\s*", r"(?:DATE=|ICRD[\s\S]{4})")
]
_AUDIOMOTH = re.compile(
    r"Recorded at (\d\d:\d\d:\d\d) (\d\d)/(\d\d)/(\d{4}) \(UTC(?:([-+])(\d+)(?::(\d\d))?)?\)"
)
_BROADCAST = re.compile(r"bext[\s\S]{324}(\d{4})\D(\d\d)\D(\d{4})\D(\d\d)\D(\d\d)")


def in_name(stem: str) -> tuple[int, str] | None:
    """The time in a file's name, and the text before it.

    >>> time_ns, before = in_name("H1_2012-08-17T02-45-01.25Z")
    >>> format_time(time_ns), before
    ('2012-08-17T02:45:01.250000Z', 'H1_')
    """
    for pattern in _NAMES:
        matches = filter(None, (pattern.match(stem, at) for at in range(len(stem))))
        for match in matches:
            with suppress(ValueError):
                time_ns = _instant(match.groupdict())
                before = _NAMED_ZONE.sub("", stem[: match.start()])
                return time_ns + _half_day_ns(stem, match) - _zone_ns(stem, match), before
    return None


def _half_day_ns(stem: str, time: re.Match[str]) -> int:
    """What an AM or a PM after the time adds to it."""
    half, hour = _HALF.match(stem, time.end()), int(time["H"])
    if not half or not 1 <= hour <= 12:
        return 0
    warn("Sound files with AM or PM after the time in their names are read by a 12-hour clock.")
    return (hour % 12 + 12 * (half[1] in "Pp") - hour) * 3600 * SECOND_NS


def _zone_ns(stem: str, time: re.Match[str]) -> int:
    """How far the zone in a name is ahead of UTC. One like UTC+8 may stand anywhere."""
    rest = stem[(_HALF.match(stem, time.end()) or time).end() :]
    zone = _NAMED_ZONE.search(f"{stem[: time.start()]}/{rest}") or _ZONE.match(rest)
    # After a time with no T, "-0100" is as likely a serial number.
    if zone and (zone["named"] or (zone["minutes"] and (zone["sign"] == "+" or "T" in time[0]))):
        minutes = int(zone["hours"]) * 60 + int(zone["minutes"] or 0)
        return minutes * 60 * SECOND_NS * (-1 if zone["sign"] == "-" else 1)
    if (
        zone
        and zone["hours"].strip("0")
        and (zone["minutes"] or zone["sign"] == "+" or "T" in time[0])
    ):
        doubt = zone[0]
    else:
        doubt = "".join(_LOCAL.findall(stem)[:1])
    if doubt:
        warn(
            f"Sound files with {doubt.strip('_ ')!r} in their names are taken to be named in UTC. "
            "If that is a time zone, name them like H1_20210601T120000-0700.wav."
        )
    return 0


def in_notes(text: str) -> int | None:
    """The time in a file's metadata, given as Latin-1 text."""
    stated = [match[1] for pattern in _NOTES if (match := pattern.search(text))]
    if match := _AUDIOMOTH.search(text):
        clock, day, month, year, sign, hours, minutes = match.groups("0")
        zone = f"{'-' if sign == '-' else '+'}{int(hours):02}:{int(minutes):02}"
        stated.append(f"{year}-{month}-{day}T{clock}{zone}")
    if match := _BROADCAST.search(text):
        year, month, day_hour, minute, second = match.groups()
        stated.append(f"{year}-{month}-{day_hour[:2]}T{day_hour[2:]}:{minute}:{second}")
    for time in stated:
        with suppress(InputError):
            return parse_time(time)
    return None


def settle(path: object, named_ns: int | None, noted_ns: int | None) -> int:
    """The metadata's time where it refines the name's. An editor may have rewritten it."""
    if named_ns is None:
        if noted_ns is None:
            raise InputError(
                f"{path}: neither its name nor its metadata say when it begins. "
                "Name it like STATION_20210601_120000.wav."
            )
        return noted_ns
    if noted_ns is not None and abs(noted_ns - named_ns) > _AGREE_NS:
        warn(
            f"{path}: begins at {format_time(named_ns)} by its name, which is used, but at "
            f"{format_time(noted_ns)} by its metadata. Is the name in local time?"
        )
        return named_ns
    return named_ns if noted_ns is None or noted_ns % SECOND_NS == 0 else noted_ns


def _instant(parts: dict[str, str]) -> int:
    year = "%Y" if len(parts["Y"]) == 4 else "%y"
    keys = ["j"] if "j" in parts else ["m", "d"]
    keys += ["H", "M", "S"]
    form = " ".join([year, *(f"%{key}" for key in keys)])
    moment = datetime.strptime(" ".join(parts[key] for key in ["Y", *keys]), form)
    return from_datetime(moment.replace(tzinfo=UTC)) + int((parts["f"] or "").ljust(9, "0"))

"""Leap seconds. An instrument's clock takes none, so each one puts it a second further ahead."""

import hashlib
import re
from dataclasses import dataclass
from itertools import pairwise

from seatime._files import PathLike, read_bytes
from seatime._times import DAY_NS, SECOND_NS, format_time, parse_time
from seatime.errors import InputError, warn

# The midnights that followed a leap second (IERS Bulletin C). All so far were positive.
_MONTHS = (
    "1972-07 1973-01 1974-01 1975-01 1976-01 1977-01 1978-01 1979-01 1980-01 1981-07 1982-07 "
    "1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 1997-07 1999-01 "
    "2006-01 2009-01 2012-07 2015-07 2017-01"
)
_EXPIRES = "2027-06-28"
_NTP_TO_UNIX_S = 2_208_988_800  # the IERS list counts from 1900


@dataclass(frozen=True)
class Leap:
    """A second put in (``step`` +1) or left out (−1) just before the midnight ``time_ns``."""

    time_ns: int
    step: int = 1


@dataclass(frozen=True)
class LeapTable:
    """The leap seconds known, and the date up to which there can be no others."""

    leaps: tuple[Leap, ...]
    expires_ns: int

    def between(self, start_ns: int, end_ns: int) -> tuple[Leap, ...]:
        """The leaps after one UTC time and up to another. Warns past the table's end.

        >>> len(BUILT_IN.between(parse_time("2014-08-22"), parse_time("2015-08-26")))
        1
        """
        if end_ns > self.expires_ns:
            warn(
                f"The leap-second table ends on {format_time(self.expires_ns)[:10]}, so a later "
                "leap second would be taken for drift. Give a newer leap-seconds.list from the "
                "IERS with --leap-seconds."
            )
        return tuple(leap for leap in self.leaps if start_ns < leap.time_ns <= end_ns)


BUILT_IN = LeapTable(
    tuple(Leap(parse_time(f"{month}-01")) for month in _MONTHS.split()), parse_time(_EXPIRES)
)


def read_leap_table(path: PathLike) -> LeapTable:
    """Read an IERS or NIST ``leap-seconds.list``. Its hash is verified if it has one.

    ``path`` is that file. The result also has any later leap seconds that seatime knows of.
    """
    lines = read_bytes(path, "leap-second list", 1).decode("utf-8-sig", "replace").splitlines()
    marked = {line[1]: line[2:].split() for line in lines if re.match(r"#[$@h]\s", line)}
    rows = []
    for number, line in enumerate(lines, 1):
        if words := line.partition("#")[0].split():
            if not re.fullmatch(r"\d{10} \d{1,3}", " ".join(words)) or _ntp_ns(words[0]) % DAY_NS:
                raise InputError(
                    f"{path}, line {number}: expected a midnight in seconds since 1900, and "
                    f"TAI − UTC, but found {line[:40]!r}. Is it a leap-seconds.list?"
                )
            rows.append(words)
    expiry = "".join(marked.get("@", []))
    if not rows or not re.fullmatch(r"\d{10}", expiry):
        raise InputError(f"{path}: no leap seconds, or no expiry line (#@). Is the file whole?")
    if "h" in marked:
        hashed = "".join([*marked.get("$", []), expiry, *("".join(row) for row in rows)])
        stated = "".join(word.zfill(8) for word in marked["h"]).lower()
        if hashlib.sha1(hashed.encode(), usedforsecurity=False).hexdigest() != stated:
            raise InputError(f"{path}: its hash (#h) does not match. Fetch the file again.")
    leaps = []
    for (before, old), (time, new) in pairwise(rows):
        if int(time) <= int(before) or abs(int(new) - int(old)) != 1:
            raise InputError(f"{path}: the entry {time} does not follow {before} by one second.")
        leaps.append(Leap(_ntp_ns(time), int(new) - int(old)))
    expires_ns = _ntp_ns(expiry)
    for known in BUILT_IN.leaps:
        if known.time_ns <= expires_ns and known not in leaps:
            raise InputError(
                f"{path}: lacks the leap second before {format_time(known.time_ns)[:10]}. "
                "Is the file whole?"
            )
    # An old file must not hide the leap seconds that came after it.
    leaps += [leap for leap in BUILT_IN.leaps if leap.time_ns > expires_ns and leap not in leaps]
    ordered = tuple(sorted(leaps, key=lambda leap: leap.time_ns))
    return LeapTable(ordered, max(expires_ns, BUILT_IN.expires_ns))


def _ntp_ns(text: str) -> int:
    return (int(text) - _NTP_TO_UNIX_S) * SECOND_NS

"""Leap seconds. An instrument's clock takes none, so each one puts it a second further ahead."""

from dataclasses import dataclass

from seatime._times import format_time, parse_time
from seatime.errors import warn

# The midnights that followed a leap second (IERS Bulletin C). All so far were positive.
_MONTHS = (
    "1972-07 1973-01 1974-01 1975-01 1976-01 1977-01 1978-01 1979-01 1980-01 1981-07 1982-07 "
    "1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 1997-07 1999-01 "
    "2006-01 2009-01 2012-07 2015-07 2017-01"
)
_EXPIRES = "2027-06-28"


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
                "leap second would be taken for drift. Update seatime."
            )
        return tuple(leap for leap in self.leaps if start_ns < leap.time_ns <= end_ns)


BUILT_IN = LeapTable(
    tuple(Leap(parse_time(f"{month}-01")) for month in _MONTHS.split()), parse_time(_EXPIRES)
)

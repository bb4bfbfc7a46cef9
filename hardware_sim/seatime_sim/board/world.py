"""True time, and chance."""

import time

SECOND = 1_000_000_000
_GPS_MINUS_UTC_1998 = 12
_gmtime = time.gmtime  # kept, as the firmware is given another `time`


def civil(seconds: int) -> tuple[int, ...]:
    """(year, month, day, hour, minute, second), by the C library and not the code under test."""
    return tuple(_gmtime(seconds)[:6])


class Dice:
    """A seeded generator (xorshift32) that gives the same numbers on both interpreters."""

    def __init__(self, seed: int) -> None:
        self._state = (seed * 2654435761 + 0x9E3779B9) & 0xFFFFFFFF or 1
        for _ in range(8):
            self.between(0, 1)

    def between(self, low: int, high: int) -> int:
        x = self._state
        x ^= x << 13 & 0xFFFFFFFF
        x ^= x >> 17
        x ^= x << 5 & 0xFFFFFFFF
        self._state = x
        return low + (x * (high - low + 1) >> 32)


class PowerCut(BaseException):
    """Unwinds the firmware. Not an Exception, since no firmware can catch a power cut."""


class World:
    """``now`` is in nanoseconds, on a scale that is UTC at the start and takes no leaps."""

    def __init__(self, start_ns: int, leaps_s: list[int]) -> None:
        self.start = self.now = start_ns
        self.temperature_c = 20.0
        self.battery_v = 13.0
        self._all_leaps_s = leaps_s
        self._leaps_s = [leap for leap in leaps_s if leap * SECOND > start_ns]

    def utc_second(self, second: int) -> tuple[int, bool]:
        """The UTC name of a true second, and whether it is the 23:59:60 before that name."""
        for leap in self._leaps_s:
            if second == leap:
                return second, True
            if second > leap:
                second -= 1
        return second, False

    def gps_minus_utc(self) -> int:
        """The leap seconds since 1980."""
        utc = self.utc_ns() // SECOND
        return _GPS_MINUS_UTC_1998 + sum(leap <= utc for leap in self._all_leaps_s)

    def utc_ns(self) -> int:
        second, fraction = divmod(self.now, SECOND)
        return self.utc_second(second)[0] * SECOND + fraction

    def utc_text(self) -> str:
        second, fraction = divmod(self.utc_ns(), SECOND)
        return "%04d-%02d-%02dT%02d:%02d:%02d.%06dZ" % (civil(second) + (fraction // 1000,))

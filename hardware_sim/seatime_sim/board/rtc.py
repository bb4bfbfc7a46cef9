"""A DS3231: its oscillator, its registers and its 1 Hz output."""

from seatime_sim.board.world import SECOND, World, civil

_YEAR = 31_557_600 * SECOND
_RESET_TIME_S = 946_684_800  # 2000-01-01
_CONTROL, _STATUS = 0x0E, 0x0F


def _days(year: int, month: int, day: int) -> int:
    """Days since 1970, by way of the Julian day number."""
    early = month < 3
    year, month = year + 4800 - early, month + 12 * early - 3
    leap_days = year // 4 - year // 100 + year // 400
    return day + (153 * month + 2) // 5 + 365 * year + leap_days - 2472633


class Rtc:
    """The reading is ``count`` at true time ``since``, and runs on from there at `_ppm`."""

    def __init__(self, world: World, drift_ppm: float, per_c: float, per_year: float) -> None:
        self._world = world
        self._drift_ppm = drift_ppm
        self._per_c = per_c
        self._per_year = per_year
        self.lose_power()

    def lose_power(self) -> None:
        """The state after the backup cell has failed, and of a new chip."""
        self.since = self._world.now
        self.count = _RESET_TIME_S * SECOND
        self.control = 0x1C
        self.status = 0x88

    def reading(self, at: int) -> int:
        """Instrument nanoseconds at the true time ``at``."""
        elapsed = at - self.since
        return self.count + elapsed + int(elapsed * self._ppm(self.since + elapsed // 2) * 1e-6)

    def settle(self) -> None:
        """Call before the rate changes."""
        self.count, self.since = self.reading(self._world.now), self._world.now

    def next_edge(self, after: int) -> int | None:
        if self.control & 0x1C:  # alarms, or another frequency
            return None
        target = (self.reading(after + 5) // SECOND + 1) * SECOND
        at = after
        for _ in range(3):
            at += target - self.reading(at)
        return at

    def read(self, register: int, count: int) -> bytes:
        seconds = self.reading(self._world.now) // SECOND
        year, month, day, hour, minute, second = civil(seconds)
        values = (second, minute, hour, (seconds // 86400 + 3) % 7 + 1, day, month, year % 100)
        quarters = round(self._world.temperature_c * 4) & 0x3FF
        registers = [value // 10 * 16 + value % 10 for value in values] + [0] * 7
        registers += [self.control, self.status, 0, quarters >> 2, (quarters & 3) << 6]
        return bytes(registers[register : register + count])

    def write(self, register: int, data: bytes) -> None:
        registers = bytearray(self.read(0, 0x13))
        registers[register : register + len(data)] = data
        self.control = registers[_CONTROL]
        self.status = registers[_STATUS] & (self.status | 0x7F)  # the stop flag can only be cleared
        if register < 7:
            self.settle()
            second, minute, hour, _, day, month, year = [
                byte // 16 * 10 + byte % 16 for byte in registers[:7]
            ]
            seconds = _days(2000 + year, month, day) * 86400 + hour * 3600 + minute * 60 + second
            self.count = seconds * SECOND + (self.count % SECOND if register else 0)

    def _ppm(self, at: int) -> float:
        warmth = self._world.temperature_c - 20
        age = (at - self._world.start) / _YEAR
        return self._drift_ppm + self._per_c * warmth + self._per_year * age

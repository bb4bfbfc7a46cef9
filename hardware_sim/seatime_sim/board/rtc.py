"""The instrument clock: a DS3231's oscillator, registers and 1 Hz output, or a recorder's."""

from seatime_sim.board.world import SECOND, World, civil

_YEAR = 31_557_600 * SECOND
_RESET_TIME_S = 946_684_800  # 2000-01-01
_CONTROL, _STATUS = 0x0E, 0x0F
_BCD = bytes(value // 10 * 16 + value % 10 for value in range(100))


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
        self.pulsing = True
        self.answers = True
        self.held_bits = 0  # it holds SDA low until SCL has fallen so many more times
        self._day = (-1, [0])
        self.lose_power()

    def lose_power(self) -> None:
        """The state after the backup cell has failed, and of a new chip."""
        self.since = self._world.now
        self.count = _RESET_TIME_S * SECOND
        self.control = 0x1C
        self.status = 0x88
        self.alarms = [0] * 7

    def reading(self, at: int) -> int:
        """Instrument nanoseconds at the true time ``at``."""
        elapsed = at - self.since
        return self.count + elapsed + int(elapsed * self._ppm(self.since + elapsed // 2) * 1e-6)

    def settle(self) -> None:
        """Call before the rate changes."""
        self.count, self.since = self.reading(self._world.now), self._world.now

    def next_edge(self, after: int) -> int | None:
        if self.control & 0x1C or not self.pulsing:  # alarms, or another frequency
            return None
        target = (self.reading(after + 5) // SECOND + 1) * SECOND
        at = after
        while abs(short := target - self.reading(at)) > 1:
            at += short
        return at

    def read(self, register: int, count: int) -> bytes:
        quarters = round(self._world.temperature_c * 4) & 0x3FF
        registers = [self.control, self.status, 0, quarters >> 2, (quarters & 3) << 6]
        if register >= _CONTROL:
            return bytes(registers[register - _CONTROL :][:count])
        days, seconds = divmod(self.reading(self._world.now) // SECOND, 86400)
        if days != self._day[0]:
            year, month, day = civil(days * 86400)[:3]
            self._day = days, [(days + 3) % 7 + 1, _BCD[day], _BCD[month], _BCD[year % 100]]
        time = [_BCD[seconds % 60], _BCD[seconds // 60 % 60], _BCD[seconds // 3600]]
        return bytes(time + self._day[1] + self.alarms + registers)[register : register + count]

    def write(self, register: int, data: bytes) -> None:
        registers = bytearray(self.read(0, 0x13))
        registers[register : register + len(data)] = data
        self.alarms = list(registers[7:_CONTROL])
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


class Recorder(Rtc):
    """A recorder's own time base: nothing but a 1 Hz output, which is always on."""

    def lose_power(self) -> None:
        super().lose_power()
        self.control = 0
        self.answers = False

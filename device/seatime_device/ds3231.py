"""The DS3231 as instrument clock. Registers and timing are from its data sheet."""

from machine import I2C

from seatime_device.clock import ClockAdapter
from seatime_device.edges import Edges
from seatime_shared import calendar

_ADDRESS = 0x68
_TIME = 0x00
_MARK = 0x07  # the first alarm, which is unused and kept by the backup cell
_CONTROL = 0x0E
_STATUS = 0x0F
_TEMPERATURE = 0x11
_ONE_HERTZ = b"\x00"  # control: oscillator on, square wave instead of alarms, 1 Hz
_STOPPED = 0x80  # status: the oscillator has stopped since this bit was cleared

BUS_HZ = 400_000


class DS3231(ClockAdapter):
    """Writing the seconds restarts the divider; the falling edge of SQW marks each second."""

    set_lead_us = 68  # three bytes on the bus, up to the acknowledgement of the seconds

    def __init__(self, bus: I2C, pulse_pin: int) -> None:
        self.edges = Edges(pulse_pin, rising=False)
        self._bus = bus
        self._registers = b""
        self._date = b""
        self._midnight_s: int | None = None

    def read(self) -> int | None:
        self._registers = registers = self._bus.readfrom_mem(_ADDRESS, _TIME, _STATUS + 1)
        if registers[_CONTROL] & 0xDF != _ONE_HERTZ[0]:
            self._bus.writeto_mem(_ADDRESS, _CONTROL, _ONE_HERTZ)
        if registers[4:7] != self._date:
            self._date = registers[4:7]
            day, month, year = map(_from_bcd, self._date)
            real = calendar.is_date(2000 + year, month, day)
            self._midnight_s = (
                calendar.to_seconds(2000 + year, month, day, 0, 0, 0) if real else None
            )
        second, minute, hour = map(_from_bcd, registers[:3])
        if registers[_STATUS] & _STOPPED or self._midnight_s is None:
            return None
        if hour > 23 or minute > 59 or second > 59:
            return None
        return self._midnight_s + hour * 3600 + minute * 60 + second

    def set(self, seconds: int) -> None:
        year, month, day, hour, minute, second = calendar.from_seconds(seconds)
        weekday = (seconds // calendar.DAY_S + 3) % 7 + 1
        values = (second, minute, hour, weekday, day, month, year - 2000)
        self._bus.writeto_mem(_ADDRESS, _TIME, bytes([v // 10 << 4 | v % 10 for v in values]))
        self._bus.writeto_mem(_ADDRESS, _CONTROL, _ONE_HERTZ + b"\x00")  # and clear the status

    def read_mark(self) -> int:
        return int.from_bytes(self._registers[_MARK : _MARK + 4], "little")

    def write_mark(self, mark: int) -> None:
        self._bus.writeto_mem(_ADDRESS, _MARK, mark.to_bytes(4, "little"))

    def temperature_cc(self) -> int:
        whole, fraction = self._bus.readfrom_mem(_ADDRESS, _TEMPERATURE, 2)
        return ((whole ^ 0x80) - 0x80) * 100 + (fraction >> 6) * 25


def _from_bcd(byte: int) -> int:
    return (byte >> 4) * 10 + (byte & 15)

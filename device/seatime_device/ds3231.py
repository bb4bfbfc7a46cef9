"""The DS3231 as instrument clock. Registers and timing are from its data sheet."""

from machine import I2C

from seatime_device.clock import ClockAdapter
from seatime_device.edges import Edges
from seatime_shared import calendar

_ADDRESS = 0x68
_TIME = 0x00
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

    def read(self) -> int | None:
        registers = self._bus.readfrom_mem(_ADDRESS, _TIME, _STATUS + 1)
        if registers[_STATUS] & _STOPPED:
            return None
        if registers[_CONTROL] & 0xDF != _ONE_HERTZ[0]:
            self._bus.writeto_mem(_ADDRESS, _CONTROL, _ONE_HERTZ)
        second, minute, hour, _, day, month, year = [
            (byte >> 4) * 10 + (byte & 15) for byte in registers[:7]
        ]
        if not calendar.is_date(2000 + year, month, day) or hour > 23 or max(minute, second) > 59:
            return None
        return calendar.to_seconds(2000 + year, month, day, hour, minute, second)

    def set(self, seconds: int) -> None:
        year, month, day, hour, minute, second = calendar.from_seconds(seconds)
        weekday = (seconds // calendar.DAY_S + 3) % 7 + 1
        values = (second, minute, hour, weekday, day, month, year - 2000)
        self._bus.writeto_mem(_ADDRESS, _TIME, bytes([v // 10 << 4 | v % 10 for v in values]))
        self._bus.writeto_mem(_ADDRESS, _CONTROL, _ONE_HERTZ + b"\x00")  # and clear the status

    def temperature_cc(self) -> int:
        whole, fraction = self._bus.readfrom_mem(_ADDRESS, _TEMPERATURE, 2)
        return ((whole ^ 0x80) - 0x80) * 100 + (fraction >> 6) * 25

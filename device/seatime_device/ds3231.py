"""The DS3231 as instrument clock. Registers and timing are from its data sheet."""

from machine import I2C, Pin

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
_MOST_HELD_BITS = 9  # a byte and its acknowledgement


class Bus:
    """An I2C bus that frees itself.

    The DS3231 has its own cell. If the controller restarts in the middle of a read, the DS3231
    goes on holding SDA low until SCL is clocked.
    """

    def __init__(self, number: int, sda_pin: int, scl_pin: int) -> None:
        self._wiring = number, sda_pin, scl_pin
        self._i2c = self._open()

    def readfrom_mem(self, address: int, register: int, count: int) -> bytes:
        try:
            return self._i2c.readfrom_mem(address, register, count)
        except OSError as error:
            self._free(error)
            return self._i2c.readfrom_mem(address, register, count)

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        try:
            self._i2c.writeto_mem(address, register, data)
        except OSError as error:
            self._free(error)
            self._i2c.writeto_mem(address, register, data)

    def _open(self) -> I2C:
        number, sda_pin, scl_pin = self._wiring
        return I2C(number, scl=Pin(scl_pin), sda=Pin(sda_pin), freq=BUS_HZ)

    def _free(self, error: OSError) -> None:
        """Clock until SDA rises, then make a start and a stop. The interpreter is slow enough."""
        if Pin(self._wiring[1]).value():
            raise error
        sda, scl = [Pin(pin, Pin.OPEN_DRAIN, Pin.PULL_UP, value=1) for pin in self._wiring[1:]]
        for _ in range(_MOST_HELD_BITS):
            if not sda.value():
                scl.value(0)
                scl.value(1)
        sda.value(0)
        sda.value(1)
        self._i2c = self._open()


class DS3231(ClockAdapter):
    """Writing the seconds restarts the divider; the falling edge of SQW marks each second."""

    set_lead_us = 68 + 220  # three bytes on the bus, up to the seconds; and the calls before them

    def __init__(self, bus: "Bus | I2C", pulse_pin: int) -> None:
        self.edges = Edges(pulse_pin, rising=False)
        self._bus = bus
        self._registers = b""
        self._date = b""
        self._prepared = (0, b"")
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

    def prepare(self, seconds: int) -> None:
        year, month, day, hour, minute, second = calendar.from_seconds(seconds)
        weekday = (seconds // calendar.DAY_S + 3) % 7 + 1
        values = (second, minute, hour, weekday, day, month, year - 2000)
        self._prepared = seconds, bytes([v // 10 << 4 | v % 10 for v in values])

    def set(self, seconds: int) -> None:
        if seconds != self._prepared[0]:
            self.prepare(seconds)
        self._bus.writeto_mem(_ADDRESS, _TIME, self._prepared[1])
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

"""Microchip's SA.45s chip-scale atomic clock, from the serial protocol in its user guide (rev. D).

It has met only a model of the clock. The GPS pulse must also be wired to the clock's 1 PPS input.
"""

import time

from machine import UART, Pin

from seatime_device import ticks
from seatime_device.clock import ClockAdapter
from seatime_device.edges import Edges

TYPE_CHECKING = False
if TYPE_CHECKING:
    from seatime_device.measure import Steps

_BAUD = 57600
_ANSWER_MS = 100  # the longest answer, of 135 characters, takes 24 ms
_ALIGN_MS = 3300  # the clock waits 3 s for a pulse
_FIELDS, _STATUS, _MODE, _TEMPERATURE, _TIME_OF_DAY = 17, 0, 3, 9, 14  # of the telemetry
_FOLLOWS_PULSES = 0x0018  # the modes "auto-sync" and "discipline"
_SET_S = 1_000_000_000  # the time of day starts at 0 when the power comes; any set time is later


class SA45s(ClockAdapter):
    """Its time of day is seconds since 1970. Nothing is written to its memory, which wears out."""

    atomic = True
    aligns_itself = True
    read_after_ms = 25  # the time of day may follow its pulse by 20 ms

    def __init__(self, uart: int, tx_pin: int, rx_pin: int, pulse_pin: int) -> None:
        self.edges = Edges(pulse_pin, rising=True)
        self._wiring = uart, Pin(tx_pin), Pin(rx_pin)
        self._aligning = False

    def read(self) -> int | None:
        seconds = 0 if self._aligning else self._telemetry()[2]
        return seconds if seconds >= _SET_S else None

    def align(self) -> "Steps[bool]":
        uart = self._send("!S")
        started, self._aligning = ticks.now_ms(), True
        try:
            while not uart.any() and ticks.since_ms(started) < _ALIGN_MS:
                yield 20
        finally:
            self._aligning = False
        return self._answer(uart) == "S"

    def set(self, seconds: int) -> None:
        if not self._answer(self._send("!TA%d" % seconds)).endswith(str(seconds)):
            raise OSError("the SA.45s did not take its time")

    def temperature_cc(self) -> int | None:
        return None if self._aligning else self._telemetry()[3]

    def trouble(self) -> str | None:
        status, mode = (0, 0) if self._aligning else self._telemetry()[:2]
        if mode & _FOLLOWS_PULSES:  # at recovery, GPS would pull it back before it is measured
            return "clock_steered"
        return "clock_unlocked" if status else None

    def _telemetry(self) -> tuple[int, int, int, int]:
        """Status, mode, time of day and temperature. A garbled line is asked for again."""
        for _ in range(2):
            try:
                fields = self._answer(self._send("!^")).split(",")
                if len(fields) == _FIELDS:
                    degrees, hundredths = fields[_TEMPERATURE].split(".")
                    status, mode = int(fields[_STATUS]), int(fields[_MODE], 16)
                    return status, mode, int(fields[_TIME_OF_DAY]), int(degrees + hundredths[:2])
            except ValueError:
                pass
        raise OSError("the SA.45s gives no telemetry")

    def _send(self, command: str) -> UART:
        """The UART is set up each time, since `lightsleep` may have changed its clock."""
        number, tx, rx = self._wiring
        uart = UART(number, _BAUD, tx=tx, rx=rx)
        uart.write(command.encode() + b"\r\n")
        return uart

    def _answer(self, uart: UART) -> str:
        """The line that comes, or as much of it as comes in time."""
        data, started = b"", ticks.now_ms()
        while not data.endswith(b"\n") and ticks.since_ms(started) < _ANSWER_MS:
            time.sleep_ms(4)
            if count := uart.any():
                data += uart.read(count) or b""
        return data.decode().strip()

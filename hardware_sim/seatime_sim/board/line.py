"""The board's end of the pipe to the host: serial bytes and control lines, a text line each."""

import json
import sys

from seatime_sim.board.cpu import NEVER
from seatime_sim.board.hardware import Hardware

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_FIFO_BYTES = 256
_WRITE_TIMEOUT_NS = 500_000_000


class Line:
    """The console that the firmware sees, and the control channel that it does not."""

    def __init__(self, hardware: Hardware, idle: "Callable[[int, bool], None]") -> None:
        self.typed_until = 0  # when bytes from the deck to the UART have all arrived
        self.received = b""
        self.active_at = 0  # the true time of the last traffic
        self._hardware = hardware
        self._interrupt = 3
        self._saved_writes = 0
        self._queued = 0
        self._idle = idle
        hardware.deck.hear = lambda data: self.send(data) if hardware.deck_on_uart else None

    def set_interrupt(self, byte: int) -> None:
        self._interrupt = byte

    def read(self, count: int) -> bytes:
        data, self.received = self.received[:count], self.received[count:]
        return data

    @property
    def has_room(self) -> bool:
        """As MicroPython tells it: with no computer there, it always says yes."""
        return not self._hardware.usb.stalled or self._queued < _FIFO_BYTES

    def write(self, data: bytes) -> int:
        """To USB. When nobody reads, a write that does not fit in the buffer blocks."""
        hardware = self._hardware
        if not (hardware.usb.stalled or hardware.usb.pulled):
            self._queued = 0
            if not hardware.deck_on_uart:
                self.send(data)
            return len(data)
        taken = min(len(data), _FIFO_BYTES - self._queued)
        self._queued += taken
        if taken < len(data):
            while hardware.usb.pulled and hardware.micropython < [1, 26, 1]:
                self._idle(NEVER, False)
            hardware.blocked_ns += _WRITE_TIMEOUT_NS
            hardware.cpu.run_until(hardware.world.now + _WRITE_TIMEOUT_NS)
        return taken

    def send(self, data: bytes) -> None:
        hardware = self._hardware
        if not hardware.cpu.powered:
            return
        if hardware.flash.writes != self._saved_writes:
            self._saved_writes = hardware.flash.writes
            hardware.save()  # what the firmware acknowledges must outlast this process
        self.active_at = hardware.world.now
        sys.stdout.write("S:" + data.hex() + "\n")

    def answer(self, message: "dict[str, Any]") -> None:
        self._hardware.save()
        sys.stdout.write("C:" + json.dumps(message) + "\n")

    def listen(self) -> str | None:
        """Wait for the host. Returns a control line, or None when serial bytes came."""
        text = sys.stdin.readline().strip()
        if text[:1] == "C":
            return text[1:]
        if text[:1] != "S":
            self._hardware.save()
            raise SystemExit
        self.active_at = self._hardware.world.now
        data, hardware = bytes.fromhex(text[1:]), self._hardware
        if hardware.deck_on_uart:
            self.typed_until = hardware.type_on_uart(data, hardware.cpu.asleep)
            return None
        if hardware.usb.pulled or (hardware.usb.powered and not hardware.usb.clock_runs):
            return None
        at = data.find(bytes([self._interrupt])) if self._interrupt >= 0 else -1
        if at >= 0:
            self.received = data[at + 1 :]
            raise KeyboardInterrupt
        self.received += data
        return None

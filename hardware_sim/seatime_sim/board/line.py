"""The board's end of the pipe to the host: serial bytes and control lines, a text line each."""

import json
import sys

from seatime_sim.board.hardware import Hardware

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Line:
    """The console that the firmware sees, and the control channel that it does not."""

    def __init__(self, hardware: Hardware) -> None:
        self.received = b""
        self.active_at = 0  # the true time of the last traffic
        self._hardware = hardware
        self._interrupt = 3
        self._saved_writes = 0

    def set_interrupt(self, byte: int) -> None:
        self._interrupt = byte

    def read(self, count: int) -> bytes:
        data, self.received = self.received[:count], self.received[count:]
        return data

    def write(self, data: bytes) -> None:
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
        data = bytes.fromhex(text[1:])
        at = data.find(bytes([self._interrupt])) if self._interrupt >= 0 else -1
        if at >= 0:
            self.received = data[at + 1 :]
            raise KeyboardInterrupt
        self.received += data
        return None

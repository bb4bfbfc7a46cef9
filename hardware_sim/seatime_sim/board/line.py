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
        self._hardware = hardware
        self._interrupt = 3

    def set_interrupt(self, byte: int) -> None:
        self._interrupt = byte

    def read(self, count: int) -> bytes:
        data, self.received = self.received[:count], self.received[count:]
        return data

    def write(self, data: bytes) -> None:
        self._hardware.save()  # what the firmware acknowledges must outlast this process
        print("S:" + data.hex())

    def answer(self, message: "dict[str, Any]") -> None:
        self._hardware.save()
        print("C:" + json.dumps(message))

    def listen(self) -> str | None:
        """Wait for the host. Returns a control line, or None when serial bytes came."""
        text = sys.stdin.readline().strip()
        if text[:1] == "C":
            return text[1:]
        if text[:1] != "S":
            self._hardware.save()
            raise SystemExit
        data = bytes.fromhex(text[1:])
        if self._interrupt >= 0 and bytes([self._interrupt]) in data:
            raise KeyboardInterrupt
        self.received += data
        return None

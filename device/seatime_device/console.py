"""The serial line to the deck: requests in; replies, progress and log bytes out.

No write waits. Frames queue here, and a port takes only what it has room for.
"""

import json
import select
import struct
import sys

from seatime_device import ticks
from seatime_shared import framing

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from machine import Pin

    from seatime_device.uarts import UartPort

_BYTES_PER_POLL = 256
_BLOCK_BYTES = 32
_MOST_QUEUED_BYTES = 2048
_BLOCKED_MS = 100
_STALLED_MS = 1000


class StdioPort:
    """The interpreter's own console. ``power`` is the pin that senses USB's 5 V, if there is one.

    MicroPython's write blocks when USB's buffer is full, and its poll tells only that one byte
    fits. So all is written in blocks that divide the buffer and a USB packet: where one byte
    fits, a block does. The last block is filled up with frame flags, which mean nothing.
    """

    def __init__(self, power: "Pin | None" = None) -> None:
        self._input: Any = sys.stdin
        self._output: Any = sys.stdout
        self._readable, self._writable = select.poll(), select.poll()
        self._readable.register(self._input, select.POLLIN)
        self._writable.register(self._output, select.POLLOUT)
        self._power = power
        self._powered = 0  # when the deck was last heard

    def any(self) -> int:
        return len(self._readable.poll(0))

    def read(self, count: int) -> bytes:
        data = b""
        while len(data) < count and self.any():
            data += self._input.buffer.read(1)
        self._powered = self._power.value() if self._power else 0
        return data

    def put(self, data: bytes, more: bool) -> int:
        """Returns how much it took. With ``more`` to come, a part of a block is left for later."""
        if self._powered and self._power and not self._power.value():
            raise OSError("unplugged")
        block = data[:_BLOCK_BYTES]
        if (more and len(block) < _BLOCK_BYTES) or not self._writable.poll(0):
            return 0
        started = ticks.now_ms()
        self._output.buffer.write(block + framing.FLAG * (_BLOCK_BYTES - len(block)))
        if ticks.since_ms(started) > _BLOCKED_MS:  # the computer has gone to sleep
            raise OSError("timed out")
        return len(block)


class Console:
    """Frames over a port. If the port takes nothing for a second, the deck counts as gone."""

    def __init__(self, port: "StdioPort | UartPort") -> None:
        self.port = port
        self.queued = b""
        self._decoder = framing.Decoder()
        self._moved_ms = 0
        self._gone = False

    def requests(self) -> "list[tuple[int, dict[str, Any]]]":
        """The (tag, request) of each request that has arrived whole."""
        found = []
        for kind, tag, body in self._decoder.feed(self.port.read(_BYTES_PER_POLL)):
            try:
                request = json.loads(body.decode())
            except ValueError:
                continue
            if kind == framing.REQUEST and isinstance(request, dict):
                self._gone = False
                found.append((tag, request))
        return found

    def send(self, kind: int, tag: int, message: "dict[str, Any]") -> None:
        self._queue(framing.encode(kind, tag, json.dumps(message).encode()))

    def send_data(self, tag: int, offset: int, data: bytes) -> None:
        self._queue(framing.encode(framing.DATA, tag, struct.pack("<I", offset) + data))

    def flush(self, more: bool = False) -> None:
        """Hand the port what it will take now."""
        try:
            while self.queued and (taken := self.port.put(self.queued, more)):
                self.queued, self._moved_ms = self.queued[taken:], ticks.now_ms()
            if not self.queued or ticks.since_ms(self._moved_ms) < _STALLED_MS:
                return
        except OSError:
            pass
        self.queued, self._gone = b"", True

    def _queue(self, frame: bytes) -> None:
        """The deck asks again for whatever is dropped here."""
        if not self.queued:
            self._moved_ms = ticks.now_ms()
        if not self._gone and len(self.queued) < _MOST_QUEUED_BYTES:
            self.queued += frame

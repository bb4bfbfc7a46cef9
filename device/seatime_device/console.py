"""The serial line to the deck: requests in; replies, progress and log bytes out."""

import json
import select
import struct
import sys

from seatime_shared import framing

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BYTES_PER_POLL = 256


class StdioPort:
    """The interpreter's own console, with the part of a UART's interface that `Console` uses."""

    def __init__(self) -> None:
        self._input: Any = sys.stdin
        self._output: Any = sys.stdout
        self._poller = select.poll()
        self._poller.register(self._input, select.POLLIN)

    def any(self) -> int:
        return len(self._poller.poll(0))

    def read(self, count: int) -> bytes:
        data = b""
        while len(data) < count and self.any():
            data += self._input.buffer.read(1)
        return data

    def write(self, data: bytes) -> None:
        self._output.buffer.write(data)


class Console:
    """Frames over a port, which is a `StdioPort` or a `machine.UART`."""

    def __init__(self, port: "Any") -> None:
        self._port = port
        self._decoder = framing.Decoder()

    @property
    def has_input(self) -> bool:
        return bool(self._port.any())

    def requests(self) -> "list[tuple[int, dict[str, Any]]]":
        """The (tag, request) of each request that has arrived whole."""
        found = []
        for kind, tag, body in self._decoder.feed(self._port.read(_BYTES_PER_POLL) or b""):
            try:
                request = json.loads(body.decode())
            except ValueError:
                continue
            if kind == framing.REQUEST and isinstance(request, dict):
                found.append((tag, request))
        return found

    def send(self, kind: int, tag: int, message: "dict[str, Any]") -> None:
        self._port.write(framing.encode(kind, tag, json.dumps(message).encode()))

    def send_data(self, tag: int, offset: int, data: bytes) -> None:
        self._port.write(framing.encode(framing.DATA, tag, struct.pack("<I", offset) + data))

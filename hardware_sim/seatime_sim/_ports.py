"""The far end of the deck's serial cable: a pseudo-terminal, or a socket on loopback."""

import contextlib
import os
import select
import socket
import sys
from typing import Protocol

_POLL_S = 0.03
_CHUNK_BYTES = 512
_STALLED_S = 0.5


class Port(Protocol):
    """Something that pyserial can open by ``name``."""

    name: str

    def read(self) -> bytes:
        """What the deck has sent; empty after a short wait."""

    def write(self, data: bytes) -> None:
        """Send to the deck. As on a cable, bytes that nobody takes are lost."""

    def close(self) -> None: ...


class SocketPort:
    """One client at a time, on loopback."""

    def __init__(self) -> None:
        self._server = socket.create_server(("127.0.0.1", 0))
        self._client: socket.socket | None = None
        self.name = f"socket://127.0.0.1:{self._server.getsockname()[1]}"

    def read(self) -> bytes:
        client = self._client
        if not select.select([client or self._server], [], [], _POLL_S)[0]:
            return b""
        if client is None:
            self._client = self._server.accept()[0]
            self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._client.settimeout(_STALLED_S)
            return b""
        with contextlib.suppress(OSError):
            if data := client.recv(_CHUNK_BYTES):
                return data
        self._client = None
        client.close()
        return b""

    def write(self, data: bytes) -> None:
        if client := self._client:
            with contextlib.suppress(OSError):
                client.sendall(data)

    def close(self) -> None:
        if self._client:
            self._client.close()
        self._server.close()


if sys.platform == "win32":
    DefaultPort = SocketPort
else:
    import termios
    import tty

    class TerminalPort:
        """A pseudo-terminal. Its deck end is held open too, so that clients can come and go."""

        def __init__(self) -> None:
            self._near, self._far = os.openpty()
            tty.setraw(self._far)
            os.set_blocking(self._near, False)
            self.name = os.ttyname(self._far)

        def read(self) -> bytes:
            if not select.select([self._near], [], [], _POLL_S)[0]:
                return b""
            return os.read(self._near, _CHUNK_BYTES)

        def write(self, data: bytes) -> None:
            while data:
                if not select.select([], [self._near], [], _STALLED_S)[1]:
                    termios.tcflush(self._far, termios.TCIFLUSH)
                with contextlib.suppress(BlockingIOError):
                    data = data[os.write(self._near, data) :]

        def close(self) -> None:
            os.close(self._near)
            os.close(self._far)

    DefaultPort = TerminalPort

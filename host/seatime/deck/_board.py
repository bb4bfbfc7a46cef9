"""A board's raw REPL, through mpremote, with the few file operations that an install needs."""

import ast
import contextlib
import io
import struct
from binascii import b2a_base64, crc32
from collections.abc import Iterator
from typing import Any, Self

from seatime.deck._link import BAUD, SILENCE_S, LineLostError
from seatime.errors import DeviceError

_PIECE_BYTES = 768
_HELPERS = """
import binascii, gc, os, sys
def exists(path):
    try:
        return os.stat(path) is not None
    except OSError:
        return False
def remove(path):
    if exists(path) and os.stat(path)[0] & 0x4000:
        for name in os.listdir(path):
            remove(path + "/" + name)
        os.rmdir(path)
    elif exists(path):
        os.remove(path)
def digest(path):
    crc = 0
    with open(path, "rb") as file:
        while data := file.read(256):
            crc = binascii.crc32(data, crc)
    return crc, os.stat(path)[6]
gc.collect()
"""


class Board:
    """Paths are relative to the board's working folder. It is never soft-reset on the way in."""

    def __init__(self, port: str) -> None:
        from mpremote.transport import TransportError
        from mpremote.transport_serial import SerialTransport

        self._port = port
        self._errors = (TransportError, OSError, SyntaxError, ValueError, struct.error)
        with self._explained():
            self._transport = SerialTransport(port, BAUD)
        try:
            self._transport.serial.timeout = 1  # or mpremote would wait on a dead line for ever
            self._transport.serial.write_timeout = SILENCE_S
            with self._explained("no MicroPython prompt answers. Is MicroPython on the board?"):
                self._transport.serial.write(b"\x03")  # drop what was typed at a prompt
                self._transport.enter_raw_repl(soft_reset=False, timeout_overall=SILENCE_S)
            self.run(_HELPERS)
        except BaseException:
            self._transport.serial.close()
            raise

    def run(self, code: str) -> str:
        """Execute code on the board, and return what it prints."""
        with self._explained():
            printed, complaint = self._transport.exec_raw(code, timeout=SILENCE_S)
        if complaint:
            cause = complaint.decode(errors="replace").strip().splitlines()[-1]
            if cause.endswith(("ENOSPC", " 28")):
                cause = "the flash is full. Run `seatime clear`, or remove other files"
            raise DeviceError(f"{self._port}: the install stopped: {cause}.")
        return str(printed.decode(errors="replace"))

    def value(self, expression: str) -> Any:
        printed = self.run(f"print(repr({expression}))")
        with self._explained():
            return ast.literal_eval(printed.strip())

    def holds(self, path: str, data: bytes) -> bool:
        """Whether the file, as read back from the flash, is ``data``."""
        found = self.value(f"exists({path!r}) and digest({path!r})")
        return bool(found == (crc32(data), len(data)))

    def write(self, path: str, data: bytes) -> None:
        """Write a file, and verify it."""
        steps = [
            f"file.write(binascii.a2b_base64({b2a_base64(data[at : at + _PIECE_BYTES])!r}))"
            for at in range(0, len(data), _PIECE_BYTES)
        ] or ["pass"]
        steps[0] = f"file = open({path!r}, 'wb')\n{steps[0]}"
        steps[-1] += "\nfile.close()"
        for step in steps:
            self.run(step)
        if not self.holds(path, data):
            raise DeviceError(f"{self._port}: {path} does not read back as written. Flash again.")

    def replace(self, path: str, data: bytes) -> None:
        """Put a verified file in the place of another, in one step."""
        if not self.holds(path, data):
            self.write(path + ".new", data)
            self.run(f"os.rename({path + '.new'!r}, {path!r})")

    def leave(self, restart: bool) -> None:
        """Go back to the friendly prompt, and from there perhaps into main.py."""
        with contextlib.suppress(OSError):
            self._transport.exit_raw_repl()
            if restart:
                self._transport.serial.write(b"\x04")
            self._transport.serial.flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with contextlib.suppress(OSError):
            self._transport.serial.close()

    @contextlib.contextmanager
    def _explained(self, cause: str | None = None) -> Iterator[None]:
        try:
            with contextlib.redirect_stdout(io.StringIO()):  # mpremote prints its surprises
                yield
        except self._errors as error:
            cause = cause or "the board stopped answering. The log is safe. Flash again."
            raise LineLostError(f"{self._port}: {cause}") from error

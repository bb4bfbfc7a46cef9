"""Requests and replies over a serial port, repeated until they get through."""

import errno
import json
import secrets
import struct
import time
from collections.abc import Callable
from typing import Any, Self

import serial

from seatime.errors import DeviceError
from seatime_shared import framing

Message = dict[str, Any]
Progress = Callable[[str, int, int], None]

BAUD = 115_200
SILENCE_S = 5.0
_REPEAT_S = 1.2  # a busy instrument speaks every second


class Link:
    """An open line to one instrument. ``hello`` is what the instrument said of itself."""

    def __init__(self, port: str) -> None:
        self.port = port
        self._serial = _open(port)
        self._decoder = framing.Decoder()
        self._tag = secrets.randbits(30)  # so that no reply to an earlier run is taken for ours
        try:
            self.hello = self.ask({"op": "hello"})
            if self.hello["protocol"] > framing.PROTOCOL_VERSION:
                raise DeviceError(f"{port}: the firmware is newer than this seatime. Update it.")
        except BaseException:
            self._serial.close()
            raise

    def ask(
        self,
        request: Message,
        on_progress: Callable[[Message], None] | None = None,
        on_data: Callable[[int, bytes], None] | None = None,
    ) -> Message:
        """Send a request and wait for its reply, for as long as the instrument shows life."""
        self._tag = (self._tag + 1) % 2**30
        frame = framing.encode(framing.REQUEST, self._tag, json.dumps(request).encode())
        heard, sent = time.monotonic(), 0.0
        try:
            while (now := time.monotonic()) - heard < SILENCE_S:
                if not sent or now - max(heard, sent) > _REPEAT_S:
                    self._serial.write(frame)
                    sent = now
                for kind, tag, body in self._decoder.feed(self._serial.read(4096)):
                    if tag != self._tag or kind == framing.REQUEST:  # not ours, or an echo
                        continue
                    heard = time.monotonic()
                    if kind == framing.REPLY:
                        return dict(json.loads(body))
                    if kind == framing.PROGRESS and on_progress:
                        on_progress(json.loads(body))
                    if kind == framing.DATA and on_data:
                        on_data(struct.unpack_from("<I", body)[0], body[4:])
        except OSError as error:
            raise DeviceError(
                f"{self.port}: the line was lost ({error}). Check the cable."
            ) from error
        raise DeviceError(
            f"{self.port}: no answer in {SILENCE_S:.0f} s. Check the cable and the power, and that "
            "the firmware is installed."
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._serial.close()


def _open(port: str) -> serial.Serial:
    try:
        return serial.serial_for_url(port, BAUD, timeout=0.02, write_timeout=2, exclusive=True)
    except (OSError, ValueError) as error:
        code = getattr(error, "errno", None)
        if code in (errno.EAGAIN, errno.EBUSY) or "Access is denied" in str(error):
            cause = "the port is busy. Close the other program that uses it."
        elif code == errno.EACCES:
            cause = "permission denied. On Linux, join the group dialout."
        elif code == errno.ENOENT or "FileNotFoundError" in str(error):
            cause = "there is no such port. Is the cable plugged in?"
        else:
            cause = f"cannot open the port ({error})."
        raise DeviceError(f"{port}: {cause}") from error

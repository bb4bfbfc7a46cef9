"""Requests and replies over a serial port, repeated until they get through."""

import contextlib
import errno
import json
import secrets
import struct
import time
from collections.abc import Callable
from typing import Any, Self

import serial

from seatime.errors import DeviceError, warn
from seatime_shared import framing

Message = dict[str, Any]
Progress = Callable[[str, int, int], None]

BAUD = framing.BAUD
SILENCE_S = 5.0
_REPEAT_S = 0.3  # a repeat is never run twice, so it costs only its bytes
_BUSY_REPEAT_S = 1.3  # a busy instrument speaks every second, and is best left alone
_READ_S = 0.01
_MOST_RESTARTS = 3


class LineLostError(DeviceError):
    """The port has gone, or the instrument has fallen silent."""


class Link:
    """An open line to one instrument. ``hello`` is what the instrument said of itself."""

    def __init__(self, port: str, silence_s: float | None = None) -> None:
        self.port = port
        self.hello: Message = {}
        self.data_frames = 0
        self._silence_s = silence_s or SILENCE_S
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
        heard, sent, restarts, repeat_s = time.monotonic(), 0.0, 0, _REPEAT_S
        try:
            while (now := time.monotonic()) - heard < self._silence_s:
                if not sent or now - max(heard, sent) > repeat_s:
                    self._serial.write(frame)
                    sent = now
                for kind, tag, body in self._decoder.feed(self._serial.read(4096)):
                    if kind == framing.BOOTED and self.hello:
                        sent, restarts = 0.0, restarts + 1
                        self._restarted(restarts)
                    if tag != self._tag or kind == framing.REQUEST:  # not ours, or an echo
                        continue
                    heard = time.monotonic()
                    repeat_s = _BUSY_REPEAT_S if kind == framing.PROGRESS else _REPEAT_S
                    if kind == framing.REPLY:
                        return dict(json.loads(body))
                    if kind == framing.PROGRESS and on_progress:
                        on_progress(json.loads(body))
                    if kind == framing.DATA and on_data:
                        self.data_frames += 1
                        on_data(struct.unpack_from("<I", body)[0], body[4:])
        except OSError as error:
            raise LineLostError(
                f"{self.port}: the line was lost ({error}). Check the cable."
            ) from error
        if self.hello:
            raise LineLostError(
                f"{self.port}: no answer in {self._silence_s:.0f} s, in the middle of the command. "
                "Check the cable and the power, and run it again. An instrument that has power "
                "finishes a measurement alone, and logs it."
            )
        raise LineLostError(
            f"{self.port}: no answer in {self._silence_s:.0f} s. Check the cable and the power, "
            "and that the firmware is installed (`seatime flash`)."
        )

    def _restarted(self, times: int) -> None:
        if times > _MOST_RESTARTS:
            raise DeviceError(f"{self.port}: the instrument keeps restarting. Check its power.")
        warn("The instrument restarted during the command, which began again. Check its power.")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with contextlib.suppress(OSError):  # the port may have gone
            self._serial.close()


def show_phases(progress: Progress | None) -> Callable[[Message], None]:
    """Turns the instrument's countdowns into calls of ``progress``."""
    totals: dict[str, int] = {}

    def show(message: Message) -> None:
        if progress and "left_s" in message:
            phase, left_s = message["phase"], message["left_s"]
            totals[phase] = max(totals.get(phase, 0), left_s)
            progress(phase, totals[phase] - left_s, totals[phase])

    return show


def _open(port: str) -> serial.Serial:
    try:
        return serial.serial_for_url(port, BAUD, timeout=_READ_S, write_timeout=2, exclusive=True)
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

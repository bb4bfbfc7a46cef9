"""The board's REPL, as far as mpremote uses it: raw mode and raw paste. The code really runs."""

from seatime_sim.board.line import Line

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_RAW_BANNER = b"raw REPL; CTRL-B to exit\r\n>"
_PROMPT = b"\r\n>>> "
_WINDOW_BYTES = 1024
_RAW, _FRIENDLY, _CANCEL, _END, _PASTE = b"\x01", b"\x02", b"\x03", b"\x04", b"\x05"


class Repl:
    """``wait`` returns when more bytes may have come."""

    def __init__(self, line: Line, wait: "Callable[[], None]") -> None:
        self._line = line
        self._wait = wait
        self._names: dict[str, Any] = {}

    def run(self) -> None:
        """Serve until Ctrl-D at the friendly prompt, which is a soft reset. That prompt is mute."""
        line = self._line
        line.set_interrupt(-1)
        self._names = {"__name__": "__main__", "print": self._print}
        line.write(_PROMPT)
        while (key := self._take(1)) != _END:
            if key == _RAW:
                self._raw()
            if key in (_RAW, _CANCEL, b"\r"):
                line.write(_PROMPT)
        line.write(b"\r\nMPY: soft reboot\r\n")

    def _take(self, most: int) -> bytes:
        while not self._line.received:
            self._wait()
        return self._line.read(most)

    def _raw(self) -> None:
        line = self._line
        line.write(_RAW_BANNER)
        source = bytearray()
        while (key := self._take(1)) != _FRIENDLY:
            if key == _RAW and source == _PASTE + b"A":
                self._execute(self._paste())
            elif key == _RAW:
                line.write(_RAW_BANNER)
            elif key == _END and source:
                line.write(b"OK")
                self._execute(bytes(source))
            elif key == _END:
                self._names = {"__name__": "__main__", "print": self._print}
                line.write(b"OK\r\nMPY: soft reboot\r\n" + _RAW_BANNER)
            elif key != _CANCEL:
                source.extend(key)
                continue
            source = bytearray()

    def _paste(self) -> bytes:
        line = self._line
        line.write(b"R\x01" + _WINDOW_BYTES.to_bytes(2, "little"))
        source, allowed = b"", _WINDOW_BYTES
        while _END not in source and _CANCEL not in source:
            if len(source) >= allowed:
                line.write(b"\x01")
                allowed += _WINDOW_BYTES
            source += self._take(_WINDOW_BYTES)
        line.write(_END)
        source, mark, rest = source.partition(_END if _END in source else _CANCEL)
        line.received = rest + line.received
        return source if mark == _END else b""

    def _execute(self, source: bytes) -> None:
        complaint = ""
        try:
            exec(source.decode(), self._names)
        except Exception as error:  # noqa: BLE001 - a REPL reports whatever was raised
            complaint = traceback(error)
        self._line.write(_END + complaint.encode() + _END + b">")

    def _print(self, *values: object, end: str = "\n") -> None:
        text = " ".join(str(value) for value in values) + end
        self._line.write(text.replace("\n", "\r\n").encode())


def traceback(error: BaseException) -> str:
    return "Traceback (most recent call last):\r\n%s: %s\r\n" % (type(error).__name__, error)

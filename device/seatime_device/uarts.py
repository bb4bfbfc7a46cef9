"""A UART as the deck's console. It is imported only where one is used, to spare the heap."""

from machine import UART, Pin

from seatime_device import ticks
from seatime_device.config import Config
from seatime_device.edges import Edges
from seatime_shared import framing

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_UART_BYTES = 256  # MicroPython's default `txbuf`
_ATTENDED_MS = 5000  # the deck repeats a request far sooner


class UartPort:
    """A `machine.UART`, or anything with its ``any``, ``read`` and ``write``."""

    def __init__(self, uart: "Any") -> None:
        self._uart = uart

    def any(self) -> int:
        return int(self._uart.any())

    def read(self, count: int) -> bytes:
        return self._uart.read(min(count, self.any())) or b""  # for more, it would wait

    def put(self, data: bytes, more: bool) -> int:
        if hasattr(self._uart, "txdone") and not self._uart.txdone():
            return 0
        block = data[:_UART_BYTES]
        taken = self._uart.write(block)
        return len(block) if taken is None else int(taken)


class Bulkhead(UartPort):
    """The configured UART. The deck's first bytes wake the board; it hears the deck's repeat."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._start_bits = Edges(config.console_rx_pin, rising=False)
        self._heard_ms = ticks.now_ms()
        self._has_slept = False
        super().__init__(self._open())

    @property
    def attended(self) -> bool:
        return 0 <= ticks.since_ms(self._heard_ms) < _ATTENDED_MS

    def read(self, count: int) -> bytes:
        self._heard_ms = ticks.now_ms()
        return super().read(count)

    def put(self, data: bytes, more: bool) -> int:
        self._heard_ms = ticks.now_ms()  # the deck's next request may follow
        return super().put(data, more)

    def doze(self) -> None:
        self._start_bits.watch(True)

    def wake(self) -> None:
        self._start_bits.watch(False)
        while self._start_bits.take() is not None:
            self._heard_ms = ticks.now_ms()
        # An RP2040's first `lightsleep` changes the clock from which the baud rate was derived.
        if ticks.wakes and not self._has_slept:
            self._has_slept, self._uart = True, self._open()

    def _open(self) -> UART:
        config = self._config
        tx, rx = Pin(config.console_tx_pin), Pin(config.console_rx_pin)
        return UART(config.console_uart or 0, framing.BAUD, tx=tx, rx=rx, rxbuf=512)

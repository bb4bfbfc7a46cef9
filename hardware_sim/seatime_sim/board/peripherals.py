"""`machine`'s classes, wired as the reference board is."""

from seatime_sim.board.cpu import NEVER, Interrupt
from seatime_sim.board.wires import OtherEdge, Switch

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from seatime_sim.board.hardware import Hardware

_PINS = 30
_LONGEST_WATCHDOG_MS = 8388
_DS3231_ADDRESS = 0x68
_CALL_NS = 200_000  # from the firmware's call until the first bit, as the emulator shows it
_UART_FIFO_BYTES = 32
_BYTE_TIMEOUT_NS = 2_000_000  # the least `timeout_char` at 9600 baud
_EVERYTHING = 1 << 20
_GARBLED = b"\xf8"


class Peripheral:
    """Finds the rest of the board through a class attribute, as a chip finds its bus."""

    hardware: "Hardware"
    idle: "Callable[[int, bool], None]"


class Pin(Peripheral):
    IN, OUT, OPEN_DRAIN = 0, 1, 2
    PULL_UP, PULL_DOWN = 1, 2
    IRQ_FALLING, IRQ_RISING = 4, 8

    def __init__(self, pin: int, mode: int = -1, pull: int = -1, value: int | None = None) -> None:
        if not 0 <= pin < _PINS:
            raise ValueError("invalid pin")
        self._id = pin
        self.value(value)

    def value(self, level: int | None = None) -> int:
        if level is not None:
            self.hardware.drive(self._id, int(level))
        return self.hardware.level(self._id)

    def irq(self, handler: "Any" = None, trigger: int = 12, hard: bool = False) -> None:
        hardware = self.hardware
        interrupt = None
        if handler is not None and self._id in hardware.wires:
            source, rising = hardware.wires[self._id]
            if not trigger & (Pin.IRQ_RISING if rising else Pin.IRQ_FALLING):
                source = OtherEdge(source)
            interrupt = Interrupt(self, handler, source, hard)
        hardware.cpu.attach(self._id, interrupt)


class I2C(Peripheral):
    def __init__(self, bus: int, scl: Pin, sda: Pin, freq: int = 400_000) -> None:
        self._byte_ns = 9_000_000_000 // freq

    def readfrom_mem(self, address: int, register: int, count: int) -> bytes:
        self._address(address, 3)
        data = self.hardware.rtc.read(register, count)  # latched as the read starts
        self._clock_out(count)
        return data

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        self.hardware.cpu.run_until(self.hardware.world.now + _CALL_NS)
        self._address(address, 3)
        self.hardware.rtc.write(register, data)
        self.hardware.cpu.rewire()
        self._clock_out(len(data) - 1)

    def _address(self, address: int, count: int) -> None:
        rtc = self.hardware.rtc
        if address != _DS3231_ADDRESS or not rtc.answers or rtc.held_bits:
            raise OSError(5)
        self._clock_out(count)

    def _clock_out(self, count: int) -> None:
        self.hardware.cpu.run_until(self.hardware.world.now + count * self._byte_ns)


class UART(Peripheral):
    """UART 0 leads to the receiver, and UART 1 to the deck or to an atomic clock."""

    def __init__(self, bus: int, baudrate: int, tx: Pin, rx: Pin, rxbuf: int = 256) -> None:
        self._talker = self.hardware.talkers[bus]
        self._baud = baudrate
        self._had_slept = self.hardware.cpu.has_slept
        self._sent_by = 0
        self._size = rxbuf
        self._buffer = b""
        self._heard_until = self.hardware.world.now
        if bus == 0:
            self.hardware.cpu.on_stall = self._stall

    def any(self) -> int:
        self._hear(self.hardware.world.now, self._size)
        return len(self._buffer)

    def read(self, count: int = _EVERYTHING) -> bytes | None:
        """As on an RP2040, it waits for more for as long as bytes follow each other closely."""
        data = b""
        while len(data) < count and self.any():
            wanted = count - len(data)
            data, self._buffer = data + self._buffer[:wanted], self._buffer[wanted:]
            if len(data) < count:
                self.hardware.cpu.run_until(self.hardware.world.now + _BYTE_TIMEOUT_NS)
        return data or None

    def write(self, data: bytes) -> int:
        hardware = self.hardware
        self._sent_by = max(self._sent_by, hardware.world.now) + len(data) * 10**10 // self._baud
        self._talker.hear(self._carried(data))
        hardware.cpu.rewire()
        return len(data)

    def txdone(self) -> bool:
        return self.hardware.world.now >= self._sent_by

    def deinit(self) -> None:
        self.hardware.cpu.on_stall = None

    def _carried(self, data: bytes) -> bytes:
        right = self._baud == self._talker.baud and self._had_slept == self.hardware.cpu.has_slept
        return data if right else _GARBLED * len(data)

    def _stall(self, duration_ns: int) -> None:
        self.any()
        self._hear(self.hardware.world.now + duration_ns, _UART_FIFO_BYTES)

    def _hear(self, until: int, limit: int) -> None:
        after = max(self._heard_until, self.hardware.cpu.woke_at)  # it is deaf in `lightsleep`
        if until <= after:
            return
        data = b""
        for start, byte_ns, burst in self._talker.bursts(after, until):
            if until > start:
                data += burst[max(0, (after - start) // byte_ns) : (until - start) // byte_ns]
        self._buffer += self._carried(data[: min(limit, self._size - len(self._buffer))])
        self._heard_until = until


class ADC(Peripheral):
    def __init__(self, pin: Pin) -> None:
        self._supply = self.hardware.supply

    def read_u16(self) -> int:
        hardware = self.hardware
        if hardware.adc_fails > 0:
            hardware.adc_fails -= 1
            raise RuntimeError("the converter failed")
        if hardware.hangs or not hardware.usb.pll_runs:  # that PLL is also the converter's
            hardware.hangs = False
            while True:  # until the power goes, or the watchdog bites
                Peripheral.idle(NEVER, False)
        code = self._supply.code(hardware.world.now)
        return code << 4 | code >> 8


class WDT(Peripheral):
    def __init__(self, timeout: int) -> None:
        if timeout > _LONGEST_WATCHDOG_MS:
            raise ValueError("timeout exceeds %d" % _LONGEST_WATCHDOG_MS)
        self._timeout_ns = self.hardware.cpu.true_ns(timeout * 1000)
        self.feed()

    def feed(self) -> None:
        self.hardware.cpu.watchdog_due = self.hardware.world.now + self._timeout_ns


class Timer(Peripheral):
    def __init__(self, number: int) -> None:
        self._number = number

    def init(self, period: int, callback: "Any") -> None:
        source = Switch()
        source.since, source.period = self.hardware.world.now, period * 1_000_000
        self.hardware.cpu.attach(self._number, Interrupt(self, callback, source, False))

    def deinit(self) -> None:
        self.hardware.cpu.attach(self._number, None)

"""The modules that the firmware imports, as an RP2040 has them."""

import gc
import sys

from seatime_sim.board import peripherals
from seatime_sim.board.cpu import MICROPYTHON, TICKS_MASK
from seatime_sim.board.hardware import Hardware
from seatime_sim.board.line import Line

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_HALF = (TICKS_MASK + 1) // 2
_POLLIN, _POLLOUT = 1, 4


class Module:
    """Some names, laid over those of a real module if one is given."""

    def __init__(self, real: "Any" = None, **names: "Any") -> None:
        self._real = real
        for name, value in names.items():
            setattr(self, name, value)

    def __getattr__(self, name: str) -> "Any":
        return getattr(self._real, name)


class Poll:
    """`select.poll`, for one direction of the console."""

    def __init__(self, line: Line) -> None:
        self._line = line

    def register(self, _stream: object, event: int) -> None:
        self._event = event

    def poll(self, _timeout_ms: int) -> "Any":
        ready = self._line.received if self._event == _POLLIN else self._line.has_room
        return [(0, self._event)] if ready else ()


def install(
    hardware: Hardware,
    line: Line,
    idle: "Callable[[int, bool], None]",
    sleep_us: "Callable[[int], None]",
    lightsleep: "Callable[[int], None]",
) -> None:
    """Put the board's modules where `import` looks first, with the controller's ways to wait."""
    peripherals.Peripheral.hardware = hardware
    peripherals.Peripheral.idle = idle
    console = Module(buffer=line)
    implementation = Module(
        sys.implementation, version=hardware.micropython, _machine="Simulated board with RP2040"
    )
    modules = {
        "machine": Module(
            Pin=peripherals.Pin,
            I2C=peripherals.I2C,
            UART=peripherals.UART,
            ADC=peripherals.ADC,
            WDT=peripherals.WDT,
            Timer=peripherals.Timer,
            lightsleep=lightsleep,
            reset_cause=lambda: hardware.cpu.reset_cause,
            unique_id=lambda: hardware.unique_id,
            mem32=hardware.usb,
        ),
        "time": Module(
            ticks_us=hardware.cpu.ticks_us,
            ticks_ms=hardware.cpu.ticks_ms,
            ticks_add=lambda ticks, delta: (ticks + delta) & TICKS_MASK,
            ticks_diff=lambda end, start: ((end - start + _HALF) & TICKS_MASK) - _HALF,
            sleep_us=sleep_us,
            sleep_ms=lambda ms: sleep_us(ms * 1000),
        ),
        "micropython": Module(kbd_intr=line.set_interrupt),
        "select": Module(poll=lambda: Poll(line), POLLIN=_POLLIN, POLLOUT=_POLLOUT),
        "sys": Module(
            sys, platform="rp2", implementation=implementation, stdin=console, stdout=console
        ),
        "gc": gc if MICROPYTHON else Module(gc, threshold=lambda *_: -1, mem_free=int, collect=int),
        "os": hardware.flash.os,
    }
    for name, module in modules.items():
        sys.modules[name] = module

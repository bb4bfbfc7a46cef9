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


class Module:
    """Some names, laid over those of a real module if one is given."""

    def __init__(self, real: "Any" = None, **names: "Any") -> None:
        self._real = real
        for name, value in names.items():
            setattr(self, name, value)

    def __getattr__(self, name: str) -> "Any":
        return getattr(self._real, name)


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
    poller = Module(register=lambda *_: None, poll=lambda _: [(0, 1)] if line.received else ())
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
            unique_id=lambda: b"sim" + (hardware.seed & 0xFFFFFFFF).to_bytes(5, "big"),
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
        "select": Module(poll=lambda: poller, POLLIN=1),
        "sys": Module(sys, platform="rp2", stdin=Module(buffer=line), stdout=Module(buffer=line)),
        "gc": gc if MICROPYTHON else Module(gc, threshold=lambda _: None),
        "os": hardware.flash.os,
    }
    for name, module in modules.items():
        sys.modules[name] = module

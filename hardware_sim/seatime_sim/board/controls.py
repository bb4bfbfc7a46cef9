"""The control lines: what the world does to the instrument."""

import gc

from seatime_sim.board.hardware import Hardware
from seatime_sim.board.world import SECOND

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_USAGE = (
    "wait SECONDS, gps on, gps off, level, glitch, power-cut, clock-stop, temperature CELSIUS, "
    "battery VOLTS, truth, quit"
)
_LONGEST_WAIT_S = 1e9


class PowerCut(BaseException):
    """Unwinds the firmware. Not an Exception, since no firmware can catch a power cut."""


class Controls:
    """Starts what a control line asks for. It is done once true time reaches ``until``."""

    def __init__(self, hardware: Hardware) -> None:
        self.until = 0
        self.extras: dict[str, Any] | None = None  # more keys for the answer that is owed
        self._hardware = hardware

    def begin(self, line: str) -> None:
        self.extras = {}
        try:
            self._apply(line.split() or [""], self.extras)
        except (ValueError, IndexError):
            self.extras["error"] = "Cannot do '%s'. The control lines are: %s." % (line, _USAGE)

    def _apply(self, words: list[str], extras: "dict[str, Any]") -> None:
        hardware = self._hardware
        world = hardware.world
        verb = words[0]
        if verb == "wait":
            self.until = world.now + int(_number(words[1], 0, _LONGEST_WAIT_S) * SECOND)
        elif verb == "gps" and words[1] in ("on", "off"):
            hardware.receiver.in_view = words[1] == "on"
        elif verb in hardware.switches:
            extras["event_utc"] = world.utc_text()
            self.until = hardware.switches[verb].raised_at = world.now + 1
        elif verb == "temperature":
            hardware.rtc.settle()
            world.temperature_c = _number(words[1], -40, 85)
        elif verb == "battery":
            world.battery_v = _number(words[1], 0, 30)
        elif verb == "clock-stop":
            hardware.rtc.lose_power()
        elif verb == "power-cut":
            raise PowerCut
        elif verb == "wear":
            gc.collect()
            extras["most_erases"] = max(hardware.flash.erases)
            extras["free_heap_bytes"] = gc.mem_free() if hasattr(gc, "mem_free") else None
        elif verb not in ("truth", "quit"):
            raise ValueError


def _number(text: str, low: float, high: float) -> float:
    value = float(text)
    if not low <= value <= high:
        raise ValueError
    return value

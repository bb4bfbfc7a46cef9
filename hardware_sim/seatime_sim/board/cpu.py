"""The controller's sense of time: its crystal, and interrupts served one after another."""

import sys

from seatime_sim.board.world import Dice, World

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

MICROPYTHON = sys.implementation.name == "micropython"
if MICROPYTHON:
    from micropython import heap_lock, heap_unlock
else:
    heap_lock = heap_unlock = int

TICKS_MASK = (1 << 30) - 1
_HANDLER_NS = 30_000


class Interrupt:
    """A pin's handler. Edges up to ``served`` have been dealt with."""

    def __init__(self, pin: "Any", handler: "Any", source: "Any", served: int) -> None:
        self.pin = pin
        self.handler = handler
        self.source = source
        self.served = served


class Cpu:
    """Moves true time on, and runs the handlers of the edges that it passes."""

    def __init__(self, world: World, dice: Dice) -> None:
        self.interrupts: dict[int, Interrupt] = {}
        self.on_stall: Callable[[int], None] | None = None
        self._world = world
        self._dice = dice
        self._crystal_ppb = dice.between(-30_000, 30_000)
        self._frozen_us = -1
        self.restart()

    def restart(self) -> None:
        self.interrupts = {}
        self.on_stall = None
        self._booted = self._world.now
        # Not zero, so that some seeds meet the wrap in the middle of their first measurement.
        self._offset_us = TICKS_MASK - self._dice.between(0, 120_000_000)

    def ticks_us(self) -> int:
        return self._frozen_us if self._frozen_us >= 0 else self._counted_us() & TICKS_MASK

    def ticks_ms(self) -> int:
        return self._counted_us() // 1000 & TICKS_MASK

    def true_ns(self, counted_us: int) -> int:
        """How long the crystal takes to count this far."""
        return counted_us * 1000 - counted_us * self._crystal_ppb // 1_000_000

    def run_until(self, until: int, wake: bool = False) -> bool:
        """Let time pass. With ``wake``, stop after the first interrupt and say so."""
        world = self._world
        while True:
            first, first_at = None, until + 1
            for interrupt in self.interrupts.values():
                at = interrupt.source.next_edge(interrupt.served)
                if at is not None and at < first_at:
                    first, first_at = interrupt, at
            if first is None:
                world.now = max(world.now, until)
                return False
            first.served = world.now = max(world.now, first_at)  # edges while masked merge
            self._serve(first)
            if wake:
                return True

    def stall(self, duration_ns: int) -> None:
        """A flash write: time passes with interrupts masked."""
        if self.on_stall:
            self.on_stall(duration_ns)
        self._world.now += duration_ns

    def _serve(self, interrupt: Interrupt) -> None:
        held_up = self._dice.between(0, 19) == 0
        self._world.now += self._dice.between(15_000, 100_000 if held_up else 25_000)
        self._frozen_us = self.ticks_us()
        heap_lock()  # as on a board, a hard handler that allocates raises MemoryError
        try:
            interrupt.handler(interrupt.pin)
        finally:
            heap_unlock()
            self._frozen_us = -1
        self._world.now += _HANDLER_NS

    def _counted_us(self) -> int:
        elapsed_us = (self._world.now - self._booted) // 1000
        return self._offset_us + elapsed_us + elapsed_us * self._crystal_ppb // 1_000_000_000

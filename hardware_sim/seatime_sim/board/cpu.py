"""The controller's sense of time: its crystal, its watchdog, and interrupts served in turn."""

import sys

from seatime_sim.board.world import Dice, PowerCut, World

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
NEVER = (1 << 62) - 1
POWER_ON, WATCHDOG = 1, 3  # `machine.reset_cause` on an RP2040
_HANDLER_NS = 30_000
# These are as the emulator shows them, for MicroPython 1.28 on a Pico.
_COLD_NS = 53_000, 63_000  # from an edge to its stamp, with the handler's code in the flash
_WARM_NS = 25_000, 35_000  # and with that code still in the flash cache
_HELD_UP_NS = 138_000
_WARM_FOR_NS = 3_500_000  # after a handler, and while a poll runs
_WAKING_NS = 600_000  # from an edge in `lightsleep` until the clocks are back
LOST_US = 27, 125  # of ticks at each wake, as the timer runs from the ring oscillator


class Interrupt:
    """A handler, and the true time of its source's next edge."""

    def __init__(self, pin: "Any", handler: "Any", source: "Any", hard: bool) -> None:
        self.pin = pin
        self.handler = handler
        self.source = source
        self.hard = hard
        self.due = NEVER


class Cpu:
    """Moves true time on, and runs the handlers of the edges that it passes."""

    def __init__(self, world: World, dice: Dice) -> None:
        self.reset_cause = POWER_ON
        self.powered = True
        self._world = world
        self._dice = dice
        self._crystal_ppb = dice.between(-30_000, 30_000)
        self._frozen_us = -1
        self._warm_until = 0
        self.wakes = 0
        self.woke_at = 0
        self.lost_us = LOST_US
        self.pins_wake = True
        self.restart()

    def restart(self) -> None:
        self.drop_handlers()
        self.powered = True
        self.asleep = False
        self.has_slept = False  # the first `lightsleep` changes the clock of the UARTs
        self.watchdog_due = NEVER
        self._booted = self._world.now
        # Not zero, so that some seeds meet the wrap in the middle of their first measurement.
        self._offset_us = TICKS_MASK - self._dice.between(0, 120_000_000)

    def drop_handlers(self) -> None:
        self._interrupts: dict[int, Interrupt] = {}
        self._first_due = NEVER
        self.on_stall: Callable[[int], None] | None = None

    def cut_power(self, cause: int = POWER_ON) -> None:
        self.powered, self.reset_cause = False, cause
        raise PowerCut

    def attach(self, key: int, interrupt: Interrupt | None) -> None:
        """Set or remove the handler of a pin or a timer."""
        self._interrupts.pop(key, None)
        if interrupt:
            self._interrupts[key] = interrupt
            interrupt.due = interrupt.source.next_edge(self._world.now) or NEVER
        self._find_first()

    def rewire(self) -> None:
        """Call when a source has changed. An edge that waits to be served still does."""
        now = self._world.now
        for interrupt in self._interrupts.values():
            if interrupt.due > now:
                interrupt.due = interrupt.source.next_edge(now) or NEVER
        self._find_first()

    def ticks_us(self) -> int:
        return self._counted_us() & TICKS_MASK

    def ticks_ms(self) -> int:
        return self._counted_us() // 1000 & TICKS_MASK

    def true_ns(self, counted_us: int) -> int:
        """How long the crystal takes to count this far."""
        return counted_us * 1000 - counted_us * self._crystal_ppb // 1_000_000

    def resume(self) -> None:
        """A sleep ends, and the program runs on."""
        self._wake()
        self._warm_until = self._world.now + _WARM_FOR_NS

    def run_until(self, until: int, wake: bool = False) -> bool:
        """Let time pass. With ``wake``, stop after the first interrupt and say so."""
        world = self._world
        deaf = self.asleep and not self.pins_wake
        while not deaf and self._first_due <= until and self._first_due <= self.watchdog_due:
            for interrupt in self._interrupts.values():
                if interrupt.due == self._first_due:
                    self._serve(interrupt)
                    break
            if wake:
                return True
        if until > self.watchdog_due and self.asleep:  # MicroPython's issue 17228
            raise SystemExit("The watchdog expired in lightsleep, which can lock an RP2040.")
        if until > self.watchdog_due:
            world.now = max(world.now, self.watchdog_due)
            self.cut_power(WATCHDOG)
        if until > world.now:
            world.now = until
        return False

    def stall(self, duration_ns: int) -> None:
        """A flash write: time passes with interrupts masked. They are served as it ends."""
        if self.on_stall:
            self.on_stall(duration_ns)
        self._world.now += duration_ns
        if self._first_due <= self._world.now:
            self.run_until(self._world.now)

    def _wake(self) -> None:
        if self.asleep:
            self.asleep, self.has_slept = False, True
            self._world.now += _WAKING_NS
            self._offset_us -= self._dice.between(*self.lost_us)
            self.wakes, self.woke_at = self.wakes + 1, self._world.now

    def _find_first(self) -> None:
        first = NEVER
        for interrupt in self._interrupts.values():
            if interrupt.due < first:
                first = interrupt.due
        self._first_due = first

    def _serve(self, interrupt: Interrupt) -> None:
        world = self._world
        world.now = max(world.now, interrupt.due)  # edges that came while masked merge
        interrupt.due = interrupt.source.next_edge(world.now) or NEVER
        self._find_first()
        self._wake()
        if not interrupt.hard:
            interrupt.handler(interrupt.pin)
            return
        held_up = self._dice.between(0, 19) == 0
        least, most = _WARM_NS if world.now < self._warm_until else _COLD_NS
        world.now += self._dice.between(least, _HELD_UP_NS if held_up else most)
        self._warm_until = world.now + _WARM_FOR_NS
        self._frozen_us = self._counted_us()
        heap_lock()  # as on a board, a hard handler that allocates raises MemoryError
        try:
            interrupt.handler(interrupt.pin)
        except MemoryError:
            heap_unlock()
            raise SystemExit("A hard interrupt handler allocated memory.")
        heap_unlock()
        self._frozen_us = -1
        world.now += _HANDLER_NS

    def _counted_us(self) -> int:
        if self._frozen_us >= 0:
            return self._frozen_us
        elapsed_us = (self._world.now - self._booted) // 1000
        return self._offset_us + elapsed_us + elapsed_us * self._crystal_ppb // 1_000_000_000

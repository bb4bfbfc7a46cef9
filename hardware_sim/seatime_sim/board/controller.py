"""Boots the firmware, again after each power cut, and decides when virtual time passes.

Time runs freely while the firmware has something in hand. When it is idle, time runs only as far
as a control line asks, and otherwise stands still. It is idle in `lightsleep`, in the REPL, and in
any sleep long after the last traffic if the program never uses `lightsleep`.
"""

import gc
import json
import os
import sys

from seatime_sim.board import modules
from seatime_sim.board.controls import Controls
from seatime_sim.board.cpu import MICROPYTHON, NEVER
from seatime_sim.board.hardware import Hardware
from seatime_sim.board.line import Line
from seatime_sim.board.repl import Repl, traceback
from seatime_sim.board.world import SECOND, PowerCut

FIRMWARE_HEAP_BYTES = 128 * 1024
_NAME_POOL_BYTES = 8192  # for about 700 names of the firmware's own, at 11 bytes each
_BANNER = b"MicroPython; simulated board with RP2040\r\n"
_BOOT_NS = 300_000_000
_NAP_MS = 400
_BETWEEN_FRAMES_NS = 2 * SECOND
_SETTLED_NS = 7 * SECOND  # longer than the firmware waits for an edge
_LONGEST_LIGHTSLEEP_MS = 4_294_967


class Controller:
    """The RP2040, from power-on to power-off."""

    def __init__(self, state: str) -> None:
        with open(state + "/settings.json") as file:
            settings = json.load(file)
        self.hardware = Hardware(state, settings)
        self.line = Line(self.hardware, self.idle)
        self._controls = Controls(self.hardware)
        self._polls_only = True  # the program has not yet used `lightsleep`
        self._ballast: list[bytearray | None] = [None] * 1000
        _grow_name_pool()
        self._install(settings["files"] if self.hardware.is_new else {})

    def run(self) -> None:
        hardware = self.hardware
        modules.install(hardware, self.line, self.idle, self.sleep_us, self.lightsleep)
        while True:
            try:
                hardware.flash.mount()
                self._boot()
            except PowerCut:
                hardware.cpu.restart()
                hardware.usb.restart()
                hardware.world.now += _BOOT_NS
                for pin in list(hardware.outputs):
                    hardware.drive(pin, 0)

    def sleep_us(self, microseconds: int) -> None:
        world, cpu = self.hardware.world, self.hardware.cpu
        alarm = world.now + cpu.true_ns(microseconds) + 1000
        self._polls_only |= self.hardware.usb.powered
        if self._polls_only and world.now - self.line.active_at > _SETTLED_NS:
            self.idle(alarm, False)
        cpu.run_until(alarm)
        cpu.resume()

    def lightsleep(self, milliseconds: int) -> None:
        if milliseconds >= _LONGEST_LIGHTSLEEP_MS:
            raise ValueError("sleep too long")
        if milliseconds <= 1:
            self.sleep_us(milliseconds * 1000)
            return
        hardware = self.hardware
        world, cpu = hardware.world, hardware.cpu
        self._polls_only, cpu.asleep = False, True
        hardware.usb.sleep()
        alarm = world.now + (0 if hardware.sleep_returns else cpu.true_ns(milliseconds * 1000))
        if milliseconds <= _NAP_MS and world.now - self.line.active_at < _BETWEEN_FRAMES_NS:
            cpu.run_until(alarm, True)  # it may be part of a job
        else:
            self.idle(alarm, True)
        cpu.resume()

    def idle(self, alarm: int, wake: bool) -> None:
        """Serve control lines until the alarm, serial input or, with ``wake``, an interrupt."""
        world, cpu, controls = self.hardware.world, self.hardware.cpu, self._controls
        controls.in_lightsleep = wake
        while not cpu.run_until(min(alarm, max(world.now, controls.until)), wake):
            if world.now >= alarm:
                return
            if controls.owed:
                controls.owed = False
                controls.extras.update(self.hardware.truth())
                self.line.answer(controls.extras)
            control = self.line.listen()
            if control is None and self.line.typed_until > world.now:
                controls.until = self.line.typed_until
                continue
            if control is None:
                return
            controls.begin(control)
            if self._polls_only and "event_utc" in controls.extras:
                controls.until += _SETTLED_NS  # by then it is durable

    def _boot(self) -> None:
        """From a reset to the next soft reset."""
        for name in list(sys.modules):
            if name.startswith("seatime_device") or name.startswith("seatime_shared"):
                del sys.modules[name]
        self.hardware.cpu.drop_handlers()
        self._controls.boots += 1
        self._controls.in_repl = False
        self._polls_only = True
        self._limit_heap()
        self.line.received = b""
        self.line.set_interrupt(3)
        self.line.write(_BANNER)
        try:
            if "main.py" in os.listdir("."):
                with open("main.py") as file:
                    source = file.read()
                exec(source, {"__name__": "__main__"})
        except (Exception, KeyboardInterrupt) as error:  # noqa: BLE001 - as a board does
            if not self.hardware.cpu.powered:
                raise PowerCut
            self.line.write(traceback(error).encode())
            if not isinstance(error, KeyboardInterrupt):
                print("E:%s: %s" % (type(error).__name__, error))
        self._controls.in_repl = True
        Repl(self.line, lambda: self.idle(NEVER, False)).run()

    def _install(self, sources: dict[str, str]) -> None:
        """Put files of the host on the flash, as a factory would."""
        hosts = {name: open(source, "rb") for name, source in sources.items()}  # noqa: SIM115
        started = self.hardware.world.now
        self.hardware.flash.mount()
        for name in sorted(hosts):
            folder = name.rpartition("/")[0]
            if folder and folder not in os.listdir("."):
                os.mkdir(folder)
            with hosts[name] as source, open(name, "wb") as target:
                target.write(source.read())
        self.hardware.world.now = started

    def _limit_heap(self) -> None:
        """Take all the memory that the firmware's own board would not have.

        It is done at each boot, since a stale pointer can keep the last boot's objects alive.
        """
        ballast = self._ballast
        for index in range(len(ballast)):
            ballast[index] = None
        gc.collect()
        if not MICROPYTHON:
            return
        # Set aside in pieces, for the same reason.
        used = kept = (FIRMWARE_HEAP_BYTES - _NAME_POOL_BYTES) // 4096
        for index in range(kept):
            ballast[index] = bytearray(4096 - 64)
        for size in (16384, 1024, 192, 32):  # the small pieces fill the holes
            try:
                while used < len(ballast):
                    ballast[used] = bytearray(size)
                    used += 1
            except MemoryError:
                pass
        for index in range(kept):
            ballast[index] = None
        gc.collect()


def _grow_name_pool() -> None:
    """Have MicroPython make its next pool of names now. The firmware is charged for its share.

    Each pool is twice as large as the last, so the simulator's own names would otherwise decide
    how much heap the firmware has.
    """
    for first in range(0, 5000 if MICROPYTHON else 0, 10):  # mem_free walks the whole heap
        before = gc.mem_free()  # type: ignore[attr-defined]
        for number in range(first, first + 10):
            getattr(gc, "name%d" % number, None)
        if before - gc.mem_free() > _NAME_POOL_BYTES:  # type: ignore[attr-defined]
            return

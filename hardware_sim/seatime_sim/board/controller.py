"""Boots the firmware, again after each power cut, and decides when virtual time passes.

Time runs freely while the firmware is awake. When it goes into `lightsleep` it has nothing in
hand: time then runs only as far as a control line asks, and otherwise stands still.
"""

import gc
import json
import os
import sys

from seatime_sim.board import modules
from seatime_sim.board.controls import Controls, PowerCut
from seatime_sim.board.cpu import MICROPYTHON
from seatime_sim.board.hardware import Hardware
from seatime_sim.board.line import Line

FIRMWARE_HEAP_BYTES = 128 * 1024
_MAIN = b"from seatime_device.main import run\n\nrun()\n"
_BANNER = b"MicroPython; simulated board with RP2040\r\n"
_BOOT_NS = 300_000_000
_WAKE_NS = 20_000


class Controller:
    """The RP2040, from power-on to power-off."""

    def __init__(self, state: str) -> None:
        with open(state + "/settings.json") as file:
            settings = json.load(file)
        self.hardware = Hardware(state, settings)
        self.line = Line(self.hardware)
        self._controls = Controls(self.hardware)
        self._ballast: list[bytearray | None] = []
        self._flash_if_blank(settings["firmware"])

    def run(self) -> None:
        modules.install(self)
        self._limit_heap()
        while True:
            try:
                self._boot()
            except PowerCut:
                self.hardware.flash.power_off()
                self.hardware.cpu.restart()
                self.hardware.world.now += _BOOT_NS
                self.hardware.flash.mount()

    def sleep_us(self, microseconds: int) -> None:
        cpu = self.hardware.cpu
        cpu.run_until(self.hardware.world.now + cpu.true_ns(microseconds) + 1000)

    def lightsleep(self, milliseconds: int) -> None:
        world, cpu, controls = self.hardware.world, self.hardware.cpu, self._controls
        alarm = world.now + cpu.true_ns(milliseconds * 1000) + _WAKE_NS
        while not cpu.run_until(min(alarm, max(world.now, controls.until)), wake=True):
            if world.now >= alarm:
                return
            if controls.extras is not None:
                controls.extras.update(self.hardware.truth())
                self.line.answer(controls.extras)
                controls.extras = None
            control = self.line.listen()
            if control is None:
                return
            controls.begin(control)

    def _boot(self) -> None:
        for name in list(sys.modules):
            if name.startswith("seatime_device") or name.startswith("seatime_shared"):
                del sys.modules[name]
        gc.collect()
        self.line.received = b""
        self.line.set_interrupt(3)
        self.line.write(_BANNER)
        with open("main.py") as file:
            source = file.read()
        exec(source, {"__name__": "__main__"})
        raise SystemExit("The firmware returned.")

    def _flash_if_blank(self, firmware: dict[str, str]) -> None:
        files = {}
        for name, source in firmware.items():
            with open(source, "rb") as file:
                files[name] = file.read()
        files["main.py"] = _MAIN
        started = self.hardware.world.now
        self.hardware.flash.mount()
        if "main.py" not in os.listdir("."):
            for folder in ("lib", "lib/seatime_device", "lib/seatime_shared"):
                try:
                    os.mkdir(folder)
                except OSError:
                    pass
            for name in sorted(files):
                with open(name, "wb") as target:
                    target.write(files[name])
        self.hardware.world.now = started

    def _limit_heap(self) -> None:
        """Take all the memory that the firmware's own board would not have."""
        if not MICROPYTHON:
            return
        self._ballast = [None] * 8000
        # Set aside in pieces: one stale pointer would keep a single block from being collected.
        used = kept = FIRMWARE_HEAP_BYTES // 4096
        gc.collect()
        for index in range(kept):
            self._ballast[index] = bytearray(4096 - 32)
        for size in (16384, 1024, 64):  # the small pieces fill the holes
            try:
                while True:
                    self._ballast[used] = bytearray(size)
                    used += 1
            except MemoryError:
                pass
        for index in range(kept):
            self._ballast[index] = None

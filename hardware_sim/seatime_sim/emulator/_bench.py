"""The emulated board on its bench: it serves the deck and the control lines, and keeps the time.

Time runs for as long as a control line asks, and for a little after each byte to or from the deck.
Otherwise it stands still.
"""

import json
import queue
import sys
import threading
from base64 import b64encode
from collections import deque
from pathlib import Path

from seatime_sim.board.controls import Controls
from seatime_sim.board.cpu import NEVER
from seatime_sim.board.hardware import Hardware
from seatime_sim.board.world import SECOND, Dice
from seatime_sim.emulator._chip import Chip

_AFTER_FRAME_NS = 2500 * 10**6  # a job speaks every second
_AFTER_TEXT_NS = 300 * 10**6  # short, or a watchdog would end a long talk with the REPL
_DURABLE_NS = 7 * SECOND  # longer than the firmware waits for an edge
_LONGEST_RUN_NS = 30 * SECOND  # with no wait; after that, a program is taken to be in a loop
_SLICE_NS = SECOND // 4
_UNPLUGGED_AFTER_NS = 10 * SECOND
_PIECE_BYTES = 1536


class _Hardware(Hardware):
    def fit_controller(self, state: str, dice: Dice) -> None:
        """The chip is fitted later, as it needs the wires."""


class _Controls(Controls):
    """The control lines that act on the chip itself."""

    def __init__(self, hardware: Hardware, chip: Chip, image_bytes: int) -> None:
        super().__init__(hardware)
        self._chip = chip
        self._image_bytes = image_bytes
        self._usb_stays = False

    def begin(self, line: str) -> None:
        if line.split()[:1] in (["adc-fails"], ["hang"], ["fill"], ["sleep"], ["micropython"]):
            self.owed = True
            self.extras = {"error": f"'{line}' works only in the simulator, without --image."}
            return
        super().begin(line)
        if "event_utc" in self.extras:
            self.until += _DURABLE_NS
        usb = self._hardware.usb
        long = self.until - self._world.now > _UNPLUGGED_AFTER_NS
        if long and not self._usb_stays and usb.pulled_at == NEVER:
            usb.plug(False)  # as for a deployment

    def do_usb(self, state: str) -> None:
        super().do_usb(state)
        self._usb_stays = state != "off"
        self.until += _SLICE_NS

    def do_cut_at_write(self, number: str, how: str = "") -> None:
        self._chip.order("cut", int(number), bool(("", "torn").index(how)))

    def do_format(self) -> None:
        self._chip.order("wipe", self._image_bytes)
        self.do_power_cut()

    def do_board(self) -> None:
        self.in_lightsleep = self._chip.asleep
        self.extras.update(self._chip.order("counts"), boots=self._chip.boots)
        self.add_wires()


class Bench:
    """It talks to the host in the same lines of text as the fast simulator's board."""

    def __init__(self, state: str) -> None:
        settings = json.loads(Path(state, "settings.json").read_text("utf-8"))
        self._hardware = hardware = _Hardware(state, settings)
        self._world = hardware.world
        self._chip = chip = Chip(hardware, state, settings)
        hardware.cpu = chip  # type: ignore[assignment]
        hardware.deck.hear = lambda data: self._print(data) if hardware.deck_on_uart else None
        self._controls = _Controls(hardware, chip, settings["image_bytes"])
        self._inbox: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._quiet_at = 0
        if hardware.is_new and settings["files"]:
            self._install(settings["files"])
        chip.boots = 0
        chip.cut_power()

    def run(self) -> None:
        threading.Thread(target=self._read, daemon=True).start()
        controls = self._controls
        waiting: deque[str] = deque()  # control lines, which begin when the board is idle
        while True:
            busy = self._run_on()
            if not busy and controls.owed:
                controls.owed = False
                self._hardware.save()
                print("C:" + json.dumps(controls.extras | self._hardware.truth()))
            if not busy and waiting:
                controls.begin(waiting.popleft())
            elif not (busy and self._inbox.empty()):
                line = self._inbox.get()
                if line[:1] == "C":
                    waiting.append(line[1:])
                elif line[:1] == "S":
                    self._type(bytes.fromhex(line[1:]))
                else:
                    break
        self._hardware.save()
        self._chip.close()

    def _read(self) -> None:
        while (line := sys.stdin.readline().strip())[:1] in ("C", "S"):
            self._inbox.put(line)
        self._inbox.put("")

    def _run_on(self) -> bool:
        """Run the chip a little, if there is cause to. Returns whether there was."""
        chip, usb, now = self._chip, self._hardware.usb, self._world.now
        until = max(self._controls.until, self._quiet_at, chip.origin + _SLICE_NS)
        if now >= until + (0 if chip.waiting else _LONGEST_RUN_NS):
            return False
        if now < usb.pulled_at:
            until = min(until, usb.pulled_at)
        powered = usb.powered
        printed = chip.run(max(until, now), _SLICE_NS)
        if printed and not self._hardware.deck_on_uart:
            self._print(printed)
        if usb.powered != powered:
            chip.rewire()
        return True

    def _note_traffic(self, data: bytes) -> None:
        after_ns = _AFTER_FRAME_NS if b"~" in data else _AFTER_TEXT_NS
        self._quiet_at = max(self._quiet_at, self._world.now + after_ns)

    def _print(self, data: bytes) -> None:
        self._note_traffic(data)
        self._hardware.save()  # what the firmware acknowledges must outlast this process
        print("S:" + data.hex())

    def _type(self, data: bytes) -> None:
        hardware = self._hardware
        self._note_traffic(data)
        if hardware.deck_on_uart:
            hardware.type_on_uart(data, self._chip.asleep)
        elif not hardware.usb.pulled:
            if not hardware.usb.powered:  # whoever uses the port has plugged the cable in
                pulled_at = hardware.usb.pulled_at
                hardware.usb.plug(True)
                hardware.usb.pulled_at = pulled_at
                self._chip.rewire()
            self._chip.order("type", data.hex())

    def _install(self, sources: dict[str, str]) -> None:
        """Put files on the flash through the raw REPL, before the scenario's time begins."""
        started = self._world.now
        self._hardware.usb.plug(True)
        self._chip.cut_power()
        self._exchange(b"\r\x01", b"raw REPL; CTRL-B to exit\r\n>")
        steps = ["import os; from binascii import a2b_base64 as d"]
        steps += [f"os.mkdir({name!r})" for name in {n.rpartition("/")[0] for n in sources} if name]
        for name, source in sorted(sources.items()):
            data = Path(source).read_bytes()
            steps.append(f"f = open({name!r}, 'wb')")
            pieces = (data[at : at + _PIECE_BYTES] for at in range(0, len(data), _PIECE_BYTES))
            steps += [f"f.write(d({b64encode(piece)!r}))" for piece in pieces] + ["f.close()"]
        for step in steps:
            if complaint := self._exchange(step.encode() + b"\x04", b"\x04>").split(b"\x04")[1]:
                raise SystemExit(f"The firmware could not be installed: {complaint.decode()}")
        self._hardware.usb.plug(False)
        self._world.now = started

    def _exchange(self, typed: bytes, prompt: bytes) -> bytes:
        self._chip.order("type", typed.hex())
        printed, deadline = b"", self._world.now + _LONGEST_RUN_NS
        while not printed.endswith(prompt):
            if self._world.now >= deadline:
                raise SystemExit("No MicroPython prompt answers. Is this a Pico's MicroPython?")
            printed += self._chip.run(deadline, _SLICE_NS)
        return printed

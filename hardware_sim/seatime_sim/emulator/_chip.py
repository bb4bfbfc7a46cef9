"""The RP2040 in Node, as Python sees it: orders to it, and answers to what it asks of the world."""

import json
import runpy
import subprocess
from pathlib import Path
from typing import Any

from seatime_sim.board import hardware as wiring
from seatime_sim.board.hardware import Hardware
from seatime_sim.board.wires import PULSE_NS
from seatime_sim.board.world import SECOND, Dice
from seatime_sim.emulator._prepare import FLASH_FILE

_MAIN = Path(__file__).parent / "js/main.js"
_EVENT_PULSE_NS = 10_000_000
_DS3231_REGISTERS = 0x13
_OVERRUN_NS = 100_000_000  # how far past its time a run may go, to end at a wait


class Chip:
    """It stands where the fast simulator has its `Cpu`. ``origin`` is the time of its reset."""

    def __init__(self, hardware: Hardware, state: str, settings: dict[str, Any]) -> None:
        self.boots = 0
        self.asleep = self.waiting = False
        self.origin = 0
        self._hardware = hardware
        self._world = hardware.world
        self._stale = True
        self._node = subprocess.Popen(
            [settings["node"], str(_MAIN)], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        long_pulses = wiring.PPS_PIN, wiring.CLOCK_PIN
        pins = {
            "pulses": [
                (pin, rising, PULSE_NS if pin in long_pulses else _EVENT_PULSE_NS)
                for pin, (_, rising) in hardware.wires.items()
                if pin != wiring.USB_PIN
            ],
            "outputs": [(wiring.DEFER_PIN, 0), (wiring.SHED_PIN, 0), (wiring.SCL_PIN, 1)],
            "usbPin": wiring.USB_PIN,
            "sdaPin": wiring.SDA_PIN,
        }
        self._send(
            {
                "rp2040js": settings["rp2040js"],
                "rom": runpy.run_path(settings["rom"])["BOOTROM_B1"],
                "flash": str(Path(state, FLASH_FILE)),
                "uniqueId": hardware.unique_id.hex(),
                "crystalPpb": Dice(hardware.seed + 1).between(-30_000, 30_000),
                "wiring": pins,
            }
        )

    def rewire(self) -> None:
        """Call when the world has changed."""
        self._stale = True

    def cut_power(self, by_watchdog: bool = False) -> None:
        self.origin, self.boots = self._world.now, self.boots + 1
        self.asleep, self.waiting, self._stale = False, False, True
        for pin in (wiring.DEFER_PIN, wiring.SHED_PIN):
            self._hardware.drive(pin, 0)
        self.order("reset", by_watchdog)

    def run(self, until: int, awake_ns: int) -> bytes:
        """Let time pass to ``until``, or less far if the board prints. Returns what it printed.

        It also returns after ``awake_ns`` unless it is asleep, so that the deck can be heard.
        """
        if self._stale:
            self.order("rewire", self._inputs())
            self._stale = False
        if not self.asleep:
            until = min(until, self._world.now + awake_ns)
        ran = self.order("run", until - self.origin, until - self.origin + _OVERRUN_NS)
        self._world.now = max(self.origin + int(ran["now"]), until if ran["arrived"] else 0)
        self.asleep, self.waiting = ran["asleep"], ran["waiting"]
        if ran["stopped"]:
            self.cut_power(ran["stopped"] == "watchdog")
        return bytes.fromhex(ran["printed"])

    def order(self, *words: object) -> Any:
        """Have Node do one of the orders in main.js."""
        assert self._node.stdout
        self._send(words)
        while line := self._node.stdout.readline():
            name, first, *values = json.loads(line)
            if name == "done":
                return first
            self._world.now = self.origin + int(first)
            self._send(getattr(self, "_" + name)(*values))
        raise SystemExit("The emulator has ended.")

    def close(self) -> None:
        self._node.communicate()

    def _send(self, message: object) -> None:
        assert self._node.stdin
        self._node.stdin.write(json.dumps(message).encode() + b"\n")
        self._node.stdin.flush()

    def _inputs(self) -> dict[str, Any]:
        hardware, supply = self._hardware, self._hardware.supply
        sag_end = supply.sag_until
        return {
            "usb": hardware.usb.powered,
            "usbStalled": hardware.usb.stalled,
            "sda": bool(hardware.level(wiring.SDA_PIN)),
            "clockAnswers": hardware.rtc.answers,
            "battery": (supply.code(self._world.now), sag_end - self.origin, supply.code(sag_end)),
        }

    # What the chip may ask.

    def _next_edge(self, pin: int) -> int | None:
        # The chip asks at an edge, and after years its time is rounded to some nanoseconds.
        edge = self._hardware.wires[pin][0].next_edge(self._world.now + 100 * (not self._stale))
        return None if edge is None else int(edge - self.origin)

    def _listen(self, uart: int) -> tuple[int, list[tuple[int, int]], int | None]:
        """The far end's baud rate, its coming bytes with their times, and when to ask again."""
        talker, now = self._hardware.talkers[uart], self._world.now
        endless = talker is self._hardware.receiver
        until = ((now + 100) // SECOND + (1 if endless else 60)) * SECOND
        coming = [
            (at - self.origin, byte)
            for start, byte_ns, data in talker.bursts(now, until - 1)
            for index, byte in enumerate(data)
            if now < (at := start + (index + 1) * byte_ns) <= until
        ]
        return talker.baud, coming, until - self.origin if endless else None

    def _say(self, uart: int, data: str) -> None:
        self._hardware.talkers[uart].hear(bytes.fromhex(data))

    def _read_clock(self) -> list[int]:
        return list(self._hardware.rtc.read(0, _DS3231_REGISTERS))

    def _write_clock(self, first_byte_at: float, written: list[int]) -> None:
        self._world.now = self.origin + int(first_byte_at)
        self._hardware.rtc.write(written[0], bytes(written[1:]))

    def _drive(self, pin: int, level: bool) -> dict[str, Any]:
        stale = self._stale
        self._hardware.drive(pin, int(level))
        self._stale = stale  # the chip asks again by itself
        return self._inputs()

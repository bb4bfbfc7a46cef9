"""The board's parts, put together from the scenario, and what of them outlasts the process."""

import json
import sys

from seatime_sim.board.cpu import MICROPYTHON, Cpu
from seatime_sim.board.receiver import Receiver
from seatime_sim.board.rtc import Recorder, Rtc
from seatime_sim.board.storage import FolderFlash, LittleFlash
from seatime_sim.board.wires import Supply, Switch
from seatime_sim.board.world import Dice, World

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_STATE_VERSION = 1
_RECORDER_OFF_NS = 200_000_000  # a recorder is set by its own means, and not this well
PPS_PIN, CLOCK_PIN, LEVEL_PIN, GLITCH_PIN, SAG_PIN, DEFER_PIN, SHED_PIN = 2, 3, 6, 7, 8, 9, 10
USB_PIN = 24


class Hardware:
    """Everything that the firmware can touch."""

    def __init__(self, state: str, settings: "dict[str, Any]") -> None:
        try:
            self._file = open(state + "/world.json", "r+")  # noqa: SIM115
            saved = json.loads(self._file.read() or "{}")
        except OSError:
            self._file = open(state + "/world.json", "w")  # noqa: SIM115
            saved = {}
        if saved and (saved["version"], saved["runtime"]) != (_STATE_VERSION, settings["runtime"]):
            raise SystemExit("%s was made by another runtime or release." % state)
        self.is_new = not saved
        self.seed: int = saved.get("seed", settings["seed"])
        dice = Dice(self.seed)
        drawn_ppm = dice.between(-500, 500) / 1000
        drift_ppm = drawn_ppm if settings["drift_ppm"] is None else settings["drift_ppm"]
        self._fixed = {
            "version": _STATE_VERSION,
            "runtime": settings["runtime"],
            "seed": self.seed,
            "start": settings["start_ns"],
            "rates": [drift_ppm, settings["ppm_per_c"], settings["ageing_ppm_per_year"]],
            "recorder": settings["recorder"],
        }
        fixed = self._fixed = {name: saved.get(name, new) for name, new in self._fixed.items()}
        self.world = world = World(fixed["start"], settings["leaps_s"])
        self.rtc = (Recorder if fixed["recorder"] else Rtc)(world, *fixed["rates"])
        if fixed["recorder"]:
            self.rtc.count = world.now + dice.between(-_RECORDER_OFF_NS, _RECORDER_OFF_NS)
        bursts = settings.pop("bursts")
        self.receiver = Receiver(world, self.seed, bursts and [bytes.fromhex(b) for b in bursts])
        self._kept = (
            (world, ("now", "temperature_c", "battery_v")),
            (self.rtc, ("since", "count", "control", "status", "alarms")),
        )
        for part, names in self._kept if saved else ():
            for name in names:
                setattr(part, name, saved[name])
        self.cpu = cpu = Cpu(world, dice)
        self.flash = LittleFlash(int(sys.argv[2]), cpu) if MICROPYTHON else FolderFlash(state, cpu)
        self.switches = {"level": Switch(), "glitch": Switch()}
        self.supply = Supply(world)
        self.usb = Switch()  # the cable's power, which is on while ``raised_at`` is set
        self.outputs: dict[int, int] = {}
        self.adc_fails = 0  # how many of its next readings raise
        self.hangs = False  # whether its next reading never returns
        # pin: (what drives it, whether the rising edge is the one that counts)
        self.wires: dict[int, tuple[Any, bool]] = {
            PPS_PIN: (self.receiver, True),
            CLOCK_PIN: (self.rtc, fixed["recorder"]),
            LEVEL_PIN: (self.switches["level"], True),
            GLITCH_PIN: (self.switches["glitch"], True),
            SAG_PIN: (self.supply, False),
            USB_PIN: (self.usb, True),
        }

    def drive(self, pin: int, level: int) -> None:
        """Set an output. The simulated logger puts off its regular levelling when told to."""
        self.outputs[pin] = level
        if pin == DEFER_PIN:
            self.switches["level"].held = bool(level)
            self.cpu.rewire()

    def level(self, pin: int) -> int:
        return int(self.usb.raised_at > 0) if pin == USB_PIN else self.outputs.get(pin, 0)

    def save(self) -> None:
        """Write the world and the clock to the state folder, where the flash already is."""
        saved = {name: getattr(part, name) for part, names in self._kept for name in names}
        saved.update(self._fixed)
        text = json.dumps(saved)
        self._file.seek(0)
        self._file.write(text + " " * (512 - len(text)))  # one short write, over the whole old one
        self._file.flush()

    def truth(self) -> "dict[str, Any]":
        skew_ns = self.rtc.reading(self.world.now) - self.world.utc_ns()
        return {"utc": self.world.utc_text(), "true_skew_s": skew_ns / 1e9}

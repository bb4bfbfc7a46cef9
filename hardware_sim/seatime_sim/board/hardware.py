"""The board's parts, put together from the scenario, and what of them outlasts the process."""

import json

from seatime_sim.board.cpu import MICROPYTHON, Cpu
from seatime_sim.board.receiver import Receiver
from seatime_sim.board.rtc import Rtc
from seatime_sim.board.storage import FolderFlash, LittleFlash
from seatime_sim.board.world import Dice, World

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_STATE_VERSION = 1
PPS_PIN, CLOCK_PIN, LEVEL_PIN, GLITCH_PIN = 2, 3, 6, 7


class Switch:
    """A line that the logger raises."""

    def __init__(self) -> None:
        self.raised_at = 0

    def next_edge(self, after: int) -> int | None:
        return self.raised_at if self.raised_at > after else None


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
        self._runtime = settings["runtime"]
        self.seed: int = saved.get("seed", settings["seed"])
        dice = Dice(self.seed)
        drawn_ppm = dice.between(-500, 500) / 1000
        drift_ppm = drawn_ppm if settings["drift_ppm"] is None else settings["drift_ppm"]
        rates = [drift_ppm, settings["ppm_per_c"], settings["ageing_ppm_per_year"]]
        self._rates = saved.get("rates", rates)
        self.world = World(saved.get("start", settings["start_ns"]), settings["leaps_s"])
        self.rtc = Rtc(self.world, *self._rates)
        bursts = settings["bursts"] and [bytes.fromhex(burst) for burst in settings["bursts"]]
        self.receiver = Receiver(self.world, self.seed, bursts)
        self._kept = (
            (self.world, ("now", "temperature_c", "battery_v")),
            (self.rtc, ("since", "count", "control", "status")),
        )
        for part, names in self._kept if saved else ():
            for name in names:
                setattr(part, name, saved[name])
        self.cpu = Cpu(self.world, dice)
        self.flash = (LittleFlash if MICROPYTHON else FolderFlash)(state, self.cpu)
        self.switches = {"level": Switch(), "glitch": Switch()}
        self.outputs: dict[int, int] = {}
        # pin: (what drives it, whether the rising edge is the one that counts)
        self.wires: dict[int, tuple[Any, bool]] = {
            PPS_PIN: (self.receiver, True),
            CLOCK_PIN: (self.rtc, False),
            LEVEL_PIN: (self.switches["level"], True),
            GLITCH_PIN: (self.switches["glitch"], True),
        }

    def save(self) -> None:
        """Write the flash and the clock to the state folder."""
        self.flash.save()
        saved = {name: getattr(part, name) for part, names in self._kept for name in names}
        saved.update(version=_STATE_VERSION, runtime=self._runtime, seed=self.seed)
        saved.update(start=self.world.start, rates=self._rates)
        text = json.dumps(saved)
        self._file.seek(0)
        self._file.write(text + " " * (512 - len(text)))  # one short write, over the whole old one
        self._file.flush()

    def truth(self) -> "dict[str, Any]":
        skew_ns = self.rtc.reading(self.world.now) - self.world.utc_ns()
        return {"utc": self.world.utc_text(), "true_skew_s": skew_ns / 1e9}

"""The board's parts, put together from the scenario, and what of them outlasts the process."""

import json
import sys

from seatime_sim.board.cpu import MICROPYTHON, Cpu
from seatime_sim.board.receiver import Receiver
from seatime_sim.board.rtc import Recorder, Rtc
from seatime_sim.board.storage import FolderFlash, LittleFlash
from seatime_sim.board.talkers import AtomicClock, Talker
from seatime_sim.board.usb import Usb
from seatime_sim.board.wires import Supply, Switch
from seatime_sim.board.world import Dice, World

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_STATE_VERSION = 1
_RECORDER_OFF_NS = 200_000_000  # a recorder is set by its own means, and not this well
PPS_PIN, CLOCK_PIN, LEVEL_PIN, GLITCH_PIN, SAG_PIN, DEFER_PIN, SHED_PIN = 2, 3, 6, 7, 8, 9, 10
SDA_PIN, SCL_PIN, CONSOLE_RX_PIN, USB_PIN = 4, 5, 21, 24
_DECK_BAUD = 115200
_DECK_REPEAT_NS = 300_000_000
_SAVED_BYTES = 1024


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
        config = settings["config"]
        self._fixed = {
            "version": _STATE_VERSION,
            "runtime": settings["runtime"],
            "seed": self.seed,
            "start": settings["start_ns"],
            "rates": [drift_ppm, settings["ppm_per_c"], settings["ageing_ppm_per_year"]],
            "recorder": config.get("clock") == "counted",
            "atomic": config.get("clock") == "sa45s",
            "gps_baud": config.get("gps_baud", 9600),
            "pps_rising": config.get("pps_rising", True),
            "uart_console": config.get("console_uart") is not None,
        }
        fixed = self._fixed = {name: saved.get(name, new) for name, new in self._fixed.items()}
        self.world = world = World(fixed["start"], settings["leaps_s"])
        kind = AtomicClock if fixed["atomic"] else Recorder if fixed["recorder"] else Rtc
        self.rtc = kind(world, *fixed["rates"])
        if fixed["recorder"]:
            self.rtc.count = world.now + dice.between(-_RECORDER_OFF_NS, _RECORDER_OFF_NS)
        bursts = settings.pop("bursts")
        bursts = bursts and [bytes.fromhex(burst) for burst in bursts]
        self.receiver = Receiver(world, self.seed, bursts, fixed["gps_baud"])
        self.deck = Talker(world, _DECK_BAUD, lambda _: None)
        self.deck_on_uart: bool = fixed["uart_console"]
        self.talkers: tuple[Any, Any] = self.receiver, self.deck  # on UART 0 and UART 1
        if isinstance(self.rtc, AtomicClock):
            self.rtc.next_input_pulse = self.receiver.next_edge
            self.talkers = self.receiver, self.rtc.port
        self._kept = (
            (world, ("now", "temperature_c", "battery_v")),
            (self.rtc, ("since", "count", "control", "status", "alarms")),
        )
        for part, names in self._kept if saved else ():
            for name in names:
                setattr(part, name, saved[name])
        self.fit_controller(state, dice)
        self.switches = {"level": Switch(), "glitch": Switch()}
        self.supply = Supply(world)
        self.usb = Usb(world)
        self.micropython = [1, 28, 0]  # the version that the board gives, and hangs as
        self.sleep_returns = False  # whether `lightsleep` returns at once
        self.blocked_ns = 0  # for how long writes to the console have held up the program
        self.outputs: dict[int, int] = {}
        self.adc_fails = 0  # how many of its next readings raise
        self.hangs = False  # whether its next reading never returns
        # pin: (what drives it, whether the rising edge is the one that counts)
        self.wires: dict[int, tuple[Any, bool]] = {
            PPS_PIN: (self.receiver, fixed["pps_rising"]),
            CLOCK_PIN: (self.rtc, kind is not Rtc),
            LEVEL_PIN: (self.switches["level"], True),
            GLITCH_PIN: (self.switches["glitch"], True),
            SAG_PIN: (self.supply, False),
            CONSOLE_RX_PIN: (self.deck, False),
            USB_PIN: (self.usb, True),
        }

    def fit_controller(self, state: str, dice: Dice) -> None:
        self.cpu = cpu = Cpu(self.world, dice)
        self.flash = LittleFlash(int(sys.argv[2]), cpu) if MICROPYTHON else FolderFlash(state, cpu)

    @property
    def unique_id(self) -> bytes:
        return b"sim" + (self.seed & 0xFFFFFFFF).to_bytes(5, "big")

    def type_on_uart(self, data: bytes, asleep: bool) -> int:
        """The deck sends these bytes. Returns the true time by which they have long arrived.

        A sleeping board loses them. The deck's repeat is put in here, as virtual time would
        otherwise run on until the board was asleep again.
        """
        for delay_ns in (1, _DECK_REPEAT_NS) if asleep else (1,):
            self.deck.say(data, self.world.now + delay_ns)
        self.cpu.rewire()
        return self.world.now + 2 * _DECK_REPEAT_NS

    def drive(self, pin: int, level: int) -> None:
        """Set an output. The simulated logger puts off its regular levelling when told to."""
        if pin == SCL_PIN and self.rtc.held_bits and level < self.outputs.get(pin, 1):
            self.rtc.held_bits -= 1
        self.outputs[pin] = level
        if pin == DEFER_PIN:
            self.switches["level"].held = bool(level)
            self.cpu.rewire()

    def level(self, pin: int) -> int:
        if pin == SDA_PIN:
            return int(not self.rtc.held_bits)
        return int(self.usb.powered) if pin == USB_PIN else self.outputs.get(pin, 0)

    def save(self) -> None:
        """Write the world and the clock to the state folder, where the flash already is."""
        saved = {name: getattr(part, name) for part, names in self._kept for name in names}
        saved.update(self._fixed)
        text = json.dumps(saved)
        self._file.seek(0)
        self._file.write(text + " " * (_SAVED_BYTES - len(text)))  # one write, over the old one
        self._file.flush()

    def truth(self) -> "dict[str, Any]":
        skew_ns = self.rtc.reading(self.world.now) - self.world.utc_ns()
        return {"utc": self.world.utc_text(), "true_skew_s": skew_ns / 1e9}

"""The control lines: what the world does to the instrument."""

import gc
import os

from seatime_sim.board.cpu import LOST_US
from seatime_sim.board.hardware import DEFER_PIN, SHED_PIN, Hardware
from seatime_sim.board.receiver import PULSE_FAULTS
from seatime_sim.board.talkers import AtomicClock
from seatime_sim.board.world import SECOND

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_USAGE = (
    "wait SECONDS, gps on, gps off, level, glitch, level-every SECONDS, power-cut, clock-stop, "
    "temperature CELSIUS, battery VOLTS, sag VOLTS SECONDS, truth, quit, and the faults in "
    "docs/simulator.md"
)
_LONGEST_WAIT_S = 1e9
_LOSSY_US = 400, 500
_RAISED_NS = 25_000_000  # or the next event could be taken for a bounce of this one


class Controls:
    """Starts what a control line asks for. It is done once true time reaches ``until``.

    Each line is a method, named for its first word.
    """

    def __init__(self, hardware: Hardware) -> None:
        self.until = 0
        self.owed = False  # an answer
        self.extras: dict[str, Any] = {}  # more keys for that answer
        self.boots = 0
        self.in_repl = False
        self.in_lightsleep = False
        self._hardware = hardware
        self._world = hardware.world

    def begin(self, line: str) -> None:
        self.owed, self.extras = True, {}
        words = line.split() or [""]
        try:
            getattr(self, "do_" + words[0].replace("-", "_"))(*words[1:])
        except (AttributeError, TypeError, ValueError):
            self.extras["error"] = "Cannot do '%s'. The control lines are: %s." % (line, _USAGE)
        self._hardware.receiver.forget()
        self._hardware.cpu.rewire()

    def do_truth(self) -> None:
        """Every answer holds the truth."""

    do_quit = do_truth

    def do_wait(self, seconds: str) -> None:
        self.until = self._world.now + _span(seconds)

    def do_level(self, kind: str = "level") -> None:
        if kind not in self._hardware.switches:
            raise ValueError
        self.extras["event_utc"] = self._world.utc_text()
        self._hardware.switches[kind].raised_at = self._world.now + 1
        self.until = self._world.now + _RAISED_NS

    def do_glitch(self) -> None:
        self.do_level("glitch")

    def do_level_every(self, seconds: str) -> None:
        switch = self._hardware.switches["level"]
        if 0 < _span(seconds) < 10 * SECOND:  # the firmware would never be done
            raise ValueError
        switch.since, switch.period = self._world.now, _span(seconds)

    def do_temperature(self, celsius: str) -> None:
        self._hardware.rtc.settle()
        self._world.temperature_c = _number(celsius, -40, 85)

    def do_battery(self, volts: str) -> None:
        self._hardware.supply.change(_number(volts, 0, 30))
        self.until = self._world.now + 1

    def do_sag(self, volts: str, seconds: str) -> None:
        self._hardware.supply.change(_number(volts, 0, 30), _span(seconds))
        self.do_wait(seconds)

    def do_usb(self, state: str) -> None:
        self._hardware.usb.plug(state == "stall" or _on(state))
        self._hardware.usb.stalled = state == "stall"
        self.until = self._world.now + 1

    def do_unplug(self, after_s: str) -> None:
        self._hardware.usb.pulled_at = self._world.now + _span(after_s)

    def do_console(self, which: str) -> None:
        self._hardware.deck_on_uart = bool(("usb", "uart").index(which))

    def do_micropython(self, version: str) -> None:
        major, minor, patch = map(int, version.split("."))
        self._hardware.micropython[:] = [major, minor, patch]

    def do_sleep(self, fault: str) -> None:
        hardware = self._hardware
        ("ok", "returns", "deaf", "lossy").index(fault)
        hardware.sleep_returns, hardware.cpu.pins_wake = fault == "returns", fault != "deaf"
        hardware.cpu.lost_us = _LOSSY_US if fault == "lossy" else LOST_US

    def do_gps(self, what: str, *values: str) -> None:
        receiver, now = self._hardware.receiver, self._world.now
        if what in ("on", "off") and not values:
            receiver.in_view = what == "on"
        elif what == "jump" and len(values) == 2:
            receiver.jump = now + _span(values[1]), int(_number(values[0], -1e9, 1e9))
        elif len(values) != 1:
            raise ValueError
        elif what == "pulses" and values[0] in PULSE_FAULTS:
            receiver.pulses = values[0]
        elif what == "late":
            receiver.delay_ns = int(_number(values[0], 0, 2) * SECOND) or None
        elif what == "cold":
            receiver.cold_until = now + _span(values[0])
        elif what == "rollover":
            receiver.rolled_over = _on(values[0])
        elif what == "ship":
            receiver.ship = _on(values[0])
        elif what == "leap-report":
            receiver.tells_leaps = _on(values[0])
        else:
            raise ValueError

    def do_clock_stop(self) -> None:
        self._hardware.rtc.lose_power()

    def do_clock_jump(self, seconds: str) -> None:
        self._hardware.rtc.count += int(_number(seconds, -1e8, 1e8) * SECOND)

    def do_clock_skew(self, seconds: str) -> None:
        """Another recorder is connected, or this one is set."""
        rtc, skew_ns = self._hardware.rtc, round(_number(seconds, -1e8, 1e8) * SECOND)
        rtc.since, rtc.count = self._world.now, self._world.utc_ns() + skew_ns

    def do_atomic(self, what: str, value: str) -> None:
        clock = self._hardware.rtc
        if not isinstance(clock, AtomicClock):
            raise ValueError
        setattr(clock, ("lock_status", "mode")[("status", "mode").index(what)], int(value))

    def do_clock_reset(self) -> None:
        """It loses power, and something other than the firmware sets it to the right time."""
        rtc = self._hardware.rtc
        rtc.lose_power()
        rtc.count, rtc.status, rtc.control = self._world.utc_ns(), 0, 0

    def do_clock_pulses(self, state: str) -> None:
        self._hardware.rtc.pulsing = _on(state)

    def do_clock_bus(self, state: str) -> None:
        rtc = self._hardware.rtc
        rtc.answers, rtc.held_bits = state == "stuck" or _on(state), 8 * (state == "stuck")

    def do_adc_fails(self, times: str) -> None:
        self._hardware.adc_fails = int(times)

    def do_hang(self) -> None:
        self._hardware.hangs = True

    def do_power_cut(self) -> None:
        self._hardware.cpu.cut_power()

    def do_cut_at_write(self, number: str, how: str = "") -> None:
        flash = self._hardware.flash
        if how not in ("", "torn"):
            raise ValueError
        flash.cut_at, flash.torn = flash.writes + int(number), how == "torn"

    def do_format(self) -> None:
        self._hardware.flash.wipe()
        self.do_power_cut()

    def do_fill(self, free_bytes: str) -> None:
        """Another program's files take all but so much of the flash."""
        flash, started = self._hardware.flash, self._world.now
        for number in range(len(os.listdir(".")), 100):
            status = flash.os.statvfs(".")
            blocks = status[3] - int(free_bytes) // status[0]
            if blocks <= 0:
                break
            try:
                with open("filler%d" % number, "wb") as file:
                    for _ in range(blocks * 4):
                        file.write(bytes(1020))
            except OSError:
                break
        self._world.now = started

    def do_board(self) -> None:
        hardware = self._hardware
        gc.collect()
        self.extras.update(
            most_erases=max(hardware.flash.erases),
            flash_writes=hardware.flash.writes,
            free_heap_bytes=gc.mem_free() if hasattr(gc, "mem_free") else None,
            boots=self.boots,
            in_repl=self.in_repl,
            wakes=hardware.cpu.wakes,
            usb_pll_in_sleep=hardware.usb.pll_in_sleep,
            blocked_s=hardware.blocked_ns / SECOND,
        )
        self.add_wires()

    def add_wires(self) -> None:
        hardware = self._hardware
        self.extras.update(
            in_lightsleep=self.in_lightsleep,
            sent_to_gps_bytes=hardware.receiver.heard_bytes,
            defer=bool(hardware.outputs.get(DEFER_PIN)),
            shed=bool(hardware.outputs.get(SHED_PIN)),
        )


def _number(text: str, low: float, high: float) -> float:
    value = float(text)
    if not low <= value <= high:
        raise ValueError
    return value


def _span(seconds: str) -> int:
    return int(_number(seconds, 0, _LONGEST_WAIT_S) * SECOND)


def _on(state: str) -> bool:
    return bool(("off", "on").index(state))

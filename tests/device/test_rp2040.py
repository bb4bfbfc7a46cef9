"""What the real MicroPython image showed on an emulated RP2040, as the simulator models it."""

from pathlib import Path

import pytest

from seatime import deck
from seatime._times import parse_time
from seatime.deck import _link
from seatime_sim import SimulatorError
from tests.device.story import (
    BEST_RUNTIME,
    logged,
    play,
    refusal,
    true_skew_s,
    with_warnings,
)
from tests.support import run_json

pytestmark = pytest.mark.parametrize("runtime", [BEST_RUNTIME])
EXAMPLE = Path(__file__).parents[2] / "examples/logger.py"
# It wakes 20 times a second, of which the companion knows nothing, and polls only when asked.
NAPPING_LOGGER = """
import gc, machine, time
gc.threshold(4096)
from seatime_device import config
from seatime_device.companion import Companion
companion = Companion(config.load())
gc.threshold(-1)
while True:
    due = time.ticks_add(time.ticks_ms(), companion.poll())
    if companion.busy:
        time.sleep_ms(max(0, time.ticks_diff(due, time.ticks_ms())))
    while (left := time.ticks_diff(due, time.ticks_ms())) > 0 and not companion.busy:
        machine.lightsleep(min(left, 50))
"""


def event_error_s(answer, entry):
    true_ns = parse_time(answer["event_utc"]) + answer["true_skew_s"] * 1e9
    return (parse_time(entry["instrument_time"]) - true_ns) / 1e9


@pytest.mark.parametrize(("watchdog_ms", "wait_s"), [(1000, 7300), (100, 1000)])
def test_the_ticks_lost_at_each_wake_do_not_lose_the_clock(launch, tmp_path, watchdog_ms, wait_s):
    instrument = launch(config={"watchdog_ms": watchdog_ms}, drift_ppm=1)
    deck.sync(instrument.port, "XX.A", tmp_path)
    board = play(instrument, f"wait {wait_s}", "board")
    assert board["wakes"] * 27e-6 > 0.3  # lost, at the least: more than a jump that is caught
    assert (deck.status(instrument.port).clock, board["boots"]) == ("running", 1)
    play(instrument, "clock-jump 0.3", "wait 300")
    assert deck.status(instrument.port).clock == "clock_lost"


@pytest.mark.parametrize("clock", ["ds3231", "counted"])
def test_a_loggers_own_wakes_do_not_lose_the_clock(launch, tmp_path, clock):
    (tmp_path / "logger.py").write_text(NAPPING_LOGGER)
    instrument = launch(main=tmp_path / "logger.py", config={"clock": clock}, drift_ppm=0)
    deck.sync(instrument.port, "XX.A", tmp_path)
    play(instrument, "wait 400", "clock-pulses off", "wait 100", "clock-pulses on", "wait 100")
    answer = instrument.control("level")
    instrument.control("wait 30")
    assert deck.status(instrument.port).clock == "running"
    (level,) = logged(instrument, tmp_path, "level")
    assert abs(event_error_s(answer, level)) <= level["late_s"] < 0.2


@pytest.mark.parametrize("version", ["1.25.0", "1.28.0"])
def test_a_cable_pulled_during_a_command_does_not_stop_the_log(
    launch, tmp_path, monkeypatch, version
):
    instrument = launch()
    deck.sync(instrument.port, "XX.A", tmp_path)
    play(instrument, f"micropython {version}", "usb on", "unplug 12")
    with monkeypatch.context() as patch:
        patch.setattr(_link, "SILENCE_S", 0.5)
        assert "finishes a measurement alone" in refusal(deck.check, instrument.port, tmp_path)
    board = play(instrument, "wait 60", "level", "board")
    assert (board["blocked_s"], board["in_lightsleep"]) == (0, True)
    instrument.control("usb on")
    assert [e["kind"] for e in logged(instrument, tmp_path, "skew", "level")] == ["skew", "level"]


def test_a_computer_that_stops_reading_does_not_hold_up_the_board(launch, tmp_path, monkeypatch):
    instrument = launch()
    instrument.control("usb stall")
    with monkeypatch.context() as patch:
        patch.setattr(_link, "SILENCE_S", 0.7)
        assert "no answer" in refusal(deck.status, instrument.port)
    assert play(instrument, "level", "board")["blocked_s"] == 0
    instrument.control("usb on")
    assert len(logged(instrument, tmp_path, "level")) == 1


def test_after_the_cable_is_pulled_the_usb_pll_is_off_in_sleep(launch, tmp_path):
    instrument = launch(config={"clock": "counted"})
    instrument.control("usb on")
    deck.sync(instrument.port, "XX.A", tmp_path)
    board = play(instrument, "usb off", "wait 100", "board")
    assert (board["in_lightsleep"], board["usb_pll_in_sleep"], board["boots"]) == (True, False, 1)
    play(instrument, "usb on", "wait 1")
    assert deck.status(instrument.port).clock == "running"


def test_without_the_usb_pin_the_pll_stays_on(launch):
    instrument = launch(config={"usb_pin": None})
    assert play(instrument, "usb on", "usb off", "wait 4000", "board")["usb_pll_in_sleep"]


def test_a_warm_flash_cache_biases_no_skew(launch, tmp_path):
    instrument = launch(config={"clock": "counted"}, drift_ppm=0)
    for skew_s in (0.0025, -0.003, -0.023, -0.0835, 0.117):
        instrument.control(f"clock-skew {skew_s}")
        reading = deck.measure(instrument.port, "XX.A", tmp_path, whole_seconds=0, new_start=True)
        assert reading.skew_s == pytest.approx(skew_s, abs=7e-6)


def test_a_slow_calendar_does_not_delay_the_setting(launch, tmp_path):
    slow = """
from seatime_shared import calendar
def from_seconds(seconds, quick=calendar.from_seconds):
    time.sleep_us(1200)
    return quick(seconds)
calendar.from_seconds = from_seconds
Logger().run()
"""
    (tmp_path / "logger.py").write_text(EXAMPLE.read_text().replace("\nLogger().run()\n", slow))
    instrument = launch(main=tmp_path / "logger.py", drift_ppm=0)
    reading = deck.sync(instrument.port, "XX.A", tmp_path)
    assert abs(true_skew_s(instrument, reading, 0)) < 300e-6


def test_an_event_that_wakes_the_board_is_within_its_stated_lateness(launch, tmp_path):
    instrument = launch(drift_ppm=0)
    deck.sync(instrument.port, "XX.A", tmp_path)
    answer = play(instrument, "wait 100.3", "glitch")
    (glitch,) = logged(instrument, tmp_path, "glitch")
    assert 0.0005 < event_error_s(answer, glitch) <= glitch["late_s"] <= 0.002


def test_a_clock_that_holds_the_bus_after_a_restart_is_freed(launch, tmp_path):
    instrument = launch(drift_ppm=1)
    deck.sync(instrument.port, "XX.A", tmp_path)
    play(instrument, "wait 5000", "clock-bus stuck", "power-cut", "wait 5000")
    assert deck.check(instrument.port, tmp_path).drift_ppm == pytest.approx(1, abs=0.01)
    assert not logged(instrument, tmp_path, "fault")


@pytest.mark.parametrize(
    ("fault", "name"), [("returns", "sleep"), ("deaf", "wake_by_pin"), ("lossy", "ticks_lost")]
)
def test_the_selftest_finds_a_fault_of_sleep(launch, fault, name):
    instrument = launch()
    play(instrument, "usb on", f"sleep {fault}")
    checks = run_json("selftest", "--port", instrument.port, status=1)["checks"]
    assert [check["name"] for check in checks if not check["ok"]] == [name]


def test_the_simulator_ends_if_a_watchdog_expires_in_sleep(launch, tmp_path):
    program = "import machine\nmachine.WDT(timeout=1000)\nmachine.lightsleep(5000)"
    (tmp_path / "logger.py").write_text(program)
    with pytest.raises(SimulatorError, match="can lock"):
        launch(main=tmp_path / "logger.py").control("wait 10")


def test_flash_warns_of_a_micropython_that_hangs_and_arm_refuses_it(launch, tmp_path):
    instrument = launch()
    instrument.control("micropython 1.26.0")
    assert "1.26.0 can hang" in with_warnings(deck.flash, instrument.port)[1]
    deck.sync(instrument.port, "XX.A", tmp_path)
    deck.check(instrument.port, tmp_path)
    arm = "arm", "--port", instrument.port
    assert [c["name"] for c in run_json(*arm, status=1)["checks"] if not c["ok"]] == ["micropython"]
    assert "--deck" in run_json(*arm, "--accept-micropython", status=2)["error"]
    assert run_json(*arm, "--accept-micropython", "--deck", tmp_path)["go"]
    (kept,) = tmp_path.glob("journal/*override*")
    assert "MicroPython 1.26.0" in kept.read_text()
    instrument.control("micropython 1.26.1")
    assert run_json(*arm)["go"]

"""The firmware on a real MicroPython image and an emulated RP2040: `make test-board`."""

import os
from pathlib import Path

import pytest

from seatime import deck
from seatime._times import parse_time
from seatime.deck import _link
from seatime_sim import Scenario, Simulator
from tests.device.story import logged, play, refusal, true_skew_s
from tests.support import DAY_S, START, run_json

IMAGE = os.environ.get("SEATIME_UF2")
pytestmark = pytest.mark.skipif(
    not IMAGE,
    reason="set SEATIME_UF2 to a Pico's MicroPython, from https://micropython.org/download/RPI_PICO/",
)


@pytest.fixture
def launch(tmp_path, monkeypatch):
    """Starts an emulated board. On a busy computer it is slower than a real one."""
    monkeypatch.setattr(_link, "SILENCE_S", 30)
    running = []

    def start(**scenario):
        chosen = Scenario(start=START, image=Path(IMAGE), **scenario)
        running.append(Simulator(tmp_path / "board", chosen))
        return running[-1]

    yield start
    for board in running:
        board.close()


def test_from_a_blank_board_to_a_pulled_log(launch, tmp_path):
    board = launch(blank=True, drift_ppm=0.4)
    port, where = ("--port", board.port), ("--deck", tmp_path / "deck")
    assert run_json("flash", *port)["compiled"]
    checks = run_json("selftest", *port)["checks"]
    assert {"sleep", "wake_by_pin", "ticks_lost"} <= {check["name"] for check in checks}
    run_json("sync", *port, *where, "--station", "XX.A")
    assert abs(board.control("truth")["true_skew_s"]) < 300e-6

    asleep = play(board, f"wait {DAY_S}", "board")
    assert (asleep["in_lightsleep"], asleep["usb_pll_in_sleep"], asleep["boots"]) == (
        True,
        False,
        1,
    )
    events = [play(board, f"wait {wait_s}", "level") for wait_s in (20.1, 31.7, 5000.4)]
    play(board, "clock-bus stuck", "power-cut", "wait 4000", "sag 7.5 0.05")
    assert board.control("board")["defer"]

    reading = deck.check(board.port, tmp_path / "deck")
    assert reading.skew_s == pytest.approx(true_skew_s(board, reading, 0.4), abs=10e-6)
    assert not logged(board, tmp_path / "deck", "fault", "clock_lost")
    for answer, level in zip(events, logged(board, tmp_path / "deck", "level"), strict=True):
        true_ns = parse_time(answer["event_utc"]) + answer["true_skew_s"] * 1e9
        assert abs(parse_time(level["instrument_time"]) - true_ns) <= level["late_s"] * 1e9 < 5e6


def test_a_cable_pulled_during_a_command_costs_neither_the_log_nor_the_count(
    launch, tmp_path, monkeypatch
):
    board = launch(config={"clock": "counted", "watchdog_ms": 1000}, drift_ppm=0)
    deck.sync(board.port, "XX.A", tmp_path)
    board.control("unplug 8")
    with monkeypatch.context() as patch:
        patch.setattr(_link, "SILENCE_S", 4)
        assert "no answer" in refusal(deck.check, board.port, tmp_path)
    asleep = play(board, "wait 100", "glitch", "board")
    assert (asleep["usb_pll_in_sleep"], asleep["boots"], asleep["wakes"] > 100) == (False, 1, True)
    board.control("usb on")
    assert deck.status(board.port).clock == "running"
    assert [entry["kind"] for entry in logged(board, tmp_path, "skew", "glitch")] == [
        "skew",
        "glitch",
    ]


def test_the_ships_gps_and_a_console_through_the_bulkhead(launch, tmp_path):
    config = {"console_uart": 1, "gps_baud": 4800, "gps_query": False}
    board = launch(config=config, drift_ppm=0)
    assert play(board, "gps ship on", "wait 60", "board")["in_lightsleep"]
    deck.sync(board.port, "XX.A", tmp_path)
    assert abs(board.control(f"wait {DAY_S}")["true_skew_s"]) < 300e-6
    assert len(logged(board, tmp_path, "health")) == 25


def test_an_atomic_clock(launch, tmp_path):
    board = launch(config={"clock": "sa45s"}, drift_ppm=0)
    assert abs(deck.sync(board.port, "XX.A", tmp_path).skew_s) < 10e-6
    assert abs(play(board, "wait 8000", "level")["true_skew_s"]) < 1e-6
    assert deck.status(board.port).clock == "running"
    assert [entry["late_s"] for entry in logged(board, tmp_path, "level", "fault")] == [0.002]

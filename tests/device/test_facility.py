"""An atomic clock, a console through a bulkhead, and the ship's own GPS."""

import pytest

from seatime import deck
from seatime._times import parse_time
from seatime.clock import read_clocks
from seatime_device.config import Config
from tests.device.story import BEST_RUNTIME, logged, play, refusal, true_skew_s
from tests.support import DAY_S

on_one_runtime = pytest.mark.parametrize("runtime", [BEST_RUNTIME])
ATOMIC = {"clock": "sa45s"}


def test_an_atomic_clock_is_set_kept_and_checked(launch, tmp_path):
    instrument = launch(config=ATOMIC, drift_ppm=0.002)
    assert abs(deck.sync(instrument.port, "XX.A", tmp_path).skew_s) < 10e-6
    assert abs(instrument.control("truth")["true_skew_s"]) < 1e-6
    play(instrument, "temperature -1.75", f"wait {DAY_S}", "power-cut", f"wait {DAY_S}")
    answer = instrument.control("level")
    reading = deck.check(instrument.port, tmp_path)
    assert reading.skew_s == pytest.approx(true_skew_s(instrument, reading, 0.002), abs=10e-6)
    (level,) = logged(instrument, tmp_path, "level", "fault")
    true_ns = parse_time(answer["event_utc"]) + answer["true_skew_s"] * 1e9
    assert parse_time(level["instrument_time"]) == pytest.approx(true_ns, abs=1e6)
    assert logged(instrument, tmp_path, "health")[-1]["temperature_c"] == -1.75
    (clock,) = read_clocks(tmp_path)
    assert clock.ageing_ppm_per_year == 0.001


@on_one_runtime
@pytest.mark.parametrize(
    ("fault", "words"),
    [("atomic status 3", "not locked"), ("atomic mode 16", "!Md"), ("clock-bus off", "not answer")],
)
def test_an_atomic_clock_that_is_not_fit_is_not_synced(launch, tmp_path, fault, words):
    instrument = launch(config=ATOMIC)
    instrument.control(fault)
    assert words in refusal(deck.sync, instrument.port, "XX.A", tmp_path)


@on_one_runtime
def test_an_atomic_clock_logs_its_loss_of_lock_and_of_power(launch, tmp_path):
    instrument = launch(config=ATOMIC)
    deck.sync(instrument.port, "XX.A", tmp_path)
    play(instrument, "atomic status 5", "wait 4000", "atomic status 0", "clock-stop", "wait 4000")
    assert "stopped" in refusal(deck.check, instrument.port, tmp_path)
    assert "clock_unlocked" in logged(instrument, tmp_path, "fault")[0]["message"]


def test_a_uart_console_wakes_the_board_and_usb_still_answers(launch, tmp_path):
    instrument = launch(config={"console_uart": 1}, drift_ppm=1)
    deck.sync(instrument.port, "XX.A", tmp_path)
    assert play(instrument, f"wait {2 * DAY_S}", "board")["in_lightsleep"]
    assert deck.check(instrument.port, tmp_path).drift_ppm == pytest.approx(1, abs=1e-3)
    assert len(logged(instrument, tmp_path, "health")) == pytest.approx(49, abs=1)
    assert "USB port" in refusal(deck.unlock, instrument.port)
    play(instrument, "console usb", "usb on")
    assert deck.status(instrument.port).station == "A"


@on_one_runtime
def test_the_ships_gps_at_4800_baud_is_only_listened_to(launch, tmp_path):
    instrument = launch(config={"gps_baud": 4800, "gps_query": False, "pps_rising": False})
    instrument.control("gps ship on")
    deck.sync(instrument.port, "XX.A", tmp_path)
    board = instrument.control("board")
    assert (board["sent_to_gps_bytes"], abs(board["true_skew_s"]) < 300e-6) == (0, True)


def test_two_things_cannot_share_a_uart():
    for settings in ({"console_uart": 0}, ATOMIC | {"console_uart": 1}):
        with pytest.raises(ValueError, match="of their own"):
            Config(**settings)

"""The companion in a logger's own loop."""

from pathlib import Path

import pytest

from seatime import deck
from seatime._times import parse_time
from seatime.errors import DeviceError
from tests.device.story import logged, on_micropython, play, true_skew_s

EXAMPLE = Path(__file__).parents[2] / "examples/logger.py"


def test_the_example_logger_levels_until_the_battery_sags(launch, tmp_path):
    instrument = launch(main=EXAMPLE, drift_ppm=3)
    deck.sync(instrument.port, "XX.A", tmp_path)
    play(instrument, "wait 1300", "sag 8 1", "wait 1300")
    reading = deck.check(instrument.port, tmp_path)
    assert reading.skew_s == pytest.approx(true_skew_s(instrument, reading, 3), abs=10e-6)
    first, second = (
        parse_time(e["instrument_time"]) for e in logged(instrument, tmp_path, "level")
    )
    assert second - first == pytest.approx(600e9, abs=0.3e9)
    assert not instrument.crashes


@on_micropython
def test_a_logger_that_polls_too_seldom_gets_a_refusal_or_the_truth(launch, tmp_path):
    refused = 0
    for seed, period_ms in enumerate((90, 310, 500, 1000, 1000)):
        slow = f"self.companion.poll() and {period_ms}"
        program = EXAMPLE.read_text().replace("min(self.companion.poll(), SAMPLE_MS)", slow)
        (tmp_path / "slow.py").write_text(program)
        instrument = launch(main=tmp_path / "slow.py", seed=seed, drift_ppm=0)
        try:
            reading = deck.sync(instrument.port, "XX.A", tmp_path, timeout_s=30)
        except DeviceError as error:
            assert "must poll as often as asked" in str(error)
            refused += 1
        else:
            assert reading.skew_s == pytest.approx(true_skew_s(instrument, reading, 0), abs=20e-6)
    assert refused >= 2


@on_micropython
def test_a_controller_that_never_sleeps_lightly_still_times_events(launch, tmp_path):
    instrument = launch(config={"light_sleep": False}, drift_ppm=0)
    deck.sync(instrument.port, "XX.A", tmp_path)
    at = play(instrument, "wait 30", "glitch")["event_utc"]
    instrument.control("power-cut")
    (glitch,) = logged(instrument, tmp_path, "glitch")
    assert parse_time(glitch["instrument_time"]) == pytest.approx(parse_time(at), abs=1e6)


def test_the_board_stays_out_of_light_sleep_while_usb_is_plugged_in(launch, tmp_path):
    """An RP2040 in `lightsleep` cannot be found by a computer that has not found it before."""
    instrument = launch()
    assert play(instrument, "wait 1000", "board")["in_lightsleep"]
    assert not play(instrument, "usb on", "wait 1", "board")["in_lightsleep"]
    assert not play(instrument, "power-cut", "board")["in_lightsleep"]
    assert abs(deck.sync(instrument.port, "XX.A", tmp_path).skew_s) < 1e-3
    assert play(instrument, "usb off", "wait 1", "board")["in_lightsleep"]

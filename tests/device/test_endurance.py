"""Two years on one megabyte, a failing battery, and faults in the firmware's own code."""

from collections import Counter
from itertools import pairwise

import pytest

from seatime import deck
from seatime._times import parse_time
from tests.device.story import logged, on_micropython, play, true_skew_s, with_warnings
from tests.support import DAY_S


@on_micropython
def test_two_years_of_hourly_health_and_levelling_fit_and_wear_little(launch, tmp_path):
    instrument = launch(drift_ppm=0.4)
    deck.sync(instrument.port, "XX.A", tmp_path)
    board = play(instrument, "level-every 3600", f"wait {731 * DAY_S + 60}", "board")
    assert (board["boots"], board["most_erases"] <= 1000) == (1, True)
    reading = deck.check(instrument.port, tmp_path)
    assert reading.skew_s == pytest.approx(true_skew_s(instrument, reading, 0.4), abs=10e-6)
    assert reading.drift_ppm == pytest.approx(0.4, abs=1e-5)
    kinds = Counter(entry["kind"] for entry in logged(instrument, tmp_path))
    assert kinds.pop("health") == pytest.approx(731 * 24, abs=2)
    assert kinds == {"boot": 1, "clock_set": 1, "sync": 1, "level": 731 * 24, "skew": 1}
    assert deck.flash(instrument.port).compiled  # there is still room to update
    assert not deck.arm(instrument.port).ok
    deck.clear(instrument.port, tmp_path)
    deck.sync(instrument.port, "XX.B", tmp_path)
    deck.check(instrument.port, tmp_path)
    assert deck.arm(instrument.port, days=731).ok


@on_micropython
def test_as_storage_fills_health_thins_out_then_events_stop_and_skews_never(launch, tmp_path):
    instrument = launch(drift_ppm=1)
    deck.sync(instrument.port, "XX.A", tmp_path)
    play(instrument, "fill 80000", "level-every 1800", f"wait {70 * DAY_S}")
    deck.check(instrument.port, tmp_path)
    instrument.control("fill 0")
    for _ in range(3):
        reading, warnings = with_warnings(deck.check, instrument.port, tmp_path)
        assert reading.drift_ppm == pytest.approx(1, abs=1e-4)
        assert "could not store" not in warnings
    entries = [entry for entry in logged(instrument, tmp_path) if entry["instrument_time"]]
    times = {
        kind: [parse_time(e["instrument_time"]) / 3600e9 for e in entries if e["kind"] == kind]
        for kind in ("health", "level", "storage_full", "skew")
    }
    health_steps = [round(b - a) for a, b in pairwise(times["health"])]
    assert (health_steps[0], health_steps[-1]) == (1, 24)
    assert {round(b - a, 2) for a, b in pairwise(times["level"])} == {0.5}
    assert times["health"][-1] < times["level"][-1] - 100 < times["storage_full"][0]
    assert len(times["skew"]) == 4


def test_a_sag_during_levelling_is_logged_and_puts_off_levelling_for_a_day(launch, tmp_path):
    instrument = launch()
    deck.sync(instrument.port, "XX.A", tmp_path)
    sagged = play(instrument, "level-every 3600", "wait 3601", "sag 7.5 0.05", "board")
    assert (sagged["defer"], sagged["shed"]) == (True, False)
    assert not play(instrument, f"wait {DAY_S + 3 * 3600}", "board")["defer"]
    low, recovered = logged(instrument, tmp_path, "low_battery", "battery_ok")
    assert (low["battery_v"], low["severity"]) == (pytest.approx(7.5, abs=0.01), 1)
    assert recovered["lowest_v"] == low["battery_v"]
    first, second = logged(instrument, tmp_path, "level")[:2]
    assert (
        parse_time(second["instrument_time"]) - parse_time(first["instrument_time"]) > DAY_S * 1e9
    )


def test_with_no_supervisor_the_battery_is_sampled_through_levelling(launch, tmp_path):
    instrument = launch(config={"sag_pin": None})
    assert play(instrument, "level", "wait 3", "sag 6 0.3", "board")["shed"]


def test_a_failing_battery_sheds_the_load_and_the_clock_runs_on(launch, tmp_path):
    instrument = launch(drift_ppm=1)
    deck.sync(instrument.port, "XX.A", tmp_path)
    assert not play(instrument, "battery 8.9", f"wait {3 * DAY_S}", "board")["shed"]
    play(instrument, "battery 9.1", "wait 7200", "battery 8.9", "wait 7200")
    assert play(instrument, "battery 6.5", f"wait {3 * DAY_S}", "board")["shed"]
    assert deck.check(instrument.port, tmp_path).drift_ppm == pytest.approx(1, abs=1e-4)
    assert [low["severity"] for low in logged(instrument, tmp_path, "low_battery")] == [1, 2]


def test_the_watchdog_is_fed_through_every_job_and_ends_a_hang(launch, tmp_path):
    instrument = launch(config={"watchdog_ms": 8000}, drift_ppm=1)
    deck.sync(instrument.port, "XX.A", tmp_path)
    assert play(instrument, "level", "wait 4000", "board")["boots"] == 1
    assert play(instrument, "hang", "wait 60", "board")["boots"] == 2
    deck.flash(instrument.port)
    assert play(instrument, "wait 600", "board")["boots"] == 3
    assert deck.check(instrument.port, tmp_path).drift_ppm == pytest.approx(1, abs=0.01)
    assert [boot["cause"] for boot in logged(instrument, tmp_path, "boot")][:2] == [1, 3]


@pytest.mark.parametrize("times", [1, 10**9])
def test_an_exception_is_logged_and_survived(launch, tmp_path, times):
    instrument = launch(drift_ppm=1)
    deck.sync(instrument.port, "XX.A", tmp_path)
    assert (
        play(instrument, f"adc-fails {times}", f"wait {3 * DAY_S}", "level", "board")["boots"] == 1
    )
    assert deck.check(instrument.port, tmp_path).drift_ppm == pytest.approx(1, abs=1e-3)
    faults = logged(instrument, tmp_path, "fault")
    assert "RuntimeError: the converter failed" in faults[0]["message"]
    assert len(faults) <= 12
    assert len(logged(instrument, tmp_path, "level")) == 1


@pytest.mark.parametrize("config", [{"pps_pn": 2}, {"pps_pin": 99}, {"watchdog_ms": 60000}])
def test_a_bad_configuration_still_boots_and_is_a_no_go(launch, config):
    (faults,) = [f for f in deck.arm(launch(config=config).port).findings if f.name == "faults"]
    assert not faults.ok
    assert "seatime.json" in faults.detail


def test_a_restart_does_not_forget_a_sag_but_a_new_sync_does(launch, tmp_path):
    instrument = launch()
    deck.sync(instrument.port, "XX.A", tmp_path)
    assert play(instrument, "sag 7.5 1", "power-cut", "wait 7200", "power-cut", "board")["defer"]
    assert not play(instrument, f"wait {DAY_S}", "power-cut", "board")["defer"]
    assert play(instrument, "sag 7.5 1", "wait 60", "board")["defer"]
    deck.sync(instrument.port, "XX.A", tmp_path)
    assert not instrument.control("board")["defer"]
    assert not play(instrument, "power-cut", "board")["defer"]


CROWDED_LOGGER = """
import gc
gc.threshold(4096)
from seatime_device import config
from seatime_device.companion import Companion
companion = Companion(config.load())
companion.sleep(0)
kept = []
while gc.collect() or gc.mem_free() > 18000:
    kept.append(bytearray(200))
gc.threshold(-1)
while True:
    companion.sleep(companion.poll())
    assert companion.busy or gc.threshold() == -1
"""


@on_micropython
def test_a_nearly_full_heap_still_has_a_piece_in_which_to_open_the_log(launch, tmp_path):
    (tmp_path / "logger.py").write_text(CROWDED_LOGGER)
    instrument = launch(main=tmp_path / "logger.py")
    deck.sync(instrument.port, "XX.A", tmp_path)
    for _ in range(2):
        instrument.control("wait 3600")
        deck.check(instrument.port, tmp_path)
    kinds = Counter(entry["kind"] for entry in logged(instrument, tmp_path))
    assert (kinds["skew"], kinds["fault"]) == (2, 0)

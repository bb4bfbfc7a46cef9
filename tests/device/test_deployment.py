"""Deployments of the real firmware, judged against the simulator's truth."""

import ast
from datetime import UTC, datetime
from pathlib import Path

import pytest
import serial

import seatime_shared
from seatime import deck
from seatime._times import format_time, parse_time
from seatime.clock import read_clocks
from seatime.errors import DeviceError
from tests.device.story import logged, play, true_skew_s
from tests.support import DAY_S


def test_after_400_days_the_skew_is_within_10_microseconds_and_3_sigma(launch, runtime, tmp_path):
    """`benchmarks/firmware.py accuracy` has the trial of 60 seeds."""
    errors = []
    for seed in range(5) if runtime == "micropython" else range(20, 28):
        drift_ppm = (seed * 0.6180339 % 1 - 0.5) * 4
        # Most of the simulator's time goes on hourly flash writes, so only some seeds make them.
        # On MicroPython that is left to the two years of test_endurance.py.
        config = None if seed == 20 else {"health_interval_s": DAY_S}
        instrument = launch(seed=seed, drift_ppm=drift_ppm, config=config)
        deck.sync(instrument.port, "XX.A", tmp_path / str(seed))
        instrument.control(f"wait {400 * DAY_S}")
        reading = deck.check(instrument.port, tmp_path / str(seed))
        errors.append(
            (reading.skew_s - true_skew_s(instrument, reading, drift_ppm), reading.sigma_s)
        )
        assert reading.drift_ppm == pytest.approx(drift_ppm, abs=1e-5)
        instrument.close()
    assert max(abs(error) for error, _ in errors) < 10e-6
    assert sum(abs(error) <= 3 * sigma for error, sigma in errors) >= 0.95 * len(errors)
    assert max(sigma for _, sigma in errors) < 5e-6


@pytest.mark.parametrize("seed", range(5))
def test_a_sync_measures_what_remains_though_both_edges_coincide(launch, tmp_path, seed):
    instrument = launch(seed=seed, drift_ppm=0.5)
    reading = deck.sync(instrument.port, "XX.A", tmp_path)
    assert abs(reading.skew_s) < 300e-6
    assert reading.skew_s == pytest.approx(true_skew_s(instrument, reading, 0.5), abs=10e-6)


def test_a_real_capture_syncs_to_the_right_second(launch, reference, tmp_path):
    instrument = launch(nmea=reference / "gps/rx210.nmea")
    reading = deck.sync(instrument.port, "XX.A", tmp_path)
    assert "2016-04-03T18:41:02Z" < format_time(reading.time_ns) <= "2016-04-03T18:41:41Z"
    assert abs(instrument.control("truth")["true_skew_s"]) < 1e-3


@pytest.mark.parametrize("kind", ["level", "glitch"])
def test_events_are_stamped_to_a_millisecond_of_instrument_time(launch, tmp_path, kind):
    instrument = launch(drift_ppm=2.0)
    deck.sync(instrument.port, "XX.A", tmp_path)
    expected = []
    for wait_s in (0.0004, 1073.3, 20 * DAY_S + 0.77, 3.99):
        truth = instrument.control(f"wait {wait_s}")
        expected.append(parse_time(truth["utc"]) + round(truth["true_skew_s"] * 1e9))
        instrument.control(kind)
    instrument.control("power-cut")
    stamps = [parse_time(entry["instrument_time"]) for entry in logged(instrument, tmp_path, kind)]
    assert [a - b for a, b in zip(stamps, expected, strict=True)] == pytest.approx([0] * 4, abs=1e6)


def test_an_event_during_the_last_write_before_sleep_does_not_wait_for_an_hour(launch, tmp_path):
    instrument = launch(drift_ppm=0)
    deck.sync(instrument.port, "XX.A", tmp_path)
    now_ns = parse_time(instrument.control("wait 150000")["utc"])  # by then each write erases
    # A glitch is written just after the clock's next edge. Levelling begins 40 ms after that edge.
    play(instrument, f"wait {1.04 - now_ns % 10**9 / 1e9}", "level-every 10", "wait 9.5", "glitch")
    play(instrument, "level-every 0", "wait 5", "power-cut")
    (level,) = logged(instrument, tmp_path, "level")
    assert 0 < level["late_s"] < 0.2


def test_each_event_that_is_answered_is_logged_even_with_no_sync(launch, tmp_path):
    instrument = launch()
    play(instrument, "level", "level", "level", "power-cut")
    assert [e["instrument_time"] for e in logged(instrument, tmp_path, "level")] == [None] * 3


def test_health_is_logged_hourly(launch, tmp_path):
    instrument = launch()
    deck.sync(instrument.port, "XX.A", tmp_path)
    instrument.control("temperature -1.75")
    instrument.control("battery 11.5")
    instrument.control(f"wait {14 * DAY_S}")  # past the wrap of the millisecond ticks
    health = logged(instrument, tmp_path, "health")
    assert len(health) == pytest.approx(14 * 24 + 1, abs=1)
    assert health[-1]["temperature_c"] == -1.75
    assert health[-1]["battery_v"] == pytest.approx(11.5, abs=0.01)


def test_a_second_sync_logs_the_skew_first(launch, tmp_path):
    instrument = launch(drift_ppm=1.0)
    deck.sync(instrument.port, "XX.A", tmp_path)
    instrument.control(f"wait {10 * DAY_S}")
    instrument.control("power-cut")
    assert abs(deck.sync(instrument.port, "XX.B", tmp_path).skew_s) < 1e-3
    assert logged(instrument, tmp_path, "skew")[0]["skew_s"] == pytest.approx(0.864, abs=1e-3)
    first, second = read_clocks(tmp_path)
    assert (first.station, first.drift_ppm) == ("A", pytest.approx(1.0, abs=1e-4))
    assert (second.station, second.source) == ("B", "none")


def test_a_leap_second_is_in_the_skew_but_not_in_the_drift(launch, tmp_path):
    instrument = launch(start=datetime(2016, 12, 26, tzinfo=UTC), drift_ppm=-1.0)
    deck.sync(instrument.port, "XX.A", tmp_path)
    instrument.control(f"wait {10 * DAY_S}")
    reading = deck.check(instrument.port, tmp_path)
    assert reading.skew_s == pytest.approx(1 - 0.864, abs=1e-3)
    assert reading.drift_ppm == pytest.approx(-1.0, abs=1e-4)


def test_a_stopped_clock_gives_no_skew(launch, tmp_path):
    instrument = launch()
    deck.sync(instrument.port, "XX.A", tmp_path)
    instrument.control(f"wait {DAY_S}")
    instrument.control("clock-stop")
    with pytest.raises(DeviceError, match=r"stopped.*2021-03-05T0[45]"):
        deck.check(instrument.port, tmp_path)


def test_stray_bytes_and_ctrl_c_do_not_derail_the_console(launch):
    instrument = launch()
    with serial.serial_for_url(instrument.port) as line:
        line.write(b"\r\x03\x03\x01~half a frame}" + bytes(range(256)) + b"~\x01\x02")
    assert deck.status(instrument.port).gps == "fix"


def test_the_firmware_has_no_floating_point():
    root = Path(seatime_shared.__file__).parents[2]
    files = [*root.glob("device/seatime_device/*.py"), *root.glob("shared/seatime_shared/*.py")]
    assert len(files) > 10
    for file in files:
        for node in ast.walk(ast.parse(file.read_text())):
            assert not isinstance(node, ast.Div), file
            assert not isinstance(getattr(node, "value", None), float), file

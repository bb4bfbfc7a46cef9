"""A clock that has stopped, jumped or been reset never gives a skew. A sound one always does."""

import pytest

from seatime import deck
from seatime._times import parse_time
from seatime.clock import read_clocks
from seatime.deck._board import Board
from tests.device.story import BEST_RUNTIME, logged, play, refusal, true_skew_s, with_warnings
from tests.support import DAY_S

COUNTED = {"clock": "counted"}


@pytest.mark.parametrize(
    ("mishap", "cause"),
    [
        (["clock-stop"], "stopped"),
        (["clock-reset"], "reset"),
        (["clock-reset", "power-cut"], "reset"),
        (["clock-jump 1"], "jumped"),
        (["clock-jump -1"], "jumped"),
        (["clock-jump 0.3"], "jumped"),
        (["clock-jump 3600"], "jumped"),
        (["clock-jump -7200", "power-cut"], "jumped"),
    ],
)
@pytest.mark.parametrize(("runtime", "then_s"), [(BEST_RUNTIME, 0), ("cpython", 2 * DAY_S)])
def test_check_says_so_and_gives_the_last_good_time(launch, tmp_path, mishap, cause, then_s):
    instrument = launch()
    deck.sync(instrument.port, "XX.A", tmp_path)
    at_ns = parse_time(instrument.control(f"wait {4 * DAY_S + 500}")["utc"])
    play(instrument, *mishap, f"wait {then_s}")
    message = refusal(deck.check, instrument.port, tmp_path)
    (lost,) = logged(instrument, tmp_path, "clock_lost", "skew")
    assert lost["cause"] == cause
    assert 0 <= at_ns - parse_time(lost["last_good_time"]) < 3601e9
    assert cause in message
    assert lost["last_good_time"] in message
    assert [clock.source for clock in read_clocks(tmp_path)] == ["none"]


def test_a_jump_that_nothing_witnessed_is_no_skew_but_its_offset_is_kept(launch, tmp_path):
    instrument = launch(drift_ppm=0)
    deck.sync(instrument.port, "XX.A", tmp_path)
    play(instrument, f"wait {DAY_S}", "clock-jump 2", "power-cut")
    assert "no skew" in refusal(deck.check, instrument.port, tmp_path)
    (offset,) = logged(instrument, tmp_path, "offset", "skew")
    assert offset["offset_s"] == pytest.approx(2, abs=1e-3)


@pytest.mark.parametrize("drift_ppm", [-300, 40])
def test_a_fast_or_slow_clock_is_not_taken_for_one_that_jumps(launch, tmp_path, drift_ppm):
    instrument = launch(drift_ppm=drift_ppm, ppm_per_c=0.2)
    deck.sync(instrument.port, "XX.A", tmp_path)
    play(instrument, "temperature 2", f"wait {8 * DAY_S}", "temperature 20")
    assert deck.check(instrument.port, tmp_path).drift_ppm == pytest.approx(
        drift_ppm - 3.6, abs=0.01
    )


@pytest.mark.parametrize("wire", ["clock-bus", "clock-pulses"])
def test_a_loose_wire_does_not_cost_the_skew(launch, tmp_path, wire):
    instrument = launch(drift_ppm=1)
    deck.sync(instrument.port, "XX.A", tmp_path)
    play(instrument, f"{wire} off", "level", f"wait {14 * DAY_S}")
    assert "wire" in refusal(deck.check, instrument.port, tmp_path)
    instrument.control(f"{wire} on")
    assert deck.check(instrument.port, tmp_path).drift_ppm == pytest.approx(1, abs=1e-4)
    (level,) = logged(instrument, tmp_path, "level")
    assert level["late_s"] == 1 or level["instrument_time"] is None


def reformatted(launch, folder, *mishaps):
    instrument = launch(drift_ppm=1)
    deck.sync(instrument.port, "XX.A", folder)
    play(instrument, f"wait {5 * DAY_S}", *mishaps, "format")
    deck.flash(instrument.port)
    return instrument


def test_after_a_reformat_the_sync_comes_back_from_the_deck(launch, tmp_path):
    instrument = reformatted(launch, tmp_path / "deck")
    assert "deck folder" in refusal(deck.check, instrument.port, tmp_path / "other")
    reading, warnings = with_warnings(deck.check, instrument.port, tmp_path / "deck")
    assert (reading.station, reading.drift_ppm) == ("A", pytest.approx(1, abs=1e-4))
    assert "put back" in warnings
    (clock,) = read_clocks(deck.pull(instrument.port, tmp_path / "deck").file)
    assert clock.drift_ppm == pytest.approx(1, abs=1e-4)


def test_the_decks_sync_is_not_trusted_for_a_clock_that_jumped(launch, tmp_path):
    instrument = reformatted(launch, tmp_path, "clock-jump 1", "wait 4000")
    assert "no skew" in refusal(deck.check, instrument.port, tmp_path)


def test_a_clock_synced_elsewhere_since_is_measured_but_not_put_on_the_old_sync(launch, tmp_path):
    instrument = launch(drift_ppm=1)
    deck.sync(instrument.port, "XX.A", tmp_path / "deck")
    deck.sync(instrument.port, "XX.A", tmp_path / "other")
    play(instrument, f"wait {DAY_S}", "format")
    deck.flash(instrument.port)
    deck.sync(instrument.port, "XX.B", tmp_path / "deck")
    entries = logged(instrument, tmp_path / "deck", "offset", "skew", "clock_set")
    assert [entry["kind"] for entry in entries] == ["offset", "clock_set"]
    assert entries[0]["offset_s"] == pytest.approx(0.0864, abs=1e-3)


def test_a_recorder_is_counted_and_measured_but_not_set(launch, tmp_path):
    instrument = launch(config=COUNTED, drift_ppm=150, seed=4)
    before = instrument.control("truth")["true_skew_s"]
    reading = deck.sync(instrument.port, "XX.A", tmp_path)
    assert abs(before) > 0.02
    assert reading.skew_s == pytest.approx(before, abs=0.006)
    play(instrument, "wait 4000", "clock-pulses off", "wait 100", "clock-pulses on")
    truth = instrument.control("wait 4000")
    instrument.control("level")
    reading = deck.check(instrument.port, tmp_path)
    assert reading.skew_s > 1
    assert reading.skew_s == pytest.approx(true_skew_s(instrument, reading, 150), abs=10e-6)
    (level,) = logged(instrument, tmp_path, "level")
    expected_ns = parse_time(truth["utc"]) + truth["true_skew_s"] * 1e9
    assert parse_time(level["instrument_time"]) == pytest.approx(expected_ns, abs=1e6)
    again = deck.sync(instrument.port, "XX.B", tmp_path)  # which must keep the whole seconds
    assert again.skew_s == pytest.approx(true_skew_s(instrument, again, 150), abs=10e-6)


@pytest.mark.parametrize(
    "mishap", [["power-cut"], ["clock-pulses off", "wait 300", "clock-pulses on"]]
)
def test_a_lost_count_gives_the_skew_modulo_one_second(launch, tmp_path, mishap):
    instrument = launch(config=COUNTED, drift_ppm=400)
    deck.sync(instrument.port, "XX.A", tmp_path)
    play(instrument, "wait 2000", *mishap, "wait 1000")
    reading, warnings = with_warnings(deck.check, instrument.port, tmp_path)
    assert "modulo one second" in warnings
    assert (str(reading.skew_s), reading.drift_ppm) == ("nan", None)
    whole_s = true_skew_s(instrument, reading, 400) - reading.fraction_s
    assert whole_s == pytest.approx(1, abs=10e-6)
    lost, skew = logged(instrument, tmp_path, "count_lost", "skew")
    assert (lost["kind"], skew["modulo_second"], skew["skew_s"]) == ("count_lost", True, None)
    (clock,) = read_clocks(tmp_path)
    assert (clock.source, len(clock.fractions)) == ("none", 1)


def test_a_recorder_whose_pulse_moves_has_no_skew_even_modulo_a_second(launch, tmp_path):
    instrument = launch(config=COUNTED)
    deck.sync(instrument.port, "XX.A", tmp_path)
    play(instrument, "wait 100", "clock-jump 0.06", "wait 100")
    assert "jumped" in refusal(deck.check, instrument.port, tmp_path)
    reading = deck.sync(instrument.port, "XX.A", tmp_path)
    assert reading.skew_s == pytest.approx(instrument.control("truth")["true_skew_s"], abs=10e-6)


def test_a_sync_that_broke_off_after_setting_the_clock_leaves_no_skew(launch, tmp_path):
    instrument = launch(drift_ppm=1)
    deck.sync(instrument.port, "XX.A", tmp_path)
    play(instrument, f"wait {DAY_S}", "gps jump 1 60")
    assert "jumped" in refusal(deck.sync, instrument.port, "XX.B", tmp_path)
    instrument.control("gps jump 0 0")
    assert "did not finish" in refusal(deck.check, instrument.port, tmp_path)
    (clock,) = read_clocks(tmp_path)
    assert (clock.station, clock.drift_ppm) == ("A", pytest.approx(1, abs=1e-3))


def test_a_log_damaged_on_the_instrument_costs_only_the_damaged_records(launch, tmp_path):
    instrument = launch(drift_ppm=1)
    deck.sync(instrument.port, "XX.A", tmp_path)
    instrument.control(f"wait {2 * DAY_S}")
    deck.unlock(instrument.port)
    with Board(instrument.port) as board:  # the sync, and three health records
        for name, at, count in (("clock.log", 40, 1), ("events.log", 22 + 20 * 10, 60)):
            board.run(f"with open({name!r}, 'r+b') as f: f.seek({at}); f.write(b'?' * {count})")
        board.leave(restart=True)
    assert deck.check(instrument.port, tmp_path).drift_ppm == pytest.approx(1, abs=1e-3)
    assert deck.pull(instrument.port, tmp_path).damaged == 4

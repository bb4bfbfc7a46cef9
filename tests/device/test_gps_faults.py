"""A receiver that lies gives a refusal with its reason, or the right time. Never a wrong one."""

from datetime import UTC, datetime, timedelta

import pytest

from seatime import deck
from seatime._times import format_time, parse_time
from seatime.clock import read_clocks
from seatime.clock._leaps import BUILT_IN, Leap, LeapTable
from seatime_sim._scenario import LEAP_DAYS
from seatime_sim.board.receiver import sentence
from tests.device.story import logged, on_micropython, play, refusal, true_skew_s, with_warnings
from tests.support import DAY_S

LEAP = datetime(2017, 1, 1, tzinfo=UTC)


def rmc(time, date="300625"):
    return sentence(f"GPRMC,{time}.00,A,2106.0000,S,05530.0000,E,0.1,,{date},,,A")


@pytest.mark.parametrize(
    ("fault", "reason", "words"),
    [
        ("gps pulses off", "no_pulses", "no GPS pulse"),
        ("gps pulses missing", "missing_pulses", "missing"),
        ("gps pulses doubled", "doubled_pulses", "more than once"),
        ("gps pulses noisy", "noisy_pulses", "noisy"),
        ("gps late 0.9", "ambiguous_pairing", "which pulse"),
        ("gps late 0.82", "ambiguous_pairing", "which pulse"),
        ("gps jump 1 20", "second_jumped", "jumped"),
        ("gps jump -1 43", "second_jumped", "jumped"),  # at the very last pulse
        ("gps cold 1200", "leap_seconds_unknown", "20 minutes"),
        ("gps off", "no_fix", "no GPS fix within 15 s"),
        ("clock-pulses off", "no_clock_pulses", "no 1 Hz"),
    ],
)
def test_a_fault_is_refused_and_its_reason_logged(launch, tmp_path, fault, reason, words):
    instrument = launch()
    deck.sync(instrument.port, "XX.A", tmp_path)
    now = parse_time(instrument.control("truth")["utc"])
    play(instrument, f"wait {100.7 - now % 10**9 / 1e9}", fault)
    assert words in refusal(deck.check, instrument.port, tmp_path, timeout_s=15)
    (entry,) = logged(instrument, tmp_path, "refused", "skew", "offset")
    assert entry["reason"] == f"check: {reason}"


def test_a_sync_that_cannot_measure_the_running_clock_leaves_it_alone(launch, tmp_path):
    instrument = launch(drift_ppm=2)
    deck.sync(instrument.port, "XX.A", tmp_path)
    play(instrument, f"wait {DAY_S}", "gps pulses noisy")
    refusal(deck.sync, instrument.port, "XX.B", tmp_path, timeout_s=10)
    instrument.control("gps pulses ok")
    assert deck.check(instrument.port, tmp_path).drift_ppm == pytest.approx(2, abs=1e-3)


@pytest.mark.parametrize("late_s", [0.01, 0.75])
def test_early_and_late_sentences_name_the_right_pulse(launch, tmp_path, late_s):
    instrument = launch()
    instrument.control(f"gps late {late_s}")
    deck.sync(instrument.port, "XX.A", tmp_path)
    assert abs(instrument.control("truth")["true_skew_s"]) < 1e-3


def test_a_receiver_that_talks_for_nearly_the_whole_second_is_understood(launch, tmp_path):
    chatter = sentence("GPGSV,3,1,12,01,40,083,46,02,17,308,41,12,07,344,39,14,22,228,45") * 12
    (tmp_path / "busy.nmea").write_bytes(b"".join(rmc(f"1200{s:02}") + chatter for s in range(40)))
    instrument = launch(nmea=tmp_path / "busy.nmea")
    instrument.control("gps late 0.05")  # at 9600 baud, the last byte comes at 0.99 s
    deck.sync(instrument.port, "XX.A", tmp_path)
    assert abs(instrument.control("truth")["true_skew_s"]) < 1e-3


def test_a_sync_waits_for_a_cold_receiver_to_learn_the_leap_seconds(launch, tmp_path):
    instrument = launch()
    instrument.control("gps cold 30")
    deck.sync(instrument.port, "XX.A", tmp_path)
    assert abs(instrument.control("truth")["true_skew_s"]) < 1e-3
    (entry,) = logged(instrument, tmp_path, "sync")
    assert (entry["utc_confirmed"], entry["gps_minus_utc_s"]) == (True, 18)


def test_a_cold_receiver_that_does_not_say_so_is_caught_before_deployment(launch, tmp_path):
    instrument = launch()
    play(instrument, "gps leap-report off", "gps cold 600")
    assert "20 minutes" in with_warnings(deck.sync, instrument.port, "XX.A", tmp_path)[1]
    deck.check(instrument.port, tmp_path)
    assert [f.name for f in deck.arm(instrument.port).findings if not f.ok] == ["utc"]
    instrument.control("wait 1200")
    assert "no skew" in refusal(deck.check, instrument.port, tmp_path)
    assert not deck.arm(instrument.port).ok


@on_micropython
def test_a_receiver_that_does_not_confirm_needs_20_minutes_or_an_override(launch, tmp_path):
    instrument = launch()
    instrument.control("gps leap-report off")
    deck.sync(instrument.port, "XX.A", tmp_path)
    instrument.control("wait 1100")
    deck.check(instrument.port, tmp_path)
    assert not deck.arm(instrument.port, tmp_path).ok
    assert deck.arm(instrument.port, tmp_path, accept_unconfirmed_utc=True).ok
    (kept,) = tmp_path.glob("journal/*override*")
    assert "does not confirm its leap seconds" in kept.read_text()
    instrument.control("wait 30")
    deck.check(instrument.port, tmp_path)
    assert deck.arm(instrument.port).ok
    assert len(read_clocks(tmp_path)) == len(deck.cruise_table(tmp_path)) == 1


@on_micropython
@pytest.mark.parametrize(("off_s", "warned"), [(0.1, False), (-2.0, True)])
def test_gps_is_held_against_the_decks_clock(launch, tmp_path, monkeypatch, off_s, warned):
    instrument = launch()

    class Deck:
        @staticmethod
        def time():
            return parse_time(instrument.control("truth")["utc"]) / 1e9 + off_s

    monkeypatch.setattr("seatime.deck._measure.time", Deck)
    warnings = with_warnings(deck.sync, instrument.port, "XX.A", tmp_path)[1]
    assert ("2.0 s behind GPS" in warnings) if warned else not warnings


@pytest.mark.parametrize("moment", ["2021-03-05", "2022-01-01", "2019-04-06T23:59:42"])
def test_midnight_a_new_year_and_a_week_rollover_in_mid_sync(launch, tmp_path, moment):
    instrument = launch(start=datetime.fromisoformat(moment) - timedelta(seconds=15), drift_ppm=1)
    if moment.startswith("2019"):
        instrument.control(f"gps jump {-1024 * 7 * DAY_S} 15")
    reading = deck.sync(instrument.port, "XX.A", tmp_path)
    assert 0 < reading.time_ns - parse_time(moment) < 20e9
    assert abs(instrument.control("truth")["true_skew_s"]) < 1e-3


def test_a_receiver_1024_weeks_behind_is_moved_on_to_the_floor(launch, tmp_path):
    instrument = launch(start=datetime(2040, 5, 6))
    instrument.control("gps rollover on")
    reading = deck.sync(instrument.port, "XX.A", tmp_path, not_before_ns=parse_time("2035-01-01"))
    assert format_time(reading.time_ns).startswith("2040-05-06")
    assert "same --not-before" in refusal(deck.check, instrument.port, tmp_path)


@pytest.mark.parametrize("before_s", [2, 5, 6, 15, 28, 29])
def test_a_sync_across_a_leap_second_sets_the_clock_to_the_new_utc(launch, tmp_path, before_s):
    instrument = launch(start=LEAP - timedelta(seconds=before_s), drift_ppm=1)
    reading = deck.sync(instrument.port, "XX.A", tmp_path)
    assert abs(reading.skew_s) < 1e-3
    instrument.control("wait 1000")
    assert deck.check(instrument.port, tmp_path).drift_ppm == pytest.approx(1, abs=0.02)


def test_a_captures_own_leap_second_is_part_of_the_simulators_truth(launch, tmp_path):
    before = [rmc(f"2359{s}") for s in range(50, 61)]
    after = [rmc(f"0000{s:02}", "010725") for s in range(40)]
    (tmp_path / "leap.nmea").write_bytes(b"".join(before + after))
    instrument = launch(nmea=tmp_path / "leap.nmea")
    deck.sync(instrument.port, "XX.A", tmp_path)
    assert abs(instrument.control("truth")["true_skew_s"]) < 1e-3


@pytest.mark.parametrize("before_s", [3, 20, 42, 43])
def test_a_check_across_a_leap_second(launch, tmp_path, before_s):
    instrument = launch(start=LEAP - timedelta(hours=5), drift_ppm=1)
    deck.sync(instrument.port, "XX.A", tmp_path)
    now_s = parse_time(instrument.control("truth")["utc"]) / 1e9
    instrument.control(f"wait {LEAP.timestamp() - before_s - 0.1 - now_s}")
    reading = deck.check(instrument.port, tmp_path)
    assert reading.skew_s == pytest.approx(true_skew_s(instrument, reading, 1), abs=10e-6)
    assert (reading.leap_seconds, reading.drift_ppm) == (1, pytest.approx(1, abs=1e-3))


@on_micropython
def test_a_leap_second_after_the_tables_end_needs_a_newer_table(launch, tmp_path):
    instrument = launch(
        start=datetime(2040, 12, 27), drift_ppm=0.5, leap_days=(*LEAP_DAYS, "2041-01-01")
    )
    deck.sync(instrument.port, "XX.A", tmp_path)
    instrument.control(f"wait {10 * DAY_S}")
    warnings = with_warnings(deck.check, instrument.port, tmp_path)[1]
    assert "table ends on" in warnings
    assert "counts 19 leap seconds" in warnings
    newer = LeapTable((*BUILT_IN.leaps, Leap(parse_time("2041-01-01"))), parse_time("2042-01-01"))
    reading, warnings = with_warnings(deck.check, instrument.port, tmp_path, leap_table=newer)
    assert reading.drift_ppm == pytest.approx(0.5, abs=1e-4)
    assert "leap" not in warnings


@on_micropython
@pytest.mark.parametrize(
    "name",
    [
        "bt451",
        "gp-320fw-2019-04-07-coldboot",
        "gp-320fw-2019-04-06-overflow",
        "haicom-305N",
        "hp58534a",
        "mtk-3301",
        "ublox8-uniqid-monhw",
        "gr8013-w",
    ],
)
def test_a_capture_too_short_or_too_odd_gives_no_sync(launch, reference, tmp_path, name):
    instrument = launch(nmea=reference / f"gps/{name}.nmea")
    assert "error" not in refusal(deck.sync, instrument.port, "XX.A", tmp_path, timeout_s=80)
    assert not logged(instrument, tmp_path, "sync", "fault")

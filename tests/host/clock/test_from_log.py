"""Clocks from records that a closed-form oscillator made."""

import numpy as np
import pytest

from seatime._times import parse_time
from seatime.clock import read_clocks
from seatime.errors import SeatimeWarning
from seatime_shared import record
from tests.support import DAY_S, run_json

START_S = 1_600_000_000
SINKS, RISES, END = 3 + 1 / 48, 360 + 1 / 48, 365  # days


def skew_s(day, sea_ppm, ageing_ppm_a_year=0.0):
    """0.2 ppm on deck."""
    sea_days = np.clip(day, SINKS, RISES) - SINKS
    ageing = ageing_ppm_a_year / 365 * day**2 / 2
    return (0.2 * (day - sea_days) + sea_ppm * sea_days + ageing) * DAY_S * 1e-6


def comparison(day, skew_s, flags=0):
    values = {"utc_s": START_S + round(day * DAY_S), "skew_ns": round(skew_s * 1e9)}
    values |= {"sigma_ns": 3000, "temperature_cc": 2200, "sync_utc_s": START_S, "station": "XX.A"}
    return day, record.SKEW if day else record.SYNC, values, flags


@pytest.fixture
def read(tmp_path):
    def clock(comparisons, sea_c=4, last_health=END, deck_c=22):
        entries = list(comparisons)
        for day in np.arange(1, last_health * 24) / 24:
            temperature_c = sea_c if SINKS < day < RISES else deck_c + 3 * np.sin(2 * np.pi * day)
            entries.append((day, record.HEALTH, {"temperature_cc": round(temperature_c * 100)}, 0))
        entries.sort(key=lambda entry: entry[0])
        data = b""
        for number, (day, kind, values, flags) in enumerate(entries):
            payload = record.pack(kind, dict.fromkeys(record.LAYOUTS[kind][2], 0) | values)
            data += record.Record(
                kind, number, START_S + round(day * DAY_S), payload, flags
            ).encode()
        (tmp_path / "pulled.bin").write_bytes(data)
        (only,) = read_clocks(tmp_path / "pulled.bin")
        return only

    return clock


def checks(days, *oscillator):
    noise_s = np.random.default_rng(1).normal(0, 5e-6, len(days))
    return [comparison(d, skew_s(d, *oscillator) + e) for d, e in zip(days, noise_s, strict=True)]


def worst_error_s(clock, *oscillator):
    days = np.linspace(0, END, 2000)
    true_s = skew_s(days, *oscillator)
    instrument_ns = START_S * 10**9 + ((days * DAY_S + true_s) * 1e9).astype(np.int64)
    return np.abs(clock.skew_s(instrument_ns) - true_s).max()


@pytest.mark.parametrize("days", [(0, 2, END), (0, 363, END), (0, 1, 2, 362, END)])
def test_a_deck_check_sets_the_two_rates_apart(read, days):
    clock = read(checks(days, 0.7))
    assert [knot.modelled for knot in clock.knots].count(False) == len(days)
    assert worst_error_s(clock, 0.7) < 1e-4
    assert clock.drift_ppm == pytest.approx(skew_s(END, 0.7) / (END * DAY_S) * 1e6, abs=1e-6)


def test_without_a_deck_check_the_line_is_straight(read):
    clock = read(checks((0, END), 0.7))
    assert len(clock.knots) == 2
    assert worst_error_s(clock, 0.7) == pytest.approx(0.5e-6 * 4.9 * DAY_S, rel=0.02)


@pytest.mark.parametrize(
    ("days", "ageing"),
    [((0, 2, END), 0), ((0, 0.002, END), 0), ((0, 2, 363, END), 0), ((0, 2, 363, END), 0.3)],
)
def test_a_clock_that_ignores_temperature_gets_no_bend(read, days, ageing):
    assert len(read(checks(days, 0.2, ageing)).knots) == len(days)


def test_without_a_step_in_temperature_there_is_no_bend(read):
    assert len(read(checks((0, 2, END), 0.7), sea_c=20).knots) == 3


def test_a_log_that_falls_silent_is_not_taken_to_have_risen(read):
    clock = read(checks((0, 2, END), 0.7), last_health=200)
    assert worst_error_s(clock, 0.7) < 0.5e-6 * 5 * DAY_S


@pytest.mark.parametrize("sea_c", [4, 22])
def test_a_deck_check_alone_does_not_measure_the_deployment(read, sea_c):
    with pytest.warns(SeatimeWarning, match="counts as lost"):
        clock = read(checks((0, 1), 0.7), sea_c)
    assert (clock.source, len(clock.knots)) == ("none", 2)


def test_a_skew_modulo_a_second_is_no_knot(read):
    flags = record.MODULO_SECOND | record.TIME_UNKNOWN
    clock = read([comparison(0, 0), comparison(END, -0.25, flags)], last_health=1)
    assert (clock.source, len(clock.knots)) == ("none", 1)
    assert [fraction.skew_s for fraction in clock.fractions] == [-0.25]


@pytest.mark.parametrize(
    "loss",
    [
        comparison(20, 0.25, record.MODULO_SECOND | record.TIME_UNKNOWN),
        (20, record.CLOCK_LOST, {"last_good_s": START_S + 9 * DAY_S, "sync_utc_s": START_S}, 0),
    ],
)
def test_a_clock_lost_after_its_deck_check_is_not_measured(read, loss):
    assert read([*checks((0, 0.1), 0.7), loss], last_health=0).source == "none"


@pytest.mark.parametrize("runtime", ["cpython"])
def test_two_rates_follow_the_simulator_from_a_deck_folder_with_its_table(launch, tmp_path):
    board, folder = launch(drift_ppm=0.2, ppm_per_c=-0.03), tmp_path / "deck"
    deck = "--port", board.port, "--deck", folder
    run_json("sync", *deck, "--station", "XX.A")
    board.control(f"wait {DAY_S}")
    run_json("check", *deck)
    truth = []
    for days, temperature_c in ((1.01, 4), (10, 20), (2, 20)):
        truth.append(board.control(f"wait {days * DAY_S}"))
        board.control(f"temperature {temperature_c}")
    run_json("check", *deck)
    run_json("pull", *deck)
    run_json("table", "--deck", folder, "--out", folder)
    shown = run_json("clock", folder, "--out", tmp_path / "out")
    assert (shown["warnings"], [one["model"] for one in shown["stations"]]) == ([], ["two_rates"])
    (clock,) = read_clocks(folder)
    found_s = clock.skew_s([parse_time(one["utc"]) for one in truth])
    # Half an hour between health records, at 0.48 ppm; one line would be 60 ms off.
    assert found_s == pytest.approx([one["true_skew_s"] for one in truth], abs=0.001)

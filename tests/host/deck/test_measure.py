"""One board as a skew meter, judged against the simulator's truth."""

from datetime import UTC, datetime

import pytest

from seatime import deck
from seatime._times import parse_time
from seatime.clock import read_clocks
from tests.device.story import BEST_RUNTIME, play, with_warnings
from tests.support import DAY_S, run, run_json

pytestmark = pytest.mark.parametrize("runtime", [BEST_RUNTIME])
# The recorder is away, and no pulse comes to the meter.
DEPLOYED = "clock-pulses off", f"wait {3 * DAY_S}", "clock-pulses on"


@pytest.fixture
def meter(launch):
    start = datetime(2016, 12, 30, tzinfo=UTC)  # a leap second follows
    return launch(config={"clock": "counted"}, drift_ppm=0, start=start)


def measure(meter, folder, station, skew_s, *options):
    meter.control(f"clock-skew {skew_s}")
    where = "--port", meter.port, "--deck", folder
    return run_json("measure", *where, "--station", f"XX.{station}", *options)


def test_one_board_times_several_recorders_before_and_after(meter, tmp_path):
    folder = tmp_path / "deck"
    measure(meter, folder, "A", 0.01, "--whole-seconds", 0)
    measure(meter, folder, "B", -0.3, "--whole-seconds", 0)
    first_c = measure(meter, folder, "C", 2.2)
    assert (first_c["skew_s"], first_c["fraction_s"]) == (None, pytest.approx(0.2, abs=10e-6))
    play(meter, *DEPLOYED)
    a = measure(meter, folder, "A", 2.7, "--whole-seconds", 3)
    assert (a["skew_s"], a["fraction_s"]) == pytest.approx((2.7, -0.3), abs=10e-6)
    assert a["drift_ppm"] == pytest.approx((2.7 - 1 - 0.01) / (3 * DAY_S) * 1e6, rel=2e-3)
    measure(meter, folder, "B", 1.1)
    measure(meter, folder, "C", 3.6)

    rows = run_json("table", "--deck", folder, "--out", folder)["instruments"]
    assert [row["state"] for row in rows] == ["checked", "modulo_second", "modulo_second"]
    assert (rows[0]["drift_ppm"], rows[2]["sync_skew_s"]) == (a["drift_ppm"], None)
    whole, half, neither = clocks = list(read_clocks(folder))
    assert (whole.drift_ppm, whole.leap_seconds) == (pytest.approx(a["drift_ppm"], rel=1e-6), 1)
    assert (half.source, len(half.knots)) == ("none", 1)
    assert [knot.skew_s for knot in half.fractions] == pytest.approx([0.1], abs=10e-6)
    assert (neither.source, neither.knots) == ("none", ())
    assert [knot.skew_s for knot in neither.fractions] == pytest.approx([0.2, -0.4], abs=10e-6)
    assert neither.span_ns[0] == pytest.approx(parse_time(first_c["time"]), abs=1e9)
    assert run("clock", folder, "--out", tmp_path / "out").exit_code == 0
    # The meter's own log is a second copy.
    assert list(read_clocks(deck.pull(meter.port, tmp_path / "spare").file)) == clocks


def test_whole_seconds_only_after_recovery_give_no_drift(meter, tmp_path):
    measure(meter, tmp_path, "A", 0.2)
    play(meter, *DEPLOYED)
    for _ in range(2):
        assert measure(meter, tmp_path, "A", 1.4, "--whole-seconds", 1.4)["skew_s"] > 1.39
    (clock,) = read_clocks(tmp_path)
    assert (clock.source, len(clock.knots), len(clock.fractions)) == ("none", 2, 1)
    assert clock.span_ns[0] == clock.fractions[0].instrument_ns


def test_a_recorder_that_was_set_in_between_begins_a_new_deployment(meter, tmp_path):
    measure(meter, tmp_path, "A", 0.3, "--whole-seconds", 0)
    again = measure(meter, tmp_path, "A", 0.001, "--whole-seconds", 0)
    assert again["drift_ppm"] is None
    assert "stepped by -0.299 s" in "".join(again["warnings"])
    play(meter, *DEPLOYED)
    assert (
        measure(meter, tmp_path, "A", 0, "--whole-seconds", 0, "--new-start")["drift_ppm"] is None
    )
    assert [clock.source for clock in read_clocks(tmp_path)] == ["none"] * 3


def test_the_other_edge_and_a_skew_near_half_a_second(meter, tmp_path):
    found = measure(meter, tmp_path, "A", 0.55, "--falling", "--whole-seconds", 0)
    assert found["skew_s"] == pytest.approx(0.55 - 0.08, abs=10e-6)  # the pulse is 80 ms wide
    assert "-0.530 s is almost as near" in "".join(found["warnings"])


def test_a_boards_own_clock_is_not_passed_off_as_a_recorder_nor_harmed(launch, tmp_path):
    instrument = launch(drift_ppm=1)
    deck.sync(instrument.port, "XX.A", tmp_path)
    assert "clock of its own" in with_warnings(deck.measure, instrument.port, "XX.B", tmp_path)[1]
    instrument.control(f"wait {DAY_S}")
    assert deck.check(instrument.port, tmp_path).drift_ppm == pytest.approx(1, abs=1e-3)


def test_no_pulse_and_no_number_are_named(meter, tmp_path):
    command = "measure", "--port", meter.port, "--deck", tmp_path, "--station", "XX.A"
    assert "--whole-seconds" in run_json(*command, "--whole-seconds", "nan", status=2)["error"]
    meter.control("clock-pulses off")
    assert "no 1 Hz" in run_json(*command, status=1)["error"]

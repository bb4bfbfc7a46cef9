"""One board as a skew meter, judged against the simulator's truth."""

from datetime import UTC, datetime

import pytest

from seatime import deck
from seatime._times import parse_time
from seatime.clock import read_clocks, write_clocks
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


def amend(folder, station, reading, *options):
    where = "--deck", folder, "--station", f"XX.{station}", "--time", reading["time"]
    return run_json("amend", *where, *options)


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
    first = measure(meter, tmp_path, "A", 0.2)
    play(meter, *DEPLOYED)
    for _ in range(2):
        assert measure(meter, tmp_path, "A", 1.4, "--whole-seconds", 1.4)["skew_s"] > 1.39
    (clock,) = read_clocks(tmp_path)
    assert (clock.source, len(clock.knots), len(clock.fractions)) == ("none", 2, 1)
    assert clock.span_ns[0] == clock.fractions[0].instrument_ns
    out = tmp_path / ".out"
    run_json("table", "--deck", tmp_path, "--out", out)
    write_clocks([clock], out / "skews.csv")
    for source in tmp_path, out / "cruise.csv", out / "skews.csv":
        shown = run_json("clock", source)
        assert [(c["sync_time"], c["source"]) for c in shown["stations"]] == [
            (first["time"], "none")
        ]
        assert "is not used" not in "".join(shown["warnings"])
    amend(tmp_path, "A", first, "--whole-seconds", 0)
    (clock,) = read_clocks(tmp_path)
    assert clock.drift_ppm == pytest.approx((1.4 - 1 - 0.2) / (3 * DAY_S) * 1e6, rel=2e-3)


def test_a_recorder_that_was_set_in_between_begins_a_new_deployment(meter, tmp_path):
    measure(meter, tmp_path, "A", 0.3, "--whole-seconds", 0)
    again = measure(meter, tmp_path, "A", 0.001, "--whole-seconds", 0)
    assert again["drift_ppm"] is None
    assert "stepped by -0.299 s" in "".join(again["warnings"])
    play(meter, *DEPLOYED)
    assert (
        measure(meter, tmp_path, "A", 0, "--whole-seconds", 0, "--new-start")["drift_ppm"] is None
    )
    amend(tmp_path, "A", again, "--new-start")
    assert [(clock.source, clock.dispute) for clock in read_clocks(tmp_path)] == [("none", "")] * 3


def test_slips_are_mended_or_disputed_and_a_pull_undoes_no_amendment(meter, tmp_path):
    folder = tmp_path / "deck"
    for station in "ABCD":
        measure(meter, folder, station, 0, "--whole-seconds", 0)
    play(meter, *DEPLOYED)
    measure(meter, folder, "A", 2.55, "--whole-seconds", 2)  # taken as 1.55
    again = measure(meter, folder, "A", 2.55, "--whole-seconds", 2.5)
    assert "+2.550 s, is taken as right" in "".join(again["warnings"])
    other_recorder = measure(meter, folder, "B", 1.7, "--whole-seconds", 2)
    assert "disputed" in "".join(measure(meter, folder, "B", 0.6, "--whole-seconds", 1)["warnings"])
    wrong_edge = measure(meter, folder, "C", 1.2, "--whole-seconds", 1, "--falling")
    assert "different edges" in "".join(wrong_edge["warnings"])
    measure(meter, folder, "D", 3.2, "--whole-seconds", 3)
    set_anew = measure(meter, folder, "D", 0.2, "--whole-seconds", 0)  # the same fraction by chance

    run_json("clock", folder, "--out", tmp_path / "out")
    for source in folder, tmp_path / "out/skews.csv":
        clocks, _ = with_warnings(read_clocks, source)
        assert {clock.station for clock in clocks if clock.questionable(0, 0)} == set("BCD")
    rows = run_json("table", "--deck", folder)["instruments"]
    assert {row["station"] for row in rows if row["skew_s"] is not None} == {"A"}

    amend(folder, "B", other_recorder, "--withdraw")
    amend(folder, "C", wrong_edge, "--pulse-width", 0.08)
    amend(folder, "D", set_anew, "--new-start")
    deck.pull(meter.port, folder)
    rows = run_json("clock", folder)["stations"]
    assert [row["skew_s"] for row in rows] == pytest.approx([2.55, 0.6, 1.2, 3.2, None], abs=2e-5)
    assert "DISPUTED" not in str(rows)
    amend(folder, "B", other_recorder)  # and it is back
    assert "DISPUTED" in run_json("clock", folder)["stations"][1]["meaning"]
    unnamed = run_json("amend", "--deck", folder, "--station", "XX.B", status=2)
    assert other_recorder["time"] in unnamed["error"]


def test_a_check_from_a_cold_receiver_gives_way_to_the_next(launch, tmp_path):
    instrument, folder = launch(drift_ppm=0.5), tmp_path / "deck"
    where = "--port", instrument.port, "--deck", folder
    deck.sync(instrument.port, "XX.A", folder)
    deck.check(instrument.port, folder)
    assert run_json("table", "--deck", folder, "--out", tmp_path)["instruments"][0]["early_skew_s"]
    assert "is not used" not in with_warnings(read_clocks, tmp_path / "cruise.csv")[1]
    play(instrument, f"wait {10 * DAY_S}", "gps leap-report off", "gps cold 700")
    cold = run_json("check", *where)
    instrument.control("wait 1300")
    warm = run_json("check", *where)
    assert warm["skew_s"] - cold["skew_s"] == pytest.approx(2, abs=0.01)
    assert f"check of {cold['time']} is not used" in "".join(warm["warnings"])
    (clock,), _ = with_warnings(read_clocks, folder)
    fifth_day_ns = clock.knots[0].instrument_ns + 5 * DAY_S * 10**9
    assert clock.drift_s(fifth_day_ns) == pytest.approx(0.5e-6 * 5 * DAY_S, abs=2e-3)
    amend(folder, "A", warm, "--withdraw")
    assert run_json("table", "--deck", folder)["instruments"][0]["check_time"] == cold["time"]


def test_an_unconfirmed_receiver_is_named(meter, tmp_path):
    meter.control("gps leap-report off")
    found = measure(meter, tmp_path, "A", 0, "--whole-seconds", 0)
    assert "knows the leap seconds" in "".join(found["warnings"])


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

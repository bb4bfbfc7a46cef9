import numpy as np
import pytest

from seatime.clock import read_clocks, read_log
from seatime.quality import availability, data_return, health
from seatime_shared import record
from tests.host.quality.support import (
    START,
    epoch,
    inventory,
    noise,
    save,
    sync_and_check,
    write_log,
)
from tests.support import DAY_S, make_trace, run_json


def test_the_real_gaps_of_an_obs_are_counted(reference):
    answer = run_json("availability", reference / "gofar", "--jobs", 1)
    whole, broken = answer["channels"]
    assert (whole["percent"], whole["gaps"], whole["overlaps"]) == (100, 0, 0)
    assert (broken["gaps"], broken["overlaps"]) == (2, 0)
    assert broken["percent"] == pytest.approx(100 * 287 / 289, abs=1e-3)
    assert whole["good_days"] == pytest.approx(12)


def test_overlaps_count_once_and_jitter_is_no_gap(tmp_path):
    for start_s in (0, 3600.3, 5400, 10800):
        recording = save(tmp_path, noise(1), start_s)
    (result,) = availability(recording, grade=False)
    assert (result.gaps, result.overlaps) == (1, 1)
    assert result.states == ("good", "missing", "good")
    assert result.percent == pytest.approx(87.5)
    (longer,) = availability(recording, end_ns=(START + 8 * 3600).ns, grade=False)
    assert longer.percent == pytest.approx(43.75)


def test_noisy_and_dead_days_are_told_from_an_earthquake(tmp_path):
    days = noise(7 * 24).reshape(7, -1)
    days[0, 30000:33000] *= 1000
    days[2] *= 50
    days[4] /= 100
    days[6] = 12
    (result,) = availability(save(tmp_path, days.ravel()))
    assert result.states == ("good", "noisy", "good", "dead", "good", "dead")
    np.testing.assert_allclose(
        (result.edges_ns - START.ns) / 1e9 / DAY_S, [0, 2, 3, 4, 5, 6, 7], atol=0.035
    )


def test_a_network_is_summed_up_with_its_failures(tmp_path):
    dates = START, START + DAY_S
    sensors = [epoch(1e9, *dates), epoch(100, *dates, code="BDH", unit="Pa")]
    for code, hours, sigma in (("A", 24, 300), ("B", 12, 300), ("C", 24, 3e4), ("D", 24, 2)):
        save(tmp_path, noise(hours, sigma=sigma), id=f"XX.{code}..BHZ")
        recording = save(tmp_path, noise(hours), id=f"XX.{code}..BDH")
    totals = data_return(availability(recording, inventory(**dict.fromkeys("ABCDE", sensors))))
    assert [s.seismometer for s in totals.stations] == ["good", "good", "noisy", "failed", "failed"]
    assert totals.categories == {
        "all sensors, throughout": 2,
        "all sensors, in part": 1,
        "hydrophone only, throughout": 1,
        "no data": 1,
    }
    assert totals.deployment_days == 5
    assert (totals.seismometer_percent, totals.hydrophone_percent) == (50, 70)
    assert totals.stations[1].last_sample_ns == (START + DAY_S / 2).ns


def test_the_log_goes_on_the_same_time_axis(tmp_path):
    sync, check = sync_and_check("XX.A", START, START + DAY_S, 8.0)
    noon = START + DAY_S / 2 + 4
    reading = record.HEALTH, noon, {"battery_mv": 11500, "temperature_cc": 215}
    log = write_log(tmp_path / "a.stlog", [sync, reading, (record.LEVEL, noon, {}), check])
    (state,) = health([read_log(log)] * 2, read_clocks([log]))
    assert state.battery_v.tolist() == [12, 11.5, 12] and state.temperature_c[1] == 2.15
    assert state.events_ns["level"].tolist() == [pytest.approx((noon - 4).ns, abs=1e6)]
    save(tmp_path / "data", noise(20))
    run_json("availability", tmp_path / "data", "--log", log, "--out", tmp_path / "out")
    names = {"A.health.png", "availability.png", "data_return.csv", "timeline.csv"}
    assert names <= {path.name for path in (tmp_path / "out").iterdir()}


def test_a_clock_that_was_reset_to_1970_still_gives_a_time(tmp_path):
    make_trace(np.arange(100, dtype=np.int32), "1970-01-01").write(tmp_path / "a.mseed", "MSEED")
    (station,) = run_json("availability", tmp_path, "--jobs", 1)["stations"]
    assert station["start"] == "1970-01-01T00:00:00Z"

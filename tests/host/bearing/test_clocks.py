import numpy as np
import pytest

from seatime._times import parse_time
from seatime.bearing import SkewSettings, measure_skews
from seatime.clock import read_clocks
from seatime.earth import read_stations
from seatime.recording import Recording
from tests.host.bearing import scenes
from tests.host.bearing.scenes import LEEUWIN, START, passing_sounds, shifted, turn
from tests.support import run_json, write_sheet

ALL_ROUND = (10, 75, 140, 200, 260, 320)
BAND = ("--band", 3, 15, "--jobs", 1)
DAY_S = 86400
MOVED = LEEUWIN | {"H01W2": shifted(LEEUWIN["H01W2"], 60, -50)}


def clocks_of(folder, azimuths, skews_s, *options, true=LEEUWIN, listed=None, **scene):
    files = scenes.write(folder, listed or true, passing_sounds(true, azimuths, skews_s, **scene))
    return run_json("bearing", "clocks", *files, *BAND, *options), files


def skews_of(result):
    return [row["skew_s"] for row in result["sensors"]]


def missed_s(result, true_s):
    """The error and the sigma of every row of the series."""
    rows = [row for row in result["skews"] if row["station"] != "H01W1"]
    since_s = [(parse_time(row["time"]) - START.ns) / 1e9 for row in rows]
    truth = [true_s(t)[int(row["station"][-1]) - 1] for t, row in zip(since_s, rows, strict=True)]
    return np.array([(r["skew_s"] - t, r["sigma_s"]) for r, t in zip(rows, truth, strict=True)]).T


@pytest.mark.parametrize("skews_s", [(0, 0.03, 0), (0.5, 0, 0), (0, 2, -1.3)])
def test_skews_come_back_and_the_saved_clocks_mend_the_bearings(tmp_path, skews_s):
    found, files = clocks_of(tmp_path, ALL_ROUND, skews_s, "--out", tmp_path / "out")
    assert skews_of(found) == pytest.approx(np.subtract(skews_s, skews_s[0]), abs=0.002)
    assert found["speed_m_s"] == pytest.approx(1480, abs=2)
    assert found["sensors"][1]["network"] == "XX"
    after = run_json("bearing", "track", *files, *BAND, "--clock", tmp_path / "out/clocks.json")
    assert [e["back_azimuth_deg"] for e in after["events"]] == pytest.approx(ALL_ROUND, abs=0.1)
    assert max(one["sigma_deg"] for one in after["detections"]) < 0.2
    assert after["warnings"] == []


def test_a_drifting_and_ageing_clock_is_followed_among_steep_arrivals(tmp_path):
    def true_s(since_s):
        years = since_s / (365 * DAY_S)
        return np.array([0, 2 * years + 1.6 * years * (1 - years), -0.3 - 0.5 * years])

    rng = np.random.default_rng(1)
    speeds = np.where(np.arange(48) % 8 == 3, 2500, rng.normal(1480, 1, 48))
    azimuths = np.arange(48) * 137.5 % 360
    found, _ = clocks_of(tmp_path, azimuths, true_s, every_s=7 * DAY_S, speeds=speeds)
    errors_s, sigmas_s = missed_s(found, true_s)
    assert found["speed_m_s"] == pytest.approx(1480, abs=1)
    assert np.sqrt(np.mean(errors_s**2)) < 0.003
    assert (np.abs(errors_s) < 3.5 * sigmas_s).all()


def test_a_step_is_not_smoothed_over(tmp_path):
    def true_s(since_s):
        return np.array([0, 0.1 + (since_s > 11.5 * 3600), 0])

    azimuths = np.arange(24) * 137.5 % 360
    found, _ = clocks_of(tmp_path, azimuths, true_s, "--out", tmp_path / "out", every_s=3600)
    assert np.abs(missed_s(found, true_s)[0]).max() < 0.005
    assert "stepped between 2021-06-01T11:00" in found["warnings"][0]
    (step,) = read_clocks(tmp_path / "out/clocks.json").of("H01W2")[0].steps
    assert step.size_s == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize("azimuths", [(163,) * 4, (40, 220) * 2, (150, 160, 170, 180, 190, 200)])
def test_too_few_directions_give_no_skew(tmp_path, azimuths):
    found, _ = clocks_of(tmp_path, azimuths, (0, 0.05, 0), "--out", tmp_path / "out")
    assert skews_of(found) == [None] * 3
    assert "too few directions" in found["sensors"][1]["reason"]
    assert not (tmp_path / "out/clocks.json").exists()


def test_three_directions_are_enough_only_with_the_speed_of_sound(tmp_path):
    found, files = clocks_of(tmp_path, (20, 130, 250), (0, 0.4, 0))
    assert skews_of(found) == [None] * 3
    found = run_json("bearing", "clocks", *files, *BAND, "--sound-speed", 1480)
    assert skews_of(found) == pytest.approx([0, 0.4, 0], abs=0.005)


def test_a_wrong_position_is_not_taken_for_a_clock(tmp_path):
    found, _ = clocks_of(tmp_path, ALL_ROUND, (0, 0, 0), true=MOVED, listed=LEEUWIN)
    assert skews_of(found) == [None] * 3
    assert "looks like a position" in found["sensors"][1]["reason"]
    assert found["misplaced_m"] == pytest.approx(np.hypot(60, 50), rel=0.3)


def test_a_skew_is_found_beside_a_wrong_position(tmp_path):
    found, _ = clocks_of(tmp_path, range(5, 360, 40), (0, 0, 0.7), true=MOVED, listed=LEEUWIN)
    assert skews_of(found) == pytest.approx([0, 0, 0.7], abs=0.005)
    assert "listed position" in found["warnings"][0]


def test_five_sensors_of_which_one_is_dead(tmp_path):
    places, skews_s = scenes.ring(5), (0, 1.2, 0, -0.4, 0.05)
    stream = passing_sounds(places, ALL_ROUND, skews_s)
    for trace in stream[2::5]:
        trace.data[:] = 0
    found = run_json("bearing", "clocks", *scenes.write(tmp_path, places, stream), *BAND)
    assert skews_of(found) == pytest.approx([0, 1.2, None, -0.4, 0.05], abs=0.002)


def test_the_differences_are_those_of_the_raw_stamps_whatever_clocks_are_stated(tmp_path):
    # Half way from sync to check, the sheet gives 0.2, 10 and 0 s.
    rows = [
        f"{c},2021-01-01,2021-10-30,{s}" for c, s in zip(LEEUWIN, (0.4, 20, 0.002), strict=True)
    ]
    stated = read_clocks(write_sheet(tmp_path / "skews.csv", *rows))
    stream = passing_sounds(LEEUWIN, ALL_ROUND, (0.2, 0.3, -0.1))
    for trace in stream[1::3]:
        trace.stats.starttime += 10
    data, _, table = scenes.write(tmp_path, LEEUWIN, stream)
    settings = SkewSettings(bands_hz=((3, 15),))
    found = measure_skews(Recording.open(data, stated), read_stations(table), settings)
    assert [one.skew_s for one in found.sensors] == pytest.approx([0, 0.3, -0.1], abs=0.003)
    assert {one.station for one in found.differences()} == {"XX.H01W2", "XX.H01W3"}
    for one in found.differences():
        true_s = {"XX.H01W2": 10.1, "XX.H01W3": -0.3}[one.station]
        assert one.other == "XX.H01W1"
        assert abs(one.skew_s - true_s) < 3 * np.hypot(one.sigma_s, one.bias_s) < 0.02
    skews_s = [float(clock.skew_s(START.ns + 10**11)) for clock in found.clocks()]
    assert skews_s == pytest.approx([0.2, 10.3, -0.1], abs=0.003)


def test_sensors_of_one_station_get_offsets_in_a_station_table(tmp_path):
    stream = passing_sounds(LEEUWIN, ALL_ROUND, (0, 0.25, 0))
    for trace in stream:
        trace.stats.station, trace.stats.location = "H01", trace.stats.station[-2:]
    data, *table = scenes.write(tmp_path, LEEUWIN, stream)
    rows = [f"H01,{code[-2:]},{lat},{lon}\n" for code, (lat, lon) in LEEUWIN.items()]
    table[1].write_text("station,location,latitude,longitude\n" + "".join(rows))
    found = run_json("bearing", "clocks", data, *table, *BAND, "--out", tmp_path / "out")
    assert [(row["station"], row["location"]) for row in found["sensors"]][1] == ("H01", "W2")
    table[1] = tmp_path / "out/offset_stations.csv"
    events = run_json("bearing", "track", data, *table, *BAND)["events"]
    assert np.abs(turn([e["back_azimuth_deg"] for e in events] - np.array(ALL_ROUND))).max() < 0.1


def test_noise_gives_no_skew_and_no_input_is_overwritten(tmp_path):
    noise = scenes.traces(LEEUWIN, np.random.default_rng(0).normal(size=(3, 5000)))
    files = scenes.write(tmp_path, LEEUWIN, noise)
    found = run_json("bearing", "clocks", *files, *BAND, "--out", tmp_path / "out")
    assert "no sound was heard" in found["sensors"][0]["reason"]
    options = "--clock", tmp_path / "skews.csv", "--out", tmp_path
    assert "overwrite" in run_json("bearing", "clocks", *files, *options, status=2)["error"]

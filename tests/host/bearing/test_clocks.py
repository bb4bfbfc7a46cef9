import csv

import numpy as np
import obspy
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


def test_the_saved_clocks_follow_a_crystal_that_settles(tmp_path):
    def true_s(since_s):
        day = since_s / DAY_S
        return np.array([0 * day, 0.4 * np.expm1(-day / 30) + 1e-5 * day**2, 0.002 * day])

    azimuths = np.arange(30) * 137.5 % 360
    clocks_of(tmp_path, azimuths, true_s, "--out", tmp_path / "out", every_s=12 * DAY_S)
    (clock,) = read_clocks(tmp_path / "out/clocks.json").of("H01W2")
    since_s = np.arange(1, 348) * DAY_S
    times_ns = START.ns + since_s * 10**9
    errors_s = np.abs(clock.skew_s(times_ns) - true_s(since_s)[1])
    own_s = np.sqrt(clock.sigma_s(times_ns) ** 2 - clock.shared_sigma_s(times_ns) ** 2)
    assert (errors_s < 4 * np.sqrt(2) * own_s).all()  # its own error, and the first sensor's
    assert errors_s[24:].max() < 0.005  # once three directions are heard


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


@pytest.mark.parametrize(
    "stepped, step_s",
    [(range(21, 24), 0.02), (range(23, 24), 0.08), (range(2), 0.08), (range(10, 14), 0.08)],
)
def test_a_step_with_too_few_sounds_leaves_no_bearing_sure_and_wrong(tmp_path, stepped, step_s):
    def true_s(since_s):
        return np.array([0, 0.3 + step_s * (since_s // 600 in stepped), -0.1])

    azimuths = (np.arange(24) * 137.5 + 100) % 360
    found, files = clocks_of(tmp_path, azimuths, true_s, "--out", tmp_path / "out", every_s=600)
    assert len(found["doubts"]) == 1 and "in doubt" in found["warnings"][0]
    assert skews_of(found) == pytest.approx([0, 0.3, -0.1], abs=0.002)
    errors_s, sigmas_s = missed_s(found, true_s)
    assert (np.abs(errors_s) < 4 * sigmas_s).all()
    (clock,) = read_clocks(tmp_path / "out/clocks.json").of("H01W2")
    middles_ns = START.ns + (np.arange(24) * 600 + 20) * 10**9
    doubted = clock.questionable(middles_ns, middles_ns)
    assert doubted[stepped].all() and doubted.sum() <= len(stepped) + 3
    after = run_json("bearing", "track", *files, *BAND, "--clock", tmp_path / "out/clocks.json")
    for one in after["detections"]:
        number = (parse_time(one["time"]) - START.ns) // (600 * 10**9)
        assert abs(turn(one["back_azimuth_deg"] - azimuths[number])) < 4 * one["sigma_deg"]
        assert doubted[number] or one["sigma_deg"] < 0.1


@pytest.mark.parametrize("lost, step_s", [("H01W1", 0), ("H01W2", 0), ("H01W3", 0.25)])
def test_process_keeps_the_measured_skews_whatever_the_stated_clocks_lack(tmp_path, lost, step_s):
    def true_s(since_s):  # from a sync 100 days before the sounds, to a check 260 days after
        day = 100 + since_s / DAY_S
        bows_s = np.array([0.3, -0.2, 0.5]) * day * (360 - day) / 180**2
        return np.array([2, -4, 5]) * day / 1000 + bows_s + [step_s * (day > 110.5), 0, 0]

    every_s, azimuths = DAY_S if step_s else 600, np.arange(22) * 137.5 % 360
    scenes.write(tmp_path, LEEUWIN, passing_sounds(LEEUWIN, azimuths, true_s, every_s))
    rows = [
        f"{code},{START - 100 * DAY_S}," + ("," if code == lost else f"{START + 260 * DAY_S},{s}")
        for code, s in zip(LEEUWIN, true_s(260 * DAY_S), strict=True)
    ]
    write_sheet(tmp_path / "skews.csv", *rows)
    (tmp_path / "cruise.toml").write_text("""
        name = "Triplet"
        data = "data"
        stations = "stations.csv"
        clock = "skews.csv"
        correct = {write = false}
        quality = {ppsd = false, availability = false, response_check = false}
        array = [{name = "H01", stations = ["H01W1", "H01W2", "H01W3"], bands_hz = [[3, 15]]}]
    """)
    result = run_json("process", tmp_path / "cruise.toml", "--out", tmp_path / "out", "--jobs", 1)
    assert not [text for text in result["warnings"] if "`bearing clocks`" in text]
    with (tmp_path / "out/bearings/H01/events.csv").open() as file:
        found = [float(row["back_azimuth_deg"]) for row in csv.DictReader(file)]
    assert np.abs(turn(found - azimuths)).max() < 0.2
    solved, since_s = read_clocks(tmp_path / "out/clocks.json"), np.array([2, 19]) * every_s
    skews_s = [solved.of(code)[0].skew_s(START.ns + since_s * 10**9) for code in LEEUWIN]
    assert np.ptp(np.transpose(skews_s) - [true_s(t) for t in since_s], axis=1).max() < 0.005
    assert [len(solved.of(code)[0].steps) for code in LEEUWIN] == [step_s > 0, 0, 0]


@pytest.mark.parametrize("lost", [["H01W1"], ["H01W3"], list(LEEUWIN)])
def test_a_leap_second_is_no_step_of_a_lost_clock(tmp_path, monkeypatch, lost):
    monkeypatch.setattr(scenes, "START", start := obspy.UTCDateTime("2016-12-20T12:00"))

    def true_s(since_s):  # from a sync 10 days before the sounds; the leap second is on day 11.5
        return np.array([1, -4, 5]) * (10 + since_s / DAY_S) / 1000 + (since_s > 11.5 * DAY_S)

    check = start + 30 * DAY_S
    rows = [
        f"{code},{start - 10 * DAY_S}," + ("," if code in lost else f"{check},{skew_s}")
        for code, skew_s in zip(LEEUWIN, true_s(30 * DAY_S), strict=True)
    ]
    write_sheet(tmp_path / "skews.csv", *rows)
    options = "--clock", tmp_path / "skews.csv", "--out", tmp_path / "out"
    found, _ = clocks_of(tmp_path, np.arange(22) * 137.5 % 360, true_s, *options, every_s=DAY_S)
    assert found["doubts"] == [] and found["sounds"] == 22
    clocks, since_s = read_clocks(tmp_path / "out/clocks.json"), np.array([2, 11, 12, 19]) * DAY_S
    skews_s = [clocks.of(code)[0].skew_s(start.ns + since_s * 10**9) for code in LEEUWIN]
    errors_s = np.transpose(skews_s) - [true_s(t) for t in since_s]
    assert np.ptp(errors_s, axis=1).max() < 0.005
    assert np.abs(errors_s).max() < 0.05  # the first clock's own drift is not known
    assert not any(clock.steps for clock in clocks)


def test_the_gaps_in_a_long_file_are_counted_and_not_read(tmp_path, monkeypatch):
    stream = passing_sounds(LEEUWIN, ALL_ROUND, (0, 0, 0), every_s=4 * 3600)
    obspy.Stream(stream).sort().write(tmp_path / "all.mseed", format="MSEED", reclen=512)
    read_s, window = [], Recording.window

    def counted(self, channel, start_ns, end_ns, *more):
        read_s.append((end_ns - start_ns) / 1e9)
        return window(self, channel, start_ns, end_ns, *more)

    monkeypatch.setattr(Recording, "window", counted)
    table = scenes.write_stations(tmp_path, LEEUWIN)
    found = run_json("bearing", "track", tmp_path / "all.mseed", "--stations", table, *BAND)
    assert (len(found["detections"]), found["rejected"]) == (18, {"gap": 20 * 360 + 3 - 18})
    assert 18 * 40 < sum(read_s) < 18 * 120

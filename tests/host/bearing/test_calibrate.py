import csv

import numpy as np
import pytest
from geographiclib.geodesic import Geodesic

from seatime.bearing import Shot, calibrate
from seatime.earth import Station
from tests.host.bearing import scenes
from tests.host.bearing.scenes import LEEUWIN, shifted, shots_at
from tests.support import run_json

SHIFTS_M = [(0, 0), (25, -40), (-30, 12)]
TRUE = {code: shifted(LEEUWIN[code], *by) for code, by in zip(LEEUWIN, SHIFTS_M, strict=True)}
ALL_ROUND = (10, 75, 140, 200, 260, 320)
NORTH_WEST = (278, 290, 295, 321, 336, 327)


def shifts_of(result):
    return np.array([(row["east_m"], row["north_m"]) for row in result["shifts"]])


def from_waveforms(folder, azimuths, *options, true=TRUE, listed=LEEUWIN, edit=None, **scene):
    stream, table = scenes.shot_records(
        true, shots_at(azimuths, next(iter(true.values()))), **scene
    )
    files = scenes.write(folder, listed, edit(stream) if edit else stream)
    (folder / "shots.csv").write_text(table)
    shots = "--shots", folder / "shots.csv"
    return run_json("bearing", "calibrate", *files, *shots, "--jobs", 1, *options)


@pytest.fixture
def table_2(reference):
    folder = reference / "cape-leeuwin"
    return "--stations", folder / "stations.csv", "--shots", folder / "shots.csv"


def test_the_papers_shots_give_its_azimuths_and_its_systematic_error(table_2):
    result = run_json("bearing", "calibrate", *table_2)
    with table_2[-1].open() as file:
        published = [float(row["published_true_azimuth_deg"]) for row in csv.DictReader(file)]
    assert [s["true_azimuth_deg"] for s in result["shots"]] == pytest.approx(published, abs=0.01)
    assert 0.8 < result["mean_error_deg"] < 0.9
    sigma = [row["sigma_deg"] for row in result["systematic_error"]]
    assert sigma[40] > 2 * sigma[310]  # across the shots' direction, and along it


def test_the_papers_shots_cannot_tell_clocks_from_positions(table_2):
    result = run_json("bearing", "calibrate", *table_2, "--solve-clocks")
    assert result["clocks_resolved"] is False
    assert [row["clock_offset_s"] for row in result["shifts"]] == [None] * 3
    assert "cannot tell clock offsets from positions" in result["warnings"][0]
    assert 0.8 < result["mean_error_deg"] < 0.9


@pytest.mark.parametrize("azimuths, rate", [(ALL_ROUND, 250), (NORTH_WEST, 250), (ALL_ROUND, 50)])
def test_waveforms_give_back_the_moorings_shifts(tmp_path, azimuths, rate):
    result = from_waveforms(tmp_path, azimuths, rate=rate)
    assert np.hypot(*(shifts_of(result) - SHIFTS_M).T).max() < 2
    assert (result["speed_from"], result["speed_m_s"]) == (
        "travel times",
        pytest.approx(1480, 1e-3),
    )


def test_the_corrected_table_removes_the_error_that_the_curve_predicts(tmp_path):
    late_s = np.array([0, 0.03, -0.02])
    out = tmp_path / "out"
    result = from_waveforms(tmp_path, ALL_ROUND, "--solve-clocks", "--out", out, late_s=late_s)
    assert np.abs(shifts_of(result) - SHIFTS_M).max() < 2
    assert [row["clock_offset_s"] for row in result["shifts"]] == pytest.approx(late_s, abs=5e-4)
    assert (out / "calibration.png").exists()

    stream = scenes.traces(TRUE, scenes.plane_wave(TRUE, 70, late_s=late_s))
    data, *listed = scenes.write(tmp_path / "later", LEEUWIN, stream)
    before, after = (
        run_json("bearing", "track", data, *table, "--jobs", 1)["events"][0]["back_azimuth_deg"]
        for table in (listed, ("--stations", out / "stations.csv"))
    )
    assert abs(before - 70) > 0.5
    assert before - 70 == pytest.approx(result["systematic_error"][70]["error_deg"], abs=0.04)
    assert after == pytest.approx(70, abs=0.04)


def test_a_clock_offset_that_is_not_solved_for_is_pointed_out(tmp_path):
    result = from_waveforms(tmp_path, ALL_ROUND, late_s=np.array([0, 0.03, 0]), rate=100)
    assert "--solve-clocks" in result["warnings"][-1]


def test_large_shifts_a_missed_shot_and_a_sensor_that_missed_one(tmp_path):
    listed = scenes.ring(4)
    shifts_m = [(0, 0), (200, -150), (-120, 90), (0, 30)]
    true = {code: shifted(listed[code], *by) for code, by in zip(listed, shifts_m, strict=True)}
    result = from_waveforms(
        tmp_path, ALL_ROUND, true=true, listed=listed, edit=lambda stream: stream[5:]
    )
    assert np.abs(shifts_of(result) - shifts_m).max() < 2
    assert "shot 0 is left out: no data" in result["warnings"][0]
    assert [bool(shot["problem"]) for shot in result["shots"]] == [True] + [False] * 5


def test_the_stated_uncertainties_match_the_scatter():
    rng = np.random.default_rng(0)
    stations = {code: Station(code, *place) for code, place in LEEUWIN.items()}
    marks = -1480 * np.array([scenes.plane_delays(LEEUWIN, a) for a in (90, 0)]).T
    azimuths = (*NORTH_WEST, 250, 300, 340, 355)
    places = shots_at(azimuths, nearest_m=5e6)
    scores = []
    for _ in range(40):
        shots = []
        for azimuth_deg, place in zip(azimuths, places, strict=True):
            times_s = scenes.plane_delays(TRUE, azimuth_deg) + rng.normal(0, 0.003, 3)
            east, north = -np.linalg.solve(marks[1:], times_s[1:] - times_s[0])
            seen = np.degrees(np.arctan2(east, north)), 1 / np.hypot(east, north)
            shots.append(Shot("", *place, None, *seen))
        found = calibrate(stations, shots, speed_m_s=1480)
        for shift, (east_m, north_m) in zip(found.shifts[1:], SHIFTS_M[1:], strict=True):
            scores.append((shift.east_m - east_m) / shift.sigma_east_m)
            scores.append((shift.north_m - north_m) / shift.sigma_north_m)
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize(
    "rows, message",
    [
        (["A,-22.08,72.74,,278.6,1472"], "two or more"),
        (["A,10.14,89.07,,327.9,1466", "B,10.01,89.5,,328.4,1467"], "along one line"),
        (["A,-22.08,72.74,,278.6,1.472"], "line 2: speed_m_s 1.472"),
        (["A,-22.08,72.74,,278.6,"], "line 2: a shot needs a time"),
        (["A,-22.08,72.74,2003-05-29,,"], "give the waveforms"),
        (["A,-22.08,72.74,,98.6,1472", "B,10.01,89.5,,328.4,1467"], "1 of 2 shots"),
    ],
)
def test_shots_that_cannot_place_the_sensors_are_refused(tmp_path, rows, message):
    header = "name,latitude,longitude,time,measured_azimuth_deg,speed_m_s"
    (tmp_path / "shots.csv").write_text("\n".join([header, *rows]))
    files = (
        "--stations",
        scenes.write_stations(tmp_path, LEEUWIN),
        "--shots",
        tmp_path / "shots.csv",
    )
    assert message in run_json("bearing", "calibrate", *files, status=2)["error"]


def test_the_station_table_is_never_overwritten(tmp_path):
    files = "--stations", scenes.write_stations(tmp_path, LEEUWIN), "--shots", "shots.csv"
    result = run_json("bearing", "calibrate", *files, "--out", tmp_path, status=2)
    assert "would overwrite" in result["error"]


@pytest.mark.parametrize("silent", [None, 3])
def test_shots_that_arrive_close_together_are_told_apart(tmp_path, silent):
    """They are unequally loud, from nearly one direction, and peak 0.6 s after their times."""
    rng = np.random.default_rng(3)
    since_s = np.arange(200 * 100) / 100
    data, rows = 0.2 * rng.normal(size=(3, len(since_s))), ["name,latitude,longitude,time"]
    for number, shot in enumerate(shots_at((278, 290, 295, 327.3, 327.8, 336), nearest_m=4e5)):
        ranges_m = np.array([Geodesic.WGS84.Inverse(*shot, *p)["s12"] for p in TRUE.values()])
        arrival_s, travel_s = 30 + 25 * number, ranges_m[0] / 1480
        envelope = np.exp(-(((since_s - arrival_s - 0.6) / 0.3) ** 2)) * (number != silent)
        pulse = (4, 12)[number % 2] * envelope * scenes.noise_in((4, 45), 200, 100, rng)
        data += scenes.delayed(pulse, ranges_m / 1480 - travel_s, 100)
        rows.append(f"{number},{shot[0]},{shot[1]},{scenes.START + arrival_s - travel_s}")
    (tmp_path / "shots.csv").write_text("\n".join(rows))
    files = *scenes.write(tmp_path, LEEUWIN, scenes.traces(TRUE, data, 100)), "--jobs", 1
    result = run_json("bearing", "calibrate", *files, "--shots", tmp_path / "shots.csv")
    assert np.hypot(*(shifts_of(result) - SHIFTS_M).T).max() < 2
    assert [bool(s["problem"]) for s in result["shots"]] == [n == silent for n in range(6)]


def test_a_shot_that_disagrees_with_all_the_others_is_left_out():
    stations = {code: Station(code, *place) for code, place in LEEUWIN.items()}
    errors_deg = (0.5, 0.55, 0.45, 6, 0.5, 0.52)
    shots = [
        Shot(str(azimuth), *place, None, azimuth + error, 1480)
        for azimuth, place, error in zip(
            ALL_ROUND, shots_at(ALL_ROUND, nearest_m=5e6), errors_deg, strict=True
        )
    ]
    found = calibrate(stations, shots)
    assert [shot.name for shot in found.shots if shot.problem] == ["200"]
    assert found.mean_error_deg == pytest.approx(0.5, abs=0.02)


def test_what_the_papers_shots_leave_uncertain_reaches_later_bearings(table_2, tmp_path):
    result = run_json("bearing", "calibrate", *table_2, "--out", tmp_path / "out")
    for azimuth_deg in (40, 310):
        stream = scenes.traces(LEEUWIN, scenes.plane_wave(LEEUWIN, azimuth_deg, 40))
        data = scenes.write(tmp_path / str(azimuth_deg), LEEUWIN, stream)[0]
        options = "--stations", tmp_path / "out/stations.csv", "--jobs", 1
        found = run_json("bearing", "track", data, *options)
        expected_deg = result["systematic_error"][azimuth_deg]["sigma_deg"]
        one = found["detections"][0]
        assert one["sigma_calibration_deg"] == pytest.approx(expected_deg, rel=0.05)
        assert found["events"][0]["sigma_deg"] == pytest.approx(expected_deg, rel=0.05)
        assert one["sigma_speed_m_s"] > 1480 * result["sigma_scale"] > 5


def test_a_table_of_shots_calibrates_sensors_that_differ_by_location_code(table_2, tmp_path):
    rows = [f"IM,H01,{code[-2:]},{lat},{lon}\n" for code, (lat, lon) in LEEUWIN.items()]
    (tmp_path / "s.csv").write_text("network,station,location,latitude,longitude\n" + "".join(rows))
    result = run_json("bearing", "calibrate", "--stations", tmp_path / "s.csv", *table_2[2:])
    codes = [(row["network"], row["station"], row["location"]) for row in result["shifts"]]
    assert codes == [("IM", "H01", "W1"), ("IM", "H01", "W2"), ("IM", "H01", "W3")]
    assert 0.8 < result["mean_error_deg"] < 0.9

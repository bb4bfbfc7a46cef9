"""Positions from acoustic ranging."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seatime.earth import read_stations
from seatime.errors import InputError, SeatimeWarning
from seatime.station import LocateSettings, Survey, locate, read_surveys
from tests.host.station import scenes
from tests.support import run_json

PLACE = (210.0, -130.0, 4200.0)


def errors(found):
    return np.abs(np.subtract((*found.point_m, found.depth_m), PLACE))


def test_real_surveys_agree_with_another_robust_fit_and_one_line_gives_nothing(reference):
    with (reference / "ranging/answers.csv").open() as file:
        answers = {row["station"]: row for row in csv.DictReader(file)}
    result = run_json("station", "locate", reference / "ranging")
    rows = {row["station"]: row for row in result["stations"]}
    assert rows.keys() == answers.keys() and "0.013 s is taken" in result["warnings"][0]
    line = rows.pop("1AS23")
    assert line["latitude"] is None and "one line" in line["reason"]
    for name, row in rows.items():
        east, north, depth = (
            row[key] - float(answers[name][f"robust_{key}"])
            for key in ("east_m", "north_m", "depth_m")
        )
        assert np.hypot(east, north) < 3 and abs(depth) < 6, name
        assert row["pings"] == int(answers[name]["pings"])
        assert row["latitude"] == pytest.approx(float(answers[name]["lat"]), abs=1e-4)


def test_the_ellipse_and_the_depths_error_hold_what_they_claim():
    rng = np.random.default_rng(1)
    results = [locate(scenes.survey(rng, PLACE, pings=40)) for _ in range(200)]
    assert 0.92 <= np.mean([scenes.ellipse_holds(one, PLACE) for one in results]) <= 0.98
    assert np.mean([errors(one)[2] < 1.96 * one.sigma_depth_m for one in results]) >= 0.92


def test_two_pings_in_five_may_be_bad_and_the_drop_point_may_be_mistyped():
    made = scenes.survey(np.random.default_rng(2), PLACE, pings=100, bad=0.4)
    found, lost = locate(made), locate(replace(made, drop=(16.5, 179.995)))
    assert (errors(found) < [3, 3, 12]).all()
    assert np.isnan(lost.east_m) and lost.latitude == pytest.approx(found.latitude, abs=1e-7)


def test_a_circle_fixes_the_position_but_admits_that_the_depth_is_open():
    found = locate(scenes.survey(np.random.default_rng(3), (0, 0, 4200), "circle", speed=1480))
    assert np.hypot(*found.point_m) < 3
    assert 30 < abs(found.depth_m - 4200) < 2 * found.sigma_depth_m


@pytest.mark.parametrize(
    ("scene", "reason"),
    [
        ({"shape": "line"}, "one line"),
        ({"pings": 5}, "5 pings"),
        ({"speed": 3000}, "two-way|open by"),
        ({"bad": 1}, "open by|no point|speed"),
    ],
)
def test_a_survey_that_cannot_fix_a_position_says_so(scene, reason):
    for seed in range(5):
        found = locate(scenes.survey(np.random.default_rng(seed), PLACE, **scene))
        assert np.isnan(found.latitude) and any(one in found.reason for one in reason.split("|"))


@pytest.mark.parametrize(
    ("ship", "settings"),
    [
        ({"moving": True}, {"ship_motion": True}),
        ({"offset": -30 + 8j}, {"transducer_m": (-30, 8)}),
    ],
)
def test_the_ships_motion_and_its_transducers_offset_are_allowed_for(ship, settings):
    made = scenes.survey(np.random.default_rng(0), PLACE, "spiral", 150, 0, 0, 1500, **ship)
    assert (
        errors(locate(made, LocateSettings(**settings))).max()
        < 0.2
        < errors(locate(made)).max() / 3
    )


def test_a_profile_bends_the_rays_as_snells_law_does(tmp_path):
    depths, speeds = [0, 900, 4200], [1545, 1480, 1530]
    profile = tmp_path / "ssp.txt"
    profile.write_text("depth(m) ssp(m/s)\n0 1545\n900 1480\n4200 1530\n")
    rays = scenes.ray_time(depths, speeds)
    made = scenes.survey(np.random.default_rng(0), PLACE, "spiral", 30, 0, 0, one_way=rays)
    bent = locate(made, LocateSettings(profile=profile))
    assert errors(bent)[2] < 0.05 < errors(locate(made))[2] / 4


def test_a_plain_table_gives_a_station_table_and_a_figure(tmp_path):
    table = scenes.write_survey(
        tmp_path / "pings.csv", scenes.survey(np.random.default_rng(4), PLACE)
    )
    options = "--station", "YV.B", "--turnaround", 0.013, "--draft", 5, "--out", tmp_path / "out"
    answer = run_json("station", "locate", table, *options)
    assert answer["warnings"] == [] and answer["stations"][0]["east_m"] is None
    place = read_stations(tmp_path / "out/positions.csv")["B"]
    assert place.position == pytest.approx(scenes.on_earth(*PLACE[:2]), abs=3e-5)
    assert (place.network, place.depth_m) == ("YV", pytest.approx(4205, abs=8))
    assert (tmp_path / "out/YV.B.survey.png").exists()
    assert "seconds" in run_json("station", "locate", table, "--turnaround", 13, status=2)["error"]


@pytest.mark.parametrize("name", ["EC03", "S05"])
@given(start=st.floats(0, 1), end=st.floats(0, 1), junk=st.binary(max_size=40))
def test_a_cut_or_garbled_survey_gives_a_true_position_or_none(
    reference, tmp_path_factory, name, start, end, junk
):
    data = (reference / f"ranging/{name}.txt").read_bytes()
    at, path = round(start * len(data)), tmp_path_factory.mktemp("survey") / "a.txt"
    path.write_bytes((data[:at] + junk + data[at + len(junk) :])[: round(end * len(data))])
    try:
        found = locate(read_surveys(path)[0])
    except InputError as error:
        assert "a.txt" in str(error)
    else:
        truth = {"EC03": (-6.291621, -131.910412), "S05": (1.596054, -91.807962)}[name]
        assert found.reason or (found.latitude, found.longitude) == pytest.approx(truth, abs=1e-3)


def ranged(ship, place, errors_s=0.0):
    ship = np.array(ship)
    times_s = np.hypot(abs(ship - complex(*place[:2])), place[2]) / 750 + 0.013 + errors_s
    times_s += np.random.default_rng(0).normal(0, 0.002, len(ship))
    positions = np.transpose([scenes.on_earth(z.real, z.imag) for z in ship])
    return Survey("A", *positions, times_s, *np.full((2, len(ship)), np.nan), scenes.DROP, 0.013)


def test_a_position_does_not_rest_on_one_ping_that_nothing_checks():
    line, place = [*np.linspace(-2000, 2000, 60)], (100, 400, 3000)
    found = locate(ranged([*line, 1500j], place, np.r_[np.zeros(60), 0.1]))
    assert np.isnan(found.latitude) and "no other checks" in found.reason
    found = locate(ranged([*line, 1500j, 1600j, 1700j], place))
    assert found.point_m == pytest.approx(place[:2], abs=10)


def test_one_way_times_on_a_circle_get_a_warning_with_the_true_depth():
    made = ranged(1500 * np.exp(2j * np.pi * np.arange(40) / 40), (150, -80, 3000))
    with pytest.warns(SeatimeWarning, match=r"about (29[89]|30[012])\d m, they are one-way"):
        locate(replace(made, two_way_s=made.two_way_s / 2))

"""Tracking under what the sea adds: tremor, modes, close sources, and faults of the array."""

from dataclasses import replace

import numpy as np
import pytest

from seatime.bearing import TrackSettings, track
from seatime.clock import Clock, Clocks, Spread
from seatime.cruise._bearing_step import array_skews
from seatime.cruise._config import read_cruise
from seatime.cruise._inputs import read_inputs
from seatime.cruise._run import Run
from seatime.earth import read_stations
from seatime.errors import collected_warnings
from seatime.recording import Recording
from seatime.report import Page
from seatime.tasks import Runner
from tests.host.bearing import scenes
from tests.host.bearing.scenes import LEEUWIN, START, passing_sounds, plane_wave, tremor, turn
from tests.support import run_json

ALL_ROUND = (10, 75, 140, 200, 260, 320)
LOW = {"bands_hz": ((3, 15),)}


@pytest.fixture
def tracked(tmp_path):
    """The bearings, their sigmas and the warnings, for samples at 250 Hz or for traces."""
    runs = iter(range(100))

    def call(data, depths_m=(None,) * 3, places=LEEUWIN, clocks=None, **settings):
        stream = scenes.traces(places, data, 250) if isinstance(data, np.ndarray) else data
        folder, _, table = scenes.write(tmp_path / str(next(runs)), places, stream)
        listed = read_stations(table)
        listed |= {c: replace(listed[c], depth_m=z) for c, z in zip(listed, depths_m, strict=False)}
        with collected_warnings(lambda _: None) as messages:
            found = track(Recording.open(folder, clocks), listed, TrackSettings(**settings))
        pairs = [(one.back_azimuth_deg, one.sigma_deg) for one in found.detections]
        return *np.reshape(pairs, (-1, 2)).T, messages

    return call


@pytest.mark.parametrize("options", [{}, {"wander_hz": 0.3}, {"echo": (0.5, 0.8, 1490)}])
def test_a_wandering_tremor_is_followed_with_no_skipped_cycle(tracked, options):
    bearings, _, warnings = tracked(tremor(LEEUWIN, 163, **options))
    assert len(bearings) > 0.8 * 176
    assert np.abs(bearings - 163).max() < 0.1  # one cycle of the ninth harmonic is 0.6°
    assert warnings == []


@pytest.mark.parametrize("options", [{}, {"echo": (0.6, 0.25, 1520)}, {"snr_db": 50}])
def test_a_steady_tremor_gives_no_bearing_however_long_it_lasts(tracked, options):
    assert len(tracked(tremor(LEEUWIN, 163, wander_hz=0, **options))[0]) == 0


def test_two_tremors_in_turn_keep_their_own_directions(tracked):
    data = np.hstack([tremor(LEEUWIN, 163, 300, seed=1), tremor(LEEUWIN, 169.5, 300, seed=2)])
    bearings = tracked(data)[0]
    near = np.abs(bearings[:, None] - [163, 169.5]) < 0.15
    assert near.any(axis=1).all()
    assert near.sum(axis=0).min() > 80


def test_a_reversed_sensor_does_not_turn_a_tremor_by_half_a_cycle(tracked):
    assert len(tracked(tremor(LEEUWIN, 163) * [[1], [-1], [1]])[0]) == 0


def test_sigma_holds_with_modes_and_unequal_depths(tracked):
    held, depths_m = [], (1100, 1225, 975)
    for seed, azimuth_deg in enumerate(range(7, 360, 60)):
        data = scenes.modal_wave(LEEUWIN, azimuth_deg, depths_m, 2e6, 60, seed=seed)
        bearings, sigmas, _ = tracked(data, depths_m)
        held += list(np.abs(turn(bearings - azimuth_deg)) < 2 * sigmas)
    assert len(held) > 60
    assert np.mean(held) >= 0.9


def test_modes_cost_little_at_one_depth(tracked):
    depths_m = (1100,) * 3
    bearings, sigmas, _ = tracked(scenes.modal_wave(LEEUWIN, 70, depths_m, 2e6, 60), depths_m)
    assert np.abs(bearings - 70).max() < np.median(sigmas) < 0.1


@pytest.mark.parametrize("azimuth_deg", [20, 91, 233])
def test_two_close_sources_give_a_bearing_within_two_sigma_of_one(tracked, azimuth_deg):
    data = sum(plane_wave(LEEUWIN, azimuth_deg + n, 100, 250, 0.2, seed=n) for n in (0, 1))
    bearings, sigmas, warnings = tracked(data)
    assert len(bearings) >= 9
    assert (np.abs(bearings[:, None] - azimuth_deg - [0, 1]).min(axis=1) < 2 * sigmas).all()
    assert (sigmas.max() < 1, warnings) == (True, [])


@pytest.mark.parametrize(
    "skews_s, shift_m", [((0, 0.05, 0), (0, 0)), ((0, 0.5, 0), (0, 0)), ((0, 0, 0), (70, 40))]
)
def test_speed_that_varies_with_direction_is_named_and_widens_sigma(tmp_path, skews_s, shift_m):
    true = LEEUWIN | {"H01W2": scenes.shifted(LEEUWIN["H01W2"], *shift_m)}
    azimuths_deg = np.arange(5, 360, 30)
    files = scenes.write(tmp_path, LEEUWIN, passing_sounds(true, azimuths_deg, skews_s))
    found = run_json("bearing", "track", *files, "--band", 3, 15, "--jobs", 1)
    assert "clocks and the positions of H01W1" in found["warnings"][-1]
    assert found["detections"]
    for one in found["detections"]:
        true_deg = azimuths_deg[int(one["time"][14:16])]
        assert abs(turn(one["back_azimuth_deg"] - true_deg)) < 2 * one["sigma_deg"]


def test_the_seas_own_changes_of_speed_raise_no_warning(tracked):
    speeds = (1476, 1484, 1480, 1488, 1478, 1483)
    _, sigmas, warnings = tracked(passing_sounds(LEEUWIN, ALL_ROUND, 0, speeds=speeds), **LOW)
    assert (warnings, sigmas.max() < 0.05) == ([], True)


def test_what_the_clocks_of_one_solution_share_moves_no_bearing(tracked):
    places, ends_ns = scenes.ring(3), (START.ns - 10**15, START.ns + 10**15)
    band = tuple(Spread(at_ns, np.hypot(0.3, 0.002), 0.3) for at_ns in ends_ns)
    readings = [(at_ns, 0.0, 0.001) for at_ns in ends_ns]
    clocks = Clocks(tuple(replace(Clock.from_readings(c, readings), band=band) for c in places))
    data = plane_wave(places, 50, 40, 250, 0.01)
    sigmas = tracked(data, places=places, clocks=clocks)[1]
    assert sigmas == pytest.approx(np.degrees(0.002 * 1480 / (1000 * np.sqrt(3 / 2))), rel=0.01)


def test_a_sensor_is_not_blamed_for_a_wave_that_the_others_barely_hold(tracked):
    places = scenes.ring(5)
    data = plane_wave(places, 77, 100, 250, [2, 0.7, 0.7, 0.7, 0.7])
    bearings, _, warnings = tracked(data, places=places)
    assert (len(bearings), warnings) == (36, [])


def test_a_reversed_sensor_of_a_triplet_is_named(tracked):
    warnings = tracked(plane_wave(LEEUWIN, 77, 100, 250) * [[1], [1], [-1]])[2]
    assert [text[:31] for text in warnings] == ["H01W3 has its polarity reversed"]


@pytest.mark.parametrize("table", ["adki.xml", "sensors.csv"])
def test_a_real_array_of_location_codes_names_its_reversed_sensor_alone(reference, table):
    files = reference / "adak/Bogoslof_Data.mseed", "--stations", reference / "adak" / table
    options = "--band", 0.5, 2, "--window", 30, "--speed", 300, 450, "--jobs", 1
    found = run_json("bearing", "track", *files, *options)
    assert [text[:33] for text in found["warnings"]] == ["ADKI.02 has its polarity reversed"]
    worst = max(found["dropped"], key=lambda row: row["windows"])
    assert (worst["network"], worst["station"], worst["location"]) == ("AV", "ADKI", "02")
    eruption = max(found["events"], key=lambda event: event["detections"])
    assert 65 < eruption["back_azimuth_deg"] < 69
    assert eruption["speed_m_s"] == pytest.approx(355, abs=5)


def test_process_tracks_an_array_of_location_codes(reference, tmp_path):
    (tmp_path / "cruise.toml").write_text(f"""
        name = "Adak"
        data = ['{reference / "adak/Bogoslof_Data.mseed"}']
        inventory = '{reference / "adak/adki.xml"}'
        correct = {{write = false}}
        quality = {{ppsd = false, availability = false, response_check = false}}
        [[array]]
        name = "ADKI"
        stations = ["ADKI"]
        bands_hz = [[0.5, 2]]
        window_s = 30
        speed_m_s = [300, 450]
    """)
    result = run_json("process", tmp_path / "cruise.toml", "--out", tmp_path / "out", "--jobs", 1)
    assert (result["arrays"][0]["detections"] > 50, result["failed"]) == (True, [])
    assert sum("ADKI.0" in text and "failed in" in text for text in result["warnings"]) == 1


def test_the_step_of_process_writes_what_the_command_writes(tmp_path):
    files = scenes.write(tmp_path, LEEUWIN, passing_sounds(LEEUWIN, ALL_ROUND, (0, 0.3, 0)))
    (tmp_path / "cruise.toml").write_text("""
        name = "Triplet"
        data = "data"
        stations = "stations.csv"
        array = [{name = "H01", stations = ["H01W1", "H01W2", "H01W3"], bands_hz = [[3, 15]]}]
    """)
    inputs = read_inputs(read_cruise(tmp_path / "cruise.toml"), None, Runner())
    differences = array_skews(Run(inputs, tmp_path / "out", Runner(), Page("")), Clocks())
    skews_s = {one.station: one.skew_s for one in differences}
    assert skews_s == pytest.approx({"XX.H01W2": 0.3, "XX.H01W3": 0}, abs=0.002)
    run_json("bearing", "clocks", *files, "--band", 3, 15, "--jobs", 1, "--out", tmp_path / "own")
    for name in ("sensors.csv", "skews.csv", "sounds.csv", "clocks.json"):
        written = tmp_path / "out/bearings/H01/clocks" / name
        assert written.read_bytes() == (tmp_path / "own" / name).read_bytes()

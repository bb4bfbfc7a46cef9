import csv
from dataclasses import replace

import numpy as np
import pytest
from geographiclib.geodesic import Geodesic

from seatime.bearing import TrackSettings, track
from seatime.clock import Clock, Clocks
from seatime.earth import read_stations
from seatime.recording import Recording
from tests.host.bearing import scenes
from tests.host.bearing.scenes import LEEUWIN, START, plane_wave, ring, traces, turn
from tests.support import run, run_json, write_sheet

INFRASOUND = ("--band", 1, 5, "--window", 10, "--speed", 300, 450, "--jobs", 1)
PUBLISHED = [
    ("18:06:55", "18:07:15", 320),
    ("18:10:30", "18:12:00", 250.4),
    ("18:13:25", "18:14:25", 321.6),
]


@pytest.fixture
def tracked(tmp_path):
    """The command's JSON for samples or traces."""
    runs = iter(range(100))

    def command(places, data, *options, rate=50.0, status=0):
        stream = traces(places, data, rate) if isinstance(data, np.ndarray) else data
        files = scenes.write(tmp_path / f"run{next(runs)}", places, stream)
        return run_json("bearing", "track", *files, "--jobs", 1, *options, status=status)

    return command


def column(result, key, of="detections"):
    return np.array([row[key] for row in result[of]])


def errors(result, azimuth_deg):
    assert result["detections"]
    return turn(column(result, "back_azimuth_deg") - azimuth_deg)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize("files", ["*.SAC", "*BRP[123]*"])
def test_a_real_array_gives_the_bearings_that_other_tools_find(reference, files):
    found = run_json("bearing", "track", reference / "infrasound" / files, *INFRASOUND)
    found = found["detections"]
    for start, end, expected_deg in PUBLISHED:
        inside = [d["back_azimuth_deg"] for d in found if start <= d["time"][11:19] <= end]
        assert np.median(inside) == pytest.approx(expected_deg, abs=1.5)
    assert sum(d["time"][11:16] < "18:06" for d in found) <= 1


def test_sources_all_round_the_compass_are_found_with_an_honest_sigma(tracked):
    missed, sigmas = [], []
    for seed, azimuth_deg in enumerate(np.arange(0, 360, 30) + 0.004):
        found = tracked(LEEUWIN, plane_wave(LEEUWIN, azimuth_deg, 60, 250, 0.5, seed), rate=250)
        assert len(found["detections"]) == 5 * 4
        assert column(found, "speed_m_s") == pytest.approx(1480, abs=3)
        missed += list(errors(found, azimuth_deg))
        sigmas += list(column(found, "sigma_deg"))
    assert rms(missed) < 0.05
    assert rms(np.divide(missed, sigmas)) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(
    "places, options",
    [
        (LEEUWIN, {"noise": 0.03}),
        (LEEUWIN, {"noise": [0.05, 0.05, 1]}),
        (LEEUWIN, {"band": (4, 9), "noise": 0.2}),
        (ring(6), {"noise": [0.2, 0.7] * 3}),
    ],
    ids=["loud", "one noisy sensor", "narrow source", "six sensors"],
)
def test_sigma_matches_the_scatter(tracked, places, options):
    found = tracked(places, plane_wave(places, 359.99, 2000, **options))
    assert len(found["detections"]) > 190
    assert rms(errors(found, 359.99) / column(found, "sigma_deg")) == pytest.approx(1, abs=0.2)


def test_bands_keep_two_sources_and_the_microseism_apart(tracked):
    sources = [((3, 13), 40, 1), ((18, 29), 250, 30), ((0.1, 0.4), 120, 3000)]
    data = plane_wave(LEEUWIN, 0, 100, 100, band=(0, 0), noise=0.2)
    for seed, (band, azimuth_deg, gain) in enumerate(sources, start=1):
        data += gain * plane_wave(LEEUWIN, azimuth_deg, 100, 100, 0, seed, band=band)
    found = tracked(LEEUWIN, 1e-9 * data, rate=100)
    assert "30-60, 60-100 Hz" in found["warnings"][0]
    events = sorted(found["events"], key=lambda event: event["band_hz"])
    assert [event["band_hz"] for event in events] == [[3, 15], [15, 30]]
    # Of nine windows, the two that touch the ends of the data hold the loud signals' edges.
    assert min(event["detections"] for event in events) >= 7
    assert [event["back_azimuth_deg"] for event in events] == pytest.approx([40, 250], abs=0.05)


def test_events_have_a_circular_mean_and_tell_the_moorings_motion(tracked, tmp_path):
    rng = np.random.default_rng(5)
    swings = [rng.normal(0, 4 / 1480, 3) for _ in range(40)]
    parts = [plane_wave(LEEUWIN, 0, 60, seed=n, late_s=late) for n, late in enumerate(swings)]
    data = np.hstack([*parts, 0.3 * rng.normal(size=(3, 6000)), plane_wave(LEEUWIN, 90)])
    found = tracked(LEEUWIN, data, "--mooring-sigma", 4, "--out", tmp_path / "out")
    north, east = found["events"]
    assert abs(turn(north["back_azimuth_deg"])) < 0.1
    assert north["mooring_m"] == pytest.approx(4, rel=0.25)
    assert north["spread_deg"] == pytest.approx(found["detections"][0]["sigma_deg"], rel=0.25)
    assert found["detections"][0]["sigma_mooring_deg"] > 0.95 * found["detections"][0]["sigma_deg"]
    assert (east["back_azimuth_deg"], east["mooring_m"]) == pytest.approx((90, 0), abs=0.5)
    with (tmp_path / "out/detections.csv").open() as file:
        assert len(list(csv.DictReader(file))) == len(found["detections"])
    assert {"events.csv", "bearings.png", "rose.png"} < {
        p.name for p in (tmp_path / "out").iterdir()
    }


@pytest.mark.parametrize("options", [(), ("--window", 2, "--min-correlation", 0)])
def test_noise_gives_no_bearing(tracked, tmp_path, options):
    noise = np.random.default_rng(1).normal(size=(3, 100_000))
    found = tracked(LEEUWIN, noise, *options, "--out", tmp_path / "out")
    assert found["detections"] == []
    assert sum(found["rejected"].values()) == 4000 / found["window_s"] - 1


@pytest.mark.parametrize("wander_hz, detections", [(0, 0), (0.3, 15)])
def test_a_tremor_gives_a_bearing_only_if_its_cycles_can_be_told_apart(
    tracked, wander_hz, detections
):
    rng = np.random.default_rng(2)
    wander = scenes.noise_in((0, 0.2), 200, 50, rng)
    phase = 2 * np.pi * np.cumsum(4 + wander_hz * wander / wander.std()) / 50
    tremor = sum(np.sin(k * phase) / k for k in (1, 2, 3))
    data = scenes.delayed(tremor, scenes.plane_delays(LEEUWIN, 163), 50)
    found = tracked(LEEUWIN, data + 0.1 * rng.normal(size=data.shape))
    assert len(found["detections"]) >= detections
    assert all(abs(d["back_azimuth_deg"] - 163) < 0.1 for d in found["detections"])


@pytest.mark.parametrize("noise, fewest", [(0.03, 140), (0.15, 0)])
def test_a_narrow_source_in_a_wide_band_skips_no_cycle(tracked, noise, fewest):
    data = plane_wave(LEEUWIN, 20, 1500, 250, noise, band=(70, 74))
    found = tracked(LEEUWIN, data, "--band", 60, 100, rate=250)["detections"]
    assert len(found) >= fewest
    assert all(abs(d["back_azimuth_deg"] - 20) < 0.05 for d in found)


def test_delays_that_do_not_close_are_refused(tracked):
    # Each pair shares a source of its own, so all three correlate.
    data = np.zeros((3, 5000))
    for seed, (pair, azimuth_deg) in enumerate({(0, 1): 30, (1, 2): 60, (0, 2): 200}.items()):
        data[list(pair)] += plane_wave(LEEUWIN, azimuth_deg, seed=seed, noise=0)[list(pair)]
    assert tracked(LEEUWIN, data, "--min-correlation", 0.3)["rejected"] == {"closure": 9}


def test_a_wave_at_another_speed_is_refused_and_its_speed_told(tracked):
    found = tracked(LEEUWIN, plane_wave(LEEUWIN, 20, speed=3000), "--band", 3, 15)
    assert found["rejected"] == {"speed": 9}
    assert "near 3000 m/s" in found["warnings"][0]


@pytest.mark.parametrize("fault", ["incoherent", "dead", "polarity", "misfit"])
def test_a_bad_sensor_of_five_is_dropped_and_named(tracked, fault):
    places = ring(5)
    data = plane_wave(places, 77, late_s=np.eye(5)[0] * 0.04 * (fault == "misfit"))
    noise = np.random.default_rng(9).normal(size=data.shape[1])
    data[0] = {"incoherent": noise, "dead": 7, "polarity": -data[0]}.get(fault, data[0])
    found = tracked(places, data, "--band", 3, 15)
    assert np.abs(errors(found, 77)).max() < 0.1
    assert list(column(found, "sensors")) == [4] * 9
    assert [(row["station"], row["windows"]) for row in found["dropped"]] == [("S1", 9)]
    assert found["dropped"][0]["reasons"][fault] >= 8
    assert [text[:2] for text in found["warnings"]] == ["S1"]


@pytest.mark.parametrize("late_s", [0.05, 0.3, 1.0])
def test_a_wrong_clock_among_four_never_gives_a_wrong_bearing_that_looks_right(tracked, late_s):
    places = ring(4)
    found = tracked(places, plane_wave(places, 33, late_s=np.eye(4)[1] * late_s), "--band", 3, 15)
    assert "clock" in found["warnings"][0]
    assert all(abs(d["back_azimuth_deg"] - 33) < 4 * d["sigma_deg"] for d in found["detections"])


def test_a_dead_channel_of_a_triplet_is_counted_and_named(tracked):
    found = tracked(LEEUWIN, plane_wave(LEEUWIN, 10) * [[1], [0], [1]], "--band", 3, 15)
    assert found["rejected"] == {"dead": 9}
    assert "H01W2 is dead" in found["warnings"][0]


@pytest.mark.parametrize("sensors, rejected", [(3, {"gap": 4}), (4, {})])
def test_a_gap_costs_only_the_windows_that_it_leaves_with_two_sensors(tracked, sensors, rejected):
    places = ring(sensors)
    first, *others = traces(places, 1e5 + plane_wave(places, 200, 200))
    found = tracked(places, [first.slice(None, START + 92), first.slice(START + 118), *others])
    assert found["rejected"] == rejected
    codes = {"station": "S1", "network": "XX", "location": None}
    assert found["dropped"] == [codes | {"windows": 4, "reasons": {"gap": 4}}]
    assert np.abs(errors(found, 200)).max() < 0.15


def test_years_between_files_are_counted_without_being_read(tracked):
    data, later = plane_wave(LEEUWIN, 200), START + 400 * 86400
    found = tracked(LEEUWIN, traces(LEEUWIN, data) + traces(LEEUWIN, data, start=later))
    assert len(found["events"]) == 2
    assert (len(found["detections"]), found["rejected"]) == (18, {"gap": 400 * 8640 - 9})


def test_unequal_rates_and_unequal_starts_give_the_same_bearing(tracked):
    data = plane_wave(LEEUWIN, 300, rate=200, band=(0, 20), noise=0.02)
    stream = [
        traces(LEEUWIN, data[:, first::step], 200 / step, START + first / 200)[sensor]
        for sensor, (first, step) in enumerate([(0, 1), (3, 4), (1, 5)])
    ]
    found = tracked(LEEUWIN, stream)
    assert "resampled to the lowest, 40 Hz" in found["warnings"][0]
    assert np.abs(errors(found, 300)).max() < 0.01


def test_each_sensor_is_timed_by_its_own_clock(tracked, tmp_path):
    # Half way from sync to check, each clock has half its final skew.
    data = plane_wave(LEEUWIN, 163, late_s=np.array([0.4, -3.0, 1.1]) / 2)
    rows = [f"{c},2021-01-01,2021-10-30,{s}" for c, s in zip(LEEUWIN, (0.4, -3, 1.1), strict=True)]
    assert tracked(LEEUWIN, data)["detections"] == []
    found = tracked(LEEUWIN, data, "--clock", write_sheet(tmp_path / "skews.csv", *rows))
    assert np.abs(errors(found, 163)).max() < 0.1
    # Ageing may have bent each clock by 0.27 s in the middle of these ten months.
    assert column(found, "sigma_clock_deg").min() > 10


@pytest.mark.parametrize("owners, share", [(["S1", "S2", "S3"], 1), ([""], 0)])
def test_the_clocks_uncertainty_is_carried_into_the_bearing(tmp_path, owners, share):
    places = ring(3)
    data, _, table = scenes.write(tmp_path, places, traces(places, plane_wave(places, 50)))
    readings = [(START.ns - 10**15, 0.0, 0.01), (START.ns + 10**15, 0.0, 0.01)]
    clocks = Clocks(
        tuple(
            replace(Clock.from_readings(code, readings), ageing_ppm_per_year=0) for code in owners
        )
    )
    found = track(Recording.open(data, clocks), read_stations(table), TrackSettings()).detections[0]
    # On a ring of n sensors, Σ x² = n r² / 2 in every direction.
    expected_deg = share * np.degrees(0.01 * 1480 / (1000 * np.sqrt(3 / 2)))
    assert found.sigma_clock_deg == pytest.approx(expected_deg, rel=0.01, abs=1e-6)
    assert found.sigma_deg == pytest.approx(expected_deg, abs=0.04)
    if share:
        assert found.slowness_covariance == pytest.approx(
            (1e-4 / 1.5e6, 0, 1e-4 / 1.5e6), abs=1e-12
        )


@pytest.mark.parametrize("radius_m, rate", [(15, 2000.0), (20_000, 10.0)])
def test_the_defaults_serve_other_sizes_and_rates(tracked, radius_m, rate):
    places = ring(3, radius_m)
    seconds = 60 if rate > 100 else 600
    found = tracked(places, plane_wave(places, 123, seconds, rate, noise=0.05), rate=rate)
    assert found["rejected"] == {}
    assert abs(np.median(errors(found, 123))) < 0.1


def on_a_line():
    points = [Geodesic.WGS84.Direct(40, 10, 70, s) for s in (0, 900, 2000)]
    return {f"S{n}": (point["lat2"], point["lon2"]) for n, point in enumerate(points)}


@pytest.mark.parametrize(
    "places, options, message",
    [
        (on_a_line(), (), "one line"),
        (dict.fromkeys("ABC", (1, 1)), (), "one line"),
        (ring(2), (), "three sensors"),
        (LEEUWIN, ("--band", 15, 30), "Nyquist frequency, 25 Hz"),
        (LEEUWIN, ("--band", 9, 3), "rising"),
        (LEEUWIN, ("--band", 9), "two frequencies"),
        (LEEUWIN, ("--speed", 1600, 1400), "must rise"),
        (LEEUWIN, ("--window", 0.2), "Give --window from"),
        (LEEUWIN, ("--window", "nan"), "it must be above 0"),
        (LEEUWIN, ("--window", 200), "overlap for 100 s"),
        (LEEUWIN, ("--ocean", "atlas.nc"), "--range-km"),
    ],
)
def test_bad_input_is_named(tracked, places, options, message):
    assert message in tracked(places, plane_wave(places, 0), *options, status=2)["error"]


def test_a_missing_position_is_named(tmp_path):
    files = scenes.write(tmp_path, LEEUWIN, traces(LEEUWIN, plane_wave(LEEUWIN, 0)))
    scenes.write_stations(tmp_path, dict(list(LEEUWIN.items())[:2]))
    result = run("bearing", "track", *files, "--jobs", 1)
    assert (result.exit_code, "H01W3" in result.stderr) == (2, True)

"""From stacks to clocks. The stacks are exact correlations of a known noise field."""

import csv
from itertools import combinations

import numpy as np
import obspy
import pytest

from seatime.clock import Clock, Clocks, read_clocks
from seatime.drift import NoiseSettings, read_stacks, time_from_noise
from tests.host.drift import noise_field as field
from tests.host.drift.noise_field import line, ring, write_stacks
from tests.support import run_json

BAND = (0.15, 0.3)
MONTHS = {"days": range(15, 360, 30), "length": 30}


def solve(folder, stations, clocks=None, **choices):
    settings = NoiseSettings(**{"band_hz": BAND, "velocity_m_s": field.VELOCITY, **choices})
    return time_from_noise(read_stacks(folder), stations, settings, clocks=clocks)


def command(folder, stations, *options, band=BAND, velocity=field.VELOCITY, status=0):
    table = field.write_stations(folder / "stations.csv", stations)
    arguments = "--stations", table, "--band", *band, "--velocity", velocity, "--jobs", 1
    found = run_json("drift", "noise", "--stacks", folder, *arguments, *options, status=status)
    return found | {row["station"]: row for row in found.get("stations", ())}


def warned(found, *words):
    return any(all(word in warning for word in words) for warning in found["warnings"])


def at(day, start=field.START):
    return (start + day * 86400).ns


@pytest.mark.parametrize("pattern", [field.paper_pattern, field.random_pattern(7)])
def test_solving_for_the_illumination_beats_the_papers_weights(tmp_path, pattern):
    stations = dict(list(field.peninsula().items())[::2])  # benchmarks/noise_accuracy.py has all
    rng = np.random.default_rng(1)
    truth = {code: rng.uniform(-2, 2) for code, s in stations.items() if not s.reference}
    clocks = {code: line(skew_s) for code, skew_s in truth.items()}
    write_stacks(tmp_path, stations, clocks, pattern=pattern, velocity=field.dispersive)
    errors = {}
    for method in ("wls", "illumination"):
        result = solve(tmp_path, stations, method=method, band_hz=(0.16, 0.24))
        errors[method] = np.mean([abs(result.of(c).skew_s - s) for c, s in truth.items()])
    assert errors["illumination"] < min(0.012, 0.6 * errors["wls"])


@pytest.mark.parametrize("method", ["ols", "wls", "wls-mean", "illumination"])
def test_errors_of_many_periods_need_no_starting_values(tmp_path, method):
    stations = ring(5)
    truth = {"S01": (17.3, 0.4), "S02": (-23.0, -0.9), "S03": (2.2, 0.0), "S04": (-6.6, 1.3)}
    clocks = {code: line(*values) for code, values in truth.items()}
    write_stacks(tmp_path, stations, clocks, days=(50, 150, 250), velocity=field.dispersive)
    found = command(tmp_path, stations, "--method", method)
    assert obspy.UTCDateTime(found["epoch"]) == field.START + 150 * 86400
    for code, (_, drift_ppm) in truth.items():
        assert found[code]["skew_s"] == pytest.approx(clocks[code](150), abs=0.02)
        assert found[code]["drift_ppm"] == pytest.approx(drift_ppm, abs=0.003)
    assert (found["S00"]["skew_s"], found["S00"]["drift_ppm"], found["warnings"]) == (0, 0, [])


def test_the_papers_estimators_are_those_of_its_equations(tmp_path):
    stations = ring(7, references=2)
    write_stacks(tmp_path, stations, {"S03": line(0.7)}, pattern=field.paper_pattern)
    codes = list(stations)[2:]
    for method in ("ols", "wls", "wls-mean"):
        result = solve(tmp_path, stations, method=method)
        rows = [m for m in result.measurements if m.used]
        a = 2.0 * np.array([[(m.station2 == c) - (m.station1 == c) for c in codes] for m in rows])
        t_app, r = np.array([(m.t_app_s, m.distance_m) for m in rows]).T
        if method == "wls-mean":
            a = np.c_[a, np.sign([180 - m.azimuth_deg for m in rows]) / r]
        w = r**0 if method == "ols" else r
        expected, chi, *_ = np.linalg.lstsq(a * w[:, None], t_app * w)
        assert [result.of(c).skew_s for c in codes] == pytest.approx(expected[:5], abs=1e-6)
        if method == "ols":
            sigmas = np.sqrt(np.diag(np.linalg.inv(a.T @ a)) * chi / (len(rows) - 5))
            assert [result.of(c).formal_sigma_s for c in codes] == pytest.approx(sigmas)


def test_sigmas_are_the_size_of_the_errors(tmp_path):
    ratios = []
    for seed in range(8):
        stations, folder = ring(4, seed=seed), tmp_path / str(seed)
        pattern = field.random_pattern(seed, 0.25)
        write_stacks(
            folder, stations, {}, pattern=pattern, days=range(0, 60, 10), snr=15, seed=seed
        )
        for one in solve(folder, stations).stations[1:]:
            ratios.append((one.skew_s / one.skew_sigma_s, one.drift_ppm / one.drift_sigma_ppm))
    assert np.sqrt(np.mean(np.square(ratios), axis=0)) == pytest.approx([1, 1], abs=0.55)


def test_one_stack_for_each_pair_gives_a_skew_alone(tmp_path):
    stations = ring(2)
    found = command(write_stacks(tmp_path, stations, {"S01": line(1.25)}), stations)["S01"]
    assert found["skew_s"] == pytest.approx(1.25, abs=0.01) and found["skew_sigma_s"] > 0
    assert found["drift_ppm"] is None and found["drift_sigma_ppm"] is None


def test_a_pair_may_be_named_either_way_round(tmp_path):
    stations, clocks = ring(2), {"S01": line(1, 0.3)}
    write_stacks(tmp_path, stations, clocks, days=(10, 50))
    write_stacks(tmp_path, stations, clocks, days=(30, 70), pairs=[("S01", "S00")])
    found = solve(tmp_path, stations).of("S01")
    assert (found.skew_s, found.drift_ppm) == pytest.approx((clocks["S01"](40), 0.3), abs=0.01)


def test_one_side_gives_the_drift_and_with_the_sync_a_clock(tmp_path):
    stations = field.placed([(0, 0), (0, 60)])

    def from_the_north(t):
        return np.cos(t / 2) ** 12

    write_stacks(tmp_path, stations, {"S01": line(0, 0.25)}, pattern=from_the_north, **MONTHS)
    found = solve(tmp_path, stations).of("S01")
    assert found.skew_s is None and found.clock is None
    assert found.drift_ppm == pytest.approx(0.25, abs=0.003)
    lost = Clocks((Clock.from_readings("S01", [(at(0), 0.0, 0.001)]),))
    clock = solve(tmp_path, stations, lost).of("S01").clock
    assert clock.skew_s(at(300)) == pytest.approx(0.25 * 0.0864 * 300, abs=0.05)


def test_a_change_of_velocity_is_not_taken_for_drift(tmp_path):
    stations = field.placed([(0, 0), (0, 60)])
    slowing = {"season": lambda day: (1 - day * 4e-5, 0), "pattern": lambda t: 1 + 0.6 * np.cos(t)}
    write_stacks(tmp_path, stations, {}, **slowing, **MONTHS)  # either side moves by 0.009 ppm
    assert solve(tmp_path, stations).of("S01").drift_ppm == pytest.approx(0, abs=0.001)


def test_stacks_too_weak_alone_are_measured_together(tmp_path):
    stations = ring(2)
    write_stacks(tmp_path, stations, {"S01": line(1, 0.5)}, days=range(64), length=1, snr=1.2)
    found = solve(tmp_path, stations).of("S01")
    assert abs(found.drift_ppm - 0.5) < 3 * found.drift_sigma_ppm < 0.3


@pytest.mark.parametrize(("count", "size_s"), [(2, 1.0), (4, -0.4), (4, 9.0)])
def test_a_jump_is_flagged_and_followed(tmp_path, count, size_s):
    stations = ring(count)
    clocks = {"S01": lambda day: 0.02 * day + size_s * (day > 210)}
    result = solve(write_stacks(tmp_path, stations, clocks, snr=40, **MONTHS), stations)
    found = result.of("S01")
    assert [len(one.events) for one in result.stations] == [0, 1, 0, 0][:count]
    assert (found.events[0].kind, found.events[0].time_ns) == ("jump", pytest.approx(at(210)))
    assert found.events[0].size_s == pytest.approx(size_s, abs=0.05)
    assert found.drift_ppm == pytest.approx(0.02 / 0.0864, abs=0.005)
    for day in (100, 300):
        assert found.clock.skew_s(at(day)) == pytest.approx(clocks["S01"](day), abs=0.05)
    assert found.clock.sigma_s(at(210)) > 0.4 * abs(size_s)


@pytest.mark.parametrize("clock", [lambda d: 3e-5 * d**2, lambda d: 0.012 * max(d - 135, 0)])
def test_a_bend_is_flagged_and_followed(tmp_path, clock):
    stations = ring(3)
    write_stacks(tmp_path, stations, {"S02": clock}, snr=40, **MONTHS)
    found = command(tmp_path, stations, "--out", tmp_path / "out")
    assert warned(found, "S02", "bends") and len(found["warnings"]) == 1
    (saved,) = read_clocks(tmp_path / "out/clocks.json").of("S02")
    for day in (20, 135, 340):
        assert saved.skew_s(at(day)) == pytest.approx(clock(day), abs=0.05)


@pytest.mark.parametrize("stepped", [True, False])
def test_a_leap_second_is_no_drift_and_no_jump(tmp_path, stepped):
    stations, start = ring(4), obspy.UTCDateTime("2016-06-05")  # the leap is on day 210
    rates = {"S01": 0.2, "S02": -0.1, "S03": 0.05}
    clocks = {c: lambda d, r=r: r * 0.0864 * d + stepped * (d > 210) for c, r in rates.items()}
    result = solve(write_stacks(tmp_path, stations, clocks, start=start, **MONTHS), stations)
    for code, rate in rates.items():
        found = result.of(code)
        assert (found.drift_ppm, found.events) == (pytest.approx(rate, abs=0.002), ())
        assert len(found.clock.leaps) == stepped
        for day in (209, 211):
            assert found.clock.skew_s(at(day, start)) == pytest.approx(clocks[code](day), abs=0.02)


def test_a_leap_second_between_the_sync_and_a_lone_stack_is_no_drift(tmp_path):
    stations, start = ring(2), obspy.UTCDateTime("2016-12-01")
    write_stacks(tmp_path, stations, {"S01": line(1, 0.3)}, start=start, days=(200,))
    lost = Clocks((Clock.from_readings("S01", [(start.ns, 0.0, 0.001)]),))
    clock = solve(tmp_path, stations, lost).of("S01").clock
    assert (clock.leap_seconds, clock.drift_ppm) == (1, pytest.approx(0.3, abs=0.002))


@pytest.mark.parametrize("count", [4, 9])
def test_a_reversed_polarity_is_named_and_is_no_skew(tmp_path, count):
    stations = ring(count)
    options = {"response": {"S02": -1}, "velocity": field.dispersive}
    found = command(write_stacks(tmp_path, stations, {"S02": line(0.4)}, **options), stations)
    assert [row["station"] for row in found["stations"] if row["reversed_polarity"]] == ["S02"]
    assert found["S02"]["skew_s"] == pytest.approx(0.4, abs=0.02) and warned(
        found, "S02", "polarity"
    )


@pytest.mark.parametrize("steps", [(), ("--frequencies", 0.15, 0.35, 0.02)])
def test_a_phase_error_is_told_from_a_clock_error(tmp_path, steps):
    stations = ring(6, references=3)
    delayed = {"S04": np.exp(-1j * np.radians(40))}
    write_stacks(tmp_path, stations, {"S04": line(0.3), "S05": line(0.8)}, response=delayed)
    found = command(tmp_path, stations, *steps, band=(0.12, 0.4))
    assert [code for code in ("S03", "S04", "S05") if found[code]["frequency"]["varies"]] == ["S04"]
    assert found["S04"]["frequency"]["phase_deg"] == pytest.approx(40, abs=8)
    assert found["S04"]["frequency"]["clock_skew_s"] == pytest.approx(0.3, abs=0.08)
    assert found["S05"]["frequency"]["constant_s"] == pytest.approx(0.8, abs=0.02)


def test_groups_are_solved_alone_and_one_with_no_reference_is_relative(tmp_path):
    stations = ring(7)
    codes = list(stations)
    clocks = {code: line(0.3 * k) for k, code in enumerate(codes)}
    pairs = [*combinations(codes[:3], 2), *combinations(codes[3:6], 2)]
    found = command(write_stacks(tmp_path, stations, clocks, pairs=pairs), stations)
    assert (found["S02"]["skew_s"], found["S02"]["relative_to"]) == (
        pytest.approx(0.6, abs=0.02),
        None,
    )
    assert found["S05"]["skew_s"] - found["S03"]["skew_s"] == pytest.approx(0.6, abs=0.02)
    assert found["S05"]["relative_to"] in codes[3:6] and warned(found, "S05", "relative")
    assert found["S06"]["skew_s"] is None and warned(found, "S06", "not determined")


def test_a_station_with_too_few_pairs_is_not_determined(tmp_path):
    stations = ring(5)
    pairs = [*combinations(list(stations)[:4], 2), ("S01", "S04")]
    found = command(write_stacks(tmp_path, stations, {}, pairs=pairs), stations, "--min-pairs", 2)
    assert found["S04"]["skew_s"] is None and "too few" in found["S04"]["reason"]
    assert found["S03"]["skew_s"] == pytest.approx(0, abs=0.02)


def test_a_pair_that_closes_no_loop_is_outvoted(tmp_path):
    stations = ring(6)
    write_stacks(tmp_path, stations, {"S02": line(1)})
    write_stacks(tmp_path, stations, {"S02": line(9)}, pairs=[("S00", "S02")])
    result = solve(tmp_path, stations, method="ols")
    assert [one.skew_s for one in result.stations] == pytest.approx([0, 0, 1, 0, 0, 0], abs=0.02)
    assert result.rejected == {"loop_not_closed": 1}


def test_a_reference_that_the_others_contradict_is_timed_instead(tmp_path):
    stations = ring(6, references=4)
    clocks = {"S01": line(0, 0.2), "S05": line(-1)}
    found = command(write_stacks(tmp_path, stations, clocks, days=(50, 150, 250)), stations)
    assert warned(found, "S01", "not used as a reference") and not found["S01"]["reference"]
    assert found["S01"]["drift_ppm"] == pytest.approx(0.2, abs=0.003)
    assert found["S05"]["skew_s"] == pytest.approx(-1, abs=0.02)
    assert found["S02"]["clock_skew_s"] == pytest.approx(0, abs=0.02)


def test_a_cycle_in_doubt_gives_no_skew_and_a_starting_value_settles_it(tmp_path):
    stations, narrow = ring(2), (0.225, 0.275)
    write_stacks(tmp_path, stations, {"S01": line(100.0)})
    start = Clock.from_readings("S01", [(at(0), 100.3, 1.0), (at(100), 100.3, 1.0)])
    found = solve(tmp_path, stations, Clocks((start,)), band_hz=narrow).of("S01")
    assert found.skew_s == pytest.approx(100, abs=0.05) and found.skew_sigma_s < 0.2
    write_stacks(tmp_path, stations, {"S01": line(5.0)})
    found = command(tmp_path, stations, band=narrow)
    assert found["S01"]["skew_s"] is None and warned(found, "S01", "do not agree")


@pytest.mark.parametrize("days", [(0,), range(12)])
def test_pure_noise_gives_no_clock(tmp_path, days):
    stations = ring(5)
    result = solve(write_stacks(tmp_path, stations, {}, days=days, length=1, snr=1e-6), stations)
    assert all(one.skew_s is None and one.drift_ppm is None for one in result.stations[1:])


def test_the_velocity_may_be_a_dispersion_curve(tmp_path):
    stations = field.placed([(0, 0), (0, 25)])
    write_stacks(tmp_path, stations, {"S01": line(0.5)})
    curve = tmp_path / "curve.csv"
    curve.write_text("frequency_hz,velocity_m_s\n0.1,3400\n0.4,2600\n")
    found = command(tmp_path, stations, velocity=curve)
    assert found["S01"]["skew_s"] == pytest.approx(0.5, abs=0.02)
    found = command(tmp_path, stations, "--min-wavelengths", 2, velocity=curve)  # it is 1.84
    assert found["S01"]["skew_s"] is None and found["rejected"] == {"too_close": 1}


def test_a_damaged_stack_is_left_out(tmp_path):
    stations = ring(2)
    write_stacks(tmp_path, stations, {"S01": line(0, 0.3)}, **MONTHS)
    victim = min(tmp_path.glob("*.sac"))
    victim.write_bytes(victim.read_bytes()[:900])
    found = command(tmp_path, stations)
    assert warned(found, victim.name, "cut short")
    assert found["S01"]["drift_ppm"] == pytest.approx(0.3, abs=0.003)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--velocity", 3), "km/s"),
        (("--velocity", "fast"), "a number"),
        (("--band", 0.3, 0.1), "rising"),
        (("--band", 1, 2), "Nyquist"),
        (("--method", "best"), "wls-mean"),
        (("--start", "2030-01-01"), "no stacks between"),
    ],
)
def test_bad_options_are_named(tmp_path, options, words):
    stations = ring(2)
    assert (
        words
        in command(write_stacks(tmp_path, stations, {}), stations, *options, status=2)["error"]
    )


def reykjanes_stations(folder):
    rows = [row.split() for row in (folder / "station_info").read_text().splitlines()[1:]]
    return {
        r[1]: field.Station(r[1], float(r[3]), float(r[4]), reference=r[2] == "False") for r in rows
    }


@pytest.mark.parametrize("window", ["wave", "period"])
def test_real_stacks_give_the_authors_asymmetry(reference, window):
    folder = reference / "reykjanes"
    result = solve(folder, reykjanes_stations(folder), band_hz=(0.2, 0.4), window=window)
    assert result.measurements[0].t_app_s == pytest.approx(0.888, abs=0.15)


def test_the_authors_measurements_give_their_solution(reference, tmp_path):
    folder, start = reference / "reykjanes", obspy.UTCDateTime("2014-08-21")
    lags = (np.arange(1000) - 500) / 2
    for row in csv.DictReader((folder / "measurements.csv").read_text().splitlines()):
        after = np.abs(lags - float(row["t_app_s"]) / 2) - float(row["distance_m"]) / 2500
        pulses = np.exp(-((after / 3) ** 2)) * np.cos(2 * np.pi * 0.3 * after)
        time = start + float(row["days_since_epoch"]) * 86400
        field.save_stack(tmp_path, row["station1"], row["station2"], time, 100, pulses, 2)
    choices = {"band_hz": (0.2, 0.4), "velocity_m_s": 2500, "method": "ols"}
    result = solve(tmp_path, reykjanes_stations(folder), **choices)
    day = (result.epoch_ns - start.ns) / 86400e9
    for row in csv.DictReader((folder / "solution.csv").read_text().splitlines()):
        found, rate = result.of(row["station"]), -float(row["a_s_per_day"])
        assert found.drift_ppm == pytest.approx(rate / 0.0864, abs=1e-4)
        assert found.skew_s == pytest.approx(rate * day - float(row["b_s"]), abs=1e-3)

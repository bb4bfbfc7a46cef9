"""The network's clock solution. The stacks are exact correlations of a known noise field."""

import csv
from dataclasses import replace

import numpy as np
import obspy
import pytest

from seatime._times import parse_time
from seatime.clock import Clock, Clocks, Knot, read_clocks
from seatime.drift import SolveSettings, read_stacks, solve_clocks, teleseismic_drift
from seatime.earth import read_catalog, read_stations
from seatime.recording import Recording
from tests.host.drift import deployments as sim
from tests.host.drift import noise_field as field
from tests.host.drift.noise_field import ring, write_stacks
from tests.support import run_json, write_sheet

DAYS = np.arange(10, 360, 20)
YEAR = {"days": DAYS.tolist(), "length": 20, "snr": 30}
NOISE = {"band_hz": (0.15, 0.3), "velocity_m_s": field.VELOCITY}


def at(day, start=field.START):
    return start.ns + (np.asarray(day) * 86400e9).astype(np.int64)


def crystal(ppm, bow_s=0.0, step_s=0.0, step_day=200):
    return lambda d: ppm * 0.0864 * d + bow_s * d * (360 - d) / 180**2 + step_s * (d > step_day)


def stated(truth, lost=(), read=lambda code, skew_s: skew_s):
    """The clocks of a sheet, with each skew as ``read`` takes it down."""
    checks = {
        c: [] if c in lost else [(int(at(360)), read(c, f(360)), 0.001)] for c, f in truth.items()
    }
    sync = int(at(0)), 0.0, 0.001
    return Clocks(
        tuple(Clock.from_readings(c, [sync, *own], origin="s.csv") for c, own in checks.items())
    )


def solved(folder, stations, clocks, **choices):
    settings = SolveSettings(**NOISE | choices)
    return solve_clocks(None, stations, clocks, settings, stacks=read_stacks(folder))


def errors(found, code, truth, days=DAYS):
    clock = found.of(code).clock
    return np.abs(clock.skew_s(at(days)) - truth[code](days)), clock.sigma_s(at(days))


TRUTH = {
    "S01": crystal(0.3),
    "S02": crystal(-0.2, bow_s=0.7),
    "S03": crystal(0.1, step_s=1.0),
    "S04": crystal(-0.4, bow_s=-0.5),
}


@pytest.fixture(scope="module")
def year(tmp_path_factory):
    """A land station, a straight clock, one that bends, one that steps, and one more that bends."""
    return write_stacks(tmp_path_factory.mktemp("year"), ring(5), TRUTH, **YEAR)


def test_bends_and_steps_are_applied_and_a_straight_clock_stays_its_line(year):
    clocks = stated(TRUTH, lost=["S04"])
    found = solved(year, ring(5), clocks)
    assert [one.source for one in found.stations] == [
        "none",
        "gps",
        "combined",
        "combined",
        "noise",
    ]
    assert found.of("S01").clock.knots == clocks.of("S01")[0].knots
    bends_s = [one.largest_bend_s for one in found.stations[1:]]
    assert bends_s == pytest.approx([0, 0.7, 0, 0.5], abs=0.05) and bends_s[0] == 0
    for code in TRUTH:
        error_s, sigma_s = errors(found, code, TRUTH)
        assert (error_s < 2 * sigma_s).all() and np.median(sigma_s) < 0.06
    for code in ("S02", "S03"):
        check = clocks.of(code)[0].knots[-1]
        assert found.of(code).clock.drift_s(check.instrument_ns) == check.skew_s
    (step,) = found.of("S03").clock.steps
    assert (
        step.size_s == pytest.approx(1, abs=0.05) and step.doubt_ns[0] < at(200) < step.doubt_ns[1]
    )


def test_one_setting_keeps_the_straight_line_and_the_band_owns_up(year):
    found = solved(year, ring(5), stated(TRUTH), straight=True)
    assert {found.of(code).source for code in TRUTH} == {"gps"}
    assert found.of("S02").clock.sigma_s(at(180)) == pytest.approx(0.7, abs=0.05)


def test_a_bend_that_all_share_stays_in_sigma(tmp_path):
    truth = {f"S0{k}": crystal(0.1 * k, bow_s=0.5) for k in range(4)}
    stations = ring(4, references=0)
    found = solved(
        write_stacks(tmp_path, stations, truth, **YEAR), stations, stated(truth, ["S03"])
    )
    assert [one.source for one in found.stations] == ["gps", "gps", "gps", "noise"]
    for code in truth:
        error_s, sigma_s = errors(found, code, truth)
        assert error_s.max() > 0.4 and (error_s < 2 * sigma_s).all()
    clock = found.of("S00").clock
    assert clock.sigma_s(at(180)) ** 2 - clock.shared_sigma_s(at(180)) ** 2 < 0.06**2


def test_with_nothing_on_utc_there_is_no_clock(year):
    stations, truth = ring(5, references=0), {"S00": crystal(0), **TRUTH}
    found = solved(year, stations, stated(truth, lost=truth))
    assert {one.source for one in found.stations} == {"none"}
    assert "no pair ties it to a reference" in found.of("S01").reason


@pytest.mark.parametrize(
    ("read", "causes", "words"),
    [
        (lambda c, s: -s if c == "S01" else s, {"S01": "wrong sign"}, "wrong sign"),
        (lambda c, s: s + (c == "S02"), {"S02": "whole second"}, "too large"),
        (lambda c, s: s * 1000 if c == "S04" else s, {"S04": "wrong unit"}, "in ms"),
        (lambda c, s: s + 3.3 * (c == "S01"), {"S01": "unknown"}, "No common mistake"),
        (lambda c, s: -s, dict.fromkeys(TRUTH, "wrong sign"), "In all of s.csv"),
    ],
)
@pytest.mark.parametrize("land", [1, 0])
def test_a_mistake_in_a_sheet_is_named_and_the_clock_is_kept_as_disputed(
    year, read, causes, words, land
):
    clocks = stated(TRUTH, read=read)
    found = solved(year, ring(5, references=land), clocks)
    assert {one.name: d.cause for one in found.stations for d in one.disagreements} == causes
    for code in causes:
        clock = found.of(code).clock
        assert words in clock.dispute and clock.knots == clocks.of(code)[0].knots
        error_s, sigma_s = errors(found, code, TRUTH, np.array([350]))
        assert error_s < 2 * sigma_s


def test_the_user_settles_a_dispute(year):
    clocks = stated(TRUTH, read=lambda c, s: s + (c == "S02"))
    assert not solved(year, ring(5), clocks, trusted=("S02",)).of("S02").clock.dispute


def test_the_noise_settles_whole_seconds_and_a_centre_stands_in_for_a_sync(year):
    first, second, *_ = stated(TRUTH, lost=["S01"])
    skew_s = TRUTH["S01"](360)
    first = replace(first, fractions=(Knot(int(at(360)), skew_s - round(skew_s), 1e-5),))
    found = solved(year, ring(5), Clocks((first, second)))
    assert found.of("S01").clock.knots[-1].skew_s == pytest.approx(skew_s, abs=1e-9)
    assert found.of("S01").clock.fractions == ()
    error_s, sigma_s = errors(found, "S04", TRUTH)
    assert (error_s < 2 * sigma_s).all() and sigma_s.max() < 0.1


@pytest.mark.parametrize("whole_at_recovery", [False, True])
def test_a_meter_that_never_knew_the_first_whole_seconds(year, whole_at_recovery):
    """The recorder began 2.3 s ahead, and the meter saw 0.3 s."""
    truth = {"S01": lambda d: 2.3 + TRUTH["S01"](d)}
    folder = write_stacks(year.parent / f"meter{whole_at_recovery}", ring(4), truth, **YEAR)
    seen = [Knot(int(at(day)), truth["S01"](day), 1e-5) for day in (0, 360)]
    first, last = (replace(one, skew_s=one.skew_s - round(one.skew_s)) for one in seen)
    known = ((seen[1],), (first,)) if whole_at_recovery else ((), (first, last))
    span = first.instrument_ns, last.instrument_ns
    meter = Clock(station="S01", source="none", knots=known[0], fractions=known[1], holds_ns=span)
    clock = solved(folder, ring(4), Clocks((meter,))).of("S01").clock
    assert clock.skew_s(at(DAYS)) == pytest.approx(truth["S01"](DAYS), abs=1e-3)


def test_each_deployment_of_a_station_that_was_synced_again_has_its_own_clock(tmp_path):
    truth = {"S01": lambda d: 0.03 * d if d < 200 else -0.02 * (d - 200)}
    syncs = [Clock.from_readings("S01", [(int(at(day)), 0.0, 0.001)]) for day in (0, 200)]
    found = solved(write_stacks(tmp_path, ring(3), truth, **YEAR), ring(3), Clocks(tuple(syncs)))
    rates = [clock.drift_ppm * 0.0864 for clock in found.clocks.of("S01")]
    assert rates == pytest.approx([0.03, -0.02], abs=3e-4)


@pytest.mark.parametrize(
    "fault",
    [lambda d: -12.0 * (d > 20), lambda d: 20.0 * (100 < d < 120), lambda d: 9.0 * (d > 340)],
)
def test_a_step_that_one_stack_alone_shows_is_followed(tmp_path, fault):
    truth = {"S01": lambda d: 0.01 * d + fault(d)}
    write_stacks(tmp_path, ring(3), truth, **YEAR)
    clock = solved(tmp_path, ring(3), stated(truth, ["S01"])).of("S01").clock
    error_s = np.abs(clock.skew_s(at(DAYS)) - [*map(truth["S01"], DAYS)])
    assert clock.steps and (error_s < np.minimum(2 * clock.sigma_s(at(DAYS)), 0.2)).all()


@pytest.mark.parametrize(("count", "trusted", "blamed"), [(3, (), 2), (5, (), 1), (5, ("S00",), 4)])
def test_a_reference_is_outvoted_by_three_unless_it_is_trusted(tmp_path, count, trusted, blamed):
    truth = {f"S0{k}": crystal(0.1 * k, step_s=7) for k in range(1, count)}
    write_stacks(tmp_path, ring(count), truth, **YEAR)
    found = solved(tmp_path, ring(count), stated(truth, truth), trusted=trusted)
    stepped = [clock.station for clock in found.clocks if clock.steps]
    assert stepped == (["S00"] if blamed == 1 else [*truth])


def test_a_small_skew_is_blamed_with_the_sheet_whose_sign_is_wrong(tmp_path):
    truth = {"S01": crystal(0.1), "S02": crystal(-0.004)}
    write_stacks(tmp_path, ring(3), truth, **YEAR)
    found = solved(tmp_path, ring(3), stated(truth, read=lambda _, skew_s: -skew_s))
    assert all("In all of s.csv" in clock.dispute for clock in found.clocks)


def test_a_side_that_grows_loud_is_no_step(tmp_path):
    stations = field.placed([(0, 0), (0, 50)])
    storms = {
        "pattern": lambda t: 0.03 + np.cos(t / 2) ** 8,
        "season": lambda d: (1, np.pi * (d > 180)),
    }
    write_stacks(tmp_path, stations, {}, **storms, **YEAR)
    clock = solved(tmp_path, stations, stated({"S01": crystal(0)}, ["S01"])).of("S01").clock
    assert clock.steps == () and (abs(clock.skew_s(at(DAYS))) < 2 * clock.sigma_s(at(DAYS))).all()
    assert clock.sigma_s(at(DAYS)).max() < 0.3


def test_a_station_that_records_only_its_own_noise_keeps_its_gps_clock(tmp_path):
    write_stacks(tmp_path, ring(4), TRUTH, response={"S02": 0, "S03": 0}, **YEAR)
    clocks = stated(TRUTH, lost=["S03"])
    found = solved(tmp_path, ring(4), clocks)
    assert found.of("S02").clock is clocks.of("S02")[0]
    assert found.of("S03").source == "none" and "no arrival stands" in found.of("S03").reason


def test_data_after_the_stacks_lose_a_clock_are_questionable(tmp_path):
    truth = {"S01": crystal(0.2, step_s=400, step_day=260)}
    write_stacks(tmp_path, ring(3), truth, **YEAR)
    clock = solved(tmp_path, ring(3), stated(truth, ["S01"])).of("S01").clock
    assert clock.questionable(at([200, 300]), at([201, 301])).tolist() == [False, True]


def test_the_command_chooses_a_band_and_writes_forms_that_read_back(year, tmp_path):
    end = field.START + 360 * 86400
    rows = [f"{code},{field.START},{end},{clock(360):.4f}" for code, clock in TRUTH.items()]
    inputs = "--stations", field.write_stations(tmp_path / "s.csv", ring(5)), "--stacks", year
    sheet, out = write_sheet(tmp_path / "skews.csv", *rows), tmp_path / "out"
    found = run_json("drift", "solve", *inputs, "--clock", sheet, "--out", out, "--jobs", 1)
    assert found["chosen"] == ["band", "velocity"]
    assert found["velocity_m_s"] == pytest.approx(field.VELOCITY, rel=0.1)
    assert [len(row["jumps"]) for row in found["stations"]] == [0, 0, 0, 1, 0]
    (saved,), (written,) = (read_clocks(out / name).of("S03") for name in ("clocks.json", "fdsn"))
    assert written.source == "combined"
    assert written.questionable(at([100, 200]), at([101, 201])).tolist() == [False, True]
    assert written.skew_s(at(DAYS)) == pytest.approx(saved.skew_s(at(DAYS)), abs=1e-5)
    assert (out / "figures/S03.png").stat().st_size > 20_000


def test_a_real_straight_clock_is_given_no_curve(reference, tmp_path):
    rows = csv.DictReader((reference / "orca-drift/WC01_vs_CC04.csv").read_text().splitlines())
    shifts_s = {float(row["day"]) + 0.5: float(row["shift_s"]) for row in rows}
    write_stacks(tmp_path, ring(2), {"S01": shifts_s.get}, days=list(shifts_s), length=1, snr=20)
    for checks in ([], [(int(at(312)), 0.01034 * 312, 0.001)]):
        clocks = Clocks((Clock.from_readings("S01", [(int(at(0)), 0.0, 0.001), *checks]),))
        one = solved(tmp_path, ring(2), clocks).of("S01")
        assert (one.largest_bend_s, one.clock.steps) == (0, ())
        assert one.clock.drift_ppm * 86.4 == pytest.approx(10.34, abs=0.15)


def test_process_corrects_a_real_clock_that_stepped_twice(reference, tmp_path):
    folder = reference / "neonor"
    keys = {"data": "noise", "stations": "stations.csv", "clock": "skews.csv"}
    lines = [f"{key} = '{folder / name}'" for key, name in keys.items()]
    lines += ['name = "NEONOR2"', "quality = { ppsd = false, availability = false }", "[noise]"]
    (tmp_path / "cruise.toml").write_text("\n".join(lines))
    found = run_json("process", tmp_path / "cruise.toml", "--out", tmp_path / "out", "--jobs", 1)
    jumps = [
        (r["station"], j["time"][:10], j["size_s"]) for r in found["stations"] for j in r["jumps"]
    ]
    assert jumps == [
        ("NBB15", "2015-10-05", pytest.approx(-57.8, abs=0.3)),
        ("NBB15", "2015-11-09", pytest.approx(-11.4, abs=0.3)),
    ]
    clocks = read_clocks(tmp_path / "out/clocks.json")
    for row in csv.DictReader((folder / "truth.csv").read_text().splitlines()):
        skew_s = clocks.of(row["station"])[0].skew_s(parse_time(row["time"]))
        assert skew_s == pytest.approx(float(row["skew_s"]), abs=0.5)
    assert all(np.ptp(step.doubt_ns) < 86400e9 for step in clocks.of("NBB15")[0].steps)
    raw, fixed = (
        Recording.open(at / "NBB15.mseed") for at in (folder / "noise", tmp_path / "out/corrected")
    )
    (before,), (after,) = raw.channels.values(), fixed.channels.values()
    assert (after.end_ns - before.end_ns) / 1e9 == pytest.approx(73, abs=0.5)


def test_a_measured_clock_ends_where_a_lost_one_begins(reference, tmp_path):
    """N2TV is healthy. Its first deployment is given a false drift, which must not reach on."""
    folder, start = reference / "neonor", obspy.UTCDateTime("2015-09-01")
    first = Clock.from_readings("N2TV", [(start.ns, 0.0, 0.001), (int(at(9, start)), 0.4, 0.001)])
    second = Clock.from_readings("N2TV", [(int(at(10, start)), 0.0, 0.001)])
    data = Recording.open([folder / f"noise/{code}.mseed" for code in ("N2ST", "N2TV")])
    settings = SolveSettings(band_hz=(0.25, 0.5), velocity_m_s=3000, stack_days=4)
    places = read_stations(folder / "stations.csv")
    found = solve_clocks(data, places, Clocks((first, second)), settings)
    assert abs(found.of("N2TV").clock.skew_s(at(75, start))) < 0.3


def test_events_at_sea_are_enough_to_show_a_wrong_sheet(reference):
    folder, start = reference / "neonor", obspy.UTCDateTime("2015-09-01")
    wrong = Clock.from_readings("N2TV", [(start.ns, 0, 0.001), (int(at(78, start)), 30, 0.001)])
    known = read_stations(folder / "stations.csv"), Clocks((wrong,)), SolveSettings(noise=False)
    data, events = Recording.open(folder / "events/N2TV.mseed"), read_catalog(folder / "events.csv")
    (conflict,) = solve_clocks(data, *known, catalog=events).of("N2TV").disagreements
    assert conflict.size_s == pytest.approx(-30, abs=3)  # this station had GPS


def test_real_p_waves_that_step_are_reported_as_a_step(reference):
    folder = reference / "neonor"
    inputs = "--catalog", folder / "events.csv", "--stations", folder / "stations.csv"
    data = folder / "events/NBB15.mseed"
    found = run_json("drift", "teleseismic", data, *inputs, "--sync", "2015-09-01", "--jobs", 1)
    assert found["drift_ppm"] is None and "stepped" in found["reason"]
    assert found["jumps"][0]["size_s"] == pytest.approx(-60, abs=6)


def test_p_waves_alone_follow_a_step(tmp_path):
    site, after = sim.invented(), np.arange(24) >= 12
    stamps_ns = site.stamps_ns(0.5, -40.0 * after)
    sim.write(tmp_path, sim.synthetic_traces(stamps_ns, np.random.default_rng(0)))
    lost = Clocks((Clock.from_readings("A", [(sim.SYNC_NS, 0.0, 0.001)]),))
    found = solve_clocks(Recording.open(tmp_path), {"A": site.station}, lost, catalog=site.events)
    clock = found.of("A").clock
    assert clock.source == "teleseismic" and len(clock.steps) == 1
    utc_ns = site.stamps_ns(0) - 10**9 * (site.stamps_ns(0) > sim.LEAP_NS)
    assert np.abs(clock.to_utc(stamps_ns) - utc_ns).max() < 0.5e9


def test_aftershocks_count_as_one_arrival():
    site = sim.with_aftershocks()
    errors_s = sim.aftershock_errors_s(site, np.random.default_rng(1), 1.0)
    fits = [
        teleseismic_drift(None, one.events, one.station, sim.SYNC_NS, picks=one.picks(0.3, own)).fit
        for one, own in ((site, errors_s), (site[:20], errors_s[:20]))
    ]
    assert (fits[0].used, fits[1].used) == (45, 20)
    assert fits[0].ci95_ppm == pytest.approx(fits[1].ci95_ppm, abs=0.01)


def test_a_leap_second_that_the_data_already_have_is_named(tmp_path):
    start = obspy.UTCDateTime("2016-06-15")  # the leap is on day 200
    truth = {"S01": crystal(0.2), "S02": crystal(-0.1)}
    write_stacks(tmp_path, ring(3), truth, start=start, **YEAR)
    readings = [
        [(start.ns, 0.0, 0.001), (int(at(360, start)), f(360) + 1, 0.001)] for f in truth.values()
    ]
    found = solved(tmp_path, ring(3), Clocks(tuple(map(Clock.from_readings, truth, readings))))
    assert [d.cause for one in found.stations for d in one.disagreements] == ["leap second"] * 2

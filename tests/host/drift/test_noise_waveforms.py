"""From waveforms to stacks, and on to clocks."""

import numpy as np
import obspy
import pytest
from obspy.core.inventory import Channel, Inventory, Network, Response, Station

from seatime.drift import CorrelationSettings, beam_clocks, correlate, read_stacks
from seatime.earth._geodesy import east_north_m
from seatime.errors import InputError
from seatime.recording import Recording
from seatime.tasks import Runner
from tests.host.drift import noise_field as field
from tests.host.drift.noise_field import START, line, ring, write_stations, write_waveforms
from tests.support import make_trace, run_json, write_sheet

TIMING = ("--band", 0.15, 0.3, "--velocity", field.VELOCITY, "--jobs", 1)
TRUTH = {"S01": line(1.37, 0.8), "S02": line(-7.9, -1.5), "S03": line(0, 2.0)}


@pytest.fixture(scope="module")
def array(tmp_path_factory):
    """Five days of four stations, at three rates, with gaps and a dead afternoon."""
    folder, stations = tmp_path_factory.mktemp("array"), ring(4, radius_km=25)
    stream = field.record(stations, TRUTH, 5, rates={"S01": 1.0, "S02": 2.5})
    stream[3].data[100_000:140_000] = 77
    gappy = obspy.Stream(stream.pop(1)).cutout(START + 50_000, START + 61_234)
    write_waveforms(folder / "data", stream + gappy.cutout(START + 200_000, START + 200_010))
    return folder / "data", "--stations", write_stations(folder / "stations.csv", stations)


def by_station(found):
    return {row["station"]: row for row in found["stations"]}


def day_of(found):
    return (obspy.UTCDateTime(found["epoch"]) - START) / 86400


def test_waveforms_give_clocks_that_correct_the_data(array, tmp_path):
    found = run_json("drift", "noise", *array, *TIMING, "--out", tmp_path)
    for code, clock in TRUTH.items():
        row = by_station(found)[code]
        assert row["skew_s"] == pytest.approx(clock(day_of(found)), abs=0.04)
        error_ppm = row["drift_ppm"] - (clock(1) - clock(0)) / 0.0864
        assert abs(error_ppm) < 2 * row["drift_sigma_ppm"] < 0.7  # five days allow no better
    assert (tmp_path / "noise_skew_S01.png").stat().st_size > 5000
    drifting = [path for path in array[0].iterdir() if "S00" not in path.name]
    clocks = "--clock", tmp_path / "clocks.json"
    run_json("correct", *drifting, *clocks, "--out", tmp_path / "fixed", "--jobs", 1)
    fixed = [*(tmp_path / "fixed").rglob("*.mseed"), *array[0].glob("*S00*")]
    for row in run_json("drift", "noise", *fixed, *array[1:], *TIMING)["stations"]:
        assert abs(row["skew_s"]) < 0.02 and abs(row["drift_ppm"]) < 0.1


def test_stacks_of_corrected_data_show_what_the_clock_left(array, tmp_path):
    sheet = write_sheet(
        tmp_path / "sheet.csv", "S03,2021-03-01T00:00:00,2021-03-11T00:00:00,-1.728"
    )
    out = tmp_path / "stacks"
    made = run_json("drift", "correlate", *array, "--clock", sheet, "--out", out, "--jobs", 1)
    assert (made["pairs"], made["stacks"]) == (6, 30)
    found = run_json("drift", "noise", "--stacks", out, *array[1:], *TIMING)
    row = by_station(found)["S03"]
    assert (row["drift_ppm"], row["clock_drift_ppm"]) == pytest.approx((4, 2), abs=0.2)
    assert row["clock_skew_s"] == pytest.approx(TRUTH["S03"](day_of(found)), abs=0.04)


def test_a_gps_clock_serves_as_the_reference_where_none_is_marked(array, tmp_path):
    table = write_stations(tmp_path / "stations.csv", ring(4, references=0, radius_km=25))
    sheet = write_sheet(tmp_path / "sheet.csv", "S03,2021-03-01T00:00:00,2021-03-11T00:00:00,1.728")
    options = "--stations", table, "--clock", sheet, "--end", "2021-03-03"
    found = run_json("drift", "noise", array[0], *options, *TIMING)
    assert by_station(found)["S03"]["reference"] and not found["relative"]
    assert by_station(found)["S01"]["skew_s"] == pytest.approx(TRUTH["S01"](1), abs=0.05)


def test_a_rerun_leaves_no_stack_of_the_run_before(array, tmp_path):
    options = "--out", tmp_path, "--jobs", 1, "--end", "2021-03-03"
    assert run_json("drift", "correlate", *array, *options, "--stack-days", 1)["stacks"] == 12
    assert run_json("drift", "correlate", *array, *options, "--min-days", 2)["stacks"] == 1
    assert len(list(tmp_path.glob("*.sac"))) == 1
    error = run_json("drift", "correlate", *array, *options, "--min-days", 75, status=2)["error"]
    assert "75 days" in error
    assert len(read_stacks(tmp_path)) == 1


def test_the_stacks_of_an_interrupted_run_are_refused(array, tmp_path):
    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        correlate(Recording.open(array[0]), ring(4), tmp_path, runner=Runner(progress=interrupt))
    with pytest.raises(InputError, match="did not finish"):
        read_stacks(tmp_path)


def twins(folder, late_s=0.0, change=lambda spectrum, hz: spectrum):
    """Two stations that record the very same noise."""
    samples = np.random.default_rng(0).normal(size=4 * 3600 * 5)
    spectrum = change(np.fft.rfft(samples), np.fft.rfftfreq(len(samples), 0.2))
    first = make_trace(samples, START, 5, "XX.S00..BHZ")
    second = make_trace(np.fft.irfft(spectrum), START + late_s, 5, "XX.S01..BHZ")
    return Recording.open(write_waveforms(folder, [first, second]))


def peak_lag_s(stacks):
    samples, rate_hz = stacks.samples(stacks.stacks[0])
    fine = np.fft.irfft(np.fft.rfft(samples), 200 * len(samples))
    return (fine.argmax() / 200 - len(samples) // 2) / rate_hz


def test_a_second_clock_that_is_ahead_moves_the_stack_to_a_positive_lag(tmp_path):
    stacks = correlate(twins(tmp_path / "data", late_s=3.333), ring(2), tmp_path / "out")
    assert peak_lag_s(stacks) == pytest.approx(3.333, abs=0.002)
    (path,) = (tmp_path / "out").glob("S00_S01_*_1.sac")
    (trace,) = obspy.read(path)
    assert trace.times()[trace.data.argmax()] + trace.stats.sac.b == pytest.approx(3.4, abs=1e-3)
    assert int(path.name.split("_")[2]) == pytest.approx(START.timestamp + 7200, abs=1000)
    assert read_stacks(tmp_path / "out").stacks[0].time_ns == stacks.stacks[0].time_ns


def test_responses_are_removed(tmp_path):
    poles = [-4.44 + 4.44j, -4.44 - 4.44j]  # a 1 Hz geophone

    def geophone(spectrum, hz):
        s = 2j * np.pi * hz
        return spectrum * s**2 / (s - poles[0]) / (s - poles[1])

    sites = []
    for code, zeros_and_poles in (("S00", ([], [])), ("S01", ([0j, 0j], poles))):
        response = Response.from_paz(
            *zeros_and_poles, 1.0, input_units="M/S", output_units="COUNTS"
        )
        channel = Channel("BHZ", "", 0, 0, 0, 0, dip=-90, response=response)
        sites.append(Station(code, 0, 0, 0, channels=[channel]))
    recording, settings = (
        twins(tmp_path / "data", change=geophone),
        CorrelationSettings(max_lag_s=60),
    )
    assert abs(peak_lag_s(correlate(recording, ring(2), tmp_path / "raw", None, settings))) > 0.05
    inventory = Inventory([Network("XX", stations=sites)])
    stacks = correlate(recording, ring(2), tmp_path / "out", inventory, settings)
    assert peak_lag_s(stacks) == pytest.approx(0, abs=0.002)


def test_no_stack_holds_a_leap_second(tmp_path):
    start = obspy.UTCDateTime("2016-12-31T18:00:00")
    data = write_waveforms(tmp_path / "data", field.record(ring(2), {}, 0.5, start=start))
    stacks = correlate(Recording.open(data), ring(2), tmp_path / "out")
    hours = [(stack.time_ns - start.ns) / 3600e9 for stack in stacks.stacks]
    assert hours == pytest.approx([3, 9], abs=0.3)


def test_one_station_is_too_few(array, tmp_path):
    alone = next(array[0].glob("*S00*"))
    found = run_json("drift", "correlate", alone, *array[1:], "--out", tmp_path, status=2)
    assert "two stations or more" in found["error"]


def test_a_teleseisms_beam_gives_starting_values(tmp_path):
    stations = ring(7, references=4)
    skews_s = {"S04": 31.0, "S05": -2.5, "S06": 0.0}
    places_m = east_north_m([s.position for s in stations.values()], (64, -22.5))
    rng, traces = np.random.default_rng(0), []
    for code, place_m in zip(stations, places_m, strict=True):
        t = np.arange(1200) / 2 - 300 - place_m @ [4e-5, -5e-5] - skews_s.get(code, 0)
        wave = np.exp(-((t / 9) ** 2)) * np.sin(0.6 * t) + 0.03 * rng.normal(size=1200)
        traces.append(make_trace(wave, START, 2, f"XX.{code}..BHZ"))
    recording = Recording.open(write_waveforms(tmp_path, traces))
    clocks = beam_clocks(recording, stations, (START + 300).ns)
    assert {c.station: c.knots[0].skew_s for c in clocks} == pytest.approx(skews_s, abs=0.15)


def test_a_drift_written_into_a_real_pair_is_recovered(reference, tmp_path):
    folder, pieces = reference / "gofar", obspy.Stream()
    start = obspy.UTCDateTime("2008-02-01")
    for trace in obspy.read(folder / "G06_5Hz.mseed"):
        for first in range(0, len(trace), 18000):
            time = trace.stats.starttime + first / 5
            stamp = time + 0.3e-6 * (time + 1800 - start)
            pieces += make_trace(trace.data[first : first + 18000], stamp, 5, trace.id)
    pieces.write(tmp_path / "G06.mseed", format="MSEED")
    data = folder / "G04_5Hz.mseed", tmp_path / "G06.mseed", "--stations", folder / "stations.csv"
    found = run_json("drift", "noise", *data, "--band", 1, 2, "--velocity", 1500, "--jobs", 1)
    assert by_station(found)["G06"]["drift_ppm"] == pytest.approx(0.3, abs=0.05)
    assert found["warnings"] == []

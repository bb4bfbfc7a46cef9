"""The corrected records, against the FDSN marine standard."""

import json
import shutil
from unittest.mock import ANY

import numpy as np
import obspy
import pytest

from seatime._times import SECOND_NS, parse_time
from seatime.clock import read_clocks
from seatime.recording import Recording
from tests.host.recording.records import by_libmseed, headers, record, series, starts
from tests.support import make_trace, run_json

SYNC = parse_time("2021-06-01")
# Read on deck, the skew holds the leap second. The drift is 0.1 s on every day that is tested.
OVER_THE_LEAP = ["A,2016-12-01T00:00:00,2017-01-31T00:00:00,1.2"]
MIDNIGHT = parse_time("2017-01-01")


def steady(tmp_path, skew_s, year=2021):
    """An FDSN clock file of a clock that is always ahead by ``skew_s``, under a minute."""
    times = [obspy.UTCDateTime(year + later, 1, 1) for later in (-1, 2)]
    lines = "".join(f"{time + skew_s} {time}\n" for time in times)
    (tmp_path / "clock.txt").write_text("type: piecewise_linear\n" + lines)
    return tmp_path / "clock.txt"


@pytest.mark.parametrize("name", ["linear1", "linear2", "cubic", "polynomial"])
def test_the_standard_s_own_test_vectors(reference, out, name):
    data, clock = (
        reference / "fdsn-drift" / file
        for file in ("test_30sph.mseed", f"clock_correct_{name}.txt")
    )
    rows = [line.split() for line in clock.with_suffix(".txt.log").read_text().splitlines()[1:]]
    result = run_json("correct", data, "--clock", clock, "--out", out)
    assert (result["files"], result["records"], len(rows)) == (1, 40, 40)
    assert starts(out / data.name).tolist() == [parse_time(row[2]) for row in rows]
    ticks = [header.correction for header in headers(out / data.name, 4096)]
    assert ticks == [round(float(row[3]) * 1e4) for row in rows]
    assert result["max_correction_s"] == pytest.approx(max(map(abs, ticks)) / 1e4, abs=5e-5)


def test_only_the_time_and_the_marks_change(raw, out, correct):
    trace = make_trace(np.arange(50_000, dtype=np.int32) % 977, "2021-06-06", rate=1.0)
    trace.write(raw / "a", "MSEED", reclen=512)
    correct()
    expected_s = -(starts(raw / "a") - SYNC) * 1e-15
    np.testing.assert_allclose(
        (starts(out / "a") - starts(raw / "a")) / 1e9, expected_s, atol=5.1e-5
    )
    before, after = (np.fromfile(one / "a", np.uint8).reshape(-1, 512) for one in (raw, out))
    assert set(np.flatnonzero((before != after).any(axis=0))) <= {
        6,
        *range(20, 30),
        36,
        *range(40, 44),
    }
    for header, shift_s in zip(headers(out / "a"), expected_s, strict=True):
        assert (header.quality, header.activity, header.flags) == ("Q", 2, 0)
        assert header.correction == pytest.approx(shift_s * 1e4, abs=0.51)


@pytest.mark.parametrize("rows", [["A,2021-06-01,,NA"], ["B,2021-06-01,2021-06-11,0.5"]])
def test_with_no_measured_clock_the_records_are_marked_and_not_moved(raw, out, correct, rows):
    (raw / "a").write_bytes(series("2021-06-06", 3, quality="R"))
    result = correct(rows=rows)
    assert result["not_measured"] == ["XX.A"]
    assert "marked as questionable" in result["warnings"][-1]
    assert {(h.quality, h.activity, h.flags, h.correction) for h in headers(out / "a")} == {
        ("D", 0, 0x80, 0)
    }
    np.testing.assert_array_equal(starts(out / "a"), starts(raw / "a"))
    correct("--format", "mseed3", rows=rows)
    assert by_libmseed(out / "a", "formatversion", "pubversion", "flags") == [[3, 2, 2]] * 3


@pytest.mark.parametrize(
    ("start", "skew_s", "stamp"),
    [
        ("2021-06-06T10:00:00.9000", -0.09996, (2021, 157, 10, 0, 1, 0)),
        ("2021-12-31T23:59:59.9000", -0.09996, (2022, 1, 0, 0, 0, 0)),
        ("2021-12-31T23:59:59.9000", -0.09994, (2021, 365, 23, 59, 59, 9999)),
        ("2021-01-01T00:00:00.0000", 0.0001, (2020, 366, 23, 59, 59, 9999)),
    ],
)
def test_a_rounded_start_carries_into_the_second_and_the_year(
    tmp_path, raw, out, start, skew_s, stamp
):
    (raw / "a").write_bytes(record(start))
    run_json("correct", raw, "--clock", steady(tmp_path, skew_s), "--out", out)
    assert headers(out / "a")[0].stamp == stamp


def test_blockettes_byte_orders_and_lengths_may_all_vary_in_a_file(tmp_path, raw, out):
    kinds = [
        {"order": order, "exponent": exponent, "microseconds": microseconds, "true_rate": rate}
        for microseconds in (None, -50, 37, 99)
        for rate in (None, 1.25)
        for exponent in (9, 12)
        for order in "<>"
    ]
    (raw / "a").write_bytes(b"".join(record("2021-06-06T00:00:00.2", **kind) for kind in kinds))
    run_json("correct", raw, "--clock", steady(tmp_path, 0.25), "--out", out)
    assert (starts(out / "a") - starts(raw / "a")).tolist() == [-250_000_000] * len(kinds)
    same = "reclen", "swapflag", "samprate", "samples"
    assert by_libmseed(out / "a", *same) == by_libmseed(raw / "a", *same)


def test_a_record_lasts_as_long_as_blockette_100_says(raw, correct):
    (raw / "a").write_bytes(record("2021-06-10T23:59:00", true_rate=2.0))
    assert correct()["records"] == 1
    (raw / "a").write_bytes(record("2021-06-10T23:59:00"))
    assert "outside the syncs" in correct(status=2)["failed"][0]["reason"]


@pytest.mark.parametrize(
    ("name", "refused"),
    [
        ("microsecond_wrap.mseed", False),
        ("one_record_already_applied_time_correction.mseed", True),
        ("one_record_time_corr_applied_but_time_corr_is_zero.mseed", True),
        ("testdata-unapplied-timecorrection.mseed2", True),
    ],
)
@pytest.mark.filterwarnings("ignore:.*fractional second")
def test_published_records_that_hold_corrections(reference, tmp_path, raw, out, name, refused):
    shutil.copy(reference / "mseed-corrections" / name, raw / "a")
    (before,) = obspy.read(raw / "a")
    length = before.stats.mseed.record_length
    command = (
        "correct",
        raw,
        "--clock",
        steady(tmp_path, 0.25, before.stats.starttime.year),
        "--out",
        out,
    )
    if refused:
        assert "already corrected" in run_json(*command, status=2)["failed"][0]["reason"]
        assert not (out / "a").exists()
        assert run_json(*command, "--if-corrected", "keep")["kept"]
        assert (out / "a").read_bytes() == (raw / "a").read_bytes()
    command += ("--if-corrected", "again") if refused else ()
    run_json(*command)
    (after,), (header,) = obspy.read(out / "a"), headers(out / "a", length)
    assert after.stats.starttime == before.stats.starttime - 0.25
    assert header.correction == headers(raw / "a", length)[0].correction - 2500
    assert (header.quality, header.activity & 2, header.stamp[-1] < 10_000) == ("Q", 2, True)
    run_json(*command, "--format", "mseed3")
    ((start_ns, extra, samples),) = by_libmseed(out / "a", "starttime", "extra", "samples")
    assert (start_ns, samples) == (after.stats.starttime.ns, before.data.tolist())
    assert json.loads(extra)["FDSN"]["Time"]["Correction"] == pytest.approx(header.correction / 1e4)


def test_raw_and_corrected_records_in_one_file_each_get_what_they_need(raw, out, correct):
    done = record("2021-06-06", activity=2, correction=-4320, quality="Q")
    (raw / "a").write_bytes(done + record("2021-06-06T00:01:40"))
    result = correct("--if-corrected", "keep")
    assert (result["kept"], result["corrected"]) == (["XX.A"], ["XX.A"])
    assert (out / "a").read_bytes()[:512] == done
    assert headers(out / "a")[1].correction == -4321


def test_a_skew_that_a_converter_applied_without_a_mark_is_noticed(raw, out, correct):
    (raw / "a").write_bytes(series("2021-06-06", 200))
    correct()
    unmarked = np.fromfile(out / "a", np.uint8).reshape(-1, 512)
    unmarked[:, 6], unmarked[:, 36], unmarked[:, 40:44] = ord("D"), 0, 0
    unmarked.tofile(raw / "a")
    (out / "a").unlink()
    assert "looks already corrected" in correct(status=2)["failed"][0]["reason"]
    assert not (out / "a").exists()
    assert correct("--if-corrected", "again")["records"] == 200


@pytest.mark.parametrize(
    ("start", "allowed"),
    [
        ("2021-05-31T23:59:59.1", True),
        ("2021-05-31T23:59:58.9", False),
        ("2021-06-10T23:58:22.8", True),
        ("2021-06-10T23:58:22.9", False),
    ],
)
def test_samples_may_lie_a_second_outside_the_syncs_and_no_more(raw, correct, start, allowed):
    (raw / "a").write_bytes(record(start))
    result = correct(status=0 if allowed else 2)
    assert allowed or "--extrapolate" in result["failed"][0]["reason"]


def test_the_drift_is_extended_on_request(raw, out, correct):
    (raw / "a").write_bytes(record("2021-06-21"))
    correct("--extrapolate")
    assert headers(out / "a")[0].correction == -17280


def test_a_leap_second_after_the_last_check_is_not_forgotten(tmp_path, raw, out, correct):
    (raw / "a").write_bytes(record("2017-01-10"))
    correct("--extrapolate", rows=["A,2016-12-01T00:00,2016-12-21T00:00,0.2"])
    assert starts(out / "a") - starts(raw / "a") == -1.4e9
    channel = Recording.open(raw, read_clocks(tmp_path / "skews.csv")).channels["XX.A..LHZ"]
    assert (channel.start_ns - starts(raw / "a")[0]) / 1e9 == pytest.approx(-1.4)


def test_data_that_have_their_leap_second_do_not_get_it_again(raw, out, correct):
    (raw / "a").write_bytes(record("2017-01-16"))
    correct("--leaps-in-data", rows=OVER_THE_LEAP)
    assert starts(out / "a") - starts(raw / "a") == -150_800_000


def test_one_nameless_clock_for_two_stations_is_a_warning(tmp_path, raw, out):
    (raw / "a").write_bytes(record("2021-06-06") + record("2021-06-06", station="B"))
    result = run_json("correct", raw, "--clock", steady(tmp_path, 0.25), "--out", out)
    assert "applied to XX.A, XX.B" in result["warnings"][-1]


def test_start_and_end_leave_out_records_and_with_them_the_refusal(raw, out, correct):
    (raw / "a").write_bytes(series("2021-05-31T23:50", 20))
    (raw / "b").write_bytes(series("2021-07-01", 2))
    result = correct("--start", "2021-06-01T00:00:50", "--end", "2021-06-01T00:04")
    assert (result["files"], result["records"]) == (1, 3)
    assert headers(out / "a")[0].stamp == (2021, 152, 0, 0, 0, 0)
    assert "no samples" in correct("--start", "2022-01-01", status=2)["error"]


def test_a_leap_second_is_flagged_once_and_moves_the_later_records(raw, out, correct):
    (raw / "a").write_bytes(series("2016-12-31T23:57:30", 4))
    assert correct(rows=OVER_THE_LEAP)["max_correction_s"] == pytest.approx(1.1016, abs=1e-4)
    assert [header.activity for header in headers(out / "a")] == [2, 0x12, 2, 2]
    assert {header.correction for header in headers(out / "a")} == {-1016}
    moved_s = (starts(out / "a") - starts(raw / "a")) / 1e9
    assert moved_s.tolist() == [-0.1016, -0.1016, -1.1016, -1.1016]


@pytest.mark.parametrize("version", ["mseed2", "mseed3"])
def test_a_record_that_starts_in_the_leap_second_has_the_flag(raw, out, correct, version):
    (raw / "a").write_bytes(series("2016-12-31T23:58:20.5", 3))
    correct("--format", version, rows=OVER_THE_LEAP)
    times = [json.loads(extra)["FDSN"]["Time"] for extra in by_libmseed(out / "a", "extra")]
    assert [time.get("LeapSecond") for time in times] == [None, 1, None]
    after_midnight_s = (starts(out / "a") - MIDNIGHT) / 1e9
    np.testing.assert_allclose(after_midnight_s, [-99.6016, 0.3984, 99.3984], atol=5e-5)
    if version == "mseed2":
        assert headers(out / "a")[1].stamp == (2017, 1, 0, 0, 0, 3984)
        assert sum(map(len, obspy.read(out / "a"))) == 300


def test_a_negative_leap_second_moves_the_later_records_forward(tmp_path, raw, out):
    from seatime.clock import Clock, Clocks, Knot, Leap
    from seatime.recording import correct

    (raw / "a").write_bytes(series("2016-12-31T23:57:30", 3))
    knots = Knot(MIDNIGHT - 10**15, 0), Knot(MIDNIGHT + 10**15, 0)
    correct(raw, Clocks((Clock(station="A", knots=knots, leaps=(Leap(MIDNIGHT, -1),)),)), out)
    assert [header.activity for header in headers(out / "a")] == [2, 0x22, 2]
    assert (starts(out / "a") - starts(raw / "a")).tolist() == [0, 0, SECOND_NS]


def test_samples_after_a_leap_second_read_at_their_true_times(tmp_path, raw, out, correct):
    make_trace(np.arange(600, dtype=np.int32), "2016-12-31T23:55", 1.0).write(raw / "a", "MSEED")
    correct(rows=OVER_THE_LEAP)
    for recording in (
        Recording.open(raw, read_clocks(tmp_path / "skews.csv")),
        Recording.open(out),
    ):
        window = recording.window("XX.A..BHZ", MIDNIGHT - 2 * SECOND_NS, MIDNIGHT + 2 * SECOND_NS)
        assert window.samples.tolist() == [299, 300, 302, 303]
        times_s = (window.times_ns(range(4)) - MIDNIGHT) / 1e9
        np.testing.assert_allclose(times_s, [-1.1016, -0.1016, 0.8984, 1.8984], atol=1e-4)


def test_each_deployment_of_a_station_has_its_own_clock(raw, out, correct):
    (raw / "a").write_bytes(record("2021-06-06") + record("2021-07-06"))
    correct(
        rows=["A,2021-06-01T00:00,2021-06-11T00:00,0.8", "A,2021-07-01T00:00,2021-07-11T00:00,-0.2"]
    )
    assert [header.correction for header in headers(out / "a")] == [-4000, 1000]


@pytest.mark.parametrize(
    ("encoding", "order"),
    [("STEIM2", ">"), ("STEIM1", "<"), ("INT16", ">"), ("INT32", "<"), ("FLOAT64", ">")],
)
def test_miniseed_3_has_the_exact_correction_and_the_true_rate(raw, out, correct, encoding, order):
    dtype = {"INT16": np.int16, "FLOAT64": float}.get(encoding, np.int32)
    trace = make_trace((np.arange(3000) ** 2 % 977).astype(dtype), "2021-06-06", 0.5)
    trace.write(raw / "a", "MSEED", reclen=512, encoding=encoding, byteorder=order)
    correct("--format", "mseed3")
    assert by_libmseed(out / "a", "sourceid", "samples") == by_libmseed(
        raw / "a", "sourceid", "samples"
    )
    expected_s = -(starts(raw / "a") - SYNC) / 1e9 * (1 - 1 / 1.000001)
    np.testing.assert_allclose((starts(out / "a") - starts(raw / "a")) / 1e9, expected_s, atol=1e-9)
    rows = by_libmseed(out / "a", "formatversion", "pubversion", "samprate", "extra")
    for (version, published, rate_hz, extra), shift_s in zip(rows, expected_s, strict=True):
        assert (version, published, rate_hz) == (3, 3, pytest.approx(0.5 * 1.000001, rel=1e-11))
        assert json.loads(extra) == {
            "FDSN": {
                "Time": {"Correction": pytest.approx(shift_s, abs=1e-9), "MaxEstimatedError": ANY}
            }
        }
    assert Recording.open(out).channels["XX.A..BHZ"].rate_hz == 0.5


def test_miniseed_3_stays_so_with_its_extra_headers_or_becomes_2(tmp_path, raw, out, correct):
    import pymseed

    entry = pymseed.MS3Record(reclen=512, encoding=11)
    entry.sourceid, entry.samprate, entry.pubversion = "FDSN:XX_A__B_H_Z", 10, 1
    entry.starttime, entry.extra = (
        SYNC + 5 * 86400 * SECOND_NS,
        '{"FDSN":{"Time":{"Quality":80}},"Us":[1]}',
    )
    (raw / "a").write_bytes(b"".join(entry.generate(np.arange(2000, dtype=np.int32) ** 2, "i")))
    correct()
    extra = json.loads(by_libmseed(out / "a", "extra")[0])
    assert extra == {
        "FDSN": {
            "Time": {
                "Quality": 80,
                "Correction": pytest.approx(-0.432, 1e-5),
                "MaxEstimatedError": ANY,
            }
        },
        "Us": [1],
    }
    again = run_json(
        "correct", out, "--clock", tmp_path / "skews.csv", "--out", tmp_path / "2", status=2
    )
    assert "already corrected" in again["failed"][0]["reason"]
    correct("--format", "mseed2")
    (trace,) = obspy.read(out / "a")
    assert (trace.stats.starttime.ns - entry.starttime, trace.stats.mseed.dataquality) == (
        -432e6,
        "Q",
    )
    np.testing.assert_array_equal(trace.data, np.arange(2000) ** 2)


@pytest.mark.parametrize("version", ["same", "mseed3"])
def test_sac_becomes_corrected_miniseed(raw, out, correct, version):
    data = np.random.default_rng(0).normal(size=30_000).astype(np.float32)
    make_trace(data, "2021-06-06", rate=0.1).write(str(raw / "a.sac"), "SAC")
    correct("--format", version)
    rows = by_libmseed(out / "a.sac.mseed", "starttime", "samples")
    np.testing.assert_array_equal(np.concatenate([samples for _, samples in rows]), data)
    first = np.cumsum([0] + [len(samples) for _, samples in rows[:-1]])
    true_s = (5 * 86400 + first * 10) / 1.000001
    np.testing.assert_allclose([(ns - SYNC) / 1e9 for ns, _ in rows], true_s, atol=5.1e-5, rtol=0)

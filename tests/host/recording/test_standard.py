"""Marks, leap seconds and codes, where the FDSN marine standard meets other programs' files."""

import io
import json
import struct
from datetime import datetime, timedelta

import numpy as np
import obspy
import pymseed
import pytest
import soundfile

from seatime._times import SECOND_NS, parse_time
from seatime.clock import read_clocks
from seatime.errors import SeatimeWarning
from seatime.recording import Recording
from tests.host.recording.records import by_libmseed, headers, record, series, starts
from tests.support import make_trace, run_json

MIDNIGHT = parse_time("2017-01-01")
LOST = ["A,2021-06-01,,"]


def version3(extra="", start="2021-06-06", published=2):
    entry = pymseed.MS3Record(reclen=4096, encoding=11)
    entry.sourceid, entry.samprate, entry.pubversion = "FDSN:XX_A__B_H_Z", 10, published
    entry.starttime = parse_time(start)
    if extra:
        entry.extra = extra
    return b"".join(entry.generate(np.arange(900, dtype=np.int32), "i"))


def with_byte(data, at, value):
    return data[:at] + bytes([value]) + data[at + 1 :]


def fdsn(path):
    return [json.loads(extra or '{"FDSN":{}}')["FDSN"] for extra in by_libmseed(path, "extra")]


def again(tmp_path, data, name, *options):
    options = "--clock", tmp_path / "skews.csv", "--out", tmp_path / name, "--jobs", 1, *options
    return run_json("correct", data, *options)


def test_version_2_with_a_correction_of_0_is_raw(raw, out, correct):
    (raw / "a").write_bytes(version3('{"FDSN":{"Time":{"Correction":0},"DataQuality":"D"}}'))
    correct()
    assert (starts(out / "a") - starts(raw / "a")) / 1e9 == pytest.approx(-0.432, abs=1e-5)
    assert fdsn(out / "a")[0]["DataQuality"] == "Q"


@pytest.mark.parametrize("quality", "QM")
def test_the_applied_flag_outlasts_a_trip_through_version_3(tmp_path, raw, out, correct, quality):
    (raw / "a").write_bytes(record("2021-06-06", quality=quality, activity=2))
    correct("--if-corrected", "keep", "--format", "mseed3")
    again(tmp_path, out, "back", "--if-corrected", "keep", "--format", "mseed2")
    (header,) = headers(tmp_path / "back/a")
    assert (header.quality, header.activity, header.correction) == (quality, 2, 0)


@pytest.mark.parametrize("version", ["mseed2", "mseed3"])
def test_our_mark_of_not_measured_is_cleared_and_the_recorder_s_kept(
    tmp_path, raw, out, correct, version
):
    (raw / "a").write_bytes(with_byte(series("2021-06-06", 3), 512 + 38, 0x80))
    correct("--format", version, rows=LOST)
    (tmp_path / "skews.csv").write_text(
        "station,sync_time,check_time,skew_s\nA,2021-06-01T00:00,2021-06-11T00:00,1"
    )
    again(tmp_path, out, "second")
    assert by_libmseed(tmp_path / "second/a", "pubversion", "flags") == [[3, 0], [3, 2], [3, 0]]


def test_a_flag_of_unknown_origin_stays_with_a_warning(raw, out, correct):
    (raw / "a").write_bytes(with_byte(record("2021-06-06"), 38, 0x80))
    assert "the flag stays" in correct()["warnings"][0]
    assert headers(out / "a")[0].flags == 0x80


@pytest.mark.parametrize("version", ["same", "mseed3"])
def test_resampled_data_are_modified_and_keep_their_flags(raw, out, correct, version):
    data = with_byte(series("2021-06-06", 3, microseconds=0), 38, 0x02)
    (raw / "a").write_bytes(with_byte(data, 512 + 60, 90))
    (raw / "b").write_bytes(version3(start="2021-06-07"))
    make_trace(np.ones(900), "2021-06-08").write(str(raw / "c"), "SAC")
    correct("--resample", "--format", version)
    (stated,) = fdsn(out / "a")
    assert (stated["Time"]["Quality"], stated["Flags"]) == (90, {"DigitizerClipping": True})
    assert by_libmseed(out / "b", "formatversion", "pubversion") == [[3, 4]]
    assert "Quality" not in fdsn(out / "c.mseed")[0].get("Time", {})
    assert all(map(Recording.open(out).is_utc, ("XX.A..LHZ", "XX.A..BHZ")))


def test_a_leap_second_that_the_recorder_took_is_not_applied_again(tmp_path, raw, out, correct):
    before = series("2016-12-31T23:56:40", 1) + record("2016-12-31T23:58:30", activity=0x10)
    (raw / "a").write_bytes(before + record("2017-01-01T00:00:09"))
    (raw / "b").write_bytes(record("2017-01-01T01:00"))
    rows = ["A,2016-12-01T00:00:00,2017-02-01T00:00:00,0.62"]
    assert "have the leap second of 2016-12-31 already" in correct(rows=rows)["warnings"][0]
    channel = Recording.open(raw, read_clocks(tmp_path / "skews.csv")).channels["XX.A..LHZ"]
    assert (channel.end_ns - parse_time("2017-01-01T01:01:40")) / 1e9 == pytest.approx(
        -0.31, abs=1e-3
    )
    (raw / "a").rename(tmp_path / "a")
    (raw / "b").rename(tmp_path / "b")
    (raw / "c").write_bytes(record("2017-01-01T02:00"))  # the next card
    correct(rows=rows)
    for source in (tmp_path / "a", tmp_path / "b", raw / "c"):
        np.testing.assert_allclose(
            (starts(out / source.name) - starts(source)) / 1e9, -0.31, atol=1e-3
        )


@pytest.mark.parametrize("version", ["mseed2", "mseed3"])
def test_records_within_the_leap_second_leave_no_gap_or_overlap(raw, out, correct, version):
    times = (datetime(2016, 12, 31, 23, 59, 58, 540_000) + timedelta(0, 0.2 * n) for n in range(30))
    (raw / "a").write_bytes(b"".join(record(time, rate=(500, 1)) for time in times))
    correct("--format", version, rows=["A,2016-12-01T00:00:00,2017-02-01T00:00:00,1.1"])
    (first_ns, last_ns), *_ = Recording.open(out).records("XX.A..LHZ")
    assert np.abs(first_ns[1:] - last_ns[:-1]).max() < 10**5
    assert (last_ns[-1] - first_ns[0]) / 1e9 == pytest.approx(5, abs=1e-3)
    if version == "mseed3":
        data, sizes = (out / "a").read_bytes(), by_libmseed(out / "a", "reclen")
        assert [data[at + 14] for at in np.cumsum([0, *sizes[:-1]])].count(60) == 5


def test_a_record_stamped_with_second_60_follows_on(raw):
    fields = {"rate": (50, 1), "activity": 0x10}
    inside = with_byte(record("2016-12-31T23:59:59.5", **fields), 26, 60)
    after = record("2017-01-01T00:00:01.5", rate=(50, 1))
    (raw / "a").write_bytes(record("2016-12-31T23:59:58.5", **fields) + inside + after)
    ((first_ns, last_ns),) = Recording.open(raw).records("XX.A..LHZ")
    assert ((np.append(first_ns, last_ns) - MIDNIGHT) / 1e9).tolist() == [-1.5, 0, 1.5, 0, 1.5, 3.5]


@pytest.mark.parametrize("version", ["mseed2", "mseed3"])
@pytest.mark.parametrize("channel", ["Z", "HZ", "", "BHZ"])
def test_sac_codes_may_be_short_and_end_at_a_nul(raw, out, correct, channel, version):
    trace = make_trace(np.ones(90, np.float32), "2021-06-06", id=f"XX.A..{channel}")
    trace.write(buffer := io.BytesIO(), "SAC")
    (raw / "a").write_bytes(buffer.getvalue()[:440] + b"A\0\xfejunk\0" + buffer.getvalue()[448:])
    correct("--format", version)
    assert (starts(out / "a.mseed") - parse_time("2021-06-06")) / 1e9 == pytest.approx(
        -0.432, abs=1e-4
    )
    assert list(Recording.open(out).channels) == [f"XX.A..{channel}"]
    assert version == "mseed3" or obspy.read(out / "a.mseed")[0].id == f"XX.A..{channel}"


def test_corrected_data_that_became_sac_are_questioned(tmp_path, raw, out, correct):
    (raw / "a").write_bytes(series("2021-06-06", 2))
    assert correct()["warnings"] == []
    obspy.read(out / "a").write(str(tmp_path / "a.sac"), "SAC")
    assert "XX.A may have been corrected" in again(tmp_path, tmp_path / "a.sac", "2")["warnings"][0]


def test_fast_records_without_microseconds_are_a_warning(raw, correct):
    (raw / "a").write_bytes(record("2021-06-06", rate=(8000, 1)))
    assert "steps of 0.1 ms, or 0.8 samples" in correct()["warnings"][0]
    assert correct("--format", "mseed3")["warnings"] == []


def test_a_location_that_is_not_ascii_is_read(raw):
    data = record("2021-06-06")
    (raw / "a").write_bytes(data[:13] + struct.pack("BB", 0xC3, 0xA9) + data[15:])
    with pytest.warns(SeatimeWarning, match="SEED does not allow"):
        assert list(Recording.open(raw).channels) == ["XX.A..LHZ"]


def test_files_with_only_logs_say_so(raw):
    (raw / "a").write_bytes(record("2021-06-06", count=0, rate=(0, 0), channel="LOG"))
    assert "only logs" in run_json("availability", raw, "--jobs", 1, status=2)["error"]


@pytest.mark.parametrize(
    ("name", "hours", "warned"),
    [
        ("H1_20210601T120000-0700", 19, False),
        ("H1_2021-06-01T12-00-00+05-30", 6.5, False),
        ("H1_20210601_120000_UTC+8", 4, False),
        ("H1_20210601T120000Z", 12, False),
        ("H1_20210601_120000-0012", 12, False),
        ("H1_20210601_120000-0700", 12, True),
        ("H1_20210601_120000_PDT", 12, True),
    ],
)
def test_a_time_zone_in_the_name_of_a_sound_file(raw, recwarn, name, hours, warned):
    soundfile.write(raw / f"{name}.wav", np.zeros(100, np.int16), 100)
    (channel,) = Recording.open(raw).channels.values()
    assert channel.start_ns == parse_time("2021-06-01") + hours * 3600 * SECOND_NS
    assert any("time zone" in str(one.message) for one in recwarn) == warned

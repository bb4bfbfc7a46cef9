import csv
import shutil

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.geodetics import gps2dist_azimuth
from obspy.io.mseed.util import get_record_information

from seatime.errors import InputError
from seatime.mermaid import convert_floats
from seatime.mermaid._raw._floats import Problem, read_float
from seatime.mermaid._raw._wavelets import inverse_cdf24
from tests.host.mermaid.floats import DAY, DRIFT, RATE_HZ, SAMPLES, T0, Dive, block
from tests.support import run, run_json

pytestmark = pytest.mark.filterwarnings("ignore:Sample spacing")
EVENT = T0 + 3 * DAY


def convert(tmp_path, *dives, **options):
    for dive in dives:
        dive.write(tmp_path / "raw", **options)
    return convert_floats(tmp_path / "raw", tmp_path / "out")


def heard(dive=None, **changes):
    dive = dive or Dive(**changes)
    dive.blocks.append(dive.detection(dive.start + 3 * DAY))
    return dive


def reasons(done):
    return " ".join(problem.reason for problem in done.problems)


def test_old_firmware_is_corrected_at_the_nominal_rate_and_says_so(reference, tmp_path):
    found = run_json("mermaid", "convert", reference / "mermaid-old", "--out", tmp_path)
    expected = obspy.read(reference / "mermaid-old/expected/*.sac").sort(["starttime"])
    assert len(found["records"]) == len(expected) == 6
    for row, trace in zip(found["records"], expected, strict=True):
        assert abs(obspy.UTCDateTime(row["start"]) - trace.stats.starttime) < 0.001
        assert (row["nominal_rate"], row["network"]) == (True, "MH")
    assert "nominal sampling rate of 2.5 Hz" in found["warnings"][0]
    # Its fixes set the clock back by 3.000 s before the dive, and forward by 2.962 s after it.
    assert "may be up to 3 s off" in found["warnings"][1]


def test_without_a_true_rate_a_request_is_too_far_from_its_stamp_to_be_corrected(tmp_path):
    dive = heard()
    dive.blocks.append(dive.request(EVENT + 3600).replace(b" TRUE_FS=40.0139", b""))
    path = dive.write(tmp_path / "raw")
    path.write_bytes(path.read_bytes().replace(b"TRUE_SAMPLE_FREQ", b"OTHER"))
    done = convert_floats(tmp_path / "raw", tmp_path / "out")
    assert [record.start_ns / 1e9 - EVENT for record in done.records] == pytest.approx(
        [0], abs=2e-3
    )
    assert [record.kind for record in done.uncorrected] == ["REQ.RAW"]
    assert "may be 79 s off" in reasons(done)


def test_a_binary_log_is_named_as_unread_unless_its_text_is_there(tmp_path):
    heard().write(tmp_path / "raw")
    for name in (f"0050_{T0:08X}.BIN", "0050_6100AAAA.BIN", "firmware.bin"):
        (tmp_path / "raw" / name).write_bytes(b"#*\x01\x02")
    done = convert_floats(tmp_path / "raw", tmp_path / "out")
    assert [problem.file for problem in done.problems] == ["0050_6100AAAA.BIN"]
    assert "binary log, which is not read" in reasons(done)
    assert len(done.records) == 1


def test_real_events_match_automaid(reference, tmp_path):
    found = run_json("mermaid", "convert", reference / "mermaid-raw/complete", "--out", tmp_path)
    expected = sorted((reference / "mermaid-raw/expected").glob("*.sac"))
    assert (len(found["records"]), found["warnings"]) == (36, [])
    for record, path in zip(found["records"], expected, strict=True):
        theirs, ours = obspy.read(path)[0], obspy.read(record["file"])[0]
        (packed,) = obspy.read(tmp_path / path.with_suffix(".mseed").name)
        for trace in (ours, packed):
            assert trace.id == theirs.id
            assert np.array_equal(trace.data, theirs.data)
            assert abs(trace.stats.starttime - theirs.stats.starttime) < 0.002
        a, b = theirs.stats.sac, ours.stats.sac
        assert gps2dist_azimuth(a.stla, a.stlo, record["latitude"], record["longitude"])[0] < 100
        assert record["correction_s"] == pytest.approx(a.user3, abs=0.002)
        for name in ("delta", "stdp", "user0", "user1", "user2", "kuser1", "kuser2", "kinst"):
            assert a[name] == b[name]
    assert (tmp_path / "P0010.track.png").stat().st_size > 10_000


def test_geocsv_agrees_with_automaid(reference, tmp_path):
    def events(path):
        lines = [line for line in path.read_text().splitlines() if line.lstrip('"')[0] != "#"]
        return [row for row in csv.DictReader(lines) if "(event)" in row["MethodIdentifier"]]

    convert_floats(reference / "mermaid-raw/complete", tmp_path)
    expected = events(reference / "mermaid-raw/expected/geo_DET_REQ.csv")
    for ours, theirs in zip(events(tmp_path / "P0010.geo.csv"), expected, strict=True):
        assert list(ours) == list(theirs)
        for name in ("Latitude", "Longitude", "WaterPressure", "SampleCount", "TimeCorrection"):
            assert float(ours[name]) == pytest.approx(float(theirs[name]), abs=1e-3)


def test_a_truncated_file_keeps_its_whole_events(reference, tmp_path):
    raw = shutil.copytree(
        reference / "mermaid-raw/complete", tmp_path / "raw", copy_function=shutil.copyfile
    )
    shutil.copyfile(reference / "mermaid-raw/truncated/10_5E79D332.MER", raw / "10_5E79D332.MER")
    done = convert_floats(raw, tmp_path / "out")
    assert len(done.records) == 32
    assert [problem.event for problem in done.problems] == [6, None]
    assert "100352 of its 162975 bytes" in reasons(done)


@pytest.mark.parametrize("stages", range(1, 7))
def test_every_wavelet_stage_inverts_the_published_filter_bank(stages):
    wave = 1e6 * np.random.default_rng(stages).normal(size=64 << stages)
    low = np.array([3, -6, -16, 38, 90, 38, -16, -6, 3]) / 128  # Cohen, Daubechies and Feauveau
    a, details = wave * (239 / 169) ** (6 - stages), []
    for _ in range(stages):
        details.insert(0, np.convolve(a, [-0.5, 1, -0.5], "same")[1::2] * 169 / 239)
        a = np.convolve(a, low, "same")[::2] * 239 / 169
    back = inverse_cdf24(np.concatenate([a, *details]).round().astype(np.int32), stages)
    inner = slice(6 << stages, -(6 << stages))
    assert np.abs(back - wave)[inner].max() < 20


@pytest.mark.parametrize(("stages", "code"), [(-1, "BDH"), (6, "BDH"), (4, "BDH"), (3, "MDH")])
def test_time_and_rate_follow_the_stages(tmp_path, stages, code):
    dive = Dive()
    dive.blocks.append(dive.detection(EVENT, stages))
    (record,) = convert(tmp_path, dive).records
    assert record.start_ns / 1e9 == pytest.approx(EVENT, abs=1e-4)
    packed = record.file.with_suffix(".mseed")
    stats = obspy.read(packed)[0].stats
    assert stats.sampling_rate == pytest.approx(RATE_HZ / 2 ** (6 - stages % 7), rel=1e-6)
    assert (stats.station, stats.channel, stats.mseed.dataquality) == ("P0050", code, "Q")
    assert stats.starttime.timestamp == pytest.approx(EVENT, abs=1e-4)
    assert get_record_information(packed)["time_correction"] == round(
        -DRIFT * (3 * DAY - 1200) * 1e4
    )


def test_a_request_sent_later_is_timed_at_the_rate_of_its_own_dive(tmp_path):
    first, second = Dive(), Dive(T0 + 6 * DAY, number=2, rate_hz=40.0139)
    second.blocks.append(first.request(EVENT))
    (record,) = convert(tmp_path, first, second).records
    assert record.start_ns / 1e9 == pytest.approx(EVENT, abs=1e-4)
    assert (record.kind, record.depth_m) == ("REQ.RAW", 1500)
    assert np.array_equal(obspy.read(record.file)[0].data, SAMPLES)


@pytest.mark.parametrize("log", [True, False])
@pytest.mark.parametrize("longitude", [179.97, 179.93, -0.03])
def test_positions_cross_the_antimeridian_and_greenwich(tmp_path, longitude, log):
    dive = heard(longitude=longitude)
    (record,) = convert(tmp_path, dive, log=log).records
    assert gps2dist_azimuth(*dive.place(EVENT), record.latitude, record.longitude)[0] < 10


def test_a_leap_second_in_a_dive_is_not_spread_over_it(tmp_path):
    start = int(obspy.UTCDateTime("2016-12-28").timestamp)
    dive = Dive(start, skews_s={2: DRIFT * (5 * DAY - 1200) + 1})
    dive.blocks += [dive.detection(start + 3 * DAY), dive.detection(start + 4.5 * DAY + 1)]
    starts = [record.start_ns / 1e9 - start for record in convert(tmp_path, dive).records]
    assert starts == pytest.approx([3 * DAY, 4.5 * DAY], abs=1e-3)


def test_an_invalid_fix_before_the_dive_gives_way_to_the_one_before_it(tmp_path):
    done = convert(tmp_path, heard(clock_hz={1: -1}))
    assert done.records[0].start_ns / 1e9 == pytest.approx(EVENT, abs=0.002)
    assert "clock frequency of -1 Hz" in str(done.problems[-1])
    assert done.problems[-1].event == 1


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"clock_hz": {2: 0}}, "clock frequency of 0 Hz"),
        ({"clock_hz": {2: -2, 3: -2}}, "clock frequency of -2 Hz"),
        ({"clock_hz": {0: -2, 1: -2}}, "clock frequency of -2 Hz"),
        ({"skews_s": {2: -1.6e9}}, "reset"),
        ({"skews_s": {2: 3600}}, "reset"),
    ],
)
def test_an_event_without_a_sound_clock_is_kept_apart(tmp_path, changes, reason):
    good, bad = heard(), heard(start=T0 + 6 * DAY, number=2, **changes)
    done = convert(tmp_path, good, bad)
    (kept,) = done.uncorrected
    assert (len(done.records), kept.correction_s, kept.file.parent.name) == (1, None, "uncorrected")
    assert reason in done.problems[-1].reason
    (trace,) = obspy.read(kept.file.with_suffix(".mseed"))
    assert trace.stats.mseed.dataquality == "D"
    assert np.array_equal(trace.data, SAMPLES)


def test_an_invalid_fix_after_the_dive_that_left_the_clock_alone_is_passed_over(tmp_path):
    start = T0 + 5 * DAY + 2400
    late = heard(start=start, number=2, clock_hz={2: -1}, skews_s={3: DRIFT * 5 * DAY})
    done = convert(tmp_path, heard(), late)
    assert done.records[1].start_ns / 1e9 == pytest.approx(start + 3 * DAY, abs=1e-4)


def test_an_event_stamped_1970_is_kept_apart(tmp_path):
    dive = Dive(blocks=[block("DATE=1970-01-03T10:18:13.513763 PRESSURE=1500 TRIG=100")])
    done = convert(tmp_path, dive)
    assert (len(done.records), len(done.uncorrected)) == (0, 1)
    assert "reset" in reasons(done)


def test_an_event_of_a_missing_dive_is_not_timed_by_its_neighbours(tmp_path):
    last = Dive(T0 + 12 * DAY, number=3)
    last.blocks.append(Dive(T0 + 6 * DAY).detection(T0 + 9 * DAY))
    done = convert(tmp_path, Dive(), last)
    assert not done.records
    assert "missing" in reasons(done)


def test_floats_are_kept_apart_and_an_event_sent_twice_is_written_once(tmp_path):
    heard(heard()).write(tmp_path / "raw", "0050")
    done = convert(tmp_path, heard(longitude=20), prefix="07")
    assert [(r.station, round(r.longitude)) for r in done.records] == [
        ("P0050", -170),
        ("P0007", 20),
    ]


def test_a_folder_without_float_files_is_refused(tmp_path):
    (tmp_path / "server.log").write_text("nothing of a float")
    assert run("mermaid", "convert", tmp_path, "--out", tmp_path / "out").exit_code == 2
    with pytest.raises(InputError, match="no such folder"):
        convert_floats(tmp_path / "absent", tmp_path / "out")


@given(st.data())
def test_files_cut_anywhere_give_the_right_time_or_none(tmp_path_factory, data):
    folder = tmp_path_factory.mktemp("raw")
    dive = Dive()
    dive.blocks += [dive.detection(EVENT), dive.request(EVENT)]
    dive.write(folder)
    for path in sorted(folder.iterdir()):
        whole = path.read_bytes()
        path.write_bytes(whole[: len(whole) - data.draw(st.integers(0, len(whole)))])
    for event in read_float("50", sorted(folder.iterdir())).events:
        assert np.array_equal(event.raw.samples, SAMPLES)
        assert event.correction_s is None or abs(event.start_ns / 1e9 - EVENT) < 1e-3


@given(st.data())
def test_damaged_bytes_never_stop_the_other_files(tmp_path_factory, data):
    folder = tmp_path_factory.mktemp("raw")
    heard(start=T0 + 6 * DAY, number=2).write(folder)
    for path in sorted(folder.iterdir()):
        damaged = bytearray(path.read_bytes())
        for _ in range(4):
            damaged[data.draw(st.integers(0, min(900, len(damaged) - 1)))] = data.draw(
                st.sampled_from(b"09-. <e\0\xff")
            )
        path.write_bytes(damaged)
    heard().write(folder)
    done = convert_floats(folder, folder / "out")
    assert any(abs(record.start_ns / 1e9 - EVENT) < 1e-3 for record in done.records)


def test_a_problem_that_ends_in_a_question_gets_no_full_stop():
    assert str(Problem("a.MER", None, "Is it a MER file?")) == "a.MER: Is it a MER file?"
    assert str(Problem("a.MER", 3, "it is cut")) == "a.MER, event 3: it is cut."


def test_a_second_batch_adds_to_the_tables_of_the_first(tmp_path):
    for batch, start in (("a", T0), ("b", T0 + 20 * DAY), ("b", T0 + 20 * DAY)):
        heard(start=start).write(tmp_path / batch)
        convert_floats(tmp_path / batch, tmp_path / "out")
    with (tmp_path / "out/records.csv").open() as file:
        listed = [row["file"] for row in csv.DictReader(file)]
    assert len(listed) == 2 and listed == sorted(map(str, (tmp_path / "out").glob("*.sac")))
    rows = (tmp_path / "out/P0050.geo.csv").read_text()
    assert (rows.count("Measurement:GPS"), rows.count("Algorithm(event)")) == (8, 2)

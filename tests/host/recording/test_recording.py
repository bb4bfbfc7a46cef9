import numpy as np
import obspy
import pymseed
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seatime._times import SECOND_NS, parse_time
from seatime.clock import Clock, Clocks
from seatime.errors import InputError, SeatimeWarning, collected_warnings
from seatime.recording import CorrectionSettings, Recording, Window, correct
from seatime.recording._correction._write import write_mseed
from seatime.recording._formats._scan import scan
from seatime.tasks import Runner
from tests.host.recording.records import series
from tests.support import make_trace

T0 = parse_time("2021-06-01")
ID = "XX.A..BHZ"


def whole(recording, name=ID):
    channel = recording.channels[name]
    return recording.window(name, channel.start_ns, channel.end_ns)


@pytest.mark.parametrize("pattern", ["pilab/*.mseed", "infrasound/*.SAC", "gofar/G06*"])
def test_real_files_read_as_in_obspy(reference, pattern):
    recording = Recording.open(reference / pattern)
    ours = sum((whole(recording, name).to_stream() for name in recording.channels), obspy.Stream())
    theirs = obspy.read(reference / pattern)
    for mine, other in zip(ours.sort(), theirs.sort(), strict=True):
        assert (mine.id, mine.stats.starttime) == (other.id, other.stats.starttime)
        np.testing.assert_array_equal(mine.data, other.data)


def test_start_times_with_corrections_agree_with_obspy(reference):
    for file in (reference / "mseed-corrections").iterdir():
        (channel,) = Recording.open(file).channels.values()
        assert channel.start_ns == obspy.read(file)[0].stats.starttime.ns


def test_byte_orders_and_record_lengths_may_mix_in_a_file(tmp_path):
    with (tmp_path / "mixed").open("wb") as file:
        for part, (order, length) in enumerate([(">", 512), ("<", 4096), ("<", 256), (">", 1024)]):
            data = np.arange(5000 * part, 5000 * (part + 1), dtype=np.int32)
            trace = make_trace(data, obspy.UTCDateTime(ns=T0) + 500 * part)
            trace.write(file, format="MSEED", byteorder=order, reclen=length)
    np.testing.assert_array_equal(whole(Recording.open(tmp_path)).samples, np.arange(20000))


def test_miniseed_3_is_read(tmp_path):
    traces = pymseed.MS3TraceList()
    traces.add_data("FDSN:XX_A__B_H_Z", list(range(9000)), "i", 10.0, starttime=T0)
    traces.to_file(str(tmp_path / "three"), format_version=3, max_record_length=512)
    window = whole(Recording.open(tmp_path))
    assert (window.start_ns, window.samples.tolist()) == (T0, list(range(9000)))


@pytest.mark.parametrize("kind", ["MSEED", "SAC"])
def test_every_sample_has_its_true_time_under_drift(tmp_path, kind):
    make_trace(np.arange(200_000, dtype=np.float32), rate=1.0).write(str(tmp_path / "a"), kind)
    clock = Clock.from_readings("A", [(T0, 0, 0), (T0 + 10**6 * SECOND_NS, 10.0, 0)])
    recording = Recording.open(tmp_path, Clocks((clock,)))
    window = recording.window(ID, T0 + 1000 * SECOND_NS, T0 + 190_000 * SECOND_NS)
    assert window.complete
    true_s = window.samples / 1.00001  # the sample's value is its instrument time
    np.testing.assert_allclose((window.times_ns(range(len(window))) - T0) / 1e9, true_s, atol=1e-6)


def test_a_cheap_crystal_is_no_change_of_rate_but_a_new_setting_is(tmp_path):
    make_trace(np.ones(1000, np.int32)).write(tmp_path / "a", "MSEED")
    make_trace(np.ones(100, np.int32), "2021-06-01T00:01:40", 20).write(tmp_path / "b", "MSEED")
    clock = Clock.from_readings("A", [(T0, 0, 0), (T0 + 10**4 * SECOND_NS, 3.0, 0)])
    with pytest.warns(SeatimeWarning, match="b: XX.A..BHZ is not at 10 Hz"):
        assert whole(Recording.open(tmp_path, Clocks((clock,)))).runs() == [slice(0, 1000)]


def test_a_gap_is_marked_and_the_offset_after_it_is_kept(tmp_path):
    make_trace(np.ones(100, np.int32)).write(tmp_path / "a", "MSEED")
    make_trace(np.ones(100, np.int32), "2021-06-01T00:00:20.03").write(tmp_path / "b", "MSEED")
    window = Recording.open(tmp_path).window(ID, T0 - SECOND_NS, T0 + 40 * SECOND_NS)
    assert window.runs() == [slice(10, 110), slice(210, 310)]
    assert window.times_ns(210) == T0 + 20_030_000_000


def test_a_garbled_record_is_named_and_the_rest_are_read(tmp_path):
    path = tmp_path / "a"
    make_trace(np.arange(9000, dtype=np.int32) ** 2 % 999).write(path, "MSEED", reclen=512)
    data = bytearray(path.read_bytes())
    data[1024:1060] = b"\xff" * 36
    path.write_bytes(data)
    with pytest.warns(SeatimeWarning, match="bytes 1024-1536"):
        window = whole(Recording.open(path))
    assert len(window.runs()) == 2
    assert (window.samples == np.arange(9000) ** 2 % 999)[window.present].all()


@given(st.binary(max_size=300), st.binary(max_size=300))
def test_noise_that_begins_like_a_record_is_not_one(before, after):
    assert scan(np.frombuffer(before + b"000001D " + after + b"MS\x03", np.uint8)) is None


def test_other_files_are_refused_by_name(tmp_path):
    (tmp_path / "notes.txt").write_text("hello")
    with pytest.raises(InputError, match=r"notes\.txt: not"):
        Recording.open(tmp_path / "notes.txt")
    with pytest.raises(InputError, match="no such file"):
        Recording.open(tmp_path / "*.mseed")


def test_a_record_that_cannot_be_decoded_is_a_gap_unless_another_file_has_it(tmp_path):
    counts = np.arange(9000, dtype=np.int32) ** 2 % 999
    make_trace(counts).write(tmp_path / "b", "MSEED", reclen=512)
    data = bytearray((tmp_path / "b").read_bytes())
    data[1200:1210] = b"\x55" * 10
    (tmp_path / "a").write_bytes(data)
    with pytest.warns(SeatimeWarning, match="record of XX.A..BHZ at 2021-06-01T00:0.*decoded"):
        assert len(whole(Recording.open(tmp_path / "a")).runs()) == 2
    np.testing.assert_array_equal(whole(Recording.open(tmp_path)).samples, counts)


def test_where_records_overlap_the_earlier_keeps_its_samples_and_their_times(tmp_path):
    make_trace(np.ones(100, np.int32)).write(tmp_path / "b", "MSEED")
    make_trace(np.full(100, 2, np.int32), "2021-06-01T00:00:05.03").write(tmp_path / "a", "MSEED")
    window = whole(Recording.open(tmp_path))
    assert window.samples.tolist() == [1] * 100 + [2] * 50
    assert (window.times_ns([99, 100]) - T0).tolist() == [9_900_000_000, 10_030_000_000]


def test_encodings_may_mix_and_what_is_not_a_number_is_a_gap(tmp_path):
    with (tmp_path / "a").open("wb") as file:
        make_trace(np.array([2**30 + 1, 2], np.int32)).write(file, "MSEED", encoding="INT32")
        make_trace(np.array([0.5, np.nan], "f4"), "2021-06-01T00:00:00.2").write(file, "MSEED")
    window = whole(Recording.open(tmp_path))
    assert (window.samples.tolist(), window.runs()) == ([2**30 + 1, 2, 0.5, 0], [slice(0, 3)])
    assert Recording.open(tmp_path).window(ID, T0, T0 + SECOND_NS, dtype="f4").samples.dtype == "f4"


@pytest.mark.parametrize("encoding", ["STEIM1", "STEIM2"])
def test_a_full_seed_volume_without_blockette_1000_is_read_with_no_complaint(tmp_path, encoding):
    counts = np.arange(9000, dtype=np.int32) ** 2 % 999
    make_trace(counts).write(tmp_path / "a", "MSEED", reclen=512, encoding=encoding)
    records = np.fromfile(tmp_path / "a", np.uint8).reshape(-1, 512)
    records[:, 39], records[:, 46:64] = 0, 0
    control = [b"000001V 010009402.409", b"000002A 030", b"000003S 050", b"000004S*"]
    head, blank = b"".join(one.ljust(512) for one in control), b"000099".ljust(512)
    (tmp_path / "a").write_bytes(head + records.tobytes() + blank)
    with collected_warnings() as messages:
        np.testing.assert_array_equal(whole(Recording.open(tmp_path)).samples, counts)
    assert not messages


def test_plain_integers_that_look_like_a_sac_header_are_still_miniseed(tmp_path):
    make_trace(np.full(900, 6, np.int32)).write(tmp_path / "a", "MSEED", encoding="INT32")
    assert whole(Recording.open(tmp_path)).samples.tolist() == [6] * 900


def test_sac_7_is_timed_by_the_doubles_after_its_samples(tmp_path):
    make_trace(np.ones(100, np.float32)).write(str(tmp_path / "a"), "SAC", byteorder="<")
    data = bytearray((tmp_path / "a").read_bytes())
    footer = np.full(22, -12345.0, "<f8")
    footer[[0, 1, 18, 19]] = 1 / 20.00681234, 1_000_000.123456, -150.5, -17.25
    data[304:308] = (7).to_bytes(4, "little")
    (tmp_path / "a").write_bytes(data + footer.tobytes())
    recording = Recording.open(tmp_path)
    channel, station = recording.channels[ID], recording.stations["A"]
    assert (channel.start_ns - T0, len(whole(recording))) == (1_000_000_123_456_000, 100)
    assert channel.rate_hz == pytest.approx(20.00681234, rel=1e-14)
    assert (station.latitude, station.longitude) == (-17.25, -150.5)


def test_a_bad_file_among_many_small_ones_fails_alone(tmp_path):
    for hour in range(20):
        (tmp_path / f"{hour:02}").write_bytes(series(f"2021-06-01T{hour:02}:00", 36, channel="BHZ"))
    (tmp_path / "loop").symlink_to(tmp_path)
    assert whole(Recording.open(tmp_path)).complete
    (tmp_path / "07").write_bytes((tmp_path / "07").read_bytes()[:300])
    runner = Runner(keep_going=True)
    recording = Recording.open(tmp_path, runner=runner)
    assert [failure.task for failure in runner.failed] == ["read 07"]
    assert whole(recording).runs() == [slice(0, 7 * 3600), slice(8 * 3600, 20 * 3600)]
    part = recording.select([ID], T0 + 3599 * SECOND_NS, T0 + 7200 * SECOND_NS)
    assert repr(part) == "<Recording: 1 channels in 2 files>"


def test_a_corrected_month_ends_when_its_last_record_says(tmp_path):
    make_trace(np.ones(29 * 8640, np.int32), rate=0.1).write(tmp_path / "a", "MSEED", reclen=512)
    clock = Clock.from_readings("A", [(T0, 0, 0), (T0 + 30 * 86400 * SECOND_NS, 0.3, 0)])
    correct(tmp_path / "a", Clocks((clock,)), tmp_path / "out")
    window = whole(Recording.open(tmp_path / "out"))
    last_s = (window.times_ns(len(window) - 1) - T0) / 1e9
    assert last_s == pytest.approx(29 * 86400 - 10 - 0.29, abs=0.002)


def test_a_file_that_shrinks_after_it_was_indexed_is_a_clear_error(tmp_path):
    (tmp_path / "a").write_bytes(series("2021-06-01", 5, channel="BHZ"))
    recording = Recording.open(tmp_path)
    (tmp_path / "a").write_bytes(b"")
    with pytest.raises(InputError, match="changed while in use"):
        whole(recording)


@given(
    kind=st.sampled_from(["two", "three", "sac"]),
    changes=st.lists(st.tuples(st.integers(0, 700), st.binary(max_size=4)), max_size=4),
)
def test_any_damage_gives_samples_or_a_clear_error(tmp_path_factory, kind, changes):
    path = tmp_path_factory.mktemp("damaged") / "a"
    counts = np.arange(3000, dtype=np.int32) ** 2 % 999
    if kind == "three":
        write_mseed(path, Window.regular(ID, 10, T0, counts), version=3)
    else:
        make_trace(counts).write(str(path), "SAC" if kind == "sac" else "MSEED", reclen=256)
    data = bytearray(path.read_bytes())
    for at, new in changes:
        data[at : at + 4] = new
    path.write_bytes(data)
    try:
        recording = Recording.open(path)
        written = correct(
            path, Clocks(), path.parent / "out", CorrectionSettings(if_corrected="keep")
        )
    except InputError as error:
        assert changes
        assert str(path) in str(error) or "miniSEED" in str(error) or "channel id" in str(error)
        return
    assert written.records > 0
    for channel in recording.channels.values():
        end_ns = channel.start_ns + int(min(100 / channel.rate_hz * 1e9, 1e18))
        assert np.isfinite(recording.window(channel.id, channel.start_ns, end_ns).samples).all()

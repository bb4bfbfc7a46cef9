import numpy as np
import obspy
import pymseed
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seatime._times import SECOND_NS, parse_time
from seatime.clock import Clock, Clocks
from seatime.errors import InputError, SeatimeWarning
from seatime.recording import Recording
from seatime.recording._scan import scan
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

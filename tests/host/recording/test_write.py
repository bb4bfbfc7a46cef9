import numpy as np
import obspy
import pymseed
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seatime._times import SECOND_NS, parse_time
from seatime.errors import InputError, SeatimeWarning
from seatime.recording import Recording, Window
from seatime.recording._correction._write import write_mseed

T0 = parse_time("2021-06-01")
ID = "XX.A..BHZ"
NOISE = np.random.default_rng(1).normal(size=9000)


@pytest.mark.parametrize(
    ("samples", "encoding"),
    [
        ((NOISE * 1e3).astype(np.int16), "STEIM2"),
        (np.rint(NOISE * 1e6), "STEIM2"),
        (np.where(NOISE > 0, 2**31 - 1, -(2**31)), "INT32"),
        (NOISE.astype(np.float32), "FLOAT32"),
        (NOISE.astype(np.float32).astype(float), "FLOAT32"),
        (NOISE, "FLOAT64"),
        (np.arange(9000) + 2**40, "FLOAT64"),
    ],
)
def test_obspy_reads_back_the_very_values(tmp_path, samples, encoding):
    write_mseed(tmp_path / "a", Window.regular(ID, 62.5, T0 + 123_456_000, samples))
    (trace,) = obspy.read(tmp_path / "a")
    np.testing.assert_array_equal(trace.data, samples)
    assert (trace.id, trace.stats.starttime.ns) == (ID, T0 + 123_456_000)
    assert (trace.stats.sampling_rate, trace.stats.mseed.encoding) == (62.5, encoding)


@pytest.mark.parametrize("version", [2, 3])
def test_each_record_has_the_true_time_of_its_first_sample(tmp_path, version):
    true_hz, size = 10.0002, 200_000
    present = np.arange(size) // 1000 != 77
    anchors = np.array([0]), np.array([T0]), np.array([true_hz])
    window = Window(ID, 10.0, np.arange(size, dtype=float), present, *anchors)
    count = write_mseed(tmp_path / "a", window, corrected=True, version=version)
    seen = []
    for record in pymseed.MS3Record.from_file(str(tmp_path / "a"), unpack_data=True):
        assert abs(record.starttime - T0 - record.datasamples[0] / true_hz * 1e9) <= 501
        assert (record.formatversion, record.pubversion) == (version, 3)
        seen.append(record.samplecnt)
    assert (len(seen), sum(seen)) == (count, size - 1000)
    assert Recording.open(tmp_path).is_utc(ID)


def test_windows_of_several_channels_stream_into_one_file(tmp_path):
    windows = (
        Window.regular(
            f"XX.A..BH{code}", 1, T0 + 100 * part * SECOND_NS, np.arange(100) + 100 * part
        )
        for part in range(3)
        for code in "Z1"
    )
    write_mseed(tmp_path / "a", windows)
    assert [trace.data.tolist() for trace in obspy.read(tmp_path / "a")] == [[*range(300)]] * 2


def test_a_failure_halfway_leaves_no_file(tmp_path):
    windows = [Window.regular(name, 1, T0, NOISE) for name in (ID, "BHZ")]
    with pytest.raises(InputError, match="not a channel id"):
        write_mseed(tmp_path / "a", windows)
    assert not list(tmp_path.iterdir())


def test_a_long_code_is_shortened_with_a_warning_unless_the_version_holds_it(tmp_path):
    window = Window.regular("XX.P0010A..BDH", 20, T0, NOISE)
    with pytest.warns(SeatimeWarning, match=r"XX\.0010A\.\.BDH"):
        write_mseed(tmp_path / "two", window)
    write_mseed(tmp_path / "three", window, version=3)
    assert list(Recording.open(tmp_path).channels) == ["XX.0010A..BDH", "XX.P0010A..BDH"]


@given(
    values=st.lists(st.integers(-(2**31), 2**31 - 1), min_size=1, max_size=50),
    start_us=st.integers(0, 4 * 10**15),
    rate_hz=st.sampled_from([1 / 120, 0.1, 1, 31.25, 6000, 96000]),
    version=st.sampled_from([2, 3]),
)
def test_any_integers_at_any_time_come_back(tmp_path_factory, values, start_us, rate_hz, version):
    path = tmp_path_factory.mktemp("written") / "a"
    write_mseed(
        path, Window.regular(ID, rate_hz, start_us * 1000, np.array(values)), version=version
    )
    recording = Recording.open(path)
    channel = recording.channels[ID]
    assert (channel.start_ns, channel.rate_hz) == (start_us * 1000, pytest.approx(rate_hz, 1e-12))
    assert recording.window(ID, channel.start_ns, channel.end_ns).samples.tolist() == values

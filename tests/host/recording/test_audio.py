import struct
import wave

import numpy as np
import obspy
import pytest
import soundfile

from seatime._times import SECOND_NS, parse_time
from seatime.errors import InputError, SeatimeWarning
from seatime.recording import Recording
from tests.support import run_json, write_sheet

NOON = parse_time("2021-06-01T12:00:00")
COUNTS = np.random.default_rng(2).integers(-30000, 30000, 50_000).astype(np.int16)


def only(path):
    recording = Recording.open(path)
    (channel,) = recording.channels.values()
    return recording.window(channel.id, channel.start_ns, channel.end_ns)


def test_a_real_hydrophone_file_begins_when_its_recorder_noted(reference):
    window = only(reference / "imos")
    with wave.open(str(reference / "imos/Set3154_20120817_024501.wav")) as sound:
        counts = np.frombuffer(sound.readframes(sound.getnframes()), "<i2")
    np.testing.assert_array_equal(window.samples, counts)
    assert window.start_ns == parse_time("2012-08-17T02:45:01.337646")
    assert (window.channel, window.rate_hz) == ("XX.SET3154..JDH", 6000)


@pytest.mark.parametrize(
    ("name", "station", "later_s"),
    [
        ("M2_20210601_120000.wav", "M2", 0),
        ("m2-2021-06-01T12-00-00.25Z.flac", "M2", 0.25),
        ("67416073.210601120000.wav", "67416073", 0),
        ("AMAR613.20210601T120000Z.WAV", "AMAR613", 0),
        ("PAM_20210601_120000_500000.wav", "PAM", 0.5),
        ("H1_20210601_120000_002.wav", "H1", 0),
        ("SB01_210601_120000.x.wav", "SB01", 0),
        ("3A.M7.00.HDH.2021.152.12.00.00.wav", "M7", 0),
        ("20210601120000.wav", "NORTH", 0),
        ("H1_2021-06-01_01-00-00_PM.wav", "H1", 3600),
        ("H1_2021-06-01_12-00-00 AM UTC-3.wav", "H1", -9 * 3600),
        ("H1_UTC+8_20210601_200000.wav", "H1", 0),
        ("H1_20210601_173000_take2_GMT+0530.wav", "H1", 0),
        ("H1_UTC-20210601_120000.wav", "H1", 0),
    ],
)
def test_the_name_gives_the_station_and_the_start(tmp_path, name, station, later_s):
    (tmp_path / "north").mkdir()
    soundfile.write(tmp_path / "north" / name, COUNTS, 240)
    window = only(tmp_path)
    assert (window.channel.split(".")[1], window.start_ns) == (station, NOON + int(later_s * 1e9))
    np.testing.assert_array_equal(window.samples, COUNTS)


def write_with_comment(path, comment):
    with soundfile.SoundFile(path, "w", 240, 1) as sound:
        sound.comment = comment
        sound.write(COUNTS)


def test_metadata_give_the_start_where_the_name_does_not(tmp_path):
    write_with_comment(
        tmp_path / "a.wav", "Recorded at 13:30:00 01/06/2021 (UTC+1:30) by AudioMoth"
    )
    write_with_comment(tmp_path / "b.flac", "start_time=2021-06-01T12:00:00Z")
    soundfile.write(tmp_path / "c.wav", COUNTS, 240)
    chunk = (
        b"bext" + struct.pack("<I", 602) + (bytes(320) + b"2021-06-0112:00:00").ljust(602, b"\0")
    )
    body = (tmp_path / "c.wav").read_bytes()[8:] + chunk
    (tmp_path / "c.wav").write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    assert [channel.start_ns for channel in Recording.open(tmp_path).channels.values()] == [
        NOON
    ] * 3


def test_a_name_and_metadata_that_disagree_are_a_warning(tmp_path):
    write_with_comment(tmp_path / "A_20210601_120000.wav", "startTime: 2021-06-01 04:00:00")
    with pytest.warns(SeatimeWarning, match="local time"):
        assert only(tmp_path).start_ns == NOON


def test_a_file_with_no_time_is_refused_with_the_remedy(tmp_path):
    soundfile.write(tmp_path / "whale.wav", COUNTS, 240)
    with pytest.raises(InputError, match="Name it like"):
        Recording.open(tmp_path)


@pytest.mark.parametrize(
    ("suffix", "subtype"), [("wav", "PCM_24"), ("flac", "PCM_24"), ("wav", "FLOAT")]
)
def test_each_track_is_a_channel_of_the_stored_values(tmp_path, suffix, subtype):
    stored = np.stack([COUNTS.astype(np.int32) * 200, COUNTS[::-1]], axis=1)
    data = stored.astype(np.float32) if subtype == "FLOAT" else stored << 8
    soundfile.write(tmp_path / f"A_20210601_120000.{suffix}", data, 1000, subtype)
    recording = Recording.open(tmp_path)
    for track, name in enumerate(["XX.A.01.FDH", "XX.A.02.FDH"]):
        window = recording.window(name, NOON + 5 * SECOND_NS, NOON + 20 * SECOND_NS)
        np.testing.assert_array_equal(window.samples, stored[5000:20000, track])


@pytest.mark.parametrize("suffix", ["wav", "flac"])
def test_a_cut_file_gives_what_it_has(tmp_path, suffix):
    path = tmp_path / f"A_20210601_120000.{suffix}"
    soundfile.write(path, COUNTS, 240)
    path.write_bytes(path.read_bytes()[:60_001])
    with pytest.warns(SeatimeWarning, match="cut short"):
        window = only(path)
    assert 20_000 < window.present.sum() <= 30_000
    np.testing.assert_array_equal(window.samples[window.present], COUNTS[: window.present.sum()])


@pytest.mark.parametrize(
    ("options", "station", "name"),
    [([], "Set3154", "XX.3154..JDH"), (["--audio-id", "AU.PC1.00.GDH"], "PC1", "AU.PC1.00.GDH")],
)
def test_sound_becomes_corrected_miniseed_without_a_tear(tmp_path, options, station, name):
    counts = np.tile(COUNTS, 25)
    soundfile.write(tmp_path / "Set3154_20210606_000000.wav", counts, 6000)
    sheet = write_sheet(tmp_path / "s.csv", f"{station},2021-06-01T00:00,2021-06-11T00:00,1.728")
    run_json("correct", tmp_path, "--clock", sheet, "--out", tmp_path / "out", *options)
    (trace,) = obspy.read(tmp_path / "out/*.mseed")
    np.testing.assert_array_equal(trace.data, counts)
    assert (trace.id, trace.stats.mseed.dataquality) == (name, "Q")
    assert trace.stats.starttime - obspy.UTCDateTime("2021-06-06") == pytest.approx(
        -0.864, abs=3e-6
    )

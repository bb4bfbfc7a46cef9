"""LCHEAPO, 6D6 and IMOS files, and a SoundTrap's log."""

import hashlib
import json
import shutil
import struct
import zlib
from datetime import datetime

import numpy as np
import obspy
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from seatime._times import SECOND_NS, format_time, from_datetime, parse_time
from seatime.clock import read_clocks
from seatime.errors import InputError, SeatimeWarning, collected_warnings
from seatime.quality import recorder_health
from seatime.recording import RecorderName, Recording, recorder_names
from seatime.recording._formats import _find
from seatime.recording._formats._recorders import _kum, _lcheapo
from tests.host.recording import recorder_files as make
from tests.host.recording.records import by_libmseed
from tests.host.recording.test_delivery import inventory
from tests.support import run_json

START_NS = from_datetime(make.START)
SAMPLES = {  # as other programs read them: start, rate, samples, and SHA-256 of each channel
    "lcheapo/SPOBS09_first5424blocks.raw.lch": (
        *("2019-11-07T13:45:00Z", 250, 66_400),
        "dbddec78010fad05 e5f1d38da700cbfe d28b157df5282435 8da2b9835af30d1e",
    ),
    "lcheapo/SM19_headerless.lch": (
        *("2019-07-20T11:13:00.872000Z", 62.5, 4150),
        "0bdbab9c09bea41e ba756dd6c77ae531 04c1315c83d2d738 152353824597b5e2",
    ),
    "imos/502DB01D.DAT": ("2012-08-17T02:45:01.337646Z", 6000, 1_842_224, "402175787c467e1d"),
    "6d6/constructed_skew.6d6": (
        *("2021-09-17T10:00:00Z", 250, 41_000),
        "cd17c6c4c0e5261b b4e0c1f01c3b717d 4e35007441eb4995 5ba60e11e562853f",
    ),
    "6d6/constructed_lost_noskew.6d6": (
        *("2021-03-01T12:00:00Z", 250, 40_000),
        "864e06a0690b6827 111267ec369acf59 139e9eb20456f5e7",
    ),
}


def read(path, data=None):
    """The whole of each channel, and the warnings."""
    if data is not None:
        path.write_bytes(data)
    with collected_warnings(lambda _: None) as messages:
        recording = Recording.open(path)
        windows = [recording.window(one.id, *one.span_ns) for one in recording.channels.values()]
    return windows, " ".join(messages)


def values(windows):
    return np.array([window.samples for window in windows])


@pytest.fixture
def short_steps(monkeypatch):
    """So that a small file has many steps, as a large one has."""
    monkeypatch.setattr(_lcheapo, "_STEP_BLOCKS", 50)
    monkeypatch.setattr(_kum, "_STEP_BYTES", 20_000)
    monkeypatch.setattr(_kum, "_ENOUGH_WORDS", 3000)


@pytest.mark.parametrize("name", SAMPLES)
def test_each_sample_has_its_start_and_checksums_as_read_and_as_converted(reference, out, name):
    start, rate, count, checksums = SAMPLES[name]
    path = reference / "recorders" / name
    windows, _ = read(path)
    run_json("correct", path, "--out", out)
    converted = obspy.read(out / "*.mseed").merge().sort()
    for traces in (
        [w.samples[w.present] for w in windows],
        [np.ma.compressed(t.data) for t in converted],
    ):
        found = [hashlib.sha256(one[:count].astype("<i4")).hexdigest()[:16] for one in traces]
        assert found == checksums.split()
    assert {(format_time(one.start_ns), one.rate_hz) for one in windows} == {(start, rate)}
    assert windows[0].complete == ("lost" not in name)
    assert f"{zlib.crc32(path.read_bytes()):08x}" in (out / "corrections.json").read_text()


def test_a_6d6_file_corrects_itself_as_its_makers_converter_does(reference, out):
    run_json("correct", reference / "recorders/6d6/constructed_skew.6d6", "--out", out)
    start = obspy.read(out / "*.mseed")[0].stats.starttime
    assert abs(start - obspy.UTCDateTime("2021-09-17T10:00:01.728120")) < 6e-5
    stations = run_json("clock", reference / "recorders/6d6")["stations"]
    assert [one["source"] for one in stations] == ["none", "gps"]
    assert stations[1]["drift_ppm"] == pytest.approx(-0.1, rel=1e-6)


def test_a_6d6_skew_includes_a_leap_second_and_one_before_the_start_gets_a_warning(tmp_path):
    path, syncs = tmp_path / "A.6d6", ((datetime(2016, 12, 1), 0), (datetime(2017, 6, 1), -(10**6)))
    path.write_bytes(make.kum(make.noise(1, 10), None, *syncs, start=datetime(2017, 2, 1)))
    with pytest.warns(SeatimeWarning, match="leap second lies between the sync and the start"):
        (clock,) = read_clocks(path)
    assert format_time(clock.to_utc(parse_time("2017-02-01"))) == "2017-01-31T23:59:59Z"


def test_two_recorders_never_share_a_clock_through_their_file_names(tmp_path):
    for serial in "12":
        (tmp_path / serial).mkdir()
        data = make.kum(make.noise(1, 10), serial=serial.encode())
        (tmp_path / serial / "data.6d6").write_bytes(data)
    with pytest.raises(InputError, match="two recorders"):
        read_clocks(tmp_path)
    assert "are all of the station DATA" in read(tmp_path)[1]


@pytest.mark.parametrize(("rate", "channels"), [(31.25, 1), (62.5, 2), (125, 4), (1000, 8)])
@pytest.mark.parametrize("header", [True, False])
def test_known_faults_of_stamps_are_repaired_and_counted(
    tmp_path, short_steps, rate, channels, header
):
    samples = make.noise(channels, 166 * 120)
    shifts = [(0, 1000), (25, -1000), (27, -1000), (slice(49, 52), 77_777), (119, -1000)]
    data = (make.lcheapo if header else make.lcheapo_blocks)(samples, rate, shifts)
    windows, said = read(tmp_path / "disk", data)
    assert np.array_equal(values(windows), samples)
    assert {(one.start_ns, one.rate_hz) for one in windows} == {(START_NS, rate)}
    assert "stamps of 7 turn(s)" in said and "tear" not in said


def test_a_tear_is_reported_and_no_sample_is_lost_or_moved(raw, out, short_steps):
    samples = make.noise(2, 166 * 100)
    (raw / "A.lch").write_bytes(make.lcheapo(samples, shifts_ms=[(slice(60, None), -6640)]))
    said = " ".join(run_json("correct", raw, "--out", out)["warnings"])
    assert "1 time tear(s)" in said and "-6.640 s at 2021-06-02T23:58:39.840000Z" in said
    first, second = obspy.read(out / "A.lch.mseed").select(channel="001")
    assert np.array_equal(np.concatenate([first.data, second.data]), samples[1])
    assert second.stats.starttime - first.stats.starttime == pytest.approx(50 * 0.664)


def test_old_blocks_past_the_end_are_left_out_and_packed_samples_are_refused(tmp_path):
    samples = make.noise(4, 166 * 5)
    old = make.lcheapo_blocks(samples, start=datetime(2015, 1, 1))
    windows, said = read(tmp_path / "a.lch", make.lcheapo(samples) + old)
    assert np.array_equal(values(windows), samples) and not said
    early = make.lcheapo_header(4, 8) + make.lcheapo_blocks(samples)
    assert "seem to run on past block 18" in read(tmp_path / "b.lch", early)[1]
    with pytest.raises(InputError, match="Only type 2"):
        read(tmp_path / "c.lch", make.lcheapo(samples, kind=3))


@pytest.mark.parametrize("channels", [1, 3, 4, 8])
@pytest.mark.parametrize("every", [7, 250, 10**6])
def test_6d6_frames_are_found_wherever_a_window_begins(tmp_path, short_steps, channels, every):
    samples = make.noise(channels, 12_000)
    samples[1:] += 1  # only the first channel must be even
    frames = make.kum_frames(samples, every=every, notes={0: make.note(15), 1750: make.note(21)})
    path = tmp_path / "card.img"
    windows, said = read(path, b"\x55" * 512 + make.kum(samples, frames))
    assert np.array_equal(values(windows), samples) and not said
    recording = Recording.open(path)
    _kum._beginnings.cache_clear()  # as in another process
    _find.RECORDERS["6d6"]._latest.clear()
    late = recording.window(
        windows[-1].channel, START_NS + 45 * SECOND_NS, START_NS + 46 * SECOND_NS
    )
    assert np.array_equal(late.samples, samples[-1, 11_250:11_500])


def test_a_6d6_file_that_was_never_closed_ends_where_its_data_do(tmp_path):
    samples = make.noise(4, 1000)
    head = b"6D6\x02" + make.kum(samples)[:508] + bytes(512)
    windows, said = read(tmp_path / "a.6d6", head + make.kum_frames(samples) + bytes(4096))
    assert np.array_equal(values(windows), samples) and "did not close it" in said


def test_a_6d6_jump_is_a_tear_and_another_recording_is_left_out(tmp_path):
    samples = make.noise(3, 500)
    frames = make.kum_frames(samples) + make.kum_frames(samples, first=1000)
    frames += make.note(9, make.bcd(datetime(2019, 1, 1))) + make.kum_frames(samples)
    windows, said = read(tmp_path / "a.6d6", make.kum(samples, frames))
    assert [(run.start, run.stop) for run in windows[0].runs()] == [(0, 500), (1000, 1500)]
    assert "+2.000 s at" in said and "an older recording" in said


def test_6d6_notes_go_on_the_health_timeline_in_utc(tmp_path):
    samples, path = make.noise(1, 20_000), tmp_path / "A.6d6"
    notes = {0: make.note(3, struct.pack(">HH", 742, 23)), 17_500: make.note(5, b"\xff\x83")}
    path.write_bytes(make.kum(samples, make.kum_frames(samples, notes=notes)))
    (health,) = recorder_health(Recording.open(path, read_clocks(path)))
    assert (health.battery_v[0], health.temperature_c[1]) == (7.42, -1.25)
    assert (health.time_ns - START_NS) / 1e9 == pytest.approx([-0.1727, 69.8272], abs=1e-4)
    run_json("availability", path, "--out", tmp_path / "out", "--jobs", 1, "--headers-only")
    assert (tmp_path / "out/A.health.png").exists()


@pytest.mark.parametrize("writer", [make.lcheapo, make.kum])
def test_an_archive_holds_every_sample_once_with_the_users_codes(
    raw, out, correct, short_steps, writer
):
    samples = make.noise(2, 166 * 250)  # across midnight
    (raw / "disk7").write_bytes(writer(samples))
    names = "--recorder-station", "disk7=YV.A.00", "--recorder-channels", "spobs1"
    assert correct("--layout", "sds", *names)["files"] == 4
    for code, own in zip(("CDH", "DH3"), samples, strict=True):
        (trace,) = obspy.read(out / f"2021/YV/A/{code}.D/YV.A.00.{code}.D.2021.15?").merge()
        assert np.array_equal(trace.data, own)
        assert trace.stats.starttime - obspy.UTCDateTime(make.START) == pytest.approx(
            -0.1727, abs=1e-4
        )


def test_names_that_do_not_fit_are_refused_or_reported(tmp_path):
    path = tmp_path / "obs_07_raw.lch"
    assert read(path, make.lcheapo(make.noise(2, 332)))[0][1].channel == "XX.OBS07..001"
    with (
        recorder_names([RecorderName(channels="BBOBS1")]),
        pytest.raises(InputError, match="2 chan"),
    ):
        read(path)
    assert (
        "preset" in run_json("availability", path, "--recorder-channels", "OBS9", status=2)["error"]
    )
    answer = run_json("availability", path, "--recorder-station", "x*=A", "--jobs", 1)
    assert "No recorder file matches x*" in answer["warnings"][-1]


def test_an_imos_file_says_what_is_wrong_with_it(tmp_path):
    samples = make.noise(1, 100) % 65536
    assert "not mark" in read(tmp_path / "a.DAT", make.imos(samples, verdict=b"data corrupt"))[1]
    with pytest.raises(InputError, match="2 channels on"):
        read(tmp_path / "b.DAT", make.imos(samples).replace(b"C1=0", b"C1=1"))


def test_a_soundtraps_log_gives_the_start_of_its_sound_in_utc(reference, tmp_path):
    starts = []
    for number, log in enumerate(sorted((reference / "recorders/soundtrap").iterdir())):
        sound = tmp_path / f"67416073.21061005{number}000.wav"  # named in local time
        soundfile.write(sound, np.zeros(100, np.int16), 96_000)
        shutil.copyfile(log, sound.with_suffix(".log.xml"))
        starts.append(format_time(read(sound)[0][0].start_ns))
    assert starts == [f"2021-06-10T03:{time}Z" for time in ("36:54", "41:54", "46:55")]
    sound.with_suffix(".log.xml").write_text("<ST><EVENT>")
    windows, said = read(sound)
    assert format_time(windows[0].start_ns) == "2021-06-10T05:20:00Z" and "not used" in said


def test_init_and_process_take_a_recorders_file_with_no_sheet(raw, out):
    (raw / "obs3.6d6").write_bytes(make.kum(make.noise(4, 5000)))
    cruise = raw / "cruise.toml"
    run_json("init", raw)
    text = cruise.read_text().replace("XX.OBS3", "YV.RR03")
    cruise.write_text(text.replace('# channels = ["BH1"', 'channels = "HXYZ"\n#'))
    (station,) = run_json("process", cruise, "--out", out, "--jobs", 1)["stations"]
    assert (station["station"], station["source"]) == ("RR03", "gps")
    assert station["drift_ppm"] == pytest.approx(1, rel=1e-4)
    ids = {trace.id for trace in obspy.read(out / "corrected/*.mseed")}
    assert ids == {f"YV.RR03..{code}" for code in ("CDH", "CH1", "CH2", "CHZ")}
    assert json.loads((out / "process-steps.json").read_text())["steps"]


WHOLE = {
    "lch": (one := make.noise(4, 166 * 12), make.lcheapo(one, shifts_ms=[(5, 1000)]), 5120, 2048),
    "6d6": (one := make.noise(3, 2000), make.kum(one, make.kum_frames(one, every=100)), 1024, 1216),
    "DAT": (one := make.noise(1, 5000) % 65536, make.imos(one), 170, 2),
}  # the samples, the file, the length of its header, and the bytes of one step in time


def placed(path, data):
    """Each channel's samples by their number from the start; None if the file is refused."""
    path.write_bytes(data)
    try:
        recording = Recording.open(path)
    except InputError as error:
        assert path.name in str(error)
        return None
    end_ns = START_NS + 10 * SECOND_NS
    return [recording.window(name, START_NS, end_ns) for name in recording.channels]


@pytest.mark.parametrize("kind", WHOLE)
@given(share=st.floats(0, 1))
def test_a_cut_file_gives_all_that_is_whole(tmp_path_factory, kind, share):
    samples, data, head, unit = WHOLE[kind]
    size = round(share * len(data))
    windows = placed(tmp_path_factory.mktemp("cut") / f"a.{kind}", data[:size])
    assert windows or size < head + max(unit, 48)
    for window, own in zip(windows or (), samples, strict=False):
        count = int(window.present.sum())
        assert np.array_equal(window.samples[:count], own[:count])
        assert count >= min((size - head) / (len(data) - head), 1) * len(own) - 200


@pytest.mark.parametrize("kind", WHOLE)
@given(share=st.floats(0, 1), junk=st.binary(min_size=1, max_size=64))
def test_a_garbled_file_gives_its_good_part_or_a_clear_error(tmp_path_factory, kind, share, junk):
    samples, data, head, _ = WHOLE[kind]
    at = round(share * (len(data) - len(junk)))
    garbled = data[:at] + junk + data[at + len(junk) :]
    windows = placed(tmp_path_factory.mktemp("garbled") / f"a.{kind}", garbled)
    if head <= at < len(data) - 200:
        for window, own in zip(windows, samples, strict=True):
            right = window.present[: len(own)] & (window.samples[: len(own)] == own)
            assert right.sum() >= len(own) - 340  # two blocks, or three seconds' notes


@pytest.mark.parametrize(
    "options", [(), ("--layout", "sds"), ("--resample",), ("--format", "mseed3")]
)
@pytest.mark.parametrize("kind", ["lch", "6d6"])
def test_records_after_a_tear_are_questionable(raw, out, correct, short_steps, kind, options):
    samples = make.noise(1, 166 * 50)
    frames = make.kum_frames(samples) + make.kum_frames(samples, first=166 * 50 + 2500)
    torn = make.lcheapo(np.tile(samples, 2), shifts_ms=[(slice(50, None), 10_000)])
    (raw / f"A.{kind}").write_bytes(
        torn if kind == "lch" else make.kum(np.tile(samples, 2), frames)
    )
    assert "flagged as" not in " ".join(correct(*options)["warnings"])
    (path,) = (p for p in out.rglob("*A.*") if ".seatime" not in p.parts)
    late = np.array(by_libmseed(path, "starttime")) > START_NS + 38 * SECOND_NS
    assert [bool(flags & 2) for flags in by_libmseed(path, "flags")] == late.tolist()
    assert 0 < late.sum() < len(late)


def test_a_reader_finds_a_tear_in_a_step_that_it_was_not_asked_for(tmp_path, short_steps):
    path, reader = tmp_path / "A.lch", _find.RECORDERS["lcheapo"]
    path.write_bytes(make.lcheapo(make.noise(2, 166 * 200), shifts_ms=[(slice(9, None), 10_000)]))
    file = _find.identify(str(path))
    *_, last = reader.steps(file, 0)
    assert last.doubted is None and reader.doubted(file, last.pieces()).all()


def test_a_wrong_address_in_a_header_loses_no_samples_in_silence(tmp_path):
    samples = make.noise(2, 166 * 20)
    late = bytearray(make.lcheapo(samples))
    struct.pack_into(">I", late, 1024 + 60, 30)
    late[8 * 512 : 10 * 512] = make.lcheapo_blocks(samples[:, :166], start=datetime(2015, 1, 1))
    windows, said = read(tmp_path / "a.lch", late)
    assert np.array_equal(values(windows), samples) and "20 block(s) earlier" in said
    early = bytearray(make.kum(samples))
    struct.pack_into(">I", early, early.index(b"addr", 512) + 4, 20)
    assert "more follows" in read(tmp_path / "b.6d6", early)[1]
    struct.pack_into(">Q", early, early.index(b"writ", 512) + 4, 166 * 20)
    windows, said = read(tmp_path / "c.6d6", early)
    assert np.array_equal(values(windows), samples) and "wrong end" in said


def test_an_imos_file_that_lacks_its_middle_is_questionable(reference, raw, out, correct):
    whole = (reference / "recorders/imos/502DB01D.DAT").read_bytes()
    (raw / "a.DAT").write_bytes(whole[:10_000] + whole[-10_000:])
    result = correct("--recorder-station", "A", rows=["A,2012-08-01T00:00,2012-09-01T00:00,1"])
    assert result["corrected"] and "do not fill the time" in " ".join(result["warnings"])
    assert all(flags & 2 for flags in by_libmseed(out / "a.DAT.mseed", "flags"))


@pytest.mark.parametrize(("row", "said"), [("A", "two clocks"), ("B", "")])
def test_a_6d6_clock_counts_beside_a_sheet(raw, correct, row, said):
    (raw / "A.6d6").write_bytes(make.kum(make.noise(1, 500)))
    result = correct(rows=[f"{row},2021-06-01T00:00,2021-06-11T00:00,-0.864"])
    assert result["corrected"] == ["XX.A"] and said in " ".join(result["warnings"])


@pytest.mark.parametrize("writer", [make.lcheapo, make.kum])
def test_a_copy_of_a_recorders_file_is_the_same_input(tmp_path, raw, out, writer):
    (raw / "A.raw").write_bytes(writer(make.noise(2, 1660)))
    for folder in (raw, shutil.copytree(raw, tmp_path / "copy")):
        run_json("correct", folder, "--out", out, "--jobs", 1)
    assert [path.name for path in out.glob("*.mseed")] == ["A.raw.mseed"]


def test_stations_xml_has_the_code_that_miniseed_2_holds(tmp_path, raw, out):
    (raw / "OBS1234.6d6").write_bytes(make.kum(make.noise(1, 500)))
    for more in (("--inventory", inventory(tmp_path / "i.xml", "OBS1234")), ()):
        run_json("correct", raw, "--out", out, "--jobs", 1, *more)
        ((site,),) = obspy.read_inventory(out / "stations.xml")
        assert (site.code, site.alternate_code) == ("1234", "OBS1234")
        assert run_json("verify", out)["ok"]

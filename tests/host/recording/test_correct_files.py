"""Where corrected files go, the record of them, and what becomes of bad ones."""

import hashlib
import json
import resource
import signal
import subprocess
import sys
import zlib

import numpy as np
import obspy
import pytest

from seatime import __version__
from seatime._times import parse_time
from seatime.clock import read_clocks
from seatime.recording import CorrectionSettings, Recording
from seatime.recording import correct as correct_data
from seatime.recording._correction import _convert
from seatime.tasks import Runner
from tests.host.recording.records import by_libmseed, headers, record, series, starts
from tests.support import make_trace, run_json, write_sheet

A, B = (f"{code},2021-06-01T00:00,2021-06-11T00:00,{skew_s}" for code, skew_s in ("A1", "B2"))


def listed(folder):
    paths = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return sorted(path.as_posix() for path in paths if path.parts[0] != ".seatime")


def ledger(out):
    return json.loads((out / "corrections.json").read_text())


def steim(path, size=20_000):
    data = np.random.default_rng(3).integers(-9000, 9000, size).astype(np.int32)
    make_trace(data, "2021-06-06").write(path, "MSEED", reclen=512)
    return bytearray(path.read_bytes())


def test_the_layout_is_mirrored_from_the_folder_that_is_named(tmp_path, raw, out, correct):
    for station in "AB":
        (raw / station).mkdir()
        (raw / station / "z.msd").write_bytes(series("2021-06-06", 2, station=station))
    expected = ["A/z.msd", "B/z.msd", "corrections.json"]
    correct(rows=[A, B])
    assert listed(out) == expected
    for number, data in enumerate([raw.iterdir(), raw.glob("*/*"), [raw / "*/*.msd"]]):
        run_json("correct", *data, "--clock", tmp_path / "skews.csv", "--out", out / str(number))
        assert listed(out / str(number)) == expected


def test_an_sds_archive_has_a_file_for_each_channel_and_corrected_day(raw, out, correct):
    halves = "2021-06-05T23:53:20", "2021-06-06T00:01:40"
    for name, start in zip("ba", halves, strict=True):
        (raw / name).write_bytes(series(start, 5) + series(start, 5, station="B", channel="LH1"))
    assert correct("--layout", "sds", rows=[A, B])["records"] == 20
    days = [
        f"2021/XX/{s}/{c}.D/XX.{s}..{c}.D.2021.{d}"
        for s, c in [("A", "LHZ"), ("B", "LH1")]
        for d in (156, 157)
    ]
    assert listed(out) == [*days, "corrections.json"]
    # The record stamped at midnight began half a second before it.
    assert [[header.stamp[1] for header in headers(out / day)] for day in days[:2]] == [
        [156] * 5,
        [157] * 5,
    ]
    from obspy.clients.filesystem.sds import Client

    start = obspy.UTCDateTime(halves[0])
    (trace,) = Client(str(out)).get_waveforms("XX", "B", "", "LH1", start - 9, start + 2000).merge()
    assert (len(trace), round(trace.stats.starttime - start, 2)) == (1000, -1)


def test_a_day_of_an_archive_does_not_lose_what_an_earlier_run_gave_it(tmp_path, raw, out, correct):
    (raw / "a").write_bytes(series("2021-06-06T01:00", 2))
    (tmp_path / "b").write_bytes(series("2021-06-06T02:00", 3))
    correct("--layout", "sds")
    options = "--clock", tmp_path / "skews.csv", "--out", out, "--layout", "sds"
    assert run_json("correct", tmp_path / "b", *options)["records"] == 3
    assert [one["records"] for one in ledger(out)["files"]] == [5]
    assert run_json("correct", tmp_path / "b", raw, *options)["records"] == 5


def test_an_archive_may_be_written_some_days_at_a_time(raw, out, correct):
    (raw / "a").write_bytes(series("2021-06-05T23:50:30", 12))
    correct("--layout", "sds", "--end", "2021-06-06")
    correct("--layout", "sds", "--start", "2021-06-06")
    assert [one["records"] for one in ledger(out)["files"]] == [6, 6]


def test_sac_is_split_into_days_with_no_sample_lost_or_doubled(raw, out, correct):
    data = np.arange(40_000, dtype=np.float32)
    make_trace(data, "2021-06-02T03:00", rate=0.1).write(str(raw / "a"), "SAC")
    assert correct("--layout", "sds")["files"] == 5
    parts = [obspy.read(out / one["file"])[0].data for one in ledger(out)["files"]]
    np.testing.assert_array_equal(np.concatenate(parts), data)


@pytest.mark.parametrize("layout", ["mirror", "sds"])
def test_resampled_data_join_into_one_trace_at_the_true_times(raw, out, correct, layout):
    sync = obspy.UTCDateTime("2021-06-01")
    for part in range(3):
        stamp_s = 4.9 * 86400 + 20_000 * part + np.arange(20_000)
        signal_ = 1e6 * np.sin(2 * np.pi * 0.11 * stamp_s / 1.00005)
        make_trace(np.rint(signal_).astype(np.int32), sync + stamp_s[0], 1.0).write(
            raw / str(part), "MSEED"
        )
    correct("--resample", "--layout", layout, rows=["A,2021-06-01T00:00,2021-06-11T00:00,43.2"])
    stream = sum(
        (obspy.read(out / entry["file"]) for entry in ledger(out)["files"]), obspy.Stream()
    )
    assert sum(map(len, stream)) == 59_996
    (trace,) = stream.merge(-1)
    assert (trace.stats.starttime.ns % 10**9, trace.stats.mseed.dataquality) == (0, "M")
    expected = 1e6 * np.sin(2 * np.pi * 0.11 * trace.times(reftime=sync))
    np.testing.assert_allclose(trace.data[40:-40], expected[40:-40], atol=30)
    assert ledger(out)["files"][0]["channels"] == [{"id": "XX.A..BHZ", "action": "corrected"}]


def test_another_rate_may_be_asked_for(raw, out, correct):
    make_trace(np.full(6000, 5, np.int32), "2021-06-06").write(raw / "a", "MSEED")
    correct("--rate", 2, "--start", "2021-06-06T00:01", "--end", "2021-06-06T00:02")
    (trace,) = obspy.read(out / "a")
    assert (trace.stats.starttime, trace.stats.sampling_rate) == ("2021-06-06T00:01", 2)
    assert trace.data.tolist() == [5] * 120


@pytest.mark.parametrize("layout", ["mirror", "sds"])
def test_logs_and_empty_records_are_corrected_with_the_rest(raw, out, correct, layout):
    (raw / "a").write_bytes(
        record("2021-06-06T01:00", count=0, rate=(0, 0), channel="LOG") + record("2021-06-06T01:00")
    )
    assert correct("--layout", layout)["records"] == 2
    assert {h.correction for one in ledger(out)["files"] for h in headers(out / one["file"])} == {
        -4356
    }
    assert list(Recording.open(out).channels) == ["XX.A..LHZ"]


@pytest.mark.parametrize(
    ("kind", "digest"),
    [
        ("crc32", lambda b: f"{zlib.crc32(b):08x}"),
        ("sha256", lambda b: hashlib.sha256(b).hexdigest()),
    ],
)
def test_the_record_names_clock_source_version_and_checksums(
    tmp_path, raw, out, correct, monkeypatch, kind, digest
):
    monkeypatch.setattr(_convert, "_COPY_BYTES", 3 << 19)
    (raw / "a").write_bytes(b"junk" + series("2021-06-06", 4000))
    make_trace(np.ones(9), "2021-06-06").write(str(raw / "b"), "SAC")
    correct("--checksum", kind)
    content = ledger(out)
    assert [(one["file"], one["records"]) for one in content["files"]] == [
        ("a", 4000),
        ("b.mseed", 1),
    ]
    for entry, name in zip(content["files"], "ab", strict=True):
        (source,), (key,) = entry["inputs"], entry["clocks"]
        assert entry["checksum"] == f"{kind}:{digest((out / entry['file']).read_bytes())}"
        assert source["checksum"] == f"{kind}:{digest((raw / name).read_bytes())}"
        assert (source["path"], entry["seatime"], content["version"]) == (
            str(raw / name),
            __version__,
            1,
        )
        assert "skews.csv" in content["clocks"][key]["origin"]
        assert content["clocks"][key]["knots"][-1]["drift_s"] == 0.864
    assert "bytes 0-4" in content["files"][0]["inputs"][0]["warnings"][0]


def test_the_record_keeps_the_entries_of_other_runs(tmp_path, raw, out, correct):
    (raw / "a").write_bytes(record("2021-06-06"))
    correct()
    (raw / "a").unlink()
    (raw / "b").write_bytes(record("2021-06-07"))
    correct(rows=[A])
    assert ([one["file"] for one in ledger(out)["files"]], len(ledger(out)["clocks"])) == (
        ["a", "b"],
        2,
    )


def test_the_inventory_gains_the_clock(reference, tmp_path, out):
    sheet = write_sheet(tmp_path / "s.csv", "S11D,2016-03-07T00:00,2017-03-18T00:00,2.5")
    data, inventory = (
        reference / "pilab" / name for name in ("*S11D*", "XS.S11_decimated.station.xml")
    )
    run_json("correct", data, "--clock", sheet, "--out", out, "--inventory", inventory)
    (clock,) = read_clocks(out / "stations.xml")
    assert clock.drift_ppm == pytest.approx(1.5 / 376 / 0.0864, 1e-5)
    again = "--clock", sheet, "--out", out, "--inventory", out / "stations.xml"
    assert "overwrite an input" in run_json("correct", data, *again, status=2)["error"]


def test_a_changed_clock_redoes_only_its_station(raw, out, correct):
    (raw / "a").write_bytes(record("2021-06-06"))
    (raw / "b").write_bytes(record("2021-06-06", station="B"))
    (raw / "both").write_bytes(record("2021-06-07") + record("2021-06-07", station="B"))

    def run(*rows):
        assert correct(rows=rows)["records"] == 4
        return [(out / name).stat().st_ino for name in ("a", "b", "both")]

    first, second = run(A, B), run(A, B + ".5")
    assert [one == other for one, other in zip(first, second, strict=True)] == [True, False, False]
    assert [header.correction for header in headers(out / "both")] == [-6000, -15000]


def test_a_selection_of_a_recording_is_all_that_is_written(tmp_path, raw, out):
    (raw / "a").write_bytes(series("2021-06-06", 5) + series("2021-06-06", 5, channel="LH1"))
    clocks = read_clocks(write_sheet(tmp_path / "s.csv", A))
    part = Recording.open(raw, clocks).select(["XX.A..LH1"], parse_time("2021-06-06T00:05"))
    with Runner(2) as runner:
        done = correct_data(part, clocks, out, CorrectionSettings(verify=True), runner=runner)
    assert done.outputs == (out / "a",)
    assert by_libmseed(out / "a", "sourceid") == ["FDSN:XX_A__L_H_1"] * 2


@pytest.mark.parametrize("layout", ["mirror", "sds"])
def test_bad_files_fail_alone(raw, out, correct, layout):
    (raw / "good").write_bytes(record("2021-06-06"))
    (raw / "done").write_bytes(record("2021-06-06", quality="Q"))
    (raw / "late").write_bytes(record("2022-06-06"))
    (raw / "stub").write_bytes(record("2021-06-06")[:200])
    (raw / "lost").symlink_to(raw / "nowhere")
    (raw / "zero").touch()
    (raw / "photo.jpg").write_bytes(np.random.default_rng(0).bytes(100_000))
    result = correct("--layout", layout, status=2)
    assert (result["files"], len(listed(out))) == (1, 2)
    assert [one["task"].split()[1] for one in result["failed"]] == ["done", "late", "lost", "stub"]
    assert all(name in " ".join(result["warnings"]) for name in ("zero", "photo.jpg"))


@pytest.mark.parametrize(
    ("place", "new", "lost", "named"),
    [
        (slice(-100, None), b"", [-1], "are cut or garbled"),
        (slice(0, 30), bytes(30), [0], "bytes 0-512"),
        (slice(1024, 1060), b"\xff" * 36, [2], "bytes 1024-1536"),
        (slice(1032, 1036), b"\xfe" * 4, [2], "bytes 1024-1536"),
        (slice(1078, 1079), b"\x0c", [2], "bytes 1024-1536"),
        (slice(1300, 1536), b"", [2], "bytes 1024-1300"),
        (slice(1300, 1600), b"\x55" * 300, [2, 3], "bytes 1024-2048"),
        (slice(1024, 1024), b"inserted", [], "bytes 1024-1032"),
    ],
)
def test_a_damaged_file_gives_its_good_records_and_names_the_rest(
    raw, out, correct, place, new, lost, named
):
    data = steim(raw / "a")
    expected = np.delete(starts(raw / "a"), lost)
    data[place] = new
    (raw / "a").write_bytes(data)
    assert named in correct()["warnings"][0]
    np.testing.assert_allclose(starts(out / "a") - expected, -0.433e9, atol=2e6)


def test_garbled_samples_behind_a_sound_header_are_found_by_verify(raw, out, correct):
    data = steim(raw / "a")
    data[1200:1210] = b"\x55" * 10
    (raw / "a").write_bytes(data)
    result = correct("--verify")
    assert (result["records"], "bytes 1024-1536" in result["warnings"][0]) == (
        len(data) // 512 - 1,
        True,
    )


def test_output_over_input_is_refused_even_through_a_link(tmp_path, raw, out, correct):
    (raw / "a").write_bytes(before := record("2021-06-06"))
    out.symlink_to(raw)
    assert "overwrite an input" in correct(status=2)["error"]
    assert (listed(raw), (raw / "a").read_bytes()) == (["a"], before)


def test_raw_data_that_are_not_input_are_not_replaced_either(raw, out, correct):
    (raw / "a").write_bytes(record("2021-06-06"))
    out.mkdir()
    (out / "a").write_bytes(before := record("2021-06-07"))
    assert "overwrite raw data" in correct(status=2)["error"]
    assert (out / "a").read_bytes() == before


def test_an_output_folder_within_the_input_is_not_input(tmp_path, raw):
    (raw / "a").write_bytes(record("2021-06-06"))
    command = "correct", raw, "--clock", write_sheet(tmp_path / "s.csv", A), "--out", raw / "out"
    assert [run_json(*command)["files"] for _ in range(2)] == [1, 1]


@pytest.mark.parametrize("killed", [False, True])
def test_a_full_disk_or_a_kill_leaves_no_partial_file_and_a_rerun_finishes(
    tmp_path, raw, out, correct, killed
):
    (raw / "a").write_bytes(series("2021-06-06", 10))
    (raw / "b").write_bytes(series("2021-06-07", 1000))
    # Past the limit a write fails, as on a full disk; unless the signal is let kill the process.
    script = "import signal; from seatime.cli import main; "
    script += "signal.signal(signal.SIGXFSZ, signal.SIG_DFL); main()" if killed else "main()"
    options = "--clock", write_sheet(tmp_path / "skews.csv", A), "--out", out
    done = subprocess.run(
        [sys.executable, "-c", script, "correct", raw, *options],
        capture_output=True,
        text=True,
        cwd=tmp_path,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000)),
    )
    assert done.returncode == (-signal.SIGXFSZ if killed else 1)
    assert killed or ("b: cannot write" in done.stderr and listed(out) == ["a", "corrections.json"])
    assert not (out / "b").exists()
    finished = (out / "a").stat().st_ino
    assert correct(rows=[A])["records"] == 1010
    assert (listed(out), (out / "a").stat().st_ino) == (["a", "b", "corrections.json"], finished)


def test_the_command_loads_neither_obspy_nor_scipy(tmp_path, raw, out):
    (raw / "a").write_bytes(record("2021-06-06"))
    options = "--clock", write_sheet(tmp_path / "s.csv", A), "--out", out
    command = [sys.executable, "-X", "importtime", "-m", "seatime", "correct", raw, *options]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "numpy" in imports
    assert not [name for name in (" obspy", " scipy", " matplotlib") if name in imports]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--format", "sac"], "it can be same, mseed2 or mseed3"),
        (["--rate", "0"], "above 0"),
        (["--audio-id", "H1"], "write it like"),
        (["--start", "2021-06-07", "--end", "2021-06-06"], "before --end"),
        (["--inventory", "nowhere.xml"], "nowhere.xml"),
    ],
)
def test_a_bad_option_is_refused_before_anything_is_written(raw, out, correct, options, cause):
    (raw / "a").write_bytes(record("2021-06-06"))
    assert cause in correct(*options, status=2)["error"]
    assert not out.exists()

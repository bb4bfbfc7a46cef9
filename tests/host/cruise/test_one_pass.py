"""Each sample is read once, and the commands write what `process` does."""

import os

import numpy as np
import obspy
import pytest

from seatime.cruise import _process, process
from seatime.errors import SeatimeWarning
from seatime.recording import _recording
from tests.host.quality.support import noise, save
from tests.host.quality.test_deglitch import fall_db, train
from tests.support import run_json, write_sheet

RATE_HZ, HOURS = 5.0, 4


def station(folder, quality):
    """A vertical with tilt noise and glitches. Returns the cruise file and the quiet vertical."""
    quiet, horizontal = noise(HOURS, RATE_HZ, 10), noise(HOURS, RATE_HZ, 3000, seed=1)
    pulses = 5 * train(len(quiet), np.arange(300.0, HOURS * 3600, 1700.03), rate=RATE_HZ)
    save(folder / "raw", quiet + 0.02 * horizontal + pulses, rate=RATE_HZ)
    save(folder / "raw", horizontal, rate=RATE_HZ, id="XX.A..BH1")
    write_sheet(folder / "skews.csv", "A,2021-05-01,2021-07-01,2.0")
    text = 'name = "One"\ndata = "raw"\nclock = "skews.csv"\n[quality]\nunits = "m/s"\n'
    (folder / "cruise.toml").write_text(text + quality)
    return folder / "cruise.toml", quiet


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[!.]*") if path.suffix != ".npz"}


def test_the_commands_write_the_files_of_process_and_cleaning_builds_on_itself(tmp_path):
    cruise, quiet = station(tmp_path, "deglitch = true\ndenoise = true\n")
    out = tmp_path / "out"
    assert process(cruise, out)["failed"] == []
    raw, common = tmp_path / "raw", ("--clock", tmp_path / "skews.csv", "--jobs", 1)
    for command, folder, *more in (
        ("ppsd", "ppsd", raw, "--units", "m/s"),
        ("availability", "availability", raw),
        ("deglitch", "deglitched", raw, "--only-changed"),
        ("denoise", "denoised", tmp_path / "deglitched", raw / "1.mseed"),
    ):
        run_json(command, *more, *common, "--out", tmp_path / folder)
        assert files_in(tmp_path / folder) == files_in(out / folder) != {}
    (deglitched,), (denoised,) = (
        obspy.read(out / f"{s}/*.mseed") for s in ("deglitched", "denoised")
    )
    assert deglitched.stats.mseed.dataquality == denoised.stats.mseed.dataquality == "M"
    before, after = (
        np.abs(np.fft.rfft((one.data - quiet) * np.hanning(len(quiet)))[100:1000])
        for one in (deglitched, denoised)
    )
    assert fall_db(before, after) > 10


def test_samples_are_decoded_once_and_a_changed_clock_decodes_none(tmp_path, monkeypatch):
    cruise, quiet = station(tmp_path, 'deglitch = true\ndeglitch_channels = "BH1"\n')
    monkeypatch.setattr(_process, "draw_all", lambda *_: {})
    counts, decoded = [], _recording.decoded
    monkeypatch.setattr(
        _recording, "decoded", lambda f, some: counts.append(some.count.sum()) or decoded(f, some)
    )
    process(cruise, tmp_path / "out")
    assert sum(counts) == pytest.approx(2 * len(quiet), rel=0.1)
    counts.clear()
    write_sheet(tmp_path / "skews.csv", "A,2021-05-01,2021-07-01,3.0")
    assert process(cruise, tmp_path / "out")["stations"][0]["skew_s"] == pytest.approx(3)
    assert counts == []


def test_only_a_run_in_which_nothing_has_changed_is_skipped(small, monkeypatch):
    small.write_text(small.read_text() + "ppsd = false\navailability = false\n")
    out, runs, run = small.parent / "out", [], _process.run_steps
    monkeypatch.setattr(_process, "run_steps", lambda *given: runs.append(1) or run(*given))
    first = process(small, out)
    with pytest.warns(SeatimeWarning, match="dates without a time"):
        assert process(small, out) == first
    assert len(runs) == 1
    (out / "corrected/A.mseed").unlink()
    process(small, out)
    assert len(runs) == 2 and (out / "corrected/A.mseed").exists()
    sheet = small.parent / "skews.csv"
    before = sheet.stat()
    sheet.write_text(sheet.read_text().replace("-2", "-3"))
    os.utime(sheet, ns=(before.st_atime_ns, before.st_mtime_ns))  # the same size and date
    assert process(small, out)["stations"][1]["skew_s"] == pytest.approx(-3)


@pytest.mark.filterwarnings("ignore::seatime.errors.SeatimeWarning")
def test_a_replaced_raw_file_gives_the_results_of_a_fresh_run(tmp_path, monkeypatch):
    cruise, _ = station(tmp_path, "deglitch = true\ndenoise = true\nppsd = false\n")
    monkeypatch.setattr(_process, "draw_all", lambda *_: {})
    process(cruise, tmp_path / "out")
    old = (tmp_path / "out/corrected/0.mseed").read_bytes()
    stream = obspy.read(tmp_path / "raw/0.mseed")
    stream[0].data = -stream[0].data
    stream.write(tmp_path / "raw/0.mseed", "MSEED")
    for name in ("out", "fresh"):
        assert process(cruise, tmp_path / name)["failed"] == []
    for step in ("corrected", "deglitched", "denoised"):
        again, fresh = (files_in(tmp_path / name / step) for name in ("out", "fresh"))
        assert again.keys() == fresh.keys()
        assert all(again[name] == fresh[name] for name in fresh if name != "corrections.json")
    assert (tmp_path / "out/corrected/.seatime/set-aside/1/0.mseed").read_bytes() == old

"""The demo as a newcomer meets it: from a built wheel, outside the checkout."""

import doctest
import json
import os
import subprocess
import sys
import zipfile

import numpy as np
import pymseed
import pytest

from docs._tools import examples
from seatime._times import parse_time
from seatime.clock import read_clocks
from seatime.cruise._demo._sites import listening
from tests.host.report.browser import inspect_page
from tests.support import run_example, run_json


@pytest.fixture(scope="module")
def installed(tmp_path_factory, request):
    """Runs a command of the wheel's own code."""
    home = tmp_path_factory.mktemp("installed")
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", home]
    subprocess.run(build, cwd=request.config.rootpath, check=True, capture_output=True)
    with zipfile.ZipFile(next(home.glob("*.whl"))) as wheel:
        wheel.extractall(home / "site")
    options = {"cwd": home, "env": os.environ | {"PYTHONPATH": str(home / "site")}, "text": True}
    where = "import seatime as a, seatime_device as b, seatime_sim as c; print(a, b, c)"
    found = subprocess.check_output([sys.executable, "-c", where], **options)
    assert found.count(str(home / "site")) == 3

    def run(*args):
        command = [sys.executable, "-m", "seatime", *map(str, args), "--json"]
        return json.loads(subprocess.check_output(command, **options))

    return run


@pytest.fixture(scope="module")
def demo(installed, tmp_path_factory):
    out = tmp_path_factory.mktemp("demo")
    return out, installed("demo", "--out", out)


def test_flash_finds_the_firmware_in_the_wheel(installed, launch):
    assert installed("flash", "--port", launch().port)["files"]


def test_each_clock_has_its_true_drift_and_the_source_that_its_story_calls_for(demo):
    rows = {row["station"]: row for row in demo[1]["stations"]}
    assert rows.pop("LAND")["reference"]
    sources = [rows[code]["source"] for code in ("OBS1", "OBS2", "OBS3", "H2")]
    assert sources == ["combined", "combined", "gps", "combined"]
    for code, row in rows.items():
        assert (row["leap_seconds"], row["disagreements"], row["jumps"]) == (1, [], [])
        close = 0.01 if code == "OBS2" else 1e-4  # its battery died, so it has no last skew
        assert row["drift_ppm"] == pytest.approx(row["true_drift_ppm"], abs=close)
    assert demo[1]["failed"] == []
    assert not [text for text in demo[1]["warnings"] if "in doubt" in text or "leap" in text]


def test_what_is_found_is_near_the_truth_and_within_its_stated_uncertainty(demo):
    rows = {(row["station"], row["what"].split(",")[0]): row for row in demo[1]["truth"]}
    for key, before, now in (
        (("OBS1", "time"), 0.7, 0.1),  # a curved clock
        (("OBS2", "time"), 10, 0.2),  # a lost skew, across a leap second
        (("H2", "time against H1"), 0.3, 0.005),
        (("OBS1", "position"), 200, 10),
        (("OBS1", "azimuth"), 100, 4),
    ):
        assert rows[key]["error"] < now < before < rows[key]["error_before"], key
    assert all(row["error"] < 3.5 * row["sigma"] for row in rows.values() if row["sigma"])


def test_data_return_counts_against_the_logged_deployment(demo):
    percent = {row["station"]: row.get("percent") for row in demo[1]["stations"]}
    kept_days = sum(last - first for (first, last), _ in listening()) / 86400e9
    assert percent["H1"] == pytest.approx(100 * kept_days / 396, rel=0.02)
    assert (percent["OBS1"], percent["OBS2"]) == pytest.approx((100, 100 * 342 / 396), abs=0.2)


def test_the_leap_second_is_put_into_the_data_once(demo):
    records = pymseed.MS3Record.from_file(str(demo[0] / "corrected/H1/XX.H1..BDH.2016-12-31.mseed"))
    starts, counts = np.array([(record.starttime, record.samplecnt) for record in records]).T
    steps_s = np.diff(starts) / 1e9 - counts[:-1] / 50
    (leap,) = np.flatnonzero(np.abs(steps_s) > 0.001)
    assert steps_s[leap] == pytest.approx(-1, abs=0.001)
    assert starts[leap] <= parse_time("2017-01-01") <= starts[leap + 1] + 10**9
    clocks = read_clocks(demo[0] / "stations.xml")
    assert {clock.leap_seconds for clock in clocks if clock.station != "LAND"} == {1}


def test_the_glitch_is_removed_and_the_sources_are_found(demo):
    (glitched,) = [row for row in demo[1]["deglitch"] if row["found"]]
    assert (glitched["id"], glitched["reduction_db"] > 25) == ("XX.OBS1..VHZ", True)
    lines = (demo[0] / "bearings/Triplet/events.csv").read_text().splitlines()
    bearings = [float(line.split(",")[3]) for line in lines[1:]]
    true = [sound.back_azimuth_deg for _, sounds in listening() for sound in sounds]
    assert bearings == pytest.approx(true, abs=0.3)  # H2's bend would turn them by over 10°


def test_a_skew_with_the_wrong_sign_is_caught_by_the_p_waves(demo, tmp_path):
    (tmp_path / "skews.csv").write_text(
        "station,sync_time,check_time,skew_s\nOBS2,2016-03-07T08:00,2017-04-07T08:00,-15.096\n"
    )
    (tmp_path / "cruise.toml").write_text(f"""
        name = "Wrong sign"
        data = '{demo[0] / "raw/XX.OBS2..BHZ.mseed"}'
        inventory = '{demo[0] / "inventory.xml"}'
        catalog = '{demo[0] / "events.csv"}'
        clock = "skews.csv"
        quality = {{ ppsd = false, availability = false, response_check = false }}
    """)
    result = run_json("process", tmp_path / "cruise.toml", "--out", tmp_path / "out", "--jobs", 1)
    (row,) = result["stations"]
    assert (row["source"], [d["cause"] for d in row["disagreements"]]) == ("gps", ["wrong sign"])
    assert (row["timing"]["status"], result["attention"][0]["station"]) == ("disputed", "OBS2")
    assert result["attention"][0]["size_s"] == pytest.approx(2 * 15.096, abs=3)
    assert "Sources that disagree" in (tmp_path / "out/report.html").read_text()


def test_the_report_shows_everything_in_a_browser(demo, tmp_path):
    seen = inspect_page(demo[0] / "report.html", tmp_path)
    assert seen["headings"][:2] == ["What needs attention", "Network"]
    assert seen["headings"][-1] == "Settings and versions"
    assert seen["images"] > 20
    assert (seen["broken"], seen["dead_links"], seen["overflow"]) == (0, 0, False)


def test_the_demo_leaves_other_peoples_folders_alone(tmp_path):
    (tmp_path / "deck").mkdir()
    assert "empty folder" in run_json("demo", "--out", tmp_path, status=2)["error"]
    assert [path.name for path in tmp_path.iterdir()] == ["deck"]


def test_the_manuals_python_examples_run(demo, request, monkeypatch):
    monkeypatch.chdir(demo[0])
    page = request.config.rootpath / "docs/api.md"
    outcome = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert (outcome.failed, outcome.attempted > 30) == (0, True)


@pytest.mark.parametrize(
    "page", [one for one in examples.PAGES if "demo" in examples.needs(one)], ids=lambda p: p.stem
)
def test_the_manuals_commands_run_on_the_demo(page, demo, tmp_path):
    examples.run_page(page, tmp_path, demo=demo[0], seatime=run_example)

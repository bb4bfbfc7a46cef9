import json
import shutil

import obspy
import pymseed
import pytest

from tests.support import run_json, write_sheet


def test_real_data_go_through_the_whole_chain(reference, tmp_path):
    day = reference / "pilab/XS.S11D.LH.2016.12.11.mseed"
    write_sheet(tmp_path / "skews.csv", "S11D,2016-03-07,2017-03-18,2.5")
    (tmp_path / "cruise.toml").write_text(f"""
        name = "Real <data>"
        data = ['{day}', '{reference / "infrasound"}']
        inventory = '{reference / "pilab/XS.S11_decimated.station.xml"}'
        clock = ["skews.csv"]
        [[array]]
        name = "BRP"
        stations = ["BRP1", "BRP2", "BRP3", "BRP4"]
        bands_hz = [[1, 5]]
        window_s = 10
        speed_m_s = [300, 450]
    """)
    out = tmp_path / "out"
    result = run_json("process", tmp_path / "cruise.toml", "--out", out, "--jobs", 1)
    sources = {row["station"]: row["source"] for row in result["stations"]}
    assert (sources["S11D"], sources["BRP1"], result["failed"]) == ("gps", "none", [])
    assert [row["segments"] for row in result["channels"] if "S11D" in row["id"]] == [47] * 4
    assert result["arrays"][0]["detections"] > 20
    corrected = out / "corrected" / day.name
    before, after = obspy.read(day)[0], obspy.read(corrected)[0]
    assert after.stats.starttime - before.stats.starttime == pytest.approx(
        -1.5 * 279 / 376, abs=1e-4
    )
    assert (after.data == before.data).all()
    assert sum(r.samplecnt for r in pymseed.MS3Record.from_file(str(corrected))) == 4 * 86401
    assert json.loads((out / "summary.json").read_text())["stations"] == result["stations"]
    assert "Real &lt;data&gt;" in (out / "report.html").read_text()
    assert obspy.read_inventory(out / "stations.xml").select(station="S11D")


def test_noise_recovers_a_lost_clock_on_real_data(reference, tmp_path):
    (tmp_path / "raw").mkdir()
    sync = obspy.UTCDateTime("2008-01-31")
    with (tmp_path / "raw/G06").open("wb") as file:
        for trace in obspy.read(reference / "gofar/G06_5Hz.mseed"):
            for hour in trace.slide(3599.8, 3600):
                hour.stats.starttime += 0.3e-6 * (hour.stats.starttime - sync)
                hour.write(file, "MSEED")
    write_sheet(tmp_path / "skews.csv", "G04,2008-01-31,2008-02-14,0.0001", "G06,2008-01-31,,NA")
    (tmp_path / "cruise.toml").write_text(f"""
        name = "Gofar"
        data = ['raw', '{reference / "gofar/G04_5Hz.mseed"}']
        stations = '{reference / "gofar/stations.csv"}'
        clock = "skews.csv"
        quality = {{ ppsd = false, availability = false }}
        [noise]
        band_hz = [1, 2]
        velocity_m_s = 1500
    """)
    result = run_json("process", tmp_path / "cruise.toml", "--out", tmp_path / "out", "--jobs", 1)
    reference_row, lost = result["stations"]
    assert (reference_row["source"], lost["source"]) == ("gps", "noise")
    assert lost["drift_ppm"] == pytest.approx(0.3, abs=0.05)
    assert obspy.read(tmp_path / "out/corrected/G06")[0].stats.mseed.dataquality == "Q"


def test_a_cruise_of_floats_has_tracks_and_residuals(reference, tmp_path):
    (tmp_path / "cruise.toml").write_text(f"""
        name = "Floats"
        data = []
        [floats]
        raw = '{reference / "mermaid-raw/complete"}'
        records = '{reference / "mermaid-2018/observed"}'
        synthetics = '{reference / "mermaid-2018/synthetic"}'
    """)
    result = run_json("process", tmp_path / "cruise.toml", "--out", tmp_path / "out", "--jobs", 1)
    assert [row["records"] for row in result["floats"]] == [36]
    assert result["residuals"]["measured"] == 5
    assert (tmp_path / "out/report.html").read_text().count("<img") == 3


def test_a_name_and_data_are_enough(small):
    small.write_text('name = "Bare"\ndata = ["raw"]')
    result = run_json("process", small, "--out", small.parent / "out", "--jobs", 1)
    assert [(row["source"], row["drift_ppm"]) for row in result["stations"]] == [("none", None)] * 2
    written = {path.name for path in (small.parent / "out").iterdir()}
    assert {"corrected", "stations.xml", "report.html", "summary.json"} <= written


def test_results_never_replace_an_input(reference, small):
    shutil.copy(reference / "rhum-rum/YV.RR28.xml", small.parent / "stations.xml")
    small.write_text('inventory = "stations.xml"\n' + small.read_text())
    assert "overwrite" in run_json("process", small, "--out", small.parent, status=2)["error"]


def test_a_horizontal_that_returned_nothing_is_a_dead_channel(reference, tmp_path):
    day = obspy.read(reference / "pilab/XS.S11D.LH.2016.12.11.mseed")
    day.remove(day.select(channel="LH1")[0]).write(tmp_path / "day.mseed", "MSEED")
    (tmp_path / "cruise.toml").write_text(f"""
        name = "Three channels"
        data = "day.mseed"
        inventory = '{reference / "pilab/XS.S11_decimated.station.xml"}'
        quality = {{ ppsd = false, response_check = false }}
    """)
    run_json("process", tmp_path / "cruise.toml", "--out", tmp_path / "out", "--jobs", 1)
    page = (tmp_path / "out/report.html").read_text()
    assert ("LH1 has no data" in page, "H2 has no data" in page) == (True, False)

import json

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

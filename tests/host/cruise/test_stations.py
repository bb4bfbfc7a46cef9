"""From surveys, earthquakes and logs to `stations.xml`."""

import hashlib
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import obspy
import pytest
from obspy.core import inventory as seed
from obspy.io.stationxml.core import validate_stationxml

from seatime.cruise import _process, process
from seatime.quality import build_response
from seatime_shared import record
from tests.host.quality.support import sync_and_check, write_log
from tests.host.station import scenes
from tests.support import make_trace, write_sheet

LISTED, PLACE = (10.0, 20.0), (210.0, -130.0, 4200.0)
TEXT = """name = "Stations"
data = "data.mseed"
inventory = "inventory.xml"
clock = "skews.csv"
catalog = "events.csv"
[teleseismic]
cross_check = false
[quality]
ppsd = false
availability = false
[leveler]
threshold_deg = 2
accuracy_deg = 0.1
[locate]
surveys = "*.pings"
"""


def write_inventory(path, codes, depth_m=4300):
    place, start = (*LISTED, -depth_m), obspy.UTCDateTime(2021, 6, 1)
    channels = [
        seed.Channel(
            code,
            "",
            *place,
            0,
            dip=0 if code[-1] in "12" else -90,
            azimuth=None if code[-1] in "12" else 0,
            sample_rate=1,
            start_date=start,
            sensor=seed.Equipment(description="A sensor"),
            response=build_response("trillium-240", "lcpo2000", 1.0) if code[1] == "H" else None,
        )
        for code in codes
    ]
    site = seed.Station("A", *place, channels, start_date=start, site=seed.Site("A"))
    seed.Inventory([seed.Network("XX", [site], start_date=start)]).write(path, "STATIONXML")


@pytest.fixture
def cruise(tmp_path, monkeypatch):
    monkeypatch.setattr(_process, "draw_all", lambda *_: {})
    monkeypatch.setattr(_process, "render", lambda *_: "")
    rng = np.random.default_rng(0)
    stream, events = scenes.earthquakes(rng, 300, (10, 80, 150, 200, 260), LISTED)
    stream.select(channel="LH?").write(tmp_path / "data.mseed", "MSEED")
    scenes.write_catalog(tmp_path / "events.csv", events)
    scenes.write_survey(tmp_path / "A.pings", scenes.survey(rng, PLACE, drop=LISTED))
    write_sheet(tmp_path / "skews.csv", "A,2021-06-01,2021-06-11,0.864")
    write_inventory(tmp_path / "inventory.xml", ("LH1", "LH2", "LHZ"))
    (tmp_path / "cruise.toml").write_text(TEXT)
    return tmp_path / "cruise.toml"


def delivered(cruise):
    summary = process(cruise, cruise.parent / "out")
    path = cruise.parent / "out/stations.xml"
    assert summary["failed"] == [] and validate_stationxml(str(path))[0]
    return summary, obspy.read_inventory(path)[0]


@pytest.mark.parametrize("version", ["1.0", "1.2"])
def test_the_delivery_has_positions_and_azimuths_with_errors_and_methods(cruise, version):
    own = cruise.parent / "inventory.xml"
    own.write_text(own.read_text().replace('schemaVersion="1.2"', f'schemaVersion="{version}"'))
    before = own.read_bytes()
    summary, (site,) = delivered(cruise)
    latitude, longitude = scenes.on_earth(*PLACE[:2], LISTED)
    for node in (site, *site):
        for value, truth in (
            (node.latitude, latitude),
            (node.longitude, longitude),
            (node.elevation, -4200),
        ):
            assert abs(value - truth) < 1.5 * value.upper_uncertainty < (30 if truth < 0 else 1e-4)
            assert "ranging" in value.measurement_method
    for channel, truth in zip(site, (300, 30), strict=False):
        assert abs(channel.azimuth - truth) < channel.azimuth.lower_uncertainty < 10
        assert "5 earthquakes" in channel.azimuth.measurement_method
    assert json.loads(site.comments[-1].value) == {"Leveler": {"Threshold": 2, "Accuracy": 0.1}}
    assert summary["stations"][0]["latitude"] == pytest.approx(latitude, abs=3e-5)
    assert own.read_bytes() == before
    steps = json.loads((cruise.parent / "out/process-steps.json").read_text())["steps"]
    assert steps[0]["application"]["name"] == "seatime station locate"
    assert steps[-1]["execution"]["input_files"][0]["sha256"] == hashlib.sha256(before).hexdigest()


def test_the_data_centres_validator_accepts_the_delivery(cruise):
    jar = next(Path(sys.prefix, "validator").rglob("stationxml-validator*.jar"), None)
    if not jar or not shutil.which("java"):
        pytest.skip("needs java, and the validator that `make test` installs")
    delivered(cruise)
    command = ["java", "-jar", jar, cruise.parent / "out/stations.xml"]
    said = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "PASSED" in said.stdout + said.stderr and ",Error," not in said.stdout + said.stderr


def test_timing_gets_the_located_position_even_with_no_inventory(cruise, monkeypatch):
    seen, settle = [], _process.settle_clocks
    monkeypatch.setattr(
        _process, "settle_clocks", lambda run: seen.extend(run.inputs.deployments) or settle(run)
    )
    cruise.write_text(TEXT.replace('inventory = "inventory.xml"', "") + "[orient]\nrun = false\n")
    _, (site,) = delivered(cruise)
    assert seen[0].place.position == pytest.approx(scenes.on_earth(*PLACE[:2], LISTED), abs=3e-5)
    stated = [(one.azimuth, one.azimuth.upper_uncertainty, one.dip) for one in site]
    assert stated == [(0, 180, 0), (90, 180, 0), (0, None, -90)]


def test_a_survey_belongs_to_its_own_deployment(cruise):
    traces = [
        make_trace(np.ones(100, np.int32), day, 1.0, "XX.A..LHZ")
        for day in ("2020-01-05", "2021-06-05")
    ]
    obspy.Stream(traces).write(cruise.parent / "data.mseed", "MSEED")
    write_sheet(
        cruise.parent / "skews.csv", "A,2020-01-01,2020-01-11,0.5", "A,2021-06-01,2021-06-11,0.5"
    )
    (cruise.parent / "places.csv").write_text("station,latitude,longitude,depth_m\nA,10,20,4300\n")
    cruise.write_text(TEXT.replace('inventory = "inventory.xml"', 'stations = "places.csv"'))
    _, (first, second) = delivered(cruise)
    assert (first.latitude, first.elevation, first.latitude.upper_uncertainty) == (10, -4300, None)
    assert second.elevation == pytest.approx(-4200, abs=8)


def test_a_moored_sensor_keeps_its_depth_and_a_survey_of_another_site_is_not_used(cruise):
    cruise.write_text(TEXT + "[orient]\nrun = false\n")
    write_inventory(cruise.parent / "inventory.xml", ("LH1", "LH2", "LHZ"), depth_m=900)
    _, (site,) = delivered(cruise)
    assert site.elevation == -900 and site.latitude != LISTED[0]
    elsewhere = scenes.survey(np.random.default_rng(0), PLACE, drop=(10.2, 20))
    scenes.write_survey(cruise.parent / "A.pings", elsewhere)
    summary, (site,) = delivered(cruise)
    assert site.latitude == LISTED[0] and "22 km from the listed" in " ".join(summary["warnings"])


def test_the_levellings_in_the_log_are_stated(cruise):
    sync = obspy.UTCDateTime(2021, 6, 1)
    first, last = sync_and_check("XX.A", sync, sync + 864_000, 0.864)
    levels = [(record.LEVEL, sync + 3600 * hours, {}) for hours in (30, 54, 126)]
    write_log(cruise.parent / "A.stlog", [first, *levels, last])
    cruise.write_text(TEXT.replace("skews.csv", "A.stlog") + "[orient]\nrun = false\n")
    _, (site,) = delivered(cruise)
    stated = {"Threshold": 2, "Accuracy": 0.1, "MaxRelevelInterval": 72, "NumRelevels": 3}
    assert json.loads(site.comments[-1].value) == {"Leveler": stated}

"""One Deployment for the commands and for `process`: epochs, networks, sensors and deck checks."""

import numpy as np
import obspy
import pytest
from obspy import UTCDateTime
from obspy.core import inventory as seed

from seatime.clock import read_clocks
from seatime.earth import Places, Station, read_stations
from seatime.errors import SeatimeWarning
from seatime.recording import Recording, deployments
from tests.support import make_trace, run, run_json, write_sheet


def write_data(folder, *traces):
    (folder / "raw").mkdir()
    for number, (name, start) in enumerate(traces):
        make_trace(np.arange(600, dtype="i4"), start, id=name).write(folder / f"raw/{number}.mseed")
    return folder / "raw"


def process(folder, *lines):
    (folder / "cruise.toml").write_text("\n".join(['name = "T"', 'data = "raw"', *lines]))
    return run_json("process", folder / "cruise.toml", "--out", folder / "out", "--jobs", 1)


@pytest.fixture
def moved(tmp_path):
    """S1 lay at 10 N in 2019, and at 20 N in 2021."""
    sites = [
        seed.Station("S1", north, 30, -3000, start_date=UTCDateTime(year, 1, 1))
        for north, year in ((10, 2019), (20, 2021))
    ]
    sites[0].end_date = UTCDateTime(2020, 1, 1)
    seed.Inventory([seed.Network("XA", sites)]).write(tmp_path / "i.xml", format="STATIONXML")
    return tmp_path / "i.xml"


def test_process_takes_the_position_of_the_epoch_that_has_the_data(tmp_path, moved):
    write_data(tmp_path, ("XA.S1..BHZ", "2019-06-01"))
    (station,) = process(tmp_path, 'inventory = "i.xml"')["stations"]
    assert station["latitude"] == 10


def test_a_prediction_is_for_the_epoch_of_the_events(tmp_path, moved):
    (tmp_path / "c.csv").write_text(
        "time,latitude,longitude,depth,mag\n2019-06-01T01:00:00,60,30,9,7\n"
    )
    found = run_json("drift", "predict", "--catalog", tmp_path / "c.csv", "--stations", moved)
    assert found["arrivals"][0]["distance_deg"] == pytest.approx(50, abs=0.2)
    assert not any("position" in text for text in found["warnings"])


def test_each_deployment_has_its_own_place_and_a_code_alone_is_warned_of(tmp_path, moved):
    raw = write_data(tmp_path, ("XA.S1..BHZ", "2019-06-01"), ("XA.S1..BHZ", "2021-06-01"))
    rows = "S1,2019-02-01,2019-12-01,1.5", "S1,2021-02-01,2021-12-01,0.5"
    clocks = read_clocks(write_sheet(tmp_path / "skews.csv", *rows))
    with pytest.warns(SeatimeWarning, match="S1 has several positions"):
        stations = read_stations(moved)
    found = deployments(Recording.open(raw), clocks, stations)
    assert [(one.place.latitude, one.clock.knots[-1].skew_s) for one in found] == [
        (10, 1.5),
        (20, 0.5),
    ]


def test_a_place_that_a_caller_puts_in_the_dictionary_is_the_one_used(moved):
    stations = read_stations(moved)
    stations["S1"] = Station("S1", 5, 6)
    assert Places.of(stations).find("S1", "XA", span_ns=(0, 1)).position == (5, 6)


def test_two_networks_with_one_station_code_stay_two_stations(tmp_path):
    write_data(tmp_path, ("XA.S1..BHZ", "2021-06-01"), ("YB.S1..BHZ", "2021-06-01"))
    rows = "XA.S1,2021-01-01,2021-11-01,2", "YB.S1,2021-01-01,2021-11-01,-3"
    write_sheet(tmp_path / "skews.csv", *rows)
    (tmp_path / "s.csv").write_text("network,station,latitude,longitude\nXA,S1,1,2\nYB,S1,3,4\n")
    rows = process(tmp_path, 'clock = "skews.csv"', 'stations = "s.csv"')["stations"]
    assert [(r["network"], r["station"], r["latitude"], r["skew_s"]) for r in rows] == [
        ("XA", "S1", 1, 2),
        ("YB", "S1", 3, -3),
    ]
    written = obspy.read_inventory(tmp_path / "out/stations.xml")
    assert [(net.code, net[0].latitude) for net in written] == [("XA", 1), ("YB", 3)]
    stated = read_clocks(tmp_path / "out/stations.xml")
    assert [round(clock.drift_ppm, 3) for clock in stated] == [0.076, -0.114]
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert ">XA.S1<" in page and ">YB.S1<" in page


@pytest.mark.parametrize("positions", ["adki.xml", "sensors.csv"])
def test_an_array_may_differ_by_location_code_alone(reference, positions):
    folder = reference / "adak"
    how = "--band", 0.5, 2, "--window", 30, "--speed", 300, 400, "--jobs", 1
    data = folder / "Bogoslof_Data.mseed"
    found = run_json("bearing", "track", data, "--stations", folder / positions, *how)
    assert 65 <= np.median([one["back_azimuth_deg"] for one in found["detections"]]) <= 69


def test_sensors_with_no_positions_of_their_own_are_refused_with_the_remedy(tmp_path):
    raw = write_data(tmp_path, *((f"XA.S1.0{n}.BDH", "2021-06-01") for n in range(3)))
    (tmp_path / "s.csv").write_text("station,latitude,longitude,location\nS1,1,2,Azores\n")
    result = run("bearing", "track", raw, "--stations", tmp_path / "s.csv")
    assert result.exit_code == 2
    assert "a column named location" in result.stderr

"""An optional column under a usual name must not be dropped."""

import pytest

from seatime.bearing import read_shots
from seatime.earth import Station, read_catalog, read_stations
from seatime.errors import SeatimeWarning


@pytest.fixture
def saved(tmp_path):
    def path_of(*lines):
        (tmp_path / "t.csv").write_text("\n".join(lines))
        return tmp_path / "t.csv"

    return path_of


@pytest.mark.parametrize(
    "header",
    [
        "Station ID,Lat,Lon,Sensor depth (m),Water depth (m),Reference station",
        "site,latitude,longitude,hydrophone_depth_m,seafloor_depth_m,is_reference",
    ],
)
def test_a_station_keeps_its_depths_and_its_mark(saved, header):
    found = read_stations(saved(header, "A,1,2,1000,4000,yes"))
    assert found == {"A": Station("A", 1, 2, 1000, 4000, reference=True)}


@pytest.mark.parametrize("depths", ["4000,1000", "-4000,-1000"])
@pytest.mark.filterwarnings("ignore:.*negative depth")
def test_a_sensor_far_under_the_seafloor_is_a_warning(saved, depths):
    with pytest.warns(SeatimeWarning, match="line 2: A is at .* under a seafloor"):
        read_stations(saved("station,latitude,longitude,depth_m,water_depth_m", f"A,1,2,{depths}"))


def test_a_shot_keeps_its_bearing_and_speed(saved):
    header = "Name,Lat,Lon,Measured bearing (°),Sound speed (km/s)"
    (shot,) = read_shots(saved(header, "a,1,2,30,1.48"))
    assert (shot.measured_azimuth_deg, shot.speed_m_s) == (30, 1480)


def test_a_magnitude_may_be_called_mw(saved):
    (event,) = read_catalog(saved("Time,Lat,Lon,Depth (km),Mw", "2020-01-01T03:00:00,1,2,30,6.4"))
    assert event.magnitude == 6.4

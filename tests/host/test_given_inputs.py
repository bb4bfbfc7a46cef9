"""Stations and settings as a caller gives them."""

import json

import numpy as np
import obspy
import pytest

from seatime import mermaid
from seatime.bearing import TrackSettings
from seatime.bearing._array import find_array
from seatime.cli._common._cruise import cruise_result
from seatime.clock import Clock, Clocks
from seatime.drift import teleseismic_drift
from seatime.earth import Places, Station
from seatime.errors import InputError, SeatimeWarning
from seatime.quality import Ppsd, availability, data_return
from seatime.recording import Recording, correct, verify
from tests.support import make_trace

CORNERS = {"H1": (0.0, 0.0), "H2": (0.0, 0.02), "H3": (0.02, 0.01)}


def year_ns(year):
    return obspy.UTCDateTime(year, 1, 1).ns, obspy.UTCDateTime(year, 12, 31).ns


@pytest.fixture
def two_years(tmp_path):
    for year in (2019, 2021):
        for code in CORNERS:
            start = obspy.UTCDateTime(year, 6, 1)
            trace = make_trace(np.arange(500, dtype=np.int32), start, 50.0, f"XX.{code}..BDH")
            trace.write(tmp_path / f"{code}.{year}.mseed", "MSEED")
    return Recording.open(tmp_path)


def test_the_key_of_a_station_goes_before_its_code(two_years):
    plain = {code: Station(f"M{code}", *at, network="YY") for code, at in CORNERS.items()}
    swapped = Places(Station(code, *at) for code, at in CORNERS.items())
    swapped["H1"], swapped["H2"] = swapped["H2"], swapped["H1"]
    for given in (plain, swapped):
        found = {one.code: one.position for one in find_array(two_years, given).stations}
        assert found == {code: one.position for code, one in given.items()}


@pytest.mark.filterwarnings("ignore:.*several positions")
def test_an_array_that_moved_is_taken_one_deployment_at_a_time(two_years):
    places = Places(
        Station(code, north + year - 2019, east, epoch_ns=year_ns(year))
        for year in (2019, 2021)
        for code, (north, east) in CORNERS.items()
    )
    with pytest.raises(InputError, match="one deployment at a time"):
        find_array(two_years, places)
    assert find_array(two_years.select(None, *year_ns(2021)), places).stations[0].latitude == 2


def test_the_default_instrument_is_a_class_attribute():
    assert mermaid.ResidualSettings.instrument is mermaid.MERMAID
    assert mermaid.ResidualSettings(instrument=mermaid.PASCALS).instrument is mermaid.PASCALS


@pytest.mark.parametrize("given", [{"window_s": -1}, {"bands_hz": (3, 15)}])
def test_a_bad_setting_is_named(given):
    with pytest.raises(InputError, match=next(iter(given))):
        TrackSettings(**given)


def test_a_check_on_deck_counts_as_lost_in_python_too(two_years):
    sync_ns = year_ns(2019)[0]
    clock = Clock.from_readings("H1", [(sync_ns, 0, 0.001), (sync_ns + 10**13, 0.01, 0.001)])
    with pytest.warns(SeatimeWarning, match="counts as lost"):
        found = teleseismic_drift(two_years, [], Station("H1", 0, 0), clock)
    assert not found.stated.measured


def test_verify_leaves_the_users_own_inventory_alone(two_years, tmp_path):
    clock = Clock.from_readings("H1", [(ns, 1e-3, 1e-3) for ns in year_ns(2019)])
    correct(tmp_path / "H1.2019.mseed", Clocks((clock,)), tmp_path / "corrected")
    (tmp_path / "stations.xml").write_text("not read")
    with pytest.warns(SeatimeWarning, match="has no stations.xml"):
        assert not verify(tmp_path / "corrected").problems


def test_spectra_without_an_hour_are_strict_json():
    empty = Ppsd("A", "Pa", np.ones(1), np.zeros(0, int), np.zeros((0, 1)), {}, 0)
    assert json.loads(json.dumps(empty.as_json(), allow_nan=False))["median_db"] == [None]


def test_channels_of_unknown_sensors_count_as_data(tmp_path):
    trace = make_trace(
        np.arange(500, dtype=np.int32), obspy.UTCDateTime(2019, 6, 1), 50.0, "XX.A..000"
    )
    trace.write(tmp_path / "a.mseed", "MSEED")
    found = data_return(availability(Recording.open(tmp_path)))
    assert found.categories == {"all sensors, throughout": 1}


def test_stations_that_share_a_code_are_printed_with_their_networks():
    row = {"station": "S1", "timing": {"status": "unchecked", "worst_sigma_s": 0.1}}
    rows = [row | {"network": net, "source": "gps", "drift_ppm": 0.0} for net in ("XA", "YB")]
    text = cruise_result({"attention": [], "failed": [], "report": "", "stations": rows}).text
    assert {"XA.S1", "YB.S1"} <= set(text.split())

"""Stations and settings as a caller gives them."""

import numpy as np
import obspy
import pytest

from seatime import mermaid
from seatime.bearing._array import find_array
from seatime.earth import Places, Station
from seatime.errors import InputError
from seatime.recording import Recording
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

import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.core import event as quakeml

from seatime._times import parse_time
from seatime.earth import Event, read_catalog
from seatime.errors import InputError, SeatimeWarning

COMCAT = (
    "time,latitude,longitude,depth,mag,magType,place,horizontalError,depthError\n"
    '2017-09-19T18:14:38.090Z,18.55,-98.49,48,7.1,mww,"1km E of Ayutla, Mexico",4.5,1.8\n'
    '2017-09-08T04:49:19.180Z,15.02,-93.9,47.39,,mww,"Tres Picos, Mexico",,\n'
)
AYUTLA = Event(parse_time("2017-09-19T18:14:38.09Z"), 18.55, -98.49, 48, 7.1, 4.5, 1.8)


def test_comcat_is_read_oldest_first_and_once(tmp_path):
    (tmp_path / "c.csv").write_text(COMCAT + COMCAT.splitlines()[1])
    older, newer = read_catalog(tmp_path / "c.csv")
    assert newer == AYUTLA
    assert (older.magnitude, older.depth_error_km, older.oceanic) == (None, None, None)


def test_quakeml_gives_the_preferred_origin_in_km(tmp_path):
    time = obspy.UTCDateTime("2017-09-19T18:14:38.09")
    good = quakeml.Origin(time=time, latitude=18.55, longitude=-98.49, depth=48000)
    good.depth_errors.uncertainty = 1800
    good.origin_uncertainty = quakeml.OriginUncertainty(horizontal_uncertainty=4500)
    early = quakeml.Origin(time=time - 3, latitude=18, longitude=-98, depth=10000)
    event = quakeml.Event(origins=[early, good], magnitudes=[quakeml.Magnitude(mag=7.1)])
    event.preferred_origin_id = good.resource_id
    obspy.Catalog([event, quakeml.Event()]).write(tmp_path / "c.xml", format="QUAKEML")
    with pytest.warns(SeatimeWarning, match="1 events have no origin"):
        assert read_catalog(tmp_path / "c.xml") == (AYUTLA,)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (COMCAT.replace(",48,", ",48000,"), "line 2.*48000 km deep"),
        (COMCAT.replace("4.5", "-1"), "line 2.*horizontalError is negative"),
        (COMCAT.replace("18.55,-98.49", "-98.49,18.55"), "line 2.*not on Earth"),
        ("<html><body>Service unavailable</body></html>", "not valid QuakeML"),
        ("<q:quakeml", "not valid QuakeML"),
    ],
)
def test_a_bad_catalog_is_refused_with_its_cause(tmp_path, text, message):
    (tmp_path / "c").write_text(text)
    with pytest.raises(InputError, match=message):
        read_catalog(tmp_path / "c")


@given(st.integers(0, len(COMCAT)), st.binary(max_size=8))
def test_a_damaged_catalog_is_read_or_refused(tmp_path_factory, at, junk):
    path = tmp_path_factory.getbasetemp() / "damaged-catalog.csv"
    path.write_bytes(COMCAT.encode()[:at] + junk + COMCAT.encode()[at + 3 :])
    try:
        events = read_catalog(path)
    except InputError as error:
        assert path.name in str(error)
    else:
        assert all(abs(event.latitude) <= 90 and event.depth_km <= 800 for event in events)

"""Numbers, units and dates, as people write them."""

from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from seatime._tables import Column, read_table, table_options
from seatime.errors import InputError

SKEW = Column("skew_s", blank=True, agree=True, synonyms=("clock_error_s",))
TIME = Column("time", "time")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def values(column, header, *cells, separator="\t", **options):
        path = tmp_path_factory.getbasetemp() / "cells.txt"
        path.write_text("".join(f"x{separator}{line}\n" for line in (header, *cells)), "utf-8")
        with table_options(**options):
            return [row[column.name] for row in read_table(path, [column])]

    return values


def ns(*parts):
    return int(datetime(*parts, tzinfo=UTC).timestamp()) * 10**9


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("skew_s", "-1.2345"),
        ("skew_s", "−1,2345"),
        ("skew_s", "1.2345-"),
        ("skew_s", "-1.2345E+00"),
        ("skew_s", "－１．２３４５"),
        ("SKEW_MS", "-1234.5"),
        ("Skew in milliseconds", "-1.234,5"),
        ("skew/ms", "-1,234.5"),
        ("skew, µs", "-1 234 500"),
        ("Skew [us]", "-1'234'500"),
        ("Skew value", "-1234.5 ms"),
        ("skew", "-1234500µs"),
        ("skew_s", "-1234.5 ms"),
        ("Clock error (sec)", "-1.2345"),
    ],
)
def test_spellings_of_one_skew(read, header, cell):
    assert read(SKEW, header, cell) == [-1.2345]


@pytest.mark.parametrize(
    ("column", "header", "cell", "expected"),
    [
        (Column("depth_m"), "Depth (km)", "4.55", 4550),
        (Column("depth_m"), "depth [ft]", "1000", 304.8),
        (Column("depth_m"), "Depth", "850", 850),
        (Column("depth_m", synonyms=("depth",)), "Depth", "5", 5),
        (Column("depth", unit="km"), "depth", "10", 10),
        (Column("depth", unit="km"), "Depth (m)", "10000", 10),
        (Column("horizontalError", unit="km"), "Horizontal error", "7.5", 7.5),
        (Column("speed_m_s"), "Speed (km/s)", "1.472", 1472),
        (Column("speed_m_s"), "speed [m s-1]", "1472", 1472),
        (Column("azimuth_deg"), "Azimuth", "278.62°", 278.62),
        (Column("latitude"), "Latitude (°N)", "-34.89", -34.89),
        (Column("latitude"), "latitude", "34° 53.4' S", -34.89),
        (Column("latitude"), "latitude", "S34 53 24", -34.89),
        (Column("latitude"), "latitude", "-0:30", -0.5),
        (Column("longitude"), "longitude", "34,11W", -34.11),
        (Column("longitude"), "Longitude (°W)", "34.11", -34.11),
    ],
)
def test_units_are_converted_for_any_column(read, column, header, cell, expected):
    assert read(column, header, cell) == [pytest.approx(expected, rel=1e-14)]


@pytest.mark.parametrize(
    ("column", "header", "cells", "message", "option", "expected"),
    [
        (
            SKEW,
            "skew",
            ["670"],
            "no unit.*--column-unit skew_s=",
            {"units": {"skew_s": "ms"}},
            0.67,
        ),
        (SKEW, "skew", ["2", "5 ms"], "line 2.*no unit", {"units": {"skew": "s"}}, 2),
        (Column("depth_m"), "depth", ["4.5"], "no unit", {"units": {"depth": "km"}}, 4500),
        (SKEW, "skew_ms", ["1,234"], "1.234 or 1234.*--decimal", {"decimal": "point"}, 1.234),
        (SKEW, "skew_s", ["1,234", "0.5"], "--decimal", {"decimal": "comma"}, 1.234),
        (SKEW, "skew_ms", ["1.234", "0,5"], "--decimal", {"decimal": "comma"}, 1.234),
        (
            SKEW,
            "skew_s\tskew_ms",
            ["2.02\t2020000"],
            "gives.*--column",
            {"units": {"skew_ms": "us"}},
            2.02,
        ),
        (SKEW, "skew_s\tclock error (s)", ["1\t-1"], "gives", {"columns": {"skew_s": "skew_s"}}, 1),
        (
            TIME,
            "time",
            ["03/04/2019"],
            "2019-04-03 .*2019-03-04 .*--date-order",
            {"date_order": "mdy"},
            ns(2019, 3, 4),
        ),
        (TIME, "time", ["19-03-04"], "--date-order", {"date_order": "ymd"}, ns(2019, 3, 4)),
    ],
)
def test_what_is_ambiguous_is_refused_until_an_option_settles_it(
    read, column, header, cells, message, option, expected
):
    with pytest.raises(InputError, match=message):
        read(column, header, *cells)
    assert read(column, header, *cells, **option)[0] == expected


def test_other_cells_settle_a_decimal_mark(read):
    assert read(SKEW, "skew_s", "1,234", "0,5") == [1.234, 0.5]
    assert read(SKEW, "skew_s", "1,234", separator=";") == [1.234]
    assert read(SKEW, "skew_s", "1.234", separator=";") == [1.234]
    with pytest.raises(InputError, match="--decimal"):
        read(SKEW, "skew_ms", "1.234", separator=";")
    assert read(SKEW, "skew_us", "1,234", "2,023,125") == [0.001234, 2.023125]


def test_whole_metres_beside_decimal_degrees_may_be_grouped(tmp_path):
    for row in ('39.42,"3,600"', '"39,42",3.600'):
        (tmp_path / "t").write_text(f"latitude,depth_m\n{row}\n")
        (found,) = read_table(tmp_path / "t", [Column("latitude"), Column("depth_m")])
        assert found.values == {"latitude": 39.42, "depth_m": 3600}


def test_one_skew_in_two_units_gives_the_finer(read):
    rows = "0.67\t672.5", "1.40\t", "\t-30"
    assert read(SKEW, "skew_s\tskew_ms", *rows) == [0.6725, 1.4, -0.03]


@pytest.mark.parametrize("cell", ["1.2.3", "1e999", "inf", "(5)", "5 kg", "--5", "1 2", "0x1F"])
def test_what_is_no_number_is_refused(read, cell):
    with pytest.raises(InputError, match="line 2: skew_s"):
        read(SKEW, "skew_s", cell)


@pytest.mark.parametrize("cell", ["-34 S", "34 E", "34°61'N", "34.5°10'N"])
def test_what_is_no_latitude_is_refused(read, cell):
    with pytest.raises(InputError, match="line 2: latitude"):
        read(Column("latitude"), "latitude", cell)


@pytest.mark.parametrize(
    "cell",
    [
        "2019-03-04T15:06:00Z",
        "2019-03-04 15:06 UTC",
        "2019-03-04T20:36:00+05:30",
        "2019-03-04T10:06:00.000-0500",
        "20190304T150600Z",
        "20190304150600",
        "2019/3/4 15:06",
        "2019.03.04 15:06",
        "04.03.2019 15:06",
        "4.3.19, 15:06:00",
        "4 Mar 2019 15:06",
        "04-MAR-19 15:06",
        "04Mar2019:15:06:00",
        "March 4th, 2019 at 3:06 PM",
        "Mon, 04 Mar 2019 15:06:00 GMT",
        "Mon Mar  4 15:06:00 UTC 2019",
        "4. März 2019 15:06",
        "4 mars 2019 à 15h06",
        "15:06 4 March 2019",
        "2019年3月4日 15:06",
        "2019-063T15:06:00",
        "2019.063 15:06",
        "2019,063,15:06:00.0000",
        "2019:063:15:06:00",
        "2019.063.15.06.00",
        "2019063 1506",
        "063/2019 15:06",
        "2019-063-15:06",
    ],
)
def test_spellings_of_one_time(read, cell):
    assert read(TIME, "time", cell) == [ns(2019, 3, 4, 15, 6)]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("2019-02-29", "not a time"),
        ("2019-366", "not a time"),
        ("2019-03-04 25:00", "not a time"),
        ("4 March", "not a time"),
        ("4 jui 2019", "not a time"),
        ("1551711960", "not a time"),
        ("2019.17", "not a time"),
        ("15:06", "has no date"),
        ("43528.629", "count of days"),
        ("2019-03-04 15:06 CET", "time zone"),
    ],
)
def test_what_is_no_time_is_refused(read, cell, message):
    with pytest.raises(InputError, match=f"line 2: time: .*{message}"):
        read(TIME, "time", cell)


def test_one_date_or_the_header_settles_the_order_of_all(read):
    assert read(TIME, "time", "03/04/2019", "13/04/2019")[0] == ns(2019, 4, 3)
    assert read(TIME, "time", "03/04/2019", "04/13/2019")[0] == ns(2019, 3, 4)
    assert read(TIME, "Date (mm/dd/yyyy)", "03/04/2019") == [ns(2019, 3, 4)]
    assert read(TIME, "time", "04/04/2019") == [ns(2019, 4, 4)]
    assert read(TIME, "time", "19-Mar-04", date_order="ymd") == [ns(2019, 3, 4)]
    with pytest.raises(InputError, match="some the month"):
        read(TIME, "time", "13/04/2019", "04/13/2019")
    with pytest.raises(InputError, match="no date in the order mdy"):
        read(TIME, "time", "13/04/2019", date_order="mdy")


def test_local_time_is_not_taken_for_utc(read):
    with pytest.raises(InputError, match="not UTC"):
        read(TIME, "local time", "2019-03-04 15:06", columns={"time": "local time"})


def test_nanoseconds_are_kept(read):
    assert read(TIME, "time", "1970-01-01 00:00:01,000000002") == [10**9 + 2]


@given(
    moment=st.datetimes(datetime(1971, 1, 1), datetime(2069, 1, 1)),
    date=st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%d %B %Y", "%b %d, %Y", "%Y-%j", "%d-%b-%y"]),
    clock=st.sampled_from(["%H:%M:%S", "%I:%M:%S %p"]),
)
def test_any_time_that_strftime_writes_reads_back(read, moment, date, clock):
    assert read(TIME, "time", f"{moment:{date} {clock}}") == [ns(*moment.timetuple()[:6])]

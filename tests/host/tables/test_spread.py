"""Values that are spread over columns or rows, and all else that a table may hold."""

from datetime import datetime, time

import openpyxl
import pytest

from seatime._times import parse_time
from seatime.bearing import read_shots
from seatime.clock import clock_options, read_clocks, table_options
from seatime.earth import Station, read_catalog, read_places, read_stations, write_stations
from seatime.errors import InputError, collected_warnings
from tests.support import run, run_json

SYNC, CHECK = "2015-08-07T08:00:00Z", "2016-09-07T09:30:00Z"
HEAD, TIMES = "station,sync_time,check_time", f"A,{SYNC},{CHECK}"
PLACE, QUAKE = "Lat,Lon,Depth (km),Mag", "18.54,145.51,196,7.7"


@pytest.fixture
def read(tmp_path):
    def result_and_warnings(reader, text, **options):
        path = tmp_path / "t.csv"
        path.write_text(text.replace(" // ", "\n") + "\n", "utf-8")
        with collected_warnings(lambda _: None) as messages, table_options(**options):
            return reader(path), " ".join(m for m in messages if "stands in" not in m)

    return result_and_warnings


def readings(clocks):
    """Each UTC time at which the clock was read, with the skew."""
    (clock,) = clocks
    return [(int(clock.to_utc(k.instrument_ns)), pytest.approx(k.skew_s)) for k in clock.knots]


@pytest.mark.parametrize(
    "text",
    [
        "Station,Lat deg,Lat min,N/S,Lon deg,Lon min,E/W // A,27,42.6,S,65,55.2,W",
        "station,lat,N/S,lon,E/W // A,27.71,S,65.92,W",
        "station,N/S,lat,E/W,lon // A,South,27.71,West,65.92",
        "station,lat,hem,lon,hem // A,-27.71,S,65.92,w",
        "station,lat,lon,lat_dir,lon_dir // A,27.71,65.92,S,W",
        "station,lat_d,lat_m,lat_s,lon_d,lon_m,lon_s // A,-27,42,36,-65,55,12",
        "station,Latitude,min,sec,,Longitude,min,sec, // A,27,42,36,S,65,55,12,W",
        "station,Latitude,,,Longitude,, // A,27,42.6,S,65,55.2,W",
        "station,Latitude,,,Longitude,, // ,deg,min,N/S,deg,min,E/W // A,27,42.6,S,65,55.2,W",
        ",Latitude,,Longitude, // station,°,',°,' // A,-27,42.6,-65,55.2",
        "station;Lat °;Lat ';Lon °;Lon ' // A;27 S;42,6;65 W;55,2",
        "station,Lat (°S),Lat min,Lon (°W),Lon min // A,27,42.6,65,55.2",
        "station,Lat (S),Lon (W) // A,27 42.6,65°55.2'",
        "station,Lat (ddmm.mm),N/S,Lon (dddmm.mm),E/W // A,2742.60,S,06555.20,W",
        "station,Lat (deg min),Lon (DMS) // A,27 42.6 S,65 55 12 W",
        "station,lat,lat sign,lon,lon sign // A,27.71,-,65.92,-",
        "station,Lat degrees,Lon degrees,Lat minutes,Lon minutes // A,-27,-65,42.6,55.2",
        "Cruise South Atlantic 2 // station,lat,lon,comment // A,-27.71,-65.92,slow descent",
    ],
)
def test_a_position_in_parts(read, text):
    stations, warnings = read(read_stations, text)
    assert (stations["A"].position, warnings) == (pytest.approx((-27.71, -65.92)), "")


@pytest.mark.parametrize(
    ("header", "cells", "warning"),
    [
        ("elevation_m", "-4250", ""),
        ("Elev (km)", "-4.25", ""),
        ("depth_m,elevation", "4250,-4250", ""),
        ("depth_m,elevation", "0,-4250", ""),
        ("Depth,Unit", "4.25,km", ""),
        ("depth_m", "-4250", "negative depth"),
        ("depth_m,elevation", "4250,-5000", "disagree"),
    ],
)
def test_a_depth_is_positive_downward(read, header, cells, warning):
    stations, warnings = read(read_stations, f"station,lat,lon,{header} // A,1,2,{cells}")
    assert stations["A"].depth_m == 4250
    assert warning in warnings if warning else not warnings


def test_a_station_on_land_reads_back_above_the_sea(tmp_path):
    write_stations(tmp_path / "s.csv", [Station("A", 1, 2, -350.0)])
    assert read_stations(tmp_path / "s.csv")["A"].depth_m == -350


def test_fdsn_station_text_has_elevations_and_epochs(read):
    places, warnings = read(
        read_places,
        "#Network | Station | Latitude | Longitude | Elevation | SiteName | StartTime | EndTime"
        " // YV|A|-27.7|65.9|-4250.0|Ridge, north|2012-10-05T00:00:00|2013-11-06T00:00:00"
        " // YV|A|-27.8|65.9|-4100.0|Ridge, south|2013-11-07T00:00:00|2599-12-31T23:59:59",
    )
    days = [parse_time(day) for day in ("2013-01-01", "2014-01-01")]
    assert [places.find("A", "YV", span_ns=(at, at)).depth_m for at in days] == [4250, 4100]
    places, more = read(
        read_places,
        "#Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|Azimuth|Dip|StartTime"
        " // YV|A|00|BHZ|-27.7|65.9|-4250.0|1.5|0|-90|2012-10-05T00:00:00"
        " // YV|A|00|BDH|-27.7|65.9|-4249.0|0.0|0|-90|2012-10-05T00:00:00",
    )
    assert (places["A"].depth_m, warnings + more) == (4250, "")


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Date,Hour,Minute,Second", "2016-07-29,21,18,24.74"),
        ("Date,Origin time", "2016-07-29,21:18:24.74"),
        ("Origin date,Time (UTC)", "29.07.2016,21:18:24.74"),
        ("Year,Month,Day,Hour,Min,Sec", "2016,7,29,21,18,24.74"),
        ("yr,mo,dy,hr,mn,sec", "16,Jul,29,21,18,24.74"),
        ("YYYY,MM,DD,HH,MM,SS", "2016,07,29,21,18,24.74"),
        ("DD,MM,YYYY,HH,MM,SS,ms", "29,07,2016,21,18,24,740"),
        ("Year,Julian day,Time", "2016,211,21:18:24.74"),
        ("Year,Month,Day,hh:mm:ss", "2016,7,29,21:18:24.74"),
        ("Date,Time,Sec", "2016-07-29,21:18,24.74"),
        ("Date,Time", "20160729,211824.74"),
        ("Date,HrMn,Sec", "2016-07-29,2118,24.74"),
        ("Date,", "2016-07-29,21:18:24.74"),
        ("Date,Time,AM/PM", "2016-07-29,9:18:24.74,PM"),
        ("Date,Time,Time zone", "2016-07-30,05:18:24.74,UTC+8"),
        ("Time,UTC offset (h)", "2016-07-29 17:48:24.74,-3.5"),
        ("Time,Offset", "2016-07-30 06:18:24.74,+09:00"),
        ("Time,TZ", "2016-07-29 23:18:24.74,+02:00"),
        ("Time (local),Time (UTC)", "2016-07-29 23:18:24.74,2016-07-29 21:18:24.74"),
        ("Year,time,updated", "2016,2016-07-29T21:18:24.74Z,2022-01-01T00:00:01Z"),
        ("Date,Time (UTC+5:30)", "2016-07-30,02:48:24.74"),
    ],
)
def test_a_time_in_parts(read, header, cells):
    (event,), warnings = read(read_catalog, f"{header},{PLACE} // {cells},{QUAKE}")
    assert (event.time_ns, warnings) == (parse_time("2016-07-29T21:18:24.74"), "")


def test_a_shot_in_a_time_zone(read):
    table = "Shot,Date,Time,Time zone,Lat,Lon // 1,2003-05-27,12:10:11,UTC+8,-22.08,72.7"
    assert read(read_shots, table)[0][0].time_ns == parse_time("2003-05-27T04:10:11")


@pytest.mark.parametrize(
    "text",
    [
        f"{HEAD},skew_s,fast/slow // {TIMES},1.234,slow",
        f"{HEAD},skew_s,Fast or slow? // {TIMES},1.234,S",
        f"{HEAD},skew_s,clock was // {TIMES},1.234,behind",
        f"{HEAD},skew_s,remark // {TIMES},1.234,GPS ahead",
        f"{HEAD},Sign,skew_s // {TIMES},-,1.234",
        f"{HEAD},skew // {TIMES},1.234 s slow",
        f"{HEAD},skew,unit // {TIMES},-1234,ms",
        f"{HEAD},Skew GPS-OBS (s) // {TIMES},1.234",
        f"{HEAD},Skew (OBS − GPS) [ms] // {TIMES},-1234",
        f"{HEAD},UTC minus instrument time (s) // {TIMES},1.234",
        f"{HEAD},Skew (s; + = clock slow) // {TIMES},1.234",
        f"{HEAD},skew_s (positive if behind) // {TIMES},1.234",
        f"{HEAD},skew_s // ,,,GPS-OBS // {TIMES},1.234",
        f"{HEAD},skew // {TIMES},-00:00:01.234",
        f"{HEAD},skew (mm:ss.sss) // {TIMES},-00:01.234",
        "Station,Sync time,GPS time,Instrument time"
        f" // A,{SYNC},2016-09-07 09:30:00.000,2016-09-07 09:29:58.766",
        "Station,Sync time,Check date,GPS time,OBS time"
        f" // A,{SYNC},2016-09-07,09:30:00,09:29:58.766",
        "Station,Sync time,Date,GPS time,Logger clock"
        f" // A,{SYNC},2016-09-07,09:30:00,09:29:58.766",
        f"{HEAD},Instrument time at check // {TIMES},2016-09-07T09:29:58.766Z",
        ",Deployment,,,Recovery,, // Station,Date,GPS time,OBS time,Date,GPS time,OBS time"
        " // A,2015-08-07,08:00:00,08:00:00,2016-09-07,09:30:00,09:29:58.766",
        ",Deployment,,,Recovery,, // Station,Date,Time,Skew (ms),Date,Time,Skew (ms)"
        " // A,2015-08-07,08:00,0,2016-09-07,09:30,-1234",
        "Station,Sync,,Check,,Skew // ,Date,Time,Date,Time, // ,,UTC,,UTC,ms"
        " // A,2015-08-07,08:00,2016-09-07,09:30,-1234",
        "station,Sync date,Time,Check date,Time,skew_s // A,2015-08-07,0800,2016-09-07,930,-1.234",
        "station,Sync year,Sync day,Sync hour,Check year,Check day,Check hour,Check min,skew_s"
        " // A,2015,219,8,2016,251,9,30,-1.234",
        f"{HEAD},skew // ,UTC+2,UTC+2,ms // A,2015-08-07 10:00,2016-09-07 11:30,-1234",
        f",UTC+2,UTC+2,ms // {HEAD},skew // A,2015-08-07 10:00,2016-09-07 11:30,-1234",
        f"Station,Sync time,UTC time,Logger time // {TIMES},2016-09-07 09:29:58.766",
        f"{HEAD},skew_s,comment // {TIMES},-1.234,negative terminal corroded",
        f"{HEAD},skew_s,zone // A,2015-08-07 10:00,2016-09-07 11:30,-1.234,UTC+2",
        "station,sync_time,TZ,check_time,TZ,skew_s"
        " // A,2015-08-07 10:00,+2,2016-09-07 6:30,-3,-1.234",
        f"All times UTC. Skew = OBS - GPS, in s // {HEAD},skew_s,Notes"
        f" // {TIMES},-1.234,slow ascent",
        f"{HEAD},skew_s,Drift (ppm),Deployment date,Depth // {TIMES},-1.234,-0.04,2015-08-09,4000",
    ],
)
def test_a_skew_in_parts(read, text):
    clocks, warnings = read(read_clocks, text)
    assert (readings(clocks), warnings) == (
        [(parse_time(SYNC), 0), (parse_time(CHECK), -1.234)],
        "",
    )


@pytest.mark.parametrize("name", ["Skew at deployment (s)", "Initial offset [s]", "pre_skew_s"])
def test_the_skew_at_the_sync(read, name):
    clocks, _ = read(read_clocks, f"{HEAD},{name},Skew at recovery (s) // {TIMES},0.5,2")
    assert readings(clocks) == [(parse_time(SYNC), 0.5), (parse_time(CHECK), 2)]


def test_a_sign_that_the_table_states_is_not_turned_again(read):
    with clock_options(opposite_sign=True):
        clocks, _ = read(read_clocks, f"{HEAD},Skew GPS-OBS (s) // {TIMES},2")
    assert readings(clocks)[1][1] == -2


def test_the_sign_of_a_correction_is_questioned(read):
    table = f"{HEAD},Correction (s) // {TIMES},2"
    assert "--opposite-sign" in read(read_clocks, table, columns={"skew_s": "Correction (s)"})[1]


def test_readings_on_either_side_of_midnight(read):
    text = f"station,sync_time,check date,GPS time,OBS time // A,{SYNC},2016-09-07,23:59:59,0:00:01"
    assert readings(read(read_clocks, text)[0])[1] == (parse_time("2016-09-07T23:59:59"), 2)


def test_a_note_between_rows_is_no_station(read):
    row = f"{TIMES[1:]},1.2"
    text = f"{HEAD},skew_s // A{row} // second leg - bad weather,,, // B{row} // Note: B wet,,,"
    assert [clock.station for clock in read(read_clocks, text)[0]] == ["A", "B"]


def test_merged_cells_in_the_header_and_down_the_rows(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Cruise skews"],
        ["Station", "Sync", None, "Check", None, "Skew (s)"],
        [None, "Date", "Time", "Date", "Time"],
        ["A", datetime(2015, 8, 7), time(8), datetime(2015, 8, 8), time(8), 0.003],
        [None, None, None, datetime(2016, 9, 7), time(9, 30), time(0, 0, 1, 234000)],
    ):
        book.active.append(row)
    for cells in ("A1:F1", "A2:A3", "B2:C2", "D2:E2", "F2:F3", "A4:A5", "B4:B5", "C4:C5"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "s.xlsx")
    times = map(parse_time, (SYNC, "2015-08-08T08:00", CHECK))
    assert readings(read_clocks(tmp_path / "s.xlsx")) == [
        *zip(times, (0, 0.003, 1.234), strict=True)
    ]


SKEW = f"{HEAD},skew_s // {TIMES},1.2"
LOCAL_SKEW = f"{HEAD},skew_s // A,2015-08-07 10:00,2016-09-07 11:30,1.2"


@pytest.mark.parametrize(
    ("reader", "text", "cause", "remedy"),
    [
        (read_clocks, f"Times are UTC+2 // {LOCAL_SKEW}", "--time-zone UTC+2", {"time_zone": "+2"}),
        (read_clocks, f"{LOCAL_SKEW} // # all in ship's time", "--time-zone", {"time_zone": "UTC"}),
        (read_clocks, f"Skews in ms // {SKEW}", '"skew_s=ms"', {"units": {"skew_s": "s"}}),
        (read_clocks, f"Skew = GPS - OBS // {SKEW}", "--opposite-sign", None),
        (read_clocks, f"{HEAD},skew_s,note // {TIMES},1.2,sign reversed", "--opposite-sign", None),
        (read_clocks, f"{HEAD},skew_s,Late? // {TIMES},1.2,yes", "sign", {"ignore": ["late"]}),
        (read_clocks, f"{HEAD},skew_s,Leap s // {TIMES},1.2,1", "a skew", {"ignore": ["Leap s"]}),
        (read_clocks, f"{HEAD},skew_s,way // {TIMES},1.2,late", "sign", {"ignore": ["way"]}),
        (read_clocks, f"{HEAD},skew_s,ms // {TIMES},1,234", "a part", {"ignore": ["ms"]}),
        (read_clocks, f"{SKEW} // times local", "--time-zone", None),
        (read_clocks, f"{HEAD},skew_s,ZD // {TIMES},1.2,8", "time zone", {"ignore": ["ZD"]}),
        (read_clocks, f"{HEAD},skew_s // {TIMES},97", "were ms", {"units": {"skew_s": "ms"}}),
        (read_clocks, f"{HEAD},skew_ms // {TIMES},1.2", "were s", {"units": {"skew_ms": "s"}}),
        (read_catalog, f"Date,{PLACE} // 2016-07-29,{QUAKE}", "no time of day", None),
        (
            read_catalog,
            f"Date,{PLACE},Uhrzeit // 2016-07-29,{QUAKE},21:18:24",
            '--column "time=Date+Uhrzeit"',
            {"columns": {"time": "Date+Uhrzeit"}},
        ),
        (read_shots, "Shot,Date,Lat,Lon // 1,2003-05-27,1,2", "no time of day", None),
        (
            read_stations,
            "station,lat,Halbkugel,lon // A,1.5,S,2",
            '--column "latitude=lat+Halbkugel"',
            {"columns": {"latitude": "lat+Halbkugel"}},
        ),
        (read_stations, "Longitudes are west // station,lat,lon // A,1,2", "Lon (°W)", None),
        (
            read_stations,
            "station,lat,lon,Lat (relocated) // A,1,2,1.01",
            "looks like a latitude",
            {"ignore": ["Lat (relocated)"]},
        ),
    ],
)
def test_what_could_change_a_value_is_a_warning_with_a_remedy(read, reader, text, cause, remedy):
    assert cause in read(reader, text)[1]
    assert not remedy or read(reader, text, **remedy)[1] == ""


def test_a_skew_in_ms_is_questioned_beside_a_larger_one(read):
    _, warnings = read(read_clocks, f"{HEAD},skew_s // {TIMES},2034.5 // B{TIMES[1:]},47.5")
    assert "B (t.csv): a skew of 47.5 s is a drift of 1.38 ppm. It would be ordinary" in warnings


@pytest.mark.parametrize(
    ("reader", "text", "cause"),
    [
        (read_stations, "station,lat,N/S,lon // A,1,S,2 // B,1,,2", "nothing beside it"),
        (read_stations, "station,lat deg,lat min,lon // A,1,72,2", "not degrees and minutes"),
        (read_stations, "station,Lat (dd.mm),lon // A,27.42,2", "has no minutes"),
        (read_catalog, f"Date,Time,{PLACE} // 2016-07-29,8.30,{QUAKE}", "no clear time of day"),
        (read_catalog, f"Time,TZ,{PLACE} // 2016-07-29 8:30,CST,{QUAKE}", "--time-zone"),
        (read_catalog, f"Local time,{PLACE} // 2016-07-29 8:30,{QUAKE}", "--time-zone"),
        (read_clocks, f"{HEAD},skew // {TIMES},-2 s fast", "two signs"),
        (read_clocks, f"{HEAD},skew // {TIMES},01:30", "hours or minutes"),
        (read_clocks, f"{HEAD},skew_s,OBS time // {TIMES},-2,09:30:02", "Check its sign"),
    ],
)
def test_parts_that_do_not_fit_are_refused(read, reader, text, cause):
    with pytest.raises(InputError, match=cause):
        read(reader, text)


def test_the_clock_command_shows_how_each_column_was_understood(tmp_path):
    (tmp_path / "s.csv").write_text(f"{HEAD},Skew GPS-OBS (ms),Chief\n{TIMES},2000,Ann\n")
    (table,) = run_json("clock", tmp_path / "s.csv")["tables"]
    assert (table["columns"][-1]["first"], table["unused"]) == ("-2 s", ["Chief"])
    assert "its sign is turned" in run("clock", tmp_path / "s.csv").stdout


@pytest.mark.parametrize(
    ("header", "cells", "skews", "said"),
    [
        ("Skew at sync (s),Skew GPS-OBS (s)", "0.5,0.7", (-0.5, -0.7), "states no sign"),
        ("Skew at sync GPS-OBS (s),Skew (s)", "0.5,0.7", (-0.5, -0.7), "states no sign"),
        ("Skew at sync (s),Skew (s),Fast/slow", "0.5,0.7,slow", (0.5, -0.7), "states no sign"),
        ("Skew at sync OBS-GPS (s),Skew GPS-OBS (s)", "0.5,0.7", (0.5, -0.7), ""),
        ("Skew at sync (s),Skew true-recorded (s)", "0,0.7", (0, -0.7), ""),
    ],
)
def test_two_skews_share_the_sign_that_one_states(read, header, cells, skews, said):
    (clock,), warnings = read(read_clocks, f"{HEAD},{header} // {TIMES},{cells}")
    assert [knot.skew_s for knot in clock.knots] == pytest.approx(skews)
    assert said in warnings and bool(said) == bool(warnings)


@pytest.mark.parametrize(
    "more", ["Leap second removed // {},yes", "Remarks // {},leap s taken out"]
)
def test_words_on_a_leap_second_are_a_warning_until_an_option_settles_it(read, more):
    text = f"{HEAD},skew_s,{more.format('A,2016-03-15 08:00,2017-03-20 09:30,1.234')}"
    assert "--no-leaps-in-skews" in read(read_clocks, text)[1]
    with clock_options(leaps_in_skews=False):
        (clock,), warnings = read(read_clocks, text)
    assert (clock.knots[-1].skew_s, warnings) == (pytest.approx(1.234), "")


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (f"Add the skew to the recorder time to get UTC // {HEAD},skew_s", {}),
        (f"UTC = recorder + skew // {HEAD},skew_s", {}),
        (f"{HEAD},Time lost (s)", {"skew_s": "Time lost (s)"}),
        (f"{HEAD},Soll-Ist (s)", {"skew_s": "Soll-Ist (s)"}),
    ],
)
def test_words_that_may_turn_a_skew_are_a_warning(read, text, columns):
    assert "--opposite-sign" in read(read_clocks, f"{text} // {TIMES},1.2", columns=columns)[1]


@pytest.mark.parametrize("header", ["Drift (ms/day)", "Drift (ppm)", "Skew (x10 ms)"])
def test_a_rate_or_a_multiple_is_no_skew_even_if_it_is_named(read, header):
    with pytest.raises(InputError, match="Work out the value in s"):
        read(read_clocks, f"{HEAD},{header} // {TIMES},3.3", columns={"skew_s": header})


def test_a_zone_is_never_passed_over_or_rounded(read):
    text = "station,Sync time (UTC+2),Check time,skew_s // A,2015-08-07 10:00,2016-09-07 11:30,1.2"
    assert "--time-zone UTC+2" in read(read_clocks, text)[1]
    clocks, warnings = read(read_clocks, text, time_zone="UTC+2")
    assert (readings(clocks)[1], warnings) == ((parse_time(CHECK), 1.2), "")
    (event,), _ = read(read_catalog, f"Time,Hours from UTC,{PLACE} // 2016-09-07 3:30,-6,{QUAKE}")
    assert event.time_ns == parse_time(CHECK)
    for header, cells in (("Time,TZ", "15:00,5.30"), ("Time (UTC+5.30)", "15:00")):
        with pytest.raises(InputError, match="--time-zone"):
            read(read_catalog, f"{header},{PLACE} // 2016-09-07 {cells},{QUAKE}")


def test_a_depth_in_fathoms_is_converted_and_a_bare_small_elevation_is_refused(read):
    found, _ = read(read_stations, "station,lat,lon,Depth (fathoms) // A,1,2,1000")
    assert found["A"].depth_m == 1828.8
    with pytest.raises(InputError, match="has no unit"):
        read(read_stations, "station,lat,lon,Elevation // A,1,2,-4.25")
    found, _ = read(read_stations, "#Network|Station|Latitude|Longitude|Elevation // XX|A|1|2|-4")
    assert found["A"].depth_m == 4

"""Several sources at once, folders, and the command."""

import subprocess
import sys

import pytest

from seatime._times import parse_time
from seatime.clock import Clock, read_clocks, write_clocks
from seatime.errors import InputError, SeatimeWarning, collected_warnings
from tests.support import run, run_json, write_sheet

YEAR = "2020-01-01T00:00:00,2021-01-01T00:00:00"


def clock_file(path, skew="01.5"):
    start, end = "2020-01-01T00:00:00Z", "2021-01-01T00:00"
    path.write_text(f"type: piecewise_linear\n{start} {start}\n{end}:{skew}Z {end}:00Z\n")
    return path


def saved(path, source, end="2021-01-01", skew_s=2.0):
    readings = [(parse_time("2020-01-01"), 0, 0), (parse_time(end), skew_s, 0.1)]
    write_clocks([Clock.from_readings("A", readings, source=source, origin=source)], path)
    return path


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("row", "source"),
    [
        (f"A,{YEAR},NA", "noise"),
        (f"A,{YEAR},1.9", "gps"),
        ("A,2020-01-01T00:00:00,2020-01-01T09:00:00,0.001", "noise"),
    ],
)
def test_an_estimate_is_used_only_where_gps_gave_no_skew(tmp_path, order, row, source):
    sources = [write_sheet(tmp_path / "s.csv", row), saved(tmp_path / "n.json", "noise")]
    assert [clock.source for clock in read_clocks(sources[::order])] == [source]


def test_sources_that_disagree_are_reported_and_others_not(tmp_path):
    sheet = write_sheet(tmp_path / "s.csv", f"A,{YEAR},2")
    with collected_warnings(lambda _: None) as messages:
        assert len(read_clocks([sheet, sheet, saved(tmp_path / "same.json", "gps")])) == 1
    assert not messages
    with pytest.warns(SeatimeWarning, match=r"1.000 s apart.*s.csv is used"):
        read_clocks([sheet, saved(tmp_path / "other.json", "gps", skew_s=1.0)])


def test_a_later_deployment_is_not_taken_for_the_same(tmp_path):
    later = write_sheet(tmp_path / "s.csv", "A,2021-01-01T05:00:00,,")
    clocks = read_clocks([later, saved(tmp_path / "c.json", "gps")])
    assert [clock.source for clock in clocks.of("A")] == ["gps", "none"]


def test_a_skew_replaces_both_a_trial_sync_and_the_lost_one_after_it(tmp_path):
    rows = "A,2020-01-01T10:00:00,2020-01-01T11:00:00,0.001", "A,2020-01-01T11:05:00,,"
    sources = [write_sheet(tmp_path / "s.csv", *rows), saved(tmp_path / "c.json", "noise")]
    assert [clock.source for clock in read_clocks(sources)] == ["noise"]


def test_a_clock_that_spans_a_known_new_sync_is_not_used(tmp_path):
    rows = "A,2020-01-01T00:00:00,2020-06-01T00:00:00,1", "A,2020-06-01T01:00:00,,"
    sources = [write_sheet(tmp_path / "s.csv", *rows), saved(tmp_path / "c.json", "gps")]
    with pytest.warns(SeatimeWarning, match="synced again"):
        assert [clock.source for clock in read_clocks(sources)] == ["gps", "none"]


def test_a_damaged_log_or_journal_entry_in_a_folder_is_a_warning(tmp_path):
    saved(tmp_path / "c.json", "gps")
    (tmp_path / "journal").mkdir()
    for name in ("journal/cut.json", "cut.stlog"):
        (tmp_path / name).write_bytes(b"")
    with collected_warnings(lambda _: None) as messages:
        assert len(read_clocks(tmp_path)) == 1
    assert ["cut." in message for message in messages] == [True, True]


def test_a_clock_file_without_a_station_serves_those_that_have_no_clock(tmp_path):
    sheet = write_sheet(tmp_path / "s.csv", f"A,{YEAR},2")
    clocks = read_clocks([clock_file(tmp_path / "c.txt"), sheet])
    assert [clocks.of(code)[0].knots[-1].skew_s for code in "AB"] == [2, 1.5]


def test_rival_clock_files_serve_only_the_stations_that_they_are_named_for(tmp_path):
    clock_file(tmp_path / "XX.A.txt")
    clock_file(tmp_path / "B.txt", "00.5")
    with pytest.warns(SeatimeWarning, match="file name"):
        clocks = read_clocks(tmp_path)
    assert [[c.knots[-1].skew_s for c in clocks.of(code)] for code in "ABC"] == [[1.5], [0.5], []]


def test_content_tells_the_form_and_a_folder_may_hold_other_things(tmp_path):
    write_sheet(tmp_path / "skews.TXT", f"B,{YEAR},1")
    saved(tmp_path / "c.json", "noise").rename(tmp_path / "c.csv")
    others = {
        "stations.csv": "station,latitude,longitude\nA,1,2\n",
        "summary.json": '{"stations": []}',
        "events.xml": "<quakeml/>",
        "README.txt": 'Notes, "unfinished\n',
        "empty.csv": "",
        "~$skews.xlsx": "lock",
        "data.mseed": "000001D \0\0\xa5",
    }
    for name, text in others.items():
        (tmp_path / name).write_text(text, "latin-1")
    with collected_warnings(lambda _: None) as messages:
        assert [clock.station for clock in read_clocks(tmp_path)] == ["A", "B"]
    assert not messages
    with pytest.raises(InputError, match="no column sync_time"):
        read_clocks(tmp_path / "stations.csv")


def test_a_faulty_sheet_in_a_folder_is_not_passed_over_in_silence(tmp_path):
    saved(tmp_path / "c.json", "gps")
    (tmp_path / "s.csv").write_text("box,skew_s\nB,1\n")
    with pytest.warns(SeatimeWarning, match=r"Passed over .*s.csv"):
        read_clocks(tmp_path)
    write_sheet(tmp_path / "s.csv", f"B,{YEAR},soon")
    with pytest.raises(InputError, match="not a number"):
        read_clocks(tmp_path)


def test_a_log_is_read_without_numpy():
    code = "import sys; from seatime.clock import read_log; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


@pytest.fixture
def sheet(tmp_path):
    over_leap = "2016-12-01T00:00:00,2017-01-31T00:00:00"
    return write_sheet(tmp_path / "s.csv", f"A,{over_leap},0.39", f"B,{YEAR},2", f"C,{YEAR},")


def test_the_command_gives_the_sign_in_words(sheet):
    slow, fast, lost = run_json("clock", sheet)["stations"]
    assert slow["drift_ppm"] == pytest.approx(-0.61 / (61 * 86400) * 1e6)
    assert (slow["station"], slow["source"], slow["leap_seconds"]) == ("A", "gps", 1)
    assert (fast["skew_s"], lost["source"], lost["drift_ppm"]) == (2, "none", None)
    lines = run("clock", sheet).stdout.splitlines()
    assert "slow: 0.6100 s behind UTC, so data move later, and 1 s earlier for leap" in lines[1]
    assert "fast: 2.0000 s ahead of UTC, so data move earlier" in lines[2]


def test_the_command_writes_every_form_and_they_agree(sheet, tmp_path):
    out = tmp_path / "out"
    shown = run_json("clock", sheet, "--out", out)
    names = {path.relative_to(out).as_posix() for path in out.rglob("*.*")}
    assert names == {"clocks.json", "skews.csv", "drift_rates.png"} | {
        name for code in "AB" for name in (f"fdsn/{code}.txt", f"figures/{code}.png")
    }
    again = run_json("clock", out)
    assert (again["stations"], again["warnings"]) == (shown["stations"], [])


def test_the_command_names_a_clock_file_and_converts_it(tmp_path):
    source = clock_file(tmp_path / "c.txt")
    run_json("clock", source, "--station", "XX.A", "--write", tmp_path / "s.csv")
    row = (tmp_path / "s.csv").read_text().splitlines()[1]
    assert row.startswith("XX.A,2020-01-01T00:00:00Z,2021-01-01T00:00:00Z,1.5,")


def test_the_command_refuses_what_would_do_harm_or_nothing(sheet, tmp_path):
    for options, message in (
        (["--write", sheet], "overwrite an input"),
        (["--write", tmp_path / "x.xml"], "--inventory"),
        (["--station", "Z"], "only for A, B, C"),
        (["--column", "skew_s"], "equals sign"),
        (["--date-order", "ydm"], "dmy, mdy or ymd"),
        (["--zero-skew", "maybe"], "lost or measured"),
    ):
        assert message in run_json("clock", sheet, *options, status=2)["error"]


def test_options_reach_the_readers(tmp_path):
    (tmp_path / "s.csv").write_text("id;set;read;lag\nA;01/12/2016;01/02/2017;-620\n")
    named = ("station=id", "sync_time=set", "check_time=read", "skew_s=lag")
    options = [word for pair in named for word in ("--column", pair)]
    options += ["--date-order", "dmy", "--column-unit", "lag=ms"]
    options += ["--opposite-sign", "--no-leaps-in-skews"]
    (clock,) = run_json("clock", tmp_path / "s.csv", *options)["stations"]
    assert (clock["drift_s"], clock["skew_s"]) == (0.62, 1.62)

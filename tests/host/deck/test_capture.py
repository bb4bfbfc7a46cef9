"""The real captures. Their times were read off the sentences themselves."""

from datetime import datetime, timedelta

import pytest

from tests.shared.test_nmea import rmc
from tests.support import run_json


def seconds(first, count):
    start = datetime.fromisoformat(first)
    return [f"{start + timedelta(seconds=n):%Y-%m-%dT%H:%M:%S}Z" for n in range(count)]


@pytest.mark.parametrize(
    ("name", "times", "reason"),
    [
        ("rx210", seconds("2016-04-03T18:41:02", 40), "no_fix"),
        ("gp-320fw-2019-04-06-overflow", seconds("2019-04-06T23:57:24", 20), None),
        ("gp-320fw-2019-04-07-coldboot", seconds("2019-04-07T00:03:45", 1), "bad_checksum"),
        ("mtk-3301", seconds("2008-08-23T08:14:36", 4), "no_fix"),
        (
            "bt451",
            seconds("2009-12-09T15:25:05", 4) + seconds("2009-12-09T14:33:07", 2),
            "off_the_second",
        ),
        ("gr8013-w", seconds("2015-06-19T18:11:41", 3), None),
        ("ublox8-uniqid-monhw", seconds("2024-03-24T20:42:21", 6), None),
        ("haicom-305N", [], "off_the_second"),
        ("hp58534a", [], "no_checksum"),
    ],
)
def test_a_capture_gives_its_valid_seconds_and_no_other(reference, name, times, reason):
    result = run_json("gps", reference / f"gps/{name}.nmea", "--not-before", "2005-01-01")
    assert result["times"] == times
    assert reason in result["rejected"] if reason else not result["rejected"]


def test_an_old_date_moves_on_by_1024_weeks(reference):
    expected = datetime(2015, 6, 19, 18, 11, 41) + timedelta(weeks=1024)
    assert run_json("gps", reference / "gps/gr8013-w.nmea")["times"] == seconds(str(expected), 3)


def test_sentences_with_no_checksum_are_taken_on_request(reference):
    result = run_json(
        "gps", reference / "gps/hp58534a.nmea", "--no-checksums", "--not-before", "2010-01-01"
    )
    assert result["times"] == ["2010-10-25T22:24:49Z"]


def test_a_leap_second_has_its_own_name(tmp_path):
    (tmp_path / "leap").write_bytes(rmc("235959") + rmc("235960") + rmc("000000", "010117")[:-2])
    expected = ["2016-12-31T23:59:59Z", "2016-12-31T23:59:60Z", "2017-01-01T00:00:00Z"]
    assert run_json("gps", tmp_path / "leap")["times"] == expected


def test_a_file_with_no_sentence_is_an_error(tmp_path):
    (tmp_path / "notes").write_text("It costs $5.\n")
    assert "no NMEA sentence" in run_json("gps", tmp_path / "notes", status=2)["error"]

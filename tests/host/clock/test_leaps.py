import hashlib

import pytest

from seatime._times import parse_time
from seatime.clock import Leap, read_leap_table
from seatime.clock._leaps import BUILT_IN
from seatime.errors import InputError


def ntp(date):
    return parse_time(date) // 10**9 + 2_208_988_800


def listing(*more, expires="2031-12-28"):
    """In the IERS layout."""
    times = [
        ntp("1972-01-01"),
        *(leap.time_ns // 10**9 + ntp("1970-01-01") for leap in BUILT_IN.leaps),
    ]
    rows = [(time, 10 + n) for n, time in enumerate(times)] + [(ntp(day), tai) for day, tai in more]
    digits = f"3900000000{ntp(expires)}" + "".join(f"{time}{tai}" for time, tai in rows)
    digest = hashlib.sha1(digits.encode()).digest().hex(" ", 4)
    body = "".join(f"{time}\t{tai}\t# a leap\r\n" for time, tai in rows)
    return f"#\tcomment\r\n#$\t3900000000\r\n#@\t{ntp(expires)}\r\n{body}#h\t{digest}\r\n"


def test_a_newer_list_adds_leap_seconds_of_either_sign(tmp_path):
    (tmp_path / "list").write_bytes(listing(("2029-01-01", 38), ("2031-07-01", 37)).encode())
    table = read_leap_table(tmp_path / "list")
    added = Leap(parse_time("2029-01-01")), Leap(parse_time("2031-07-01"), -1)
    assert (table.leaps, table.expires_ns) == (BUILT_IN.leaps + added, parse_time("2031-12-28"))


def test_the_built_in_table_is_the_one_that_the_iers_publishes():
    from importlib.resources import files

    published = files("hypothesis") / "vendor/leap-seconds.txt"
    if not published.is_file():
        pytest.skip("this release of hypothesis has no copy of the IERS list")
    rows = [line.split() for line in published.read_text().splitlines() if line[:1].isdigit()]
    times = [(int(row[0]) - ntp("1970-01-01")) * 10**9 for row in rows[1:]]
    assert [leap.time_ns for leap in BUILT_IN.leaps] == times


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (listing().replace("\t37\t", "\t38\t"), "hash"),
        (listing().partition(str(ntp("2015-07-01")))[0], "lacks the leap second"),
        (listing(("2029-01-01", 40)), "by one second"),
        ("<html>", "line 1"),
        ("", "no leap seconds"),
    ],
    ids=lambda text: text[-10:],
)
def test_a_bad_list_is_refused(tmp_path, text, cause):
    (tmp_path / "list").write_bytes(text.encode())
    with pytest.raises(InputError, match=cause):
        read_leap_table(tmp_path / "list")

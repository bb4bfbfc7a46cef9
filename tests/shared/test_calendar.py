import calendar as reference
from datetime import UTC, datetime

from hypothesis import given
from hypothesis import strategies as st

from seatime_shared import calendar


@given(st.integers(0, 2**32))
def test_seconds_and_dates_agree_with_the_standard_library(seconds):
    expected = datetime.fromtimestamp(seconds, UTC).timetuple()[:6]
    assert calendar.from_seconds(seconds) == expected
    assert calendar.to_seconds(*expected) == seconds


def test_every_month_has_its_length():
    for year in (2000, 2023, 2024, 2100):
        for month in range(1, 13):
            days = reference.monthrange(year, month)[1]
            assert calendar.is_date(year, month, days)
            assert not calendar.is_date(year, month, days + 1)
            last = calendar.to_seconds(year, month, days, 23, 59, 59)
            assert calendar.from_seconds(last) == (year, month, days, 23, 59, 59)

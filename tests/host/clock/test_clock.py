import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline

from seatime._times import parse_time
from seatime.clock import Clock, Knot, read_clocks
from seatime.errors import InputError
from tests.support import write_sheet

SYNC, CHECK = parse_time("2014-08-22"), parse_time("2015-08-26")
O20 = Clock.from_readings("O20", [(SYNC, 0.0, 0.0), (CHECK, 5.445781, 0.0)])


def test_a_leap_second_is_taken_out_of_the_skew_as_read():
    assert O20.leap_seconds == 1
    assert O20.drift_ppm == pytest.approx(4.445781 / (369 * 86400 + 1) * 1e6, rel=1e-9)
    assert O20.to_utc(CHECK + 5_445_781_000) == CHECK


def test_the_skew_steps_by_a_second_at_the_leap():
    midnight = parse_time("2015-07-01")
    before, after = O20.to_instrument([midnight - 1000, midnight])
    assert (after - before) / 1e9 == pytest.approx(1, abs=1e-5)


@given(st.integers(SYNC, CHECK))
def test_instrument_time_and_utc_are_inverses(utc_ns):
    assert abs(int(O20.to_utc(O20.to_instrument(utc_ns))) - utc_ns) <= 1


def test_a_sheet_gives_measured_and_lost_clocks(tmp_path):
    sheet = write_sheet(tmp_path / "s.csv", "A,2020-01-01,2020-01-11,-0.864", "B,2020-01-01,,NA")
    slow, lost = read_clocks(sheet)
    assert slow.drift_ppm == pytest.approx(-1)
    assert (lost.source, lost.drift_ppm) == ("none", None)


def test_swapped_times_are_refused_with_their_line(tmp_path):
    with pytest.raises(InputError, match=r"s.csv, line 2: .*swapped"):
        read_clocks(write_sheet(tmp_path / "s.csv", "A,2014-10-05,2013-11-05,1"))


def test_a_clock_extended_past_its_last_check_takes_the_later_leap_second():
    later_ns = parse_time("2017-02-01")
    assert O20.extended_to(later_ns).skew_s(later_ns) - O20.drift_s(later_ns) == pytest.approx(2)
    assert O20.extended_to(CHECK + 10**15) == O20


def test_two_close_checks_do_not_set_the_rate_beyond_them():
    readings = [(0, 0.0, 0.0), (10**15, 1.0, 0.0), (10**15 + 10**11, 1.0002, 0.0)]
    clock = Clock.from_readings("A", readings)
    assert clock.drift_s(2 * 10**15) == pytest.approx(2, abs=1e-3)


@given(st.lists(st.tuples(st.integers(1, 10**7), st.floats(-3, 3)), min_size=2, max_size=8))
def test_a_spline_is_scipys_natural_one_and_goes_on_straight(steps):
    times_s, skews_s = np.cumsum([step[0] for step in steps]), [step[1] for step in steps]
    knots = tuple(Knot(int(t) * 10**9, s) for t, s in zip(times_s, skews_s, strict=True))
    spline = CubicSpline(times_s, skews_s, bc_type="natural")
    at_s = np.linspace(times_s[0] - 1000, times_s[-1] + 1000, 50).round()
    inside_s = np.clip(at_s, times_s[0], times_s[-1])
    expected_s = spline(inside_s) + spline(inside_s, 1) * (at_s - inside_s)
    found_s = Clock(station="A", knots=knots, shape="spline").drift_s(at_s.astype(np.int64) * 10**9)
    assert found_s == pytest.approx(expected_s, abs=1e-7 * (1 + np.abs(expected_s).max()))

import pytest

from seatime._times import parse_time
from seatime.clock import clock_options, read_clocks, table_options
from seatime.errors import InputError, collected_warnings
from tests.support import write_sheet

OVER_LEAP = "2016-12-01T00:00:00,2017-01-31T00:00:00"
JANUARY = "2020-01-01T00:00:00,2020-01-31T00:00:00"


@pytest.fixture
def read(tmp_path):
    def clocks_and_warnings(*rows, **options):
        with collected_warnings(lambda _: None) as messages, clock_options(**options):
            return list(read_clocks(write_sheet(tmp_path / "s.csv", *rows))), "\n".join(messages)

    return clocks_and_warnings


def test_the_rhum_rum_table_reads_as_printed(reference):
    with collected_warnings(lambda _: None) as messages:
        clocks = {clock.station: clock for clock in read_clocks(reference / "rhum-rum/skews.csv")}
    assert len(clocks) == 15
    assert [code for code, clock in clocks.items() if not clock.measured] == [
        "RR02",
        "RR04",
        "RR06",
    ]
    assert clocks["RR31"].drift_ppm == pytest.approx(-0.83 / (399 * 86400) * 1e6)
    assert sum("stands in" in message for message in messages) == 2


def test_the_reykjanes_sheet_reads_with_its_columns_named(reference):
    path = reference / "reykjanes/deck_sheet.csv"
    named = {"station": "sensor_code", "check_time": "end_time_recovery"}
    with table_options(columns=named), pytest.raises(InputError, match="'skew_ms' gives 2023"):
        read_clocks(path)
    with (
        collected_warnings(lambda _: None) as messages,
        table_options(columns=named | {"skew_s": "skew_s"}),
    ):
        clocks = {clock.station: clock for clock in read_clocks(path)}
    assert clocks["O20"].knots[-1].skew_s == pytest.approx(4.445781, abs=1e-9)
    assert not clocks["O21"].measured
    assert {code for code in clocks if any(code in text for text in messages)} == {"O14", "O21"}


@pytest.mark.parametrize("in_skews", [True, False])
@pytest.mark.parametrize("in_data", [True, False])
def test_a_leap_second_goes_into_the_data_once(read, in_skews, in_data):
    skew_s = 0.61 + in_skews  # 10 ms a day
    options = {"leaps_in_skews": in_skews, "leaps_in_data": in_data}
    (clock,), _ = read(f"A,{OVER_LEAP},{skew_s}", **options)
    assert clock.skew_s(parse_time("2016-12-11")) == pytest.approx(0.1, abs=1e-6)
    assert clock.skew_s(parse_time("2017-01-20")) == pytest.approx(1.5 - in_data, abs=1e-6)
    assert clock.drift_ppm == pytest.approx(0.61 / (61 * 86400 + 1) * 1e6, rel=1e-9)
    assert clock.leap_seconds == 1


def test_the_opposite_sign_is_turned_before_the_leap_second_comes_out(read):
    (clock,), _ = read(f"A,{OVER_LEAP},-1.61", opposite_sign=True)
    assert clock.knots[-1].skew_s == pytest.approx(0.61)


@pytest.mark.parametrize(
    ("rows", "meaning", "measured"),
    [
        ([f"A,{JANUARY},0", f"B,{JANUARY},0.1"], None, False),
        ([f"A,{OVER_LEAP},0.000"], None, False),
        (["A,2020-01-01,,0"], None, False),
        ([f"A,{JANUARY},0"], None, True),
        ([f"A,{JANUARY},0"], "lost", False),
        ([f"A,{JANUARY},0", f"B,{JANUARY},0.1"], "measured", True),
    ],
)
def test_a_skew_of_exactly_zero(read, rows, meaning, measured):
    clocks, warnings = read(*rows, zero_skew=meaning)
    assert clocks[0].measured == measured
    assert ("A is exactly 0" in warnings) == (meaning is None)


def test_an_ordinary_sheet_gives_no_warning(read):
    assert read(*(f"S{n},{JANUARY},{0.4 * n - 1.1}" for n in range(8)))[1] == ""


@pytest.mark.parametrize(
    "rows",
    [
        [f"A,{JANUARY},670"],
        [f"A,{JANUARY},6.7", *(f"S{n},{JANUARY},0.06" for n in range(5))],
        [f"A,{JANUARY},0.5", "A,2020-01-01T00:00:00,2020-01-31T00:10:00,1.5"],
    ],
)
def test_an_implausible_drift_is_a_warning(read, rows):
    clocks, warnings = read(*rows)
    assert clocks[0].measured
    assert warnings.startswith("A (s.csv)")
    assert "implausible" in warnings


def test_a_date_alone_covers_its_whole_day(read):
    (clock,), warnings = read("A,2020-01-01,2020-01-11,0.864")
    assert clock.span_ns == (parse_time("2020-01-01"), parse_time("2020-01-12T00:00:00.864"))
    assert clock.drift_ppm == pytest.approx(1)
    assert "86.4 ms" in warnings


def test_a_slow_clock_too_holds_until_its_own_midnight(read):
    (clock,), _ = read("A,2020-01-01,2020-12-11,-3")
    assert clock.span_ns[1] == parse_time("2020-12-12")


def test_a_sync_on_the_day_after_a_check_leaves_no_doubt(read):
    (old, new), warnings = read("A,2020-01-01,2020-01-11,0.5", "A,2020-01-12,2020-01-21,0.1")
    assert old.span_ns[1] == new.span_ns[0] == parse_time("2020-01-12")
    assert "neither clock" not in warnings


def test_the_last_day_of_a_lost_clock_is_not_timed_by_the_next(read):
    (_, new), _ = read("A,2020-01-01,2020-01-11,NA", "A,2020-01-11,2020-01-21,0.1")
    assert new.span_ns[0] == parse_time("2020-01-12")


def test_the_day_of_a_turnaround_belongs_to_neither_clock(read):
    (old, new), warnings = read("A,2020-01-01,2020-01-11,0.5", "A,2020-01-11,2020-01-21,0.1")
    assert (old.span_ns[1], new.span_ns[0]) == (parse_time("2020-01-11"), parse_time("2020-01-12"))
    assert "neither clock" in warnings


def test_rows_of_one_sync_are_knots_and_another_sync_is_another_clock(read):
    (first, second), _ = read(
        f"XX.A,{JANUARY},0.3",
        "XX.A,2020-01-01T00:00:00,2020-01-11T00:00:00,0.2",
        f"XX.A,{JANUARY},0.3",
        "XX.A,2020-01-31T01:00:00,,NA",
    )
    assert [knot.skew_s for knot in first.knots] == [0, 0.2, 0.3]
    assert (first.network, first.station, second.measured) == ("XX", "A", False)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["A,,2020-01-01,1"], "no sync_time"),
        (["A,2020-01-01,,1"], "no check_time"),
        (["A,2020-01-01,2020-01-01,1"], "time of day"),
        ([f"A,{JANUARY},-5445781"], "larger than the time"),
        ([f"A,{JANUARY},1e12"], "over a century"),
        ([f"A,{JANUARY},1", f"A,{JANUARY},2"], "line 3: .*another skew"),
        ([f"A,{JANUARY},1", "A,2020-01-20,2020-03-01,2"], "line 3: .*before the check"),
    ],
)
def test_a_row_that_cannot_be_true_is_refused(read, rows, message):
    with pytest.raises(InputError, match=message):
        read(*rows)


def test_skews_that_seem_to_lack_their_leap_second_are_a_warning(read):
    rows = [f"S{n},{OVER_LEAP},{skew_s}" for n, skew_s in enumerate((0.1, -0.2, 0.05))]
    assert "--no-leaps-in-skews" in read(*rows)[1]
    assert read(*rows, leaps_in_skews=True)[1] == ""

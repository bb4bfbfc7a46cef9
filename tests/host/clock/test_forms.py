"""FDSN clock files, saved clocks, and the way from each form to the others."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seatime._times import DAY_NS, parse_time
from seatime.clock import Clock, Knot, Leap, clock_options, read_clocks, write_clocks
from seatime.errors import InputError, SeatimeWarning

LINEAR = """type: piecewise_linear
2016-12-01T00:00:00Z    2016-12-01T00:00:00Z
2017-01-31T00:00:00.61Z 2017-01-31T00:00:00Z  # on deck
"""
VECTORS = ["linear1", "linear2", "cubic", "polynomial"]


@pytest.fixture
def read(tmp_path):
    def clock(text):
        (tmp_path / "c.dat").write_text(text)
        return read_clocks(tmp_path / "c.dat").clocks[0]

    return clock


@pytest.mark.parametrize("suffix", [None, ".json", ".txt", ".csv"])
@pytest.mark.parametrize("name", VECTORS)
def test_the_standards_vectors_match_in_every_form(reference, tmp_path, name, suffix):
    path = reference / "fdsn-drift" / f"clock_correct_{name}.txt"
    (clock,) = read_clocks(path)
    if suffix:
        write_clocks([replace(clock, station="A")], tmp_path / f"c{suffix}")
        (clock,) = read_clocks(tmp_path / f"c{suffix}")
    rows = [line.split() for line in path.with_suffix(".txt.log").read_text().splitlines()[1:]]
    assert len(rows) == 40
    found_s = -clock.skew_s([parse_time(row[1]) for row in rows])
    rounding_s = 5.1e-5 + 2e-5 * (suffix == ".csv")  # the vectors are in units of 0.1 ms
    assert found_s == pytest.approx([float(row[3]) for row in rows], abs=rounding_s)


def test_a_clock_file_is_corrected_for_leap_seconds_and_the_data_are_not(read):
    clock = read(LINEAR)
    assert (clock.station, clock.leap_seconds) == ("", 1)
    assert clock.to_utc(parse_time("2017-01-31T00:00:01.61")) == parse_time("2017-01-31")
    with clock_options(leaps_in_skews=True):
        assert read(LINEAR).knots[-1].skew_s == pytest.approx(-0.39)


def test_a_comment_names_the_station(read):
    assert read("# Station: YV.RR28\n" + LINEAR).name == "YV.RR28"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LINEAR.replace("piecewise_linear", "quadratic"), "line 1: the type 'quadratic'"),
        (LINEAR.replace("piecewise_linear", "polynomial"), "line 1: the type"),
        (LINEAR.replace("piecewise_linear", "polynomial 0 nan"), "not a number"),
        (LINEAR.partition("\n")[2], "type: piecewise_linear"),
        (LINEAR.replace("# on deck", "deck"), "line 3: expected"),
        (LINEAR.replace("01-31T00:00:00Z", "01-32T00:00:00Z"), "line 3: .*not a time"),
        (LINEAR.replace("2017-01-31", "2015-01-31"), "line 3: .*does not follow"),
        (LINEAR.rpartition("2017-01-31T00:00:00.61Z")[0], "two syncs"),
        (LINEAR.replace("piecewise_linear", "polynomial 0 -1.157e-7"), "opposite sign"),
    ],
)
def test_a_bad_clock_file_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


START = parse_time("2015-01-01")
readings = st.lists(
    st.tuples(st.integers(1, 900), st.integers(-3 * 10**6, 3 * 10**6).filter(bool)),
    min_size=1,
    max_size=5,
    unique_by=lambda reading: reading[0],
)


@given(
    readings=readings,
    suffix=st.sampled_from([".json", ".txt", ".csv"]),
    source=st.sampled_from(["gps", "noise", "combined"]),
)
def test_a_clock_comes_back_from_each_form(tmp_path_factory, readings, suffix, source):
    read = [(START, 2e-5, 1e-6), *((START + day * DAY_NS, us / 1e6, 1e-6) for day, us in readings)]
    path = tmp_path_factory.getbasetemp() / f"clock{suffix}"
    write_clocks([Clock.from_readings("XX.A", read, source=source)], path)
    (clock,) = read_clocks(path)
    assert (clock.name, clock.source) == ("XX.A", source)
    for utc_ns, skew_s, _ in read:
        assert abs(clock.to_instrument(utc_ns) - utc_ns - skew_s * 1e9) < 2


FULL = Clock(
    station="A",
    network="XX",
    source="teleseismic",
    knots=(Knot(1, 0.1, 0.01), Knot(10**18 + 1, 1 / 3, 0.2, True)),
    leaps=(Leap(9 * 10**17, -1),),
    shape="polynomial",
    coefficients=(0.1, 1 / 7e9),
    fractions=(Knot(2 * 10**18, -0.25, 1e-6),),
    origin="P arrivals",
    leaps_in_data=(Leap(8 * 10**17),),
    holds_ns=(0, 11 * 10**17),
)


def test_the_saved_form_keeps_everything(tmp_path):
    clocks = [FULL, Clock(station="B", source="none")]
    write_clocks(clocks, tmp_path / "c.json")
    assert list(read_clocks(tmp_path / "c.json")) == clocks


def test_version_1_of_the_saved_form_opens(read):
    clock = read("""{"format": "seatime clocks", "version": 1, "clocks": [{
        "station": "A", "network": null, "source": "noise", "origin": "", "shape": "linear",
        "coefficients": [], "fractions": [], "leaps_in_data": [], "holds": null,
        "leaps": [{"time": "2017-01-01T00:00:00Z", "step": 1}],
        "knots": [
          {"instrument_time": "2016-12-01T00:00:00Z", "drift_s": 0, "sigma_s": null,
           "modelled": false},
          {"instrument_time": "2017-01-31T00:00:00Z", "drift_s": 0.5, "sigma_s": 0.1,
           "modelled": false}
        ]}]}""")
    assert clock.skew_s(parse_time("2017-01-31")) == 1.5
    assert np.isnan(clock.knots[0].sigma_s)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text.replace('"version": 2', '"version": 3'), "newer seatime"),
        (lambda text: text[:-40], "not a whole file"),
        (lambda text: text.replace('"leaps":', '"l":'), "'leaps' is missing"),
        (lambda text: text.replace("teleseismic", "guess"), "unknown source"),
        (lambda text: json.dumps({"name": "else"}), "not a log, a skew sheet"),
    ],
)
def test_a_bad_saved_file_is_refused(read, tmp_path, change, message):
    write_clocks([FULL], tmp_path / "c.json")
    with pytest.raises(InputError, match=message):
        read(change((tmp_path / "c.json").read_text()))


def test_a_form_that_cannot_hold_the_clocks_says_so(read, tmp_path):
    for clocks, name, message in (
        ([FULL, FULL], "c.txt", "holds one clock"),
        ([Clock(station="B", source="none")], "c.txt", "no measured drift"),
        ([read(LINEAR)], "c.csv", "names no station"),
        ([FULL], "c.doc", "end the name in"),
    ):
        with pytest.raises(InputError, match=message):
            write_clocks(clocks, tmp_path / name)
        assert not (tmp_path / name).exists()
    with pytest.warns(SeatimeWarning, match="--leaps-in-data"):
        write_clocks([read(LINEAR).with_leaps_in_data()], tmp_path / "c.txt")

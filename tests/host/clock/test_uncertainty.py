"""A clock's uncertainty at every instant, and where it goes."""

import json
from dataclasses import replace

import numpy as np
import pytest

from seatime._times import DAY_NS, HOUR_NS, SECOND_NS, parse_time
from seatime.clock import Clock, Knot, Spread, Step, read_clocks, write_clocks
from tests.host.recording.records import by_libmseed
from tests.support import make_trace, run, run_json, write_sheet

SYNC = parse_time("2021-01-01")
MIDDLE, END = SYNC + 182 * DAY_NS + 15 * HOUR_NS, SYNC + 365 * DAY_NS + 6 * HOUR_NS
ROW = "A,2021-01-01T00:00:00,2022-01-01T06:00:00,2.0"


def stepped():
    """On UTC until noon of day 10, and then 5 s ahead. The step is known to two hours."""
    at_ns = SYNC + 10 * DAY_NS + 12 * HOUR_NS
    knots = [(SYNC, 0), (at_ns - 5 * SECOND_NS, 0), (at_ns + 5 * SECOND_NS, 5), (END, 5)]
    return Clock(
        station="A",
        source="noise",
        knots=tuple(Knot(*knot, 0.02, True) for knot in knots),
        band=(Spread(SYNC, 0.02, 0.01), Spread(END, 0.04, 0.01)),
        steps=(Step(at_ns, 5.0, (at_ns - HOUR_NS, at_ns + HOUR_NS)),),
    )


@pytest.mark.parametrize(
    ("options", "sigma_s"),
    [((), 0.394), (("--ageing", "DS3231"), 3.94), (("--ageing", "A=0.01", "--ageing", 5), 0.0394)],
)
def test_between_two_skews_the_ageing_gives_the_uncertainty(tmp_path, options, sigma_s):
    (found,) = run_json("clock", write_sheet(tmp_path / "s.csv", ROW), *options)["stations"]
    assert found["largest_sigma_s"] == pytest.approx(sigma_s, rel=0.01)  # a T² / 8
    assert found["ageing_assumed"] == (not options)


def test_the_assumption_is_named_and_a_sheet_may_state_the_kind(tmp_path):
    assert "assumes an ageing of 0.1" in run("clock", write_sheet(tmp_path / "s.csv", ROW)).stdout
    sheet = tmp_path / "kinds.csv"
    sheet.write_text(f"station,sync_time,check_time,skew_s,ageing\n{ROW},atomic\n")
    (clock,) = read_clocks(sheet)
    assert clock.sigma_s([SYNC, MIDDLE]) == pytest.approx([0.001, np.hypot(0.001, 0.00394)], 0.01)
    assert "neither a number" in run_json("clock", sheet, "--ageing", "good", status=2)["error"]


def test_a_check_on_the_way_quarters_it_and_it_grows_past_the_last_check():
    clock = Clock.from_readings("A", [(SYNC, 0, 0), (MIDDLE, 1, 0), (END, 2, 0)])
    assert clock.sigma_s((SYNC + MIDDLE) // 2) == pytest.approx(0.394 / 4, rel=0.01)
    assert clock.sigma_s(2 * END - SYNC) == pytest.approx(0.394 * 8, rel=0.01)


def test_an_estimate_from_a_form_with_no_sigmas_claims_none(tmp_path):
    write_clocks([stepped()], tmp_path / "a.txt")
    (clock,) = read_clocks(tmp_path / "a.txt")
    assert clock.source == "noise" and np.isnan(clock.sigma_s(MIDDLE))


def test_the_band_and_the_steps_are_saved_and_a_step_can_be_undone(tmp_path):
    write_clocks([stepped()], tmp_path / "clocks.json")
    (clock,) = read_clocks(tmp_path / "clocks.json")
    assert clock == stepped()
    stamps_ns = clock.steps[0].instrument_ns + np.arange(-9, 10) * SECOND_NS
    assert clock.to_instrument(clock.to_utc(stamps_ns)) == pytest.approx(stamps_ns, abs=10)
    assert clock.sigma_s([MIDDLE, stamps_ns[0]]) == pytest.approx([0.03, 2.5], rel=0.01)


@pytest.mark.parametrize("form", ["mseed2", "mseed3"])
@pytest.mark.parametrize("dispute", ["", "The noise says otherwise."])
def test_records_in_doubt_are_marked(tmp_path, form, dispute):
    write_clocks([replace(stepped(), dispute=dispute)], tmp_path / "clocks.json")
    (tmp_path / "raw").mkdir()
    for hour in (9, 12, 15):
        trace = make_trace(np.arange(50, dtype="i4"), f"2021-01-11T{hour:02}:10")
        trace.write(tmp_path / f"raw/{hour}.mseed")
    how = "--clock", tmp_path / "clocks.json", "--out", tmp_path / "out", "--format", form
    run_json("correct", tmp_path / "raw", *how, "--jobs", 1)
    for hour in (9, 12, 15):
        (path,) = (tmp_path / "out").glob(f"{hour}.*")
        ((flags, extra),) = by_libmseed(path, "flags", "extra")
        assert bool(flags & 0x02) == (hour == 12 or bool(dispute))  # libmseed gives either so
        if form == "mseed3":
            error_s = json.loads(extra)["FDSN"]["Time"]["MaxEstimatedError"]
            assert error_s == pytest.approx(2.5 if hour == 12 else 0.0206, rel=0.01)

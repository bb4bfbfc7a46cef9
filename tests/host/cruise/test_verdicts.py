"""What a reader is told first: the verdict on each station, and what needs attention."""

from dataclasses import replace

import pytest

from seatime._times import DAY_NS, HOUR_NS
from seatime.cli._common._cruise import cruise_result
from seatime.clock import Clock, Spread, Step
from seatime.cruise import _process, process
from seatime.cruise._config import Cruise
from seatime.cruise._verdicts._timing import judge
from seatime.drift import SolvedClock
from seatime.errors import warn
from seatime.report import ranked
from tests.support import write_sheet

CRUISE = Cruise.model_construct(name="Made", data=())
YEAR_NS = round(365.25 * DAY_NS)
LINE = Clock.from_readings("A", [(0, 0.0, 0.0), (YEAR_NS, 2.0, 0.0)])
LOST = Clock.from_readings("A", [(0, 0.0, 0.0)])


def judged(clock, stated=LINE, span_ns=(0, YEAR_NS), **more):
    names = {"name": "A", "station": "A", "network": None}
    one = SolvedClock(**names, span_ns=span_ns, stated=stated, clock=clock, **more)
    return judge(one, False, CRUISE)


def test_the_worst_of_a_gps_line_is_the_bend_that_ageing_may_make_within_the_data():
    # A rate that changes by a in a time T bends a clock by a t (T − t) / 2T.
    whole, first_tenth = (judged(LINE, span_ns=(0, YEAR_NS // n))[0] for n in (1, 10))
    assert (whole.status, whole.evidence) == ("unchecked", "2 GPS readings.")
    assert whole.worst_sigma_s == pytest.approx(0.1e-6 * YEAR_NS / 1e9 / 8, rel=0.01)
    assert first_tenth.worst_sigma_s == pytest.approx(0.36 * whole.worst_sigma_s, rel=0.01)
    assert [one.size for one in judged(LINE)[1]] == [whole.worst_sigma_s]
    assert "extrapolated" in judged(LINE, span_ns=(0, YEAR_NS + 9 * DAY_NS))[0].accuracy


def test_steps_and_a_loss_of_track_make_a_verdict_doubtful_and_come_first():
    band = Spread(0, 0.05), Spread(YEAR_NS, 0.05)
    steps = [
        Step(n * DAY_NS, s, (n * DAY_NS, n * DAY_NS + 6 * HOUR_NS)) for n, s in ((9, 1), (70, -58))
    ]
    stepped = replace(LINE, source="noise", band=band, steps=tuple(steps))
    timing, concerns = judged(stepped, LOST)
    assert (timing.status, timing.fine) == ("doubtful in part", False)
    assert (timing.worst_sigma_s, timing.questionable_days, timing.questionable_s) == (
        0.05,
        0.5,
        58,
    )
    concerns += judged(LOST, LOST, reason="its skew was lost.")[1]
    assert [one.shown_size for one in ranked(concerns)] == [58, None, 1, 0.05]
    timing, concerns = judged(replace(stepped, doubts_ns=((60 * DAY_NS, YEAR_NS),)), LOST)
    assert (timing.questionable_days, timing.questionable_s) == (0.25 + 305.25, None)
    assert ranked(concerns)[0].topic == "Track lost"


def test_the_summary_and_the_terminal_hide_nothing_about_time(small, monkeypatch):
    def warning(_):
        warn("No channel fits quality.channels.")
        warn(f"{small.parent / 'raw/A.mseed'}: 1 time tear(s), where the time jumps: -3600.000 s.")
        for number in range(120):
            warn(f"The clock of S{number} names no network.")

    monkeypatch.setattr(_process, "draw_all", lambda *_: {})
    monkeypatch.setattr(_process, "process_floats", warning)
    write_sheet(small.parent / "skews.csv", "A,2021-06-01,2021-06-11,0.864", "B,2021-06-01,,NA")
    summary = process(small, small.parent / "out")
    first, second, *rest = summary["attention"]
    assert [(one["station"], one["size_s"]) for one in (first, second)] == [
        ("A", 3600),
        ("B", None),
    ]
    # Two warnings are the run's own: the sheet has no times of day, and there are no positions.
    assert [one["harm"] for one in rest] == ["time"] * 121 + ["data", "other", "other"]
    assert [row["timing"]["status"] for row in summary["stations"]] == ["see warning", "not timed"]
    assert summary["stations"][0]["percent"] == pytest.approx(100 * 3 / 240, rel=0.01)
    text = cruise_result(summary | {"stations": summary["stations"] * 60}).text
    assert (text.count("names no network"), text.count("not timed ")) == (120, 60)


def test_an_implausible_skew_spoils_the_verdict_of_its_own_station(small, monkeypatch):
    monkeypatch.setattr(_process, "draw_all", lambda *_: {})
    rows = "A,2021-06-01,2021-06-11,0.1", "B,2021-06-01,2021-06-11,-20"
    write_sheet(small.parent / "skews.csv", *rows)
    first, second = (row["timing"] for row in process(small, small.parent / "out")["stations"])
    assert (first["status"], second["status"]) == ("unchecked", "see warning")

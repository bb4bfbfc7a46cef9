"""Reading logs. The fixture was written by format version 1, and must never be regenerated."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from seatime import deck
from seatime._times import parse_time
from seatime.clock import read_clocks, read_log
from seatime.clock._formats._log import parse_log
from seatime_shared import record
from seatime_shared.record import Record
from tests.support import run_json

DECK_V1 = Path(__file__).parents[2] / "fixtures/deck-v1"
LOG_V1 = DECK_V1 / "XX.V1_73696d0000000001.stlog"


def test_a_version_1_log_is_read_whole():
    """The expected values are the truth of the simulator that made it."""
    result = run_json("log", LOG_V1)
    by_kind = {entry["kind"]: entry for entry in result["records"]}
    assert (len(result["records"]), result["damaged"]) == (23, 0)
    assert set(by_kind) == {
        *("boot", "health", "clock_set", "sync", "level", "glitch", "low_battery", "battery_ok"),
        *("fault", "skew", "clock_lost", "offset", "refused"),
    }
    level_ns = parse_time("2016-12-30T00:17:09.422721Z") + 467_121
    assert parse_time(by_kind["level"]["instrument_time"]) == pytest.approx(level_ns, abs=1e5)
    assert by_kind["skew"]["skew_s"] == pytest.approx(1.1733454, abs=1e-5)
    assert by_kind["low_battery"]["battery_v"] == pytest.approx(7.5, abs=0.01)


@pytest.mark.parametrize("source", [DECK_V1, LOG_V1, DECK_V1 / "journal"], ids=lambda p: p.name)
def test_a_version_1_deck_folder_gives_its_clock(source):
    (clock,) = read_clocks(source)
    assert (clock.station, clock.leap_seconds) == ("V1", 1)
    assert clock.drift_ppm == pytest.approx(0.5, abs=1e-4)


def test_a_version_1_deck_folder_gives_its_table():
    (row,) = deck.cruise_table(DECK_V1)
    assert (row.station, row.state, row.log) == ("V1", "checked", LOG_V1.name)


@given(st.integers(0, 98), st.integers(1, 60), st.sampled_from([0x00, 0xFF, 0xA5]))
def test_a_wiped_stretch_is_counted_in_records(first, count, filler):
    count = min(count, 99 - first)
    blobs = [Record(record.HEALTH, n, 1_600_000_000 + n, bytes(4)).encode() for n in range(100)]
    blobs[first : first + count] = [bytes([filler]) * 20] * count
    log = parse_log(b"".join(blobs))
    assert (len(log.records), log.damaged) == (100 - count, count)


def test_a_stretch_that_is_gone_altogether_is_counted_in_records():
    data = b"".join(Record(record.HEALTH, n, 1_600_000_000, bytes(4)).encode() for n in range(100))
    log = parse_log(data[:205] + data[1005:])
    assert (len(log.records), log.damaged) == (59, 41)


def test_records_of_a_later_release_are_kept(tmp_path):
    later = [Record(200, 23, 1_500_000_000, b"\x01\x02"), Record(record.SKEW, 24, 0, b"\xff", 1, 2)]
    (tmp_path / "a.stlog").write_bytes(LOG_V1.read_bytes() + b"".join(r.encode() for r in later))
    log = read_log(tmp_path / "a.stlog")
    kept = [(e["kind"], e["code"], e["version"], e["payload"]) for e in log.entries()[-2:]]
    assert (kept, log.damaged) == ([("unknown", 200, 1, "0102"), ("unknown", 4, 2, "ff")], 0)

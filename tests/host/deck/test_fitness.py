from types import SimpleNamespace

import pytest

from seatime import deck
from tests.device.story import on_micropython, play, refusal
from tests.support import DAY_S, run, run_json


def failed(result):
    return [check["name"] for check in result["checks"] if not check["ok"]]


def test_arm_says_go_only_when_all_is_done(launch, tmp_path):
    instrument = launch()
    arm = "arm", "--port", instrument.port
    assert failed(run_json(*arm, status=1)) == ["synced", "checked"]
    deck.sync(instrument.port, "XX.A", tmp_path)
    assert failed(run_json(*arm, status=1)) == ["checked"]
    deck.check(instrument.port, tmp_path)
    assert run_json(*arm, "--deck", tmp_path / "spare")["go"]
    assert len(list((tmp_path / "spare/journal").glob("*.json"))) == 2
    assert failed(run_json(*arm, "--days", 2000, status=1)) == ["space"]
    play(instrument, "battery 10.5", f"wait {2 * DAY_S}")
    assert failed(run_json(*arm, status=1)) == ["checked", "battery"]
    assert run(*arm).stdout.endswith("A: NO-GO\n")


def test_a_sound_board_passes_its_selftest_before_any_sync(launch):
    result = run_json("selftest", "--port", launch().port)
    details = {check["name"]: check["detail"] for check in result["checks"]}
    jitter_us = float(details["gps_pulses"].split("jitter ")[1].split()[0])
    assert result["passed"]
    assert jitter_us == pytest.approx(10 / 12**0.5, abs=1.5)  # the latency is even over 10 µs


@on_micropython
@pytest.mark.parametrize(
    ("fault", "names"),
    [
        ("gps pulses noisy", ["gps_pulses"]),
        ("gps pulses off", ["gps", "gps_pulses"]),
        ("clock-pulses off", ["clock_pulses"]),
        ("clock-bus off", ["clock", "clock_pulses", "faults"]),
        ("battery 0", ["battery"]),
    ],
)
def test_the_selftest_names_the_wire(launch, fault, names):
    instrument = launch()
    instrument.control(fault)
    assert failed(run_json("selftest", "--port", instrument.port, status=1)) == names


@on_micropython
def test_ports_asks_only_micropython_boards(launch, tmp_path, monkeypatch):
    board, gear = launch(), launch()
    deck.sync(board.port, "XX.A", tmp_path)
    listed = [
        SimpleNamespace(device=board.port, description="Pico", vid=0x2E8A),
        SimpleNamespace(device=gear.port, description="winch", vid=0x0403),
    ]
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: listed)
    before = gear.control("cable")["line_bytes"]
    found = {row["port"]: row for row in run_json("ports", "--port", tmp_path / "tty")["ports"]}
    assert (found[board.port]["station"], found[gear.port]["note"]) == ("A", "not asked")
    assert "no such port" in found[str(tmp_path / "tty")]["note"]
    assert gear.control("cable")["line_bytes"] == before


@on_micropython
def test_after_a_check_that_disagrees_arm_asks_for_a_new_sync(launch, tmp_path):
    instrument = launch()
    for line in "gps leap-report off", "gps cold 700":
        instrument.control(line)
    deck.sync(instrument.port, "XX.A", tmp_path)
    deck.check(instrument.port, tmp_path)
    instrument.control("wait 1300")
    assert "Check again now" in str(deck.arm(instrument.port).findings)
    assert "further from GPS" in refusal(deck.check, instrument.port, tmp_path)
    assert "Leave the receiver on, and sync again" in str(deck.arm(instrument.port).findings)

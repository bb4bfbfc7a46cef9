import socket
import subprocess
import sys

import pytest
import serial

from seatime.clock import read_clocks
from seatime.deck import _link
from tests.support import DAY_S, run, run_json


def test_the_deck_sequence(launch, tmp_path):
    instrument = launch(drift_ppm=0.3)
    port, where = ("--port", instrument.port), ("--deck", tmp_path / "deck")
    fresh = run_json("status", *port)
    assert (fresh["station"], fresh["instrument_time"], fresh["gps"]) == (None, None, "fix")
    run_json("sync", *port, *where, "--station", "YV.RR28")
    instrument.control(f"wait {30 * DAY_S}")
    assert run_json("check", *port, *where)["drift_ppm"] == pytest.approx(0.3, abs=1e-4)
    (journalled,) = read_clocks(tmp_path / "deck")
    pulled = run_json("pull", *port, *where)
    assert run_json("pull", *port, *where) == pulled
    log = run_json("log", pulled["file"])
    assert (len(log["records"]), log["damaged"]) == (pulled["records"], 0)
    assert {"boot", "sync", "skew", "health"} <= {entry["kind"] for entry in log["records"]}
    assert list(read_clocks(pulled["file"])) == [journalled]
    assert run_json("status", *port)["station"] == "RR28"


def test_without_a_fix_there_is_no_sync(launch, tmp_path):
    instrument = launch()
    instrument.control("gps off")
    result = run("sync", "--port", instrument.port, "--station", "XX.A", "--deck", tmp_path)
    assert result.exit_code == 1
    assert "no GPS fix within 120 s" in result.stderr


def test_a_missing_port_is_named(tmp_path):
    assert "no such port" in run_json("status", "--port", tmp_path / "tty", status=1)["error"]


def test_a_busy_port_is_named(launch):
    port = launch().port
    with serial.Serial(port, exclusive=True):
        assert "busy" in run_json("status", "--port", port, status=1)["error"]


def test_a_silent_port_times_out(monkeypatch):
    monkeypatch.setattr(_link, "SILENCE_S", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = f"socket://127.0.0.1:{server.getsockname()[1]}"
        assert "no answer" in run_json("status", "--port", port, status=1)["error"]


def test_deck_commands_load_no_heavy_library():
    code = "import sys, seatime.cli._sync; from seatime.deck import *; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "seatime.deck" in loaded.split()
    assert not {"numpy", "obspy", "scipy", "matplotlib", "mpremote"} & set(loaded.split())

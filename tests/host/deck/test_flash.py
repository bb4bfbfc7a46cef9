import contextlib
import os
import subprocess
import sys
from pathlib import Path

import pytest
import serial

from seatime import __version__, deck
from seatime.deck import _board, _flash
from tests.device.story import logged, needs_micropython, on_micropython, refusal
from tests.support import run_json

MICROPYTHON = [sys.executable, "-c", "import micropython_unix as m; m.main()"]


@pytest.fixture(autouse=True)
def _short_wait(monkeypatch):
    monkeypatch.setattr(_flash, "_FIRMWARE_ANSWER_S", 1.0)


@contextlib.contextmanager
def plain_repl(folder):
    """The interpreter's own prompt, on a pseudo-terminal."""
    import tty

    near, far = os.openpty()
    tty.setraw(far)
    with subprocess.Popen(MICROPYTHON, stdin=near, stdout=near, stderr=near, cwd=folder) as process:
        try:
            yield os.ttyname(far)
        finally:
            process.kill()
            os.close(near)
            os.close(far)


@needs_micropython
def test_a_plain_interpreter_gets_mpy_files_that_it_can_import(tmp_path):
    (tmp_path / "clock.log").write_bytes(b"precious")
    (tmp_path / "seatime_shared").mkdir()
    (tmp_path / "seatime_shared/record.py").write_text("raise SystemExit('stale')")
    with plain_repl(tmp_path) as port:
        result = run_json("flash", "--port", port)
        assert run_json("flash", "--port", port) == result
    on_board = {p.relative_to(tmp_path).as_posix() for p in tmp_path.rglob("*") if p.is_file()}
    assert on_board == {*result["files"], "clock.log"}
    assert (result["version"], (tmp_path / "clock.log").read_bytes()) == (__version__, b"precious")
    code = "from seatime_shared import record; print(record.__file__)"
    ran = subprocess.run([*MICROPYTHON, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert ran.stdout.strip() == "seatime_shared/record.mpy"


def test_a_running_instrument_keeps_its_log_and_takes_a_configuration(launch, runtime, tmp_path):
    instrument = launch(drift_ppm=1)
    deck.sync(instrument.port, "XX.A", tmp_path)
    before = logged(instrument, tmp_path)
    (tmp_path / "board.json").write_text('{"health_interval_s": 60}')
    result = run_json("flash", "--port", instrument.port, "--config", tmp_path / "board.json")
    assert result["compiled"] == (runtime == "micropython")
    instrument.control("wait 6000")
    assert logged(instrument, tmp_path)[: len(before)] == before
    assert len(logged(instrument, tmp_path, "health")) == pytest.approx(102, abs=1)
    assert deck.check(instrument.port, tmp_path).drift_ppm == pytest.approx(1, abs=0.01)


@on_micropython
def test_as_source_the_firmware_still_fits_the_heap(launch, tmp_path):
    instrument = launch(drift_ppm=1)
    assert not deck.flash(instrument.port, source=True).compiled
    assert deck.selftest(instrument.port).ok
    deck.sync(instrument.port, "XX.A", tmp_path)
    instrument.control("wait 10000")
    assert deck.check(instrument.port, tmp_path).drift_ppm == pytest.approx(1, abs=0.01)


def test_a_board_of_another_mpy_version_gets_source():
    assert all(name.endswith(".py") for name in _flash._firmware(0x0205))
    assert all(name.endswith(".mpy") for name in _flash._firmware(0x1306))


@on_micropython
def test_a_file_that_reads_back_wrong_leaves_the_old_firmware(launch, monkeypatch):
    instrument = launch()
    encode = _board.b2a_base64
    monkeypatch.setattr(_board, "b2a_base64", lambda data: encode(data[::-1]))
    assert "does not read back" in refusal(deck.flash, instrument.port)
    assert deck.status(instrument.port).gps == "fix"


@on_micropython
def test_a_full_flash_is_named_and_leaves_the_old_firmware(launch):
    instrument = launch()
    instrument.control("fill 40000")
    free = deck.status(instrument.port).log_free_bytes
    assert "flash is full" in refusal(deck.flash, instrument.port)
    assert deck.status(instrument.port).log_free_bytes >= free - 8192


@on_micropython
def test_a_loggers_main_is_kept_unless_it_is_to_be_replaced(launch):
    instrument = launch(main=Path(__file__).parents[3] / "examples/logger.py", socket=True)
    kept = run_json("flash", "--port", instrument.port)
    assert "main.py" not in kept["files"]
    assert "--replace-main" in kept["warnings"][0]
    assert "main.py" in run_json("flash", "--port", instrument.port, "--replace-main")["files"]


@pytest.mark.parametrize("text", ['{"pps_pin": "2"}', '{"pps": 2}', "[1]", "{"])
def test_a_bad_configuration_never_reaches_the_board(tmp_path, text):
    (tmp_path / "board.json").write_text(text)
    result = run_json(
        "flash", "--port", tmp_path / "tty", "--config", tmp_path / "board.json", status=2
    )
    assert "board.json" in result["error"]


@on_micropython
def test_ctrl_c_stops_the_firmware_only_just_after_an_unlock(launch):
    instrument = launch()
    for wait_s, stops in ((11, False), (0, True)):
        run_json("unlock", "--port", instrument.port)
        instrument.control(f"wait {wait_s}")
        with serial.Serial(instrument.port, timeout=5 if stops else 0.3) as line:
            line.write(b"\x03")
            assert line.read_until(b">>> ").endswith(b">>> ") == stops

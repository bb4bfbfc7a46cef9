import json
import struct
import subprocess
import sys

import pytest

from seatime import deck
from seatime_sim import SimulatorError
from tests.support import DAY_S, run_json


def test_the_command_serves_a_port_and_answers_each_control_line(tmp_path):
    command = [sys.executable, "-m", "seatime", "sim", "--state", tmp_path / "state"]
    command += ["--start", "2020-01-01", "--drift-ppm", "0.5"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as sim:
        port = json.loads(sim.stdout.readline())["port"]
        run_json("sync", "--port", port, "--station", "XX.A", "--deck", tmp_path / "deck")
        output = sim.communicate(f"truth\nwait {2 * DAY_S}\nfly\nquit\n")[0]
    before, after, mistake, _ = map(json.loads, output.splitlines())
    assert after["utc"].startswith("2020-01-03T00:00")
    assert after["true_skew_s"] - before["true_skew_s"] == pytest.approx(0.0864, abs=1e-7)
    assert "wait SECONDS" in mistake["error"]
    assert sim.returncode == 0


def test_a_state_folder_keeps_the_flash_and_the_clock(launch, tmp_path):
    first = launch("kept", drift_ppm=0.25)
    deck.sync(first.port, "XX.A", tmp_path)
    first.control(f"wait {DAY_S}")
    first.close()
    reading = deck.check(launch("kept", socket=True).port, tmp_path)
    assert reading.drift_ppm == pytest.approx(0.25, abs=1e-3)


def test_the_rate_follows_temperature(launch):
    instrument = launch(drift_ppm=0.1, ppm_per_c=0.02)
    before = instrument.control("temperature 2")["true_skew_s"]
    gain_s = instrument.control("wait 100000")["true_skew_s"] - before
    assert gain_s == pytest.approx((0.1 - 18 * 0.02) * 0.1, abs=1e-6)


def test_the_firmware_has_128_kb_and_leaves_room(launch, runtime):
    free = launch().control("board")["free_heap_bytes"]
    assert 30_000 < free < 128 * 1024 if runtime == "micropython" else free is None


def test_a_file_that_is_no_capture_is_refused(launch, tmp_path):
    (tmp_path / "notes.txt").write_text("nothing here")
    with pytest.raises(SimulatorError, match="NMEA"):
        launch(nmea=tmp_path / "notes.txt")


def uf2_block(address, count, family=0xE48BFF56):
    head = struct.pack("<8I", 0x0A324655, 0x9E5D5157, 0x2000, address, 256, 0, count, family)
    return head + bytes(476) + struct.pack("<I", 0x0AB16F30)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"<html>", "not a UF2"),
        (uf2_block(0x10000000, 2), "not whole"),
        (uf2_block(0x10000000, 1)[:300], "not whole"),
        (uf2_block(0x10000000, 1, family=0xE48BFF59), "no program for an RP2040"),
        (uf2_block(0x20000000, 1), "no program for an RP2040"),
    ],
    ids=["page", "short", "cut", "rp2350", "ram"],
)
def test_a_bad_image_is_named(tmp_path, data, words):
    (tmp_path / "image.uf2").write_bytes(data)
    answer = run_json("sim", "--state", tmp_path, "--image", tmp_path / "image.uf2", status=2)
    assert words in answer["error"]

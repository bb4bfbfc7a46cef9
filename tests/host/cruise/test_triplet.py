"""`process` applies the skews that a triplet measures between its own sensors."""

import csv

import numpy as np
import pytest

from seatime.clock import read_clocks
from seatime.cruise import _process, process
from tests.host.bearing import scenes
from tests.host.bearing.scenes import LEEUWIN, START, passing_sounds, turn
from tests.support import write_sheet

AZIMUTHS = np.arange(30) * 137.5 % 360
EVERY_S, SPAN_S = 8 * 86400, 240 * 86400
SYNC, CHECK = START - EVERY_S / 2, START - EVERY_S / 2 + SPAN_S
LAST_S = np.array([0.4, 1.9, -0.8])
CRUISE = """name = "Triplet"
data = '{}'
stations = '{}'
{}
correct = {{ write = false }}
quality = {{ ppsd = false, availability = false }}
[[array]]
name = "T"
stations = ["H01W1", "H01W2", "H01W3"]
bands_hz = [[3, 15]]
"""


def true_s(since_s):
    """The second clock bends by 0.3 s, which alone would turn a bearing by up to 15°."""
    share = (since_s + EVERY_S / 2) / SPAN_S
    return LAST_S * share + np.array([0, 1.2, 0]) * share * (1 - share)


@pytest.mark.parametrize("sheet", ["none", "one lost", "whole"])
def test_bearings_and_clocks_follow_the_triplets_own_skews(tmp_path, monkeypatch, sheet):
    monkeypatch.setattr(_process, "draw_all", lambda *_: {})
    stream = passing_sounds(LEEUWIN, AZIMUTHS, true_s, every_s=EVERY_S)
    data, _, table = scenes.write(tmp_path, LEEUWIN, stream)
    rows = [f"{code},{SYNC},{CHECK},{skew_s}" for code, skew_s in zip(LEEUWIN, LAST_S, strict=True)]
    rows[1] = f"H01W2,{SYNC},,NA" if sheet == "one lost" else rows[1]
    clock = "" if sheet == "none" else f"clock = '{write_sheet(tmp_path / 'skews.csv', *rows)}'"
    (tmp_path / "cruise.toml").write_text(CRUISE.format(data, table, clock))
    summary = process(tmp_path / "cruise.toml", tmp_path / "out")
    assert summary["failed"] == []
    assert not [text for text in summary["warnings"] if "in doubt" in text]
    events = csv.DictReader((tmp_path / "out/bearings/T/events.csv").read_text().splitlines())
    assert np.abs(turn([float(e["back_azimuth_deg"]) for e in events] - AZIMUTHS)).max() < 0.3
    if sheet == "none":  # nothing ties the array to UTC
        assert {row["source"] for row in summary["stations"]} == {"none"}
        return
    clocks = read_clocks(tmp_path / "out/clocks.json")
    for since_s in np.arange(30) * EVERY_S:
        own = [clocks.of(code)[0] for code in LEEUWIN]
        errors_s = [one.skew_s((START + since_s).ns) for one in own] - true_s(since_s)
        assert np.ptp(errors_s) < 0.01
        assert abs(errors_s[1]) < 3 * own[1].sigma_s((START + since_s).ns)

"""The last release's firmware, taken from git, answers this deck."""

import subprocess
from pathlib import Path

import pytest

from seatime import deck
from seatime_shared import layout
from seatime_sim import _simulator
from tests.device.story import BEST_RUNTIME, logged, refusal, with_warnings
from tests.support import DAY_S

RELEASE = "6566945"


def git(*words):
    return subprocess.run(["git", *words], cwd=Path(__file__).parents[3], capture_output=True)


@pytest.mark.parametrize("runtime", [BEST_RUNTIME])
def test_a_cruise_begins_on_the_released_firmware_and_ends_on_this(launch, tmp_path, monkeypatch):
    listed = (
        git("ls-tree", "-r", "--name-only", RELEASE, "device", "shared").stdout.decode().split()
    )
    if not listed:
        pytest.skip(f"commit {RELEASE} is not in this clone")
    released = {}
    for number, path in enumerate(name for name in listed if name.endswith(".py")):
        released[path.partition("/")[2]] = str(tmp_path / f"released{number}")
        (tmp_path / f"released{number}").write_bytes(git("show", f"{RELEASE}:{path}").stdout)
    (tmp_path / "main.py").write_text(layout.MAIN)
    released["main.py"] = str(tmp_path / "main.py")
    monkeypatch.setattr(_simulator, "first_files", lambda *_: released)
    instrument, folder = launch(drift_ppm=1), tmp_path / "deck"
    assert deck.selftest(instrument.port).ok
    deck.sync(instrument.port, "XX.A", folder)
    deck.check(instrument.port, folder)
    verdict, warnings = with_warnings(deck.arm, instrument.port, folder)
    assert verdict.ok
    assert "does not tell its MicroPython" in warnings
    assert "too old" in refusal(deck.measure, instrument.port, "XX.B", folder)
    instrument.control(f"wait {DAY_S}")
    before = logged(instrument, folder)
    deck.flash(instrument.port)
    assert deck.check(instrument.port, folder).drift_ppm == pytest.approx(1, abs=1e-3)
    assert logged(instrument, folder)[: len(before)] == before

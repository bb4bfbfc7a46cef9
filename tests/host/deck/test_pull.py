import shutil

import pytest

from seatime import deck
from seatime.clock import read_clocks, read_log
from seatime.deck import _link, _pull
from tests.device.story import on_micropython, play, refusal, with_warnings
from tests.support import DAY_S, run, run_json


@pytest.fixture
def recovered(launch, tmp_path):
    """An instrument with 60 kB of log, and that log."""
    instrument = launch(drift_ppm=1)
    deck.sync(instrument.port, "XX.A", tmp_path / "first")
    instrument.control(f"wait {125 * DAY_S}")
    return instrument, deck.pull(instrument.port, tmp_path / "first").file.read_bytes()


def line_bytes(instrument):
    return instrument.control("cable")["line_bytes"]


@on_micropython
@pytest.mark.parametrize(("noise", "share"), [(0, 0.85), (0.001, 0.70)])
def test_the_log_is_most_of_what_crosses_even_a_noisy_line(recovered, tmp_path, noise, share):
    instrument, log = recovered
    before = instrument.control(f"cable noise {noise}")["line_bytes"]
    steps = []
    pulled = deck.pull(instrument.port, tmp_path, progress=lambda *step: steps.append(step))
    assert pulled.file.read_bytes() == log
    assert len(log) / (line_bytes(instrument) - before) >= share
    assert steps[0][1] < steps[-1][1] == steps[-1][2]


@on_micropython
def test_a_pull_goes_on_after_the_cable_drops(recovered, tmp_path, monkeypatch):
    instrument, log = recovered
    monkeypatch.setattr(_link, "SILENCE_S", 1.0)
    before = instrument.control("cable drop 40000 1.5")["line_bytes"]
    pulled, warnings = with_warnings(deck.pull, instrument.port, tmp_path / "brief")
    assert (pulled.file.read_bytes(), "dropped" in warnings) == (log, True)
    assert line_bytes(instrument) - before < 1.2 * len(log)

    monkeypatch.setattr(_pull, "RECONNECT_S", 0.1)
    before = instrument.control("cable drop 40000 1000")["line_bytes"]
    assert "Pull again" in refusal(deck.pull, instrument.port, tmp_path / "long")
    assert not list((tmp_path / "long").glob("*.stlog"))
    instrument.control("cable ok")
    assert deck.pull(instrument.port, tmp_path / "long").file.read_bytes() == log
    assert line_bytes(instrument) - before < 1.2 * len(log)
    assert not list((tmp_path / "long").glob(".*"))


def files(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def test_two_laptops_and_two_deployments(launch, tmp_path):
    instrument = launch(drift_ppm=1)
    port, one, other = instrument.port, tmp_path / "one", tmp_path / "other"
    deck.sync(port, "XX.A", one)
    deck.sync(port, "XX.A", one)  # the first was a rehearsal
    instrument.control(f"wait {10 * DAY_S}")
    deck.check(port, one)
    deck.pull(port, one)
    kept, before = files(one), line_bytes(instrument)
    deck.pull(port, one)
    assert line_bytes(instrument) - before < 2000
    deck.pull(port, other)
    shutil.copytree(other, one, dirs_exist_ok=True)
    assert files(one) == kept
    assert len(deck.cruise_table(one)) == 1

    first = deck.clear(port, one)
    deck.sync(port, "XX.A", one)
    instrument.control(f"wait {3 * DAY_S}")
    deck.check(port, one)
    second = deck.pull(port, one)
    assert len(read_log(first.file).records) == first.records > second.records
    rows = deck.cruise_table(one)
    assert [row.skew_s for row in rows] == pytest.approx([0.864, 0.259], abs=1e-3)
    assert (rows[0].unit, rows[1].log) == (rows[1].unit, second.file.name)
    assert rows[0].log == first.file.name


@on_micropython
def test_the_cruise_table_tells_each_instruments_state_and_serves_as_a_skew_sheet(launch, tmp_path):
    folder = tmp_path / "deck"
    for seed, station in enumerate("ABC"):
        instrument = launch(seed=seed, drift_ppm=2)
        deck.sync(instrument.port, f"XX.{station}", folder)
        deck.check(instrument.port, folder)
        play(instrument, f"wait {5 * DAY_S}", "clock-stop" if station == "B" else "truth")
        if station != "C":
            run("check", "--port", instrument.port, "--deck", folder)
    a, b, c = run_json("table", "--deck", folder, "--out", tmp_path)["instruments"]
    assert (a["state"], a["drift_ppm"]) == ("checked", pytest.approx(2, abs=1e-4))
    assert (b["state"], b["skew_s"], b["last_good_time"][:10]) == ("clock_lost", None, "2021-03-09")
    assert (c["state"], c["skew_s"], abs(c["early_skew_s"]) < 1e-3) == ("synced", None, True)
    drifts = [clock.drift_ppm for clock in read_clocks(tmp_path / "cruise.csv")]
    assert drifts == [pytest.approx(2, abs=1e-3), None, None]

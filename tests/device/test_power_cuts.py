"""The power goes at each flash write in turn, cleanly or in mid-write."""

import itertools

import pytest

from seatime import deck
from seatime.clock import read_log
from seatime.errors import DeviceError
from tests.device.story import logged, on_micropython, play


def cut_at_each_write(instrument, how):
    """Yields with a cut set one write later each time, until the caller's action outlasts it."""
    for number in itertools.count(1):
        boots = play(instrument, f"cut-at-write {number} {how}", "board")["boots"]
        yield number
        board = play(instrument, "cut-at-write 0", "board")
        assert not instrument.crashes
        if board["boots"] == boots:
            assert number > 8
            return


class Witness:
    """Holds each pull against the one before: nothing is lost, changed, damaged or repeated."""

    def __init__(self, instrument, folder):
        self.instrument, self.folder, self.seen = instrument, folder, []

    def news(self):
        log = read_log(deck.pull(self.instrument.port, self.folder).file)
        entries = log.entries()
        assert log.damaged == 0
        assert entries[: len(self.seen)] == self.seen
        assert [entry["sequence"] for entry in entries] == list(range(len(entries)))
        new, self.seen = entries[len(self.seen) :], entries
        return [entry for entry in new if entry["kind"] not in ("boot", "health")]


@on_micropython
@pytest.mark.parametrize("how", ["", "torn"])
def test_under_water(launch, tmp_path, how):
    instrument = launch(drift_ppm=1)
    deck.sync(instrument.port, "XX.A", tmp_path)
    instrument.control("wait 150000")  # a tiny file lives in its folder's block, and is easy
    witness = Witness(instrument, tmp_path)
    witness.news()
    for _ in cut_at_each_write(instrument, how):
        boots = instrument.control("board")["boots"]
        acknowledged = []
        for kind in ("level", "glitch"):
            instrument.control(kind)
            if instrument.control("board")["boots"] == boots:
                acknowledged.append(kind)
        play(instrument, "wait 3600", "cut-at-write 0")
        kinds = [entry["kind"] for entry in witness.news()]
        assert kinds[: len(acknowledged)] == acknowledged
        assert kinds in ([], ["level"], ["glitch"], ["level", "glitch"])
    assert deck.check(instrument.port, tmp_path).drift_ppm == pytest.approx(1, abs=1e-3)


@on_micropython
def test_during_a_sync_of_a_running_clock(launch, tmp_path):
    instrument = launch(drift_ppm=20)
    deck.sync(instrument.port, "XX.A", tmp_path)
    witness = Witness(instrument, tmp_path)
    witness.news()
    for _ in cut_at_each_write(instrument, "torn"):
        drifted_s = instrument.control("wait 7000")["true_skew_s"]
        reading = deck.sync(instrument.port, "XX.A", tmp_path)
        truth = instrument.control("cut-at-write 0")
        news = witness.news()
        assert news[0]["skew_s"] == pytest.approx(drifted_s, abs=0.005)
        assert (news[-1]["kind"], news[-1]["skew_s"]) == ("sync", reading.skew_s)
        assert reading.skew_s == pytest.approx(truth["true_skew_s"], abs=1e-4)


@on_micropython
def test_during_a_pull(launch, tmp_path):
    instrument = launch()
    deck.sync(instrument.port, "XX.A", tmp_path)
    instrument.control("wait 3000000")
    before = logged(instrument, tmp_path / "first")

    def progress(_, done, total):
        if done == total // 2 and instrument.control("board")["boots"] == 1:
            instrument.control("power-cut")

    file = deck.pull(instrument.port, tmp_path / "second", progress=progress).file
    assert instrument.control("board")["boots"] == 2
    assert read_log(file).entries() == before


@on_micropython
def test_during_a_flash(launch, tmp_path, monkeypatch):
    """Some writes of the staging and of the switch; benchmarks/firmware.py tries them all."""
    monkeypatch.setattr("seatime.deck._board.SILENCE_S", 1.5)
    instrument = launch(drift_ppm=1)
    deck.sync(instrument.port, "XX.A", tmp_path)
    witness = Witness(instrument, tmp_path)
    witness.news()
    deck.flash(instrument.port)
    for number in (5, 50):
        instrument.control(f"cut-at-write {number} torn")
        with pytest.raises(DeviceError):
            deck.flash(instrument.port)
        assert witness.news() == []
    for number in (1, 2, 9, 11, 24, 34):

        def cut_once_staged(_, done, total, number=number):
            if done == total:
                instrument.control(f"cut-at-write {number} torn")

        try:
            deck.flash(instrument.port, progress=cut_once_staged)
        except DeviceError as error:
            assert "log is safe" in str(error)
        instrument.control("cut-at-write 0")
        assert witness.news() == []
    assert not instrument.crashes
    instrument.control("wait 86400")
    assert deck.check(instrument.port, tmp_path).drift_ppm == pytest.approx(1, abs=1e-3)

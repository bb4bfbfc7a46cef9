"""The instrument's figures, all from the simulator: python benchmarks/firmware.py [PART ...]

The parts are accuracy, endurance, pull, start and flash-cuts. All but the last run by default; that
one cuts the power at every write of an install, and takes some minutes.
"""

import functools
import itertools
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from datetime import UTC, datetime
from pathlib import Path

import seatime
from seatime import deck
from seatime._times import parse_time
from seatime.clock import read_log
from seatime.deck import _board, _flash
from seatime.errors import DeviceError, SeatimeWarning
from seatime_sim import Scenario, Simulator

START = datetime(2021, 3, 4, tzinfo=UTC)
DAY_S = 86400
LINE_BYTES_S = 11_520


def children_cpu_s() -> float:
    return os.times().children_user + os.times().children_system


def accuracy(folder: Path, seeds: int = 60) -> None:
    errors: dict[str, list[tuple[float, float]]] = {"sync": [], "check": []}
    set_us, event_us = [], []
    for seed in range(seeds):
        ppm, here = (seed * 0.6180339 % 1 - 0.5) * 4, folder / str(seed)
        daily = {"health_interval_s": DAY_S}
        with Simulator(
            here / "board", Scenario(start=START, seed=seed, drift_ppm=ppm, config=daily)
        ) as board:
            for name, found in errors.items():
                if name == "sync":
                    reading = deck.sync(board.port, "XX.A", here)
                    set_us.append(abs(reading.skew_s) * 1e6)
                else:
                    board.control(f"wait {400 * DAY_S}")
                    reading = deck.check(board.port, here)
                truth = board.control("truth")
                since_s = (parse_time(truth["utc"]) - reading.time_ns) / 1e9
                true_s = truth["true_skew_s"] - since_s * ppm * 1e-6
                found.append(((reading.skew_s - true_s) * 1e6, reading.sigma_s * 1e6))
            truth = board.control(f"wait {seed / seeds}")
            board.control("level")
            entries = read_log(deck.pull(board.port, here).file).entries()
            (level,) = [entry for entry in entries if entry["kind"] == "level"]
            late_ns = parse_time(level["instrument_time"]) - parse_time(truth["utc"])
            event_us.append(abs(late_ns / 1e3 - truth["true_skew_s"] * 1e6))
    for name, found in errors.items():
        misses = [error for error, _ in found]
        print(
            f"{name}, {seeds} seeds: error mean {statistics.mean(misses):+.2f} µs, "
            f"rms {statistics.mean(x * x for x in misses) ** 0.5:.2f}, "
            f"worst {max(map(abs, misses)):.2f}; "
            f"median σ {statistics.median(sigma for _, sigma in found):.2f}; "
            f"within 3σ {sum(abs(error) <= 3 * sigma for error, sigma in found)}"
        )
    print(f"left by setting: median {statistics.median(set_us):.0f} µs, worst {max(set_us):.0f}")
    print(f"event stamps: median {statistics.median(event_us):.0f} µs, worst {max(event_us):.0f}")


def endurance(folder: Path) -> None:
    for name, days, every_s in (("one year", 365, 0), ("two years, levelling", 731, 3600)):
        before_s = children_cpu_s()
        with Simulator(folder / name, Scenario(start=START)) as board:
            deck.sync(board.port, "XX.A", folder)
            board.control(f"level-every {every_s}")
            board.control(f"wait {days * DAY_S}")
            wear, free = board.control("board"), deck.status(board.port).log_free_bytes
        print(
            f"{name}: {children_cpu_s() - before_s:.1f} s of CPU, {free} bytes of flash free, "
            f"most erases {wear['most_erases']}, {wear['free_heap_bytes']} bytes of heap free"
        )


def pull(folder: Path) -> None:
    with Simulator(folder / "board", Scenario(start=START)) as board:
        deck.sync(board.port, "XX.A", folder)
        board.control(f"wait {400 * DAY_S}")
        board.control(f"cable baud {10 * LINE_BYTES_S}")
        for noise in (0, 0.001):
            before = board.control(f"cable noise {noise}")["line_bytes"]
            started = time.monotonic()
            size = deck.pull(board.port, folder / str(noise)).file.stat().st_size
            rate = size / (time.monotonic() - started)
            sent = board.control("cable")["line_bytes"] - before
            print(
                f"pull of {size} bytes, {noise:.1%} corrupt: {rate / LINE_BYTES_S:.0%} of the line "
                f"rate, {size / sent:.0%} of the bytes sent"
            )


def start(folder: Path) -> None:
    """To the point of opening the port, with no cached bytecode of seatime's own."""
    for package in ("seatime", "seatime_shared", "seatime_device"):
        source = Path(__import__(package).__file__ or "").parent
        shutil.copytree(source, folder / package, ignore=shutil.ignore_patterns("__pycache__"))
    port = ["--port", str(folder / "none")]
    for words in (["status", *port], ["check", *port, "--deck", str(folder / "deck")]):
        before_s = children_cpu_s()
        for _ in range(5):
            subprocess.run(
                [sys.executable, "-B", "-m", seatime.__name__, *words],
                cwd=folder,
                capture_output=True,
            )
        print(f"{words[0]} starts in {(children_cpu_s() - before_s) / 5:.2f} s of CPU")


def flash_cuts(folder: Path) -> None:
    _board.SILENCE_S = 0.5
    _flash._compile = functools.cache(_flash._compile)
    with Simulator(folder / "first", Scenario(start=START)) as board:
        deck.sync(board.port, "XX.A", folder)
        deck.flash(board.port)
        log = read_log(deck.pull(board.port, folder).file).entries()
    for number in itertools.count(1):
        shutil.copytree(folder / "first", folder / "cut", dirs_exist_ok=True)
        with Simulator(folder / "cut") as board:
            last = board.control("board")["flash_writes"] + number
            board.control(f"cut-at-write {number} torn")
            try:
                deck.flash(board.port)
            except DeviceError as error:
                assert "log is safe" in str(error), error
            if board.control("board")["flash_writes"] < last:
                break
            after = read_log(deck.pull(board.port, folder / "deck").file)
            assert (after.entries()[: len(log)], after.damaged, board.crashes) == (log, 0, []), (
                number
            )
            assert deck.status(board.port).clock == "running", number
    print(f"flash: the firmware booted with its log whole after each of {number - 1} torn writes")


if __name__ == "__main__":
    warnings.simplefilter("ignore", SeatimeWarning)
    for part in sys.argv[1:] or ("accuracy", "endurance", "pull", "start"):
        with tempfile.TemporaryDirectory() as scratch:
            globals()[part.replace("-", "_")](Path(scratch))

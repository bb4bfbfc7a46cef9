"""The firmware's figures on the emulated RP2040: python benchmarks/board.py IMAGE.uf2 [PART ...]

The parts are skews, syncs, events, wakes and power. All run by default, in about six minutes.
"""

import statistics
import sys
import tempfile
import warnings
from datetime import UTC, datetime
from pathlib import Path

from seatime import deck
from seatime._times import parse_time
from seatime.clock import read_log
from seatime.deck import _link
from seatime.errors import DeviceError, SeatimeWarning
from seatime_sim import Scenario, Simulator

START = datetime(2021, 3, 4, tzinfo=UTC)
SKEWS_MS = (
    *(0, 0.03, 0.3, 1, 1.5, 2, 2.5, 3, 4, 5, -1.2, -2.2, -3.3, -4.6, 8),
    *(-13, 21, -37, 59, -61, 83, -102, 150, -197, 251, -303, 377, -444, 499, 500),
)
HOURS_A_YEAR = 8766
ASLEEP_MA, AWAKE_MA = 1.3, 21.0  # their sources are in docs/firmware.md


def launch(folder: Path, **scenario: object) -> Simulator:
    return Simulator(folder / "board", Scenario(start=START, image=Path(sys.argv[1]), **scenario))


def true_skew_s(board: Simulator, reading: deck.Reading, drift_ppm: float) -> float:
    truth = board.control("truth")
    return truth["true_skew_s"] - (parse_time(truth["utc"]) - reading.time_ns) * drift_ppm * 1e-15


def report(name: str, found: list[tuple[float, float]], tried: int) -> None:
    errors = [error for error, _ in found]
    print(
        f"{name}: {len(found)} of {tried} accepted; error mean {statistics.mean(errors):+.2f} µs, "
        f"rms {statistics.mean(x * x for x in errors) ** 0.5:.2f}, "
        f"worst {max(map(abs, errors)):.2f}; "
        f"median σ {statistics.median(sigma for _, sigma in found):.2f}; "
        f"within 3σ {sum(abs(error) <= 3 * sigma for error, sigma in found)}"
    )


def skews(folder: Path) -> None:
    """In turn by `measure` of a recorder, and by `check` of a DS3231 that has drifted so far."""
    found = []
    for clock, wanted_ms in (("counted", SKEWS_MS[::2]), ("ds3231", SKEWS_MS[1::2])):
        for sign in (1, -1) if clock == "ds3231" else (0,):
            ppm = 20 * sign or 0.3
            chosen = sorted((ms for ms in wanted_ms if ms * sign >= 0), key=abs)
            here = folder / f"{clock}{sign}"
            with launch(here, config={"clock": clock}, drift_ppm=ppm, seed=sign + 1) as board:
                if sign:
                    deck.sync(board.port, "XX.A", here)
                for skew_ms in chosen:
                    try:
                        reading = _at_skew(board, here, skew_ms / 1000, ppm, drifting=bool(sign))
                    except DeviceError as error:
                        print(f"  {skew_ms} ms: {error}")
                        continue
                    error_us = (reading.skew_s - true_skew_s(board, reading, ppm)) * 1e6
                    found.append((error_us, reading.sigma_s * 1e6))
                    print(
                        f"  {clock} at {reading.skew_s * 1000:+9.3f} ms: "
                        f"{error_us:+.1f} ± {found[-1][1]:.1f} µs",
                        flush=True,
                    )
    report("skews", found, len(SKEWS_MS))


def _at_skew(
    board: Simulator, here: Path, skew_s: float, ppm: float, drifting: bool
) -> deck.Reading:
    if not drifting:
        board.control(f"clock-skew {skew_s}")
        return deck.measure(board.port, "XX.A", here, whole_seconds=skew_s, new_start=True)
    short_s = (skew_s - board.control("truth")["true_skew_s"]) / ppm * 1e6
    board.control(f"wait {max(0, short_s - 45)}")
    return deck.check(board.port, here)


def syncs(folder: Path, count: int = 6) -> None:
    found, left_us = [], []
    for seed in range(count):
        with launch(folder / str(seed), seed=seed, drift_ppm=0) as board:
            board.control(f"wait {seed / count}")
            reading = deck.sync(board.port, "XX.A", folder)
            left_us.append(true_skew_s(board, reading, 0) * 1e6)
            found.append((reading.skew_s * 1e6 - left_us[-1], reading.sigma_s * 1e6))
    report("syncs", found, count)
    print(f"left by setting: {min(left_us):+.0f} to {max(left_us):+.0f} µs")


def events(folder: Path, single: int = 24, regular: int = 200) -> None:
    """Single ones, asleep and awake; then regular ones, of which some meet a write to the flash."""
    with launch(folder, drift_ppm=0, config={"health_interval_s": 10}) as board:
        deck.sync(board.port, "XX.A", folder)
        skew_ns = round(board.control("truth")["true_skew_s"] * 1e9)
        true_ns = []
        for number in range(single):
            board.control("usb on" if number % 4 == 0 else "usb off")
            board.control(f"wait {number * 0.618 % 7}")
            true_ns.append(parse_time(board.control("level")["event_utc"]) + skew_ns)
        # Health is written just after an edge of the clock. These sweep the 0.1 s after an edge.
        now_ns = parse_time(board.control("truth")["utc"]) + skew_ns
        board.control(f"wait {1 - now_ns % 10**9 / 1e9}")
        now_ns = parse_time(board.control("level-every 11.0005")["utc"]) + skew_ns
        true_ns += [now_ns + number * 11_000_500_000 for number in range(1, regular + 1)]
        board.control(f"wait {11.0005 * regular + 5}")
        board.control("level-every 0")
        entries = read_log(deck.pull(board.port, folder).file).entries()
    levels = [entry for entry in entries if entry["kind"] == "level"]
    found = [
        ((parse_time(entry["instrument_time"]) - at_ns) / 1e6, entry["late_s"] * 1000)
        for entry, at_ns in zip(levels, true_ns, strict=True)
    ]
    usual = [error for error, late in found if late <= 2]
    print(
        f"events: {sum(abs(error) <= late for error, late in found)} of {len(found)} within their "
        f"stated lateness; {len(usual)} state 2 ms, and are {min(usual):+.2f} to {max(usual):+.2f} "
        f"ms off; the others (error, stated): {[(round(e, 1), s) for e, s in found if s > 2]}"
    )


def wakes(folder: Path) -> None:
    for watchdog_ms, wait_s in ((1000, 3700), (100, 600)):
        here = folder / str(watchdog_ms)
        with launch(here, config={"watchdog_ms": watchdog_ms}) as board:
            deck.sync(board.port, "XX.A", here)
            before = board.control("board")
            board.control(f"wait {wait_s}")
            after = board.control("board")
            print(
                f"watchdog of {watchdog_ms} ms for {wait_s} s: {after['wakes'] - before['wakes']} "
                f"wakes, {after['boots'] - before['boots']} restarts, the clock is "
                f"{deck.status(board.port).clock}"
            )


def power(folder: Path) -> None:
    for name, config, every_s, wait_s in (
        ("DS3231", {}, 0, 86400),
        ("DS3231, hourly levelling", {}, 3600, 86400),
        ("SA.45s", {"clock": "sa45s"}, 0, 86400),
        ("DS3231, 8 s watchdog", {"watchdog_ms": 8000}, 0, 3600),
        ("DS3231, 1 s watchdog", {"watchdog_ms": 1000}, 0, 600),
        ("counted", {"clock": "counted"}, 0, 1200),
    ):
        with launch(folder / name, config=config) as board:
            deck.sync(board.port, "XX.A", folder)
            for line in ("wait 20.4", f"level-every {every_s}"):
                board.control(line)
            before = board.control("board")
            board.control(f"wait {wait_s}")
            after = board.control("board")
        awake = (after["awake_s"] - before["awake_s"]) / wait_s
        mean_ma = ASLEEP_MA + awake * (AWAKE_MA - ASLEEP_MA)
        print(
            f"{name}: {(after['wakes'] - before['wakes']) * 86400 / wait_s:.0f} wakes and "
            f"{awake * 86400:.1f} s awake a day; {mean_ma * HOURS_A_YEAR / 1000:.1f} Ah a year; "
            f"USB PLL on in sleep: {after['usb_pll_in_sleep']}"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", SeatimeWarning)
    _link.SILENCE_S = 60  # on a busy computer the emulator is slower than a board
    for part in sys.argv[2:] or ("skews", "syncs", "events", "wakes", "power"):
        with tempfile.TemporaryDirectory() as scratch:
            globals()[part](Path(scratch))

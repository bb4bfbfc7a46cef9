"""What the two-rate model gains over one straight line, on the simulated instrument.

The firmware runs a year's deployment: sync, three days on deck with a check, the
seafloor, and three days on deck before the last check. Errors are against the simulator's truth.

    python benchmarks/two_rates.py
"""

import tempfile
import warnings
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from seatime import deck
from seatime._times import parse_time
from seatime.clock import Clock, read_clocks
from seatime.errors import SeatimeWarning
from seatime_sim import Scenario, Simulator

DAY_S = 86_400
DECK_C, SEAFLOOR_C = 22, 4  # Stähler et al. 2016, Appendix B
CASES = (  # ppm per °C, ageing in ppm a year, hours to the deck check, checks after recovery
    (0.0, 0.0, 48, 1),
    (-0.001, 0.0, 48, 1),
    (-0.03, 0.0, 48, 1),
    (-0.03, 0.0, 2, 1),
    (-0.03, 0.01, 48, 1),
    (0.0, 0.01, 48, 1),
    (0.0, 0.01, 48, 2),
)


def deployment(
    folder: Path, scenario: Scenario, check_h: int, last_checks: int
) -> tuple[Clock, np.ndarray]:
    """The clock in the pulled log, and rows of true UTC and skew in nanoseconds."""
    truth = []
    with Simulator(folder / "board", scenario) as board:

        def wait(seconds: float, steps: int) -> None:
            for _ in range(steps):
                answer = board.control(f"wait {seconds / steps}")
                truth.append((parse_time(answer["utc"]), round(answer["true_skew_s"] * 1e9)))

        board.control(f"temperature {DECK_C}")
        deck.sync(board.port, "XX.A", folder / "deck")
        wait(check_h * 3600, 1)
        deck.check(board.port, folder / "deck")
        wait(3 * DAY_S - check_h * 3600 + 1000, 1)
        board.control(f"temperature {SEAFLOOR_C}")
        wait(359 * DAY_S, 60)
        board.control(f"temperature {DECK_C}")
        for _ in range(last_checks):
            wait(3 * DAY_S / last_checks, 1)
            deck.check(board.port, folder / "deck")
        deck.pull(board.port, folder / "deck")
    (clock,) = read_clocks(folder / "deck")
    return clock, np.array(truth)


def worst_ms(clock: Clock, truth: np.ndarray) -> float:
    """The largest error of a corrected time."""
    utc_ns, skew_ns = truth.T
    return float(np.abs(clock.to_utc(utc_ns + skew_ns) - utc_ns).max() / 1e6)


def main() -> None:
    """Print the largest error of each model in each case."""
    warnings.filterwarnings("ignore", "This computer's clock", SeatimeWarning)  # virtual time
    print("ppm/°C  ppm/year  check (h)  last checks  one line (ms)  two rates (ms)  bends")
    for per_c, ageing, check_h, last_checks in CASES:
        start = datetime(2021, 3, 4, tzinfo=UTC)
        scenario = Scenario(start=start, drift_ppm=0.2, ppm_per_c=per_c, ageing_ppm_per_year=ageing)
        with tempfile.TemporaryDirectory() as folder:
            clock, truth = deployment(Path(folder), scenario, check_h, last_checks)
        checks = tuple(knot for knot in clock.knots if not knot.modelled)
        line = replace(clock, knots=(checks[0], checks[-1]))
        print(
            f"{per_c:6}  {ageing:8}  {check_h:9}  {last_checks:11}  "
            f"{worst_ms(line, truth):13.2f}  {worst_ms(clock, truth):14.2f}  "
            f"{len(clock.knots) - len(checks):5}"
        )


if __name__ == "__main__":
    main()

"""The emulated board's process: ``python -m seatime_sim.emulator STATE``."""

import sys

from seatime_sim.emulator._bench import Bench

Bench(sys.argv[1]).run()

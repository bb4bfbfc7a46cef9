"""What a simulation is told before it starts."""

import importlib.util
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

# The simulator's own truth, apart from the table that the host corrects with.
LEAP_DAYS = ("1999-01-01", "2006-01-01", "2009-01-01", "2012-07-01", "2015-07-01", "2017-01-01")


class SimulatorError(Exception):
    """The simulator cannot start, or cannot do what it was told."""


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """The world of one simulated instrument.

    The clock's rate is ``drift_ppm + ppm_per_c × (T − 20 °C) + ageing_ppm_per_year × age``. With no
    ``drift_ppm`` the seed draws one. ``start`` defaults to the present, or to the time of the
    ``nmea`` capture; a state folder that has run before goes on from where it stopped.

    A new state folder gets the firmware, unless it is ``blank``; ``config`` as its seatime.json;
    and ``main`` as its main.py. With ``{"clock": "counted"}`` a recorder replaces the DS3231, and
    with ``"sa45s"`` an atomic clock.

    With ``image``, a Pico's MicroPython as a UF2 file, the board is an emulated RP2040.
    """

    start: datetime | None = None
    seed: int = 0
    drift_ppm: float | None = None
    ppm_per_c: float = 0.0
    ageing_ppm_per_year: float = 0.0
    nmea: Path | None = None
    runtime: str | None = None
    leap_days: tuple[str, ...] = LEAP_DAYS
    config: Mapping[str, object] | None = None
    main: Path | None = None
    blank: bool = False
    image: Path | None = None


def micropython_available() -> bool:
    """Whether a real MicroPython interpreter is installed for this platform."""
    return importlib.util.find_spec("micropython_unix") is not None

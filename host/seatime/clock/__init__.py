"""Maps from instrument time to UTC, and the files that state them.

Skew is instrument time minus UTC: positive when the instrument is ahead.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from seatime._tables import table_options
    from seatime.clock._clock import Clock, Knot
    from seatime.clock._clocks import Clocks
    from seatime.clock._leaps import Leap, LeapTable, read_leap_table
    from seatime.clock._log import Log, read_log
    from seatime.clock._options import clock_options
    from seatime.clock._sources import read_clocks
    from seatime.clock._stationxml import write_stationxml
    from seatime.clock._write import write_clocks

__all__ = [
    "Clock",
    "Clocks",
    "Knot",
    "Leap",
    "LeapTable",
    "Log",
    "clock_options",
    "read_clocks",
    "read_leap_table",
    "read_log",
    "table_options",
    "write_clocks",
    "write_stationxml",
]

# Names load on first use, so that the deck can read a log without NumPy.
_HOMES = {
    ".._tables": ("table_options",),
    "._clock": ("Clock", "Knot"),
    "._clocks": ("Clocks",),
    "._leaps": ("Leap", "LeapTable", "read_leap_table"),
    "._log": ("Log", "read_log"),
    "._options": ("clock_options",),
    "._sources": ("read_clocks",),
    "._stationxml": ("write_stationxml",),
    "._write": ("write_clocks",),
}

if not TYPE_CHECKING:  # or a misspelt name would pass the type checker

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(module, __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

"""Maps from instrument time to UTC, and the files that state them.

Skew is instrument time minus UTC: positive when the instrument is ahead.
"""

from seatime._lazy import attach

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
__getattr__, __dir__ = attach(__name__, __file__, __all__)

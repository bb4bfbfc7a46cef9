"""Maps from instrument time to UTC, and the files that state them.

Skew is instrument time minus UTC: positive when the instrument is ahead.
"""

from seatime.clock._clock import Clock, Knot
from seatime.clock._clocks import Clocks
from seatime.clock._leaps import Leap, LeapTable
from seatime.clock._log import Log, read_log
from seatime.clock._sources import read_clocks

__all__ = ["Clock", "Clocks", "Knot", "Leap", "LeapTable", "Log", "read_clocks", "read_log"]

"""Arithmetic on the controller's tick counters, which wrap at 2^30, as plain integers."""

import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

SECOND_US = 1_000_000
HOUR_MS = 3_600_000  # the longest sleep: the RP2040 cannot take one of over 71 minutes

# The stubs make ticks an opaque type, but they must go into integer arrays.
_time: "Any" = time
now_us: "Callable[[], int]" = _time.ticks_us
now_ms: "Callable[[], int]" = _time.ticks_ms
diff: "Callable[[int, int], int]" = _time.ticks_diff
add: "Callable[[int, int], int]" = _time.ticks_add


def since_us(stamp: int) -> int:
    """Microseconds since a `now_us` stamp; right for up to 8.9 minutes."""
    return diff(now_us(), stamp)


def since_ms(stamp: int) -> int:
    """Milliseconds since a `now_ms` stamp; right for up to 6.2 days."""
    return diff(now_ms(), stamp)


def nearest_second(microseconds: int) -> int:
    """Round to whole seconds."""
    return (microseconds + SECOND_US // 2) // SECOND_US

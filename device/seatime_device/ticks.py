"""Arithmetic on the controller's tick counters, which wrap at 2^30, as plain integers.

The ticks also fall behind at each wake from `lightsleep`, since the timer runs from the slow ring
oscillator while the PLLs lock. `lost_us` is the bound on that.
"""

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

wakes = 0  # from the firmware's own sleeps
wake_loss_us = 0  # the most that one wake loses
other_wakes_per_s = 0  # the most that a logger's own sleeps add


def lost_us(wakes_then: int, elapsed_ms: int) -> int:
    """The most that the ticks can have lost over ``elapsed_ms``, since `wakes` had this value."""
    return (wakes - wakes_then + (elapsed_ms * other_wakes_per_s + 999) // 1000) * wake_loss_us


def since_us(stamp: int) -> int:
    """Microseconds since a `now_us` stamp; right for up to 8.9 minutes."""
    return diff(now_us(), stamp)


def since_ms(stamp: int) -> int:
    """Milliseconds since a `now_ms` stamp; right for up to 6.2 days."""
    return diff(now_ms(), stamp)


def nearest_second(microseconds: int) -> int:
    """Round to whole seconds."""
    return (microseconds + SECOND_US // 2) // SECOND_US

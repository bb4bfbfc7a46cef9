"""What the firmware needs of an instrument clock, and the naming of that clock's edges."""

from seatime_device.edges import Edges
from seatime_device.ticks import since_us

_READ_BEFORE_US = 900_000  # later than this, a reading may belong to the next edge


class ClockAdapter:
    """An instrument clock with a 1 Hz edge at the start of each of its seconds."""

    edges: Edges
    set_lead_us = 0  # how long after `set` is called the new second begins

    def read(self) -> int | None:
        """The current second since 1970, or None if the clock has lost its time."""
        raise OSError("this clock cannot be read")

    def set(self, seconds: int) -> None:
        """Begin the second ``seconds`` now."""
        raise OSError("this clock cannot be set")

    def temperature_cc(self) -> int | None:
        """The oscillator's temperature in hundredths of a degree Celsius, if it is known."""
        return None


def take_named_edges(clock: ClockAdapter) -> list[tuple[int, int]]:
    """The (ticks_us, instrument second) of each new edge that can still be named for certain."""
    named = []
    while (stamp := clock.edges.take()) is not None:
        seconds = clock.read()
        if seconds is not None and 0 <= since_us(stamp) < _READ_BEFORE_US:
            named.append((stamp, seconds))
    return named

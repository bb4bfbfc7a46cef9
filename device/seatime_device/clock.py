"""What the firmware needs of an instrument clock."""

import time

from seatime_device import ticks
from seatime_device.edges import Edges

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    Edge = tuple[int, int, int | None]  # ticks_us, ticks_ms, and the second it begins if known

_READ_BEFORE_MS = 900  # later than this, a reading may belong to the next edge


class ClockAdapter:
    """An instrument clock with a 1 Hz edge at the start of each of its seconds.

    An adapter gives `edges`, `read` and `set`; the rest is optional. A method may raise OSError.
    """

    edges: Edges
    set_lead_us = 0  # how long after `set` is called the new second begins
    counted = False  # its seconds are known only by counting its edges, and `set` only names them
    aligns_itself = False  # `align` moves its edge on to the GPS pulse, and `set` only names it
    atomic = False
    read_after_ms = 0  # how long after its edge the clock shows the new second

    def read(self) -> int | None:
        """The current second since 1970, or None if the clock has lost its time."""
        raise OSError("this clock cannot be read")

    def prepare(self, seconds: int) -> None:
        """``seconds`` is likely to be set next. Do now whatever would delay `set`."""

    def align(self) -> "Generator[int, None, bool]":
        """Move the edge on to the next GPS pulse. Yields waits in ms; returns whether it did."""
        raise OSError("this clock cannot align itself")

    def set(self, seconds: int) -> None:
        """Begin the second ``seconds`` now."""
        raise OSError("this clock cannot be set")

    def read_mark(self) -> int | None:
        """What `write_mark` stored, as of the last `read`; None if the clock can store nothing."""
        return None

    def write_mark(self, mark: int) -> None:
        """Store 32 bits that last exactly as long as the clock's time. They name its sync."""

    def temperature_cc(self) -> int | None:
        """The oscillator's temperature in hundredths of a degree Celsius, if it is known."""
        return None

    def trouble(self) -> str | None:
        """Why the clock, though it runs, is not fit to be synced and left alone."""
        return None

    def take_edges(self) -> "list[Edge]":
        """Each new edge, with its second if that can still be told for certain."""
        edges = self.edges
        taken = []
        while (stamp := edges.take()) is not None:
            if 0 <= (age_ms := ticks.since_ms(edges.taken_ms)) < self.read_after_ms:
                time.sleep_ms(self.read_after_ms - age_ms)
            seconds = self.read()
            fresh = 0 <= ticks.since_ms(edges.taken_ms) < _READ_BEFORE_MS
            taken.append((stamp, edges.taken_ms, seconds if fresh else None))
        return taken

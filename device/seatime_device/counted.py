"""A recorder with its own time base, known to the firmware only by its 1 Hz output."""

from seatime_device import ticks
from seatime_device.clock import ClockAdapter
from seatime_device.edges import Edges
from seatime_device.ticks import SECOND_US

TYPE_CHECKING = False
if TYPE_CHECKING:
    from seatime_device.clock import Edge

_LONGEST_GAP_MS = 240_000  # well inside the range of ticks_us
_IN_STEP_US = 5000
_IN_STEP_US_PER_S = 200
_MOST_ALLOWED_US = 400_000  # beyond this, the crystal cannot tell which second an edge begins
_NEW_RHYTHM = 4  # this many edges a second apart, all out of step: the recorder's clock has moved


class CountedClock(ClockAdapter):
    """Counts the recorder's edges, and never sets it. The crystal bridges missing edges.

    The mark is held in memory with the count, so that the two are lost together.
    """

    counted = True

    def __init__(self, pulse_pin: int, rising: bool = True) -> None:
        self.edges = Edges(pulse_pin, rising)
        self.edges.watch(True)
        self._last: tuple[int, int, int] | None = None  # the last edge that was in step
        self._stray = 0  # the last edge that was not
        self._strays = 0  # how many of those came a second apart
        self._moved = False
        self._mark = 0
        self._wakes = 0  # `ticks.wakes` at the last edge that was in step

    def read(self) -> int | None:
        if self._moved:
            return None
        last = self._recent(ticks.now_ms())
        return last[2] + ticks.since_us(last[0]) // SECOND_US if last else 0

    def set(self, seconds: int) -> None:
        """Name the recorder's nearest edge ``seconds``."""
        self._moved = False
        if last := self._last:
            self._last = last[0], last[1], seconds - ticks.nearest_second(ticks.since_us(last[0]))

    def read_mark(self) -> int:
        return self._mark

    def write_mark(self, mark: int) -> None:
        self._mark = mark

    def take_edges(self) -> "list[Edge]":
        taken = []
        while (stamp := self.edges.take()) is not None:
            stamp_ms = self.edges.taken_ms
            taken.append((stamp, stamp_ms, self._count(stamp, stamp_ms)))
        return taken

    def _recent(self, now_ms: int) -> tuple[int, int, int] | None:
        gap_ms = abs(ticks.diff(now_ms, self._last[1])) if self._last else 0
        if self._last and (
            gap_ms > _LONGEST_GAP_MS or ticks.lost_us(self._wakes, gap_ms) > 2 * _MOST_ALLOWED_US
        ):
            self._last, self._mark = None, 0
        return self._last

    def _count(self, stamp: int, stamp_ms: int) -> int | None:
        second = 0
        if last := self._recent(stamp_ms):
            # The ticks have lost anything from nothing to twice `unsure_us`.
            gap_us = ticks.diff(stamp, last[0])
            unsure_us = ticks.lost_us(self._wakes, gap_us // 1000) // 2
            gap_us += unsure_us
            steps = ticks.nearest_second(gap_us)
            off_us = abs(gap_us - steps * SECOND_US)
            allowed_us = _IN_STEP_US + steps * _IN_STEP_US_PER_S + unsure_us
            if steps < 1 or off_us > allowed_us:
                apart_us = abs(ticks.diff(stamp, self._stray) - SECOND_US)
                follows = apart_us < _IN_STEP_US + 2 * unsure_us
                self._stray, self._strays = stamp, self._strays + 1 if follows else 1
                if self._strays < _NEW_RHYTHM:
                    return None
                # A small step is only the last edge having been stamped late.
                self._moved = self._moved or off_us > 2 * allowed_us
            second = last[2] + steps
        self._last, self._strays = (stamp, stamp_ms, second), 0
        self._wakes = ticks.wakes
        return None if self._moved else second

"""What drives the board's slower inputs: the logger's lines, and the battery's supervisor."""

from seatime_sim.board.world import World

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PULSE_NS = 80_000_000
_SUPERVISOR_V = 9.0
_FULL_SCALE_V = 19.8


class Switch:
    """A line that goes active once, at ``raised_at``, and every ``period`` unless ``held``."""

    def __init__(self) -> None:
        self.raised_at = 0
        self.since = 0
        self.period = 0
        self.held = False

    def next_edge(self, after: int) -> int | None:
        if self.raised_at > after:
            return self.raised_at
        if self.period and not self.held:
            return after + self.period - (after - self.since) % self.period
        return None


class OtherEdge:
    """The edge that ends each of a source's pulses."""

    def __init__(self, source: "Any") -> None:
        self._source = source

    def next_edge(self, after: int) -> int | None:
        edge: int | None = self._source.next_edge(after - PULSE_NS)
        return None if edge is None else edge + PULSE_NS


class Supply(Switch):
    """The battery, whose supervisor pulls its pin down as the voltage falls through 9 V."""

    def __init__(self, world: World) -> None:
        super().__init__()
        self._world = world
        self._sag_v = 0.0
        self.sag_until = 0

    def volts(self, at: int) -> float:
        battery_v = self._world.battery_v
        return min(battery_v, self._sag_v) if at < self.sag_until else battery_v

    def code(self, at: int) -> int:
        """What the converter reads, of 12 bits."""
        return min(4095, round(self.volts(at) / _FULL_SCALE_V * 4095))

    def change(self, volts: float, for_ns: int | None = None) -> None:
        """Go to ``volts``, for good or for a while."""
        world, before = self._world, self.volts(self._world.now)
        if for_ns is None:
            world.battery_v = volts
        else:
            self._sag_v, self.sag_until = volts, world.now + for_ns
        if self.volts(world.now) < _SUPERVISOR_V <= before:
            self.raised_at = world.now + 1

"""What drives the board's slower inputs: the logger's lines, and the battery's supervisor."""

from seatime_sim.board.world import World

_SUPERVISOR_V = 9.0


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


class Supply(Switch):
    """The battery, whose supervisor pulls its pin down as the voltage falls through 9 V."""

    def __init__(self, world: World) -> None:
        super().__init__()
        self._world = world
        self._sag_v = 0.0
        self._sag_until = 0

    def volts(self) -> float:
        world = self._world
        return min(world.battery_v, self._sag_v) if world.now < self._sag_until else world.battery_v

    def change(self, volts: float, for_ns: int | None = None) -> None:
        """Go to ``volts``, for good or for a while."""
        world, before = self._world, self.volts()
        if for_ns is None:
            world.battery_v = volts
        else:
            self._sag_v, self._sag_until = volts, world.now + for_ns
        if self.volts() < _SUPERVISOR_V <= before:
            self.raised_at = world.now + 1

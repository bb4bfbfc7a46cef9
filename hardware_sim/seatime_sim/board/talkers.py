"""What is at the far end of a UART, other than the receiver: the deck, or an SA.45s atomic clock.

A talker has a ``baud`` rate, `hear`, and `bursts`: the (start, ns a byte, bytes) of what it sends.
"""

from seatime_sim.board.rtc import Recorder
from seatime_sim.board.world import SECOND, World

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    Burst = tuple[int, int, bytes]

_REPLY_NS = 3_000_000
_TOD_LAG_NS = 19_000_000  # the guide gives the time of day within 20 ms of the pulse
_SYNC_TIMEOUT_NS = 3 * SECOND


class Talker:
    def __init__(self, world: World, baud: int, hear: "Callable[[bytes], None]") -> None:
        self.baud = baud
        self.hear = hear
        self._world = world
        self._bursts: list[Burst] = []
        self._free_at = 0

    def say(self, data: bytes, at: int) -> None:
        byte_ns, now = 10 * SECOND // self.baud, self._world.now
        self._bursts = [burst for burst in self._bursts if burst[0] > now - 10 * SECOND]
        self._bursts.append((max(at, self._free_at), byte_ns, data))
        self._free_at = self._bursts[-1][0] + len(data) * byte_ns

    def bursts(self, after: int, until: int) -> "list[Burst]":
        return self._bursts

    def next_edge(self, after: int) -> int | None:
        """The first start bit of a burst."""
        for start, _, _ in self._bursts:
            if start > after:
                return start
        return None


class AtomicClock(Recorder):
    """The SA.45s's 1 PPS output, time of day and commands, as in its user guide (revision D)."""

    def __init__(self, world: World, drift_ppm: float, per_c: float, per_year: float) -> None:
        self.port = Talker(world, 57600, self._hear)
        self.next_input_pulse: Callable[[int], int | None] = lambda _: None
        self.lock_status = 0  # 0 is locked; it counts down from 8 as the clock warms up
        self.mode = 0
        self._heard = b""
        super().__init__(world, drift_ppm, per_c, per_year)

    def lose_power(self) -> None:
        super().lose_power()
        self.count, self.answers = SECOND * 3 // 10, True

    def _hear(self, data: bytes) -> None:
        lines = (self._heard + data).split(b"\r\n")
        self._heard = lines.pop()
        for line in lines if self.answers else ():
            text, at = self._obey(line.decode() if max(line + b" ") < 128 else "")
            self.port.say(text.encode() + b"\r\n", at + _REPLY_NS)

    def _obey(self, command: str) -> tuple[str, int]:
        """The answer, and when it is ready."""
        now = self._world.now
        if command == "!^":
            state = "%d,0x0000,1209CS00909,0x%04X" % (self.lock_status, self.mode)
            physics = "4381,0.86,1.573,17.62,0.996,%.2f" % self._world.temperature_c
            seconds = self.reading(now - _TOD_LAG_NS) // SECOND
            return "%s,%s,0,---,---,---,%d,1000,1.09" % (state, physics, seconds), now
        if command == "!S":
            pulse = self.next_input_pulse(now)
            if pulse is None or pulse > now + _SYNC_TIMEOUT_NS:
                return "E", now + _SYNC_TIMEOUT_NS
            self.count, self.since = self.reading(pulse) // SECOND * SECOND, pulse + 50
            return "S", pulse
        if command[:3] == "!TA" and command[3:].isdigit():
            self.settle()
            self.count = int(command[3:]) * SECOND + self.count % SECOND
            return "TimeOfDay = " + command[3:], now
        return "?", now

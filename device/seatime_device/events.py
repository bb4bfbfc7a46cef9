"""Levelling and glitch events: stamped by the crystal, then timed from the clock's next edge."""

from seatime_device import ticks
from seatime_device.edges import Edges
from seatime_device.instrument import Instrument
from seatime_device.ticks import SECOND_US
from seatime_shared import record

_EDGE_WAIT_US = 3_500_000
_BOUNCE_US = 20_000
_MAX_WAITING = 64
_UNTIMED_MS = 255  # late_ms when only the second is known


class Events:
    """Events on their way from a pin or a call to the log."""

    def __init__(self, instrument: Instrument) -> None:
        self._instrument = instrument
        self._pins = []
        self._stamped: list[tuple[int, int, int]] = []  # kind, ticks_us, late_ms
        self._timed: list[tuple[int, int | None, dict[str, int]]] = []
        config = instrument.config
        for kind, pin in ((record.LEVEL, config.level_pin), (record.GLITCH, config.glitch_pin)):
            if pin is not None:
                edges = Edges(pin, rising=True)
                edges.watch(True)
                self._pins.append((kind, edges))

    @property
    def need_edge(self) -> bool:
        return bool(self._stamped)

    @property
    def pending(self) -> bool:
        return bool(self._stamped or self._timed)

    def add(self, kind: int, stamp: int, late_ms: int = 0) -> None:
        if len(self._stamped) + len(self._timed) < _MAX_WAITING:
            self._stamped.append((kind, stamp, late_ms))

    def poll(self, edges: list[tuple[int, int]]) -> None:
        """Collect the pins' stamps, and time what waits against the clock's new ``edges``."""
        for kind, pin in self._pins:
            while (stamp := pin.take()) is not None:
                if not any(
                    kind == other and 0 <= ticks.diff(stamp, earlier) < _BOUNCE_US
                    for other, earlier, _ in self._stamped
                ):
                    self.add(kind, stamp, self._masked_ms(stamp))
        if not self._stamped:
            return
        if edges and not self._masked_ms(edges[-1][0]):
            self._time_all(edges[-1][0], edges[-1][1], 0)
        elif ticks.since_us(self._stamped[0][1]) > _EDGE_WAIT_US:
            self._time_all(ticks.now_us(), self._instrument.now_s(), _UNTIMED_MS)

    def write_one(self) -> None:
        """Log the oldest timed event, if there is one."""
        if self._timed:
            kind, seconds, values = self._timed.pop(0)
            known = self._instrument.now_s() is not None
            self._instrument.journal.append(kind, seconds if known else None, values)

    def _time_all(self, edge: int, second: int | None, least_late_ms: int) -> None:
        for kind, stamp, late_ms in self._stamped:
            whole, microsecond = divmod(ticks.diff(stamp, edge), SECOND_US)
            values = {"microsecond": microsecond, "late_ms": max(late_ms, least_late_ms)}
            self._timed.append((kind, None if second is None else second + whole, values))
        self._stamped = []

    def _masked_ms(self, stamp: int) -> int:
        """How late a stamp may be, if it was taken as a flash write let interrupts through."""
        started, ended = self._instrument.journal.last_write
        since = ticks.diff(stamp, started)
        if 0 <= since <= ticks.diff(ended, started) + 200:
            return min(since // 1000 + 1, _UNTIMED_MS - 1)
        return 0

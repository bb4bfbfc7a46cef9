"""Levelling and glitch events: stamped by the crystal, then timed from the clock's next edge."""

from seatime_device import ticks
from seatime_device.edges import Edges
from seatime_device.instrument import Instrument
from seatime_device.ticks import SECOND_US
from seatime_shared import record

_BOUNCE_MS = 20
_MOST_STAMPED = 32
_FINE_MS = 400_000  # over a longer time, ticks_us may have wrapped
_MS_PER_LATE_MS = 16_000  # the crystal may be 60 ppm off
_WAKING_MS = 2  # an edge that ends a sleep is stamped only when the clocks are back


class Events:
    """Events on their way from a pin or a call to the log."""

    def __init__(self, instrument: Instrument) -> None:
        self.stamped: list[tuple[int, ...]] = []  # kind, ticks_us, ticks_ms, late_ms, wakes
        self._instrument = instrument
        self._pins = []
        self._last_ms: dict[int, int] = {}
        config = instrument.config
        for kind, pin in ((record.LEVEL, config.level_pin), (record.GLITCH, config.glitch_pin)):
            if pin is not None:
                edges = Edges(pin, rising=True)
                edges.watch(True)
                self._pins.append((kind, edges))

    def add(self, kind: int, stamp: int, stamp_ms: int, late_ms: int = 0) -> None:
        instrument = self._instrument
        if kind == record.LEVEL:
            instrument.battery.levelling()
        if len(self.stamped) < _MOST_STAMPED:
            self.stamped.append((kind, stamp, stamp_ms, late_ms, ticks.wakes))
            instrument.keeper.ask_for_edge()
        else:
            instrument.journal.dropped += 1

    def poll(self) -> None:
        """Collect the pins' stamps, and post those that can be timed."""
        instrument = self._instrument
        for kind, pin in self._pins:
            while (stamp := pin.take()) is not None:
                last_ms, self._last_ms[kind] = self._last_ms.get(kind), pin.taken_ms
                if last_ms is None or not 0 <= ticks.diff(pin.taken_ms, last_ms) < _BOUNCE_MS:
                    self.add(kind, stamp, pin.taken_ms, instrument.keeper.masked_ms(stamp))
            if pin.overflows:
                instrument.journal.dropped += pin.overflows
                pin.overflows = 0
        instrument.journal.masked_unseen = False
        if self.stamped and (instrument.keeper.sound_edge or not instrument.keeper.waiting):
            self._post_all()

    def _post_all(self) -> None:
        keeper = self._instrument.keeper
        stamped, self.stamped = self.stamped, []
        now_s = keeper.now_s()
        # With no edge, the middle of the second that the clock shows is the best there is.
        middle = ticks.add(ticks.now_us(), -SECOND_US // 2), ticks.add(ticks.now_ms(), -500)
        edge, edge_ms, second = keeper.sound_edge or (middle[0], middle[1], now_s or 0)
        for kind, stamp, stamp_ms, late_ms, wakes in stamped:
            after_ms = ticks.diff(stamp_ms, edge_ms)
            after_us = ticks.diff(stamp, edge) if abs(after_ms) < _FINE_MS else after_ms * 1000
            whole, microsecond = divmod(after_us, SECOND_US)
            late_ms += _WAKING_MS + abs(after_ms) // _MS_PER_LATE_MS
            late_ms += (ticks.lost_us(wakes, abs(after_ms)) + 999) // 1000
            if not keeper.sound_edge or late_ms > record.WHOLE_SECOND_MS:
                late_ms = record.WHOLE_SECOND_MS
            values = {"microsecond": microsecond, "late_ms": late_ms}
            self._instrument.journal.post(kind, None if now_s is None else second + whole, values)

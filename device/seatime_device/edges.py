"""Time stamps of a pin's edges, taken in a hard interrupt."""

from array import array

from machine import Pin

from seatime_device.ticks import now_ms, now_us

_SLOTS = 16  # a power of two

fresh = bytearray(1)  # set by an edge on any pin: one that is already stamped would end no sleep


class Edges:
    """A ring of `ticks_us` stamps. The handler moves only the head, and the reader the tail."""

    def __init__(self, pin_id: int, rising: bool) -> None:
        self.overflows = 0
        self.taken_ms = 0  # `ticks_ms` of the edge last taken, which tells its age beyond the wrap
        self.pin = Pin(pin_id, Pin.IN, Pin.PULL_DOWN if rising else Pin.PULL_UP)
        self._trigger = Pin.IRQ_RISING if rising else Pin.IRQ_FALLING
        self._stamps = array("i", [0] * _SLOTS)
        self._stamps_ms = array("i", [0] * _SLOTS)
        self._head = 0
        self._tail = 0
        self._watching = False

    def watch(self, on: bool) -> None:
        """Start or stop stamping."""
        if on != self._watching:
            self._watching = on
            self.pin.irq(self._stamp if on else None, self._trigger, hard=True)

    def take(self) -> int | None:
        """The oldest stamp not yet taken."""
        if self._tail == self._head:
            return None
        stamp: int = self._stamps[self._tail]
        self.taken_ms = self._stamps_ms[self._tail]
        self._tail = (self._tail + 1) & (_SLOTS - 1)
        return stamp

    def _stamp(self, _pin: Pin) -> None:
        # Stamp first. Nothing here may allocate.
        self._stamps[self._head] = now_us()
        self._stamps_ms[self._head] = now_ms()
        fresh[0] = 1
        following = (self._head + 1) & (_SLOTS - 1)
        if following == self._tail:
            self.overflows += 1
        else:
            self._head = following

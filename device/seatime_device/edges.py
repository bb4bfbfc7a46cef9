"""Time stamps of a pin's edges, taken in a hard interrupt."""

from array import array

from machine import Pin

from seatime_device.ticks import SECOND_US, now_ms, now_us, since_us

_SLOTS = 16  # a power of two
_QUIET_US = 15_000  # longer than a poll that parses a sentence
_AFTER_US = 2000

fresh = bytearray(1)  # set by an edge on any pin: one that is already stamped would end no sleep


def clear_of(stamps: list[int], wait_ms: int) -> int:
    """A wait of at least ``wait_ms``, after which a poll runs into no edge of these 1 Hz signals.

    A handler starts about 30 µs sooner if the interpreter's code is in the flash cache, as it is
    during a poll. An edge that finds the controller idle is always stamped equally late.
    """
    wait_us = wait_ms * 1000
    for until_us in sorted(-since_us(stamp) % SECOND_US for stamp in stamps):
        if -_AFTER_US < until_us - wait_us < _QUIET_US:
            wait_us = until_us + _AFTER_US
    return wait_us // 1000


class Edges:
    """A ring of `ticks_us` stamps. The handler moves only the head, and the reader the tail."""

    def __init__(self, pin_id: int, rising: bool) -> None:
        self.overflows = 0
        self.taken_ms = 0  # `ticks_ms` of the edge last taken, which tells its age beyond the wrap
        self.pin_id = pin_id
        self.rising = rising
        self.claim()
        self._trigger = Pin.IRQ_RISING if rising else Pin.IRQ_FALLING
        self._stamps = array("i", [0] * _SLOTS)
        self._stamps_ms = array("i", [0] * _SLOTS)
        self._head = 0
        self._tail = 0
        self._watching = False

    def claim(self) -> None:
        """Make the pin an input, pulled to the level between pulses."""
        self.pin = Pin(self.pin_id, Pin.IN, Pin.PULL_DOWN if self.rising else Pin.PULL_UP)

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

"""Waiting between polls, as deeply as the deck's cables allow."""

import sys
import time

import machine

from seatime_device import edges, ticks
from seatime_device.config import Config
from seatime_device.edges import Edges

TYPE_CHECKING = False
if TYPE_CHECKING:
    from seatime_device.uarts import Bulkhead

BOARD: str = getattr(sys.implementation, "_machine", "")

_AWAKE_POLL_MS = 50
# From the RP2040 data sheet. Writing to an alias of a register sets or clears the bits given.
_SET, _CLEAR = 0x2000, 0x3000
_USB_ADDRESS = 0x50110000  # not 0 once a computer has found the board
_CLK_USB, _CLK_ADC, _CLK_RTC, _ENABLE = 0x40008054, 0x40008060, 0x4000806C, 1 << 11
_PLL_STATUS, _PLL_POWER, _VCO_OFF, _OUTPUT_OFF = 0x4002C000, 0x4002C004, 0x21, 0x08
_LOCK_TRIES = 1000


class Sleeper:
    """Uses `lightsleep` unless the deck may be there, and counts the wakes."""

    def __init__(self, config: Config, bulkhead: "Bulkhead | None") -> None:
        self._light = config.light_sleep
        self._bulkhead = bulkhead
        self._usb = None if config.usb_pin is None else Edges(config.usb_pin, rising=True)
        if self._usb:
            self._usb.watch(True)  # so that the deck's cable ends a sleep

    def wait(self, wait_ms: int, busy: bool) -> None:
        """Return after ``wait_ms`` at the latest."""
        # In `lightsleep`, a computer cannot find the board and a UART hears nothing.
        plugged = self._usb and self._usb.pin.value()
        if not self._light or plugged or (self._bulkhead and self._bulkhead.attended):
            time.sleep_ms(min(wait_ms, _AWAKE_POLL_MS))
        elif busy or wait_ms <= 1:
            time.sleep_ms(wait_ms)
        else:
            self.lightsleep(wait_ms)

    def lightsleep(self, wait_ms: int) -> None:
        """Any interrupt ends it early.

        An RP2040 does not notice that its USB cable has gone, so MicroPython would keep the USB
        PLL running, at about three times the current. Here it is stopped by hand.
        """
        unplugged = self._usb and not self._usb.pin.value()
        by_hand = unplugged and "RP2040" in BOARD and machine.mem32[_USB_ADDRESS] & 0x7F
        if self._bulkhead:
            self._bulkhead.doze()
        try:
            if by_hand:
                _stop_usb_pll()
            if not edges.fresh[0]:
                machine.lightsleep(wait_ms)
                ticks.wakes += 1
        finally:
            if by_hand:
                _start_usb_pll()
            if self._bulkhead:
                self._bulkhead.wake()


def _stop_usb_pll() -> None:
    """First the three clocks that it feeds, so that none of them sees a broken cycle."""
    memory = machine.mem32
    memory[_CLK_USB + _CLEAR] = memory[_CLK_ADC + _CLEAR] = memory[_CLK_RTC + _CLEAR] = _ENABLE
    memory[_PLL_POWER + _SET] = _VCO_OFF | _OUTPUT_OFF


def _start_usb_pll() -> None:
    memory = machine.mem32
    memory[_PLL_POWER + _CLEAR] = _VCO_OFF
    for _ in range(_LOCK_TRIES):
        if memory[_PLL_STATUS] >> 31:
            break
    memory[_PLL_POWER + _CLEAR] = _OUTPUT_OFF
    memory[_CLK_USB + _SET] = memory[_CLK_ADC + _SET] = memory[_CLK_RTC + _SET] = _ENABLE

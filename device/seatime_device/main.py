"""The loop of a stand-alone controller. The board's `main.py` imports this and calls `run`."""

import gc
import time

import machine
import micropython

_AWAKE_POLL_MS = 50


def run() -> None:
    """Serve the deck, log events, and sleep between them."""
    micropython.kbd_intr(-1)  # a stray 0x03 on the line must not stop the log
    gc.threshold(4096)  # compiling from source shatters a small heap unless it is collected often
    from seatime_device.companion import Companion
    from seatime_device.config import Config, load
    from seatime_device.edges import Edges
    from seatime_shared.layout import CONFIG

    try:
        config = load()
        usb = None if config.usb_pin is None else Edges(config.usb_pin, rising=True)
        companion = Companion(config)
    except (ValueError, TypeError) as error:
        # The deck must still be able to ask what is wrong. No pin of an unknown board is driven.
        config, usb = Config(defer_pin=None, shed_pin=None, light_sleep=False), None
        companion = Companion(config)
        companion.fault(CONFIG, error)
    gc.threshold(-1)
    if usb:
        usb.watch(True)  # so that the deck's cable ends a sleep
    while True:
        wait_ms = companion.poll()
        # `lightsleep` stops the USB clock unless a computer has already found the board.
        if not config.light_sleep or (usb and usb.pin.value()):
            time.sleep_ms(min(wait_ms, _AWAKE_POLL_MS))
        elif companion.busy:
            time.sleep_ms(wait_ms)
        elif wait_ms:
            machine.lightsleep(wait_ms)  # any interrupt ends it early

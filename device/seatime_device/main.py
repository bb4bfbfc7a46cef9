"""The loop of a stand-alone controller. The board's `main.py` imports this and calls `run`."""

import gc
import time

import machine
import micropython


def run() -> None:
    """Serve the deck, log events, and sleep between them."""
    micropython.kbd_intr(-1)  # a stray 0x03 on the line must not stop the log
    gc.threshold(4096)  # compiling from source shatters a small heap unless it is collected often
    from seatime_device import config
    from seatime_device.companion import Companion

    gc.threshold(-1)
    companion = Companion(config.load())
    while True:
        wait_ms = companion.poll()
        if companion.busy:
            time.sleep_ms(wait_ms)
        elif wait_ms:
            machine.lightsleep(wait_ms)  # any interrupt ends it early

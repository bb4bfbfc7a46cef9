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
    from seatime_shared.layout import CONFIG

    try:
        config = load()
        companion = Companion(config)
    except (ValueError, TypeError) as error:
        # The deck must still be able to ask what is wrong. No pin of an unknown board is driven.
        config = Config(defer_pin=None, shed_pin=None)
        companion = Companion(config)
        companion.fault(CONFIG, error)
    gc.threshold(-1)
    while True:
        wait_ms = companion.poll()
        if companion.busy or not config.light_sleep:
            time.sleep_ms(wait_ms if config.light_sleep else min(wait_ms, _AWAKE_POLL_MS))
        elif wait_ms:
            machine.lightsleep(wait_ms)  # any interrupt ends it early

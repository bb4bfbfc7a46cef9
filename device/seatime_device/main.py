"""The loop of a stand-alone controller. The board's `main.py` imports this and calls `run`."""

import gc

import micropython


def run() -> None:
    """Serve the deck, log events, and sleep between them."""
    micropython.kbd_intr(-1)  # a stray 0x03 on the line must not stop the log
    gc.threshold(4096)  # compiling from source shatters a small heap unless it is collected often
    from seatime_device.companion import Companion
    from seatime_device.config import Config, load
    from seatime_shared.layout import CONFIG

    try:
        config = load()
        config.wakes_per_s = 0  # every sleep is the companion's own, and is counted
        companion = Companion(config)
        companion.sleep(0)  # which claims `usb_pin`
    except (ValueError, TypeError) as error:
        # The deck must still be able to ask what is wrong. No pin of an unknown board is driven.
        companion = Companion(
            Config(defer_pin=None, shed_pin=None, usb_pin=None, light_sleep=False)
        )
        companion.fault(CONFIG, error)
    gc.threshold(-1)
    while True:
        companion.sleep(companion.poll())

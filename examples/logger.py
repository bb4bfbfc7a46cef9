"""A logger's main.py that embeds seatime. `seatime sim --main` runs it."""

import gc
import sys
import time

sys.path.insert(0, "seatime.next")  # lets a `seatime flash` that lost power still boot
gc.threshold(4096)  # only needed if the firmware is installed as source

from seatime_device import battery, config  # noqa: E402
from seatime_device.companion import Companion  # noqa: E402

gc.threshold(-1)

LEVEL_EVERY_MS = 600_000
SAMPLE_MS = 200


class Logger:
    def __init__(self) -> None:
        self.alarm = battery.GOOD
        settings = config.load()
        settings.wakes_per_s = 0  # this program never calls `machine.lightsleep`
        self.companion = Companion(settings, on_battery=self.on_battery)
        self.levelled_ms = time.ticks_ms()

    def on_battery(self, alarm: int) -> None:
        self.alarm = alarm  # at battery.SHED, also switch the sensors off here

    def run(self) -> None:
        while True:
            # Read the sensors here. Keep it short while `self.companion.busy`.
            if time.ticks_diff(time.ticks_ms(), self.levelled_ms) >= LEVEL_EVERY_MS:
                self.levelled_ms = time.ticks_ms()
                if self.alarm == battery.GOOD:
                    self.companion.level()  # and start the motors
            time.sleep_ms(min(self.companion.poll(), SAMPLE_MS))


Logger().run()

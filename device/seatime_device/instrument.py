"""The parts that every job works with: clock, receiver, battery and log."""

from machine import ADC, I2C, Pin

from seatime_device import ds3231
from seatime_device.clock import ClockAdapter
from seatime_device.config import Config
from seatime_device.gps import Receiver
from seatime_device.journal import Journal
from seatime_shared import record


class Instrument:
    """The hardware and the log, with the rule for when the clock's time can be believed."""

    def __init__(self, config: Config, clock: ClockAdapter | None) -> None:
        if clock is None:
            scl, sda = Pin(config.scl_pin), Pin(config.sda_pin)
            bus = I2C(config.i2c_bus, scl=scl, sda=sda, freq=ds3231.BUS_HZ)
            clock = ds3231.DS3231(bus, config.clock_pulse_pin)
        self.config = config
        self.clock = clock
        self.gps = Receiver(config)
        self.journal = Journal()
        self._battery = ADC(Pin(config.battery_pin))

    def now_s(self) -> int | None:
        """Instrument time, or None unless the clock has run unbroken since a sync."""
        journal = self.journal
        if journal.sync is None:
            return None
        seconds = self.clock.read()
        if seconds is None or seconds < journal.last_good_s - 1:
            journal.append(record.CLOCK_LOST, None, {"last_good_s": journal.last_good_s})
            return None
        return seconds

    def health(self) -> dict[str, int]:
        temperature_cc = self.clock.temperature_cc()
        return {
            "battery_mv": self._battery.read_u16() * self.config.battery_full_scale_mv // 65535,
            "temperature_cc": record.NO_TEMPERATURE if temperature_cc is None else temperature_cc,
        }

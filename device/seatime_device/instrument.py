"""The parts that every job works with: clock, receiver, battery and log."""

from machine import I2C, Pin

from seatime_device.battery import Battery
from seatime_device.clock import ClockAdapter
from seatime_device.config import Config
from seatime_device.gps import Receiver
from seatime_device.journal import Journal
from seatime_device.timekeeper import Timekeeper
from seatime_shared import record


class Instrument:
    """The hardware and the log."""

    def __init__(self, config: Config, clock: ClockAdapter | None) -> None:
        self.config = config
        self.clock = clock or _configured_clock(config)
        self.gps = Receiver(config)
        self.journal = Journal()
        self.keeper = Timekeeper(self.clock, self.journal, config.crystal_wander_ppm)
        self.battery = Battery(config, self.journal, self.keeper)
        self.measuring = False  # a job steers the clock's interrupt, and forbids flash writes

    def health(self) -> dict[str, int]:
        """A sensor that fails must not cost the skew that it was to go with."""
        battery_mv, temperature_cc = 0, None
        try:
            battery_mv = self.battery.read_mv()
            temperature_cc = self.clock.temperature_cc()
        except Exception as error:  # noqa: BLE001
            self.journal.fault("health", error)
        return {
            "battery_mv": battery_mv,
            "temperature_cc": record.NO_TEMPERATURE if temperature_cc is None else temperature_cc,
        }


def _configured_clock(config: Config) -> ClockAdapter:
    """Only the adapter in use is imported, to spare the heap."""
    if config.clock == "counted":
        from seatime_device.counted import CountedClock

        return CountedClock(config.clock_pulse_pin, config.clock_pulse_rising)
    from seatime_device.ds3231 import BUS_HZ, DS3231

    bus = I2C(config.i2c_bus, scl=Pin(config.scl_pin), sda=Pin(config.sda_pin), freq=BUS_HZ)
    return DS3231(bus, config.clock_pulse_pin)

"""The parts that every job works with: clock, receiver, battery and log."""

from seatime_device import ticks
from seatime_device.battery import Battery
from seatime_device.clock import ClockAdapter
from seatime_device.config import Config
from seatime_device.gps import Receiver
from seatime_device.journal import Journal
from seatime_device.sleep import Sleeper
from seatime_device.timekeeper import Timekeeper
from seatime_shared import record


class Instrument:
    """The hardware and the log."""

    def __init__(self, config: Config, clock: ClockAdapter | None) -> None:
        self.config = config
        ticks.wake_loss_us = config.wake_loss_us
        ticks.other_wakes_per_s = config.wakes_per_s
        self.sleeper: Sleeper | None = None  # once the program has left its sleep to the firmware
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
            if self.journal.sync and (trouble := self.clock.trouble()):
                raise OSError(trouble)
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
    if config.clock == "sa45s":
        from seatime_device.sa45s import SA45s

        pins = config.clock_tx_pin, config.clock_rx_pin, config.clock_pulse_pin
        return SA45s(config.clock_uart, *pins)
    from seatime_device.ds3231 import DS3231, Bus

    return DS3231(Bus(config.i2c_bus, config.sda_pin, config.scl_pin), config.clock_pulse_pin)

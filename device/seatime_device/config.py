"""The board's wiring and habits. `seatime.json` on the flash overrides any of them by name."""

import json

from seatime_shared.layout import CONFIG

_OPTIONAL = "level_pin glitch_pin sag_pin defer_pin shed_pin usb_pin crystal_wander_ppm"
_CLOCKS = ("ds3231", "counted", "sa45s")
_RANGES = {
    "gps_baud": (300, 1_000_000),
    "health_interval_s": (10, 86400),
    "watchdog_ms": (0, 3_600_000),
    "wake_loss_us": (0, 2000),
    "wakes_per_s": (0, 100),
}


class Config:
    """The reference wiring: an RP2040, a GPS receiver on UART 0 and a DS3231 on I2C 0."""

    gps_uart = 0
    gps_baud = 9600
    gps_tx_pin = 0
    gps_rx_pin = 1
    gps_checksums = True
    gps_query = True  # whether to ask the receiver for its leap seconds
    pps_pin = 2
    pps_rising = True
    clock = "ds3231"
    clock_pulse_pin = 3
    clock_pulse_rising = True  # of a counted clock
    i2c_bus = 0
    sda_pin = 4
    scl_pin = 5
    clock_uart = 1  # of an SA.45s
    clock_tx_pin = 4
    clock_rx_pin = 5
    console_uart: int | None = None  # a second console, beside USB
    console_tx_pin = 20
    console_rx_pin = 21
    level_pin: int | None = 6
    glitch_pin: int | None = 7
    sag_pin: int | None = 8
    defer_pin: int | None = 9
    shed_pin: int | None = 10
    usb_pin: int | None = 24  # a Pico's VBUS sense
    battery_pin = 26
    battery_full_scale_mv = 19800  # 3.3 V behind a divider of six to one
    battery_low_mv = 9000
    battery_critical_mv = 7000
    defer_s = 86400
    health_interval_s = 3600
    watchdog_ms = 0
    light_sleep = True
    wake_loss_us = 300  # of ticks; an emulated RP2040 loses up to 125 µs at a wake
    wakes_per_s = 20  # the most from a logger's own calls of `lightsleep`
    jitter_us = 12  # interrupt latency spreads over 10 µs
    crystal_wander_ppm: int | None = 50
    clock_wander_ppm = 5  # a DS3231 is within 2 ppm from 0 to 40 °C

    def __init__(self, **settings: object) -> None:
        for name, value in settings.items():
            if name[:1] == "_" or not hasattr(Config, name):
                raise ValueError("unknown setting: " + name)
            if not _allowed(name, value):
                raise ValueError("%s cannot be %r" % (name, value))
            setattr(self, name, value)
        uarts = [self.gps_uart, self.clock_uart if self.clock == "sa45s" else -1, self.console_uart]
        if len(set(uarts)) < len(uarts):
            raise ValueError(
                "the receiver, an SA.45s and the console each need a UART of their own"
            )


def _allowed(name: str, value: object) -> bool:
    default = getattr(Config, name)
    if value is None:
        return default is None or name in _OPTIONAL.split()
    if type(value) is not (int if default is None else type(default)):
        return False
    if isinstance(value, int):
        low, high = _RANGES.get(name, (0, 500_000))
        return low <= value <= high
    return name != "clock" or value in _CLOCKS


def load() -> Config:
    """The reference configuration, with the board's own file laid over it."""
    try:
        with open(CONFIG) as file:
            return Config(**json.loads(file.read()))
    except OSError:
        return Config()

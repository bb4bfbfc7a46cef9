"""The board's wiring and habits. `seatime.json` on the flash overrides any of them by name."""

import json

from seatime_shared.layout import CONFIG

_OPTIONAL = "level_pin glitch_pin sag_pin defer_pin shed_pin usb_pin crystal_wander_ppm"
_RANGES = {
    "gps_baud": (300, 1_000_000),
    "health_interval_s": (10, 86400),
    "watchdog_ms": (0, 3_600_000),
}


class Config:
    """The reference wiring: an RP2040, a GPS receiver on UART 0 and a DS3231 on I2C 0."""

    gps_uart = 0
    gps_baud = 9600
    gps_tx_pin = 0
    gps_rx_pin = 1
    gps_checksums = True
    pps_pin = 2
    clock = "ds3231"
    clock_pulse_pin = 3
    clock_pulse_rising = True  # of a counted clock
    i2c_bus = 0
    sda_pin = 4
    scl_pin = 5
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


def _allowed(name: str, value: object) -> bool:
    if value is None:
        return name in _OPTIONAL.split()
    if type(value) is not type(getattr(Config, name)):
        return False
    if isinstance(value, int):
        low, high = _RANGES.get(name, (0, 500_000))
        return low <= value <= high
    return name != "clock" or value in ("ds3231", "counted")


def load() -> Config:
    """The reference configuration, with the board's own file laid over it."""
    try:
        with open(CONFIG) as file:
            return Config(**json.loads(file.read()))
    except OSError:
        return Config()

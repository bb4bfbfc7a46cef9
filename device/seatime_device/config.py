"""The board's wiring and habits. `seatime.json` on the flash overrides any of them by name."""

import json

FILE = "seatime.json"


class Config:
    """The reference wiring: an RP2040, a GPS receiver on UART 0 and a DS3231 on I2C 0."""

    gps_uart = 0
    gps_baud = 9600
    gps_tx_pin = 0
    gps_rx_pin = 1
    pps_pin = 2
    clock_pulse_pin = 3
    i2c_bus = 0
    sda_pin = 4
    scl_pin = 5
    level_pin: int | None = 6
    glitch_pin: int | None = 7
    battery_pin = 26
    battery_full_scale_mv = 19800  # 3.3 V behind a divider of six to one
    health_interval_s = 3600

    def __init__(self, **settings: object) -> None:
        for name, value in settings.items():
            if not hasattr(Config, name):
                raise ValueError("unknown setting: " + name)
            setattr(self, name, value)


def load() -> Config:
    """The reference configuration, with the board's own file laid over it."""
    try:
        with open(FILE) as file:
            return Config(**json.loads(file.read()))
    except OSError:
        return Config()

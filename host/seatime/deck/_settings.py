"""A board's seatime.json, checked on the deck by the firmware's own rules."""

import json
from typing import Any

from seatime._files import PathLike, read_bytes
from seatime.errors import InputError
from seatime_device.config import Config


def read_settings(path: PathLike) -> dict[str, Any]:
    """The settings in a file, if the firmware would take them."""
    try:
        settings = json.loads(read_bytes(path, "configuration", 1))
        if not isinstance(settings, dict):
            raise ValueError('expected an object, such as {"pps_pin": 2}')
        Config(**settings)
    except (ValueError, TypeError) as error:
        raise InputError(f"{path}: {error}. The settings are in docs/firmware.md.") from error
    return settings

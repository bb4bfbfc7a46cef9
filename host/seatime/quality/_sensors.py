"""What a SEED channel code says of its sensor."""

import re

_SEISMIC = "HLNPGMX"  # instrument codes: seismometers, accelerometer, geophone, derived


def sensor_kind(channel: str) -> str:
    """``vertical``, ``horizontal``, ``pressure`` or ``other``.

    >>> [sensor_kind(f"YV.RR28.00.{code}") for code in ("BHZ", "HH1", "BDH", "LKO")]
    ['vertical', 'horizontal', 'pressure', 'other']
    """
    code = channel.rpartition(".")[2].upper()
    instrument, orientation = code[-2:-1], code[-1:]
    if instrument == "D" or orientation == "H":
        return "pressure"
    if not code or instrument not in _SEISMIC:
        return "other"
    return "vertical" if orientation in "Z3" else "horizontal"


def file_name(channel: str) -> str:
    """Codes as part of a file's name. They come from other people's files, and may hold anything.

    >>> file_name("../A..BHZ")
    '_._A..BHZ'
    """
    return re.sub(r"^\.|[^\w.-]", "_", channel)

"""What a SEED channel code says of its sensor."""

_SEISMIC = "HLNPGXYZ"  # seismometers, accelerometer, geophone, derived; not M, the mass position


def sensor_kind(channel: str) -> str:
    """``vertical``, ``horizontal``, ``pressure`` or ``other``.

    >>> [sensor_kind(f"YV.RR28.00.{code}") for code in ("BHZ", "HH1", "BDH", "LKO")]
    ['vertical', 'horizontal', 'pressure', 'other']
    """
    code = channel.rpartition(".")[2].upper()
    instrument, orientation = code[-2:-1], code[-1:]
    if instrument == "D" or (orientation == "H" and instrument != "K"):
        return "pressure"
    if not code or instrument not in _SEISMIC:
        return "other"
    return "vertical" if orientation in "Z3" else "horizontal"

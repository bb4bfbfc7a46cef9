"""``seatime status``."""

from seatime._times import format_time
from seatime.cli._common._app import Result, app, command
from seatime.cli._common._deck import Port


@command(app, "status", "Deck")
def _status(port: Port) -> Result:
    """Show an instrument's station, time, GPS, battery and free space."""
    from seatime.deck import status

    data = vars(status(port)).copy()
    time_ns = data.pop("instrument_ns")
    data["instrument_time"] = None if time_ns is None else format_time(time_ns)
    return Result(data, "\n".join(f"{k:<16} {'-' if v is None else v}" for k, v in data.items()))

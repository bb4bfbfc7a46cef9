"""What a SEED channel code says of its sensor, and which channels a method takes."""

from collections.abc import Callable, Iterable
from fnmatch import fnmatch
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from seatime.recording._recording import Channel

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


def best_channels(
    channels: Iterable["Channel"], merit: Callable[["Channel"], Any], pattern: str | None = None
) -> dict[str, "Channel"]:
    """One station's vertical and pressure channel, by kind. Of several, each has the most merit.

    Only channels whose id or code fits the ``pattern`` count. If none of those is of either kind,
    the best of them is given as ``other``.
    """
    fitting = [c for c in channels if any(fnmatch(name, pattern or "*") for name in (c.id, c.code))]
    kinds = {k: [c for c in fitting if sensor_kind(c.id) == k] for k in ("vertical", "pressure")}
    kinds = kinds if any(kinds.values()) else {"other": fitting}
    return {kind: max(own, key=merit) for kind, own in kinds.items() if own}

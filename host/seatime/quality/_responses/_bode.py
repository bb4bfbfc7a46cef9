"""Response curves, for Bode plots."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from seatime._arrays import ComplexArray, FloatArray
from seatime._files import PathLike
from seatime.dsp import NoResponseError, all_epochs, evaluate, read_all_poles_zeros
from seatime.earth import inventory_format, read_inventory
from seatime.errors import warn

_LOWEST_HZ = 1e-3
_HIGHEST_HZ = 100.0  # where no sample rate is known
_POINTS = 300


@dataclass(frozen=True)
class ResponseCurve:
    """A channel's counts for each ``unit``, up to its Nyquist frequency."""

    channel: str
    unit: str
    frequency_hz: FloatArray
    values: ComplexArray


def response_curves(source: PathLike | Any) -> list[ResponseCurve]:
    """A curve for each epoch in StationXML, a SAC pole-zero file or an ``obspy.Inventory``.

    ``source`` is an ``obspy.Inventory``, or the path of a file of responses.
    """
    curves = []
    if not hasattr(source, "networks") and inventory_format(source) in (None, "SACPZ"):
        frequency_hz = np.geomspace(_LOWEST_HZ, _HIGHEST_HZ, _POINTS)
        for roots in read_all_poles_zeros(source):
            name, unit = roots.channel or Path(source).name, roots.header.get("INPUT UNIT", "unit")
            curves.append(ResponseCurve(name, unit, frequency_hz, roots.evaluate(frequency_hz)))
        return curves
    inventory = source if hasattr(source, "networks") else read_inventory(source)
    for name, epoch in all_epochs(inventory):
        highest_hz = epoch.sample_rate / 2 if epoch.sample_rate else _HIGHEST_HZ
        frequency_hz = np.geomspace(min(_LOWEST_HZ, highest_hz / 100), highest_hz, _POINTS)
        try:
            values, unit = evaluate(epoch, name, frequency_hz)
        except NoResponseError as error:
            warn(str(error))
        else:
            curves.append(ResponseCurve(name, unit, frequency_hz, values))
    return curves

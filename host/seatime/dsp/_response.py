"""Instrument responses, from StationXML to an array."""

from typing import Any

import numpy as np

from seatime._arrays import ComplexArray, FloatArray
from seatime._times import format_time
from seatime.errors import InputError

_MOTION = {"M": "m", "M/S": "m/s", "M/S**2": "m/s2", "M/S/S": "m/s2", "M/S2": "m/s2"}
_PRESSURE = ("PA", "PASCAL", "PASCALS")


class NoResponseError(InputError):
    """The inventory cannot say what a channel's counts mean."""


def channel_epoch(inventory: Any, channel: str, time_ns: int) -> Any:
    """The ``obspy`` Channel in force at a time. An epoch with no start has always been."""
    epochs = [
        epoch
        for network in inventory
        for station in network
        for epoch in station
        if f"{network.code}.{station.code}.{epoch.location_code}.{epoch.code}" == channel
    ]
    for epoch in epochs:
        begun = epoch.start_date is None or epoch.start_date.ns <= time_ns
        if begun and (epoch.end_date is None or time_ns < epoch.end_date.ns):
            return epoch
    when = f" at {format_time(time_ns)}" if epochs else ""
    raise NoResponseError(f"{channel}: the inventory has no response for it{when}.")


def evaluate(epoch: Any, channel: str, frequencies_hz: FloatArray) -> tuple[ComplexArray, str]:
    """Counts for each input unit at these frequencies, and that unit: m, m/s, m/s2 or Pa."""
    response = epoch.response
    if response is None or not response.response_stages:
        raise NoResponseError(f"{channel}: the inventory has no response stages for it.")
    stated = (response.response_stages[0].input_units or "").upper()
    if stated not in _MOTION and stated not in _PRESSURE:
        raise NoResponseError(f"{channel}: its input unit {stated!r} is not motion or pressure.")
    values = response.get_evalresp_response_for_frequencies(
        np.asarray(frequencies_hz, float), output="DEF", hide_sensitivity_mismatch_warning=True
    )
    return values, _MOTION.get(stated, "Pa")

"""Instrument responses, from StationXML to an array."""

import copy
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seatime._arrays import ComplexArray
from seatime._times import format_time
from seatime.errors import InputError

_RATE_TOLERANCE = 1e-3  # far more than any clock's error, far less than any other nominal rate
_LENGTHS = {"M": 1.0, "CM": 1e-2, "MM": 1e-3, "UM": 1e-6, "NM": 1e-9}
_MOTIONS = {"": "m", "/S": "m/s", "/S**2": "m/s2", "/S/S": "m/s2", "/S2": "m/s2", "/S^2": "m/s2"}
_PRESSURES = {"PA": 1.0, "PASCAL": 1.0, "PASCALS": 1.0, "UPA": 1e-6, "HPA": 100.0, "KPA": 1e3}
_PRESSURES |= {"MBAR": 100.0, "BAR": 1e5}
_UNITS = {
    length + per: (unit, size)
    for length, size in _LENGTHS.items()
    for per, unit in _MOTIONS.items()
} | {name: ("Pa", size) for name, size in _PRESSURES.items()}


class NoResponseError(InputError):
    """The inventory cannot say what a channel's counts mean."""


def physical_unit(stated: str | None) -> tuple[str, float] | None:
    """Which of m, m/s, m/s2 and Pa a unit's name measures, and its size in that unit.

    >>> physical_unit("nm/sec"), physical_unit("V")
    (('m/s', 1e-09), None)
    """
    name = (stated or "").replace("µ", "u").upper().replace("SEC", "S")
    return _UNITS.get(name.translate(dict.fromkeys(b"() ")))


def all_epochs(inventory: Any) -> Iterator[tuple[str, Any]]:
    """Each ``obspy`` Channel of an inventory, after its ``NET.STA.LOC.CHA``."""
    for network in inventory:
        for station in network:
            for epoch in station:
                location = epoch.location_code.strip("- ")
                yield f"{network.code}.{station.code}.{location}.{epoch.code}", epoch


def epoch_span_ns(epoch: Any) -> tuple[int, int]:
    """When an epoch is in force. One with no start has always been."""
    start, end = epoch.start_date, epoch.end_date
    return (
        -(2**62) if start is None else max(start.ns, -(2**62)),
        2**62 if end is None else min(end.ns, 2**62),
    )


def channel_epochs(inventory: Any, channel: str) -> list[Any]:
    """A channel's epochs. If it has none, the error names the codes that come nearest."""
    listed = list(all_epochs(inventory))
    if epochs := [epoch for name, epoch in listed if name == channel]:
        return epochs
    alike = {name: sum(map(str.__eq__, name.split("."), channel.split("."))) for name, _ in listed}
    most = max(alike.values(), default=0)
    nearest = ", ".join([name for name, score in alike.items() if score == most][:4])
    hint = f"; the nearest codes there are {nearest}" if nearest else ""
    raise NoResponseError(f"{channel}: the inventory has no response for it{hint}.")


def channel_epoch(inventory: Any, channel: str, time_ns: int) -> Any:
    """The ``obspy`` Channel in force at a time."""
    epochs = channel_epochs(inventory, channel)
    for epoch in epochs:
        start_ns, end_ns = epoch_span_ns(epoch)
        if start_ns <= time_ns < end_ns:
            return epoch
    spans = ", ".join(f"{e.start_date or 'any time'} to {e.end_date or 'now'}" for e in epochs[:4])
    raise NoResponseError(
        f"{channel}: the inventory has no response for it at {format_time(time_ns)}, "
        f"only from {spans}."
    )


def check_rate(epoch: Any, channel: str, rate_hz: float) -> None:
    """Refuse an epoch that describes data at another rate: its filters would be the wrong ones."""
    if epoch.sample_rate and abs(epoch.sample_rate / rate_hz - 1) > _RATE_TOLERANCE:
        raise NoResponseError(
            f"{channel}: the data are at {rate_hz:g} Hz, but the inventory describes "
            f"{float(epoch.sample_rate):g} Hz."
        )


def evaluate(epoch: Any, channel: str, frequencies_hz: ArrayLike) -> tuple[ComplexArray, str]:
    """Counts for each input unit at these frequencies, and that unit: m, m/s, m/s2 or Pa."""
    from obspy.core.util.obspy_types import ObsPyException

    if epoch.response is None or not epoch.response.response_stages:
        raise NoResponseError(f"{channel}: the inventory has no response stages for it.")
    response = copy.copy(epoch.response)
    first, *rest = response.response_stages
    stated = first.input_units or getattr(response.instrument_sensitivity, "input_units", None)
    if (known := physical_unit(stated)) is None:
        raise NoResponseError(f"{channel}: its input unit {stated!r} is not motion or pressure.")
    response.response_stages = [copy.copy(first), *rest]
    response.response_stages[0].input_units = "M/S"  # evalresp rescales some units but not others
    try:
        values = response.get_evalresp_response_for_frequencies(
            np.asarray(frequencies_hz, float), output="DEF", hide_sensitivity_mismatch_warning=True
        )
    except (ObsPyException, ValueError, TypeError, IndexError, NotImplementedError) as error:
        raise NoResponseError(
            f"{channel}: its response cannot be evaluated. Try `seatime response check`."
        ) from error
    return values / known[1], known[0]

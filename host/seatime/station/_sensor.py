"""Which channels make one seismometer, and what the gain and the polarity of each are."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from seatime.dsp import NoResponseError, channel_epoch, evaluate
from seatime.recording import Recording, sensor_kind
from seatime.station._polarisation import Measurement

_PAIRS = ("12", "NE", "YX")  # components 1 and 2
# The water above a rising seafloor presses on it as P = ρ H z̈. So pressure leads the vertical by
# 180° in displacement and by 90° in velocity. Without responses, either is allowed for.
_PRESSURE_LEAD_DEG = {"m": 180.0, "m/s": 90.0, "m/s2": 0.0}
_UNKNOWN_LEAD_DEG, _LEAD_TOLERANCE_DEG, _LEAD_AT_HZ = 135.0, 70.0, 0.025
_LEAST_COHERENCE = 0.6


def seismometers(recording: Recording) -> Iterator[tuple[str, ...]]:
    """The channels of each sensor. Of one sensor at several rates, the least that has all waves."""
    sensors = defaultdict(list)
    by_rate = sorted(recording.channels.values(), key=lambda c: (c.rate_hz < 5, abs(c.rate_hz - 5)))
    pressures = [one.id for one in by_rate if sensor_kind(one.id) == "pressure"]
    for vertical in (one for one in by_rate if sensor_kind(one.id) == "vertical"):
        site = f"{vertical.network}.{vertical.station}."
        # A gauge hears longer periods than a hydrophone does.
        pressure = sorted((p for p in pressures if p.startswith(site)), key=lambda p: p[-1] == "H")
        for pair in _PAIRS:
            horizontals = [vertical.id[:-1] + letter for letter in pair]
            if all(name in recording.channels for name in horizontals):
                key = site, vertical.location, vertical.code[1:2]
                sensors[key].append((*horizontals, vertical.id, *pressure[:1]))
    return (sensors[key][0] for key in sorted(sensors))


def is_reversed(measurements: Iterable[Measurement], lead_deg: float) -> bool | None:
    """Whether pressure and vertical are half a cycle from how they should be, in most events."""
    coherences = [complex(*one.pressure) for one in measurements]
    leads = [cmath.phase(one) for one in coherences if abs(one) >= _LEAST_COHERENCE]
    cosines = np.cos(np.array(leads) - math.radians(lead_deg))
    for answer, votes in ((False, cosines), (True, -cosines)):
        count = int(np.sum(votes > math.cos(math.radians(_LEAD_TOLERANCE_DEG))))
        if count >= max(2, 0.75 * len(leads)):
            return answer
    return None


def epoch_at(inventory: Any, channel: str, time_ns: int) -> Any:
    with suppress(NoResponseError):
        return channel_epoch(inventory, channel, time_ns) if inventory else None
    return None


def gains(channels: Sequence[str], epochs: list[Any], wrong: Sequence[str]) -> Iterator[float]:
    """The standard gives a dip of +90° to a channel that falls as the ground or pressure rises."""
    stated = [getattr(getattr(e, "response", None), "instrument_sensitivity", None) for e in epochs]
    sizes = [float(getattr(one, "value", None) or 0) for one in stated]
    for number, (name, epoch) in enumerate(zip(channels, epochs, strict=True)):
        dip = getattr(epoch, "dip", None)
        downward = dip > 0 if dip else name.endswith("3")
        downward |= any(fnmatchcase(name, one) or name.endswith(f".{one}") for one in wrong)
        size = sizes[number] if all(sizes[:3]) and sizes[number] else 1.0
        yield -size if downward and number >= 2 else size


def expected_lead_deg(channels: Sequence[str], epochs: list[Any]) -> float:
    """How far the recorded pressure should lead the recorded vertical."""
    if len(channels) > 3 and all(epoch is not None for epoch in epochs[2:]):
        with suppress(NoResponseError, KeyError):
            (up, unit), (pressure, _) = (
                evaluate(epochs[n], channels[n], [_LEAD_AT_HZ]) for n in (2, 3)
            )
            # The sign of each sensitivity is already in the gains.
            signs = [
                np.sign(getattr(e.response.instrument_sensitivity, "value", 1)) for e in epochs[2:]
            ]
            lead = np.angle(pressure[0] / up[0] * signs[0] * signs[1], deg=True)
            return _PRESSURE_LEAD_DEG[unit] + float(lead)
    return _UNKNOWN_LEAD_DEG

"""What the user chooses in noise timing."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from seatime._files import PathLike
from seatime._tables import Column, read_table
from seatime.drift._noise._symmetry import Arrival
from seatime.drift._stacking._correlate import CorrelationSettings
from seatime.dsp import Band, check_band
from seatime.errors import InputError

Dispersion = tuple[tuple[float, float], ...]  # (frequency in Hz, phase velocity in m/s)

METHODS = ("ols", "wls", "wls-mean", "illumination")
WINDOWS = ("wave", "period")
_RATES_HZ = (1.0, 2.0, 5.0, 10.0, 20.0, 25.0, 50.0)
_SAMPLES_PER_CYCLE = 4
_HIGHEST_RATE_HZ, _MOST_SKEW_S = 20_000.0, 3600.0
_DEFAULT_STEPS, _MOST_STEPS = 5, 200
_LEAST_OCTAVES = 0.6  # that a band must span to be stepped through by default
# The paper's filters narrow from 1.2 octaves at its lowest frequency to 0.8 at its highest.
_STEP_OCTAVES = (1.2, 0.8)


@dataclass(frozen=True, kw_only=True)
class NoiseSettings:
    """How stacks are measured and inverted; see docs/noise.md.

    ``velocity_m_s`` is the surface wave's phase velocity: a number, or rows of (Hz, m/s).
    ``frequencies_hz`` is the lowest centre frequency to step through, the highest, and the step.
    """

    band_hz: Band
    velocity_m_s: float | Dispersion
    method: str = "illumination"
    window: str = "wave"
    min_snr: float = 5.0
    min_wavelengths: float = 1.0
    min_pairs: int | None = None
    min_days: float = 0.0
    max_skew_s: float = 60.0
    frequencies_hz: tuple[float, float, float] | None = None

    def __post_init__(self) -> None:
        check_band(self.band_hz, _HIGHEST_RATE_HZ)
        for name, choices in (("method", METHODS), ("window", WINDOWS)):
            if (value := getattr(self, name)) not in choices:
                raise InputError(f"The {name} {value!r} is not one of {', '.join(choices)}.")
        for _, velocity in self._curve:
            if not 20 <= velocity <= 20_000:
                raise InputError(f"A velocity of {velocity:g} m/s is not a wave's. Is it in km/s?")
        if not self._curve or any(b[0] <= a[0] for a, b in pairwise(self._curve)):
            raise InputError("A dispersion curve needs one velocity at each rising frequency.")
        for name in ("min_snr", "min_wavelengths", "min_pairs", "min_days", "max_skew_s"):
            if not 0 <= (getattr(self, name) or 0) < 1e5:
                raise InputError(f"{name} is {getattr(self, name):g}; it must be from 0 to 100000.")
        if self.max_skew_s > _MOST_SKEW_S:
            raise InputError("A skew of over an hour cannot be searched for. Give starting values.")
        if self.frequencies_hz:
            low, high, step = self.frequencies_hz
            if not (0 < low < high and step > 0 and (high - low) / step <= _MOST_STEPS):
                raise InputError(
                    f"Frequencies from {low:g} to {high:g} Hz by {step:g} must rise from above 0, "
                    f"in {_MOST_STEPS} steps at most."
                )

    @property
    def _curve(self) -> Dispersion:
        velocity = self.velocity_m_s
        return tuple(velocity) if isinstance(velocity, tuple | list) else ((0.0, velocity),)

    @property
    def period_s(self) -> float:
        """The period in the middle of the band."""
        return 2 / sum(self.band_hz)

    @cached_property
    def steps_hz(self) -> list[Band]:
        """The narrower bands in which the skew is measured again, from the lowest up."""
        low, high = self.band_hz
        if self.frequencies_hz:
            first, last, step = self.frequencies_hz
            centres = np.arange(first, last + step / 2, step)
            ratios = 2 ** np.linspace(*_STEP_OCTAVES, len(centres))
            lows = 2 * centres / (1 + ratios)
            return list(zip(lows.tolist(), (lows * ratios).tolist(), strict=True))
        if math.log2(high / low) < _LEAST_OCTAVES:
            return []
        ratio = math.sqrt(high / low)
        return [(f, f * ratio) for f in np.geomspace(low, high / ratio, _DEFAULT_STEPS).tolist()]

    def correlation(self, **choices: Any) -> CorrelationSettings:
        """Settings for stacks at no higher a rate than these bands need, which saves time."""
        top_hz = max(band[1] for band in (self.band_hz, *self.steps_hz))
        rates = (rate for rate in _RATES_HZ if rate >= _SAMPLES_PER_CYCLE * top_hz)
        enough_hz = next(rates, math.ceil(_SAMPLES_PER_CYCLE * top_hz))
        return CorrelationSettings(**{"rate_hz": enough_hz, **choices})

    def arrival(self, distance_m: float, band_hz: Band | None = None) -> Arrival:
        """Where a pair's direct wave may lie, in the whole band or in a narrower one."""
        frequency_hz = sum(band_hz or self.band_hz) / 2
        return Arrival(distance_m / self.velocity_at(frequency_hz), 1 / frequency_hz)

    def velocity_at(self, frequency_hz: float) -> float:
        """The reference phase velocity, in m/s."""
        if len(curve := self._curve) == 1:
            return curve[0][1]
        return float(np.interp(frequency_hz, *np.transpose(curve)))


def read_dispersion(path: PathLike) -> Dispersion:
    """A table of ``frequency_hz`` and ``velocity_m_s``."""
    columns = (
        Column("frequency_hz", synonyms=("frequency",)),
        Column("velocity_m_s", synonyms=("velocity", "phase_velocity_m_s", "speed_m_s")),
    )
    rows = read_table(path, columns)
    return tuple(sorted({(row["frequency_hz"], row["velocity_m_s"]) for row in rows}))

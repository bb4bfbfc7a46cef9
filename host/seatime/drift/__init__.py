"""Recovering a clock whose skew was lost."""

from seatime.drift._combine import Combination, Disagreement, combine_clocks
from seatime.drift._noise._beam import beam_clocks
from seatime.drift._noise._correlate import CorrelationSettings, correlate
from seatime.drift._noise._results import NoiseTiming, StationTiming
from seatime.drift._noise._settings import NoiseSettings, read_dispersion
from seatime.drift._noise._stacks import Stacks, read_stacks
from seatime.drift._noise._timing import time_from_noise

__all__ = [
    "Combination",
    "CorrelationSettings",
    "Disagreement",
    "NoiseSettings",
    "NoiseTiming",
    "Stacks",
    "StationTiming",
    "beam_clocks",
    "combine_clocks",
    "correlate",
    "read_dispersion",
    "read_stacks",
    "time_from_noise",
]

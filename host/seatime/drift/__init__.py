"""Recovering a clock whose skew was lost."""

from seatime.drift._combine import Combination, Disagreement, combine_clocks
from seatime.drift._noise._beam import beam_clocks
from seatime.drift._noise._correlate import CorrelationSettings, correlate
from seatime.drift._noise._results import NoiseTiming, StationTiming
from seatime.drift._noise._settings import NoiseSettings, read_dispersion
from seatime.drift._noise._stacks import Stacks, read_stacks
from seatime.drift._noise._timing import time_from_noise
from seatime.drift._teleseismic import (
    Arrival,
    Pick,
    TeleseismicDrift,
    TeleseismicSettings,
    predict_arrivals,
    read_picks,
    teleseismic_drift,
    write_picks,
)

__all__ = [
    "Arrival",
    "Combination",
    "CorrelationSettings",
    "Disagreement",
    "NoiseSettings",
    "NoiseTiming",
    "Pick",
    "Stacks",
    "StationTiming",
    "TeleseismicDrift",
    "TeleseismicSettings",
    "beam_clocks",
    "combine_clocks",
    "correlate",
    "predict_arrivals",
    "read_dispersion",
    "read_picks",
    "read_stacks",
    "teleseismic_drift",
    "time_from_noise",
    "write_picks",
]

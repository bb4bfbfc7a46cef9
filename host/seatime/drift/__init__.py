"""Recovering a clock whose skew was lost."""

from seatime._lazy import attach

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
__getattr__, __dir__ = attach(__name__, __file__, __all__)

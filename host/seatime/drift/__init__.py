"""Clocks from the data themselves: lost skews, bends and steps."""

from seatime._lazy import attach

__all__ = [
    "Arrival",
    "ClockSolution",
    "Combination",
    "CorrelationSettings",
    "Disagreement",
    "NoiseSettings",
    "NoiseTiming",
    "Pick",
    "SolveSettings",
    "SolvedClock",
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
    "solve_clocks",
    "teleseismic_drift",
    "time_from_noise",
    "write_picks",
]
__getattr__, __dir__ = attach(__name__, __file__, __all__)

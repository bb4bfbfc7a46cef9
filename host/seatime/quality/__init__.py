"""How good the data are, and how to make them better."""

from seatime._lazy import attach

__all__ = [
    "Availability",
    "BandLevels",
    "DataReturn",
    "Deglitched",
    "Denoised",
    "Health",
    "Logger",
    "Ppsd",
    "Problem",
    "ResponseCurve",
    "Sensor",
    "StationReturn",
    "availability",
    "band_levels",
    "build_inventory",
    "build_response",
    "check_response",
    "data_return",
    "deglitch",
    "denoise",
    "each_ppsd",
    "health",
    "ppsd",
    "read_ppsd",
    "response_curves",
    "write_ppsd",
]
__getattr__, __dir__ = attach(__name__, __file__, __all__)

"""MERMAID floats: from their raw files to travel-time residuals.

The waveform method is that of Pipatprathanporn and Simons (2024), Geophys. J. Int. 239, 136–154,
which the modules here call "the paper".
"""

from seatime._lazy import attach

__all__ = [
    "Conversion",
    "Media",
    "OceanResponse",
    "PickedRecord",
    "Profile",
    "Residual",
    "ResidualSettings",
    "Residuals",
    "convert_floats",
    "deconvolve",
    "measure_residuals",
    "ocean_response",
    "pick_record",
    "profile_from_grid",
    "read_moment_tensors",
    "read_profile",
    "response_from_traces",
]
__getattr__, __dir__ = attach(__name__, __file__, __all__)

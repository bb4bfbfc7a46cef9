"""MERMAID floats: from their raw files to travel-time residuals.

The waveform method is that of Pipatprathanporn and Simons (2024), Geophys. J. Int. 239, 136–154,
which the modules here call "the paper".
"""

from seatime.mermaid._convert import Conversion, convert_floats
from seatime.mermaid._deconvolution import deconvolve, response_from_traces
from seatime.mermaid._measure import Residual, ResidualSettings
from seatime.mermaid._ocean import Media, Profile
from seatime.mermaid._picks import PickedRecord, pick_record
from seatime.mermaid._profiles import profile_from_grid, read_profile
from seatime.mermaid._residuals import Residuals, measure_residuals
from seatime.mermaid._response import OceanResponse, ocean_response
from seatime.mermaid._sources import read_moment_tensors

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

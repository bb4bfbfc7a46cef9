"""How good the data are, and how to make them better."""

from seatime.quality._availability import Availability, availability
from seatime.quality._bode import ResponseCurve, response_curves
from seatime.quality._build import build_inventory
from seatime.quality._data_return import DataReturn, StationReturn, data_return
from seatime.quality._deglitch import Deglitched, deglitch
from seatime.quality._denoise import Denoised, denoise
from seatime.quality._health import Health, health
from seatime.quality._hours import Ppsd
from seatime.quality._instruments import Logger, Sensor, build_response
from seatime.quality._levels import BandLevels, band_levels
from seatime.quality._ppsd import each_ppsd, ppsd
from seatime.quality._ppsd_file import read_ppsd, write_ppsd
from seatime.quality._response_checks import Problem, check_response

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

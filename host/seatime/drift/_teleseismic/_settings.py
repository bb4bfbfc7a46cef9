"""The choices that the method leaves open."""

import math
from dataclasses import dataclass

from seatime.dsp import Band, check_band
from seatime.errors import InputError

_LONGEST_SEARCH_S = 3600.0


@dataclass(frozen=True, kw_only=True)
class TeleseismicSettings:
    """The defaults are the paper's recipe, where it has one.

    Events are looked for from ``min_magnitude``: by default 6, or 5.5 where that leaves few. The
    search widens from the sync, and allows ``max_skew_s`` at the end of the data. The three errors
    stand in for those that a catalog lacks.
    """

    keep_oceanic: bool = False
    ellipticity: bool = False
    monte_carlo: bool = False
    sound_speed_m_s: float = 1500.0
    horizontal_error_km: float = 7.0
    depth_error_km: float = 5.0
    time_error_s: float = 2.0
    min_magnitude: float | None = None
    min_distance_deg: float = 25.0
    max_skew_s: float = 300.0
    min_snr: float = 2.5
    band_hz: Band | None = None  # by default, the best of several for each onset
    channel: str | None = None  # by default, the vertical and the pressure

    def __post_init__(self) -> None:
        limits = {
            "sound_speed_m_s": (1300, 1700),
            "horizontal_error_km": (0, 200),
            "depth_error_km": (0, 200),
            "time_error_s": (0, 60),
            "min_magnitude": (-2, 10),
            "min_distance_deg": (0, 180),
            "max_skew_s": (0, _LONGEST_SEARCH_S),
            "min_snr": (1, math.inf),
        }
        for name, (low, high) in limits.items():
            value = getattr(self, name)
            if value is not None and not low <= value <= high:
                raise InputError(f"{name} is {value:g}; it must be from {low:g} to {high:g}.")
        if self.band_hz:
            check_band(self.band_hz, math.inf)

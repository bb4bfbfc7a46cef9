"""The settings of tracking, of an array's clocks, of calibration and of refraction."""

import math
from dataclasses import dataclass
from typing import Annotated

from seatime._settings import Band, Setting, Settings
from seatime.errors import InputError

SPEED_M_S, SIGMA_SPEED_M_S = 1480.0, 5.0  # along one path in the sound channel
MAP_RANGE_KM = 10_000.0


@dataclass(frozen=True, kw_only=True)
class _Search(Settings):
    """How sounds are sought. The defaults are those of Li et al. (2008)."""

    bands_hz: Annotated[
        tuple[Band, ...] | None,
        Setting(
            "The frequency bands in Hz. By default they are 3-15, 15-30, 30-60 and 60-100 Hz, as "
            "far as the data reach.",
            "--band LO HI",
            rising=True,
        ),
    ] = None
    window_s: Annotated[
        float | None,
        Setting(
            "The length of a window in seconds. Windows overlap by half. By default it is 20, or "
            "more for a wide array or a narrow band.",
            "--window S",
            above=0,
        ),
    ] = None
    speed_m_s: Annotated[
        tuple[float, float],
        Setting(
            "The slowest and the fastest speed at which a wave may cross the array, in m/s.",
            "--speed-range --speed MIN MAX",
            rising=True,
        ),
    ] = (1400.0, 1600.0)
    min_correlation: Annotated[
        float,
        Setting(
            "Each pair of sensors must correlate at least this well.",
            "--min-correlation R",
            least=0,
            below=1,
        ),
    ] = 0.5
    max_closure_s: Annotated[
        float,
        Setting(
            "The delays around a triangle of sensors may add up to this many seconds at most.",
            "--closure S",
            above=0,
        ),
    ] = 0.02


@dataclass(frozen=True, kw_only=True)
class TrackSettings(_Search):
    """What `track` looks for. The defaults are those of Li et al. (2008)."""

    mooring_sigma_m: Annotated[
        float,
        Setting(
            "How far each sensor swings on its mooring, as a standard deviation in metres in each "
            "direction. It adds to the uncertainty of a bearing.",
            "--mooring-sigma M",
            least=0,
        ),
    ] = 0.0


@dataclass(frozen=True, kw_only=True)
class SkewSettings(_Search):
    """What `measure_skews` looks for."""

    sound_speed_m_s: Annotated[
        float | None,
        Setting(
            "The speed of sound at the array in m/s, if it is known. By default it is found "
            "together with the skews, within the range of speeds.",
            "--sound-speed M_S",
            least=100,
            most=10_000,
        ),
    ] = None
    max_skew_s: Annotated[
        float,
        Setting(
            "The largest skew that is sought between two sensors, in seconds.",
            "--max-pair-skew --max-skew S",
            above=0,
            most=120,
        ),
    ] = 5.0


@dataclass(frozen=True, kw_only=True)
class CalibrationSettings(Settings):
    """The keyword arguments of `calibrate`."""

    solve_clocks: Annotated[
        bool, Setting("Also solve for a constant offset of each sensor's clock.", "--solve-clocks")
    ] = False
    speed_m_s: Annotated[
        float | None,
        Setting(
            "The speed of sound at the array in m/s. By default it comes from the shots.",
            "--sound-speed --speed M_S",
            least=100,
            most=10_000,
        ),
    ] = None
    bands_hz: Annotated[
        tuple[Band, ...] | None,
        Setting("The bands in which the shots are timed, in Hz.", "--band LO HI", rising=True),
    ] = None


@dataclass(frozen=True)
class Bottom:
    """A fluid seafloor: its speed of sound, and its density over that of the water."""

    speed_m_s: float = 1700.0
    density_ratio: float = 1.8

    def __post_init__(self) -> None:
        if not (100 <= self.speed_m_s < math.inf and 0 < self.density_ratio < 100):
            raise InputError(
                f"A bottom of {self.speed_m_s:g} m/s and density ratio {self.density_ratio:g} is "
                "not possible. Give the speed and then the ratio, such as 1700 1.8."
            )

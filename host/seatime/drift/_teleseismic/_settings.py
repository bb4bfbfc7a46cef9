"""The settings of the P waves."""

from dataclasses import dataclass
from typing import Annotated

from seatime._settings import Band, Setting, Settings


@dataclass(frozen=True, kw_only=True)
class TeleseismicSettings(Settings):
    """How P waves are predicted and picked. The defaults follow Sukhovich et al. (2020)."""

    keep_oceanic: Annotated[
        bool,
        Setting(
            "Also use shallow earthquakes at sea, whose travel times are less certain.",
            "--keep-oceanic",
        ),
    ] = False
    ellipticity: Annotated[
        bool, Setting("Correct the travel times for the Earth's flattening.", "--ellipticity")
    ] = False
    monte_carlo: Annotated[
        bool,
        Setting(
            "Find each travel time's error from an ensemble of hypocentres, as the paper does. "
            "This is slower than the linear estimate.",
            "--monte-carlo",
        ),
    ] = False
    sound_speed_m_s: Annotated[
        float,
        Setting(
            "The mean speed of sound between the seafloor and a moored sensor, in m/s.",
            "--sound-speed M_S",
            least=1300,
            most=1700,
        ),
    ] = 1500.0
    horizontal_error_km: Annotated[
        float,
        Setting(
            "The error of an epicentre in km, where the catalog states none.",
            "--horizontal-error KM",
            least=0,
            most=200,
        ),
    ] = 7.0
    depth_error_km: Annotated[
        float,
        Setting(
            "The error of an earthquake's depth in km, where the catalog states none.",
            "--depth-error KM",
            least=0,
            most=200,
        ),
    ] = 5.0
    time_error_s: Annotated[
        float,
        Setting(
            "The error of an origin time in seconds, where the catalog states none.",
            "--time-error S",
            least=0,
            most=60,
        ),
    ] = 2.0
    min_magnitude: Annotated[
        float | None,
        Setting(
            "Skip earthquakes below this magnitude. By default P waves are picked from magnitude "
            "6, or from 5.5 where that leaves few.",
            "--min-magnitude M",
            least=-2,
            most=10,
        ),
    ] = None
    min_distance_deg: Annotated[
        float,
        Setting(
            "Skip earthquakes that are nearer than this, in degrees.",
            "--min-distance DEG",
            least=0,
            most=180,
        ),
    ] = 25.0
    max_skew_s: Annotated[
        float,
        Setting(
            "The largest skew at the end of the data, in seconds. The search for P waves widens "
            "from the sync up to this.",
            "--max-final-skew --max-skew S",
            least=0,
            most=3600,
        ),
    ] = 300.0
    min_snr: Annotated[
        float,
        Setting("The least signal-to-noise ratio of an onset.", "--min-snr RATIO", least=1),
    ] = 2.5
    band_hz: Annotated[
        Band | None,
        Setting(
            "The band in which P waves are picked, in Hz. By default each onset takes the best of "
            "three bands from 0.5 to 8 Hz.",
            "--p-band --band LO HI",
            rising=True,
        ),
    ] = None
    channel: Annotated[
        str | None,
        Setting(
            "The channel on which P waves are picked, as a code or a pattern such as ?DH. By "
            "default both the vertical and the pressure are used.",
            "--p-channel --channel CODE",
        ),
    ] = None

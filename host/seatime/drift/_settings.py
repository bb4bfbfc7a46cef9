"""The settings of the noise, and of the solution that joins it with the P waves."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from seatime._settings import Band, Setting, SettingError, Settings
from seatime.drift._dispersion import Dispersion, read_dispersion
from seatime.drift._teleseismic._settings import TeleseismicSettings
from seatime.errors import InputError

if TYPE_CHECKING:
    from seatime.drift._noise._symmetry import Arrival

_RATES_HZ = (1.0, 2.0, 5.0, 10.0, 20.0, 25.0, 50.0)
_SEARCH_RATE_HZ = 5.0  # of stacks whose band is yet to be chosen
_SAMPLES_PER_CYCLE = 4
_DEFAULT_STEPS, _MOST_STEPS = 5, 200
_LEAST_OCTAVES = 0.6  # that a band must span to be stepped through by default
# The paper's filters narrow from 1.2 octaves at its lowest frequency to 0.8 at its highest.
_STEP_OCTAVES = (1.2, 0.8)


def _velocity(given: str | float) -> float | Dispersion:
    try:
        return float(given)
    except ValueError:
        if not Path(str(given)).exists():
            problem = f"is {given!r}; give a number in m/s, or a table's name"
            raise SettingError("velocity_m_s", problem) from None
        return read_dispersion(str(given))


_BAND = Setting(
    "The band of the noise's surface waves, in Hz.", "--band LO HI", rising=True, most=10_000
)
_VELOCITY = Setting(
    "The surface waves' phase velocity in m/s, or a table of frequency_hz and velocity_m_s.",
    "--velocity M_S|FILE",
    key=None,  # the cruise file has a key for each of the two
    given_as=str,
    read=_velocity,
)
_Channel = Annotated[
    str | None,
    Setting(
        "The channel to correlate, as a code or a pattern such as ?DH. By default it is the "
        "vertical, or else the pressure.",
        "--noise-channel --channel CODE",
    ),
]
_StackDays = Annotated[
    float | None,
    Setting(
        "The length of each stack in days. By default it suits the length of the data.",
        "--stack-days DAYS",
        above=0,
        below=1e5,
    ),
]
_MinDays = Annotated[
    float | None,
    Setting(
        "A stack needs this many days of data from both stations. By default it needs a quarter "
        "of its length, and 75 days at most.",
        "--min-days DAYS",
        least=0,
        below=1e5,
    ),
]
_MinPairs = Annotated[
    int | None,
    Setting(
        "A station needs this many usable pairs to be timed. By default the number suits the size "
        "of the network.",
        "--min-pairs N",
        least=0,
        below=1e5,
    ),
]
_Method = Annotated[
    Literal["ols", "wls", "wls-mean", "illumination"],
    Setting(
        "How the pairs are weighed. The first three are the estimators of Weemstra et al. (2021), "
        "and 'illumination' also solves for the uneven directions of the noise.",
        "--method",
    ),
]
_MaxSkew = Annotated[
    float,
    Setting(
        "The largest skew that is sought in the noise, in seconds from the starting clocks.",
        "--max-skew S",
        least=0,
        most=3600,
    ),
]


@dataclass(frozen=True, kw_only=True)
class CorrelationSettings(Settings):
    """How the noise is correlated. The defaults follow Weemstra et al. (2021)."""

    stack_days: _StackDays = None
    min_days: _MinDays = None
    rate_hz: Annotated[
        float | None,
        Setting(
            "The sampling rate of the stacks, in Hz. By default it is 25, or less for a large "
            "network or slow data.",
            "--rate HZ",
            above=0,
            below=1e5,
        ),
    ] = None
    window_s: Annotated[
        float | None,
        Setting(
            "The length of each correlated window, in seconds. By default it is 3600, or less "
            "for short stacks.",
            "--window S",
            above=0,
            below=1e5,
        ),
    ] = None
    overlap: Annotated[
        float, Setting("The share by which windows overlap.", "--overlap SHARE", least=0, most=0.9)
    ] = 0.5
    whitening_hz: Annotated[
        float,
        Setting(
            "The width over which a spectrum is smoothed to whiten it, in Hz.",
            "--whitening HZ",
            above=0,
            below=1e5,
        ),
    ] = 0.005
    max_lag_s: Annotated[
        float | None,
        Setting(
            "The largest lag that is kept, in seconds. By default it is 480, or more for a wide "
            "network.",
            "--max-lag S",
            above=0,
            below=1e5,
        ),
    ] = None
    channel: _Channel = None


@dataclass(frozen=True, kw_only=True)
class NoiseSettings(Settings):
    """How stacks are measured and inverted. In Python, a table is rows of (Hz, m/s)."""

    band_hz: Annotated[Band, _BAND]
    velocity_m_s: Annotated[float | Dispersion, _VELOCITY]
    method: _Method = "illumination"
    window: Annotated[
        Literal["wave", "period"],
        Setting(
            "Measure the symmetry of the whole wave, or of one period as the paper does.",
            "--measure",
        ),
    ] = "wave"
    min_snr: Annotated[
        float,
        Setting(
            "The least signal-to-noise ratio of the waves on both sides of a correlation.",
            "--min-snr RATIO",
            least=0,
            below=1e5,
        ),
    ] = 5.0
    min_wavelengths: Annotated[
        float,
        Setting(
            "Two stations must be at least this many wavelengths apart.",
            "--min-wavelengths N",
            least=0,
            below=1e5,
        ),
    ] = 1.0
    min_pairs: _MinPairs = None
    min_days: Annotated[
        float, Setting("Skip stacks that hold fewer days of data than this.", least=0, below=1e5)
    ] = 0.0
    max_skew_s: _MaxSkew = 60.0
    frequencies_hz: Annotated[
        tuple[float, float, float] | None,
        Setting(
            "The centre frequencies at which the skew is measured again, to check the responses: "
            "the lowest, the highest and the step, in Hz. By default five lie within the band.",
            "--frequencies LO HI STEP",
            rising=True,
            above=0,
        ),
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for _, velocity in self._curve:
            if not 20 <= velocity <= 20_000:
                raise InputError(f"A velocity of {velocity:g} m/s is not a wave's. Is it in km/s?")
        if not self._curve or any(b[0] <= a[0] for a, b in pairwise(self._curve)):
            raise InputError("A dispersion curve needs one velocity at each rising frequency.")
        low, high, step = self.frequencies_hz or (0, 0, 1)
        if (high - low) / step > _MOST_STEPS:
            raise SettingError("frequencies_hz", f"must have {_MOST_STEPS} steps at most")

    @property
    def _curve(self) -> Dispersion:
        velocity = self.velocity_m_s
        return tuple(velocity) if isinstance(velocity, tuple | list) else ((0.0, velocity),)

    @property
    def period_s(self) -> float:
        """The period in the middle of the band."""
        return 2 / sum(self.band_hz)

    @cached_property
    def steps_hz(self) -> list[Band]:
        """The narrower bands in which the skew is measured again, from the lowest up."""
        import numpy as np

        low, high = self.band_hz
        if self.frequencies_hz:
            first, last, step = self.frequencies_hz
            centres = np.arange(first, last + step / 2, step)
            ratios = 2 ** np.linspace(*_STEP_OCTAVES, len(centres))
            lows = 2 * centres / (1 + ratios)
            return list(zip(lows.tolist(), (lows * ratios).tolist(), strict=True))
        if math.log2(high / low) < _LEAST_OCTAVES:
            return []
        ratio = math.sqrt(high / low)
        return [(f, f * ratio) for f in np.geomspace(low, high / ratio, _DEFAULT_STEPS).tolist()]

    def correlation(self, **choices: Any) -> CorrelationSettings:
        """`CorrelationSettings` with these ``choices``, at no higher a rate than the bands need."""
        top_hz = max(band[1] for band in (self.band_hz, *self.steps_hz))
        rates = (rate for rate in _RATES_HZ if rate >= _SAMPLES_PER_CYCLE * top_hz)
        enough_hz = next(rates, math.ceil(_SAMPLES_PER_CYCLE * top_hz))
        return CorrelationSettings(**{"rate_hz": enough_hz, **choices})

    def arrival(self, distance_m: float, band_hz: Band | None = None) -> "Arrival":
        """Where a pair's direct wave may lie, in the whole band or in a narrower one."""
        from seatime.drift._noise._symmetry import Arrival

        frequency_hz = sum(band_hz or self.band_hz) / 2
        return Arrival(distance_m / self.velocity_at(frequency_hz), 1 / frequency_hz)

    def velocity_at(self, frequency_hz: float) -> float:
        """The reference phase velocity in m/s, at ``frequency_hz``."""
        import numpy as np

        if len(curve := self._curve) == 1:
            return curve[0][1]
        return float(np.interp(frequency_hz, *np.transpose(curve)))


def _or_chosen(setting: Setting) -> Setting:
    return replace(setting, help=f"{setting.help} By default seatime chooses it from the stacks.")


@dataclass(frozen=True, kw_only=True)
class SolveSettings(Settings):
    """How the network's clocks are solved. ``teleseismic`` holds the settings of the P waves."""

    band_hz: Annotated[Band | None, _or_chosen(_BAND)] = None
    velocity_m_s: Annotated[float | Dispersion | None, _or_chosen(_VELOCITY)] = None
    noise: Annotated[bool, Setting("Correlate the noise in the data.", "--noise", key=None)] = True
    noise_stations: Annotated[
        tuple[str, ...] | None,
        Setting(
            "The stations whose noise is correlated. By default all take part.",
            "--noise-station STA",
            key="stations",
        ),
    ] = None
    references: Annotated[
        tuple[str, ...] | None,
        Setting(
            "Stations whose times are known to be right. By default they are those that the "
            "station table marks.",
            "--reference STA",
        ),
    ] = None
    channel: _Channel = None
    stack_days: _StackDays = None
    min_days: _MinDays = None
    min_pairs: _MinPairs = None
    method: _Method = "illumination"
    max_skew_s: _MaxSkew = 120.0
    straight: Annotated[
        bool,
        Setting(
            "Keep the straight line between two GPS skews, even where the clock is seen to bend.",
            "--straight",
        ),
    ] = False
    trusted: Annotated[
        tuple[str, ...],
        Setting("Stations whose stated clocks are never disputed.", "--trust STA", key="trust"),
    ] = ()
    cross_check: Annotated[
        bool,
        Setting(
            "Also check the measured clocks with P waves. Otherwise only lost clocks get them.",
            "--cross-check",
        ),
    ] = True
    teleseismic: TeleseismicSettings = field(default_factory=TeleseismicSettings)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._correlation()

    def _measuring(self, band_hz: Band, velocity_m_s: float | Dispersion | None) -> NoiseSettings:
        shared = {key: getattr(self, key) for key in ("method", "min_pairs", "max_skew_s")}
        velocity_m_s = 3000.0 if velocity_m_s is None else velocity_m_s
        return NoiseSettings(band_hz=band_hz, velocity_m_s=velocity_m_s, **shared)

    def _correlation(self) -> CorrelationSettings:
        shared = {key: getattr(self, key) for key in ("stack_days", "min_days", "channel")}
        how = self._measuring(self.band_hz or (0.1, 0.2), self.velocity_m_s).correlation(**shared)
        return how if self.band_hz else replace(how, rate_hz=_SEARCH_RATE_HZ)

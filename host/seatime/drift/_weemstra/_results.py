"""What noise timing gives."""

from dataclasses import dataclass

from seatime.clock import Clock, Clocks
from seatime.drift._solution._course import SkewSeries
from seatime.drift._weemstra._frequency import FrequencyFit


@dataclass(frozen=True)
class ClockEvent:
    """A "jump" of ``size_s``, or a "bend" that takes the clock ``size_s`` off its chord."""

    kind: str
    time_ns: int
    size_s: float


@dataclass(frozen=True, kw_only=True)
class StationTiming:
    """One station's result. What is not determined is None, and ``reason`` says why.

    Skew and drift are those of the data as they were correlated: where a clock was applied, they
    are the error that it left. The skew is at the epoch, or at ``time_ns`` if there is no drift,
    and holds any leap second; the drift holds no leap and no jump. With ``relative_to``, both are
    differences from that station's.

    ``clock`` is the whole correction for the raw data, whatever was applied. A reference has a skew
    by definition, and as its ``clock`` what the other references make of it, if they can.
    """

    station: str
    skew_s: float | None = None
    skew_sigma_s: float | None = None
    drift_ppm: float | None = None
    drift_sigma_ppm: float | None = None
    time_ns: int | None = None
    reference: bool = False
    relative_to: str | None = None
    reason: str | None = None
    pairs: int = 0
    formal_sigma_s: float | None = None  # the paper's eq. 12, for the method "ols"
    reversed_polarity: bool = False
    events: tuple[ClockEvent, ...] = ()
    frequency: FrequencyFit | None = None
    series: SkewSeries | None = None
    clock: Clock | None = None


@dataclass(frozen=True, slots=True)
class Measurement:
    """One stack's shift against its pair's others, and the paper's t(+, app) + t(−, app)."""

    station1: str
    station2: str
    time_ns: int
    days: float
    distance_m: float
    azimuth_deg: float
    t_app_s: float  # NaN if only one side is usable
    shift_s: float
    shift_sigma_s: float
    snr: float
    used: bool


@dataclass(frozen=True)
class NoiseTiming:
    """The clocks of an array. ``harmonics`` counts the illumination's resolved coefficients."""

    epoch_ns: int
    method: str
    stations: tuple[StationTiming, ...]
    measurements: tuple[Measurement, ...]
    rejected: dict[str, int]
    harmonics: float = 0.0

    @property
    def clocks(self) -> Clocks:
        """The clocks of the stations that were timed: those of references are only checks."""
        return Clocks(tuple(s.clock for s in self.stations if s.clock and not s.reference))

    def of(self, station: str) -> StationTiming:
        """A station's result."""
        found = (one for one in self.stations if one.station == station)
        return next(found, StationTiming(station=station, reason="it has no stacks"))

"""What noise timing gives."""

from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

from seatime._files import PathLike
from seatime._tables import write_table
from seatime._times import format_time
from seatime.clock import Clock, Clocks, write_clocks
from seatime.drift._solution._course import SkewSeries
from seatime.drift._weemstra._frequency import FrequencyFit

_PLAIN = (
    *("station", "skew_s", "skew_sigma_s", "drift_ppm", "drift_sigma_ppm", "reference"),
    *("relative_to", "reason", "pairs", "formal_sigma_s", "reversed_polarity"),
)
_FREQUENCY = ("constant_s", "intercept_s", "slope_s_per_hz", "phase_deg", "clock_skew_s", "varies")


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

    def as_json(self) -> dict[str, Any]:
        """The result in plain values. The ``clock_`` keys are of its whole clock."""
        row = {name: getattr(self, name) for name in _PLAIN}
        clock, time_ns, fit = self.clock, self.time_ns, self.frequency
        row["time"] = None if time_ns is None else format_time(time_ns)
        row["clock_skew_s"] = row["clock_drift_ppm"] = None
        if clock and time_ns is not None:
            row["clock_skew_s"] = float(clock.skew_s(clock.to_instrument(time_ns)))
            row["clock_drift_ppm"] = clock.drift_ppm
        row["events"] = [
            {"kind": event.kind, "time": format_time(event.time_ns), "size_s": event.size_s}
            for event in self.events
        ]
        row["frequency"] = fit and {name: getattr(fit, name) for name in _FREQUENCY}
        return row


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
        """The result for the ``station`` with this code."""
        found = (one for one in self.stations if one.station == station)
        return next(found, StationTiming(station=station, reason="it has no stacks"))

    def as_json(self) -> dict[str, Any]:
        """The result in plain values."""
        return {
            "epoch": format_time(self.epoch_ns),
            "method": self.method,
            "relative": any(timing.relative_to for timing in self.stations),
            "stations": [timing.as_json() for timing in self.stations],
            "harmonics": self.harmonics,
            "rejected": self.rejected,
        }

    def write(self, folder: PathLike) -> None:
        """Write the three `noise_*.csv` tables and `clocks.json` into ``folder``."""
        header: tuple[str, ...] = (*_PLAIN, "time", "clock_skew_s", "clock_drift_ppm")
        write_table(Path(folder, "noise_stations.csv"), header, self.as_json()["stations"])
        write_table(
            Path(folder, "noise_measurements.csv"),
            [field.name.replace("time_ns", "time") for field in fields(Measurement)],
            (asdict(one) | {"time": format_time(one.time_ns)} for one in self.measurements),
        )
        header = ("station", "frequency_hz", "skew_s", "sigma_s", "pairs")
        rows = [
            dict(zip(header, (timing.station, *values), strict=True))
            for timing in self.stations
            if (fit := timing.frequency)
            for values in zip(*(getattr(fit, name).tolist() for name in header[1:]), strict=True)
        ]
        write_table(Path(folder, "noise_frequencies.csv"), header, rows)
        write_clocks(self.clocks, Path(folder, "clocks.json"))

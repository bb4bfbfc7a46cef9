"""A result as rows, and as the files of ``--out``."""

from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from seatime._tables import write_table
from seatime._times import format_time
from seatime.clock import write_clocks
from seatime.drift._weemstra._results import Measurement, NoiseTiming, StationTiming

_PLAIN = (
    *("station", "skew_s", "skew_sigma_s", "drift_ppm", "drift_sigma_ppm", "reference"),
    *("relative_to", "reason", "pairs", "formal_sigma_s", "reversed_polarity"),
)
_FREQUENCY = ("constant_s", "intercept_s", "slope_s_per_hz", "phase_deg", "clock_skew_s", "varies")


def station_row(timing: StationTiming) -> dict[str, Any]:
    """A station's result as JSON's values. The ``clock_`` keys are of its whole clock."""
    row = {name: getattr(timing, name) for name in _PLAIN}
    clock, time_ns, fit = timing.clock, timing.time_ns, timing.frequency
    row["time"] = None if time_ns is None else format_time(time_ns)
    row["clock_skew_s"] = row["clock_drift_ppm"] = None
    if clock and time_ns is not None:
        row["clock_skew_s"] = float(clock.skew_s(clock.to_instrument(time_ns)))
        row["clock_drift_ppm"] = clock.drift_ppm
    row["events"] = [
        {"kind": event.kind, "time": format_time(event.time_ns), "size_s": event.size_s}
        for event in timing.events
    ]
    row["frequency"] = fit and {name: getattr(fit, name) for name in _FREQUENCY}
    return row


def save_timing(result: NoiseTiming, folder: Path) -> None:
    """Write the tables, and the clocks in the form that ``correct --clock`` reads."""
    header: tuple[str, ...] = (*_PLAIN, "time", "clock_skew_s", "clock_drift_ppm")
    write_table(folder / "noise_stations.csv", header, map(station_row, result.stations))
    write_table(
        folder / "noise_measurements.csv",
        [field.name.replace("time_ns", "time") for field in fields(Measurement)],
        (asdict(one) | {"time": format_time(one.time_ns)} for one in result.measurements),
    )
    header = ("station", "frequency_hz", "skew_s", "sigma_s", "pairs")
    rows = [
        dict(zip(header, (timing.station, *values), strict=True))
        for timing in result.stations
        if timing.frequency
        for values in zip(*(getattr(timing.frequency, n).tolist() for n in header[1:]), strict=True)
    ]
    write_table(folder / "noise_frequencies.csv", header, rows)
    write_clocks(result.clocks, folder / "clocks.json")

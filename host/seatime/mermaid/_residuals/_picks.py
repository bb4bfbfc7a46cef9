"""A record's pressure and onset, and the earthquake that it belongs to."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from seatime._files import PathLike
from seatime._times import SECOND_NS, format_time
from seatime.dsp import Onset, PolesZeros
from seatime.earth import Event, water_depth_m
from seatime.errors import InputError, warn
from seatime.mermaid._ocean._media import Setting
from seatime.mermaid._pressure import MERMAID, pick, to_pascals
from seatime.mermaid._residuals._arrivals import (
    FirstArrival,
    first_arrival,
    hypocentres,
    match_source,
    slowness_s_m,
)
from seatime.mermaid._residuals._band import BandChoice, choose_band
from seatime.mermaid._sac_file import Hypocentre, read_sac, sac_paths
from seatime.mermaid._series import Series, later
from seatime.mermaid._settings import Rule
from seatime.recording import Data
from seatime.tasks import Runner, Task


@dataclass(frozen=True, eq=False)
class PickedRecord:
    """A record in pascals, with its pick. ``onset`` is None for a pick from the header.

    ``residual_s`` is the pick less the ak135 arrival: at the float if the depths of float and
    seafloor are known, and else at sea level, as ``water_corrected`` tells.
    """

    file: Path
    station: str
    pressure: Series
    pick_ns: int
    onset: Onset | None
    source: Hypocentre | None
    arrival: FirstArrival | None
    residual_s: float | None
    water_corrected: bool
    network: str | None = None

    def band(self, rule: Rule = "IV") -> BandChoice:
        """The band in which the onset stands out best, by a ``rule`` of `ResidualSettings`."""
        try:
            return choose_band(self.pressure, self.pick_ns, rule)
        except InputError as error:
            raise InputError(f"{self.file}: {error}") from error

    def as_json(self) -> dict[str, Any]:
        """The pick in plain values."""
        source, arrival = self.source, self.arrival
        return {
            "file": str(self.file),
            "station": self.station,
            "network": self.network,
            "pick_time": format_time(self.pick_ns),
            "sigma_s": self.onset and self.onset.sigma_s,
            "onset_snr": self.onset and self.onset.snr,
            "event_time": format_time(source.time_ns) if source and source.time_ns else None,
            "magnitude": source and source.magnitude,
            "distance_deg": arrival and arrival.distance_deg,
            "phase": arrival and arrival.ray.phase,
            "residual_s": self.residual_s,
            "water_corrected": self.water_corrected,
        }


def pick_record(
    path: PathLike,
    catalog: Sequence[Event] = (),
    instrument: PolesZeros = MERMAID,
    bathymetry: PathLike | None = None,
) -> PickedRecord:
    """Read a SAC file in counts, pick it unless its header has one, and match it to a catalog.

    ``path`` is a record of one event, and ``catalog`` holds the earthquakes that it may be of.
    ``instrument`` is the response in counts per pascal. A ``bathymetry`` grid gives the seafloor in
    place of the header. The result has the pressure in pascals, the pick in UTC and, if an
    earthquake matches, the residual against ak135 in seconds: positive for a late wave.
    """
    record = read_sac(path)
    try:
        source = match_source(hypocentres(catalog), record) if catalog else None
        arrival = expected_ns = setting = None
        if source and record.position:
            arrival = first_arrival(source, record.position)
            travel_s = arrival.ray.time_s
            depth_m = record.water_depth_m
            if bathymetry:
                depth_m = water_depth_m(bathymetry, *np.transpose([record.position])).item()
            if depth_m and record.float_depth_m:
                slowness = slowness_s_m(arrival.ray.ray_parameter_s_rad, depth_m)
                setting = Setting(depth_m, record.float_depth_m, slowness)
                travel_s = arrival.seafloor_s(depth_m) + setting.rise_s
            expected_ns = later(source.time_ns or 0, travel_s)
        pressure = to_pascals(record.trace, instrument)
        pick_ns, onset = record.arrival_ns, None
        if pick_ns is None:
            pick_ns, onset = pick(pressure, expected_ns or record.trigger_ns)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    residual_s = (pick_ns - expected_ns) / SECOND_NS if expected_ns and record.corrected else None
    return PickedRecord(
        record.path,
        record.station,
        pressure,
        pick_ns,
        onset,
        source,
        arrival,
        residual_s,
        bool(setting),
        record.network,
    )


def pick_records(
    records: Data,
    catalog: Sequence[Event],
    instrument: PolesZeros,
    bathymetry: PathLike | None,
    runner: Runner,
) -> list[PickedRecord]:
    """`pick_record` for each SAC file in some files, folders or globs."""
    given = catalog, instrument, bathymetry
    tasks = [Task(str(path), pick_record, (path, *given)) for path in sac_paths(records)]
    found = [picked for _, picked in runner.run("Picks", tasks)]
    if any(one.residual_s is not None and not one.water_corrected for one in found):
        warn("Where no seafloor is known, a residual is for a station on land. Give --bathymetry.")
    return found

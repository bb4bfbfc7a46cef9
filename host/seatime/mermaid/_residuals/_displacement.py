"""The seafloor's displacement under a float: from a file, a database or ray theory."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from seatime._times import SECOND_NS
from seatime.earth import Position
from seatime.errors import InputError
from seatime.mermaid._residuals._arrivals import FirstArrival, first_arrival
from seatime.mermaid._residuals._instaseis import instaseis_synthetic
from seatime.mermaid._residuals._ray_synthetic import ray_synthetic
from seatime.mermaid._residuals._sources import MomentTensor
from seatime.mermaid._sac_file import Hypocentre, SacFile
from seatime.mermaid._series import Series, later
from seatime.mermaid._settings import Pulse

Kind = Literal["file", "instaseis", "ray theory"]

_PICK_WINDOW_S = 15.0  # to either side of the predicted arrival
_PICK_LEVEL = 0.02  # of the largest displacement there: the first to exceed it is the onset
_SAME_PLACE_DEG = 0.05  # 5 km, about what a float drifts in a day


@dataclass(frozen=True, eq=False)
class Displacement:
    """Upward displacement in metres, and the ray-theoretical first arrival in it."""

    trace: Series
    arrival_ns: int
    ray_parameter_s_rad: float
    kind: Kind
    source: Hypocentre | None
    path: FirstArrival | None

    def pick_correction_s(self) -> float | None:
        """Where the displacement first passes 2 % of its peak, after the arrival (Appendix A)."""
        times_s = self.trace.times_s(self.arrival_ns)
        near = np.abs(times_s) <= _PICK_WINDOW_S
        size = np.abs(self.trace.samples[near])
        return (
            float(times_s[near][np.argmax(size > _PICK_LEVEL * size.max())]) if size.any() else None
        )


@dataclass(frozen=True)
class SyntheticFile:
    """What is needed to tell for which record a synthetic was made."""

    path: Path
    station: str
    position: Position | None
    span_ns: tuple[int, int]
    arrival_ns: int | None

    @classmethod
    def of(cls, sac: SacFile) -> "SyntheticFile":
        span_ns = sac.trace.start_ns, sac.trace.end_ns
        return cls(sac.path, sac.station, sac.position, span_ns, sac.arrival_ns)

    def suits(self, record: SacFile) -> bool:
        """Whether it overlaps the record, and has its station code, its place, or neither."""
        if self.span_ns[1] < record.trace.start_ns or self.span_ns[0] > record.trace.end_ns:
            return False
        if self.path.samefile(record.path):
            return False
        if self.position and record.position and self.station != record.station:
            north, east = np.subtract(self.position, record.position)
            return bool(max(abs(north), abs((east + 180) % 360 - 180)) < _SAME_PLACE_DEG)
        return self.station in (record.station, "")


def from_file(
    synthetic: SacFile, record: SacFile, source: Hypocentre | None, water_depth_m: float
) -> Displacement:
    """A synthetic that is already timed for the seafloor. ak135 gives what its header lacks."""
    if synthetic.source:
        origin_ns = synthetic.source.time_ns or (source.time_ns if source else None)
        source = replace(synthetic.source, time_ns=origin_ns)
    position = record.position or synthetic.position
    path = first_arrival(source, position) if source and position else None
    arrival_ns, parameter = synthetic.arrival_ns, synthetic.ray_parameter_s_rad
    if parameter is None and path:
        parameter = path.ray.ray_parameter_s_rad
    if arrival_ns is None and path and source and source.time_ns is not None:
        arrival_ns = later(source.time_ns, path.seafloor_s(water_depth_m))
    if parameter is None or arrival_ns is None:
        lacking = "ray parameter (user9, in s/rad)" if parameter is None else "P arrival (t0)"
        raise InputError(
            f"{synthetic.path} has no {lacking}, and no earthquake is known to work it out from. "
            "Put it in the header, or give a catalog."
        )
    trace = synthetic.trace
    if not trace.start_ns <= arrival_ns <= trace.end_ns - 10 * SECOND_NS:
        raise InputError(f"{synthetic.path} is too short: it must run to 10 s past its P arrival.")
    return Displacement(trace, arrival_ns, parameter, "file", source, path)


def from_tensor(
    tensor: MomentTensor,
    position: Position,
    water_depth_m: float,
    database: str | None,
    pulse: Pulse,
    t_star_s: float,
) -> Displacement:
    """The model's surface displacement, moved earlier to the time at the seafloor."""
    source = tensor.hypocentre
    path = first_arrival(source, position)
    surface = (
        instaseis_synthetic(database, tensor, position, pulse)
        if database
        else ray_synthetic(tensor, path, pulse, t_star_s)
    )
    trace = replace(surface, start_ns=later(surface.start_ns, -path.early_s(water_depth_m)))
    arrival_ns = later(source.time_ns or 0, path.seafloor_s(water_depth_m))
    if arrival_ns > trace.end_ns:
        raise InputError(f"the seismograms of {database} end before the P wave arrives.")
    kind: Kind = "instaseis" if database else "ray theory"
    return Displacement(trace, arrival_ns, path.ray.ray_parameter_s_rad, kind, source, path)

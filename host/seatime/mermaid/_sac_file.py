"""Single-event SAC files: a float's record, or a synthetic for it."""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from seatime import recording
from seatime._files import PathLike
from seatime.earth import DEPTH_RANGE_KM, Position
from seatime.errors import InputError
from seatime.mermaid._series import Series, later
from seatime.recording import Data, find_files

NOT_CORRECTED = "NOT CORRECTED"  # in kevnm: the times are the float's own


@dataclass(frozen=True)
class Hypocentre:
    """Where an earthquake began and, if it is known, when."""

    latitude: float
    longitude: float
    depth_km: float
    time_ns: int | None = None
    magnitude: float | None = None

    @property
    def position(self) -> Position:
        """Latitude and longitude."""
        return self.latitude, self.longitude


@dataclass(frozen=True, eq=False)
class SacFile:
    """A trace, and what its header says. None is what it does not say."""

    path: Path
    station: str
    trace: Series
    position: Position | None
    float_depth_m: float | None  # stdp
    water_depth_m: float | None  # −stel
    arrival_ns: int | None  # t0, or else a
    trigger_ns: int | None  # user2, a sample number, in a float's detection
    ray_parameter_s_rad: float | None  # user9
    source: Hypocentre | None
    corrected: bool
    network: str | None = None


def sac_paths(files: Data) -> list[Path]:
    """Each file that is named, and each SAC file in a folder or a glob, once."""
    found: dict[Path, Path] = {}
    for source in [files] if isinstance(files, str | os.PathLike) else files:
        paths = [Path(source)]
        if not paths[0].is_file():
            paths = [file.path for file in find_files(source) if file.format == "sac"]
        if not paths:
            raise InputError(f"{source}: no SAC file is there.")
        found |= {path.resolve(): path for path in paths}
    return list(found.values())


def read_sac(path: PathLike) -> SacFile:
    """Read a SAC file, with the header's fields as the float community uses them."""
    sac, samples = recording.read_sac(path)
    reference_ns = recording.sac_reference_ns(path, sac)
    if not (len(samples) > 1 and np.isfinite(samples).all() and 1e-5 < (sac["delta"] or 0) < 1e3):
        raise InputError(f"{path}: has no evenly spaced, finite samples.")

    def number(name: str) -> Any:
        value = sac[name]
        return float(value) if value is not None and math.isfinite(value) else None

    def instant(name: str) -> int | None:
        seconds = number(name)
        return later(reference_ns, seconds) if seconds is not None and abs(seconds) < 1e9 else None

    trace = Series(instant("b") or reference_ns, sac["rate_hz"], samples)
    kind = (sac["kuser1"] or "")[:3]
    trigger = number("user2") if kind == "DET" else None
    # The Princeton catalogue keeps the origin time in user8.
    origin_ns = instant("o") or (instant("user8") if kind in ("DET", "REQ") else None)
    if (
        sac["kcmpnm"] and sac["kcmpnm"][1:2] != "D"
    ):  # a synthetic's user8 is copied from its record's
        origin_ns = instant("o")
    source = None
    if (epicentre := _place(number("evla"), number("evlo"))) and sac["evdp"] is not None:
        depth_km = (
            sac["evdp"] / 1000 if sac["evdp"] > DEPTH_RANGE_KM[1] else sac["evdp"]
        )  # once in metres
        if DEPTH_RANGE_KM[0] <= depth_km <= DEPTH_RANGE_KM[1]:
            source = Hypocentre(*epicentre, float(depth_km), origin_ns, number("mag"))
    return SacFile(
        path=Path(path),
        station=(sac["kstnm"] or "").strip(),
        trace=trace,
        position=_place(number("stla"), number("stlo")),
        float_depth_m=number("stdp"),
        water_depth_m=-number("stel") if number("stel") else None,
        arrival_ns=instant("t0") or instant("a"),
        trigger_ns=later(trace.start_ns, trigger / trace.rate_hz) if trigger else None,
        ray_parameter_s_rad=number("user9"),
        source=source,
        corrected=sac["kevnm"] != NOT_CORRECTED,
        network=(sac["knetwk"] or "").strip() or None,
    )


def _place(latitude: float | None, longitude: float | None) -> Position | None:
    if latitude is None or longitude is None or abs(latitude) > 90:
        return None
    return latitude, longitude

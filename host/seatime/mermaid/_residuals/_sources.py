"""Moment tensors, and the time function of their rupture."""

import io
import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from seatime._arrays import ComplexArray, FloatArray
from seatime._files import PathLike, read_bytes
from seatime.earth import DEPTH_RANGE_KM, QUAKEML_LIMIT_MB
from seatime.errors import InputError, warn
from seatime.mermaid._sac_file import Hypocentre
from seatime.mermaid._series import later
from seatime.mermaid._settings import Pulse

_COMPONENTS = ("m_rr", "m_tt", "m_pp", "m_rt", "m_rp", "m_tp")
_GAUSSIAN_DECAY = 1.628  # makes a Gaussian like the triangle of the same half-duration


@dataclass(frozen=True)
class MomentTensor:
    """A point source. ``components_n_m`` are rr, θθ, φφ, rθ, rφ and θφ (up, south, east)."""

    hypocentre: Hypocentre
    components_n_m: tuple[float, ...]
    half_duration_s: float

    @property
    def north_east_down(self) -> FloatArray:
        """The tensor as a matrix."""
        rr, tt, pp, rt, rp, tp = self.components_n_m
        return np.array([[tt, -tp, rt], [-tp, pp, -rp], [rt, -rp, rr]])

    def spectrum(self, hz: FloatArray, pulse: Pulse) -> ComplexArray:
        """The moment rate's, of unit area.

        Brune's pulse t exp(−t/τ) / τ² begins at the origin time and has its centroid one
        half-duration later. The Gaussian is centred on the origin time.
        """
        scaled = np.pi * hz * self.half_duration_s
        if pulse == "gaussian":
            return np.asarray(np.exp(-((scaled / _GAUSSIAN_DECAY) ** 2)), complex)
        return np.asarray((1 + 1j * scaled) ** (-2 if pulse == "brune" else 0))


def half_duration_s(moment_n_m: float) -> float:
    """The Global CMT project's scaling (Ekström et al. 2012).

    >>> round(half_duration_s(1e17), 2)
    1.05
    """
    return float(1.05e-8 * (moment_n_m * 1e7) ** (1 / 3))


def read_moment_tensors(path: PathLike) -> tuple[MomentTensor, ...]:
    """The sources of an NDK, CMTSOLUTION or QuakeML file, oldest first.

    A source stands at its hypocentre, where the first arrival comes from. Only if the file gives
    none does it stand at the centroid, one half-duration early. The result goes to
    `measure_residuals` as its ``tensors``. ``path`` is the file.
    """
    import obspy

    data = read_bytes(path, "moment-tensor file", QUAKEML_LIMIT_MB).removeprefix(b"\xef\xbb\xbf")
    form = "CMTSOLUTION" if b"Mrr:" in data[:2000] else "NDK"
    form = "QUAKEML" if data.lstrip().startswith(b"<") else form
    try:
        with warnings.catch_warnings(record=True) as skipped:
            warnings.simplefilter("always")
            catalog = obspy.read_events(io.BytesIO(data.replace(b"\r\n", b"\n")), format=form)
    except Exception as error:  # ObsPy's parsers raise whatever they meet
        raise InputError(f"{path}: not NDK, CMTSOLUTION or QuakeML.") from error
    found = [source for event in catalog if (source := _source(event))]
    if not found:
        raise InputError(f"{path}: has no event with an origin and a whole moment tensor.")
    faulty = sum("Could not parse" in str(item.message) for item in skipped)
    if missing := len(catalog) - len(found) + faulty:
        warn(f"{path}: {missing} events are damaged or have no moment tensor; left out.")
    return tuple(sorted(found, key=lambda source: source.hypocentre.time_ns or 0))


def _source(event: Any) -> MomentTensor | None:
    mechanisms = filter(None, [event.preferred_focal_mechanism(), *event.focal_mechanisms])
    solution = next((m.moment_tensor for m in mechanisms if m.moment_tensor), None)
    needed = ("time", "latitude", "longitude", "depth")
    origins = [
        origin
        for origin in filter(None, [event.preferred_origin(), *event.origins])
        if all(origin[name] is not None for name in needed)
    ]
    if not (solution and solution.tensor and origins):
        return None
    components = tuple(solution.tensor[name] for name in _COMPONENTS)
    if None in components or not any(components):
        return None
    moment_n_m = math.hypot(*components, *components[3:]) / math.sqrt(2)
    stated_s = solution.source_time_function and solution.source_time_function.duration
    half_s = stated_s / 2 if stated_s else half_duration_s(moment_n_m)
    origin = next((o for o in origins if o.origin_type != "centroid"), origins[0])
    if not DEPTH_RANGE_KM[0] <= origin.depth / 1000 <= DEPTH_RANGE_KM[1]:
        return None
    hypocentre = Hypocentre(
        float(origin.latitude),
        float(origin.longitude),
        origin.depth / 1000,
        later(origin.time.ns, -half_s if origin.origin_type == "centroid" else 0),
        round((math.log10(moment_n_m) - 9.1) / 1.5, 2),
    )
    return MomentTensor(hypocentre, tuple(map(float, components)), float(half_s))

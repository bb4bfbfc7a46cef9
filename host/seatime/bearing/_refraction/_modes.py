"""Normal modes of a water column between a free surface and a fluid half-space.

The depth equation ψ'' + (ω²/c² − k²) ψ = 0 is put on an even grid. Eliminating it from the surface
down gives pivots whose signs count the modes above a trial k (Sturm), so bisection finds any mode
and can skip none. The half-space enters exactly, through ψ' = −γ ψ / density ratio with
γ² = k² − ω²/c_b². Two grids and Richardson's extrapolation give fourth-order accuracy.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seatime._arrays import FloatArray, IntArray
from seatime._files import PathLike
from seatime._tables import write_columns
from seatime.bearing._refraction._smooth import along_curves
from seatime.bearing._settings import Bottom
from seatime.earth import read_sound_profile
from seatime.errors import InputError, warn

_PHASE_PER_CELL = 0.15  # radians of the steepest mode
_FEWEST_CELLS = 2000
_MOST_CELLS = 60_000
_TOLERANCE = 1e-10  # rad/m, for one profile
_GRID_TOLERANCE = 2e-9  # for a map: a thousandth of a weak change from one node to the next
_CELLS_AT_20_HZ = 150


def mode_wavenumbers(
    depths_m: ArrayLike, speeds_m_s: ArrayLike, frequency_hz: float, bottom: Bottom
) -> FloatArray:
    """The horizontal wavenumbers, in rad/m, of all trapped modes; mode 1 first.

    The last depth is the seafloor. The speed is linear between the depths, but for stretches where
    they sample a smooth curve, which is then followed. ``depths_m`` rise from the surface, with a
    speed in m/s for each, and the ``bottom`` is a fluid half-space. A mode ψ with the wavenumber k
    solves ψ″ + (ω²/c² − k²) ψ = 0, is zero at the surface, and decays in the bottom. Here c is
    ``speeds_m_s``, and ω is 2π times ``frequency_hz``.

    >>> mode_wavenumbers([0, 100], [1500, 1500], 20, Bottom(1800, 1.8)).round(4).tolist()
    [0.0805]
    """
    depths, speeds = np.asarray(depths_m, float), np.asarray(speeds_m_s, float)
    if depths[0] < 0 or depths[-1] <= 0 or (np.diff(depths) < 0).any() or not (speeds > 0).all():
        raise InputError("A profile needs positive depths in rising order, and positive speeds.")
    check_frequency(frequency_hz)
    depths, speeds = along_curves(depths, speeds)
    if depths[0] > 0:
        depths, speeds = np.insert(depths, 0, 0), np.insert(speeds, 0, speeds[0])
    omega = 2 * math.pi * frequency_hz
    steepest = omega * math.sqrt(max(speeds.min() ** -2 - bottom.speed_m_s**-2, 0))
    cells = max(_FEWEST_CELLS, math.ceil(steepest * depths[-1] / _PHASE_PER_CELL))
    if cells > _MOST_CELLS:
        raise InputError(
            f"{frequency_hz:g} Hz in {depths[-1]:g} m of water has about "
            f"{steepest * depths[-1] / math.pi:.0f} modes, which is too many. Lower the frequency."
        )
    grids = [
        _Column.of(depths, speeds[:, None], depths[-1:], omega, bottom, n)
        for n in (cells, 2 * cells)
    ]
    modes = np.arange(1, grids[1].trapped()[0] + 1)
    return _extrapolated(grids, modes, _TOLERANCE) if modes.size else np.empty(0)


@dataclass(frozen=True)
class Modes:
    """The trapped modes of one profile, mode 1 first. A phase speed is ω / k."""

    wavenumber_rad_m: list[float]
    phase_speed_m_s: list[float]

    @classmethod
    def of(cls, profile: PathLike, frequency_hz: float, bottom: Bottom) -> "Modes":
        """The modes of a table of ``depth_m`` and ``speed_m_s``."""
        found = mode_wavenumbers(*read_sound_profile(profile), frequency_hz, bottom)
        if not found.size:
            warn(
                f"No mode is trapped at {frequency_hz:g} Hz: the water is too shallow, or the "
                f"bottom ({bottom.speed_m_s:g} m/s) no faster than it."
            )
        return cls(found.tolist(), (2 * math.pi * frequency_hz / found).tolist())

    def as_json(self) -> dict[str, Any]:
        return vars(self).copy()

    def write(self, folder: PathLike) -> None:
        numbers = range(1, len(self.wavenumber_rad_m) + 1)
        write_columns(Path(folder, "modes.csv"), mode=numbers, **self.as_json())


def wavenumbers_of_mode(
    depths_m: FloatArray,
    speeds_m_s: FloatArray,
    floors_m: FloatArray,
    frequency_hz: float,
    mode: int,
    bottom: Bottom,
) -> FloatArray:
    """One low mode in many columns, ``speeds_m_s[level, column]``; NaN where it is cut off."""
    # The narrowest mode, in a polar surface duct, thins as the frequency to the power of 2/3.
    cells = max(20 * mode, math.ceil(_CELLS_AT_20_HZ * (max(frequency_hz, 10) / 20) ** (2 / 3)))
    omega = 2 * math.pi * frequency_hz
    grids = [
        _Column.of(depths_m, speeds_m_s, floors_m, omega, bottom, n) for n in (cells, 2 * cells)
    ]
    found = _extrapolated(grids, np.array([mode]), _GRID_TOLERANCE)
    return np.where(grids[1].trapped() >= mode, found, np.nan)


def check_frequency(frequency_hz: float) -> None:
    if not 0 < frequency_hz < math.inf:
        raise InputError(f"The frequency is {frequency_hz:g} Hz; it must be above 0.")


@dataclass(frozen=True)
class _Column:
    """Water columns on even grids: ``diagonal[node, column]`` is 2 − (h ω / c)²."""

    diagonal: FloatArray
    step_m: FloatArray
    lowest: float  # the wavenumber in the bottom
    density_ratio: float

    @classmethod
    def of(
        cls,
        depths_m: FloatArray,
        speeds_m_s: FloatArray,
        floors_m: FloatArray,
        omega: float,
        bottom: Bottom,
        cells: int,
    ) -> "_Column":
        """Each node takes its cell's exact mean of 1/c², so a kink between nodes costs little."""
        step_m = floors_m / cells
        edges_m = np.minimum(np.arange(cells + 1) + 0.5, cells)[:, None] * step_m
        thickness_m = np.diff(depths_m)[:, None]
        layers = thickness_m / (speeds_m_s[:-1] * speeds_m_s[1:])
        gradients = np.diff(speeds_m_s, axis=0) / np.where(thickness_m > 0, thickness_m, 1)
        layer = np.clip(np.searchsorted(depths_m, edges_m) - 1, 0, len(depths_m) - 2)
        flat = layer * len(floors_m) + np.arange(len(floors_m))
        before, top, gradient = (
            values.take(flat) for values in (layers.cumsum(axis=0) - layers, speeds_m_s, gradients)
        )
        inside_m = edges_m - depths_m[layer]
        integral = before + inside_m / (top * (top + gradient * inside_m))
        mean = np.diff(integral, axis=0) / np.diff(edges_m, axis=0)
        diagonal = 2 - (omega * step_m) ** 2 * mean
        return cls(diagonal, step_m, omega / bottom.speed_m_s, bottom.density_ratio)

    def trapped(self) -> IntArray:
        """How many modes each column holds."""
        return self.count(np.full(len(self.step_m), self.lowest))

    def count(self, wavenumbers: FloatArray) -> IntArray:
        """How many modes have a larger wavenumber."""
        shift = (wavenumbers * self.step_m) ** 2
        pivots = self.diagonal + shift
        decay = np.sqrt(np.maximum(wavenumbers**2 - self.lowest**2, 0))
        pivots[-1] = pivots[-1] / 2 + self.step_m * decay / self.density_ratio
        with np.errstate(divide="ignore"):
            for above, row in pairwise(pivots):
                row -= 1 / above
        return np.asarray(np.count_nonzero(pivots < 0, axis=0))

    def solve(self, modes: IntArray, tolerance: float) -> FloatArray:
        highest = np.sqrt(2 - self.diagonal.min(axis=0)) / self.step_m
        low = np.full(np.broadcast_shapes(highest.shape, modes.shape), self.lowest)
        width = np.maximum(highest - low, tolerance)
        while width.max() > tolerance:
            width /= 2
            low += width * (self.count(low + width) >= modes)
        return np.asarray(low + width / 2)


def _extrapolated(grids: list[_Column], modes: IntArray, tolerance: float) -> FloatArray:
    found = []
    for some in np.array_split(modes, math.ceil(len(modes) / 200)):  # bounds the pivots' memory
        coarse, fine = (grid.solve(some, tolerance) for grid in grids)
        found.append(np.sqrt((4 * fine**2 - coarse**2) / 3))
    return np.concatenate(found).clip(grids[0].lowest)

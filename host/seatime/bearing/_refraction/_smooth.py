"""The curve between the rows of a sound-speed profile, where the rows show one.

Straight lines between samples of a curved profile lie to one side of it, by c'' h² / 12 on average,
and every wavenumber errs with them: by 3e-7 rad/m at 20 Hz for a Munk profile listed every 50 m.
But a profile of straight layers must keep its corners. So a curve is drawn only where several rows
in turn agree on the curvature.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seatime._arrays import FloatArray

_AGREEING_ROWS = 5
_MOST_CHANGE = 1.5  # in curvature, as a factor, from one row to the next
_THINNEST_M = 1.0
_MOST_PIECES = 32  # of one layer, which leaves a thousandth of the straight line's error


def along_curves(depths_m: FloatArray, speeds_m_s: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The profile with more rows, on cubics, in its smooth stretches; elsewhere as it is."""
    if len(depths_m) < _AGREEING_ROWS + 2:
        return depths_m, speeds_m_s
    thickness_m, rise = np.diff(depths_m), np.diff(speeds_m_s)
    with np.errstate(divide="ignore", invalid="ignore"):  # at a step, and along a straight line
        inner = 2 * np.diff(rise / thickness_m) / (thickness_m[:-1] + thickness_m[1:])
        alike = np.abs(np.log(inner[1:] / inner[:-1])) < np.log(_MOST_CHANGE)
    runs = sliding_window_view(alike, _AGREEING_ROWS - 1).all(axis=1)
    smooth = np.pad(np.convolve(runs, np.ones(_AGREEING_ROWS - 1)) > 0, 1, "edge")
    curvature = np.pad(np.where(np.isfinite(inner), inner, 0), 1, "edge")

    pieces = np.where(smooth, thickness_m // _THINNEST_M, 1).clip(1, _MOST_PIECES).astype(int)
    layer = np.repeat(np.arange(len(pieces)), pieces)
    down = (np.arange(len(layer)) - (pieces.cumsum() - pieces)[layer]) / pieces[layer]
    bend = (2 - down) * curvature[layer] + (1 + down) * curvature[layer + 1]
    sag = thickness_m[layer] ** 2 / 6 * down * (1 - down) * bend
    return (
        np.append(depths_m[layer] + down * thickness_m[layer], depths_m[-1]),
        np.append(speeds_m_s[layer] + down * rise[layer] - sag, speeds_m_s[-1]),
    )

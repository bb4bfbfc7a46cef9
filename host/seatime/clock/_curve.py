"""The curve through a clock's knots: straight pieces, or a natural cubic spline."""

from dataclasses import dataclass

import numpy as np

from seatime._arrays import FloatArray

_RATE_BASE = 0.01  # of the span: two checks closer than this give no rate worth extending


@dataclass(frozen=True, eq=False)
class Curve:
    """Values at times from 0, their second derivatives if it is a spline, and the end slopes."""

    times: FloatArray
    values: FloatArray
    bends: FloatArray | None
    slopes: tuple[float, float]

    def __call__(self, at: FloatArray) -> FloatArray:
        inside = np.clip(at, 0, self.times[-1])
        values = np.interp(inside, self.times, self.values)
        if self.bends is not None:
            piece = np.searchsorted(self.times[1:-1], inside)
            since, until = inside - self.times[piece], self.times[piece + 1] - inside
            width = since + until
            bend = self.bends[piece] * (width + until) + self.bends[piece + 1] * (width + since)
            values = values - since * until * bend / (6 * width)
        return np.asarray(values + np.where(at < 0, *self.slopes) * (at - inside))


def straight_pieces(times: FloatArray, values: FloatArray) -> Curve:
    """Lines between the points, which go on at the nearest rate."""
    early = np.searchsorted(times, _RATE_BASE * times[-1])
    late = np.searchsorted(times, (1 - _RATE_BASE) * times[-1], side="right") - 1
    first = (values[early] - values[0]) / times[early]
    last = (values[-1] - values[late]) / (times[-1] - times[late])
    return Curve(times, values, None, (first, last))


def natural_spline(times: FloatArray, values: FloatArray) -> Curve:
    """The cubic spline with no bend at its ends, which goes on straight.

    With widths h and slopes d, its second derivatives m solve the tridiagonal system
    hᵢ₋₁ mᵢ₋₁ + 2 (hᵢ₋₁ + hᵢ) mᵢ + hᵢ mᵢ₊₁ = 6 (dᵢ − dᵢ₋₁). SciPy would do this too, but importing
    it costs as much as correcting a gigabyte.
    """
    widths = np.diff(times)
    slopes = np.diff(values) / widths
    diagonal, right = 2 * (widths[:-1] + widths[1:]), 6 * np.diff(slopes)
    for row in range(1, len(right)):
        share = widths[row] / diagonal[row - 1]
        diagonal[row] -= share * widths[row]
        right[row] -= share * right[row - 1]
    bends = np.zeros(len(times))
    for row in reversed(range(len(right))):
        bends[row + 1] = (right[row] - widths[row + 1] * bends[row + 2]) / diagonal[row]
    ends = slopes[0] - widths[0] * bends[1] / 6, slopes[-1] + widths[-1] * bends[-2] / 6
    return Curve(times, values, bends, ends)

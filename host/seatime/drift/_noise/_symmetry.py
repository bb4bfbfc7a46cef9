"""The lag about which a correlation is symmetric (Weemstra et al. 2021, section 5).

That centre is half of the paper's t(+, app) + t(−, app), and equals the second station's skew
minus the first's. For an analytic signal a, even about c, a(c − u) is the conjugate of a(c + u). So

    Z(c) = Σ w(u) a(c + u) a(c − u)

has zero phase there, and again every half period, but only there is its envelope at its highest.

w is the signal window. With the sides' energies E± = Σ w |a(c ± u)|², their likeness is
|Z| / √(E₊ E₋), which is 1 for mirror images. Z's phase turns by 4π as c moves by a period P. So
noise of variance v, correlated over n samples, gives c the standard deviation

    σ = P / 4π · √(n v/2 · Σ w² (|a(c + u)|² + |a(c − u)|²)) / |Z|

The least signal-to-noise ratio is a setting. The other limits below are our own, and loose: they
only drop candidates that are no pair of arrivals. `_cycles` chooses among the rest.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage
from scipy.interpolate import CubicSpline

from seatime._arrays import FloatArray
from seatime.drift._noise._traces import Traces
from seatime.dsp import crest, peak

# The signal window, in units of distance / phase velocity. Groups are slower than phases.
_OPENS, _OPEN, _CLOSES, _CLOSED = 0.45, 0.75, 2.0, 2.6
_LEAST_LIKENESS = 0.4  # the correlation of one side with the other, reversed
_LEAST_BALANCE = 0.06  # the weaker side over the stronger; less may be the filter's ringing
_LEAST_PROMINENCE = 0.25  # the stronger side over whatever lies between the sides
_EXAMINED, _KEPT = 40, 9  # nine centres reach two periods to either side of the best

CENTRE = np.dtype(
    [(name, float) for name in ("lag_s", "sigma_s", "score", "snr", "balance", "likeness")]
)


@dataclass(frozen=True)
class Arrival:
    """Where the direct wave may lie, to either side of the centre."""

    travel_s: float
    period_s: float

    @property
    def last_s(self) -> float:
        return _CLOSED * self.travel_s + 2 * self.period_s

    def window(self, after_s: FloatArray) -> FloatArray:
        """The signal window's weight at these lags after the centre."""
        opens = _OPENS * self.travel_s - min(self.period_s, 0.3 * self.travel_s)
        corners = [opens, _OPEN * self.travel_s, _CLOSES * self.travel_s + self.period_s]
        ramp = np.interp(after_s, [*corners, self.last_s], [0, 1, 1, 0])
        return np.asarray(np.sin(np.pi / 2 * ramp) ** 2)


def centres(
    trace: Traces, arrival: Arrival, range_s: tuple[float, float], min_snr: float
) -> np.ndarray:
    """Rows of `CENTRE`, best first: the lags in a range with a like arrival on either side.

    ``snr`` is the weaker side's peak over the noise's rms, and ``balance`` its share of the other.
    """
    reach = int(arrival.last_s * trace.rate_hz) + 1
    weights = arrival.window(np.arange(reach + 1) / trace.rate_hz)
    values = np.pad(trace.values[0], reach)
    lags_s = trace.lags_s
    low, high = np.searchsorted(lags_s, range_s) + np.array([-2, 2])
    low, high = max(low, 0), min(high, len(lags_s))
    if high - low < 3:
        return np.empty(0, CENTRE)
    views = sliding_window_view(values, reach + 1)
    after, before = views[reach:], views[:, ::-1]
    z = np.einsum("cu,cu,u->c", after[low:high], before[low:high], weights)
    phase = np.angle(z)
    near = 1 + np.flatnonzero((phase[1:-1] <= 0) & (phase[2:] > 0) & (np.diff(phase)[1:] < np.pi))
    near = near[np.argsort(-np.abs(z[near]))[:_EXAMINED]]
    at, size = crest(z, near)

    rows = low + np.rint(at).astype(int)
    sides = np.abs([after[rows], before[rows]])
    energy = sides**2 @ weights
    inner = sides[..., 1:-1]
    summit = (inner >= sides[..., :-2]) & (inner >= sides[..., 2:]) & (weights[1:-1] > 0.3)
    weak, strong = np.sort((inner * summit).max(axis=-1, initial=0), axis=0)
    tiny = np.finfo(float).tiny
    found = np.empty(len(near), CENTRE)
    found["lag_s"] = lags_s[0] + (low + at) / trace.rate_hz
    found["likeness"] = size / np.sqrt(energy[0] * energy[1] + tiny)
    found["score"] = size * found["likeness"]
    found["snr"] = weak / np.sqrt(trace.noise[0] / 2)
    found["balance"] = weak / (strong + tiny)
    variance = trace.noise[0] / 2 * trace.coherence_samples * (sides**2 @ weights**2).sum(axis=0)
    found["sigma_s"] = np.sqrt(variance) / (size + tiny) * trace.period_s / (4 * np.pi)
    found = found[
        (found["snr"] >= max(min_snr, tiny))
        & (found["balance"] >= _LEAST_BALANCE)
        & (found["likeness"] >= _LEAST_LIKENESS)
        & (strong >= _LEAST_PROMINENCE * sides.max(axis=(0, 2), initial=0))
    ]
    found = found[np.argsort(-found["score"])[:_KEPT]]
    found["score"] /= found["score"].max(initial=tiny)
    return np.asarray(found)


def one_period_centre(trace: Traces, arrival: Arrival, centre_s: float) -> float:
    """The paper's steps vii to xiv: one period around the strongest swing, against its mirror.

    The steps are repeated from their own answer, since a short window pulls toward its start.
    """
    period_s, lags_s = trace.period_s, trace.lags_s
    swing = ndimage.uniform_filter1d(np.abs(trace.values[0]), round(period_s * trace.rate_hz))
    inside = arrival.window(np.abs(lags_s - centre_s)) > 0.3
    strongest_s = float(np.interp(peak(swing * inside)[0], np.arange(len(lags_s)), lags_s))
    wave = CubicSpline(lags_s, trace.values[0].real)
    offsets_s = np.linspace(-period_s / 2, period_s / 2, 65)
    first = wave(strongest_s + offsets_s)
    for _ in range(8):
        mirrored = wave(2 * centre_s - strongest_s - offsets_s)
        index, _ = peak(np.correlate(first, mirrored, "same"))
        change_s = (float(index) - len(offsets_s) // 2) * (offsets_s[1] - offsets_s[0])
        centre_s += change_s / 2
        if abs(change_s) < 1e-4 * period_s:
            break
    return centre_s

"""The delay of an observed pressure behind a synthetic one (section 4.5 of the paper).

With the record p and the synthetic s, each less its mean in the window about the pick, the delay τ
maximises the correlation coefficient

    Σ p(t) s(t − τ) / √(Σ p(t)² Σ s(t − τ)²).

The windows and the 2 % rule are the paper's.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from seatime._arrays import FloatArray
from seatime.dsp import peak
from seatime.errors import InputError

WINDOW_S = 5.0  # to either side of the pick; the waveform may also move by so much
ENVELOPE_S = 20.0  # to either side of the pick
MOST_ENVELOPE_LAG_S = 15.0
_FULL_WEIGHT_S = 12.0  # beyond this lag, the envelopes' correlation is tapered to zero
_TRUSTED = 0.02  # of the travel time
_RIVAL = 0.9  # of the highest peak: seatime's own flag for a possible skipped cycle


@dataclass(frozen=True)
class Match:
    """The synthetic, ``shift_s`` later and times ``scale``, fits the record best.

    ``envelope_shift_s`` is None where the pick was near enough to the prediction to start from.
    The rival is the next highest peak of the correlation.
    """

    shift_s: float
    correlation: float
    scale: float
    envelope_shift_s: float | None
    rival_shift_s: float | None
    rival_correlation: float | None

    @property
    def ambiguous(self) -> bool:
        """Whether a second peak comes within a tenth of the first: a cycle may be skipped."""
        return (self.rival_correlation or 0) >= _RIVAL * self.correlation


def match(
    observed: FloatArray,
    synthetic: FloatArray,
    delta_s: float,
    late_s: float,
    travel_time_s: float | None,
) -> Match:
    """Align two filtered traces on one grid, whose middle sample is the pick.

    ``late_s`` is the pick less the predicted arrival at the float. If that is within 5 s or 2 % of
    the travel time, the waveform's search starts there; otherwise where the envelopes agree best.
    The synthetic must reach 35 s to either side, and 10 s beyond ``late_s`` where that is trusted.
    """
    start_s, envelope_s = late_s, None
    if abs(late_s) > trusted_s(travel_time_s):
        heard, made = (np.abs(scipy.signal.hilbert(trace)) for trace in (observed, synthetic))
        lags_s, values, _ = _sliding(heard, made, delta_s, ENVELOPE_S, 0, MOST_ENVELOPE_LAG_S)
        fade = np.interp(np.abs(lags_s), (_FULL_WEIGHT_S, MOST_ENVELOPE_LAG_S), (1, 0))
        start_s = envelope_s = float(lags_s[np.argmax(values * np.sin(np.pi / 2 * fade) ** 2)])
    lags_s, values, scales = _sliding(observed, synthetic, delta_s, WINDOW_S, start_s, WINDOW_S)
    tops = sorted(scipy.signal.find_peaks(values)[0], key=lambda top: -values[top])
    if not tops or values[tops[0]] <= 0:
        raise InputError("the synthetic has no arrival near the pick.")

    def refined(top: int) -> tuple[float, float]:
        at, height = peak(values[top - 1 : top + 2])
        return float(lags_s[top] + (at - 1) * delta_s), min(float(height), 1.0)

    rival = refined(tops[1]) if len(tops) > 1 else (None, None)
    return Match(*refined(tops[0]), float(scales[tops[0]]), envelope_s, *rival)


def trusted_s(travel_time_s: float | None) -> float:
    """How far from the prediction a pick is still taken for the same arrival."""
    return max(WINDOW_S, _TRUSTED * (travel_time_s or 0))


def _sliding(
    observed: FloatArray,
    synthetic: FloatArray,
    delta_s: float,
    half_s: float,
    around_s: float,
    reach_s: float,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Lags, and at each the correlation coefficient and the amplitude ratio in the window."""
    half, around, reach = (round(seconds / delta_s) for seconds in (half_s, around_s, reach_s))
    first = len(observed) // 2 - half
    lags = np.arange(around - reach, around + reach + 1)
    wanted = observed[first : first + 2 * half + 1]
    wanted = wanted - wanted.mean()
    tried = sliding_window_view(synthetic, len(wanted))[first - lags]
    tried = tried - tried.mean(axis=1, keepdims=True)
    norms = np.linalg.norm(tried, axis=1)
    # Before its onset a synthetic is only the filter's ringing, which must not count as a match.
    norms = np.maximum(norms, max(0.05 * norms.max(), 1e-300))
    size = np.linalg.norm(wanted)
    return lags * delta_s, tried @ wanted / (norms * size), size / norms

"""Whether the same pulse really comes at each of some times.

Let xₖ be the whitened samples at event k, and rₖ the sum of all the other events. The score

    zₖ = xₖ · rₖ / |rₖ|

is a matched filter. Without pulses it is a standard normal variable, as rₖ is independent of xₖ.
A train is accepted if enough single scores are high, or if median(z) √n is, for n faint pulses.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from seatime._arrays import BoolArray, FloatArray
from seatime.quality._glitches._train import nearest_rows

LEAST_EVENTS = 3  # two like events may be two like earthquakes
# Gaussian noise reaches 6 once in 10⁹ trials, and a year of hourly events at 31 lags has 3 × 10⁵.
_SINGLE_SCORE = 6.0
# The scores of n events share their stack, and their period was the best of 10⁶. Twice the limit
# above is a margin for both, chosen so that real noise gives no train.
_MEDIAN_SCORE = 12.0


@dataclass(frozen=True)
class Evidence:
    """The starts, moved onto their pulses, and the sign of each pulse."""

    starts: FloatArray
    signs: FloatArray


def find_pulses(
    white: FloatArray, usable: BoolArray, starts: FloatArray, length: int, reach: int
) -> Evidence | None:
    """Pulses within ``reach`` samples of the starts, in a whitened and downweighted series.

    Each is matched against the stack of the others. So a lone earthquake proves nothing.
    """
    seen = nearest_rows(usable, starts, length).mean(axis=1) > 0.25
    if seen.sum() < LEAST_EVENTS:
        return None
    rows = nearest_rows(white, starts, length)
    # Pulses of both signs, or at scattered times, cancel in a stack. Then one must lead.
    loudness = np.flatnonzero(seen)[np.argsort(np.sum(rows[seen] ** 2, axis=1))]
    for leader in (None, loudness[len(loudness) // 2], loudness[3 * len(loudness) // 4]):
        moved, signs = starts, np.ones(len(starts))
        references = rows.sum(axis=0) - rows if leader is None else rows[leader][None]
        aligned = rows
        for _ in range(2):
            shifts, flips = _alignment(aligned, references, reach)
            moved, signs = moved + shifts, signs * flips
            aligned = nearest_rows(white, moved, length) * signs[:, None]
            references = aligned.sum(axis=0) - aligned
        scores = (np.vecdot(aligned, references) / _norms(references))[seen]
        plain = np.count_nonzero(scores > _SINGLE_SCORE) >= max(LEAST_EVENTS, len(scores) / 4)
        if plain or np.median(scores) * np.sqrt(len(scores)) > _MEDIAN_SCORE:
            return Evidence(moved, signs)
    return None


def _alignment(
    rows: FloatArray, references: FloatArray, reach: int
) -> tuple[FloatArray, FloatArray]:
    """Each row's shift and sign, where the match is plainly better than with none."""
    size = fft.next_fast_len(rows.shape[1] + reach, real=True)
    lags = np.arange(-reach, reach + 1)
    products = fft.irfft(fft.rfft(rows, size) * fft.rfft(references, size).conj(), size)
    scores = products[:, lags] / _norms(references)[:, None]
    best = np.abs(scores).argmax(axis=1)
    peaks = scores[np.arange(len(rows)), best]
    better = (np.abs(peaks) > _SINGLE_SCORE) & (np.abs(peaks) > scores[:, reach] + 1)
    return np.where(better, lags[best], 0), np.where(better, np.sign(peaks), 1)


def _norms(rows: FloatArray) -> FloatArray:
    return np.asarray(np.maximum(np.linalg.norm(rows, axis=1), 1e-30))

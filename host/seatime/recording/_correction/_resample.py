"""Samples moved onto an exact UTC grid, by band-limited interpolation at their true times.

The kernel is a Kaiser-windowed sinc. At the same or a higher rate it is flat to 0.9 of the input's
Nyquist frequency. At a lower rate it is flat to 0.8 of the new Nyquist frequency, and 100 dB down
above that Nyquist frequency. It is evaluated as a polynomial in the fraction of a sample.
"""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from seatime import dsp
from seatime._arrays import FloatArray
from seatime._times import SECOND_NS
from seatime.dsp import kaiser_sinc, thin
from seatime.errors import InputError
from seatime.recording._recording import Recording
from seatime.recording._slow import Stretch
from seatime.recording._views import clocks_of
from seatime.recording._window import ON_THE_SAMPLE, Window

REACH = 40  # samples, at the lower of the two rates, to either side that bear on a value
_HALF_WIDTH = 33  # of the sinc, in the same unit; thinning adds at most 5
_SAME_RATE = 1.0001
_VALUES_PER_STEP = 1 << 14  # so that they stay in the cache
_SAMPLES_PER_READ = 1 << 21


def resample(
    window: Window, rate_hz: float, start_ns: int | None = None, end_ns: int | None = None
) -> Window:
    """The signal at ``start_ns + k / rate_hz``, up to ``end_ns``.

    By default the grid is that of `next_on_grid`, and spans the window. Gaps stay gaps. Within
    `REACH` samples of a gap or an end, values rest partly on a mirror image of the data.

    >>> ramp = Window.regular("XX.A..LHZ", 1.0, 250_000_000, np.arange(100.0))
    >>> moved = resample(ramp, 1.0)
    >>> moved.start_ns, moved.samples[:3].round(4).tolist()
    (1000000000, [0.75, 1.75, 2.75])
    """
    _check_rate(rate_hz)
    if start_ns is None:
        start_ns = next_on_grid(window.start_ns, rate_hz)
    if end_ns is None:
        end_ns = int(window.times_ns(len(window) - 1 + 2 * ON_THE_SAMPLE))
    result = _empty(window.channel, rate_hz, start_ns, end_ns)
    _fill(result, window, _stretches(window), 0, len(result))
    return result


def resampled(
    recording: Recording, channel: str, start_ns: int, end_ns: int, rate_hz: float | None = None
) -> Window:
    """`resample` of a channel, read with the margins that it needs, and a part at a time.

    The margins come from ``recording``, so select `margin_ns` more than the span for a task.
    Where the recording has a slow copy that serves the rate, nothing is decoded.
    """
    own_hz = recording.channel(channel).rate_hz
    rate_hz = own_hz if rate_hz is None else rate_hz
    _check_rate(rate_hz)
    result = _empty(channel, rate_hz, start_ns, end_ns)
    margin = margin_ns(own_hz, rate_hz)
    step = max(8 * REACH, int(_SAMPLES_PER_READ * min(1, rate_hz / own_hz)))
    for begin, end in _left_by_copies(result, recording):
        for first in range(begin, end, step):
            last = min(first + step, end)
            low, high = result.times_ns([first, last]).tolist()
            window = recording.window(channel, low - margin, high + margin)
            _fill(result, window, _stretches(window), first, last)
    return result


def _left_by_copies(result: Window, recording: Recording) -> list[tuple[int, int]]:
    """Fill in what slow copies give, and return the ranges of samples that are left."""
    slow, left, done = recording._slow.get(result.channel), [], 0

    def places(span_ns: tuple[int, int]) -> list[int]:
        within_ns = np.clip(span_ns, *recording._limits_ns)
        at = np.ceil(result.indices(within_ns) - 1e-9).clip(0, len(result))
        return [int(at[0]), int(at[1])]

    for copy in slow.serving(result.rate_hz) if slow else ():
        clock, *others = clocks_of(recording, result.channel, np.array(copy.span_ns))
        first, last = places(tuple(clock.to_utc(copy.span_ns)) if clock else copy.span_ns)
        if last > first and not others and (found := copy.read(clock)):
            _fill(result, *found, first, last)
            left.append((done, first))
            done = last
    begins, ends = result.indices(recording.channel(result.channel).span_ns)
    low, high = math.ceil(begins - ON_THE_SAMPLE), math.ceil(ends - 1e-9)
    return [(max(first, low), min(last, high)) for first, last in (*left, (done, len(result)))]


def margin_ns(from_hz: float, to_hz: float) -> int:
    """How far to either side of a time its resampled value depends on the data."""
    return math.ceil(REACH / min(from_hz, to_hz) * SECOND_NS)


def next_on_grid(time_ns: int, rate_hz: float) -> int:
    """The first time from ``time_ns`` on that is a whole number of samples after 1970.

    >>> next_on_grid(1_010_000_000, 40.0)
    1025000000
    """
    interval_ns = SECOND_NS / Fraction(rate_hz).limit_denominator(10**6)
    return round(math.ceil((int(time_ns) - Fraction(1, 2)) / interval_ns) * interval_ns)


def _check_rate(rate_hz: float) -> None:
    if not 1e-6 <= rate_hz < math.inf:
        raise InputError(f"Cannot resample to {rate_hz:g} Hz: the rate must be above 0.")


def _empty(channel: str, rate_hz: float, start_ns: int, end_ns: int) -> Window:
    size = max(0, math.ceil((end_ns - start_ns - 1) / SECOND_NS * rate_hz))
    return Window.regular(channel, rate_hz, start_ns, np.zeros(size), np.zeros(size, bool))


def _stretches(window: Window) -> list[Stretch]:
    return [Stretch(run, window.samples[run]) for run in window.runs()]


def _fill(result: Window, times: Window, stretches: list[Stretch], first: int, last: int) -> None:
    """Work out samples ``first`` to ``last`` of ``result``, from the stretches of a window."""
    slack = ON_THE_SAMPLE * min(1, result.rate_hz / times.rate_hz)
    for stretch in stretches:
        run, ratio = stretch.run, times.rate_hz / stretch.factor / result.rate_hz
        reach = math.ceil(REACH * max(1, ratio))
        step = max(32 * REACH, min(_VALUES_PER_STEP, int(16 * _VALUES_PER_STEP / ratio)))
        edges_ns = times.times_ns([run.start, run.stop - 1])
        begins, ends = result.indices(edges_ns)
        low, high = max(first, math.ceil(begins - slack)), min(last, math.floor(ends + slack) + 1)
        for part in range(low, high, step):
            places = slice(part, min(part + step, high))
            times_ns = np.clip(result.times_ns(np.arange(places.start, places.stop)), *edges_ns)
            at = np.clip(times.indices(times_ns), run.start, run.stop - 1) - run.start
            at /= stretch.factor
            begin = max(0, int(at.min()) - reach)
            near = stretch.samples[begin : int(at.max()) + reach]
            result.samples[places] = _interpolate(near, at - begin, ratio) + stretch.offset
            result.present[places] = True


def _interpolate(samples: FloatArray, at: FloatArray, ratio: float) -> FloatArray:
    """Values at fractional indices, for a grid whose step is ``ratio`` samples."""
    samples = np.asarray(samples, np.float64)
    if ratio <= _SAME_RATE and np.abs(at - (nearest := np.rint(at))).max() < 1e-7:
        return samples[nearest.astype(np.intp)]
    while ratio >= 4:
        factor = min(int(ratio / 2), 64)
        samples, at, ratio = thin(samples, factor), at / factor, ratio / factor
    weights = _polynomial_kernel(round(ratio, 6) if ratio > _SAME_RATE else 1.0)
    width = weights.shape[1]
    # An odd image keeps the slope. But it pins the end to its last sample, aliases and all.
    pads = (width // 2 - 1, width // 2)
    padded = np.pad(samples, pads, "reflect", reflect_type="even" if ratio > _SAME_RATE else "odd")
    return dsp.farrow(padded, at, weights)  # looked up only now, since numba is slow to import


@lru_cache(maxsize=16)
def _polynomial_kernel(ratio: float) -> FloatArray:
    """Row p weighs the samples around a point, for the p-th power of its fraction (−1 to 1)."""
    half = math.ceil(_HALF_WIDTH * ratio)
    cutoff, powers = (1.0, 8) if ratio == 1 else (0.9 / ratio, 8 if ratio < 2 else 6)
    nodes = np.polynomial.chebyshev.chebpts2(powers)
    taps = kaiser_sinc(np.arange(1 - half, half + 1) - (nodes[:, None] + 1) / 2, cutoff, half)
    taps /= taps.sum(axis=1, keepdims=True)  # or an offset of millions of counts would leak
    return np.ascontiguousarray(np.linalg.solve(np.vander(nodes, increasing=True), taps))

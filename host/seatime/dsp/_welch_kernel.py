"""The summed power spectrum of overlapping windows, as one compiled kernel in single precision.

Two facts make it several times as fast as a library's FFT:

- Two real windows a and b share one complex transform Z of a + ib, since
  |A(k)|² + |B(k)|² = (|Z(k)|² + |Z(N − k)|²) / 2.
- Power can be summed in any order of frequencies. So the transforms are done in place, and their
  bit-reversed order is undone only once, for the sum.

A transform of N = R × C points is done in four steps (Bailey 1990): transforms of length R down the
columns, a twiddle factor, a transposition, and transforms of length C down the columns. Every inner
loop then runs along a row, which the compiler turns into vector instructions.
"""

from functools import lru_cache

import numpy as np

from seatime._arrays import FloatArray, IntArray
from seatime.dsp._compiled import compiled

_PAD = 16  # rows whose length is a power of two would all compete for the same cache lines


def summed_power(
    samples: FloatArray, step: int, lines: FloatArray, taper: FloatArray
) -> FloatArray:
    """Σ |rfft(taper × (window − line))|² over the windows that begin every ``step`` samples.

    ``lines`` has a row for each window: its trend's value at the first sample, and its slope for
    each sample. All arrays are float32, and the length of ``taper`` is a power of two from 64 on.
    """
    turns, twiddles, order, mirror = _tables(len(taper))
    rows, columns = twiddles.shape[1:]
    work, turned = _aligned(2, rows, columns + _PAD), _aligned(2, columns, rows + _PAD)
    power = np.zeros((columns, rows), np.float32)
    for first in range(0, len(lines), 2):
        for part, number in enumerate((first, first + 1)):
            if number < len(lines):
                _load(samples[number * step :], lines[number], taper, work[part])
            else:
                work[part] = 0
        _transform_columns(work, turns)
        _twiddle_and_transpose(work, twiddles, turned)
        _transform_columns(turned, turns)
        _add_power(turned, power)
    return np.asarray((power.take(order) + power.take(mirror)) / 2)


@lru_cache(maxsize=4)
def _tables(size: int) -> tuple[FloatArray, FloatArray, IntArray, IntArray]:
    """The roots of unity, the twiddle factors, and where Z(k) and Z(N − k) come to lie."""
    rows = 1 << (size.bit_length() - 1) // 2
    columns = size // rows
    turns = np.exp(-2j * np.pi * np.arange(columns) / columns)
    twiddles = np.exp(-2j * np.pi * np.outer(_bit_reversed(rows), np.arange(columns)) / size)
    places = (_bit_reversed(columns)[:, None] * rows + _bit_reversed(rows)).ravel()
    k = np.arange(size // 2 + 1)
    parts = (np.array([one.real, one.imag], np.float32) for one in (turns, twiddles))
    return next(parts), next(parts), places[k], places[-k]


def _aligned(*shape: int) -> FloatArray:
    """An array that begins on a cache line, so that no vector straddles two."""
    count = int(np.prod(shape))
    space = np.empty(count + _PAD, np.float32)
    return space[-space.ctypes.data // 4 % _PAD :][:count].reshape(shape)


def _bit_reversed(count: int) -> IntArray:
    return np.arange(count).reshape([2] * (count.bit_length() - 1)).T.ravel()


@compiled
def _load(samples: FloatArray, line: FloatArray, taper: FloatArray, target: FloatArray) -> None:
    columns, slope = target.shape[1] - _PAD, line[1]
    for row in range(len(target)):
        values, weights, out = samples[row * columns :], taper[row * columns :], target[row]
        level = line[0] + slope * np.float32(row * columns)
        for j in range(columns):
            out[j] = (values[j] - (level + slope * np.float32(np.int32(j)))) * weights[j]


@compiled
def _transform_columns(work: FloatArray, turns: FloatArray) -> None:
    """Decimation in frequency, by radix 4 and a last radix 2 if one is left. No reordering."""
    real, imag, width = work[0], work[1], work.shape[2] - _PAD
    span = len(real)
    while span >= 4:
        quarter, stride = span // 4, turns.shape[1] // span
        for block in range(0, len(real), span):
            for n in range(quarter):
                c1, s1 = turns[0, n * stride], turns[1, n * stride]
                c2, s2 = turns[0, 2 * n * stride], turns[1, 2 * n * stride]
                c3, s3 = turns[0, 3 * n * stride], turns[1, 3 * n * stride]
                a, gap = np.uintp(block + n), np.uintp(quarter)  # unsigned: no test for below 0
                b, c, d = a + gap, a + gap + gap, a + gap + gap + gap
                for j in range(width):
                    # The sums and differences of the even rows (e) and of the odd rows (o).
                    e_sum_re, e_sum_im = real[a, j] + real[c, j], imag[a, j] + imag[c, j]
                    e_dif_re, e_dif_im = real[a, j] - real[c, j], imag[a, j] - imag[c, j]
                    o_sum_re, o_sum_im = real[b, j] + real[d, j], imag[b, j] + imag[d, j]
                    o_dif_re, o_dif_im = real[b, j] - real[d, j], imag[b, j] - imag[d, j]
                    real[a, j], imag[a, j] = e_sum_re + o_sum_re, e_sum_im + o_sum_im
                    x, y = e_sum_re - o_sum_re, e_sum_im - o_sum_im
                    real[b, j], imag[b, j] = x * c2 - y * s2, x * s2 + y * c2
                    x, y = e_dif_re + o_dif_im, e_dif_im - o_dif_re
                    real[c, j], imag[c, j] = x * c1 - y * s1, x * s1 + y * c1
                    x, y = e_dif_re - o_dif_im, e_dif_im + o_dif_re
                    real[d, j], imag[d, j] = x * c3 - y * s3, x * s3 + y * c3
        span = quarter
    if span == 2:
        for part in range(2):
            for row in range(0, len(real), 2):
                upper, lower = work[part, row], work[part, row + 1]
                for j in range(width):
                    upper[j], lower[j] = upper[j] + lower[j], upper[j] - lower[j]


@compiled
def _twiddle_and_transpose(work: FloatArray, twiddles: FloatArray, turned: FloatArray) -> None:
    rows, columns = twiddles.shape[1:]
    for row in range(rows):
        for j in range(columns):
            x, y, c, s = work[0, row, j], work[1, row, j], twiddles[0, row, j], twiddles[1, row, j]
            work[0, row, j], work[1, row, j] = x * c - y * s, x * s + y * c
    for part in range(2):
        for first in range(0, rows, 8):  # in strips, which stay in the fastest cache
            for j in range(columns):
                for row in range(8):
                    turned[part, j, np.uintp(first + row)] = work[part, np.uintp(first + row), j]


@compiled
def _add_power(work: FloatArray, power: FloatArray) -> None:
    for row in range(power.shape[0]):
        for j in range(power.shape[1]):
            power[row, j] += work[0, row, j] * work[0, row, j] + work[1, row, j] * work[1, row, j]

"""One round of fitting a train: its template from all pulses, then each pulse to the template.

This is alternating least squares. With the sizes aₖ fixed, and weights wₖ(t) that are 1 over
the local variance, the whitened pulses xₖ give the stack and its precision (inverse variance):

    s(t) = Σ aₖ wₖ xₖ / p(t),   p(t) = Σ aₖ² wₖ.

`fit_template` makes a smooth template of that, and `pulses_fitted` then gives new sizes and times.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from seatime._arrays import BoolArray, FloatArray
from seatime.quality._glitches._pulses import pulses_fitted
from seatime.quality._glitches._template import fit_template, tapered
from seatime.quality._glitches._train import Train, nearest_rows, rows_at
from seatime.quality._glitches._whitening import excess_variance, filtered

_STEPS = 3  # of Gauss-Newton in the pulses' times, each of which moves them by up to two samples
_SETTLED = 0.01  # of a sample and of the template's size: the next step would be far smaller still


def improved(train: Train, white: FloatArray, usable: BoolArray, taps: FloatArray) -> Train:
    """A better train, given the whitened series from which ``train`` was already taken."""
    length = len(train.template)
    residuals = rows_at(white, train.starts, length)
    present = nearest_rows(usable, train.starts, length)
    rows = residuals + _model(train, taps)
    weights = _weights(residuals, present, train.sizes)
    precision = train.sizes**2 @ weights
    if not precision.any():
        return train
    plain = rows - train.changes @ filtered(train.variations, taps)
    stack = train.sizes @ (plain * weights) / np.maximum(precision, 1e-12)
    template = fit_template(stack, precision, taps)
    sharpness = ndimage.uniform_filter1d(np.gradient(filtered(template, taps)) ** 2, 5)
    old, train = train, replace(train, template=template, centre=int(sharpness.argmax()))
    if not template.any():
        return train
    for _ in range(_STEPS):
        moved = rows_at(
            rows.ravel(), np.arange(len(rows)) * length + train.starts - old.starts, length
        )
        # A pulse that is only larger or smaller than was thought must not pass for a loud place.
        residuals, shape = moved - _model(train, taps), filtered(template, taps) * present
        resized = np.vecdot(residuals, shape) / np.maximum(np.vecdot(shape, shape), 1e-12)
        residuals -= shape * (resized * _is_scaled(residuals, shape))[:, None]
        weights = _weights(residuals, present, train.sizes)
        before, train = train, pulses_fitted(train, moved, weights, taps)
        if np.abs([train.starts - before.starts, train.sizes - before.sizes]).max() < _SETTLED:
            break
    return train


def reduction(
    train: Train, white: FloatArray, usable: BoolArray, taps: FloatArray
) -> tuple[float, float]:
    """The whitened energy of the stack of pulses, where they are strong, before and after."""
    length = len(train.template)
    residuals = rows_at(white, train.starts, length)
    weights = _weights(residuals, nearest_rows(usable, train.starts, length), train.sizes)
    precision = train.sizes**2 @ weights
    shape = filtered(train.template, taps)
    stack = train.sizes @ (residuals * weights) / np.maximum(precision, 1e-12)
    first, last = np.searchsorted(np.cumsum(shape**2), np.array([0.005, 0.995]) * (shape @ shape))
    core = slice(max(first - 8, 0), last + 8)
    return float(precision[core] @ (stack + shape)[core] ** 2), float(
        precision[core] @ stack[core] ** 2
    )


def common_part(train: Train, series: FloatArray, present: BoolArray) -> FloatArray:
    """The plain stack of a series at the pulses, laid back at each of them."""
    length = len(train.template)
    rows = rows_at(series, train.starts, length)
    rows -= np.linspace(rows[:, :20].mean(axis=1), rows[:, -20:].mean(axis=1), length).T
    whole = nearest_rows(present, train.starts, length).all(axis=1)
    power = np.mean(rows**2, axis=1)
    weights = whole * train.sizes / np.maximum(power, max(float(np.median(power)), 1e-300))
    if not weights.any():
        return np.zeros(len(series))
    stack = tapered(weights @ rows / (weights @ train.sizes))
    return replace(train, template=stack, changes=0 * train.changes).render(len(series))


def _is_scaled(residuals: FloatArray, shapes: FloatArray) -> BoolArray:
    """The rows whose misfit, where the pulse is, is mostly the pulse's own shape."""
    there = shapes**2 > 1e-3 * np.max(shapes**2, axis=1, keepdims=True)
    misfit = np.vecdot(residuals * there, residuals)
    return np.asarray(np.vecdot(residuals, shapes) ** 2 > 0.5 * misfit * np.vecdot(shapes, shapes))


def _model(train: Train, taps: FloatArray) -> FloatArray:
    shapes = filtered(np.array([train.template, *train.variations]), taps)
    return np.asarray(np.c_[train.sizes, train.changes] @ shapes)


def _median(rows: FloatArray, present: BoolArray) -> FloatArray:
    """Of each column, over the rows that are present."""
    ranked = np.sort(np.where(present, rows, np.inf).T.astype(np.float32, order="C"))
    count = np.count_nonzero(present, axis=0)
    middles = np.take_along_axis(ranked, np.c_[(count - 1) // 2, count // 2].clip(0), 1)
    return np.where(count > 0, middles.mean(axis=1), 0)


def _weights(residuals: FloatArray, present: BoolArray, sizes: FloatArray) -> FloatArray:
    """Low where a row is louder than the others are there: in an earthquake, say.

    An earthquake is far from white, so its variance understates how well it can mimic a pulse.
    """
    residuals, sizes = residuals.astype(np.float32), sizes.astype(np.float32)[:, None]
    # What all rows share is the template's fault, and must keep its weight to be put right.
    shared = _median(residuals / np.where(sizes == 0, 1, sizes), present & (sizes != 0))
    excess = excess_variance((residuals - sizes * shared) * present)
    usual = np.maximum(_median(excess, present), 1)
    return np.asarray(present / excess / np.clip(excess / usual, 1, 10), float)

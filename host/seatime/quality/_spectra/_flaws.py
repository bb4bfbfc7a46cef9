"""What makes an hour of samples unfit for a spectrum."""

import numpy as np

from seatime._arrays import FloatArray, IntArray

_RAILS = (-(2**23), 2**23 - 1, -(2**31), 2**31 - 1)  # of 24- and 32-bit converters
_DEAD_STEPS = 2  # a dead converter still toggles its last bit
_LEAST_FILL = 6  # equal samples; the rounded crest of a slow wave often has four or five
_JUMP_STEPS = 8  # of the digitiser, at an end of a hold; a crest is entered by one or two
_CHANCE = 1e-6  # of an hour of live data holding a value for so long


def flaw(samples: FloatArray, low: float, high: float) -> str | None:
    """``dead``, ``clipped``, ``flat`` or None, for samples that lie from ``low`` to ``high``.

    >>> flaw(np.clip(500 * np.sin(np.arange(999) / 9), -400, 400), -400, 400)
    'clipped'
    """
    if low == high:
        return "dead"
    if low in _RAILS or high in _RAILS:
        return "clipped"
    repeats = np.flatnonzero(samples[1:] == samples[:-1])
    if len(repeats) > len(samples) / 4 and high - low <= _DEAD_STEPS * _step(samples):
        return "dead"
    held = samples[repeats[:-1][np.diff(repeats) == 1]]  # three times or more
    if not len(held):
        return None
    hold = _longest_hold(repeats)
    if hold.stop - hold.start > len(samples) / 3:
        return "dead"
    if any(edge and edge in held and _piles_up(samples, edge, high - low) for edge in (low, high)):
        return "clipped"
    return "flat" if _is_filled(samples, hold, len(repeats)) else None


def _step(samples: FloatArray) -> float:
    steps = np.abs(np.diff(samples))
    return float(steps[steps > 0].min())


def _piles_up(samples: FloatArray, edge: float, span: float) -> bool:
    """Whether more samples lie at the edge than near it, which a rounded crest cannot do."""
    distance = np.abs(samples - edge)
    at_edge = np.count_nonzero(distance == 0)
    near = np.count_nonzero(distance <= max(0.02 * span, 10 * _step(samples))) - at_edge
    return bool(at_edge > near)


def _longest_hold(repeats: IntArray) -> slice:
    """The longest stretch of equal samples."""
    breaks = np.flatnonzero(np.diff(repeats, prepend=-2, append=repeats[-1] + 2) > 1)
    best = int(np.diff(breaks).argmax())
    return slice(int(repeats[breaks[best]]), int(repeats[breaks[best + 1] - 1]) + 2)


def _is_filled(samples: FloatArray, hold: slice, repeats: int) -> bool:
    """Whether a hold is a filled gap: too long for chance, and with a jump that no crest has.

    If a share p of samples repeat the one before, n samples hold about n pᴸ⁻¹ runs of length L.
    """
    length = hold.stop - hold.start
    share = (repeats - length + 2) / (len(samples) - length + 2)
    if length < _LEAST_FILL or len(samples) * share ** (length - 1) > _CHANCE:
        return False
    around = samples[max(hold.start - 1, 0) : hold.stop + 1]
    return bool(np.ptp(around) > _JUMP_STEPS * _step(samples))

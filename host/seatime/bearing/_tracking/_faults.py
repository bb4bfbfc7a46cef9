"""Which sensor is to blame, if any.

A healthy sensor may lose a weak wave that the others just hold, or a wave that is coherent only
over shorter distances. So a sensor is judged only where the others see a strong, clear wave.
"""

from collections import Counter

import numpy as np

from seatime._arrays import BoolArray
from seatime.bearing._array import Array
from seatime.bearing._tracking._arrivals import square
from seatime.bearing._tracking._windows import Heard
from seatime.errors import warn

# Others that correlate by 0.8 have 6 dB of signal over noise. To fall below a correlation of 0.5
# with them, a sensor must then have nine times their noise.
_STRONG = 0.8
_AS_FAR = 1.5  # a wave that is clear over some distance should still match at this many times that
_AS_WELL = 0.9  # a reversed sensor matches the others nearly as well as they match each other
_FEWEST_WINDOWS = 3
_FAULTS = {
    "polarity": "has its polarity reversed",
    "incoherent": "does not match the other sensors (it may be deaf, or its clock seconds off)",
    "misfit": "is off the others' wavefront (check its clock and position)",
}


def judge_sensors(
    stretch: Heard, astray: BoolArray, array: Array, min_correlation: float
) -> dict[str, BoolArray]:
    """``[window, sensor]`` for each fault, and as "judged" wherever the others saw a clear wave.

    Most of the others must see it, across a distance like the sensor's own from them. A sensor that
    matches them in any band of a window is neither reversed nor deaf in that window.
    """
    sensors, live = len(array.ids), stretch.live
    distances_m = square(array.baselines_m[None], sensors)[0]
    judged, upright, inverted, matched = np.zeros((4, *live.shape), bool)
    for band in stretch.bands:
        heights, signs = square(band.heights, sensors), square(band.signs, sensors)
        clear = (heights >= _STRONG) & (signs > 0)
        for k in range(sensors) if clear.any() else ():
            others = np.arange(sensors) != k
            among = clear & others & others[:, None]
            witnesses = among.any(axis=2)
            nearest_m = np.where(witnesses, distances_m[k], np.inf).min(axis=1)
            fair = live[:, k] & (2 * witnesses.sum(axis=1) > live.sum(axis=1) - 1)
            fair &= nearest_m <= _AS_FAR * (among * distances_m).max(axis=(1, 2))
            theirs = (heights * among).sum(axis=(1, 2)) / np.maximum(among.sum(axis=(1, 2)), 1)
            best = (heights[:, k] * witnesses).max(axis=1)
            vote = (signs[:, k] * witnesses).sum(axis=1)
            judged[:, k] |= fair
            inverted[:, k] |= fair & (vote <= -2) & (best >= _AS_WELL * theirs)
        upright |= signs.sum(axis=2) > 0
        matched |= heights.max(axis=2) >= max(min_correlation, _STRONG / 2)
    return {
        "judged": judged,
        "polarity": inverted & ~upright,
        "incoherent": judged & ~matched,
        "misfit": judged & astray,
    }


def warn_of_sensors(
    array: Array,
    left_out: Counter[tuple[int, str]],
    verdicts: Counter[tuple[int, str]],
    windows: int,
) -> None:
    """Name each sensor that is often flat, or that fails in most windows that can judge it."""
    for k, name in enumerate(array.names):
        if left_out[k, "dead"] > windows / 10:
            warn(f"{name} is dead (flat), and was dropped from {left_out[k, 'dead']} windows.")
        faults = Counter({fault: verdicts[k, fault] for fault in _FAULTS})
        if faults.total() >= _FEWEST_WINDOWS and faults.total() > verdicts[k, "judged"] / 2:
            warn(
                f"{name} {_FAULTS[faults.most_common(1)[0][0]]}. It failed in {faults.total()} of "
                f"the {verdicts[k, 'judged']} windows in which the others saw a clear wave."
            )

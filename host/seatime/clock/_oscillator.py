"""What an oscillator may have done while nobody looked.

Its rate changes steadily with age, by a ppm a year. Between two readings at t₀ and t₁ that takes
the clock a (t − t₀)(t₁ − t) / 2 off the line through them: a T² / 8 in the middle, which is 0.39 s
for 0.1 ppm a year over a year. The same expression holds beyond the readings.
"""

import math
import re

import numpy as np

from seatime._arrays import FloatArray
from seatime.errors import InputError

YEAR_S = 365.25 * 86400
# One sigma, in ppm a year. Most OBS crystals of the UPFLOW array were 0.75 to 1 s off the line
# after 14 months (Cabieces et al. 2024). The DS3231's data sheet allows 1 ppm in the first year,
# and an atomic chip is about a hundred times steadier than an OBS crystal.
KINDS = {"atomic": 0.001, "OBS crystal": 0.1, "DS3231": 1.0}
ASSUMED_AGEING = KINDS["OBS crystal"]
_ALIASES = {"csac": "atomic", "sa45s": "atomic", "crystal": "OBS crystal", "obs": "OBS crystal"}
_MOST_AGEING = 100.0


def parse_ageing(value: str | float) -> float:
    """Ageing in ppm a year, from a number or from a kind of oscillator.

    >>> parse_ageing("0.05"), parse_ageing("obs-crystal")
    (0.05, 0.1)
    """
    word = _letters(str(value))
    for kind, ageing in KINDS.items():
        if _letters(kind) == word or _ALIASES.get(word) == kind:
            return ageing
    try:
        ageing = float(str(value).replace(",", "."))
    except ValueError:
        ageing = math.nan
    if not abs(ageing) <= _MOST_AGEING:
        raise InputError(
            f"An ageing of {value!r} is neither a number of ppm a year, up to {_MOST_AGEING:g}, "
            f"nor one of {', '.join(KINDS)}."
        )
    return abs(ageing)


def unseen_bend_s(at_s: FloatArray, readings_s: FloatArray, ageing: float) -> FloatArray:
    """How far ageing takes a clock off the line through the readings to either side of each time.

    >>> year = np.array([0, YEAR_S])
    >>> unseen_bend_s(YEAR_S * np.array([0, 0.5, 1]), year, 0.1).round(2).tolist()
    [0.0, 0.39, 0.0]
    """
    piece = np.searchsorted(readings_s[1:-1], at_s)
    outside = (at_s < readings_s[0]) | (at_s > readings_s[-1])
    before_s = np.where(outside, readings_s[0], readings_s[piece])
    after_s = np.where(outside, readings_s[-1], readings_s[piece + 1])
    return np.asarray(ageing * 1e-6 / YEAR_S * np.abs((at_s - before_s) * (after_s - at_s)) / 2)


def _letters(text: str) -> str:
    return re.sub("[^a-z0-9]", "", text.lower())

"""When each sound reached each sensor, by the sensors' own clocks.

Three delays sum to zero round a triangle whatever the clocks read, so the closure test still
holds. The test of speed does not, and is not made.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seatime._arrays import BoolArray, FloatArray, IntArray
from seatime.bearing._tracking._arrivals import PASSED
from seatime.bearing._tracking._windows import Windows, arrivals_in

_WINDOWS_PER_SOUND = 6  # a longer sound is measured again, so that it shows a drift


@dataclass(frozen=True)
class Sounds:
    """``arrivals_s[sound, sensor]`` about their mean, for the sensors that are ``members``.

    ``variance_s2`` is that of one sensor's arrival. The sounds are in order of ``times_ns``.
    """

    times_ns: IntArray
    members: BoolArray
    arrivals_s: FloatArray
    variance_s2: FloatArray

    def __len__(self) -> int:
        return len(self.times_ns)

    def __getitem__(self, rows: IntArray | BoolArray | slice) -> "Sounds":
        return Sounds(*(values[rows] for values in vars(self).values()))

    @classmethod
    def joined(cls, parts: Sequence["Sounds"], sensors: int) -> "Sounds":
        """Several in one, in order of time."""
        none = np.zeros((0, sensors))
        parts = [cls(np.zeros(0, np.int64), none > 0, none, np.zeros(0)), *parts]
        whole = cls(*(np.concatenate([vars(p)[name] for p in parts]) for name in vars(parts[0])))
        return whole[np.argsort(whole.times_ns, kind="stable")]


def find_sounds(windows: Windows) -> Sounds:
    """The sounds in some windows: the work of one task."""
    parts, sensors = [], len(windows.array.ids)
    for heard in arrivals_in(windows):
        passed = np.flatnonzero(np.any([band.reason == PASSED for band in heard.bands], axis=0))
        for at in np.unique(passed - passed % _WINDOWS_PER_SOUND).tolist():
            rows = slice(at, at + _WINDOWS_PER_SOUND)
            each = []
            for band in heard.bands:
                summed = np.trace(band.covariance[rows], axis1=1, axis2=2) + 1e-12
                variance_s2 = summed / np.maximum(band.members[rows].sum(axis=1) - 1, 1)
                one = Sounds(
                    heard.times_ns[rows], band.members[rows], band.times_s[rows], variance_s2
                )
                each.append(one[band.reason[rows] == PASSED])
            parts += _averaged(Sounds.joined(each, sensors), windows.gates.max_closure_s)
    return Sounds.joined(parts, sensors)


def _averaged(left: Sounds, tolerance_s: float) -> list[Sounds]:
    """One sound for each group of windows and bands whose arrivals agree."""
    sounds = []
    while len(left):
        best = np.lexsort((left.variance_s2, -left.members.sum(axis=1)))[0]
        members = left.members[best]
        apart_s = np.ma.array(
            left.arrivals_s - left.arrivals_s[best], mask=~(left.members & members)
        )
        same = np.ma.filled(np.ma.ptp(apart_s, axis=1) <= tolerance_s, False)
        group = left[same & (left.members == members).all(axis=1)]
        weights = 1 / group.variance_s2
        weights /= weights.sum()
        mean_s = weights @ group.arrivals_s
        scatter_s2 = weights @ ((group.arrivals_s - mean_s) ** 2).sum(axis=1) / (members.sum() - 1)
        # Windows overlap by half, so two of them count as one.
        stated_s2 = min(2 * weights**2 @ group.variance_s2, group.variance_s2.min())
        variance_s2 = max(stated_s2, 2 * scatter_s2 * weights @ weights)
        time_ns = group.times_ns[0] + round(weights @ (group.times_ns - group.times_ns[0]))
        sounds.append(
            Sounds(np.array([time_ns]), members[None], mean_s[None], np.array([variance_s2]))
        )
        left = left[~same]
    return sounds

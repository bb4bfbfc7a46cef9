"""Where a float was between its GPS fixes.

The surface current differs from the deep one. So the drift at the surface is carried on to where
the float sinks through 50 m, and back to where it rose through 50 m, and the float moves evenly
between those two points.
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from seatime._arrays import FloatArray, IntArray
from seatime._times import HOUR_NS, SECOND_NS
from seatime.earth import Position, distance_and_azimuth
from seatime.mermaid._raw._fixes import Fix

MIXED_LAYER_M = 50.0
_APART_NS, _APART_M = 600 * SECOND_NS, 20.0  # nearer fixes give no velocity
_AFLOAT_NS = 6 * HOUR_NS  # further from a fix, the float is not known to be near the surface
_DEPTH_GAP_NS = 15 * 24 * HOUR_NS  # a parked float notes its depth only when it changes


@dataclass(frozen=True)
class Waypoint:
    """A GPS fix, or with ``estimated`` a crossing of 50 m."""

    time_ns: int
    latitude: float
    longitude: float
    estimated: bool = False


@dataclass(frozen=True, eq=False)
class FloatTrack:
    """A float's way, and the depths that it logged."""

    waypoints: tuple[Waypoint, ...]
    depth_times_ns: IntArray
    depths_m: FloatArray

    def position(self, time_ns: int) -> Position | None:
        """Latitude and longitude, or None before the first fix and after the last."""
        after = bisect_left(self.waypoints, time_ns, key=lambda point: point.time_ns)
        if not 0 < after < len(self.waypoints):
            return None
        point = _along(self.waypoints[after - 1], self.waypoints[after], time_ns)
        return point.latitude, point.longitude

    def depth_m(self, time_ns: int) -> float | None:
        """The depth, if the log of this dive is there."""
        times = self.depth_times_ns
        after = int(np.searchsorted(times, time_ns))
        if not 0 < after < len(times) or times[after] - times[after - 1] > _DEPTH_GAP_NS:
            return None
        if any(times[after - 1] < point.time_ns < times[after] for point in self.waypoints):
            return None
        return float(np.interp(time_ns, times, self.depths_m))


def float_track(fixes: Sequence[Fix], depths: Sequence[tuple[int, float]]) -> FloatTrack:
    """The track through fixes in order of time, with the crossings that the depths show."""
    logged = sorted(set(depths))
    times = np.array([time_ns for time_ns, _ in logged], np.int64)
    metres = np.array([depth_m for _, depth_m in logged], float)
    surface = [Waypoint(fix.time_ns, *fix.position) for fix in fixes if fix.position]
    waypoints = list(surface)
    for index, (before, after) in enumerate(pairwise(surface)):
        start, end = np.searchsorted(times, [before.time_ns, after.time_ns])
        deep = start + np.flatnonzero(metres[start:end] > MIXED_LAYER_M)
        if not len(deep):
            continue
        for at, outer, nearby in (
            (deep[0], deep[0] - 1, surface[index::-1]),
            (deep[-1], deep[-1] + 1, surface[index + 1 :]),
        ):
            shallow = (times[outer], metres[outer]) if start <= outer < end else None
            time_ns, depth_m = shallow or (nearby[0].time_ns, 0.0)
            part = (MIXED_LAYER_M - depth_m) / (metres[at] - depth_m)
            crossing_ns = int(time_ns) + round(part * int(times[at] - time_ns))
            if 0 < abs(crossing_ns - nearby[0].time_ns) < _AFLOAT_NS:
                waypoints.append(_drifted(nearby, crossing_ns))
    return FloatTrack(tuple(sorted(waypoints, key=lambda point: point.time_ns)), times, metres)


def _drifted(fixes: Sequence[Waypoint], time_ns: int) -> Waypoint:
    """Carried on from the first fix at the velocity that a later one in the list gives."""
    nearest = fixes[0]
    for other in fixes[1:]:
        apart_ns = abs(other.time_ns - nearest.time_ns)
        if apart_ns > _AFLOAT_NS:
            break
        places = (nearest.latitude, nearest.longitude), (other.latitude, other.longitude)
        if apart_ns >= _APART_NS and distance_and_azimuth(*places)[0] >= _APART_M:
            return _along(nearest, other, time_ns)
    return Waypoint(time_ns, nearest.latitude, nearest.longitude, estimated=True)


def _along(first: Waypoint, second: Waypoint, time_ns: int) -> Waypoint:
    part = (time_ns - first.time_ns) / (second.time_ns - first.time_ns)
    east = (second.longitude - first.longitude + 180) % 360 - 180
    latitude = first.latitude + part * (second.latitude - first.latitude)
    return Waypoint(time_ns, latitude, (first.longitude + part * east + 180) % 360 - 180, True)

"""The skew: the instrument's 1 Hz edges against GPS pulses, with the crystal between them."""

from seatime_device import linefit, ticks
from seatime_device.clock import ClockAdapter
from seatime_device.gps import Receiver
from seatime_device.ticks import SECOND_US

_COLLISION_US = 2000
_LEAST_EDGES = 7
_FLOOR_NS = 700  # the pulse's own error and the ticks' resolution, which do not average out
_SECOND_NS = 1_000_000_000


class Comparison:
    """Collects both series for some seconds, then reads a line through each at the last second.

    Interrupt handlers run one after another, so of two edges that coincide one is stamped late.
    Such edges are watched in turn, a second each.
    """

    def __init__(self, gps: Receiver, clock: ClockAdapter, seconds: int) -> None:
        self._gps = gps
        self._clock = clock
        self._origin, self._origin_s = gps.reference
        self._seconds = seconds
        self._labels_before = gps.labels
        self._pulses: list[int] = []  # microseconds since the origin
        self._edges: list[tuple[int, int]] = []  # the same, with the instrument's second
        self._in_turn: bool | None = None
        self._last = ticks.since_us(self._origin) // SECOND_US + seconds

    def seconds_left(self) -> int:
        """Zero once the last pulse is in."""
        return max(0, self._last - (ticks.since_us(self._origin) - _COLLISION_US) // SECOND_US)

    def take(self, pulses: list[int], edges: list[tuple[int, int]]) -> None:
        """Add new stamps, and choose which pins to watch next."""
        self._pulses += [ticks.diff(stamp, self._origin) for stamp in pulses]
        self._edges += [(ticks.diff(stamp, self._origin), second) for stamp, second in edges]
        if self._in_turn is None and self._edges:
            # The pulse nearest to the edge, if seen, takes the crystal's error out of the distance.
            pulse = self._pulses[-1] if self._pulses else 0
            apart = (self._edges[0][0] - pulse + _COLLISION_US) % SECOND_US
            self._in_turn = apart < 2 * _COLLISION_US
            if self._in_turn:
                self._pulses, self._edges = [], []
        turn = (self._last - ticks.nearest_second(ticks.since_us(self._origin))) % 2
        self._gps.edges.watch(not self._in_turn or turn == 0)
        self._clock.edges.watch(not self._in_turn or turn == 1)

    def result(self) -> dict[str, int] | str:
        """The fields of a skew record, or the reason why there is no skew."""
        if 2 * (self._gps.labels - self._labels_before) < self._seconds:
            return "fix_lost"
        end_us = self._last * SECOND_US
        pulses = [(ticks.nearest_second(at) - self._last, at - end_us) for at in self._pulses]
        gps = _fit(pulses)
        if gps is None:
            return "noisy_pulses"
        if not self._edges:
            return "no_clock_pulses"
        # Count the instrument's seconds from its edge nearest to the last pulse.
        at, second = self._edges[-1]
        named = second + ticks.nearest_second(end_us - at)
        clock = _fit([(second - named, at - end_us) for at, second in self._edges])
        if clock is None:
            return "noisy_clock_pulses"
        # The gap between the two edges was counted by the crystal; rescale it by the instrument's
        # own rate to get what the instrument read at the pulse.
        ahead_ns = (gps[0] - clock[0]) * _SECOND_NS // (_SECOND_NS + clock[1])
        utc_s = self._origin_s + self._last
        return {
            "utc_s": utc_s,
            "skew_ns": (named - utc_s) * _SECOND_NS + ahead_ns,
            "sigma_ns": linefit.isqrt(gps[2] + clock[2] + _FLOOR_NS**2),
            "pulses": min(gps[3], clock[3]),
            "rejected": len(self._pulses) + len(self._edges) - gps[3] - clock[3],
        }


def _fit(stamps: list[tuple[int, int]]) -> tuple[int, int, int, int] | None:
    points = [(second, (at_us - second * SECOND_US) * 1000) for second, at_us in stamps]
    return linefit.fit(points, max(_LEAST_EDGES, len(points) // 2))

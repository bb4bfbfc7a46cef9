"""The skew: the instrument's 1 Hz edges against GPS pulses, with the crystal between them."""

from seatime_device import linefit, ticks
from seatime_device.edges import Edges, clear_of
from seatime_device.instrument import Instrument
from seatime_device.ticks import SECOND_US

_LABEL_WAIT_S = 3
# What does not average out. On an emulated RP2040 the two pins' mean latencies differ by 0 to 5 µs,
# from their order in MicroPython's handler and from what is left in the flash cache.
_FLOOR_NS = 2500
_SECOND_NS = 1_000_000_000


class Comparison:
    """Collects both series for some seconds, then reads a line through each at the last second.

    A skew is right only if both pins are stamped equally late. So no poll is let run into an edge.
    And the two are watched in turn, a second each. Otherwise the first edge could hold up the
    second, and would leave the flash cache warm for it for much of a second.

    With ``meter``, its edges are timed in place of the clock's, and the skew is within ±0.5 s.
    """

    def __init__(self, instrument: Instrument, seconds: int, meter: Edges | None = None) -> None:
        self._instrument = instrument
        self._meter = meter
        self._watched = meter or instrument.clock.edges
        self._watched.watch(True)
        self._gps = instrument.gps
        self._origin, self._origin_s = self._gps.reference
        self._seconds = seconds
        # Small integers only. An object kept each second would shatter the heap.
        self._pulses: list[int] = []  # microseconds since the origin
        self._edges: list[int] = []
        self._names: list[int | None] = []  # each edge's second, less the first that was known
        self._first_name: int | None = None
        self._latest = [self._origin, self._origin]  # the last stamp of each series
        self._phase_us: int | None = None  # of the first edge; the turns begin after it
        self._last = ticks.since_us(self._origin) // SECOND_US + seconds

    def seconds_left(self) -> int:
        """Zero once a sentence has named the last pulse, which could else be a leap second."""
        left = self._last - ticks.since_us(self._origin) // SECOND_US
        return 0 if self._named() or left < -_LABEL_WAIT_S else max(1, left)

    def wait_ms(self) -> int:
        return clear_of(self._latest, self._gps.wait_ms())

    def take(self) -> None:
        """Add new stamps, and choose which pins to watch next."""
        origin, most = self._origin, 3 * self._seconds  # a noisy line must not fill the heap
        for stamp in self._gps.poll():
            self._latest[0] = stamp
            if len(self._pulses) < most:
                self._pulses.append(ticks.diff(stamp, origin))
        edges = [] if self._meter else self._instrument.keeper.edges
        while self._meter and (taken := self._meter.take()) is not None:
            edges.append((taken, 0, None))
        for stamp, _, second in edges:
            self._latest[1] = stamp
            if len(self._edges) < most:
                if self._first_name is None:
                    self._first_name = second
                self._edges.append(ticks.diff(stamp, origin))
                self._names.append(None if second is None else second - (self._first_name or 0))
        if self._phase_us is None and self._edges:
            self._phase_us = _phase_us(self._edges)
            self._pulses, self._edges, self._names = [], [], []
        if self._phase_us is not None:
            before_us = self._last * SECOND_US - ticks.since_us(origin)
            self._gps.edges.watch(ticks.nearest_second(before_us) % 2 == 0)
            self._watched.watch(ticks.nearest_second(before_us + self._phase_us) % 2 == 1)

    def age_ms(self) -> int:
        """How long ago the last pulse was."""
        return ticks.since_us(self._origin) // 1000 - self._last * 1000

    def result(self) -> dict[str, int] | str:
        """The fields of a skew record, or the reason why there is no skew."""
        if 4 * self._gps.ambiguous > self._seconds:
            return "ambiguous_pairing"
        if 2 * len(self._gps.confirmed) < self._seconds or not self._named():
            return "fix_lost"
        end_us = self._last * SECOND_US
        gps = self._fit(self._pulses, 0)
        if isinstance(gps, str):
            return gps + "_pulses"
        # Count the instrument's seconds from its edge nearest to the last pulse.
        stamps = self._edges
        phase_us = _phase_us(stamps)
        clock = self._fit(stamps, phase_us)
        if isinstance(clock, str):
            return clock + "_clock_pulses"
        utc_s = self._origin_s + self._last
        named = utc_s if self._meter else self._second_at(end_us + phase_us)
        if named is None:
            return "unsteady_clock"
        # The gap between the two edges was counted by the crystal; rescale it by the instrument's
        # own rate to get what the instrument read at the pulse.
        ahead_ns = (gps.value - clock.value) * _SECOND_NS // (_SECOND_NS + clock.slope)
        return {
            "utc_s": utc_s,
            "skew_ns": (named - utc_s) * _SECOND_NS + ahead_ns,
            "sigma_ns": linefit.isqrt(gps.variance + clock.variance + _FLOOR_NS**2),
            "pulses": min(gps.used, clock.used),
            "rejected": len(self._pulses) + len(stamps) - gps.used - clock.used,
            "rate_ppb": gps.slope - clock.slope,
            "crystal_ppb": gps.slope,
            "gps_minus_utc": self._gps.parser.gps_minus_utc,
        }

    def _second_at(self, edge_us: int) -> int | None:
        """The instrument's second that begins at this edge, if most of its edges agree."""
        names = [
            second + ticks.nearest_second(edge_us - at)
            for at, second in zip(self._edges, self._names)
            if second is not None
        ]
        named = sorted(names)[len(names) // 2] if names else 0
        if 4 * names.count(named) < 3 * len(self._edges) or names[-1] != named:
            return None
        return (self._first_name or 0) + named

    def _named(self) -> bool:
        confirmed = self._gps.confirmed
        return bool(confirmed) and confirmed[-1] >= self._last

    def _fit(self, stamps: list[int], phase_us: int) -> linefit.Line | str:
        end_us = self._last * SECOND_US
        points = [(ticks.nearest_second(at - end_us - phase_us), at - end_us) for at in stamps]
        expected = (self._seconds - 1) // 2
        return linefit.fit(points, expected, self._instrument.config.jitter_us)


def _phase_us(stamps: list[int]) -> int:
    """Where in the second most of the stamps fall, from −0.5 s to +0.5 s."""
    phases = sorted(at - ticks.nearest_second(at) * SECOND_US for at in stamps)
    return phases[len(phases) // 2] if phases else 0

"""A GPS receiver: a pulse each second, and sentences that come late."""

from seatime_sim.board.world import SECOND, Dice, World, civil

_BYTE_NS = 1_041_667  # 9600 baud
_BURST_END_NS = 900_000_000


def sentence(text: str) -> bytes:
    checksum = 0
    for byte in text.encode():
        checksum ^= byte
    return ("$%s*%02X\r\n" % (text, checksum)).encode()


class Receiver:
    """Makes up its sentences, or replays ``bursts`` from the first pulse after the start."""

    def __init__(self, world: World, seed: int, bursts: list[bytes] | None) -> None:
        self.in_view = True
        self._world = world
        self._seed = seed
        self._bursts = bursts
        self._first = world.start // SECOND + 1
        self._cached: tuple[tuple[int, bool], tuple[int, int, bytes]] | None = None

    def next_edge(self, after: int) -> int | None:
        second = after // SECOND + 1
        if not self.in_view or (self._bursts and second - self._first >= len(self._bursts)):
            return None
        return second * SECOND

    def sent(self, after: int, until: int, limit: int) -> bytes:
        """The first ``limit`` bytes that it finishes sending between two true times."""
        data = b""
        last = min(until // SECOND, after // SECOND + 30)
        for second in range(after // SECOND, last + 1):
            key = (second, self.in_view)
            if self._cached is None or self._cached[0] != key:
                self._cached = (key, self._burst(second))
            start, byte_ns, burst = self._cached[1]
            data += burst[max(0, (after - start) // byte_ns) : max(0, (until - start) // byte_ns)]
        return data[:limit]

    def _burst(self, second: int) -> tuple[int, int, bytes]:
        text = self._text(second)
        delay = Dice(self._seed + second % 1_000_003).between(60_000_000, 480_000_000)
        byte_ns = min(_BYTE_NS, (_BURST_END_NS - delay) // (len(text) or 1))
        return second * SECOND + delay, byte_ns, text

    def _text(self, second: int) -> bytes:
        if self._bursts:
            index = second - self._first
            return self._bursts[index] if self.in_view and 0 <= index < len(self._bursts) else b""
        utc, leap = self._world.utc_second(second)
        year, month, day, hour, minute, whole = civil(utc - leap)
        clock = "%02d%02d%02d.00" % (hour, minute, whole + leap)
        date = "%02d%02d%02d" % (day, month, year % 100)
        if not self.in_view:
            return sentence("GPRMC,%s,V,,,,,,,%s,,,N" % (clock, date))
        place = "2106.0000,S,05530.0000,E"
        fix = sentence("GPGGA,%s,%s,1,09,0.9,12.0,M,-10.1,M,," % (clock, place))
        return fix + sentence("GPRMC,%s,A,%s,0.1,,%s,,,A" % (clock, place, date))

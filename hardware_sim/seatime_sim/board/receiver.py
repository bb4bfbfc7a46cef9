"""A GPS receiver: a pulse each second, sentences that come late, and the ways in which it lies."""

from seatime_sim.board.world import SECOND, Dice, World, civil

PULSE_FAULTS = ("ok", "off", "missing", "doubled", "noisy")
_BURST_END_NS = 900_000_000
_ECHO_NS = 100_000_000
_NOISE_NS = 100_000
_ROLLOVER_S = 1024 * 7 * 86400
_DEFAULT_LEAPS_SHORT = 2  # how far behind the leap seconds of a cold receiver are


def sentence(text: str) -> bytes:
    checksum = 0
    for byte in text.encode():
        checksum ^= byte
    return ("$%s*%02X\r\n" % (text, checksum)).encode()


class Receiver:
    """Makes up its sentences, or replays ``bursts`` from the first pulse after the start."""

    def __init__(self, world: World, seed: int, bursts: list[bytes] | None, baud: int) -> None:
        self.baud = baud
        self.ship = False  # whether it talks as a ship's navigation system does
        self.heard_bytes = 0
        self.in_view = True
        self.pulses = "ok"
        self.delay_ns: int | None = None  # of its sentences; drawn for each second if None
        self.jump = (0, 0)  # from this true time on, its labels are this many seconds ahead
        self.cold_until = 0
        self.rolled_over = False
        self.tells_leaps = True
        self._world = world
        self._seed = seed
        self._bursts = bursts
        self._first = world.start // SECOND + 1
        self._asked = 0
        self.forget()

    def forget(self) -> None:
        """Call when any of the above has changed."""
        self._cache: dict[int, tuple[int, int, bytes]] = {}

    def hear(self, data: bytes) -> None:
        """A query for the leap seconds is answered with the next second's sentences."""
        self.heard_bytes += len(data)
        if self.tells_leaps and data == sentence("PUBX,04"):
            self._asked = self._world.now // SECOND + 1

    def next_edge(self, after: int) -> int | None:
        if not self.in_view or self.pulses == "off":
            return None
        second = after // SECOND
        while not (self._bursts and second - self._first >= len(self._bursts)):
            at = second * SECOND
            if self.pulses == "noisy":
                at += self._dice(second).between(-_NOISE_NS, _NOISE_NS)
            if self.pulses == "doubled" and at <= after:
                at += _ECHO_NS
            if at > after and not (self.pulses == "missing" and second % 3 == 0):
                return at
            second += 1
        return None

    def bursts(self, after: int, until: int) -> list[tuple[int, int, bytes]]:
        """(Start, ns a byte, bytes) of all that it may be sending between two true times."""
        found = []
        first = (after - (self.delay_ns or 0)) // SECOND
        for second in range(first, min(until // SECOND, first + 30) + 1):
            if second not in self._cache:
                self._cache.pop(second - 3, None)
                if len(self._cache) > 3:
                    self.forget()
                self._cache[second] = self._burst(second)
            found.append(self._cache[second])
        return found

    def _dice(self, second: int) -> Dice:
        return Dice(self._seed + second % 1_000_003)

    def _burst(self, second: int) -> tuple[int, int, bytes]:
        text, byte_ns = self._text(second), 10 * SECOND // self.baud
        if self.delay_ns is not None:
            return second * SECOND + self.delay_ns, byte_ns, text
        delay = self._dice(second).between(60_000_000, 480_000_000)
        byte_ns = min(byte_ns, (_BURST_END_NS - delay) // (len(text) or 1))
        return second * SECOND + delay, byte_ns, text

    def _text(self, second: int) -> bytes:
        if self._bursts:
            index = second - self._first
            return self._bursts[index] if self.in_view and 0 <= index < len(self._bursts) else b""
        utc, leap = self._world.utc_second(second)
        cold = second * SECOND < self.cold_until
        utc += cold * _DEFAULT_LEAPS_SHORT - self.rolled_over * _ROLLOVER_S
        utc += self.jump[1] if second * SECOND >= self.jump[0] else 0
        year, month, day, hour, minute, whole = civil(utc - leap)
        clock = "%02d%02d%02d.00" % (hour, minute, whole + leap)
        date = "%02d%02d%02d" % (day, month, year % 100)
        if not self.in_view:
            return sentence("GPRMC,%s,V,,,,,,,%s,,,N" % (clock, date))
        place = "2106.0000,S,05530.0000,E"
        if self.ship:  # the date comes first, and there is no RMC
            text = sentence("INZDA,%s,%02d,%02d,%04d,," % (clock, day, month, year))
            text += sentence("INGGA,%s,%s,2,09,0.9,12.0,M,-10.1,M,," % (clock, place))
            return text + sentence("INVTG,77.5,T,,M,0.4,N,0.8,K,D") + sentence("INHDT,81.2,T")
        text = sentence("GPGGA,%s,%s,1,09,0.9,12.0,M,-10.1,M,," % (clock, place))
        text += sentence("GPRMC,%s,A,%s,0.1,,%s,,,A" % (clock, place, date))
        if second == self._asked:
            leaps = self._world.gps_minus_utc()
            told = "%dD" % (leaps - _DEFAULT_LEAPS_SHORT) if cold else "%d" % leaps
            text += sentence("PUBX,04,%s,%s,0.00,0,%s,0,0.0,21," % (clock, date, told))
        return text

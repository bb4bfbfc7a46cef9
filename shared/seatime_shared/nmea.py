"""Which UTC second a GPS receiver's sentences name. Shared, so the deck sees what firmware sees."""

from seatime_shared import calendar

DEFAULT_FLOOR_S = 1451606400  # 2016-01-01
ROLLOVER_S = 1024 * 7 * calendar.DAY_S
LEAP_QUERY = b"$PUBX,04*37\r\n"  # a u-blox receiver answers; others pass over it

_MAX_SENTENCE_BYTES = 120
_LATEST_STAMP_MS = 50  # a fix stamped later in the second may be sent after the next pulse
_UNREAL_MODES = (b"N", b"E", b"M", b"S")  # none, dead reckoning, manual, simulated
_REAL_QUALITIES = (b"1", b"2", b"3", b"4", b"5")
# u-blox NAV-TIMEGPS and NAV-TIMEUTC: header, and where in the packet the validity flags are.
_UBX_TIMES = ((b"\xb5b\x01\x20\x10\x00", 17), (b"\xb5b\x01\x21\x14\x00", 25))
_UBX_UTC_KNOWN = 0x04


class Label:
    """The name of a pulse. In a leap second, ``seconds`` is that of the midnight after it."""

    def __init__(self, seconds: int, leap: bool, began: int) -> None:
        self.seconds = seconds
        self.leap = leap
        self.began = began  # the `since` that was fed with the sentence's first byte


class _UnusableError(Exception):
    """A time sentence that cannot label a pulse; the argument is the reason."""


class Parser:
    """Turns a receiver's bytes into labels, and counts why it refused the others.

    Labels come from RMC. A receiver that sends none is read through ZDA, which has no status of its
    own and so counts only after a GGA with a fix for the same second, or for the one before.
    """

    def __init__(self, floor_s: int = DEFAULT_FLOOR_S, checksums: bool = True) -> None:
        self.rejected: dict[str, int] = {}
        self.sentences = 0
        self.utc_known: bool | None = None  # whether it has the leap seconds, if it says
        self.gps_minus_utc = 0  # in seconds; 0 unless the receiver has said
        self._floor_s = floor_s
        self._checksums = checksums
        self._pending = b""
        self._began = 0
        self._binary = b""
        self._has_rmc = False
        self._fix_at: bytes | None = None

    def feed(self, data: bytes, since: int = 0) -> list[Label]:
        """The labels that ``data`` completes. None of its bytes came before the time ``since``."""
        self._read_binary(data)
        began = self._began if self._pending else since
        # A dollar also ends a sentence: those that collide have no line end between them.
        text = self._pending + data.replace(b"\r", b"\n").replace(b"$", b"\n$")
        lines = text.split(b"\n")
        rest = lines.pop()
        self._pending = rest[:_MAX_SENTENCE_BYTES] if rest[:1] == b"$" else b""
        self._began = since if lines else began
        labels = []
        for line in lines:
            if line[:1] == b"$" and line[1:5].isalpha():
                self.sentences += 1
                try:
                    if named := self._read(line[1:_MAX_SENTENCE_BYTES]):
                        labels.append(Label(named[0], named[1], began))
                except _UnusableError as error:
                    reason = error.args[0]
                    self.rejected[reason] = self.rejected.get(reason, 0) + 1
            began = since
        return labels

    def _read(self, sentence: bytes) -> tuple[int, bool] | None:
        kind = sentence[2:6] if sentence[:1] != b"P" else sentence[:8]
        if kind == b"RMC,":
            self._has_rmc = True
            fields = self._fields(sentence, 10)
            if fields[2] != b"A" or (len(fields) > 12 and fields[12] in _UNREAL_MODES):
                raise _UnusableError("no_fix")
            day, month, year = _pairs(fields[9])
            return self._name(fields[1], year + (1900 if year >= 80 else 2000), month, day)
        if kind == b"PUBX,04,":
            offset = self._fields(sentence, 7)[6]
            if offset.rstrip(b"D").isdigit():  # D marks the default that the receiver was made with
                self._note_leaps(offset.isdigit(), int(offset.rstrip(b"D").decode()))
        elif kind == b"GGA," and not self._has_rmc:
            self._fix_at = None
            fields = self._fields(sentence, 7)
            self._fix_at = fields[1] if fields[6] in _REAL_QUALITIES else None
        elif kind == b"ZDA," and not self._has_rmc:
            fields = self._fields(sentence, 5)
            if not self._fix_at or _seconds_between(self._fix_at, fields[1]) > 1:
                raise _UnusableError("no_fix")
            day, month, year = _pairs(fields[2] + fields[3] + fields[4][2:])
            if fields[4][:2] not in (b"19", b"20"):
                raise _UnusableError("malformed")
            return self._name(fields[1], int(fields[4].decode()), month, day)
        return None

    def _name(self, stamp: bytes, year: int, month: int, day: int) -> tuple[int, bool]:
        hour, minute, second = _pairs(stamp[:6])
        fraction = stamp[7:] + b"000"
        leap = (hour, minute, second) == (23, 59, 60)
        if not calendar.is_date(year, month, day) or hour > 23 or minute > 59 or second > 59 + leap:
            raise _UnusableError("malformed")
        if stamp[6:7] not in (b"", b".") or not fraction.isdigit():
            raise _UnusableError("malformed")
        if int(fraction[:3].decode()) > _LATEST_STAMP_MS:
            raise _UnusableError("off_the_second")
        if self.utc_known is False:
            raise _UnusableError("leap_seconds_unknown")
        seconds = calendar.to_seconds(year, month, day, hour, minute, second)
        while seconds - leap < self._floor_s:
            seconds += ROLLOVER_S
        if leap and calendar.month_of(seconds) == calendar.month_of(seconds - 1):
            raise _UnusableError("malformed")
        return seconds, leap

    def _fields(self, sentence: bytes, least: int) -> list[bytes]:
        star = sentence.find(b"*")
        if star >= 0:
            checksum = 0
            for byte in sentence[:star]:
                checksum ^= byte
            if sentence[star + 1 : star + 3].upper() != ("%02X" % checksum).encode():
                raise _UnusableError("bad_checksum")
            sentence = sentence[:star]
        elif self._checksums:
            raise _UnusableError("no_checksum")
        fields = sentence.split(b",")
        if len(fields) < least:
            raise _UnusableError("malformed")
        return fields

    def _read_binary(self, data: bytes) -> None:
        fresh = len(self._binary)
        data = self._binary + data
        self._binary = data[-28:]
        for header, flags_at in _UBX_TIMES:
            size = header[4] + 8
            at = data.rfind(header, max(0, fresh - size + 1), max(0, len(data) - size + 6))
            if at >= 0 and _ubx_is_whole(packet := data[at : at + size]):
                offset = packet[16] if header[3] == 0x20 else self.gps_minus_utc
                self._note_leaps(bool(packet[flags_at] & _UBX_UTC_KNOWN), offset)

    def _note_leaps(self, known: bool, gps_minus_utc: int) -> None:
        self.utc_known = known
        self.gps_minus_utc = gps_minus_utc if known and gps_minus_utc < 128 else 0


def _seconds_between(earlier: bytes, later: bytes) -> int:
    """From one time of day on to the next time that the day shows the other."""
    (h0, m0, s0), (h1, m1, s1) = _pairs(earlier[:6]), _pairs(later[:6])
    return ((h1 - h0) * 3600 + (m1 - m0) * 60 + s1 - s0) % calendar.DAY_S


def _ubx_is_whole(packet: bytes) -> bool:
    first = second = 0
    for byte in packet[2:-2]:
        first = (first + byte) & 255
        second = (second + first) & 255
    return packet[-2] == first and packet[-1] == second


def _pairs(digits: bytes) -> tuple[int, int, int]:
    if len(digits) != 6 or not digits.isdigit():
        raise _UnusableError("malformed")
    value = int(digits.decode())
    return value // 10000, value // 100 % 100, value % 100

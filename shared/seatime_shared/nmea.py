"""Which UTC second a GPS receiver's sentences name. Shared, so the deck sees what firmware sees."""

from seatime_shared import calendar

DEFAULT_FLOOR_S = 1451606400  # 2016-01-01
_ROLLOVER_S = 1024 * 7 * calendar.DAY_S
_MAX_SENTENCE_BYTES = 120


class Label:
    """The name of a pulse. In a leap second, ``seconds`` is that of the midnight after it."""

    def __init__(self, seconds: int, leap: bool) -> None:
        self.seconds = seconds
        self.leap = leap


class _UnusableError(Exception):
    """A time sentence that cannot label a pulse; the argument is the reason."""


class Parser:
    """Turns a receiver's bytes into labels, and counts why it refused the others."""

    def __init__(self, floor_s: int = DEFAULT_FLOOR_S) -> None:
        self.rejected: dict[str, int] = {}
        self.sentences = 0
        self._floor_s = floor_s
        self._pending = b""

    def feed(self, data: bytes) -> list[Label]:
        """The labels that ``data`` completes."""
        lines = (self._pending + data).replace(b"\r", b"\n").split(b"\n")
        self._pending = lines.pop()[-_MAX_SENTENCE_BYTES:]
        labels = []
        for line in lines:
            start = line.rfind(b"$")  # binary packets and cut sentences come before the last one
            if start < 0:
                continue
            self.sentences += 1
            if line[start + 3 : start + 7] != b"RMC,":
                continue
            try:
                labels.append(self._label(_checked_fields(line[start + 1 :])))
            except _UnusableError as error:
                reason = error.args[0]
                self.rejected[reason] = self.rejected.get(reason, 0) + 1
        return labels

    def _label(self, fields: list[bytes]) -> Label:
        if len(fields) < 10:
            raise _UnusableError("malformed")
        if fields[2] != b"A":
            raise _UnusableError("no_fix")
        hour, minute, second = _pairs(fields[1][:6])
        day, month, year = _pairs(fields[9])
        year += 1900 if year >= 80 else 2000
        leap = (hour, minute, second) == (23, 59, 60)
        if not calendar.is_date(year, month, day) or hour > 23 or minute > 59 or second > 59 + leap:
            raise _UnusableError("malformed")
        if fields[1][6:].strip(b".0"):
            raise _UnusableError("off_the_second")
        seconds = calendar.to_seconds(year, month, day, hour, minute, second)
        while seconds < self._floor_s:
            seconds += _ROLLOVER_S
        return Label(seconds, leap)


def _checked_fields(sentence: bytes) -> list[bytes]:
    star = sentence.find(b"*")
    if star < 0:
        raise _UnusableError("no_checksum")
    checksum = 0
    for byte in sentence[:star]:
        checksum ^= byte
    if sentence[star + 1 : star + 3].upper() != ("%02X" % checksum).encode():
        raise _UnusableError("bad_checksum")
    return sentence[:star].split(b",")


def _pairs(digits: bytes) -> tuple[int, int, int]:
    if len(digits) != 6 or not digits.isdigit():
        raise _UnusableError("malformed")
    value = int(digits.decode())
    return value // 10000, value // 100 % 100, value % 100

"""The log record. The firmware writes it and the host reads it with this same code.

Little-endian: magic, version, kind, payload length (a byte each), sequence number (3 bytes), flags
(1), instrument seconds since 1970 (4), the payload, and a CRC-32 of all that came before. Every
version keeps this envelope. A kind may gain fields at the end of its fixed part only if it has no
text; readers ignore bytes that they do not know.
"""

import struct
from binascii import crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FORMAT_VERSION = 1
MAGIC = b"\xa5"
_HEADER = "<BBBBII"
_HEADER_BYTES = 12
MAX_RECORD_BYTES = _HEADER_BYTES + 255 + 4

TIME_UNKNOWN = 0x01  # flag: the instrument clock had no valid time
MODULO_SECOND = 0x02  # flag: the count of seconds was lost, so a skew is known only modulo 1 s
RESTORED = 0x04  # flag: a sync that the flash had lost, put back from the deck's journal
UTC_UNCONFIRMED = 0x08  # flag: the receiver did not say that it knew the leap seconds
ATOMIC = 0x10  # flag: the clock is an atomic one
NEW_START = 0x20  # flag: the recorder's clock has been set since it was last measured
FALLING = 0x40  # flag: a recorder's pulse was timed on its falling edge
WITHDRAWN = 0x80  # flag of an amendment: the reading is not to be used
NO_TEMPERATURE = -32768
WHOLE_SECOND_MS = 255  # an event's late_ms when only its second is known

BOOT = 1
CLOCK_SET = 2
SYNC = 3
SKEW = 4
LEVEL = 5
GLITCH = 6
HEALTH = 7
LOW_BATTERY = 8
CLOCK_LOST = 9
REFUSED = 10
FAULT = 11
COUNT_LOST = 12
OFFSET = 13
BATTERY_OK = 14
DROPPED = 15
STORAGE_FULL = 16
CLEARED = 17
MEASURE = 18
OVERRIDE = 19  # only in the deck's journal
AMENDMENT = 20  # only in the deck's journal

# These are kept in a file of their own, which is never thinned or cleared.
CLOCK_KINDS = (
    CLOCK_SET, SYNC, SKEW, CLOCK_LOST, COUNT_LOST, OFFSET, STORAGE_FULL, CLEARED, MEASURE,
)  # fmt: skip

_QUALITY = ("sigma_ns", "pulses", "rejected", "battery_mv", "temperature_cc")
_RATES = ("rate_ppb", "crystal_ppb", "gps_minus_utc")
_COMPARISON = ("utc_s", "skew_ns") + _QUALITY + _RATES
_EVENT = ("microsecond", "late_ms")
_LOSS = ("last_good_s", "sync_utc_s")

# kind: (name, struct layout, its field names, the name of the text that follows or "")
LAYOUTS: dict[int, tuple[str, str, tuple[str, ...], str]] = {
    BOOT: ("boot", "<B", ("cause",), "version"),
    CLOCK_SET: ("clock_set", "<I", ("utc_s",), "station"),
    SYNC: ("sync", "<IqIHHHhiib", _COMPARISON, "station"),
    SKEW: ("skew", "<IqIHHHhiibI", _COMPARISON + ("sync_utc_s",), "station"),
    LEVEL: ("level", "<IB", _EVENT, ""),
    GLITCH: ("glitch", "<IB", _EVENT, ""),
    HEALTH: ("health", "<Hh", ("battery_mv", "temperature_cc"), ""),
    LOW_BATTERY: ("low_battery", "<HB", ("battery_mv", "severity"), ""),
    CLOCK_LOST: ("clock_lost", "<II", _LOSS, "cause"),
    REFUSED: ("refused", "<", (), "reason"),
    FAULT: ("fault", "<", (), "message"),
    COUNT_LOST: ("count_lost", "<II", _LOSS, ""),
    OFFSET: ("offset", "<IqIHHHhiib", ("utc_s", "offset_ns") + _QUALITY + _RATES, "station"),
    BATTERY_OK: ("battery_ok", "<HH", ("battery_mv", "lowest_mv"), ""),
    DROPPED: ("dropped", "<I", ("count",), ""),
    STORAGE_FULL: ("storage_full", "<", (), ""),
    CLEARED: ("cleared", "<", (), ""),
    MEASURE: ("measure", "<IqIHHHhiib", _COMPARISON, "station"),
    OVERRIDE: ("override", "<II", ("utc_s", "sync_utc_s"), "reason"),
    AMENDMENT: ("amendment", "<IqH", ("utc_s", "skew_ns", "revision"), "station"),
}


class Record:
    """One log entry. ``seconds`` is instrument time; ``sequence`` orders the whole log."""

    def __init__(
        self,
        kind: int,
        sequence: int,
        seconds: int,
        payload: bytes,
        flags: int = 0,
        version: int = FORMAT_VERSION,
    ) -> None:
        self.kind = kind
        self.sequence = sequence
        self.seconds = seconds
        self.payload = payload
        self.flags = flags
        self.version = version

    def encode(self) -> bytes:
        """The bytes as they are stored."""
        word = self.sequence | self.flags << 24
        size = len(self.payload)
        head = struct.pack(_HEADER, MAGIC[0], self.version, self.kind, size, word, self.seconds)
        body = head + self.payload
        return body + struct.pack("<I", crc32(body))

    def fields(self) -> "dict[str, Any] | None":
        """The payload by name, or None for a kind or version that this release does not know."""
        if self.version != FORMAT_VERSION or self.kind not in LAYOUTS:
            return None
        _, layout, names, text_name = LAYOUTS[self.kind]
        size = struct.calcsize(layout)
        if len(self.payload) < size:
            return None
        values = dict(zip(names, struct.unpack_from(layout, self.payload)))
        if text_name:
            values[text_name] = "".join(
                chr(byte) if 32 <= byte < 127 else "?" for byte in self.payload[size:]
            )
        return values


def pack(kind: int, values: "dict[str, Any]") -> bytes:
    """The payload of a ``kind`` of record. An absent number is 0; text is cut to fit."""
    _, layout, names, text_name = LAYOUTS[kind]
    fixed = struct.pack(layout, *[values.get(name, 0) for name in names])
    text: bytes = values.get(text_name, "").encode() if text_name else b""
    return (fixed + text)[:255]


def scan(data: bytes, final: bool = True) -> tuple[list[Record], int, int]:
    """The intact records in ``data``, the count of damaged stretches, and the bytes consumed.

    Unless ``final``, a record that the end of ``data`` may have cut is left for the next call.
    """
    records: list[Record] = []
    damaged = 0
    good_end = 0
    at = data.find(MAGIC)
    while at >= 0:
        end = at + _HEADER_BYTES + data[at + 3] if at + 3 < len(data) else len(data)
        if end + 4 > len(data):
            if not final:
                return records, damaged + (at > good_end), at
        elif crc32(data[at:end]) == struct.unpack_from("<I", data, end)[0]:
            _, version, kind, _, word, seconds = struct.unpack_from(_HEADER, data, at)
            payload = data[at + _HEADER_BYTES : end]
            records.append(Record(kind, word & 0xFFFFFF, seconds, payload, word >> 24, version))
            damaged += at > good_end
            good_end = end + 4
            at = good_end - 1
        at = data.find(MAGIC, at + 1)
    return records, damaged + (len(data) > good_end), len(data)

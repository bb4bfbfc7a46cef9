"""Frames on the serial line: flag, escaped (type, tag, body, CRC-32), flag.

Whatever is not a whole frame with a right checksum is dropped, so banners and noise do no harm. No
frame holds a byte that a terminal or flow control would act on; only DATA may hold a REPL's keys.
"""

import struct
from binascii import crc32

PROTOCOL_VERSION = 1
BAUD = 115_200

REQUEST = 1  # deck to instrument, JSON; a repeated tag is answered again but not run again
REPLY = 2  # JSON; ends the request with the same tag
PROGRESS = 3  # JSON; at least one a second while a request runs
DATA = 4  # a 4-byte offset, then bytes of a log file
BOOTED = 5  # empty; the firmware has started, and knows nothing of an earlier request

MAX_FRAME_BYTES = 1024
CHUNK_BYTES = 128  # of a log file in one frame: the best size when 1 byte in 1,000 is corrupt
FLAG = b"~"
_ESCAPE = b"}"
# The escape byte comes first, so that the escapes added after it are left alone.
_SWAPS = [
    (bytes([byte]), _ESCAPE + bytes([byte ^ 0x20]))
    for byte in b"}~\n\r\x11\x13\x01\x02\x03\x04\x05"
]
_DATA_SWAPS = _SWAPS[:6]  # records are full of small numbers, and never go to a REPL


def encode(kind: int, tag: int, body: bytes) -> bytes:
    """One frame, ready for the line."""
    data = struct.pack("<BI", kind, tag) + body
    data += struct.pack("<I", crc32(data))
    for plain, escaped in _DATA_SWAPS if kind == DATA else _SWAPS:
        data = data.replace(plain, escaped)
    return FLAG + data + FLAG


class Decoder:
    """Finds the frames in a stream of bytes that arrive in any pieces."""

    def __init__(self) -> None:
        self._pending = b""

    def feed(self, data: bytes) -> list[tuple[int, int, bytes]]:
        """The (type, tag, body) of each frame that ``data`` completes."""
        pieces = (self._pending + data).split(FLAG)
        self._pending = pieces.pop()[-2 * MAX_FRAME_BYTES :]
        frames = []
        for piece in pieces:
            if len(piece) < 9:
                continue
            for plain, escaped in reversed(_SWAPS):
                piece = piece.replace(escaped, plain)
            if len(piece) >= 9 and struct.pack("<I", crc32(piece[:-4])) == piece[-4:]:
                kind, tag = struct.unpack_from("<BI", piece)
                frames.append((kind, tag, piece[5:-4]))
        return frames

"""Bytes to text, in whichever encoding a file was saved."""

import codecs

from seatime.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# From the surrogate that stands for a byte which is not UTF-8, to that byte's Western letter.
_WESTERN = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or "\ufffd" for byte in range(128, 256)
}


def decode(
    data: bytes, where: str, encoding: str | None = None, *, partial: bool = False
) -> tuple[str, bool]:
    """The text, and whether a code page had to be guessed for it.

    A byte-order mark goes before ``encoding``. ``partial`` data may end within a character.

    >>> decode("5 µs".encode("cp1252"), "a.csv")
    ('5 µs', True)
    """
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = marked or (None if data.startswith(codecs.BOM_UTF8) else encoding) or _wide(data)
    if encoding is None:
        text = data.decode("utf-8-sig", "surrogateescape")
        western = text if text.isascii() else text.translate(_WESTERN)
        return western, western != text
    try:
        return data.decode(encoding, "replace" if partial else "strict"), False
    except LookupError:
        raise InputError(f"--encoding: {encoding!r} is not known. Try cp1252 or utf-8.") from None
    except UnicodeError as error:
        raise InputError(
            f"{where}: not text in the encoding {encoding}. Is it cut short?"
        ) from error


def _wide(data: bytes) -> str | None:
    """UTF-16 with no mark, in which every other byte of plain text is zero."""
    even, odd = data[:2000:2], data[1:2000:2]
    for name, zeros, letters in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.05 * len(letters):
            return name
    return None

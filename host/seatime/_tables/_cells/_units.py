"""The units that tables use, and how people spell them."""

import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

# The size of each unit, and its spellings without case, blanks or punctuation.
_SPELLINGS = {
    "time": {
        "1": "s sec secs second seconds",
        "1e-3": "ms msec msecs millisec millisecond milliseconds",
        "1e-6": "us usec usecs mus microsec microsecond microseconds",
        "1e-9": "ns nsec nanosecond nanoseconds",
        "60": "min mins minute minutes",
    },
    "length": {
        "1": "m meter meters metre metres mbsl masl mamsl mmsl",
        "1000": "km kilometer kilometers kilometre kilometres",
        "0.3048": "ft feet",
        "1.8288": "fathom fathoms fm ftm",
        "1852": "nmi",
    },
    "speed": {"1": "ms ms1 mps msec mpers", "1000": "kms kms1 kmps kmsec kmpers"},
    "angle": {"1": "deg degs degree degrees dd d", "57.29577951308232": "rad radian radians"},
    "frequency": {"1": "hz hertz", "1000": "khz"},
    "rate": {"1": "ppm", "1e-3": "ppb"},
}
_SIZES = {
    dimension: {word: Decimal(size) for size, words in sizes.items() for word in words.split()}
    for dimension, sizes in _SPELLINGS.items()
}
# The endings of seatime's own names; longer ones first.
_SUFFIXES = {
    "km_s": "speed",
    "m_s": "speed",
    "s": "time",
    "ms": "time",
    "m": "length",
    "km": "length",
    "deg": "angle",
    "hz": "frequency",
    "ppm": "rate",
}
_EXAMPLES = {"time": "s, ms or us", "length": "m or km", "speed": "m/s or km/s"}
# µ, as it looks when another code page is read as the Western one.
_GARBLED_MICRO = re.compile("Âµ|Î¼|¦Ì|ƒÊ|¥ì|£g|æ(?=s\\b)")
_PLAIN = re.compile("[a-z_ ]*")
_WORD = re.compile(r"(?:[^\W_]|[?\ufffd](?=[a-z]))+")  # a µ that was lost in saving is not nothing


@dataclass(frozen=True)
class Unit:
    """The unit in which a column's values come out."""

    symbol: str
    dimension: str

    @property
    def examples(self) -> str:
        """Units that a user might name."""
        return _EXAMPLES.get(self.dimension, self.symbol)

    def factor(self, spelling: str) -> Decimal | None:
        """How many of this unit are one of another; None if that is no unit of this dimension.

        >>> Unit("s", "time").factor("µs")
        Decimal('0.000001')
        """
        sizes = _SIZES[self.dimension]
        size = sizes.get("".join(words(spelling)))
        return size and size / sizes["".join(words(self.symbol))]


def split_unit(name: str) -> tuple[str, Unit | None]:
    """One of seatime's names as its stem and the unit that ends it.

    >>> split_unit("speed_m_s")
    ('speed', Unit(symbol='m/s', dimension='speed'))
    """
    for suffix, dimension in _SUFFIXES.items():
        if name.endswith(f"_{suffix}"):
            return name[: -len(suffix) - 1], Unit(suffix.replace("_", "/"), dimension)
    return name, None


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """The words of a header or a unit, in lower case.

    >>> words("horizontalError [µs]")
    ('horizontal', 'error', 'us')
    """
    if _PLAIN.fullmatch(text):
        return tuple(text.replace("_", " ").split())
    text = _GARBLED_MICRO.sub("u", text).replace("º", "°").replace("Â°", "°")
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|['’]s\b", " ", unicodedata.normalize("NFKC", text))
    return tuple(_WORD.findall(text.casefold().replace("μ", "u").replace("°", " deg ")))

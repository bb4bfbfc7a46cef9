"""Numbers as people write them: decimal commas, grouped thousands, units, degrees and minutes."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from seatime._tables._grid import Exact
from seatime.errors import InputError

_DASHES = str.maketrans("−–—‐‒", "-----")
_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?", re.ASCII)
_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?P<digits>[.,]?\d(?:[\d.,]|[ '’](?=\d{3}\b))*)"
    r"(?P<exponent>[eE][-+]?\d{1,3})?(?P<minus>-?) ?(?P<unit>[^\d\s.,+-].{0,20})?",
    re.ASCII,
)
_PART = r"(\d+(?:[.,]\d+)?)"
_DEGREES = re.compile(
    rf"([-+NSEW]?) ?{_PART} ?(?:(?:[°:d ]|deg) ?(?:{_PART} ?(?:['’′: ] ?"
    rf"(?:{_PART} ?(?:\"|”|''|′′)?)?)?)?)? ?([NSEW]?)",
    re.IGNORECASE,
)
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # a fraction of three digits, or thousands


@dataclass(frozen=True)
class Number:
    """A cell's value, with as many digits as were written, and the unit that followed it."""

    value: Decimal
    unit: str = ""


def marks_in(cells: Iterable[str]) -> set[str]:
    """The decimal marks of which some cell leaves no doubt.

    >>> marks_in(["1,234", "0,5 s"])
    {','}
    """
    marks: set[str] = set()
    for cell in cells:
        if isinstance(cell, Exact) or ("." in marks and "," not in cell):
            continue
        if number := _NUMBER.fullmatch(_tidy(cell)):
            marks.add(_certain_mark(number["digits"], bool(number["exponent"])))
    return marks - {""}


def parse_number(cell: str, mark: str | None) -> Number:
    """A cell's number. ``mark`` settles a cell such as 1,234, which does not show its own.

    It is "" if there is reason to doubt either mark, and None if nothing speaks against a point.

    >>> parse_number("−1.234,5 ms", ",")
    Number(value=Decimal('-1234.5'), unit='ms')
    """
    if isinstance(cell, Exact):
        mark = "."
    if mark in (".", None) and _PLAIN.fullmatch(cell):
        return Number(Decimal(cell))
    number = _NUMBER.fullmatch(_tidy(cell))
    if not number or (number["sign"] and number["minus"]):
        raise InputError(f"{cell!r} is not a number.")
    digits = number["digits"]
    own = _certain_mark(digits, bool(number["exponent"]))
    if not own and _EITHER.fullmatch(digits) and not mark and (mark == "" or "," in digits):
        raise InputError(
            f"{cell!r} could be {digits.replace(',', '.')} or {re.sub('[.,]', '', digits)}. Say "
            "which mark is the decimal one, with --decimal point or --decimal comma."
        )
    whole, _, fraction = digits.partition(own or mark or ".")
    if not re.fullmatch(r"\d*|\d{1,3}([., '’]\d{3})+", whole) or not f"0{fraction}".isdigit():
        raise InputError(f"{cell!r} is not a number.")
    whole = re.sub(r"\D", "", whole)
    text = f"{number['sign'] or number['minus']}{whole}.{fraction}{number['exponent'] or ''}"
    return Number(Decimal(text), number["unit"] or "")


def parse_coordinate(cell: str, sides: str) -> Number | None:
    """Degrees, written with a side (``sides`` is NS or EW) or with minutes; else None.

    >>> parse_coordinate("34°53.4' S", "NS").value
    Decimal('-34.89')
    """
    found = None if _PLAIN.fullmatch(cell) else _DEGREES.fullmatch(_tidy(cell))
    if not found:
        return None
    before, *parts, after = (text and text.upper() for text in found.groups())
    side, given = before + after, [Decimal(part.replace(",", ".")) for part in parts if part]
    if len(given) == 1 and not side.strip("+-"):
        return None
    if side not in ("", "+", "-", *sides) or any(part >= 60 for part in given[1:]):
        raise InputError(f"{cell!r} is not degrees and minutes {sides[0]} or {sides[1]}.")
    if any(part % 1 for part in given[:-1]):
        raise InputError(f"{cell!r} has a fraction before its last part.")
    degrees = sum((part / 60**power for power, part in enumerate(given)), Decimal(0))
    value = -degrees if side in ("-", sides[1]) else degrees
    return Number(value, "deg" if side.isalpha() else "")


def parse_packed_coordinate(cell: str, with_seconds: bool) -> str:
    """Degrees and minutes that are run together, as a GPS receiver gives them, set apart.

    >>> parse_packed_coordinate("3453.40 S", False)
    '34 53.40 S'
    """
    size = 4 if with_seconds else 2
    found = re.fullmatch(r"([-+NSEW]? ?)(\d+)([.,]\d+)?( ?[NSEW]?)", _tidy(cell))
    if not found:
        return cell
    digits = found[2].zfill(size + 1)
    parts = [digits[:-size], *re.findall("..", digits[-size:])]
    return found[1] + " ".join(parts) + (found[3] or "") + found[4]


def parse_duration(cell: str, header: str) -> Number | None:
    """Seconds from hh:mm:ss or mm:ss.f; None if the cell has no colon.

    >>> parse_duration("-00:01:01.25", "skew").value
    Decimal('-61.25')
    """
    found = re.fullmatch(r"([-+]?) ?(?:(\d+):)?(\d\d?):([0-5]\d)([.,]\d+)?", _tidy(cell))
    if not found:
        return None
    sign, hours, minutes, seconds, fraction = found.groups("")
    if not hours and not fraction and not re.search("(?<!hh:)mm:ss", header.lower()):
        raise InputError(f"{cell!r} could be hours or minutes. Write it like 00:01:30.")
    if int(hours or 0) >= 12:  # a spreadsheet shows −2 s as 23:59:58
        raise InputError(f"{cell!r} looks like a time of day. Write −2 s as -00:00:02.")
    value = (
        int(hours or 0) * 3600 + int(minutes) * 60 + Decimal(seconds + fraction.replace(",", "."))
    )
    return Number(-value if sign == "-" else value, "s")


def _tidy(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell.replace("º", "°")).translate(_DASHES)
    return " ".join(cell.split())


def _certain_mark(digits: str, has_exponent: bool) -> str:
    """The decimal mark that these digits show or imply; "" if they leave it open."""
    marks = [mark for mark in digits if mark in ".,"]
    if not marks or (_EITHER.fullmatch(digits) and not has_exponent):
        return ""
    if marks.count(marks[-1]) > 1:  # only a thousands mark comes twice
        return "," if marks[-1] == "." else "."
    return marks[-1]

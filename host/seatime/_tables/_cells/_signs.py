"""The sign of a skew, where words give it. +1 is seatime's own: instrument time minus UTC."""

import re

_REFERENCE = r"gps|gnss|utc|gmt|ref|reference|true|master"
_INSTRUMENT = r"obs|obh|inst|instr|instrument|clock|(?:data)?logger|recorder|rtc|internal|station"
_INSTRUMENT += "|recorded"
_CLOCK = rf"(?:t ?)?(?:({_REFERENCE})|{_INSTRUMENT})(?: (?:time|clock))*"
_DIFFERENCE = rf"\b{_CLOCK} ?(?:-|minus) ?{_CLOCK}\b"
_PACES = dict.fromkeys(("fast", "ahead", "gain", "gained", "gaining", "leads", "leading"), 1)
_PACES |= dict.fromkeys(("slow", "behind", "loss", "losing", "lags", "lagging"), -1)
_PACE = (
    rf"(?:(?:the )?{_CLOCK} )?(?:(?:is|was|runs|ran) )?\b({'|'.join(_PACES)})\b"
    rf"(?: (?:of |on )?(?:{_REFERENCE}))?"
)
_SIDE = r"(\+ve|-ve|\+|positive|pos\b|negative|neg\b|(?<!\w)-(?= ?[=:]))"
_MEANS = r"(?: ?(?:[=:]|(?:skews?|values?|means?|if|when|for|is|an?)\b))* ?"
_MARKS = {"+": 1, "plus": 1, "pos": 1, "positive": 1, "-": -1, "minus": -1, "neg": -1}
_MARKS |= {"negative": -1}


def split_convention(text: str) -> tuple[int | None, str]:
    """What a header or a note says that a positive skew is, and the rest of its words.

    >>> split_convention("Skew GPS-OBS (s)"), split_convention("skew, + = clock fast")[0]
    ((-1, 'skew   (s)'), 1)
    """
    plain = _plain(text)
    if not any(word in plain for word in ("-", "minus", *_PACES)):
        return None, text
    signs = set()

    def difference(found: re.Match[str]) -> str:
        if bool(found[1]) == bool(found[2]):
            return found[0]
        signs.add(-1 if found[1] else 1)
        return " "

    def meaning(side: str, reference: str | None, pace: str) -> str:
        signs.add(_PACES[pace] * (-1 if reference else 1) * (1 if side[0] in "+p" else -1))
        return " "

    rest = re.sub(_DIFFERENCE, difference, plain)
    rest = re.sub(_SIDE + _MEANS + _PACE, lambda found: meaning(found[1], found[2], found[3]), rest)
    rest = re.sub(_PACE + _MEANS + _SIDE, lambda found: meaning(found[3], found[1], found[2]), rest)
    rest = re.sub(_PACE, lambda found: meaning("+", found[1], found[2]), rest)
    return (signs.pop(), rest) if len(signs) == 1 else (None, text)


def split_pace(cell: str) -> tuple[int | None, str]:
    """The sign that a word such as "slow" gives a cell, and the cell without it.

    >>> split_pace("2 s slow"), split_pace("GPS ahead by 2 s")
    ((-1, '2 s'), (-1, '2 s'))
    """
    plain = _plain(cell)
    if not any(word in plain for word in _PACES) or not (found := re.search(_PACE, plain)):
        return None, cell
    rest = re.sub(r"\bby\b|\(\)", "", plain.replace(found[0], "")).strip(" ,")
    return _PACES[found[2]] * (-1 if found[1] else 1), rest


def mark_of(cell: str) -> int | None:
    """+1 or −1 for a cell that holds a plus or a minus alone."""
    return _MARKS.get(_plain(cell))


def speaks_of_reference(header: str) -> bool:
    """Whether "ahead" under this header may be said of GPS, and not of the instrument."""
    return bool(re.match(rf"(?:{_REFERENCE})\b", _plain(header)))


def _plain(text: str) -> str:
    return " ".join(re.sub("[−–—]", "-", text).replace("_", " ").lower().split())

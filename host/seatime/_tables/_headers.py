"""Which header of a table is which of the columns that were asked for."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

from seatime._tables._columns import Column
from seatime._tables._options import TableOptions
from seatime._tables._units import Unit, split_unit, words

COORDINATES = {"latitude": "NS", "longitude": "EW"}
_TIME_WORDS = {"date", "time", "datetime", "timestamp"}
_TIME_FILLERS = _TIME_WORDS | {"utc", "gmt", "ut", "z", "iso", "iso8601", "of", "at", "and", "in"}
_FILLERS = {"value", "values", "in", "decimal", "wgs84"}
_FORMAT_HINT = re.compile(r"\b(?:(?:yyyy|yy|mmm|mm|ddd|dd|hh|ss+|f{3,})[-/.: TZ]*){2,}", re.I)
ZONE_HINT = re.compile(r"\b(?:UTC|GMT)\s*([-+−])\s*(\d\d?)(?::?(\d\d))?", re.I)
_BY_OPTION = -1
_LONGEST_HEADER = 200


@dataclass(frozen=True)
class Match:
    """A place in the table that holds a column. Of several, the lowest ``rank`` is used."""

    place: int
    header: str
    rank: float
    stand_in: bool = False
    factor: Decimal | None = None  # from the header's unit to the column's, if it states one
    implied: bool = False  # the header states no unit, and needs none

    @property
    def by_option(self) -> bool:
        """Whether the user named this header."""
        return self.rank == _BY_OPTION


@lru_cache(maxsize=256)
def unit_of(column: Column) -> Unit | None:
    """The unit in which a column comes out."""
    if column.kind != "number":
        return None
    symbol = column.unit or ("deg" if column.name in COORDINATES else None)
    return split_unit(f"x_{symbol.replace('/', '_')}" if symbol else column.name)[1]


def same_name(one: str, other: str) -> bool:
    """Whether two names differ only in case, blanks and punctuation."""
    return "".join(words(one)) == "".join(words(other)) != ""


def option_key(column: Column, keys: Sequence[str]) -> str | None:
    """The key of an option that names a column, with or without its unit."""
    names = column.name, split_unit(column.name)[0]
    return next((key for key in keys if any(same_name(key, name) for name in names)), None)


def find_columns(
    header: Sequence[str], columns: Sequence[Column], options: TableOptions
) -> dict[str, list[Match]]:
    """The places of each column that a header row has. No place serves two columns unequally."""
    matches = {
        column.name: _named(header, column, options) or [*_matches(header, column)]
        for column in columns
    }
    best: dict[int, float] = {}
    for match in (match for own in matches.values() for match in own):
        best[match.place] = min(match.rank, best.get(match.place, match.rank))
    found = {}
    for column in columns:
        own = [match for match in matches[column.name] if match.rank == best[match.place]]
        if own:
            first = min(own, key=lambda match: match.rank)
            together = column.agree and not first.stand_in
            found[column.name] = [
                match
                for match in own
                if match.rank == first.rank or (together and not match.stand_in)
            ]
    return found


def near_misses(header: Sequence[str], column: Column) -> list[str]:
    """The headers that would be a column's but for what they have in brackets."""
    bare = [re.sub(r"[(\[].*", "", text, flags=re.DOTALL) for text in header]
    return [header[match.place] for match in _matches(bare, column)]


def date_order_in(header: str) -> str | None:
    """The order that a header spells out.

    >>> date_order_in("Recovery (dd/mm/yyyy hh:mm)")
    'dmy'
    """
    hint = re.search(r"(dd|mm|yy)(?:yy)?[-/. ](dd|mm)[-/. ](dd|yy)", header.lower())
    order = hint and "".join(part[0] for part in hint.groups())
    return order if order in ("dmy", "mdy", "ymd") else None


def _named(header: Sequence[str], column: Column, options: TableOptions) -> list[Match]:
    """The places that the user named. A date and a time of day are named as ``DATE+TIME``."""
    key = option_key(column, [*options.columns])
    if key is None:
        return []
    wanted = options.columns[key].strip()
    for names in ([wanted], wanted.split("+")):
        places = [_places(header, name.strip()) for name in names]
        if all(places):
            return [
                Match(at, header[at], _BY_OPTION, factor=_any_unit(header[at], column))
                for some in places
                for at in some
            ]
    return []


def _places(header: Sequence[str], name: str) -> list[int]:
    exact = [at for at, text in enumerate(header) if text == name != ""]
    return exact or [
        at for at, text in enumerate(header) if same_name(text[:_LONGEST_HEADER], name)
    ]


def _any_unit(header: str, column: Column) -> Decimal | None:
    """The unit that stands anywhere in a header, if there is just one."""
    parts = words(header)
    runs = (parts[at : at + size] for at in range(len(parts)) for size in (1, 2, 3))
    factors = {factor for run in runs if (factor := _factor(run, column))}
    if Decimal(-1) in factors:  # "°W" holds both the unit and the side
        return Decimal(-1)
    return factors.pop() if len(factors) == 1 else None


def _factor(parts: Sequence[str], column: Column) -> Decimal | None:
    unit, spelling = unit_of(column), "".join(parts)
    if sides := COORDINATES.get(column.name):
        side = re.fullmatch("(?:deg|degrees?)?(north|south|east|west|[nsew])", spelling)
        if side and side[1][0].upper() in sides:
            return Decimal(1 if side[1][0].upper() == sides[0] else -1)
    return unit.factor(spelling) if unit else None


def _matches(header: Sequence[str], column: Column) -> Iterator[Match]:
    for place, text in enumerate(header):
        if 0 < len(text) <= _LONGEST_HEADER and (found := _match(text, column)):
            rank, factor, implied = found
            yield Match(place, text, rank, rank >= len(column.synonyms) + 1, factor, implied)


@lru_cache(maxsize=4096)
def _match(header: str, column: Column) -> tuple[float, Decimal | None, bool] | None:
    """The rank of the first name that fits, the header's unit, and whether one is implied."""
    names = (column.name, *column.synonyms, *column.stand_ins)
    if column.kind == "time":
        parts = words(ZONE_HINT.sub(" ", _FORMAT_HINT.sub(" ", header)))
        for rank, name in enumerate(names):
            event = _event(parts) if _event(parts) == _event(words(name)) else None
            if same_name(header, name) or (event is not None and _TIME_WORDS & set(parts)):
                return rank, None, False
            if event or (event == "" and "utc" in parts):
                return rank + 0.5, None, False
        return None
    parts = tuple(word for word in words(header) if word not in _FILLERS)
    implied = any(same_name("".join(parts), name) and not split_unit(name)[1] for name in names)
    for rank, name in enumerate(names):
        stem, unit = split_unit(name) if unit_of(column) else (name, None)
        if same_name(header, name) and not unit:
            return rank, None, True
        for cut in range(len(parts), 0, -1):
            if same_name("".join(parts[:cut]), stem):
                factor = _factor(parts[cut:], column)
                if factor or cut == len(parts):
                    return rank, factor, implied
    return None


def _event(parts: Sequence[str]) -> str:
    return "".join(word for word in parts if word not in _TIME_FILLERS)

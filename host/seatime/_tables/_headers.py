"""Which header of a table is which of the columns that were asked for."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import lru_cache

from seatime._tables._cells._roles import (
    FORMAT_HINT,
    LOCAL,
    TIME_FILLERS,
    TIME_WORDS,
    role_of,
    without_hints,
)
from seatime._tables._cells._signs import split_convention
from seatime._tables._cells._units import Unit, split_unit, words
from seatime._tables._columns import Column
from seatime._tables._options import TableOptions

COORDINATES = {"latitude": "NS", "longitude": "EW"}
_FILLERS = {"value", "values", "in", "at", "on", "of", "decimal", "wgs84"}
_SEXAGESIMAL = re.compile(
    r"\b(?:d?dm[ms]?|(?:deg\w*|°)\W*(?:decimal )?(?:min\w*|['′])(?:\W*(?:sec\w*|[\"″]))?)(?!\w)",
    re.I,
)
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
    role: str = ""  # the part of the value that it holds, if not the whole
    sign: int | None = None  # of a skew, if the header states it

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
    header = ["" if is_ignored(text, at, options) else text for at, text in enumerate(header)]
    matches = {
        column.name: _named(header, column, options) or [*_matches(header, column)]
        for column in columns
    }
    for column in columns:
        if column.needs and not matches[column.needs]:
            matches[column.name] = []
    best: dict[int, float] = {}
    for match in (match for own in matches.values() for match in own):
        best[match.place] = min(match.rank, best.get(match.place, match.rank))
    found = {}
    for column in columns:
        own = [match for match in matches[column.name] if match.rank == best[match.place]]
        if own:
            first = min(own, key=lambda match: match.rank)
            together = column.agree and not first.stand_in
            chosen = [m for m in own if m.rank == first.rank or (together and not m.stand_in)]
            spare = [replace(m, role="spare") for m in own if m not in chosen]
            found[column.name] = chosen + (spare if column.kind == "time" else [])
    # A sign that one header states holds for the table's other skews too.
    skews = [c.name for c in columns if c.sign and c.name in found]
    if len(signs := {match.sign for name in skews for match in found[name]} - {None}) == 1:
        (sign,) = signs
        for name in (name for name in skews if not any(match.sign for match in found[name])):
            found[name] = [replace(match, sign=sign) for match in found[name]]
    return found


def is_ignored(header: str, place: int, options: TableOptions) -> bool:
    """Whether the user said to pass a column over. One with no header is "column 3"."""
    name = header[:_LONGEST_HEADER] or f"column {place + 1}"
    return any(name == other or same_name(name, other) for other in options.ignore)


def is_named(whose: Sequence[str], column: Column, own: Sequence[Match]) -> bool:
    """Whether these words of a header name a column, as "sync" does in "Sync hour"."""
    if any(set(whose) <= set(words(match.header)) for match in own if match.role != "spare"):
        return True
    found = _match(" ".join([*whose, "time"] if column.kind == "time" else whose), column)
    return found is not None and found[0] < len(column.synonyms) + 1


def is_sexagesimal(header: str) -> bool:
    """Whether the header of an angle says that it has minutes."""
    hint = FORMAT_HINT.search(header)
    return bool(_SEXAGESIMAL.search(header) or (hint and "mm" in hint[0].lower()))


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
                Match(at, header[at], _BY_OPTION, factor=_any_unit(text, column), sign=sign)
                for some in places
                for at in some
                for sign, text in [_without_sign(header[at], column)]
            ]
    return []


def _places(header: Sequence[str], name: str) -> list[int]:
    exact = [at for at, text in enumerate(header) if (text or f"column {at + 1}") == name]
    return exact or [
        at for at, text in enumerate(header) if same_name(text[:_LONGEST_HEADER], name)
    ]


def _any_unit(header: str, column: Column) -> Decimal | None:
    """The unit that stands anywhere in a header, if there is just one."""
    parts = words(without_hints(header))
    runs = (parts[at : at + size] for at in range(len(parts)) for size in (1, 2, 3))
    factors = {factor for run in runs if (factor := _factor(run, column))}
    if Decimal(-1) in factors and {"negative", "neg"} & set(parts):
        return Decimal(1)
    if Decimal(-1) in factors:  # "°W" holds both the unit and the side
        return Decimal(-1)
    return factors.pop() if len(factors) == 1 else None


def _factor(parts: Sequence[str], column: Column) -> Decimal | None:
    unit, spelling = unit_of(column), "".join(parts)
    if tuple(parts) not in (("degrees",), ("degs",)) and (sides := COORDINATES.get(column.name)):
        side = re.fullmatch("(?:deg|degrees?)?(north|south|east|west|[nsew])", spelling)
        if side and side[1][0].upper() in sides:
            return Decimal(1 if side[1][0].upper() == sides[0] else -1)
    return unit.factor(spelling) if unit else None


def _without_sign(header: str, column: Column) -> tuple[int | None, str]:
    return split_convention(header) if column.sign else (None, header)


def _matches(header: Sequence[str], column: Column) -> Iterator[Match]:
    for place, text in enumerate(header):
        if not 0 < len(text) <= _LONGEST_HEADER:
            continue
        sign, rest = _without_sign(text, column)
        found = _match(rest, column)
        if sign and not found and not column.optional:  # "GPS-OBS (s)" needs no other name
            found = _match(f"{split_unit(column.name)[0]} {rest}", column)
        if column.kind == "time" and not found and (role := role_of(text))[0] == "year":
            dated = any(role_of(other)[0] in ("day", "doy") for other in header)
            found = _match(" ".join([*role[1], "time"]), column) if dated else None
            found = found and (found[0] + 0.75, None, False)
        if found:
            rank, factor, implied = found
            yield Match(
                place, text, rank, rank >= len(column.synonyms) + 1, factor, implied, "", sign
            )


@lru_cache(maxsize=4096)
def _match(header: str, column: Column) -> tuple[float, Decimal | None, bool] | None:
    """The rank of the first name that fits, the header's unit, and whether one is implied."""
    if column.kind == "time":
        rank = _rank_of_time(header, column)
        return None if rank is None else (rank, None, False)
    names = (column.name, *column.synonyms, *column.stand_ins)
    if column.kind == "number":
        header = FORMAT_HINT.sub(" ", header)
        header = _SEXAGESIMAL.sub(" ", header) if column.name in COORDINATES else header
    parts = tuple(word for word in words(header) if word not in _FILLERS)
    heads = [(cut, _keys(parts[:cut])) for cut in range(len(parts), 0, -1)]
    implied = any(same_name("".join(parts), name) and not split_unit(name)[1] for name in names)
    for rank, (whole, stem) in enumerate(_stems(column)):
        if whole and "".join(words(header)) == whole:
            return rank, None, True
        for cut, keys in heads:
            if keys & stem:
                factor = _factor(parts[cut:], column)
                if factor or cut == len(parts):
                    return rank, factor, implied
    return None


@lru_cache(maxsize=256)
def _stems(column: Column) -> list[tuple[str, set[str]]]:
    """For each name of a column: all of it if it has no unit, and the keys of its stem."""
    stems = []
    for name in (column.name, *column.synonyms, *column.stand_ins):
        stem, unit = split_unit(name) if unit_of(column) else (name, None)
        parts = [word for word in words(stem) if word not in _FILLERS]
        stems.append(("" if unit else "".join(words(name)), _keys(parts)))
    return stems


def _keys(parts: Sequence[str]) -> set[str]:
    """Words may be run together, or stand in another order."""
    return {"".join(parts), " ".join(sorted(parts))}


def _rank_of_time(header: str, column: Column) -> float | None:
    parts = words(without_hints(header))
    event = [word for word in parts if word not in TIME_FILLERS]
    if event[-1:] == ["second"]:  # "Sync second" is a part of a time, and no second sync
        return None
    exact, events = _times(column)
    ranks = [float(events[key]) for key in _keys(event) if key in events]
    if not TIME_WORDS & set(parts):
        # "OBS" alone is no reading of a clock, though "Sync" alone is a time.
        plain = "utc" in parts or (event and not column.date_from) or len(event) > 1
        ranks = [rank + 0.5 for rank in ranks if plain]
    ranks += [exact[key] for key in ["".join(parts)] if key in exact]
    return min(ranks) + 0.125 * bool(LOCAL & set(parts)) if ranks else None


@lru_cache(maxsize=256)
def _times(column: Column) -> tuple[dict[str, int], dict[str, int]]:
    """The rank of each name of a time, and that of the event which it names."""
    exact: dict[str, int] = {}
    events: dict[str, int] = {}
    for rank, name in enumerate((column.name, *column.synonyms, *column.stand_ins)):
        exact.setdefault("".join(words(name)), rank)
        for key in _keys([word for word in words(name) if word not in TIME_FILLERS]):
            if key or not column.date_from:
                events.setdefault(key, rank)
    return exact, events

"""Values that are spread over several columns: which column holds which part of whose value.

A part belongs to the value that its header names ("Lat min"). If it names none ("Min"), it belongs
to the value on its left, or else to the only one that can have such a part.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from seatime._tables._cells._dates import is_time_of_day
from seatime._tables._cells._roles import role_of, zone_minutes
from seatime._tables._cells._signs import mark_of, speaks_of_reference, split_pace
from seatime._tables._cells._units import words
from seatime._tables._columns import BLANKS, Column
from seatime._tables._headers import COORDINATES, Match, is_named, unit_of

Found = dict[str, list[Match]]
Content = Callable[[int], list[str]]  # the cells of a place that are not empty

_OF_DATES = ("year", "month", "day", "doy")
_OF_TIMES = ("spare", *_OF_DATES, "hour", "minute", "second", "millisecond", "half", "zone")
_SIDES = {"n", "s", "e", "w", "north", "south", "east", "west"}
_SIXTIETHS = re.compile(r"[0-5]?\d(?:[.,]\d*)? ?['′\"″]?")
_WHOLE_DEGREES = re.compile(r"[-+−NSEW]? ?\d+(?:[.,]0*)? ?[°º]? ?[NSEW]?")


def with_parts(
    header: Sequence[str], found: Found, columns: Sequence[Column], content: Content
) -> Found:
    """``found``, and with each column the places that hold further parts of its value."""
    used = [column for column in columns if column.name in found]
    found = {c.name: _with_own_roles(c, found[c.name], content) for c in used}
    owners = {m.place: c for c in used for m in found[c.name] if m.role != "spare"}
    free = [at for at in range(len(header)) if at not in owners and content(at)]
    zones = [at for at in free if role_of(header[at]) in (("zone", ()), (None, ("offset",)))]
    for place in free:
        role, whose = role_of(header[place])
        role = _by_content(header[place], role, content(place), owners.get(place - 1), found)
        if role is None:
            continue
        whose = () if place in zones else whose
        if whose and any(c.sign and is_named(words(header[place]), c, []) for c in columns):
            continue  # "skew_ms" is another skew, and not the milliseconds of the skew's time
        if words(header[place]) == ("mm",):
            left = [m.role for own in found.values() for m in own if m.place == place - 1]
            role = "month" if left in (["year"], ["day"]) and "month" not in left else role
        able = [c for c in used if _can_have(c, role, found[c.name], content(place), content)]
        named = [c for c in able if whose and is_named(whose, c, found[c.name])]
        if named or (whose and role not in ("pace", "zone")):
            chosen = named[:1]
        elif role == "zone" and (zones == [place] or whose):
            chosen = [] if whose else able
        else:
            chosen = _by_position(role, place, content(place), able, owners, found)
        for column in chosen:
            if all(match.place != place for match in found[column.name]):
                found[column.name].append(Match(place, header[place], 0, role=role))
            owners[place] = column
    return found


def _with_own_roles(column: Column, matches: list[Match], content: Content) -> list[Match]:
    """Several headers may have been taken for the whole, as "Year" is, or as an option names."""
    own: list[Match] = []
    for match in matches:
        role = role_of(match.header)[0]
        if column.kind == "time" and role in _OF_TIMES[1:]:
            match = replace(match, role=role)
        elif column.name in COORDINATES and own:
            joined = match.by_option and match.header != own[0].header
            if joined and _are_sides(content(match.place)):
                match = replace(match, role="side")
            elif role in ("minute", "second") and not _has_fractions(content(own[0].place)):
                match = replace(match, role=role)
            elif role in ("minute", "second") and not joined:
                continue
            elif joined:
                match = replace(match, role=_next_sixtieth(own))
        own.append(match)
    return own


def _by_content(
    header: str, role: str | None, cells: list[str], left: Column | None, found: Found
) -> str | None:
    """The part that a column holds, where its cells say so or contradict its header."""
    cells = [cell for cell in cells if cell.lower() not in BLANKS] or cells
    letters = {"fast", "slow"} <= set(words(header)) and {*map(str.lower, cells)} <= {"f", "s"}
    if letters or all(sign and not rest for sign, rest in map(split_pace, cells)):
        return None if speaks_of_reference(header) else "pace"
    if all(map(mark_of, cells)) and (role == "sign" or re.fullmatch(r"\+ ?/? ?-|±", header)):
        return "sign"
    if all(re.match("(?i)utc|gmt", cell) and zone_minutes(cell) is not None for cell in cells):
        return "zone"
    if words(header) == ("offset",) and all(re.fullmatch(r"[-+]\d\d:\d\d", c) for c in cells):
        return "zone"
    if role == "zone" and words(header) == ("zone",):  # or a region, or a zone of a map
        return role if all(re.fullmatch(r"[-+]\d\d:?\d\d|Z", cell) for cell in cells) else None
    if _are_sides(cells):
        return "side" if role == "side" or not header else None
    if header or left is None:
        return None if role == "sign" else role
    if left.name in COORDINATES and all(map(_SIXTIETHS.fullmatch, cells)):
        return _next_sixtieth(found[left.name])
    return "spare" if all(map(is_time_of_day, cells)) else "unit"


def _can_have(
    column: Column, role: str, own: list[Match], cells: list[str], content: Content
) -> bool:
    if role != "spare" and any(match.role == role for match in own):
        return False
    if column.kind == "time":
        return role in _OF_TIMES
    if sides := COORDINATES.get(column.name):
        if role == "side":
            return any(cell[0].upper() in sides for cell in cells) and _are_sides(cells, any)
        whole = any(not _has_fractions(content(m.place)) for m in own if not m.role)
        return role == "sign" or (role in ("minute", "second") and whole)
    if role == "unit":
        unit = unit_of(column)
        return unit is not None and any(map(unit.factor, cells))
    return role in ("pace", "sign") and bool(column.sign)


def _by_position(
    role: str,
    place: int,
    cells: list[str],
    able: list[Column],
    owners: dict[int, Column],
    found: Found,
) -> list[Column]:
    left, right = owners.get(place - 1), owners.get(place + 1)
    dated = role == "spare" and any(re.search(r"\d[-/. ]\w+[-/. ]\d", cell) for cell in cells)
    for neighbour in (right, left) if dated or role == "sign" else (left, right):
        if neighbour in able and (neighbour is left or role not in ("minute", "second")):
            return [neighbour]
    if role in ("minute", "second", "millisecond"):
        able = [c for c in able if any(match.role == "hour" for match in found[c.name])]
    able = [column for column in able if not column.lenient and column.name in found]
    needed = [column for column in able if not column.optional]
    return next((some for some in (able, needed) if len(some) == 1), [])


def _are_sides(cells: list[str], how: Callable[..., bool] = all) -> bool:
    return how(cell.lower().strip(".°") in _SIDES for cell in cells)


def _has_fractions(cells: list[str]) -> bool:
    return not all(_WHOLE_DEGREES.fullmatch(c) or c.lower() in BLANKS for c in cells)


def _next_sixtieth(own: list[Match]) -> str:
    return "second" if any(match.role == "minute" for match in own) else "minute"

"""What a table holds besides the columns in use. Whatever could change a value gets a warning."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from seatime._tables._cells._dates import is_time_of_day, parse_stamp
from seatime._tables._cells._roles import LOCAL, ZONE_HINT, role_of, zone_minutes
from seatime._tables._cells._signs import split_convention, split_pace
from seatime._tables._cells._units import split_unit, words
from seatime._tables._columns import BLANKS, Column, Row
from seatime._tables._headers import COORDINATES, Match, near_misses, option_key, unit_of
from seatime._tables._layout import Layout
from seatime._tables._options import TableOptions
from seatime.errors import InputError, warn

Used = dict[Column, list[Match]]

_SAMPLE = 50  # cells, by which a column is judged
_OFFSETS = {"skew", "offset", "drift", "correction", "corr", "leap", "delta", "dt", "lag", "shift"}
_OFFSETS |= {"diff", "difference", "error", "jump", "step", "delay", "bias", "residual"}
_SIGNS = {"sign", "fast", "slow", "ahead", "behind", "early", "late", "polarity", "convention"}
_PACES = ((1, ""), (-1, ""))  # of a cell that says fast or slow, and no more
_DERIVED = ("leap_seconds", "drift_s")  # seatime's own names for what it works out from a skew
_SIGN_CELLS = {
    "early",
    "late",
    "f",
    "s",
    "+",
    "plus",
    "minus",
    "pos",
    "neg",
    "positive",
    "negative",
}
# Words that give a skew a direction, though not one that seatime can be sure of.
_DIRECTED = {"correction", "corr", "minus", "add", "added", "lost", "lag", "delay", "late", "early"}
_DIRECTED |= {"positive", "negative", "gps", "gnss", "utc", "true", "ref", "reference"}
_SMALL_PARTS = ("hour", "minute", "second", "millisecond")
_HEIGHTS = {"elevation", "height", "altitude", "bathymetry"}
_ZONE_CELL = r"(?i:utc|gmt) ?[-+−] ?\d[\d:.]*|[-+]\d\d:\d\d"
_NAMES_OF_PLACES = {"place", "region", "location", "site"}
_ANGLES = {"lat", "latitude", "lon", "long", "longitude", "lng", "hemisphere"}
_CLOCKS = {"sync", "synced", "skew", "check", "clock", "instrument", "obs", "logger", "rtc", "gps"}
# A rate or an uncertainty describes a value, and does not change it.
_DESCRIBING = {"ppm", "ppb", "rate", "per", "sigma", "std", "sd", "uncertainty", "err", "rms"}
_ZONES = "|".join(sorted(LOCAL - {"local", "lt", "ship", "ships", "shipboard"})).upper()
_LOCAL_TIME = (
    r"(?i:\b(?:local|ship'?s?|shipboard|board|summer|daylight|standard|beijing)[ -]?times?\b"
    r"|\btimes?\b[^.;]{0,25}\b(?:local|ship)\b|^\W*local\W*$"
    r"|\btime ?zone\b(?!\W*(?:is )?(?:utc|gmt)))"
    rf"|\b(?:{_ZONES}|LT)\b"
)
_OF_SIGN = (
    r"\bsigns?\b(?! of (?!the skew|skew))"
    r"|\b(?:positive|negative)(?: ?[=:]| (?:skew|value|offset|mean|if|when))"
    r"|\b(?:add|subtract)(?:ed|ing)?\b[^.;]{0,20}\b(?:skew|offset|drift|correction|value)s?\b"
    r"|\b(?:skew|offset|drift|correction|value)s?\b[^.;]{0,25}\b(?:add|subtract)"
    r"|=[^.;]{1,25}[-+−] ?(?:skew|offset|drift)\b"
)
_OF_SKEW = r"\b(?:skews?|clocks?|offsets?|drifts?|signs?|positive|negative)\b"
_OF_SIDE = (
    r"\b(?:lat|lon|long|latitude|longitude|position|coordinate|degree)s?\b[^.;]{0,25}"
    r"(?:\b(?:south|west|minutes|ddmm)|°\s?[SW]\b|\b[SW]\b(?!/))"
    r"|\b(?:south|west)\w* (?:is |are )?(?:positive|hemisphere|lat|lon)|positive (?:south|west)"
)


def warn_of_leftovers(
    layout: Layout,
    columns: Sequence[Column],
    used: Used,
    rows: list[Row],
    where: str,
    options: TableOptions,
) -> None:
    """Look at each column that is not used, each title and each note."""
    taken = {match.place for own in used.values() for match in own}
    absent = [c for c in columns if c not in used and not c.lenient and not c.needs]
    used = {column: own for column, own in used.items() if not column.lenient}
    notes = [(f"{layout.grid.place} {number}", text) for number, text in layout.notes]
    for place, header in enumerate(layout.header):
        cells = [cell for cell in layout.content(place) if cell.lower() not in BLANKS]
        if not cells or header in _DERIVED:
            continue
        if advice := next(_advice(header, used), None):
            warn(f"{where}: what {header!r} says is not applied. {advice}")
        if advice or place in taken:
            continue
        if doubt := next(
            _doubts(_Unused(header, place, cells[:_SAMPLE]), used, absent, rows), None
        ):
            name = header or f"column {place + 1}"
            warn(
                f"{where}: {name!r} is not used, {doubt.replace('HEADER', name)} If it does not "
                f'matter, say --ignore-column "{name}".'
            )
        elif not _NAMES_OF_PLACES & set(words(header)):
            remarks = [
                cell
                for cell in dict.fromkeys(cells[: 20 * _SAMPLE])
                if re.search("[A-Za-z]{2}", cell)
            ]
            notes += [(f"{where}, under {header!r}", cell) for cell in remarks]
    for doubt in (*_doubts_of_signs(layout, used, rows), *_doubts_of_zones(layout, used, options)):
        warn(f"{where}: {doubt}")
    said = set()
    for at, text in notes:
        for doubt in _doubts_of_note(text[:500], used, options):
            if doubt not in said:
                said.add(doubt)
                warn(f"{at}: the note {text[:80]!r} is not applied. {doubt}")


def _advice(text: str, used: Used) -> Iterator[str]:
    plain = text.replace("_", " ")
    return (say for one in used for pattern, say in one.doubts if re.search(pattern, plain, re.I))


def _doubts_of_signs(layout: Layout, used: Used, rows: list[Row]) -> Iterator[str]:
    """Skews whose own header and cells state no sign, where the usual one is in doubt."""
    skews = {column: own for column, own in used.items() if column.sign}
    worded = [
        column
        for column, own in skews.items()
        if any(match.role in ("pace", "sign") for match in own)
        or any(split_pace(cell)[0] for cell in layout.content(own[0].place))
    ]
    for column, (match, *_) in skews.items():
        header, sign = match.header, match.sign or column.sign
        stated = column in worded or any(split_convention(m.header)[0] for m in skews[column])
        if stated or not any(row[column.name] for row in rows):
            continue
        directed = _DIRECTED & set(words(header)) or re.search(r"\w ?[-−] ?\w", header)
        taken = "instrument time minus UTC" if sign > 0 else "UTC minus instrument time"
        if worded or sign != column.sign:
            yield (
                f"{header!r} states no sign, though another skew does. It is taken as {taken}. "
                "Put GPS-OBS or OBS-GPS in its header."
            )
        elif sign > 0 and match.by_option and directed and not match.sign:
            yield (
                f"{header!r} is taken as {taken}. If it is what must be added to the "
                "instrument's time, such as time that the clock lost, say --opposite-sign."
            )


def _doubts_of_zones(layout: Layout, used: Used, options: TableOptions) -> Iterator[str]:
    """Times that state no zone, beside a header that states another one than UTC."""
    hints = (ZONE_HINT.search(m.header) for own in used.values() for m in own)
    zone = next(("".join(one[0].split()) for one in hints if one and zone_minutes(one[0])), None)
    for column, own in used.items() if zone and options.time_zone is None else ():
        cells = [cell for match in own for cell in layout.content(match.place)[:1]]
        in_cells = any(re.search(r"(?i):\d\d[.\d]* ?(z|utc|gmt|[-+]\d)", cell) for cell in cells)
        if column.kind == "time" and cells and not (_states_zone(own) or in_cells):
            yield (
                f"{own[0].header!r} states no time zone and is taken as UTC, but another time is "
                f"in {zone}. Say --time-zone {zone}, or confirm with --time-zone UTC."
            )


def _states_zone(own: list[Match]) -> bool:
    return any(m.role == "zone" or re.search("(?i)utc|gmt", m.header) for m in own)


@dataclass(frozen=True)
class _Unused:
    """A column that nothing asked for, with some of its cells."""

    header: str
    place: int
    cells: list[str]

    @cached_property
    def named(self) -> set[str]:
        return set(words(self.header))

    @property
    def role(self) -> str | None:
        """The part of a value that it names, if it does not say whose."""
        role, whose = role_of(self.header)
        return None if whose else role

    @property
    def numeric(self) -> bool:
        return not self.stamped and any(re.match(r"[-+−]?[.,]?\d", cell) for cell in self.cells)

    @cached_property
    def stamped(self) -> bool:
        with suppress(InputError):
            return not self.cells[0].isdigit() and bool(parse_stamp(self.cells[0]))
        return False

    @property
    def clock(self) -> bool:
        return is_time_of_day(self.cells[0])

    def follows(self, own: list[Match]) -> bool:
        return any(match.place == self.place - 1 for match in own)


def _doubts(unused: _Unused, used: Used, absent: list[Column], rows: list[Row]) -> Iterator[str]:
    """Why a column may matter, with the remedy."""
    for column in absent:
        alike = column.kind == "number" and unused.numeric and not unused.named & _DESCRIBING
        alike = alike or (column.kind == "time" and (unused.stamped or unused.clock))
        named = set(words(split_unit(column.name)[0])) <= unused.named
        named = named or (column.name == "depth_m" and bool(unused.named & _HEIGHTS))
        if near_misses([unused.header], column) or (alike and named):
            remedy = f'If it is {column.name}, say --column "{column.name}=HEADER".'
            yield f"as its name or its brackets are not understood. {remedy}"
    for column, own in used.items():
        if column.kind == "time":
            rough = any(column.name in row.resolution_ns for row in rows)
            yield from _doubts_of_time(unused, column, own, rough)
        elif column.name in COORDINATES:
            yield from _doubts_of_angle(unused, column, own)
        elif column.sign and not column.optional:
            yield from _doubts_of_skew(unused, column, own)
        unit = unit_of(column)
        if unused.role == "unit" and unit and any(map(unit.factor, unused.cells)):
            yield f"but looks like a unit. Say --column-unit {column.name}=UNIT."


def _doubts_of_time(
    unused: _Unused, column: Column, own: list[Match], rough: bool
) -> Iterator[str]:
    named, (role, whose) = unused.named, role_of(unused.header)
    zoned = any(re.fullmatch(_ZONE_CELL, cell) or cell.lower() in LOCAL for cell in unused.cells)
    hours = all(len(cell) < 4 and zone_minutes(cell) is not None for cell in unused.cells)
    zoned = zoned or (hours and bool(named & {"utc", "gmt"}) and role in (None, "hour"))
    if zoned or (role == "zone" and unused.numeric) or named & {"zd", "dst"}:
        yield "but looks like a time zone. State the zone with --time-zone UTC+2."
    part = unused.role in (*_SMALL_PARTS, "half") and (unused.follows(own) or not column.rough)
    packed = unused.numeric and (role in ("spare", "hour") or not unused.header)
    if part or (rough and (unused.clock or packed)):
        yield _as_part(column, own)
    if (unused.stamped or unused.clock) and column.rough and named & _CLOCKS:
        yield _instead("a time at which a clock was read", column)
    if unused.stamped and ((rough and not column.rough) or (own[0].stand_in and not whose)):
        yield _instead("a time", column)
    offset = named & _OFFSETS - {"error"} and ("time" in named or unused.follows(own))
    if unused.numeric and offset and not column.rough and not named & _DESCRIBING:
        yield "but looks like an offset of the times. Add it to them in the table."


def _doubts_of_angle(unused: _Unused, column: Column, own: list[Match]) -> Iterator[str]:
    letters, beside = {cell.upper() for cell in unused.cells}, unused.follows(own)
    sides = letters <= set(COORDINATES[column.name]) and (beside or letters & {"S", "W"})
    part = unused.role in ("minute", "second", "side", "sign") or (
        unused.numeric and not unused.header
    )
    if sides or (beside and part):
        yield _as_part(column, own)
    angle = any(word in _ANGLES and word[:2] == column.name[:2] for word in unused.named)
    if angle and not unused.named & {*_DESCRIBING, "error"}:
        yield _instead(f"a {column.name}, or a part of one", column)


def _doubts_of_skew(unused: _Unused, column: Column, own: list[Match]) -> Iterator[str]:
    named, cells = unused.named, {cell.lower() for cell in unused.cells}
    signs = cells <= _SIGN_CELLS and (unused.follows(own) or not cells <= {"s", "f"})
    if named & _SIGNS or signs or any(split_pace(cell) in _PACES for cell in cells):
        yield (
            "but looks like the sign of a skew. Write fast or slow in it, as said of the "
            "instrument, or give the skews their signs."
        )
    in_seconds = words(unused.header)[-1:] in (("s",), ("ms",), ("us",), ("sec",))
    offset = (
        named & _OFFSETS or split_convention(unused.header)[0] or (in_seconds and named & _CLOCKS)
    )
    part = unused.follows(own) and (not unused.header or unused.role in _SMALL_PARTS)
    if unused.numeric and (offset or part) and not named & {*_DESCRIBING, "day"}:
        at_sync = 'If it was read at the sync, say --column "sync_skew_s=HEADER".'
        yield f"{_instead('a skew, or a part of one', column)} {at_sync}"


def _instead(what: str, column: Column) -> str:
    return f'but looks like {what}. To use it, say --column "{column.name}=HEADER".'


def _as_part(column: Column, own: list[Match]) -> str:
    joined = "+".join(
        match.header or f"column {match.place + 1}" for match in own if match.role != "zone"
    )
    option = f'--column "{column.name}={joined}+HEADER"'
    return f"but looks like a part of {column.name}. To join the two, say {option}."


def _doubts_of_note(text: str, used: Used, options: TableOptions) -> Iterator[str]:
    """What a title or a note may say of the values, that differs from how they were read."""
    yield from _advice(text, used)
    for column, own in used.items():
        if column.kind == "time" and options.time_zone is None:
            hint = ZONE_HINT.search(text)
            other = zone_minutes(hint[0]) != 0 if hint else re.search(_LOCAL_TIME, text)
            if other and not _states_zone(own):
                zone = "".join(hint[0].split()) if hint else "UTC+2"
                yield (
                    f"Times are taken as UTC. If they are not, say --time-zone {zone}, or "
                    "whichever is right. --time-zone UTC confirms it."
                )
        elif column.name in COORDINATES and re.search(_OF_SIDE, text, re.I):
            if not any(m.role or (m.factor or 1) < 0 for m in own):
                yield (
                    "Positions are taken as degrees north and east. If they are not, put the side "
                    "in the header, like Lon (°W), or in the cells, like 34°53.4'S."
                )
        elif column.sign and not column.optional and not any(m.sign or m.role for m in own):
            sign, _ = split_convention(text)
            plain = sign and (re.search(_OF_SKEW, text, re.I) or re.search(r"[-−+=]|minus", text))
            if (plain and sign != column.sign) or (not sign and re.search(_OF_SIGN, text, re.I)):
                yield (
                    "A positive skew is taken as a clock that is "
                    + ("fast. If it is slow, say" if column.sign > 0 else "slow. If not, leave out")
                    + " --opposite-sign, or put GPS-OBS or OBS-GPS in the header."
                )
        unit = unit_of(column)
        if unit and unit.dimension != "angle" and not option_key(column, [*options.units]):
            stem = words(split_unit(column.name)[0])[-1]
            about = rf"(?i)\b(?:{stem}|value|unit)s?\b[^.;,\d]{{0,25}}?(?:\bin |[:(=\[] ?)([\w/]+)"
            for spelling in re.findall(about, text):
                if unit.factor(spelling) not in (None, own[0].factor or 1):
                    option = f'--column-unit "{own[0].header}={spelling}"'
                    yield f"If {own[0].header!r} is in {spelling}, say {option}."

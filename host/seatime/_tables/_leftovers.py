"""What a table holds besides the columns in use. Whatever could change a value gets a warning."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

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
_OFFSETS |= {"diff", "difference", "error", "jump", "step", "delay", "bias"}
_SIGNS = {"sign", "fast", "slow", "ahead", "behind", "early", "late", "polarity", "convention"}
_PACES = ((1, ""), (-1, ""))  # of a cell that says fast or slow, and no more
_DERIVED = ("leap_seconds", "drift_s")  # seatime's own names for what it works out from a skew
_ANGLES = {"lat", "latitude", "lon", "long", "longitude", "lng", "hemisphere"}
_CLOCKS = {"sync", "synced", "skew", "check", "clock", "instrument", "obs", "logger", "rtc", "gps"}
# A rate or an uncertainty describes a value, and does not change it.
_DESCRIBING = {"ppm", "ppb", "rate", "per", "sigma", "std", "sd", "uncertainty", "err", "rms"}
_ZONES = "|".join(sorted(LOCAL - {"local", "lt", "ship", "ships", "shipboard"})).upper()
_LOCAL_TIME = re.compile(
    r"(?i:\b(?:local|ship'?s?|shipboard|board|summer|daylight|standard|beijing)[ -]?times?\b"
    r"|\btimes?\b[^.;]{0,25}\b(?:local|ship)\b|^\W*local\W*$"
    r"|\btime ?zone\b(?!\W*(?:is )?(?:utc|gmt)))"
    rf"|\b(?:{_ZONES}|LT)\b"
)
_OF_SIGN = re.compile(r"\bsigns?\b(?! of (?!the skew|skew))|\b(?:positive|negative)\b", re.I)
_OF_SKEW = re.compile(r"\b(?:skews?|clocks?|offsets?|drifts?|signs?|positive|negative)\b", re.I)
_OF_SIDE = re.compile(
    r"\b(?:lat|lon|long|latitude|longitude|position|coordinate|degree)s?\b[^.;]{0,25}"
    r"(?:\b(?:south|west|minutes|ddmm)|°\s?[SW]\b|\b[SW]\b(?!/))"
    r"|\b(?:south|west)\w* (?:is |are )?(?:positive|hemisphere|lat|lon)|positive (?:south|west)",
    re.I,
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
        if place in taken or not cells or header in _DERIVED:
            continue
        if doubt := next(_doubts(header, place, cells[:_SAMPLE], used, absent, rows), None):
            name = header or f"column {place + 1}"
            warn(
                f"{where}: {name!r} is not used, {doubt.replace('HEADER', name)} If it does not "
                f'matter, say --ignore-column "{name}".'
            )
        elif not any(map(str.isdigit, cells[0][:1])) or " " in cells[0]:
            remarks = [*dict.fromkeys(cells)][: 20 * _SAMPLE]
            notes += [(f"{where}, under {header!r}", cell) for cell in remarks]
    said = set()
    for at, text in notes:
        for doubt in _doubts_of_note(text[:500], used, options):
            if doubt not in said:
                said.add(doubt)
                warn(f"{at}: the note {text[:80]!r} is not applied. {doubt}")


def _doubts(
    header: str, place: int, cells: list[str], used: Used, absent: list[Column], rows: list[Row]
) -> Iterator[str]:
    """Why a column may matter, with the remedy."""
    named, (role, whose) = set(words(header)), role_of(header)
    numeric = any(re.match(r"[-+−]?[.,]?\d", cell) for cell in cells)
    stamped, clock = _is_stamp(cells[0]), is_time_of_day(cells[0])
    for column in absent:
        alike = column.kind == "number" and numeric and not named & _DESCRIBING
        alike = alike or (column.kind == "time" and (stamped or clock))
        stem = set(words(split_unit(column.name)[0]))
        if near_misses([header], column) or (alike and stem <= named):
            remedy = f'If it is {column.name}, say --column "{column.name}=HEADER".'
            yield f"as its name or its brackets are not understood. {remedy}"
    for column, own in used.items():
        beside = any(match.place == place - 1 for match in own)
        instead = f'To use it, say --column "{column.name}=HEADER".'
        joined = "+".join(match.header for match in own if match.role != "zone")
        add = f'To join the two, say --column "{column.name}={joined}+HEADER".'
        if column.kind == "time":
            rough = any(column.name in row.resolution_ns for row in rows)
            zoned = any(ZONE_HINT.fullmatch(cell) or cell.lower() in LOCAL for cell in cells)
            if zoned or (role == "zone" and numeric) or named & {"zd", "dst"}:
                yield "but looks like a time zone. State the zone with --time-zone UTC+2."
            part = role in ("hour", "minute", "second", "millisecond", "half") and not whose
            packed = numeric and not stamped and (role in ("spare", "hour") or not header)
            if part or (rough and (clock or packed)):
                yield f"but looks like a part of {column.name}. {add}"
            unsure = own[0].stand_in and not column.optional
            if (stamped or clock) and column.rough and named & _CLOCKS:
                yield f"but looks like a time at which a clock was read. {instead}"
            if stamped and ((rough and not column.rough) or (unsure and not whose)):
                yield f"but looks like a time. {instead}"
            if numeric and "time" in named and named & _OFFSETS - {"error"}:
                yield "but looks like an offset of the times. Add it to them in the table."
        elif column.name in COORDINATES:
            sides = {cell.upper() for cell in cells} <= set(COORDINATES[column.name])
            part = role in ("minute", "second", "side", "sign") and not whose
            if (sides and (beside or "S" in cells or "W" in cells)) or (
                beside and (part or (numeric and not header))
            ):
                yield f"but looks like a part of {column.name}. {add}"
            angle = any(word in _ANGLES and word[:2] == column.name[:2] for word in named)
            if angle and not named & {*_DESCRIBING, "error"}:
                yield f"but looks like a {column.name}, or a part of one. {instead}"
        elif column.sign and not column.optional:
            if named & _SIGNS or any(split_pace(cell) in _PACES for cell in cells):
                yield (
                    "but looks like the sign of a skew. Write fast or slow in it, as said of the "
                    "instrument, or give the skews their signs."
                )
            offset = named & _OFFSETS or split_convention(header)[0] or (beside and not header)
            if numeric and offset and not stamped and not named & {*_DESCRIBING, "day"}:
                yield (
                    f"but looks like a skew. {instead} If it was read at the sync, say "
                    '--column "sync_skew_s=HEADER".'
                )
        if role == "unit" and (unit := unit_of(column)) and any(map(unit.factor, cells)):
            yield f"but looks like a unit. Say --column-unit {column.name}=UNIT."


def _doubts_of_note(text: str, used: Used, options: TableOptions) -> Iterator[str]:
    """What a title or a note may say of the values, that differs from how they were read."""
    for column, own in used.items():
        if column.kind == "time" and options.time_zone is None:
            hint = ZONE_HINT.search(text)
            zoned = any(m.role == "zone" or re.search("(?i)utc|gmt", m.header) for m in own)
            if not zoned and (zone_minutes(hint[0]) if hint else _LOCAL_TIME.search(text)):
                zone = "".join(hint[0].split()) if hint else "UTC+2"
                yield (
                    f"Times are taken as UTC. If they are not, say --time-zone {zone}, or "
                    "whichever is right. --time-zone UTC confirms it."
                )
        elif column.name in COORDINATES and _OF_SIDE.search(text):
            if not any(m.role or (m.factor or 1) < 0 for m in own):
                yield (
                    "Positions are taken as degrees north and east. If they are not, put the side "
                    "in the header, like Lon (°W), or in the cells, like 34°53.4'S."
                )
        elif column.sign and not column.optional and not any(m.sign or m.role for m in own):
            sign, _ = split_convention(text)
            plain = sign and (_OF_SKEW.search(text) or re.search(r"[-−+=]|minus", text))
            if (plain and sign != column.sign) or (not sign and _OF_SIGN.search(text)):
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


def _is_stamp(cell: str) -> bool:
    with suppress(InputError):
        return not cell.isdigit() and bool(parse_stamp(cell))
    return False

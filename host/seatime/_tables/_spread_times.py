"""A time that is spread over columns, put together as one text for each row."""

import re
from collections.abc import Sequence
from decimal import Decimal

from seatime._tables._cells._dates import is_time_of_day
from seatime._tables._columns import CellError, Cells, Column
from seatime._tables._headers import Match, same_name

Place = tuple[Match, Cells]

_PACKED = re.compile(r"(\d{1,6})([.,]\d+)? ?(z|h|utc|hrs)?", re.I)
_DOTTED = re.compile(r"(\d\d?)[. ](\d\d)[. ](\d\d(?:[.,]\d+)?)")
_OWN_MIDNIGHT = re.compile(r"[T ]0?0:00(:00(\.0+)?)?$")  # which a spreadsheet gives to a date
_HAS_CLOCK = re.compile(r"\d[:hT]\d\d|\d{12}|\d[ _]\d{4,6}Z?$(?<![ _](?:19|20)\d\d)")
_SECONDS: dict[str, int | Decimal] = {
    "hour": 3600,
    "minute": 60,
    "second": 1,
    "millisecond": Decimal("0.001"),
}


def joined_times(column: Column, places: Sequence[Place]) -> tuple[list[Match], Cells]:
    """The places that are needed for a column, and the date and time that they give."""
    parts = {match.role: (match, cells) for match, cells in places if any(cells)}
    wholes = [place for place in places if place[0].role in ("", "spare") and any(place[1])]
    for role in ("day", "hour"):  # "Day" may hold whole dates, and "Hour" times such as 0800
        if role in parts and any(not _is_count(cell, role) for cell in parts[role][1] if cell):
            wholes.append(parts.pop(role))
    clocks = [place for place in wholes if all(map(_is_clock, filter(None, place[1])))]
    dated = [place for place in wholes if place not in clocks]
    date = _best(column, dated)
    clock = _best(column, clocks if date or "year" in parts else clocks[:1])
    used = [date] if date else [parts[r] for r in ("year", "month", "day", "doy") if r in parts]
    days = date[1] if date else _dates({match.role: cells for match, cells in used})
    if not used and clock and not column.date_from:
        first = min(clocks, key=lambda place: place[0].place)
        return [first[0]], first[1]  # which has no date, as its reader will say
    if not used and not clock:
        return [places[0][0]], next((cells for _, cells in places if any(cells)), places[0][1])
    timed = bool(date) and any(_HAS_CLOCK.search(_OWN_MIDNIGHT.sub("", d)) for d in days if d)
    if timed and date and clock and clock[0].role == "spare" and date[0].role != "spare":
        clock = None
    counts = [parts[role] for role in _SECONDS if role in parts and not (clock and role == "hour")]
    times: Cells | None = _clock_texts(*clock) if clock else None
    if counts and (clock or timed or "hour" in parts):
        times = _with_counts(times, days if timed else None, counts)
        used += counts
    if times is not None and "half" in parts:
        halves = parts["half"][1]
        times = [t and f"{t} {half or '?'}" for t, half in zip(times, halves, strict=True)]
        used.append(parts["half"])
    matches = sorted((m for m, _ in [*used, *filter(None, [clock])]), key=lambda m: m.place)
    if times is None or not days:
        return matches, days or times or []
    return matches, [_joined(*pair, row) for row, pair in enumerate(zip(days, times, strict=True))]


def _best(column: Column, places: list[Place]) -> Place | None:
    """Of several dates, or several times of day, the one that the table means."""

    def merit(place: Place) -> tuple[bool, ...]:
        match, cells = place
        timed = any(cell and ":" in cell for cell in cells) and not match.stand_in
        own = match.role != "spare"
        return timed and (own or match.rank > 0), own, same_name(match.header, column.name)

    if not places:
        return None
    most = max(map(merit, places))
    rivals = [place for place in places if merit(place) == most]
    rivals = [place for place in rivals if place[0].rank == min(m.rank for m, _ in rivals)]
    if any(cells != rivals[0][1] for _, cells in rivals):
        headers = " and ".join(repr(match.header) for match, _ in rivals)
        raise CellError(f"{headers} differ. Choose one with --column {column.name}=HEADER.")
    return rivals[0]


def _is_count(cell: str, role: str) -> bool:
    return bool(re.fullmatch(r"\d{1,3}(\.0)?" if role == "day" else r"\d\d?([.,]\d+)?", cell))


def _is_clock(cell: str) -> bool:
    dotted = _DOTTED.fullmatch(cell)  # 08.30.15 is a time only where it cannot be a date
    if dotted and not (1 <= int(dotted[1]) <= 31 and 1 <= int(dotted[2]) <= 12):
        return True
    return is_time_of_day(cell) or bool(_PACKED.fullmatch(cell) and not re.match(r"\d{4}\.", cell))


def _clock_texts(match: Match, cells: Cells) -> Cells:
    """Times of day with their colons. A spreadsheet drops the zeros before 0800."""
    packed = [found for cell in cells if cell and (found := _PACKED.fullmatch(cell))]
    longest = max((len(found[1]) for found in packed), default=0)
    width = 6 if longest > 4 or "mmss" in match.header.lower() else 4
    texts: list[str | None] = []
    for row, cell in enumerate(cells):
        found = _PACKED.fullmatch(cell or "")
        if not found:
            texts.append(cell and _DOTTED.sub(r"\1:\2:\3", cell))
            continue
        digits, fraction = found[1].zfill(width), (found[2] or "").rstrip("0").rstrip(".,")
        mixed = width == 6 and len(found[1]) in (3, 4)  # 0800 or 00:08:00?
        if longest < 3 or (fraction and width == 4) or (mixed and "mmss" not in match.header):
            raise CellError(
                f"{cell!r} under {match.header!r} is no clear time of day. Write it like 08:30:00.",
                row,
            )
        zone = "Z" if (found[3] or "").lower() in ("z", "utc") else ""
        texts.append(":".join(re.findall("..", digits)) + fraction + zone)
    return texts


def _dates(parts: dict[str, Cells]) -> Cells:
    """From a year, a month and a day; or from a year and a day of that year."""
    roles = ["year", "month", "day"] if {"month", "day"} <= parts.keys() else ["year", "doy"]
    if "month" not in parts and "day" in parts:
        parts = {"doy": parts["day"]} | parts
    if lacking := [role for role in roles if role not in parts] if parts else []:
        raise CellError(f"its date has no {lacking[0].replace('doy', 'day')}. Add that column.")
    dates: list[str | None] = []
    for row, cells in enumerate(zip(*(parts[role] for role in roles if parts), strict=True)):
        if not any(cells):
            dates.append(None)
            continue
        if not all(cells):
            raise CellError(f"its {roles[cells.index(None)]} is empty.", row)
        year, *rest = (cell.removesuffix(".0") for cell in cells)
        if len(year) <= 2 and year.isdigit():
            year = str(int(year) + (2000 if int(year) < 70 else 1900))
        dates.append("-".join([year, *(cell.zfill(2 if len(rest) > 1 else 3) for cell in rest)]))
    return dates


def _with_counts(times: Cells | None, stamps: Cells | None, counts: list[Place]) -> Cells:
    """Times of day from columns of hours, minutes and seconds, added to what is there."""
    texts: list[str | None] = []
    for row in range(len(counts[0][1])):
        begun = times[row] if times else None
        if stamps and all(match.role != "hour" for match, _ in counts):
            begun = next(iter(re.findall(r"\d\d?:\d\d[:\d.]*", stamps[row] or "")), None)
        if not begun and not any(cells[row] for _, cells in counts):
            texts.append(None)
            continue
        if begun and not re.fullmatch(r"\d\d?(:\d\d){1,2}(\.\d+)?", begun):
            raise CellError(f"{counts[0][0].header!r} cannot be added to {begun!r}.", row)
        values = dict(zip(_SECONDS, map(Decimal, begun.split(":") if begun else []), strict=False))
        for match, cells in counts:
            cell, most = cells[row] or "", {"hour": 25, "millisecond": 1000}.get(match.role, 60)
            number = re.fullmatch(r"\d+([.,]\d*)?", cell) and Decimal(cell.replace(",", "."))
            if number is None or number >= most or values.get(match.role) not in (None, 0, number):
                raise CellError(f"{cell!r} under {match.header!r} is not its {match.role}.", row)
            values[match.role] = Decimal(number)
        total = sum((value * _SECONDS[role] for role, value in values.items()), Decimal(0))
        seconds = f":{total % 60:012.9f}" if "second" in values or total % 60 else ""
        texts.append(f"{int(total // 3600):02}:{int(total % 3600 // 60):02}{seconds}")
    return texts


def _joined(day: str | None, time: str | None, row: int) -> str | None:
    if not (day and time):
        return day or time
    day = _OWN_MIDNIGHT.sub("", day)
    if own := re.search(r"[T ](\d\d?:\d\d(?::\d\d)?)([.\d]*)(.*)$", day):
        stated = own[1].zfill(5 if own[1].count(":") == 1 else 8).removesuffix(":00")
        other = time if time[2:3] == ":" else f"0{time}"
        if not (other.startswith(stated) or stated.startswith(other)):
            raise CellError(f"{day!r} has another time of day than {time!r}. Keep one.", row)
        finer = len(time.rstrip("0")) > len(own[1] + own[2])
        return f"{day[: own.start()]} {time}{own[3]}" if finer else day
    return f"{day} {time}"

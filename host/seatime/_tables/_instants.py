"""The time columns of a table, read together, since they share one order of day and month."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from seatime._tables._columns import CellError, Column
from seatime._tables._dates import ORDERS, Stamp, is_time_of_day, parse_stamp
from seatime._tables._headers import ZONE_HINT, Match, date_order_in, same_name
from seatime._tables._quantities import Cells
from seatime._tables._units import words
from seatime._times import DAY_NS, SECOND_NS, format_time
from seatime.errors import InputError

_LOCAL = {"local", "lt", "ship", "ships", "cet", "cest", "jst", "est", "edt", "pst", "pdt", "bst"}


@dataclass(frozen=True)
class Stamps:
    """A column's cells, parsed but for their order, and the header above them."""

    header: str
    cells: Cells
    stamps: list[Stamp | None]


def parse_column(column: Column, places: Sequence[tuple[Match, Cells]]) -> Stamps:
    """The stamps of a column that has one place, or one for its dates and one for its times."""
    places = [place for place in places if any(place[1])] or places[:1]
    clocks = [p for p in places if any(p[1]) and all(map(is_time_of_day, filter(None, p[1])))]
    dated = [place for place in places if place not in clocks] or clocks
    if len(dated) > 1:
        exact = [place for place in dated if same_name(place[0].header, column.name)]
        timed = [place for place in dated if any(cell and ":" in cell for cell in place[1])]
        dated = exact or timed or dated
    for rivals in (dated, clocks):
        if any(cells != rivals[0][1] for _, cells in rivals):
            headers = " and ".join(repr(match.header) for match, _ in rivals)
            raise CellError(f"{headers} differ. Choose one with --column {column.name}=HEADER.")
    header, cells = dated[0][0].header, dated[0][1]
    if clocks and dated[0] not in clocks:
        header += " " + clocks[0][0].header
        cells = [_joined(day, time) for day, time in zip(cells, clocks[0][1], strict=True)]
    stamps: list[Stamp | None] = []
    for cell in cells:
        try:
            stamps.append(parse_stamp(cell) if cell else None)
        except InputError as error:
            if not column.lenient:
                raise CellError(str(error), len(stamps)) from error
            stamps.append(None)
    return Stamps(header, cells, stamps)


def possible_orders(columns: Iterable[Stamps]) -> set[str]:
    """The orders in which all of a table's dates can be read."""
    orders = set(ORDERS)
    for column in columns:
        for stamp in column.stamps:
            if stamp and stamp.ordered:
                orders &= stamp.days.keys()
    return orders


def instants(column: Stamps, possible: set[str], chosen: str | None) -> list[int | None]:
    """The times in nanoseconds. ``chosen`` is the order that the user gave."""
    chosen = date_order_in(column.header) or chosen
    offset_ns = _offset_ns(column)
    times: list[int | None] = []
    for index, (cell, stamp) in enumerate(zip(column.cells, column.stamps, strict=True)):
        if stamp is None:
            times.append(None)
            continue
        order = _order(stamp, cell or "", possible, chosen, index) if stamp.ordered else ORDERS[0]
        times.append(stamp.instant_ns(order) - (0 if stamp.zoned else offset_ns))
    return times


def _joined(day: str | None, time: str | None) -> str | None:
    if day and time:  # a spreadsheet's date may carry a midnight of its own
        return f"{re.sub(r'[T ]0?0:00(:00)?$', '', day)} {time}"
    return day or time


def _offset_ns(column: Stamps) -> int:
    """How far the zone that a header names is ahead of UTC."""
    if zone := ZONE_HINT.search(column.header):
        minutes = int(zone[2]) * 60 + int(zone[3] or 0)
        return (minutes if zone[1] == "+" else -minutes) * 60 * SECOND_NS
    named = set(words(column.header))
    if named & _LOCAL and not named & {"utc", "gmt"}:
        for index, stamp in enumerate(column.stamps):
            if stamp and not stamp.zoned:
                raise CellError(
                    f"{column.header!r} is not UTC. Put the offset in the header, like (UTC+2).",
                    index,
                )
    return 0


def _order(stamp: Stamp, cell: str, possible: set[str], chosen: str | None, index: int) -> str:
    if chosen:
        if chosen not in stamp.days:
            raise CellError(f"{cell!r} is no date in the order {chosen}.", index)
        return chosen
    if not possible:
        raise CellError(
            f"{cell!r}: some dates of this table have the day first, and some the month. Write "
            "them all in one order.",
            index,
        )
    if stamp.usual in possible:
        return stamp.usual
    orders = [order for order in ORDERS if order in possible and order in stamp.days]
    if len({stamp.days[order] for order in orders or stamp.days}) > 1 or not orders:
        meanings = (
            f"{format_time(stamp.days[o] * DAY_NS)[:10]} ({o})" for o in orders or stamp.days
        )
        raise CellError(
            f"{cell!r} could be {' or '.join(meanings)}. Say which with --date-order.", index
        )
    return orders[0]

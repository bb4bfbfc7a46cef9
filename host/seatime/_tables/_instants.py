"""The time columns of a table, read together, since they share one order of day and month."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from seatime._tables._cells._dates import ORDERS, Stamp, is_time_of_day, parse_stamp
from seatime._tables._cells._roles import LOCAL, ZONE_HINT, zone_minutes
from seatime._tables._cells._units import words
from seatime._tables._columns import CellError, Cells, Column
from seatime._tables._headers import Match, date_order_in
from seatime._tables._options import TableOptions
from seatime._tables._spread_times import Place, joined_times
from seatime._times import DAY_NS, SECOND_NS, format_time
from seatime.errors import InputError


@dataclass(frozen=True)
class Stamps:
    """A column's cells, parsed but for their order, and the places that gave them."""

    matches: list[Match]
    cells: Cells
    stamps: list[Stamp | None]
    zones: Cells | None

    @property
    def header(self) -> str:
        return " ".join(match.header for match in self.matches if match.role != "zone")


def parse_column(column: Column, places: Sequence[Place], dates: Stamps | None) -> Stamps:
    """The stamps of a column. A time of day alone is taken on the day that ``dates`` has."""
    zone = next((place for place in places if place[0].role == "zone"), None)
    matches, cells = joined_times(column, [place for place in places if place is not zone])
    stamps: list[Stamp | None] = []
    for row, cell in enumerate(cells):
        try:
            if cell and dates and (day := dates.stamps[row]) and is_time_of_day(cell):
                own = parse_stamp(f"1970-01-01 {cell}")
                stamps.append(replace(own, days=day.days, ordered=day.ordered, usual=day.usual))
            else:
                stamps.append(parse_stamp(cell) if cell else None)
        except InputError as error:
            if not column.lenient:
                raise CellError(str(error), row) from error
            stamps.append(None)
    return Stamps(matches + ([zone[0]] if zone else []), cells, stamps, zone and zone[1])


def possible_orders(columns: Iterable[Stamps]) -> set[str]:
    """The orders in which all of a table's dates can be read."""
    orders = set(ORDERS)
    for column in columns:
        for stamp in column.stamps:
            if stamp and stamp.ordered:
                orders &= stamp.days.keys()
    return orders


def instants(column: Stamps, possible: set[str], options: TableOptions) -> list[int | None]:
    """The times in nanoseconds, in UTC."""
    chosen = date_order_in(column.header) or options.date_order
    usual_min = _zone_of_header(column.header, options.time_zone)
    times: list[int | None] = []
    for index, (cell, stamp) in enumerate(zip(column.cells, column.stamps, strict=True)):
        if stamp is None:
            times.append(None)
            continue
        order = _order(stamp, cell or "", possible, chosen, index) if stamp.ordered else ORDERS[0]
        zone_min = 0 if stamp.zoned else _zone_of_row(column, index, usual_min)
        times.append(stamp.instant_ns(order) - zone_min * 60 * SECOND_NS)
    return times


def _zone_of_header(header: str, option: str | None) -> int | None:
    """In minutes ahead of UTC. None is a local time whose offset nothing gives."""
    if zone := ZONE_HINT.search(header):
        unclear = zone_minutes(zone[0]) is None
        return zone_minutes(option if unclear and option else zone[0])
    named = set(words(header))
    if named & {"utc", "gmt"} and not named & LOCAL - {"ship", "ships"}:
        return 0
    return zone_minutes(option) if option else None if named & LOCAL else 0


def _zone_of_row(column: Stamps, index: int, usual_min: int | None) -> int:
    if column.zones is None or "utc" in words(ZONE_HINT.sub("", column.header)):
        if usual_min is None:
            raise CellError(
                f"{column.header!r} is not UTC. Put the offset in the header, like (UTC+2), or "
                "say --time-zone UTC+2.",
                index,
            )
        return usual_min
    cell = column.zones[index] or ""
    if (minutes := zone_minutes(cell)) is None:
        header = column.matches[-1].header
        raise CellError(
            f"{cell!r} under {header!r} is not understood as a time zone. Write it like UTC+2, or "
            f'say --ignore-column "{header}" and --time-zone UTC+2.',
            index,
        )
    return minutes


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

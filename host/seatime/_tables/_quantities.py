"""A column of numbers, in the unit that was asked for."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache

from seatime._tables._cells._numbers import (
    Number,
    marks_in,
    parse_coordinate,
    parse_duration,
    parse_number,
    parse_packed_coordinate,
)
from seatime._tables._cells._signs import mark_of, split_pace
from seatime._tables._cells._units import Unit
from seatime._tables._columns import CellError, Cells, Column
from seatime._tables._headers import (
    COORDINATES,
    Match,
    is_sexagesimal,
    option_key,
    same_name,
    unit_of,
)
from seatime._tables._options import TableOptions, assignment, note_use
from seatime.errors import InputError, warn

_DEEPEST_KM = 12  # a depth beyond this is in metres
_FASTEST_KM_S = 20  # and a speed beyond this in metres a second
_ROUNDING_SHARE = Decimal("0.05")  # of the largest value: the most that rounding can excuse
# Words that change the unit beside them: "ms/day" and "x10 ms" are not milliseconds.
_MULTIPLE = r"(?<![a-z])[x×*] ?10|\b1/10|\b10+ ?[mµuk]?[sm]\b|10\^|\b1e-?\d|tenths|hundredths"
_NO_DURATION = r"(?:/|\bper )\s*(?:d|day|week|month|a|yr?|year|h|hr|hour)\b|\bpp[mb]\b|samples"


def decimal_mark(
    column: Column, match: Match, own: Cells, table: set[str], separator: str | None
) -> str | None:
    """The mark for a column's doubtful cells, such as 1,234. ``table`` has all columns' marks.

    A mark that is certain elsewhere is taken as decimal here too. Hands mix the two, so the other
    then groups thousands only if this column shows that, or holds metres and no decimals.
    """
    cells = [cell for cell in own if cell]
    if len(table) > 1:
        table = marks_in(cells)
    if len(table) > 1:
        return ""
    written = {mark for mark in ".," if any(mark in cell for cell in cells)}
    unit, factor = unit_of(column), match.factor or 1
    in_metres = unit is not None and unit.symbol in ("m", "m/s") and factor == 1
    if not table and separator == ";":  # usual where commas are decimal and points group thousands
        return "," if written == {","} else "" if in_metres or 0 < factor < 1 else None
    if not table:
        return None
    (mark,) = table
    grouped = any(cell.count(".") + cell.count(",") > 1 for cell in cells)
    if grouped or (in_metres and mark not in written) or written <= {mark}:
        return mark
    return None if mark == "." else ""


def read_numbers(
    column: Column,
    places: Sequence[tuple[Match, Cells, str | None]],
    parts: dict[str, tuple[Match, Cells]],
    where: str,
    options: TableOptions,
) -> list[float | None]:
    """A column's values from each place that has it, with its decimal mark. They must agree.

    ``parts`` are the places that hold its minutes, its side, its sign or its unit.
    """
    parsed = [
        (match, _parse(column, match, _with_parts(match, cells, parts), mark))
        for match, cells, mark in places
    ]
    factors = [_header_factor(column, match, options) for match, _ in parsed]
    stated = [
        bool(factor) or any(number and number.unit for number in numbers)
        for factor, (_, numbers) in zip(factors, parsed, strict=True)
    ]
    readings = [
        (match, _scaled(column, match, numbers, factor, where))
        for (match, numbers), factor, has_unit in zip(parsed, factors, stated, strict=True)
        if has_unit or not any(stated)
    ]
    if len(readings) > 1:
        readings.sort(key=lambda reading: _last_digit(reading[1]))
    finest, values = readings[0]
    for match, others in readings[1:]:
        values = _reconciled(column, (finest, values), (match, others))
    floats = [None if value is None else float(value) for value in values]
    for index, value in enumerate(floats):
        if value is not None and not math.isfinite(value):
            raise CellError(f"{values[index]} is too large a number.", index)
    return floats


def _with_parts(match: Match, cells: Cells, parts: dict[str, tuple[Match, Cells]]) -> Cells:
    """Each row's cells as one text, such as "27 42.6 S" or "2 slow"."""
    if not parts:
        return cells
    whole = not any(re.search(r"[.,]\d*[1-9]", cell) for cell in cells if cell)
    texts: list[str | None] = []
    for row, text in enumerate(cells):
        for role in ("minute", "second", "unit", "side", "pace", "sign") if text else ():
            if role not in parts or (role in ("minute", "second") and not whole) or not text:
                continue
            part, header = parts[role][1][row], parts[role][0].header
            if not part:
                zero = not re.search("[1-9]", text) and role not in ("minute", "second")
                if zero or (role == "unit" and match.factor):
                    continue
                raise CellError(f"{text!r} has nothing beside it under {header!r}.", row)
            if role == "sign":
                if text[0] in "+-−" and mark_of(text[0]) != mark_of(part):
                    raise CellError(f"{text!r} has another sign under {header!r}.", row)
                text = ("-" if mark_of(part) == -1 else "") + text.lstrip("+-−")
            elif role == "pace":
                text += " " + {"f": "fast", "s": "slow"}.get(part.lower(), part)
            elif role == "side":
                text = text.lstrip("-−") if part[0] in "SWsw" else text  # which says it twice
                text += "" if text.upper().endswith(part[0].upper()) else f" {part[0]}"
            elif role == "unit":
                text = type(text)(f"{text} {part}")
            else:  # a side that follows the degrees moves to the end
                part = re.sub(r" ?(min|sec)\w*$", "", part)
                text = (
                    re.sub(r"(?:[.,]0*)? ?([NSEW]?)$", "", text)
                    + f" {part}"
                    + text[-1:] * (text[-1] in "NSEW")
                )
        texts.append(text)
    return texts


def _parse(column: Column, match: Match, cells: Cells, mark: str | None) -> list[Number | None]:
    sides, unit = COORDINATES.get(column.name), unit_of(column)
    timed = unit is not None and unit.dimension == "time"
    numbers: list[Number | None] = []
    try:
        for cell in cells:
            if not cell:
                numbers.append(None)
            elif sides:
                numbers.append(_coordinate(cell, sides, match.header, mark))
            else:
                pace, rest = split_pace(cell) if column.sign else (None, cell)
                number = parse_duration(rest, match.header) if timed and ":" in rest else None
                number = number or parse_number(rest, mark)
                numbers.append(_signed(number, pace, match.sign or column.sign or 1, cell))
    except InputError as error:
        raise CellError(str(error), len(numbers)) from error
    return numbers


def _signed(number: Number, pace: int | None, usual: int, cell: str) -> Number:
    """A skew as instrument time minus UTC. A word such as "slow" goes before the header."""
    if pace and number.value < 0 and pace != -usual:
        raise InputError(f"{cell!r} has two signs that disagree. Keep one.")
    value = abs(number.value) * pace if pace else number.value * usual
    return number if value == number.value else replace(number, value=value)


def _coordinate(cell: str, sides: str, header: str, mark: str | None) -> Number:
    if packed := "ddmm" in header.lower():
        cell = parse_packed_coordinate(cell, "mmss" in header.lower())
    if not packed and re.fullmatch(r"\D*\d+[.,]\d+\D*", cell) and _says_minutes(header):
        raise InputError(f"{cell!r} under {header!r} has no minutes. Write it like 34 53.4.")
    return parse_coordinate(cell, sides) or parse_number(cell, mark)


_says_minutes = lru_cache(maxsize=64)(is_sexagesimal)


def _header_factor(column: Column, match: Match, options: TableOptions) -> Decimal | None:
    """From the unit of a place, as its header or an option has it, to the column's."""
    key = next((key for key in options.units if same_name(key, match.header)), None)
    unit = unit_of(column)
    if unit and match.by_option and not key:
        pattern = f"{_MULTIPLE}|{_NO_DURATION}" if unit.dimension == "time" else _MULTIPLE
        if re.search(pattern, match.header.replace("_", " "), re.I):
            raise CellError(
                f"{match.header!r} is a rate, a count or a multiple, and not plain "
                f"{unit.examples}. Work out the value in {unit.symbol}, in a new column named "
                f"{column.name}."
            )
    key = key or option_key(column, [*options.units])
    if key is None or unit is None:
        return match.factor
    note_use("units", key)
    if match.factor and not same_name(key, match.header) and not match.by_option:
        given = unit.factor(options.units[key])
        if given != match.factor:
            raise InputError(
                f"--column-unit {assignment(key, options.units[key])} contradicts the header "
                f"{match.header!r}. To overrule a header, give the unit for that header itself."
            )
    if factor := unit.factor(options.units[key]):
        return factor
    raise InputError(
        f"--column-unit {assignment(key, options.units[key])}: expected {unit.examples}."
    )


def _scaled(
    column: Column, match: Match, numbers: list[Number | None], factor: Decimal | None, where: str
) -> list[Decimal | None]:
    unit = unit_of(column)
    values: list[Decimal | None] = []
    for index, number in enumerate(numbers):
        if number is None:
            values.append(None)
        elif number.unit:
            own = unit and unit.factor(number.unit)
            if not own:
                expected = f"expected {unit.examples}" if unit else "expected a plain number"
                raise CellError(f"{number.unit!r} after {number.value}: {expected}.", index)
            values.append(number.value * own)
        else:
            factor = factor or _unstated(column, unit, match, numbers, index, where)
            if factor < 0 and number.value < 0:
                raise CellError(f"{number.value} under {match.header!r} has two signs.", index)
            values.append(number.value * factor)
    return values


def _unstated(
    column: Column,
    unit: Unit | None,
    match: Match,
    numbers: list[Number | None],
    index: int,
    where: str,
) -> Decimal:
    """The factor for cells whose unit nothing states, where only one unit is possible."""
    if unit is None or unit.dimension == "angle":
        return Decimal(1)
    bare = [number.value for number in numbers if number and not number.unit]
    largest = max(map(abs, bare))
    perhaps_km = unit.symbol == "m" and min(bare) < 0 and largest <= _DEEPEST_KM
    if (match.implied and not perhaps_km) or not largest:
        return Decimal(1)
    if column.unit and (match.by_option or match.implied):
        return Decimal(1)
    if (unit.symbol == "m" and "depth" in column.name and largest > _DEEPEST_KM) or (
        unit.symbol == "m/s" and largest > _FASTEST_KM_S
    ):
        warn(f"{where}: {match.header!r} states no unit; by its values it is {unit.symbol}.")
        return Decimal(1)
    raise CellError(
        f"{bare[0]} has no unit, nor has its header {match.header!r}. Say which it is "
        f"({unit.examples}): --column-unit {column.name}={unit.symbol}",
        index,
    )


def _last_digit(values: Sequence[Decimal | None]) -> Decimal:
    """The size of the finest digit that a column has."""
    exponents = [int(value.normalize().as_tuple().exponent) for value in values if value]
    return Decimal(10) ** min(exponents, default=300)


def _reconciled(
    column: Column,
    fine: tuple[Match, list[Decimal | None]],
    coarse: tuple[Match, list[Decimal | None]],
) -> list[Decimal | None]:
    largest = max((abs(value) for value in fine[1] if value), default=Decimal(0))
    tolerance = min(_last_digit(coarse[1]), _ROUNDING_SHARE * largest)
    unit = unit_of(column)
    symbol = f" {unit.symbol}" if unit else ""
    for index, (one, other) in enumerate(zip(fine[1], coarse[1], strict=True)):
        if one is not None and other is not None and one != other and abs(one - other) >= tolerance:
            raise CellError(
                f"{fine[0].header!r} gives {float(one)}{symbol}, but {coarse[0].header!r} gives "
                f"{float(other)}{symbol}. Choose one with --column {column.name}=HEADER, or "
                "correct a unit with --column-unit HEADER=UNIT.",
                index,
            )
    return [other if one is None else one for one, other in zip(fine[1], coarse[1], strict=True)]

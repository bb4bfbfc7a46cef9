"""What the headers of both miniSEED versions share: fields at many offsets, and the calendar."""

from functools import cache

import numpy as np

from seatime._arrays import BoolArray, IntArray
from seatime._times import SECOND_NS

FIRST_YEAR, LAST_YEAR = 1900, 2100
_YEAR_DAYS = np.arange(-1970, LAST_YEAR - 1968).astype("M8[Y]").astype("M8[D]").astype(np.int32)


def at_any_byte(buffer: np.ndarray, dtype: str | np.dtype) -> np.ndarray:
    """A view whose item i is the value that begins at byte i."""
    size = np.dtype(dtype).itemsize
    return np.ndarray((max(0, len(buffer) - size + 1),), dtype, buffer, strides=(1,))


def evenly_spaced(offset: IntArray) -> IntArray | slice:
    """The offsets as a slice if they can be one, which NumPy copies twice as fast."""
    if len(offset) > 1000 and (np.diff(offset) == offset[1] - offset[0]).all():
        return slice(offset[0], offset[-1] + 1, offset[1] - offset[0])
    return offset


def is_time(fixed: np.ndarray) -> BoolArray:
    """Which headers have a year, day, hour, minute and second that can be."""
    year, day = fixed["year"].astype(np.uint16), fixed["day"].astype(np.uint16)
    dated = (year - FIRST_YEAR <= LAST_YEAR - FIRST_YEAR) & (day - 1 < 366)  # unsigned: they wrap
    return np.asarray(
        dated & (fixed["hour"] < 24) & (fixed["minute"] < 60) & (fixed["second"] < 61)
    )


def whole_seconds_ns(fixed: np.ndarray) -> IntArray:
    """The start times without their fractions. 23:59:60 comes out as the second that follows."""
    days = _YEAR_DAYS.take(fixed["year"].astype(np.intp), mode="clip") + fixed["day"] - 1
    seconds = (fixed["hour"].astype(np.int32) * 60 + fixed["minute"]) * 60 + fixed["second"]
    return np.asarray((days.astype(np.int64) * 86400 + seconds) * SECOND_NS)


def set_whole_seconds(fixed: np.ndarray, time_ns: IntArray) -> IntArray:
    """Set the start times, and return the nanoseconds that are left over."""
    seconds = time_ns // SECOND_NS
    rest_ns = time_ns - seconds * SECOND_NS
    days = seconds // 86400
    of_day = (seconds - days * 86400).astype(np.int32)
    minutes = of_day // 60
    hours = minutes // 60
    first, last = _year_of(int(days.min())), _year_of(int(days.max()))
    year = first if first == last else np.searchsorted(_YEAR_DAYS, days, side="right") - 1
    fixed["year"], fixed["day"] = year, days - (_YEAR_DAYS[year] - 1)
    fixed["hour"], fixed["minute"] = hours, minutes - hours * 60
    fixed["second"] = of_day - minutes * 60
    return np.asarray(rest_ns)


@cache
def _year_of(day: int) -> int:
    return int(np.searchsorted(_YEAR_DAYS, day, side="right")) - 1

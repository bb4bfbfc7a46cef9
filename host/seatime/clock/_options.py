"""What a clock source cannot say of itself, and the user can."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any, Literal

from seatime.clock._leaps import BUILT_IN, LeapTable
from seatime.errors import InputError


@dataclass(frozen=True, kw_only=True)
class ClockOptions:
    """How clock sources are read. None leaves a choice to the source and its format."""

    leap_table: LeapTable = BUILT_IN
    leaps_in_skews: bool | None = None  # skews are as read on deck, leap seconds included
    leaps_in_data: bool | None = None  # the data's time stamps have the leap seconds already
    opposite_sign: bool = False  # a sheet's skews are UTC minus instrument time
    zero_skew: Literal["lost", "measured"] | None = None  # what a sheet means by exactly 0
    # In ppm a year or as a kind of oscillator: for all stations, or by station with "*" for others.
    ageing: float | str | Mapping[str, float | str] | None = None

    def __post_init__(self) -> None:
        if self.zero_skew not in (None, "lost", "measured"):
            raise InputError(f"--zero-skew is lost or measured, not {self.zero_skew!r}.")


_CURRENT: ContextVar[ClockOptions] = ContextVar("clock_options")


def current_options() -> ClockOptions:
    """The options in force."""
    return _CURRENT.get(ClockOptions())


@contextmanager
def clock_options(**changes: Any) -> Iterator[ClockOptions]:
    """Read the clocks of a block with these fields of `ClockOptions` changed.

    >>> with clock_options(leaps_in_skews=False):
    ...     current_options().leaps_in_skews
    False
    """
    token = _CURRENT.set(replace(current_options(), **changes))
    try:
        yield current_options()
    finally:
        _CURRENT.reset(token)

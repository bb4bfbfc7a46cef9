"""What a clock source cannot say of itself, and the user can."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from seatime._settings import Setting, Settings
from seatime.clock._leaps import BUILT_IN, LeapTable, read_leap_table


@dataclass(frozen=True, kw_only=True)
class ClockOptions(Settings):
    """How clock sources are read. None leaves a choice to the source and its format."""

    leap_table: Annotated[
        LeapTable,
        Setting(
            "A leap-seconds.list from the IERS that is newer than seatime's own table.",
            "--leap-seconds FILE",
            key="leap_seconds",
            given_as=Path,
            read=read_leap_table,
        ),
    ] = BUILT_IN
    leaps_in_skews: Annotated[
        bool | None,
        Setting(
            "Whether the skews are as read on deck, with the leap seconds in them. By default "
            "those of a sheet are, and those of the FDSN forms are not.",
            "--leaps-in-skews",
        ),
    ] = None
    leaps_in_data: Annotated[
        bool | None,
        Setting(
            "Whether the data's time stamps have the leap seconds already. By default they do "
            "not, unless the clock source or the records' flags say so.",
            "--leaps-in-data",
        ),
    ] = None
    opposite_sign: Annotated[
        bool,
        Setting(
            "A sheet's skews are UTC minus instrument time, so they are positive for a slow clock.",
            "--opposite-sign",
        ),
    ] = False
    zero_skew: Annotated[
        Literal["lost", "measured"] | None,
        Setting(
            "What a skew of exactly 0 means. By default seatime judges by the other skews, and "
            "warns.",
            "--zero-skew",
        ),
    ] = None
    ageing: Annotated[
        float | str | Mapping[str, float | str] | None,
        Setting(
            "How fast the oscillators age: a number in ppm a year, or one of atomic, 'OBS crystal' "
            "and DS3231. It may be given for each station, with * for all others. By default "
            "0.1 ppm a year is assumed.",
            "--ageing [STA=]VALUE",
        ),
    ] = None


_CURRENT: ContextVar[ClockOptions] = ContextVar("clock_options")


def current_options() -> ClockOptions:
    """The options in force."""
    return _CURRENT.get(ClockOptions())


@contextmanager
def clock_options(**changes: Any) -> Iterator[ClockOptions]:
    """Read the clocks inside a ``with`` block with other options, given as ``changes``.

    >>> with clock_options(leaps_in_skews=False) as options:
    ...     options.leaps_in_skews
    False
    """
    token = _CURRENT.set(replace(current_options(), **changes))
    try:
        yield current_options()
    finally:
        _CURRENT.reset(token)

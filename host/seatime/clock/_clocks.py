"""The clocks of a cruise, and which of them times a given sample."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from seatime._arrays import IntArray
from seatime._times import SECOND_NS
from seatime.clock._clock import Clock
from seatime.errors import InputError

TOLERANCE_NS = SECOND_NS  # how far outside its knots a clock is still believed


@dataclass(frozen=True)
class Clocks:
    """Any number of clocks. A station has one for each time that it was synced."""

    clocks: tuple[Clock, ...] = ()

    def __iter__(self) -> Iterator[Clock]:
        return iter(self.clocks)

    def __len__(self) -> int:
        return len(self.clocks)

    def of(self, station: str, network: str | None = None) -> tuple[Clock, ...]:
        """A station's clocks, oldest first. One with no station's name serves any that has none."""
        named = [
            clock
            for clock in self.clocks
            if clock.station.upper() == station.upper()
            and (not network or not clock.network or clock.network.upper() == network.upper())
        ]
        found = named or [clock for clock in self.clocks if not clock.station]
        return tuple(sorted(found, key=lambda clock: clock.span_ns or (0, 0)))

    def assign(
        self, station: str, network: str | None, instrument_ns: IntArray
    ) -> list[tuple[Clock, IntArray]]:
        """Each clock, with the indices of the times that follow its sync and precede the next."""
        clocks = self.of(station, network)
        syncs = [(clock.span_ns or (0, 0))[0] - TOLERANCE_NS for clock in clocks[1:]]
        choice = np.searchsorted(np.array(syncs, dtype=np.int64), instrument_ns, side="right")
        shares = [(clock, np.flatnonzero(choice == index)) for index, clock in enumerate(clocks)]
        return [(clock, indices) for clock, indices in shares if indices.size]


def one_station(clocks: Clocks, name: str) -> Clocks:
    """The clocks of ``STA`` or ``NET.STA``. A clock that names no station is given this name."""
    network, _, code = name.rpartition(".")
    own = [
        replace(clock, station=clock.station or code, network=clock.network or network or None)
        for clock in clocks.of(code, network)
    ]
    if not own:
        names = ", ".join(dict.fromkeys(clock.name for clock in clocks))
        raise InputError(f"There is no clock for {name}, only for {names}.")
    return Clocks(tuple(own))

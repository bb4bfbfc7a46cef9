"""Whether raw data have their leap second already. One file says so for all of its station."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress

from seatime.clock import Clock, Clocks, current_options, with_leap_taken
from seatime.errors import InputError, collected_warnings
from seatime.recording._correction._delivery._ledger import Ledger
from seatime.recording._correction._provenance import clock_key
from seatime.recording._formats import _mseed
from seatime.recording._formats._pieces import File, Pieces
from seatime.recording._timeline import with_leaps_taken


def with_leaps_found(clocks: Clocks, files: Iterable[File], ledger: Ledger) -> Clocks:
    """The clocks for these files. Only those files are read that may hold a leap second."""
    if current_options().leaps_in_data is not None or not any(clock.leaps for clock in clocks):
        return clocks
    begun: dict[str, list[tuple[int, File]]] = defaultdict(list)
    for file in (file for file in files if file.format == "mseed"):
        with suppress(InputError):  # the file's own task will say it
            if first := _mseed.first_stamp(file):
                begun[first[0]].append((first[1], file))

    def around(clock: Clock, time_ns: int) -> Iterator[Pieces]:
        for channel, starts in begun.items():
            network, station = channel.split(".")[:2]
            if clock not in clocks.of(station, network):
                continue
            earlier = [pair for pair in starts if pair[0] < time_ns]
            last = [max(earlier, key=lambda pair: pair[0])] if earlier else []
            for _, file in last + [pair for pair in starts if pair[0] == time_ns]:
                found = None
                with suppress(InputError), collected_warnings(lambda _: None):
                    found = _mseed.records_around(file, time_ns)
                for name, rows in found.by_channel() if found else ():
                    if found and name.split(".")[1] == station:
                        yield found[rows]

    clocks = with_leaps_taken(clocks, around)
    return Clocks(tuple(_as_before(clock, ledger) for clock in clocks))


def _as_before(clock: Clock, ledger: Ledger) -> Clock:
    """The flag may have been on an earlier card."""
    taken = (with_leap_taken(clock, leap) for leap in reversed(clock.leaps))
    return next((one for one in taken if clock_key(one) in ledger.record.clocks), clock)

"""Whether raw data have their leap second already. One file says so for all of its station."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress

from seatime._times import SECOND_NS
from seatime.clock import Clock, Clocks, current_options, with_leap_taken
from seatime.errors import InputError, collected_warnings
from seatime.recording._correction._delivery._ledger import Ledger
from seatime.recording._correction._provenance import clock_key
from seatime.recording._formats._pieces import File
from seatime.recording._formats._scan import scan
from seatime.recording._recording import Recording
from seatime.tasks import Runner

_HEAD_BYTES = 8192


def with_leaps_found(clocks: Clocks, files: Iterable[File], ledger: Ledger) -> Clocks:
    """The clocks for these files. Only those files are read that may hold a leap second."""
    if current_options().leaps_in_data is not None or not any(clock.leaps for clock in clocks):
        return clocks
    begun: dict[str, list[tuple[int, File]]] = defaultdict(list)
    for file in (file for file in files if file.format == "mseed"):
        with suppress(InputError), collected_warnings(lambda _: None):
            if first := scan(file.read(0, min(file.size, _HEAD_BYTES))):
                begun[str(first.channel[0])].append((int(first.start_ns[0]), file))
    near: dict[File, None] = {}
    for channel, starts in begun.items():
        network, station = channel.split(".")[:2]
        starts.sort(key=lambda pair: pair[0])
        for leap in (leap for clock in clocks.of(station, network) for leap in clock.leaps):
            before = [file for at_ns, file in starts if at_ns < leap.time_ns]
            within = [file for at_ns, file in starts if 0 <= at_ns - leap.time_ns < SECOND_NS]
            near |= dict.fromkeys(before[-1:] + within)
    if near:
        with collected_warnings(lambda _: None):  # the files' own tasks will give them
            recording = Recording._of(list(near), Runner(keep_going=True))
        clocks = recording._with_leaps_found(clocks)
    return Clocks(tuple(_as_before(clock, ledger) for clock in clocks))


def _as_before(clock: Clock, ledger: Ledger) -> Clock:
    """The flag may have been on an earlier card."""
    taken = (with_leap_taken(clock, leap) for leap in reversed(clock.leaps))
    return next((one for one in taken if clock_key(one) in ledger.record.clocks), clock)

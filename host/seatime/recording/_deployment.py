"""The Deployment: one instrument in one place, from one sync to the next."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from seatime._times import DAY_NS, format_time
from seatime.clock import TOLERANCE_NS, Clock, Clocks
from seatime.earth import Places, Station
from seatime.errors import warn
from seatime.recording._recording import ALWAYS, Channel, Recording

# A check within two weeks of the sync, and within a tenth of the record, was made before the dive.
_DECK_NS, _DECK_SHARE = 14 * DAY_NS, 0.1


@dataclass(frozen=True)
class Deployment:
    """One instrument's data from one sync to the next, with its place and its stated clock.

    ``name`` is the station's code, or ``NET.STA`` where two networks share that code. The
    ``recording`` and its ``span_ns`` are in instrument time. ``stated`` is the clock as it was
    read, and ``clock`` the same, but counted as lost if it was last checked on deck.
    """

    name: str
    network: str
    station: str
    recording: Recording
    span_ns: tuple[int, int]
    place: Station | None
    stated: Clock | None
    clock: Clock | None

    @property
    def already_utc(self) -> bool:
        """Whether all of its records came marked as corrected."""
        names = self.recording.channels
        return bool(names) and all(map(self.recording.is_utc, names))


def deployments(
    recording: Recording,
    clocks: Clocks | None = None,
    stations: Mapping[str, Station] | None = None,
    *,
    extrapolate: bool = False,
) -> list[Deployment]:
    """The deployments that have data, by station and then by time.

    ``clocks`` are by default the recording's own. ``stations`` go before the positions in SAC
    headers. With ``extrapolate``, a clock that was last checked on deck still counts as measured.
    """
    clocks = recording.clocks if clocks is None else clocks
    stamped, places = replace(recording, clocks=Clocks()), Places.of(recording.stations, stations)
    found = []
    for name, channels in channels_by_station(stamped).items():
        network, code = channels[0].network, channels[0].station
        own = stamped.select(channel.id for channel in channels)
        for stated, limits_ns in _between_syncs(clocks.of(code, network)):
            part = own if limits_ns == ALWAYS else own.select(None, *limits_ns)
            if part.channels:
                span_ns = (
                    min(channel.start_ns for channel in part.channels.values()),
                    max(channel.end_ns for channel in part.channels.values()),
                )
                clock = stated if extrapolate else unless_checked_on_deck(stated, span_ns[1])
                place = places.find(code, network, span_ns=span_ns)
                found.append(Deployment(name, network, code, part, span_ns, place, stated, clock))
    return found


def deployments_without_data(
    station: str, span_ns: tuple[int, int], clocks: Clocks, stations: Mapping[str, Station]
) -> list[Deployment]:
    """A station's deployments within a span of its own time, as for a table of picks."""
    network, _, code = station.rpartition(".")
    found = []
    for stated, (first_ns, last_ns) in _between_syncs(clocks.of(code, network)):
        part_ns = max(first_ns, span_ns[0]), min(last_ns, span_ns[1])
        if part_ns[0] <= part_ns[1]:
            place = Places.of(stations).find(code, network, span_ns=part_ns)
            known = stated, unless_checked_on_deck(stated, part_ns[1])
            found.append(Deployment(code, network, code, Recording((), {}), part_ns, place, *known))
    return found


def channels_by_station(recording: Recording) -> dict[str, list[Channel]]:
    """Each station's channels, by its code, or by ``NET.STA`` where two networks share the code."""
    grouped = defaultdict(list)
    for channel in recording.channels.values():
        grouped[channel.station, channel.network].append(channel)
    uses = Counter(code for code, _ in grouped)
    return {
        code if uses[code] == 1 else f"{network}.{code}": channels
        for (code, network), channels in sorted(grouped.items())
    }


def recorded_s(recording: Recording, channel: str) -> float:
    """About how long a channel recorded, gaps left out."""
    extents = recording._extents[channel]
    sampled = extents[extents["rate_hz"] > 0]
    return float((sampled["count"] / sampled["rate_hz"]).sum())


def sensor_places(
    recording: Recording, stations: Mapping[str, Station] | None
) -> dict[str, Station]:
    """Where each channel's sensor was during its data, by channel, in the order of ``stations``."""
    places = Places.of(recording.stations, stations)
    order = {id(place): row for row, place in enumerate(places.listed)}
    found = {
        one.id: place
        for one in recording.channels.values()
        if (place := places.find(one.station, one.network, one.location, one.span_ns))
    }
    return dict(sorted(found.items(), key=lambda item: order[id(item[1])]))


def _between_syncs(clocks: tuple[Clock, ...]) -> Iterator[tuple[Clock | None, tuple[int, int]]]:
    syncs = [(clock.span_ns or (0, 0))[0] - TOLERANCE_NS for clock in clocks[1:]]
    limits = zip([ALWAYS[0], *syncs], [*syncs, ALWAYS[1]], strict=True)
    return zip(clocks or (None,), limits, strict=True)


def unless_checked_on_deck(clock: Clock | None, end_ns: int) -> Clock | None:
    """A check on deck, soon after the sync, does not stand in for the one after recovery."""
    if not clock or not clock.measured or not clock.span_ns:
        return clock
    sync_ns, check_ns = clock.span_ns
    if check_ns - sync_ns > min(_DECK_NS, _DECK_SHARE * (end_ns - sync_ns)):
        return clock
    warn(
        f"{clock.station}: its last check, on {format_time(check_ns)[:10]}, is long before its "
        f"data end on {format_time(end_ns)[:10]}. Its skew counts as lost."
    )
    return replace(clock, source="none", holds_ns=None)

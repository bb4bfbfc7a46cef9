"""Where each sensor was, and when."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from seatime._times import format_time
from seatime.errors import warn

ALWAYS_NS = (-(2**62), 2**62)
_MOVED_DEG = 1e-5  # about a metre: epochs nearer than this differ only by their rounding


@dataclass(frozen=True)
class Station:
    """A sensor's place. Depths are below sea level; a ``reference`` station's clock is trusted.

    ``clock_offset_s`` is how far an array's calibration found this sensor's times to be ahead of
    the others'. Only bearings use it. The place holds for one ``network``, one ``location`` code
    and one ``epoch_ns``; None stands for any.
    """

    code: str
    latitude: float
    longitude: float
    depth_m: float | None = None
    water_depth_m: float | None = None
    reference: bool = False
    clock_offset_s: float = 0.0
    network: str | None = field(default=None, compare=False)
    location: str | None = field(default=None, compare=False)
    epoch_ns: tuple[int, int] | None = field(default=None, compare=False)
    # What a calibration leaves uncertain: the upper triangle, row by row, of the covariance of
    # east (m), north (m) and clock offset (s); and the array's scale, as a share of itself.
    covariance: tuple[float, ...] = field(default=(), compare=False)
    sigma_scale: float = field(default=0.0, compare=False)

    @property
    def position(self) -> tuple[float, float]:
        """Latitude and longitude."""
        return self.latitude, self.longitude

    @property
    def name(self) -> str:
        """The code, followed by the location code if the place is that of one sensor."""
        return f"{self.code}.{self.location}" if self.location else self.code


class Places(dict[str, Station]):
    """Every place that is ``listed``, by network, sensor and epoch. `find` chooses among them.

    As a dictionary it has one place for each code: the station's own before a sensor's, and the
    last epoch that is listed.

    >>> old, new = Station("A", 1, 2, epoch_ns=(0, 10)), Station("A", 3, 4, epoch_ns=(10, 20))
    >>> Places([old, new]).find("A", span_ns=(2, 8)).position
    (1, 2)
    """

    def __init__(self, listed: Iterable[Station] = ()) -> None:
        self.listed = tuple(listed)
        self._by_code: dict[str, list[Station]] = {}
        for place in self.listed:
            self._by_code.setdefault(place.code.upper(), []).append(place)
            if place.code not in self or place.location is None:
                self[place.code] = place

    @classmethod
    def of(cls, *sources: Mapping[str, Station] | None) -> "Places":
        """Several sources in one. Where two name a station, the later counts, and comes first.

        A place belongs to the station that its key names, whatever its own code is.
        """
        listed: list[Station] = []
        for source in filter(None, sources):
            own = source if isinstance(source, Places) else cls(map(_keyed, source.items()))
            # A caller may have changed the dictionary, and its entries are then the ones meant.
            plain = cls(own.listed)
            kept = [one for one in own.listed if own.get(one.code) is plain[one.code]]
            changed = [item for item in own.items() if item[1] is not plain.get(item[0])]
            own = cls([*kept, *map(_keyed, changed)])
            listed = [*own.listed, *(p for p in listed if not own.candidates(p.code, p.network))]
        return cls(listed)

    def candidates(self, code: str, network: str | None = None) -> list[Station]:
        """All that is listed for a station."""
        own = self._by_code.get(code.upper(), [])
        exact = [one for one in own if (one.network or "").upper() == (network or "").upper()]
        return (exact or [one for one in own if not one.network]) if network else own

    def find(
        self,
        code: str,
        network: str | None = None,
        location: str | None = None,
        span_ns: tuple[int, int] = ALWAYS_NS,
        *,
        for_dictionary: bool = False,
    ) -> Station | None:
        """The place of a station, or of its sensor at ``location``, during most of a span.

        Warns if the station was at several places in that time, or if no epoch meets the span.
        With ``for_dictionary``, the warning speaks of the dictionary's entry alone.
        """
        own = self.candidates(code, network)
        sensor = [one for one in own if location is not None and _is_at(one, location)]
        whole = [one for one in own if one.location is None]
        if not (own := sensor or whole or [one for one in own if one.location == own[0].location]):
            return None
        shared_ns = [_shared_ns(one, span_ns) for one in own]
        most_ns, row = max((shared, row) for row, shared in enumerate(shared_ns))
        best = own[row]
        # An epoch's dates are often a little off the data's, so a sliver of another is no doubt.
        rivals = [o for o, ns in zip(own, shared_ns, strict=True) if ns > most_ns // 100]
        if any(_apart(best, one) for one in (rivals if most_ns > 0 else own)):
            start_ns = (best.epoch_ns or ALWAYS_NS)[0]
            since = f" from {format_time(start_ns)[:10]}" if start_ns > ALWAYS_NS[0] else ""
            cause = "has several positions" if most_ns > 0 else "has no epoch for its data"
            role, advice = "used", "For another, name the network or choose a time within its epoch"
            if for_dictionary:
                role = "in the dictionary"
                advice = "A method that gets the whole dictionary takes the position of its data"
            warn(
                f"{code} {cause}. That of {'.'.join(filter(None, [best.network, code]))}{since} "
                f"is {role}: {best.latitude:.5f}, {best.longitude:.5f}. {advice}."
            )
        return best

    def elsewhere(self, place: Station) -> list[tuple[int, int]]:
        """The spans outside the epoch of ``place`` in which its sensor had another position."""
        first_ns, last_ns = place.epoch_ns or ALWAYS_NS
        epochs_ns = [
            one.epoch_ns or ALWAYS_NS
            for one in self.candidates(place.code, place.network)
            if one.location == place.location and _apart(one, place)
        ]
        spans_ns = [(start, min(end, first_ns)) for start, end in epochs_ns]
        spans_ns += [(max(start, last_ns), end) for start, end in epochs_ns]
        return [(start, end) for start, end in spans_ns if start < end]


def _keyed(item: tuple[str, Station]) -> Station:
    """A dictionary's entry as the place of the station that its key names."""
    key, place = item
    if key in (place.code, place.name) or key.endswith(f".{place.code}"):
        return place
    return replace(place, code=key, network=None, location=None, epoch_ns=None)


def _is_at(place: Station, location: str) -> bool:
    # A spreadsheet turns the code 01 into 1.
    return place.location is not None and location in (place.location, place.location.zfill(2))


def _shared_ns(place: Station, span_ns: tuple[int, int]) -> int:
    """How long an epoch and a span overlap; if they do not, minus the time between them."""
    start_ns, end_ns = place.epoch_ns or ALWAYS_NS
    if span_ns == ALWAYS_NS:
        return 1
    return min(end_ns, span_ns[1] + 1) - max(start_ns, span_ns[0])


def _apart(one: Station, other: Station) -> bool:
    east_deg = (one.longitude - other.longitude + 180) % 360 - 180
    return max(abs(one.latitude - other.latitude), abs(east_deg)) > _MOVED_DEG
